"""The linkages `single` and `reachability`, whose merges are the edges of a minimum spanning tree.

An edge weighs max(distance, core distance of either end). Where distances are missing, a point with too few
neighbours has an infinite core distance, and what no finite edge connects joins at the height +inf.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._data.metrics import is_precomputed
from .._data.sparse_distances import Connections, IncompleteDense, lacks_distances, read_sparse
from .._support.arrays import Floats, Ints, is_sparse
from .._support.errors import TreePruneError
from .._support.kernel import kernel
from .._support.memory import require_room
from .._support.messages import message
from .._support.progress import with_progress
from .._warnings import warn_if_many_lack_neighbours
from . import classic
from .merges import Merges, find, joined, merges_of_duplicates, to_linkage, unite
from .request import Request
from .search.choice import searching
from .search.duplicates import Distinct
from .search.interface import Found, Search
from .search.products import bounds_are_very_loose
from .search.spaces import Dense, Space, is_euclidean_at_heart, space_of

_DEFAULT_NEIGHBORS = 4
# Longer lists spare searches in the later rounds, but take longer to make.
_LEAST_LISTED = 7
_BYTES_PER_LISTED = 40


def link_single(request: Request) -> Floats:
    if is_precomputed(request.metric):
        if lacks_distances(request.data):
            return _link_incomplete(request, uses_cores=False)
        return classic.link("single", request)
    if is_euclidean_at_heart(request.metric):
        is_classic = request.n_rows <= classic.SMALL
    else:
        is_classic = classic.matrix_is_small(request) or classic.needs_no_matrix("single", request)
    if is_classic:
        return classic.link("single", request)
    space = space_of(request.data, request.metric, n_jobs=request.n_jobs)
    if isinstance(space, Dense) and classic.needs_no_matrix("single", request):
        is_hard = classic.can_take_over(request, space.points) and bounds_are_very_loose(space.points)
        if is_hard:
            return classic.link("single", request)
    return to_linkage(spanning_tree(space))


def link_reachability(request: Request) -> Floats:
    if is_precomputed(request.metric) and lacks_distances(request.data):
        return _link_incomplete(request, uses_cores=True)
    space = space_of(request.data, request.metric, n_jobs=request.n_jobs)
    return to_linkage(spanning_tree(space, _n_neighbors(request, len(space))))


def _link_incomplete(request: Request, uses_cores: bool) -> Floats:
    distances = read_sparse(request.data) if is_sparse(request.data) else IncompleteDense(request.data)
    n_neighbors = _n_neighbors(request, distances.n_points) if uses_cores else 0
    if isinstance(distances, IncompleteDense):
        return to_linkage(_span_dense(distances, n_neighbors))
    return to_linkage(_span_sparse(distances, n_neighbors))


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
        edges = joined(*with_progress(_boruvka_rounds(searcher.search, lists, cores), most_rounds, "spanning tree"))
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


def _span_sparse(pairs: Connections, n_neighbors: int) -> Merges:
    from scipy import sparse
    from scipy.sparse.csgraph import minimum_spanning_tree

    cores = _sparse_cores(pairs, n_neighbors)
    warn_if_many_lack_neighbours(cores, n_neighbors)
    costs = np.maximum(pairs.distances, np.maximum(cores[pairs.first], cores[pairs.second]))
    # SciPy takes a weight of 0 for no edge, so it gets the edges' ranks, counted from 1.
    ascending = np.argsort(costs, kind="stable")
    ranks = np.arange(1.0, len(costs) + 1)
    shape = (pairs.n_points, pairs.n_points)
    forest = minimum_spanning_tree(sparse.coo_matrix((ranks, (pairs.first[ascending], pairs.second[ascending])), shape))
    chosen = ascending[np.sort(forest.data).astype(np.int64) - 1]
    return _with_parts_joined(Merges(pairs.first[chosen], pairs.second[chosen], costs[chosen]), pairs.n_points)


def _with_parts_joined(forest: Merges, n_points: int) -> Merges:
    """Add each part to the largest, from large to small, so that small parts never form a branch among themselves."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    edges = sparse.coo_matrix((np.ones(len(forest.first)), (forest.first, forest.second)), (n_points, n_points))
    _, part_of_point = connected_components(edges, directed=False)
    _, leaders, sizes = np.unique(part_of_point, return_index=True, return_counts=True)
    leaders = leaders[np.argsort(-sizes, kind="stable")]
    return joined(forest, Merges(leaders[:-1], leaders[1:], np.full(len(leaders) - 1, np.inf)))


def _sparse_cores(pairs: Connections, n_neighbors: int) -> Floats:
    if n_neighbors == 0:
        return np.zeros(pairs.n_points)
    ends = np.concatenate([pairs.first, pairs.second])
    distances = np.tile(pairs.distances, 2)
    by_end = distances[np.lexsort((distances, ends))]
    degrees = np.bincount(ends, minlength=pairs.n_points)
    starts = np.cumsum(degrees) - degrees
    has_enough = degrees >= n_neighbors
    cores = np.full(pairs.n_points, np.inf)
    cores[has_enough] = by_end[starts[has_enough] + n_neighbors - 1]
    return cores


def _span_dense(matrix: IncompleteDense, n_neighbors: int) -> Merges:
    """Prim's method: the tree grows from one point, each time by the point that is cheapest to reach from it."""
    n_points = matrix.n_points
    cores = _dense_cores(matrix, n_neighbors)
    warn_if_many_lack_neighbours(cores, n_neighbors)
    merges = Merges.room_for(n_points - 1)
    # The points that are not yet in the tree; and for each, its cheapest way in, and where that leads.
    outside = np.arange(1, n_points)
    costs = np.full(n_points - 1, np.inf)
    targets = np.zeros(n_points - 1, np.int64)
    newest = 0
    for step in with_progress(range(n_points - 1), n_points - 1, "spanning tree"):
        new_costs = np.maximum(matrix.row(newest)[outside], np.maximum(cores[outside], cores[newest]))
        targets[new_costs < costs] = newest
        costs = np.minimum(costs, new_costs)

        cheapest = costs.argmin()
        newest = outside[cheapest]
        merges.first[step] = targets[cheapest]
        merges.second[step] = newest
        merges.heights[step] = costs[cheapest]
        outside = np.delete(outside, cheapest)
        costs = np.delete(costs, cheapest)
        targets = np.delete(targets, cheapest)
    is_finite = merges.heights < np.inf
    forest = Merges(merges.first[is_finite], merges.second[is_finite], merges.heights[is_finite])
    return _with_parts_joined(forest, n_points)


def _dense_cores(matrix: IncompleteDense, n_neighbors: int) -> Floats:
    cores = np.zeros(matrix.n_points)
    if n_neighbors > 0:
        for point in with_progress(range(matrix.n_points), matrix.n_points, "core distances"):
            cores[point] = np.partition(matrix.row(point), n_neighbors - 1)[n_neighbors - 1]
    return cores


# A minimum spanning tree by Borůvka's rounds.
#
# The cheapest edge out of any component is in the tree. So in each round every component takes its own, which at least
# halves their number.
#
# Most of the work is to find those edges, and three things spare searches. A point's way out stays its cheapest until
# it leads into the point's own component. A point's list of near neighbours mostly shows the next one. And where the
# list is used up, its last cost is a lower bound, so the point searches only if it could still beat its component's
# best.


class _Ways(NamedTuple):
    """Each point's cheapest way out of its component. Where the target is -1, the cost is only a lower bound.

    Components only grow, so a point's cost never falls.
    """

    targets: Ints
    costs: Floats


def _boruvka_rounds(search: Search, lists: Found, cores: Floats) -> Iterator[Merges]:
    """Yield each round's edges. `lists` has each point's nearest few, and no edge costs less than an end's core."""
    n_points = len(cores)
    n_components = n_points
    components = np.arange(n_points)
    ways = _Ways(np.full(n_points, -1), np.zeros(n_points))
    while n_components > 1:
        # For each component, the cost of a way out that is known.
        bounds = np.full(n_components, np.inf)
        _consult_lists(lists, cores, components, ways, bounds)
        # It is enough that all the others find their way, so the largest component need not.
        resting = int(np.bincount(components).argmax())
        bounds[resting] = -1

        could_beat_bound = (ways.targets < 0) & (ways.costs <= bounds[components])
        queries = np.flatnonzero(could_beat_bound)
        if len(queries):
            found = search.ways_out(queries, components, cores, bounds)
            ways.targets[queries] = found.points
            ways.costs[queries] = np.maximum(found.costs, ways.costs[queries])

        sources = np.full(n_components, -1)
        leaders = np.full(n_components, -1)
        _join_components(components, ways, resting, sources, leaders)
        sources = sources[sources >= 0]
        yield Merges(sources, ways.targets[sources], ways.costs[sources])
        components = _new_numbers(leaders)[components]
        n_components -= len(sources)


def _new_numbers(leaders: Ints) -> Ints:
    """For each old component, the number of the new one that holds it. `leaders` leads straight to the top."""
    is_leader = leaders < 0
    number_of_leader = np.cumsum(is_leader) - 1
    return np.where(is_leader, number_of_leader, number_of_leader[np.maximum(leaders, 0)])


@kernel(work=lambda lists, *_: 2 * lists.costs.size)
def _consult_lists(lists: Found, cores: Floats, components: Ints, ways: _Ways, bounds: Floats) -> None:
    """Renew the ways that now lead within a component, and lower each component's bound to its cheapest."""
    neighbours, list_costs = lists
    targets, costs = ways
    for point in range(len(components)):
        own = components[point]
        if targets[point] >= 0 and components[targets[point]] != own:
            bounds[own] = min(bounds[own], costs[point])
            continue

        # No point beyond the list is cheaper than this bound.
        reach = max(list_costs[point, -1], cores[point])
        targets[point] = -1
        if costs[point] > reach:
            continue
        best = -1
        best_cost = np.inf
        for place in range(neighbours.shape[1]):
            other = neighbours[point, place]
            if components[other] != own:
                cost = max(list_costs[point, place], max(cores[point], cores[other]))
                if cost < best_cost:
                    best = other
                    best_cost = cost
        bounds[own] = min(bounds[own], best_cost)
        costs[point] = min(best_cost, reach)
        if best_cost <= reach:
            targets[point] = best


@kernel(work=lambda components, *_: 6 * len(components))
def _join_components(components: Ints, ways: _Ways, resting: int, sources: Ints, leaders: Ints) -> None:
    """Take each component's cheapest way out, and unite its ends in `leaders`.

    `sources` gets the point at which each component's new edge starts, or -1 if it adds none.
    """
    targets, costs = ways
    for point in range(len(components)):
        held = sources[components[point]]
        if targets[point] >= 0 and (held < 0 or costs[point] < costs[held]):
            sources[components[point]] = point
    sources[resting] = -1

    for component in range(len(sources)):
        if component == resting:
            continue
        one = find(leaders, component)
        other = find(leaders, components[targets[sources[component]]])
        if one == other:
            # Ways that would close a cycle all cost the same, so any one can go.
            sources[component] = -1
        else:
            unite(leaders, one, other)

    for component in range(len(leaders)):
        if leaders[component] >= 0:
            leader = find(leaders, component)
            leaders[component] = leader
