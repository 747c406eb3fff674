"""What it costs to test a cut's stability, and to draw its heatmap."""

import io
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import matplotlib

import treeprune as tp
from measure import best_times, require, within
from point_sets import blobs
from treeprune._analysis.subsets import Builder
from treeprune._pruning.method import Method
from verdict import Row


class Stopwatch:
    """Adds up the time that is spent inside some functions."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def timing(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **keywords: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments, **keywords)
            self.seconds += time.perf_counter() - start
            return result

        return timed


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
