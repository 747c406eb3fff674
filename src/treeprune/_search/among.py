"""For some points, the nearest among others."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.points import Points, all_rows
from .._support.arrays import Floats, Ints, require_finite
from .._support.foreign import is_sparse
from .._support.threads import run_all, thread_count
from .._trees.tree import Tree
from .choice import searching
from .duplicates import Distinct
from .rule import Rule
from .spaces import space_of

_MINKOWSKI_ORDER = {"euclidean": 2, "sqeuclidean": 2, "cityblock": 1, "chebyshev": np.inf}
# With more features, SciPy's k-d tree visits nearly every point.
_MOST_FEATURES = 32
_FEW_POINTS, _PIECE = 2**13, 2**12


def nearest_among(
    data: Any, metric: Any, queries: Ints, among: Ints, tree: Tree | None, fit_on: int | None = None
) -> Ints:
    """`queries` and `among` part the rows of the data, or the leaves of the tree, between them."""
    order = None if callable(metric) or is_sparse(data) else _MINKOWSKI_ORDER.get(metric)
    is_for_scipy = order is not None and (order != 2 or len(among) + len(queries) <= _FEW_POINTS)
    if order is not None and is_for_scipy and (points := Points(data, tree)).n_features <= _MOST_FEATURES:
        return _by_scipy(all_rows(points), queries, among, order)
    space = space_of(data, metric, tree, fit_on=fit_on)
    if len(queries) == 0:
        return queries
    distinct = Distinct(space)
    with searching(distinct.space) as searcher:
        distinct.reorder(searcher.order)
        rows, points_of_rows, _ = distinct.all_rows()
        point_of, answers = np.empty(len(space), np.int64), np.full(len(distinct.space), -1)
        point_of[rows] = points_of_rows
        # A point that some row of `among` stands on needs no search.
        answers[point_of[among[::-1]]] = among[::-1]
        asking = np.flatnonzero(answers < 0)
        answers[asking] = answers[searcher.search.nearest(asking, 1, Rule((answers >= 0).astype(np.int64)))[0][:, 0]]
    return answers[point_of[queries]]


def _by_scipy(points: Floats, queries: Ints, among: Ints, order: float) -> Ints:
    """SciPy's k-d tree takes any Minkowski metric, and needs no compiling."""
    from scipy.spatial import KDTree

    if len(queries) == 0:
        return queries
    # In a tree's order, each query finds in the cache what the last one read.
    sequence = KDTree(points[queries], leafsize=256, balanced_tree=False, compact_nodes=False).indices
    index, nearest = KDTree(points[among]), np.empty(len(queries), np.int64)

    def search(top: int) -> None:
        piece = sequence[top : top + _PIECE]
        gaps, nearest[piece] = index.query(points[queries[piece]], p=order)
        require_finite(gaps, "The distance to the nearest point", lambda place: f"leaf {queries[piece[place]]}")

    run_all(search, range(0, len(queries), _PIECE), thread_count(), "nearest points")
    return among[nearest]
