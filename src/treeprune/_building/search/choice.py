"""Which search to use. Both give the same answers to the last bit, so the choice only costs or saves time."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np

from ..._data.points import Points, all_rows
from ..._support.arrays import Floats, Ints, is_sparse, require_finite
from ..._support.kernel import Account, can_compile, forced_mode
from ..._support.threads import run_all, thread_count
from ..._trees.tree import Tree
from . import kd_walk
from .blocks import Blocks
from .duplicates import Distinct
from .interface import Search
from .kdtree import KdTree
from .spaces import Dense, Space, space_of

# Each of these has a kernel of its own, which is compiled apart.
Purpose = Literal["neighbours", "ways_out", "ward"]

# More points than this are put in the k-d tree's order, which then settles ties. So for them the choice
# depends on the data alone, and never on what has been compiled.
MANY = 2**15
_SECONDS_TO_COMPILE = 6.0
# Blocks get through this many pairs in the time of one step of plain Python.
_PAIRS_PER_STEP = 100
# With more features a k-d tree would hardly help, so time spent in blocks is no reason to compile it.
_MOST_FEATURES_FOR_TREE = 64


class Searcher:
    """A `search`, and the `space` that it searches. That has the given points, in the order `order`."""

    def __init__(self, space: Space, tries_tree: bool, lacks_numba: bool = False) -> None:
        self._n_threads = thread_count()
        self.space = space
        self.order = np.arange(len(space))
        self.search: Search = Blocks(space, self._n_threads)
        if not (isinstance(space, Dense) and tries_tree):
            return
        tree = KdTree(space.points, self._n_threads)
        if _tree_is_faster(tree, *space.points.shape):
            if len(space) > MANY:
                self.order = tree.renumber()
                self.space = replace(space, points=space.points.take(self.order, axis=0))
            # Without Numba the k-d tree only gives the order, so that ties fall as they do with Numba.
            self.search = Blocks(self.space, self._n_threads) if lacks_numba else tree

    def search_among(self, points: Floats) -> Search:
        """The same kind of search, for other points of the same sort."""
        if isinstance(self.search, KdTree):
            return KdTree(points, self._n_threads)
        return Blocks(Dense(points), self._n_threads)


def _tree_is_faster(tree: KdTree, n_points: int, n_features: int) -> bool:
    """Blocks measure every point, but each in a small share of the time. The constants are from timings."""
    time_in_tree = tree.probe() * (n_features + 13)
    time_in_blocks = n_points * (n_features + 40) / 10
    return time_in_tree < time_in_blocks


@contextmanager
def searching(space: Space, purpose: Purpose) -> Iterator[Searcher]:
    """Choose a search for this space. Time spent in blocks counts toward compiling the k-d tree, as a kernel's does."""
    if not isinstance(space, Dense):
        yield Searcher(space, tries_tree=False)
        return
    n_points, n_features = space.points.shape
    account = _account_for(purpose)
    steps = n_points * n_points / _PAIRS_PER_STEP
    mode = forced_mode()
    if n_points > MANY:
        wants_numba = mode != "plain"
    elif mode is None:
        wants_numba = account.compiling_pays(steps)
    else:
        wants_numba = mode == "compiled"
    compiles = wants_numba and can_compile()
    lacks_numba = wants_numba and not compiles

    start = time.perf_counter()
    yield Searcher(space, tries_tree=compiles or n_points > MANY, lacks_numba=lacks_numba)
    if compiles:
        account.was_compiled()
    elif n_features <= _MOST_FEATURES_FOR_TREE:
        account.ran_plain(steps, time.perf_counter() - start)


@cache
def _account_for(purpose: Purpose) -> Account:
    return Account(kd_walk.__file__, lambda: f"kdtree_{purpose}", lambda: _SECONDS_TO_COMPILE)


# For some points, the nearest among others.

_MINKOWSKI_ORDER = {"euclidean": 2, "sqeuclidean": 2, "cityblock": 1, "chebyshev": np.inf}
# With more features, SciPy's k-d tree visits nearly every point.
_MOST_FEATURES = 32
# Beyond this, our own searches are faster under the Euclidean metric.
_MOST_EUCLIDEAN_POINTS = 2**13
_PIECE_SIZE = 2**12


def nearest_among(
    data: Any, metric: Any, queries: Ints, among: Ints, tree: Tree | None, fit_on: int | None = None
) -> Ints:
    """For each query, the nearest of `among`. The two part the rows of the data, or the leaves of the tree.

    A metric with parameters fits them on the first `fit_on` rows.
    """
    order = _order_for_scipy(data, metric, len(queries) + len(among))
    if order is not None:
        points = Points(data, tree)
        if points.n_features <= _MOST_FEATURES:
            return _by_scipy(all_rows(points), queries, among, order)
    return _by_own_search(space_of(data, metric, tree, fit_on=fit_on), queries, among)


def _order_for_scipy(data: Any, metric: Any, n_points: int) -> float | None:
    """The metric's Minkowski order, if SciPy's k-d tree suits the job."""
    if callable(metric) or is_sparse(data):
        return None
    order = _MINKOWSKI_ORDER.get(metric)
    if order == 2 and n_points > _MOST_EUCLIDEAN_POINTS:
        return None
    return order


def _by_own_search(space: Space, queries: Ints, among: Ints) -> Ints:
    if len(queries) == 0:
        return queries
    distinct = Distinct(space)
    with searching(distinct.space, "ways_out") as searcher:
        distinct.reorder(searcher.order)
        rows, points, _ = distinct.rows_by_point()
        point_of_row = np.empty(len(space), np.int64)
        point_of_row[rows] = points

        # A point that a row of `among` stands on needs no search. In reverse, so that the first such row wins.
        answer_of_point = np.full(len(distinct.space), -1)
        answer_of_point[point_of_row[among[::-1]]] = among[::-1]
        has_answer = answer_of_point >= 0
        others = np.flatnonzero(~has_answer)
        nearest = searcher.search.nearest_in_other_group(others, has_answer.astype(np.int64))
        answer_of_point[others] = answer_of_point[nearest.points]
    return answer_of_point[point_of_row[queries]]


def _by_scipy(points: Floats, queries: Ints, among: Ints, order: float) -> Ints:
    """SciPy's k-d tree takes any Minkowski metric, and needs no compiling."""
    from scipy.spatial import KDTree

    if len(queries) == 0:
        return queries
    # In a tree's order, each query finds in the cache what the last one read.
    sequence = KDTree(points[queries], leafsize=256, balanced_tree=False, compact_nodes=False).indices
    index = KDTree(points[among])
    nearest = np.empty(len(queries), np.int64)

    def search_piece(start: int) -> None:
        piece = sequence[start : start + _PIECE_SIZE]
        distances, nearest[piece] = index.query(points[queries[piece]], p=order)
        require_finite(distances, "The distance to the nearest point", lambda place: f"leaf {queries[piece[place]]}")

    run_all(search_piece, range(0, len(queries), _PIECE_SIZE), thread_count(), "nearest points")
    return among[nearest]
