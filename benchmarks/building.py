"""From points or a graph to a tree, and on to labels, beside the fastest peers. All use every core that they can."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

import fastcluster
import numpy as np
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors

import treeprune as tp
from inputs import Floats, similarities
from measure import (
    best_times,
    faster,
    in_memory,
    in_new_process,
    require,
    resident_bytes,
    within,
)
from point_sets import blobs, fashion, flights, scaled_rows
from treeprune.estimator import TreePruneClustering
from verdict import Row


def to_labels() -> Iterator[Row]:
    from lumbermark import Lumbermark

    cases = {f"{n:,} x {features}": blobs(n, features) for n, features in ((100_000, 3), (1_000_000, 3), (100_000, 10))}
    for title, points in (cases | {"flights, 327,346 x 3": flights()}).items():
        # A new model each time, since Lumbermark keeps the tree of its last fit.
        ours, theirs = (
            partial(lambda kind, X: kind(10).fit_predict(X), kind, points) for kind in (TreePruneClustering, Lumbermark)
        )
        labels = ours(), theirs()
        require(adjusted_rand_score(*labels) > 0.9 if title in cases else labels[0].max() == 9, "Lumbermark's clusters")
        yield within(f"The estimator, {title}", "Lumbermark", *best_times(ours, theirs), 1)


def _beside_fastcluster(points: Floats, method: str, has_ties: bool = False) -> list[float]:
    ours, theirs = partial(tp.build_tree, points, method), partial(fastcluster.linkage_vector, points, method)
    own_heights, start = ours().heights[len(points) :], time.perf_counter()
    heights, first_time = (own_heights, theirs()[:, 2]), time.perf_counter() - start
    if method == "ward" and has_ties:
        # However ties fall, the squared heights add up to twice the inertia.
        heights = tuple((each**2).sum() for each in heights)
    require(np.allclose(*heights), f"fastcluster's heights for {method}")
    # fastcluster needs no warming, and some of its runs take minutes.
    return best_times(ours, theirs) if first_time < 20 else [*best_times(ours), first_time]


def exact_trees() -> Iterator[Row]:
    from fast_hdbscan import HDBSCAN

    yield faster("`ward`, 50,000 x 3", "fastcluster", *_beside_fastcluster(blobs(50_000, 3), "ward"), 40)
    images = fashion(20_000)
    for method in ("single", "ward"):
        yield faster(f"`{method}`, Fashion-MNIST, 20,000 x 50", "fastcluster", *_beside_fastcluster(images, method), 3)
    points = blobs(100_000, 3)
    ours, theirs = partial(tp.build_tree, points, "reachability"), partial(HDBSCAN(min_samples=4).fit, points)
    heights = ours().heights[len(points) :], np.sort(theirs().single_linkage_tree_.to_numpy()[:, 2])
    require(np.allclose(*heights, rtol=1e-3), "fast_hdbscan's heights")
    yield faster("`reachability`, 100,000 x 3", "fast_hdbscan's fit", *best_times(ours, theirs), 3)


def neighbours() -> Iterator[Row]:
    for title, points in (("blobs", blobs(50_000, 50)), ("Fashion-MNIST", fashion(50_000))):
        ours = partial(tp.build_tree, points, "neighbors")

        def theirs(points: Floats = points) -> Floats:
            return NearestNeighbors(n_neighbors=15, algorithm="brute").fit(points).kneighbors()[0]

        require(ours().n_leaves == len(theirs()), "the number of points")
        yield within(
            f"`neighbors`, {title}, 50,000 x 50", "scikit-learn's search alone", *best_times(ours, theirs), 1.5
        )


def hard_cases() -> Iterator[Row]:
    """fastcluster is what treeprune 0.1.0 built these trees with."""
    rng = np.random.default_rng(0)
    for n in (10_000, 50_000):
        cases = {
            "mostly duplicates": rng.normal(size=(n // 100, 3))[rng.integers(n // 100, size=n)],
            "a grid": np.column_stack(np.divmod(np.arange(n), 100)) * 1.0,
            "a line with growing gaps": np.arange(n)[:, None] ** 2.0,
            "noise in 100 dimensions": rng.normal(size=(n, 100)),
        }
        for title, points in cases.items():
            for method in ("single", "ward"):
                times = _beside_fastcluster(points, method, has_ties=True)
                yield within(f"`{method}`, {title}, {n:,} points", "fastcluster", *times, 1.5)


def awkward_scales() -> Iterator[Row]:
    n = 5000
    rng = np.random.default_rng(0)
    with_fill_value = rng.normal(size=(n, 50))
    with_fill_value[n // 3, 7] = 9.97e36
    cases = {
        "skewed features, 5,000 x 100": np.exp(2 * rng.normal(size=(n, 100))),
        "rows of unlike scales, 5,000 x 100": scaled_rows(n, 100),
        "five groups 1e7 apart, 5,000 x 50": rng.normal(size=(n, 50)) + 1e7 * rng.integers(5, size=(n, 1)),
        "one fill value of 9.97e36, 5,000 x 50": with_fill_value,
    }
    for title, points in cases.items():
        for method in ("ward", "single"):
            yield within(f"`{method}`, {title}", "fastcluster", *_beside_fastcluster(points, method), 1.5)
        ours = partial(tp.build_tree, points, "neighbors")
        ours()
        times = best_times(ours, partial(fastcluster.linkage_vector, points, "ward"))
        yield within(f"`neighbors`, {title}", "fastcluster's `ward`", *times, 1.5)


def _peak(linkage: str) -> int:
    TreePruneClustering(10, linkage=linkage).fit(blobs(1_000_000, 3))
    return resident_bytes("VmHWM")


def tree_growth() -> Iterator[Row]:
    for linkage in ("single", "ward", "reachability", "neighbors"):
        calls = [partial(tp.build_tree, blobs(n, 3), linkage) for n in (1_000_000, 100_000)]
        require(calls[1]().n_leaves == 100_000, "the number of points")
        yield within(f"`{linkage}`, 1M x 3", "the same on 100,000", *best_times(*calls), 15)
        peak = in_new_process(_peak, linkage)
        yield in_memory(f"The estimator's whole process, `{linkage}`, 1M x 3", peak, 1e9)
    for shape in ("blocks", "star"):
        calls = [partial(tp.build_tree, similarities(shape, n), "graph") for n in (1_000_000, 100_000)]
        calls[1]()
        yield within(f"`graph`, {shape}, 1M edges", "the same on 100,000", *best_times(*calls), 15)


FIRST_FIT = """
import sys, time, numpy as np, {module} as module
points = np.load(sys.argv[1])
start = time.perf_counter()
module.{call}
print(time.perf_counter() - start)
"""


def first_tree() -> Iterator[Row]:
    """Each time is that of the call alone, in a new process with no cache."""
    with tempfile.TemporaryDirectory() as folder:

        def seconds(module: str, call: str) -> float:
            variables = {"TREEPRUNE_KERNELS": "auto", "NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            command = [sys.executable, "-c", FIRST_FIT.format(module=module, call=call), f"{folder}/points.npy"]
            return float(subprocess.check_output(command, env=os.environ | variables))

        for n, most in ((10_000, 5), (100_000, 1)):
            np.save(f"{folder}/points.npy", blobs(n, 3))
            ours = seconds("treeprune.estimator", "TreePruneClustering(10).fit(points)")
            theirs = seconds("fastcluster", "linkage_vector(points, 'single')")
            yield within(f"The estimator's first fit, no cache, {n:,} x 3", "fastcluster's tree", ours, theirs, most)
