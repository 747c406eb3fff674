"""The linkages that would need a distance matrix, beside fastcluster and beside one pass over all pairs."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import fastcluster
import numpy as np
from scipy.spatial.distance import cdist

import treeprune as tp
from inputs import Floats
from measure import (
    best_times,
    in_memory,
    in_new_process,
    require,
    resident_bytes,
    show_seconds,
    within,
)
from point_sets import blobs, fashion, flights, scaled_rows
from verdict import Row

_ROWS_PER_BLOCK = 256
_MOST_BYTES = 1.5e9


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    result = call()
    return result, time.perf_counter() - start


def _beside_fastcluster(title: str, points: Floats, method: str, most: float) -> Row:
    ours = partial(tp.build_tree, points, method)
    expected, their_time = _timed(partial(fastcluster.linkage, points, method))
    require(np.allclose(ours().heights[len(points) :], expected[:, 2], rtol=1e-9), f"fastcluster's heights on {title}")
    return within(f"`{method}`, {title}", "fastcluster", *best_times(ours), their_time, most)


def _pass_by_products(points: Floats) -> None:
    """X @ X.T, a block of rows at a time."""
    for top in range(0, len(points), _ROWS_PER_BLOCK):
        points[top : top + _ROWS_PER_BLOCK] @ points.T


def _pass_by_cdist(points: Floats) -> None:
    """Each pair's distance, once."""
    for top in range(0, len(points), _ROWS_PER_BLOCK):
        cdist(points[top : top + _ROWS_PER_BLOCK], points[top:])


def average() -> Iterator[Row]:
    n = 20_000
    yield _beside_fastcluster("blobs, 20,000 x 3", blobs(n, 3), "average", 0.33)
    yield _beside_fastcluster("blobs, 20,000 x 50", blobs(n, 50), "average", 0.7)
    yield _beside_fastcluster("Fashion-MNIST, 20,000 x 50", fashion(n), "average", 0.7)
    yield _beside_fastcluster("blobs, 20,000 x 3", blobs(n, 3), "complete", 0.7)
    yield _beside_fastcluster("noise, 20,000 x 50", np.random.default_rng(0).normal(size=(n, 50)), "average", 1.5)
    yield _beside_fastcluster("rows of unlike scales, 20,000 x 50", scaled_rows(n, 50), "average", 1.5)

    points = blobs(n, 384)
    ours = partial(tp.build_tree, points, "average", metric="cosine")
    require(np.isclose(ours().heights[-1], _mean_cosine_across_root(points, ours())), "the root's height")
    times = best_times(ours, partial(_pass_by_products, points))
    yield within("`average`, cosine, 20,000 x 384", "one blocked `X @ X.T`", *times, 3)


def _mean_cosine_across_root(points: Floats, tree: tp.Tree) -> float:
    units = points / np.linalg.norm(points, axis=1, keepdims=True)
    labels = tp.prune(tree, k=2, strategy="horizontal").labels
    return float(1 - units[labels == 0].mean(axis=0) @ units[labels == 1].mean(axis=0))


def _time_and_memory(file: str, metric: str) -> tuple[float, int]:
    """Return the time of a warm build, and the process's peak memory beyond the data."""
    points = np.load(file)
    tp.build_tree(points[:10_000], metric=metric)
    tree, seconds = _timed(partial(tp.build_tree, points, metric=metric))
    peak = resident_bytes("VmHWM") - points.nbytes
    if metric == "cosine":
        require(np.isclose(tree.heights[-1], _mean_cosine_across_root(points, tree)), "the root's height")
    return seconds, peak


# Only a process's own parent can learn its peak after it has ended.
PEAK_OF_COMMAND = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def large_average() -> Iterator[Row]:
    cases = (
        (3, "euclidean", "one pass by `cdist`", _pass_by_cdist, 2),
        (384, "cosine", "one blocked `X @ X.T`", _pass_by_products, 4),
    )
    with tempfile.TemporaryDirectory() as folder:
        for n_features, metric, peer, one_pass, most in cases:
            points = blobs(100_000, n_features)
            np.save(f"{folder}/points.npy", points)
            ours, peak = in_new_process(_time_and_memory, f"{folder}/points.npy", metric)
            _, theirs = _timed(partial(one_pass, points))
            yield within(f"`average`, {metric}, 100,000 x {n_features}", peer, ours, theirs, most)
            yield in_memory(
                f"The whole process beyond the data, `average`, {metric}, 100,000 x {n_features}", peak, _MOST_BYTES
            )

        table = f"{folder}/flights.csv"
        np.savetxt(table, flights()[:100_000], "%g", ",", header="dep_delay,arr_delay,air_time", comments="")
        command = [str(Path(sys.executable).with_name("treeprune")), "cut", table, "-k", "14"]
        peak, seconds = _timed(partial(subprocess.check_output, [sys.executable, "-c", PEAK_OF_COMMAND, *command]))
        yield in_memory("`treeprune cut -k 14`, 100,000 flights", int(peak), _MOST_BYTES, f"in {show_seconds(seconds)}")
