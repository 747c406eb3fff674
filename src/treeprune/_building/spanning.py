"""The linkages `single` and `reachability`, whose merges are the edges of a minimum spanning tree."""

from __future__ import annotations

import numpy as np

from .._data.gaps import DenseWithGaps, has_gaps, read_sparse
from .._data.metrics import is_precomputed
from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError
from .._support.foreign import is_sparse
from .._support.memory import require_room
from .._support.messages import message
from .._support.progress import with_progress
from . import classic
from .boruvka import boruvka_rounds
from .merges import Merges, joined, merges_of_duplicates, to_linkage
from .request import Request
from .search.choice import searching
from .search.duplicates import Distinct
from .search.interface import Found
from .search.preparing import is_euclidean_at_heart, space_of
from .search.spaces import Space
from .spanning_gaps import span_dense, span_sparse

_DEFAULT_NEIGHBORS = 4
# Longer lists spare searches in the later rounds, but take longer to make.
_LEAST_LISTED = 7
_BYTES_PER_LISTED = 40


def link_single(request: Request) -> Floats:
    if is_precomputed(request.metric):
        if has_gaps(request.data):
            return _link_with_gaps(request, uses_cores=False)
        return classic.link("single", request)
    if is_euclidean_at_heart(request.metric):
        is_classic = request.n_rows <= classic.SMALL
    else:
        is_classic = classic.matrix_is_small(request) or classic.needs_no_matrix("single", request)
    if is_classic:
        return classic.link("single", request)
    space = space_of(request.data, request.metric, n_jobs=request.n_jobs)
    return to_linkage(spanning_tree(space))


def link_reachability(request: Request) -> Floats:
    if is_precomputed(request.metric) and has_gaps(request.data):
        return _link_with_gaps(request, uses_cores=True)
    space = space_of(request.data, request.metric, n_jobs=request.n_jobs)
    return to_linkage(spanning_tree(space, _n_neighbors(request, len(space))))


def _link_with_gaps(request: Request, uses_cores: bool) -> Floats:
    distances = read_sparse(request.data) if is_sparse(request.data) else DenseWithGaps(request.data)
    n_neighbors = _n_neighbors(request, distances.n_points) if uses_cores else 0
    if isinstance(distances, DenseWithGaps):
        return to_linkage(span_dense(distances, n_neighbors))
    return to_linkage(span_sparse(distances, n_neighbors))


def _n_neighbors(request: Request, n_points: int) -> int:
    """Return which neighbour gives a point's core distance."""
    n_others = n_points - 1
    n_neighbors = request.n_neighbors or min(_DEFAULT_NEIGHBORS, n_others)
    if n_neighbors > n_others:
        template = "`n_neighbors={}` counts other points, and each of these {} has only {}."
        raise TreePruneError(message(template, n_neighbors, n_points, n_others))
    return n_neighbors


def spanning_tree(space: Space, n_neighbors: int = 0) -> Merges:
    """The minimum spanning tree under max(distance, core distance of either end).

    A point's core distance is the one to its `n_neighbors`-th nearest other point, and 0 if that is 0.
    """
    distinct = Distinct(space)
    n_points = len(distinct.space)
    if n_points == 1:
        return merges_of_duplicates(distinct, np.zeros(1))
    n_listed = min(max(n_neighbors, _LEAST_LISTED), n_points - 1)
    needed = _BYTES_PER_LISTED * n_points * n_listed
    require_room(needed, f"Listing {n_listed:,} neighbours of each point", "Use fewer.")

    with searching(distinct.space, "ways_out") as searcher:
        distinct.reorder(searcher.order)
        lists = searcher.search.neighbours(np.arange(n_points), n_listed)
        cores = _core_costs(lists, distinct.counts, n_neighbors)
        # Each round at least halves the number of components.
        most_rounds = n_points.bit_length()
        edges = joined(*with_progress(boruvka_rounds(searcher.search, lists, cores), most_rounds, "spanning tree"))
    merges = joined(merges_of_duplicates(distinct, cores), edges.renamed(distinct.first_rows))
    return merges._replace(heights=space.to_distances(merges.heights))


def _core_costs(lists: Found, counts: Ints, n_neighbors: int) -> Floats:
    """Each point's cost to its `n_neighbors`-th nearest other row, where point i stands for `counts[i]` rows."""
    cores = np.zeros(len(counts))
    n_rows_seen = counts - 1
    for place in range(min(n_neighbors, lists.points.shape[1])):
        cores = np.where(n_rows_seen < n_neighbors, lists.costs[:, place], cores)
        n_rows_seen += counts[lists.points[:, place]]
    return cores
