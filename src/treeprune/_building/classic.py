"""SciPy's seven linkages, by SciPy or fastcluster, without a distance matrix where those allow it."""

from __future__ import annotations

import numpy as np

from .._data.distances import Distances, TreeDistances
from .._data.metrics import is_precomputed
from .._data.points import Points, all_rows
from .._support.arrays import Floats
from .._support.errors import TreePruneError
from .._support.memory import available_bytes, require_room, show_bytes
from .._support.progress import with_progress
from .request import Request

# Up to here SciPy builds the tree, so that ties fall as its users expect.
SMALL = 4096
_ON_CENTROIDS = ("centroid", "median")
# The metrics that fastcluster defines as SciPy does, with its names for them.
_VECTOR_METRICS = {"euclidean": "euclidean", "cityblock": "cityblock", "chebyshev": "chebychev"}
_COPIES_OF_POINTS = 3
_USABLE_SHARE_OF_MEMORY = 0.9
_BLOCK_CELLS = 2**20
# A block wastes the cells below the diagonal, and with this many blocks those are few.
_LEAST_BLOCKS = 8


def link(method: str, request: Request) -> Floats:
    if request.n_rows > SMALL and not is_precomputed(request.metric):
        is_vector_metric = isinstance(request.metric, str) and request.metric in _VECTOR_METRICS
        if method in ("single", *_ON_CENTROIDS) and is_vector_metric:
            return _link_points(method, request)
        # Before the points are read, which may take long.
        _require_room_for_matrix(request.n_rows, method, request.n_jobs)

    distances = TreeDistances(request.data, request.metric)
    if distances.n_points == 1:
        return np.empty((0, 4))
    if distances.n_points <= SMALL:
        from scipy.cluster import hierarchy

        return hierarchy.linkage(_condensed(distances), method)
    import fastcluster

    _require_room_for_matrix(distances.n_points, method, request.n_jobs)
    return fastcluster.linkage(_condensed(distances), method, preserve_input=False)


def _link_points(method: str, request: Request) -> Floats:
    """Build the tree from the points themselves, in O(n) memory."""
    import fastcluster

    points = Points(request.data)
    needed = _COPIES_OF_POINTS * 8 * points.n_points * points.n_features * request.n_jobs
    require_room(needed, "Making dense copies of the points", "Reduce the number of features first.")
    rows = all_rows(points)
    # The distances to one point show up a point for which the metric is undefined.
    Distances(rows, request.metric).between([0], np.arange(len(rows)))
    if method in _ON_CENTROIDS:
        # These methods average coordinates, which loses digits far from the origin.
        rows -= rows[0].copy()
    return fastcluster.linkage_vector(rows, method, _VECTOR_METRICS[request.metric])


def _require_room_for_matrix(n_points: int, method: str, n_jobs: int) -> None:
    n_pairs = n_points * (n_points - 1) // 2
    needed = 8 * n_pairs * n_jobs
    room = available_bytes()
    if needed > _USABLE_SHARE_OF_MEMORY * room:
        jobs = f" for {n_jobs} jobs at once" if n_jobs > 1 else ""
        raise TreePruneError(
            f"The linkage {method!r} on {n_points:,} points needs a distance matrix of {show_bytes(needed)}{jobs}, "
            f"and {show_bytes(room)} is free. On points, with the Euclidean metric, the linkages 'single', 'ward', "
            "'reachability', 'neighbors', 'centroid' and 'median' need no matrix."
        )


def _condensed(distances: Distances) -> Floats:
    """The cells above the diagonal, row by row, as SciPy's pdist gives them."""
    n_points = distances.n_points
    condensed = np.empty(n_points * (n_points - 1) // 2)
    n_filled = 0
    step = max(1, min(_BLOCK_CELLS // n_points, n_points // _LEAST_BLOCKS))
    starts = range(0, n_points - 1, step)
    for start in with_progress(starts, len(starts), "distances"):
        rows = np.arange(start, min(start + step, n_points))
        block = distances.between(rows, np.arange(start + 1, n_points))
        for offset, row in enumerate(block):
            above_diagonal = row[offset:]
            condensed[n_filled : n_filled + len(above_diagonal)] = above_diagonal
            n_filled += len(above_diagonal)
    return condensed
