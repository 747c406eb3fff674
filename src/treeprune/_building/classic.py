"""SciPy's seven linkages, by SciPy or fastcluster, without a distance matrix where those allow it."""

from __future__ import annotations

import numpy as np

from .._data.distances import Distances, TreeDistances
from .._data.metrics import is_precomputed
from .._data.points import Points, all_rows
from .._data.wide import is_wide
from .._support.arrays import Floats, is_sparse
from .._support.errors import TreePruneError
from .._support.memory import available_bytes, require_room, show_bytes
from .._support.progress import while_waiting
from .._support.threads import run_all, thread_count
from .request import Request
from .search.spaces import is_euclidean_at_heart

# Up to here SciPy builds the tree, so that ties fall as its users expect.
SMALL = 4096
# Up to here a matrix takes under 270 MB and about a second, which is less than compiling anything else would.
MOST_IN_MATRIX = 8192
# Up to here it takes under 800 MB. Other ways measure a pair several times, which is slow under most metrics.
MOST_IN_MATRIX_IF_SLOW = 14_000
# With no more features than this, a k-d tree is as fast as the matrix even on awkward points.
_FEW_FEATURES = 12
# A search among a smaller share of the rows is too short to be given up.
_LEAST_SHARE_TO_TAKE_OVER = 0.25
_ON_CENTROIDS = ("centroid", "median")
# The metrics that fastcluster defines as SciPy does, with its names for them.
_VECTOR_METRICS = {"euclidean": "euclidean", "cityblock": "cityblock", "chebyshev": "chebychev"}
_COPIES_OF_POINTS = 3
_USABLE_SHARE_OF_MEMORY = 0.9
_BLOCK_CELLS = 2**20
# Fewer are measured in less time than it takes to learn the limits on threads.
_LEAST_POINTS_FOR_THREADS = 1024
# A block wastes the cells below the diagonal, and with this many blocks those are few.
_LEAST_BLOCKS = 8


def matrix_is_small(request: Request) -> bool:
    """Tell whether the distance matrix is the best way to these points' tree. Free memory has no say in that."""
    if is_sparse(request.data) and is_wide(request.data) and is_euclidean_at_heart(request.metric):
        # Products of sparse matrices are far faster than SciPy's metrics.
        return request.n_rows <= SMALL
    is_slow = not is_euclidean_at_heart(request.metric)
    return request.n_rows <= (MOST_IN_MATRIX_IF_SLOW if is_slow else MOST_IN_MATRIX)


def can_take_over(request: Request, points: Floats) -> bool:
    """Tell whether fastcluster is faster than a search that goes badly among `points`, which are all that is left.

    The answer must not depend on the kind of search, or ties would fall by what has been compiled.
    """
    n_points, n_features = points.shape
    is_long_search = n_features > _FEW_FEATURES and n_points > _LEAST_SHARE_TO_TAKE_OVER * request.n_rows
    return is_long_search and matrix_is_small(request) and _has_room_for_matrix(request.n_rows, request.n_jobs)


def needs_no_matrix(method: str, request: Request) -> bool:
    """Tell whether fastcluster can build this tree from a dense copy of the points."""
    if method in _ON_CENTROIDS:
        return request.metric == "euclidean"
    is_vector_metric = isinstance(request.metric, str) and request.metric in _VECTOR_METRICS
    return method == "single" and is_vector_metric and not is_sparse(request.data)


def link(method: str, request: Request) -> Floats:
    if request.n_rows > SMALL and not is_precomputed(request.metric):
        if needs_no_matrix(method, request):
            return _link_points(method, request)
        # Before the points are read, which may take long.
        _require_room_for_matrix(request.n_rows, method, request.n_jobs)

    distances = TreeDistances(request.data, request.metric)
    if distances.n_points == 1:
        return np.empty((0, 4))
    # A function of the caller's need not be safe on threads.
    is_worth_threads = distances.n_points >= _LEAST_POINTS_FOR_THREADS and not callable(request.metric)
    n_threads = thread_count() if is_worth_threads else 1
    if distances.n_points <= SMALL:
        from scipy.cluster import hierarchy

        return hierarchy.linkage(_condensed(distances, n_threads), method)
    import fastcluster

    _require_room_for_matrix(distances.n_points, method, request.n_jobs)
    condensed = _condensed(distances, n_threads)
    return while_waiting("merging", lambda: fastcluster.linkage(condensed, method, preserve_input=False))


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
    # In this layout fastcluster reads the rows in place.
    rows = np.ascontiguousarray(rows)
    metric = _VECTOR_METRICS[request.metric]
    try:
        return while_waiting("merging", lambda: fastcluster.linkage_vector(rows, method, metric))
    except KeyboardInterrupt:
        # fastcluster has no way to be stopped, but it gives up at the first distance that is NaN.
        rows.fill(np.nan)
        raise


def _matrix_bytes(n_points: int, n_jobs: int) -> int:
    n_pairs = n_points * (n_points - 1) // 2
    return 8 * n_pairs * n_jobs


def _has_room_for_matrix(n_points: int, n_jobs: int) -> bool:
    return _matrix_bytes(n_points, n_jobs) <= _USABLE_SHARE_OF_MEMORY * available_bytes()


def _require_room_for_matrix(n_points: int, method: str, n_jobs: int) -> None:
    if not _has_room_for_matrix(n_points, n_jobs):
        needed = _matrix_bytes(n_points, n_jobs)
        room = available_bytes()
        jobs = f" for {n_jobs} jobs at once" if n_jobs > 1 else ""
        raise TreePruneError(
            f"The linkage {method!r} on {n_points:,} points needs a distance matrix of {show_bytes(needed)}{jobs}, "
            f"and {show_bytes(room)} is free. From many points, no linkage needs one; nor do 'reachability' and "
            "'neighbors' need a copy of precomputed distances."
        )


def _condensed(distances: Distances, n_threads: int) -> Floats:
    """The cells above the diagonal, row by row, as SciPy's pdist gives them."""
    n_points = distances.n_points
    condensed = np.empty(n_points * (n_points - 1) // 2)
    step = max(1, min(_BLOCK_CELLS // n_points, n_points // _LEAST_BLOCKS))

    def fill_rows(start: int) -> None:
        rows = np.arange(start, min(start + step, n_points))
        block = distances.between(rows, np.arange(start + 1, n_points))
        n_filled = start * (2 * n_points - start - 1) // 2
        for offset, row in enumerate(block):
            above_diagonal = row[offset:]
            condensed[n_filled : n_filled + len(above_diagonal)] = above_diagonal
            n_filled += len(above_diagonal)

    run_all(fill_rows, range(0, n_points - 1, step), n_threads, "distances")
    return condensed
