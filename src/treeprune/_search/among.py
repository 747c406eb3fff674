"""For some points, the nearest among others."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.points import Points, all_rows
from .._support.arrays import Floats, Ints, require_finite
from .._support.foreign import is_sparse
from .._support.threads import run_all, thread_count
from .._trees.tree import Tree
from .blocks import Blocks
from .rule import Rule
from .spaces import Dense, space_of

_MINKOWSKI_ORDER = {"cityblock": 1, "chebyshev": np.inf}
# With more features a k-d tree visits most points. Matrix products take over sooner than other blocks.
_MOST_FEATURES, _MOST_EUCLIDEAN_FEATURES = 32, 8
_PIECE = 2**12


def nearest_among(
    data: Any, metric: Any, queries: Ints, among: Ints, tree: Tree | None, fit_on: int | None = None
) -> Ints:
    """`queries` and `among` are rows of the data, or leaves of the tree."""
    order = None if callable(metric) or is_sparse(data) else _MINKOWSKI_ORDER.get(metric)
    if order is not None and (points := Points(data, tree)).n_features <= _MOST_FEATURES:
        return _by_scipy(all_rows(points), queries, among, order)
    space = space_of(data, metric, tree, fit_on=fit_on)
    if isinstance(space, Dense) and space.points.shape[1] <= _MOST_EUCLIDEAN_FEATURES + np.log2(len(among)) / 4:
        return _by_scipy(space.points, queries, among, 2)
    return Blocks(space, thread_count(), among).nearest(queries, 1, Rule())[0][:, 0]


def _by_scipy(points: Floats, queries: Ints, among: Ints, order: float) -> Ints:
    """SciPy's k-d tree is fast enough for this, and needs no compiling."""
    from scipy.spatial import KDTree

    if len(queries) == 0:
        return queries
    # In a tree's order, each query finds in the cache what the last one read.
    sequence = KDTree(points[queries], leafsize=256, balanced_tree=False, compact_nodes=False).indices
    index, nearest = KDTree(points[among], balanced_tree=False), np.empty(len(queries), np.int64)

    def search(top: int) -> None:
        piece = sequence[top : top + _PIECE]
        gaps, nearest[piece] = index.query(points[queries[piece]], p=order)
        require_finite(gaps, "The distance to the nearest point", lambda place: f"row {queries[piece[place]]}")

    run_all(search, range(0, len(queries), _PIECE), thread_count(), "nearest points")
    return among[nearest]
