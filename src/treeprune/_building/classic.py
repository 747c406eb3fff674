"""SciPy's seven linkages, without a distance matrix where the method allows it."""

from __future__ import annotations

import numpy as np

from .._data.distances import Distances, TreeDistances
from .._data.metrics import is_precomputed
from .._data.points import Points, all_rows
from .._support.arrays import Floats
from .._support.errors import TreePruneError
from .._support.memory import available_bytes, require_room, show_bytes
from .._support.progress import with_progress
from .._trees.matching import as_table
from .request import Request

_ON_CENTROIDS = ("centroid", "median")
# fastcluster defines these as SciPy does, and needs no matrix for single linkage under them.
_VECTOR_METRICS = ("euclidean", "cityblock", "chebyshev")
# Up to here SciPy builds the tree, so that ties fall as its users expect.
SMALL = 4096
_BLOCK_CELLS = 2**20


def link(method: str, request: Request) -> Floats:
    data, metric, _, at_once = request
    n_rows = as_table(data, "The data").shape[0]
    if n_rows > SMALL and not is_precomputed(metric):
        if method in ("single", *_ON_CENTROIDS) and metric in _VECTOR_METRICS:
            return _link_points(Points(data), method, metric, at_once)
        _require_room_for_matrix(n_rows, method, at_once)
    distances = TreeDistances(data, metric)
    if distances.n_points == 1:
        return np.empty((0, 4))
    if distances.n_points <= SMALL:
        from scipy.cluster import hierarchy

        return hierarchy.linkage(_condensed(distances), method)
    import fastcluster

    _require_room_for_matrix(distances.n_points, method, at_once)
    return fastcluster.linkage(_condensed(distances), method, preserve_input=False)


def _link_points(points: Points, method: str, metric: str, at_once: int) -> Floats:
    import fastcluster

    needed = 3 * 8 * points.n_points * points.n_features * at_once
    require_room(needed, "Making dense copies of the points", "Reduce the number of features first.")
    rows = all_rows(points)
    # The distances to one point show up a point for which the metric is undefined.
    Distances(rows, metric).between([0], np.arange(len(rows)))
    if method in _ON_CENTROIDS:
        # These methods average coordinates, which loses digits far from the origin.
        rows -= rows[0].copy()
    return fastcluster.linkage_vector(rows, method, "chebychev" if metric == "chebyshev" else metric)


def _require_room_for_matrix(n_points: int, method: str, at_once: int) -> None:
    needed = 4 * n_points * (n_points - 1) * at_once
    if needed > 0.9 * (room := available_bytes()):
        jobs = f" for {at_once} jobs at once" if at_once > 1 else ""
        raise TreePruneError(
            f"The linkage {method!r} on {n_points:,} points needs a distance matrix of {show_bytes(needed)}{jobs}, "
            f"and {show_bytes(room)} is free. On points, with the Euclidean metric, the linkages 'single', 'ward', "
            "'reachability', 'neighbors', 'centroid' and 'median' need no matrix."
        )


def _condensed(distances: Distances) -> Floats:
    n = distances.n_points
    condensed = np.empty(n * (n - 1) // 2)
    step = max(1, min(_BLOCK_CELLS // n, n // 8))
    tops = range(0, n - 1, step)
    filled = 0
    for top in with_progress(tops, len(tops), "distances"):
        block = distances.between(np.arange(top, min(top + step, n)), np.arange(top + 1, n))
        for offset, row in enumerate(block):
            condensed[filled : filled + len(row) - offset] = row[offset:]
            filled += len(row) - offset
    return condensed
