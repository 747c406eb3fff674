"""`assign_outliers`."""

from __future__ import annotations

import numpy as np

from .._data.distances import Distances
from .._data.metrics import check_metric
from .._data.points import Points
from .._engine.cut import Cut
from .._support.arguments import require_type
from .._support.arrays import Ints, require_finite
from .._support.errors import TreePruneError
from .._support.foreign import is_sparse
from .._support.progress import with_progress
from .._support.types import Data, Metric
from .._trees.tree import require_matchable

_MINKOWSKI_ORDER = {"euclidean": 2, "sqeuclidean": 2, "cityblock": 1, "chebyshev": np.inf}
# With more features than this, a k-d tree visits nearly every point and is slower than the blocks.
_MOST_INDEXED_FEATURES = 32
_TILE_ROWS, _TILE_COLUMNS = 256, 4096


def assign_outliers(cut: Cut, data: Data, metric: Metric | None = "euclidean") -> Ints:
    """Labels in which each leaf that was set aside has the label of its nearest clustered point.

    Minkowski metrics on up to 32 dense features use a k-d tree, and all else blocks of distances. No
    n x n matrix is made.

    Parameters
    ----------
    cut : Cut
    data : array_like, sparse matrix, DataFrame or mapping
        As for `prune`.
    metric : str or callable
        As for the loss ``pairwise``.

    Returns
    -------
    ndarray of shape (n_leaves,)
        The clusters keep their numbers.

    Examples
    --------
    >>> points = np.array([[0], [1], [10], [11], [30]])
    >>> cut = tp.prune(linkage(points), points, k=2, min_size=2)
    >>> cut.labels.tolist(), tp.assign_outliers(cut, points).tolist()
    ([0, 0, 1, 1, -1], [0, 0, 1, 1, 1])
    """
    require_type("cut", cut, Cut)
    metric = check_metric(metric)
    require_matchable(cut.tree, data)
    if cut.k == 0:
        raise TreePruneError("This cut has no cluster to assign the outliers to.")
    aside, clustered = np.flatnonzero(cut.labels < 0), np.flatnonzero(cut.labels >= 0)
    order = None if callable(metric) or is_sparse(data) else _MINKOWSKI_ORDER.get(metric)
    if order is not None and (points := Points(data, cut.tree)).n_features <= _MOST_INDEXED_FEATURES:
        from scipy.spatial import KDTree

        gaps, nearest = KDTree(points.rows(clustered)).query(points.rows(aside), p=order)
        require_finite(gaps, "The distance to the nearest cluster", lambda place: f"leaf {aside[place]}")
    else:
        nearest = _nearest_in_blocks(Distances(data, metric, cut.tree), aside, clustered)
    labels = cut.labels.copy()
    labels[aside] = labels[clustered[nearest]]
    return labels


def _nearest_in_blocks(distances: Distances, aside: Ints, clustered: Ints) -> Ints:
    """For each leaf of `aside`, the place in `clustered` of its nearest."""
    nearest, least = np.zeros(len(aside), np.int64), np.full(len(aside), np.inf)
    tops = range(0, len(aside), _TILE_ROWS)
    for top in with_progress(tops, len(tops), "outliers"):
        rows = slice(top, top + _TILE_ROWS)
        for left in range(0, len(clustered), _TILE_COLUMNS):
            tile = distances.between(aside[rows], clustered[left : left + _TILE_COLUMNS])
            best = tile.min(axis=1)
            nearest[rows] = np.where(best < least[rows], left + tile.argmin(axis=1), nearest[rows])
            least[rows] = np.minimum(best, least[rows])
    return nearest
