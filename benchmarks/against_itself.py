"""How treeprune's time and memory grow, and what limits, ties and threads do to them."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import treeprune as tp
from inputs import SHAPES, evenly_spaced_tree, points, random_tree, similarities
from measure import (
    added_bytes,
    best_times,
    in_memory,
    in_new_process,
    in_time,
    memory_within,
    require,
    resident_bytes,
    show_megabytes,
    within,
)
from verdict import Row

MILLION = 1_000_000


def _time_and_memory(shape: str, n: int) -> tuple[float, int]:
    call = partial(tp.pruning_path, SHAPES[shape](n), points(n))
    call()
    return best_times(call)[0], added_bytes(call)


def growth() -> Iterator[Row]:
    for shape in SHAPES:
        (time, memory), (more_time, more_memory) = (
            in_new_process(_time_and_memory, shape, n) for n in (MILLION, 10 * MILLION)
        )
        yield within(f"`pruning_path`, 10M x 8, {shape}", "1M", more_time, time, 15)
        yield memory_within(f"Memory added by `pruning_path`, 10M x 8, {shape}", "1M", more_memory, memory, 11)


def _loss_memory(loss: str, n: int, features: int, dtype: type) -> tuple[int, int]:
    data = np.random.default_rng(0).random((n, features), dtype)
    tp.pruning_path(random_tree(2000), data[:2000], loss=loss)
    return added_bytes(partial(tp.pruning_path, random_tree(n), data, loss=loss)), data.nbytes


def _estimator_peak(linkage: str) -> int:
    from treeprune.estimator import TreePruneClustering

    TreePruneClustering(5, linkage=linkage).fit(points(50_000, 4))
    return resident_bytes("VmHWM")


def memory() -> Iterator[Row]:
    added, size = in_new_process(_loss_memory, "wss", 200_000, 768, np.float32)
    yield memory_within("Memory added by `wss`, 200,000 x 768 float32", "the data", added, size, 0.25)
    added, _ = in_new_process(_loss_memory, "pairwise", 50_000, 8, np.float64)
    matrix = f"a condensed matrix: {show_megabytes(4 * 50_000**2)}"
    yield in_memory("Memory added by `pairwise`, 50,000 x 8", added, 200e6, matrix)
    for linkage in ("single", "ward"):
        peak = in_new_process(_estimator_peak, linkage)
        yield in_memory(f"The estimator's whole process, `{linkage}`, 50,000 x 4", peak, 1e9, matrix)


def limits() -> Iterator[Row]:
    free = partial(tp.pruning_path, random_tree(MILLION), points(MILLION))
    limited = {
        "`min_size=2`": {"min_size": 2},
        "`max_size=1000`": {"max_size": 1000},
        "both, 5 and 1000": {"min_size": 5, "max_size": 1000},
    }
    calls = [free, *(partial(free, **arguments) for arguments in limited.values())]
    for call in calls:
        call()
    baseline, *times = best_times(*calls)
    for title, seconds in zip(limited, times):
        yield within(f"`pruning_path`, 1M x 8, {title}", "no limit", seconds, baseline, 1.25)


def any_size() -> Iterator[Row]:
    line = np.linspace(0, 1, MILLION)
    cases = {"random tree": (random_tree(MILLION), points(MILLION))}
    cases |= {f"evenly spaced points in {group}s": (evenly_spaced_tree(MILLION, group), line) for group in (2, 3)}
    for title, (linkage, data) in cases.items():
        ks = [2, 50, 12_345, 300_001, 500_000, 777_778, 999_999]
        calls = [partial(tp.prune, linkage, data, k=k, loss="inertia", strategy="dp") for k in ks]
        require([call().k for call in calls] == ks, "the sizes")
        path, *times = best_times(partial(tp.pruning_path, linkage, data, loss="inertia"), *calls)
        work = f"`dp`, slowest of 7 sizes, 1M leaves, {title}"
        yield in_time(work, "`pruning_path`", max(times), path, 5)


def worst_size() -> Iterator[Row]:
    """A spine with a pair of leaves on each node, under a loss whose path skips every size."""
    for n in (10_000, 30_000):
        spine = np.arange(n)
        tree = tp.Tree.from_parents(np.concatenate([spine - 1, spine, n + spine, n + spine, [n - 1]]))
        losses = dict(zip(tree.keys.tolist(), np.sqrt(tree.sizes - 1.0)))

        def outcome(tree: tp.Tree = tree, losses: dict = losses, k: int = n) -> str:
            try:
                require(tp.prune(tree, loss=losses, k=k, strategy="dp").k == k, "the size")
            except tp.TreePruneError:
                return "refused"
            return "solved"

        work = f"`dp`, worst case, k = {n:,} of {tree.n_leaves:,} leaves, {outcome()}"
        ours, path = best_times(outcome, partial(tp.pruning_path, tree, loss=losses))
        yield in_time(work, "`pruning_path`", ours, path, 10)


def threads() -> Iterator[Row]:
    call = partial(tp.pruning_path, random_tree(MILLION), points(MILLION))

    def side_by_side() -> list[tp.Path]:
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(lambda _: call(), range(2)))

    require(all(np.array_equal(path.losses, call().losses) for path in side_by_side()), "paths from threads")
    yield within(
        "Two paths on two threads, 1M x 8",
        "one after the other",
        *best_times(side_by_side, lambda: (call(), call())),
        0.75,
    )


FIRST_COMPARE = """
import sys, time, numpy as np, treeprune as tp
linkage, data = np.load(sys.argv[1]).values()
start = time.perf_counter()
tp.compare(linkage, data)
print(time.perf_counter() - start)
"""


def first_call() -> Iterator[Row]:
    """Each time is that of `compare` alone, in a new process."""
    with tempfile.TemporaryDirectory() as folder:
        problem = f"{folder}/problem.npz"

        def seconds(mode: str, cache: str | None = None) -> float:
            variables = {"TREEPRUNE_KERNELS": mode, "NUMBA_CACHE_DIR": cache or tempfile.mkdtemp(dir=folder)}
            command = [sys.executable, "-c", FIRST_COMPARE, problem]
            return float(subprocess.check_output(command, env=os.environ | variables))

        for n in (3000, 5000, 20_000, 100_000):
            np.savez(problem, random_tree(n), points(n))
            auto, plain = seconds("auto"), seconds("plain")
            work = f"The first `compare`, no cache, {n:,} leaves"
            if n <= 5000:
                yield within(work, "never compiling", auto, plain, 1.5)
            else:
                yield within(work, "the better of never and always compiling", auto, min(plain, seconds("compiled")), 2)
        np.savez(problem, random_tree(20_000), points(20_000))
        *_, repeated = (seconds("auto", f"{folder}/kept") for _ in range(8))
        *_, cached = (seconds("compiled", f"{folder}/kept") for _ in range(2))
        work, better = "`compare` in the eighth process, 20,000 leaves", min(cached, seconds("plain"))
        yield within(work, "the better of never compiling and a full cache", repeated, better, 2)


TWO_WARD_CUTS = """
import sys, time, numpy as np, treeprune as tp
data = np.load(sys.argv[1])
for _ in range(2):
    start = time.perf_counter()
    tp.prune(tp.build_tree(data, "ward"), data, k=10).labels
    print(time.perf_counter() - start)
"""


def after_warm_up() -> Iterator[Row]:
    """The cache starts empty, so that all that the new process finds there is from `warm_up`."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"TREEPRUNE_KERNELS": "auto", "NUMBA_CACHE_DIR": folder}
        subprocess.check_output([sys.executable, "-m", "treeprune", "warm-up"], env=environment)
        np.save(f"{folder}/points.npy", points(100_000, 3))
        command = [sys.executable, "-c", TWO_WARD_CUTS, f"{folder}/points.npy"]
        first, later = map(float, subprocess.check_output(command, env=environment).split())
    work = "Extra wait of the first Ward tree and cut after `warm_up`, 100,000 x 3"
    yield in_time(work, "a later one, in all", first - later, later, 2)


def other_losses() -> Iterator[Row]:
    linkage, data = random_tree(MILLION), points(MILLION)
    graph = similarities("blocks", MILLION)
    calls = {
        "`excess-of-mass`, 1M leaves": partial(tp.prune, linkage, loss="excess-of-mass", min_size=2, alpha=0),
        "`minimax`, 1M x 8": partial(tp.prune, linkage, data, strategy="minimax", k=50),
        "`modularity`, 1M edges": partial(tp.prune, tp.build_tree(graph, "graph"), graph, loss="modularity", alpha=0),
    }
    path = partial(tp.pruning_path, linkage, data)
    require(len(path()) > 1 and all(call().k > 1 for call in calls.values()), "the numbers of clusters")
    baseline, *times = best_times(path, *calls.values())
    for title, seconds in zip(calls, times):
        yield within(title, "`pruning_path`, 1M x 8", seconds, baseline, 3)
