"""For some points, the nearest among others."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._data.points import Points, all_rows
from ..._support.arrays import Floats, Ints, require_finite
from ..._support.foreign import is_sparse
from ..._support.threads import run_all, thread_count
from ..._trees.tree import Tree
from .choice import searching
from .duplicates import Distinct
from .preparing import space_of
from .spaces import Space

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
