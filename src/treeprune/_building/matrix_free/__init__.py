"""The linkages `average`, `complete` and `weighted` from points, without a matrix of all their distances.

The method is the textbook's: merge the nearest two clusters, again and again. But in place of a row of the matrix,
each cluster keeps a short list of *candidates* for its nearest, and a lower bound on its distance to all others.
A merge joins two lists by the linkage's own rule, which mostly is enough to prove which pair is the next.
Where it is not, some clusters are *scanned*: measured against all others, which gives them new lists.
Once few clusters are left, their matrix fits in memory, and the rest is done on that.

| File | Its job |
|---|---|
| `forest` | which cluster each point and each earlier cluster now lies in |
| `candidates` | the lists, and how they follow merges |
| `shortcuts` | exact distances that need no scan |
| `merging` | the loop that merges for as long as the lists allow |
| `by_points`, `measures` | scans that add up distances between points, for any metric |
| `by_centroids` | scans for squared distances, whose mean follows from centroids |
| `matrix_chain` | the last merges, on a matrix |

Threads share out the scans alone, and no result depends on how. So the tree is the same on any number of them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._data.metrics import is_precomputed
from ..._support.arrays import Floats
from ..._support.memory import require_room
from ..._support.progress import with_progress
from .. import classic
from ..merges import Merges, joined, merges_of_duplicates, to_linkage
from ..request import Request
from ..search.choice import searching
from ..search.duplicates import Distinct
from ..search.interface import Found
from ..search.spaces import Dense, Measured, Space, Sparse, near_the_origin, space_of
from .by_centroids import CentroidScanner
from .by_points import EuclideanMeasure, PointScanner, TileMeasure
from .forest import AVERAGE, COMPLETE, WEIGHTED, Forest
from .merging import Merger, Scanner, merge_in_matrix

_RULES = {"average": AVERAGE, "complete": COMPLETE, "weighted": WEIGHTED}
# Longer lists spare scans. A scan by centroids is cheap, so there the lists are half as long.
N_CANDIDATES = 64
# So many clusters are left to the matrix, which takes 512 MB.
LEFT_TO_MATRIX = 8000
_FIXED_BYTES = 650e6
_BYTES_PER_POINT = 2800


def link(method: str, request: Request) -> Floats:
    """Return the tree as a SciPy linkage."""
    if is_precomputed(request.metric) or classic.matrix_is_small(request):
        return classic.link(method, request)
    needed = (_FIXED_BYTES + _BYTES_PER_POINT * request.n_rows) * request.n_jobs
    require_room(needed, f"The linkage {method!r} on {request.n_rows:,} points", "Try 'ward' or 'single'.")
    rule = _RULES[method]
    space = space_of(request.data, request.metric, n_jobs=request.n_jobs)
    if not isinstance(space, Dense):
        return to_linkage(_link_measured(space, rule))

    # Equal points merge first, at the height 0, so each distinct point starts as one cluster.
    distinct = Distinct(space)
    del space
    is_squared = request.metric in ("sqeuclidean", "cosine", "correlation")
    if len(distinct.counts) == 1:
        merges = Merges.room_for(0)
    elif is_squared and rule != COMPLETE:
        merges = _link_centroids(distinct, rule)
    else:
        merges = _link_euclidean(distinct, rule, is_squared)
    duplicates = merges_of_duplicates(distinct, np.zeros(len(distinct.counts)))
    return to_linkage(joined(duplicates, merges.renamed(distinct.first_rows)))


def _link_measured(space: Sparse | Measured, rule: int) -> Merges:
    forest = Forest.of_points(np.ones(len(space)), rule)
    scanner = PointScanner(TileMeasure(space), forest)
    return _merge_all(Merger(forest, N_CANDIDATES), scanner)


def _link_centroids(distinct: Distinct, rule: int) -> Merges:
    space = _dense(distinct.space)
    forest = Forest.of_points(distinct.counts.astype(np.float64), rule)
    merger = Merger(forest, N_CANDIDATES // 2)
    # A scan costs less the fewer clusters there are, so a matrix would spare nothing.
    _merge_by_lists(merger, CentroidScanner(near_the_origin(space.points), forest), n_left=1)
    return merger.merges._replace(heights=space.to_distances(merger.merges.heights))


def _link_euclidean(distinct: Distinct, rule: int, is_squared: bool) -> Merges:
    """Link by Euclidean distances. The greatest squared distance is the square of the greatest, so that serves too."""
    n_points = len(distinct.counts)
    with searching(distinct.space, "neighbours") as searcher:
        distinct.reorder(searcher.order)
        nearest = searcher.search.neighbours(np.arange(n_points), min(N_CANDIDATES, n_points - 1))
    space = _dense(searcher.space)
    forest = Forest.of_points(distinct.counts.astype(np.float64), rule)
    merger = Merger(forest, N_CANDIDATES)
    merger.take_lists(np.arange(n_points), Found(nearest.points, np.sqrt(nearest.costs)))
    del searcher, nearest

    merges = _merge_all(merger, PointScanner(EuclideanMeasure(space.points), forest))
    if is_squared:
        return merges._replace(heights=space.to_distances(merges.heights**2))
    return merges


def _merge_all(merger: Merger, scanner: PointScanner) -> Merges:
    _merge_by_lists(merger, scanner, LEFT_TO_MATRIX)
    first_merges = merger.merges
    forest = merger.forest
    merger.drop_lists()
    clusters, matrix = scanner.matrix()
    sizes = forest.sizes[forest.node_of_point[clusters]]
    last_merges = merge_in_matrix(matrix, sizes, forest.rule, floor=first_merges.heights.max(initial=0))
    return joined(first_merges, last_merges.renamed(clusters))


def _merge_by_lists(merger: Merger, scanner: Scanner, n_left: int) -> None:
    n_merges = max(0, merger.n_points - n_left)
    for _ in with_progress(_count_merges(merger, scanner, n_merges), n_merges, "merging"):
        pass


def _count_merges(merger: Merger, scanner: Scanner, n_merges: int) -> Iterator[int]:
    """Merge and scan in turn, and yield once for each merge."""
    while merger.n_merges < n_merges:
        n_before = merger.n_merges
        stuck = merger.merge_until_stuck(n_merges, scanner.shortcuts)
        yield from range(n_before, merger.n_merges)
        if len(stuck):
            n_others = merger.n_points - merger.n_merges - 1
            merger.take_lists(stuck, scanner.scan(stuck, min(merger.n_candidates, n_others)))


def _dense(space: Space) -> Dense:
    assert isinstance(space, Dense)
    return space
