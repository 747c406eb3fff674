"""What it costs to test a cut's stability, to find its markers, and to draw its heatmap."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest import mock

import matplotlib
import numpy as np
from scipy import sparse

import treeprune as tp
from measure import Stopwatch, added_bytes, best_times, in_memory, in_new_process, require, within
from point_sets import blobs
from treeprune._analysis.subsets import Builder
from treeprune._pruning.prune import Method
from verdict import Row


def stability() -> Iterator[Row]:
    """Both times come from one call, since the difference of two calls would be lost in their noise."""
    for linkage, n, n_resamples in (("average", 200, 100), ("average", 2000, 30), ("single", 100_000, 20)):
        points = blobs(n, 3)
        run = partial(tp.stability, points, linkage=linkage, k=10, n_resamples=n_resamples, seed=0)
        require(run().cut.loss == tp.prune(tp.build_tree(points, linkage), points, k=10).loss, "the whole cut")
        whole = Stopwatch()
        inner = Stopwatch()
        with (
            mock.patch.object(Builder, "tree", inner.timing(Builder.tree)),
            mock.patch.object(Method, "cut", inner.timing(Method.cut)),
        ):
            whole.timing(run)()
        work = f"`stability`'s own work, {linkage}, {n:,} x 3"
        yield within(work, "building and pruning the subsets", whole.seconds - inner.seconds, inner.seconds, 0.1)


def heatmap() -> Iterator[Row]:
    matplotlib.use("Agg")
    from matplotlib import pyplot

    from treeprune import plot

    points = blobs(200_000, 50)
    cut = tp.prune(tp.build_tree(points[:, :3], "ward"), points, k=10)

    def ours() -> None:
        plot.heatmap(cut, points).savefig(io.BytesIO(), format="png")
        pyplot.close()

    def bare_image() -> None:
        pyplot.imshow(points[cut.tree.leaf_order], aspect="auto").figure.savefig(io.BytesIO(), format="png")
        pyplot.close()

    ours()
    yield within(
        "`plot.heatmap`, 200,000 x 50, to PNG", "Matplotlib's `imshow` alone", *best_times(ours, bare_image), 2
    )


def _sparse_counts() -> tuple[tp.Cut, Any]:
    """100,000 rows with 200 counts each among 20,000 columns, in 20 clusters. Cluster c is high in column c."""
    rng = np.random.default_rng(0)
    labels = np.arange(100_000) % 20
    columns = rng.integers(20, 20_000, (len(labels), 200))
    columns[:, 0] = labels
    rows = np.arange(columns.size) // 200
    counts = sparse.csr_array((rng.poisson(2, columns.size) + 1.0, (rows, columns.ravel())), (len(labels), 20_000))
    return tp.prune(tp.build_tree(labels * 1.0, "single"), k=20, strategy="horizontal"), counts


def _memory_of_markers() -> int:
    return added_bytes(partial(tp.markers, *_sparse_counts()))


def markers() -> Iterator[Row]:
    cut, counts = _sparse_counts()
    indicator = sparse.csr_array((np.ones(len(cut.labels)), (cut.labels, np.arange(len(cut.labels)))))
    require(tp.markers(cut, counts, top=1)["feature"].tolist() == list(range(20)), "the markers")
    times = best_times(partial(tp.markers, cut, counts), lambda: indicator @ counts)
    yield within("`markers`, sparse counts, 100,000 x 20,000", "one sparse product", *times, 10)
    # A dense copy would take 16 GB.
    yield in_memory(
        "Memory added by `markers`, sparse counts, 100,000 x 20,000", in_new_process(_memory_of_markers), 1e9
    )
