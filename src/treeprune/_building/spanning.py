"""The linkages `single` and `reachability`: minimum spanning trees, by Borůvka's rounds.

In each round every component takes its cheapest edge out. A point's list of near neighbours mostly shows
its own; it searches only if the list is used up, and it could still beat its component's best.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._search.choice import searching
from .._search.duplicates import Distinct
from .._search.rule import NO_FLOATS, Rule, Search
from .._search.spaces import Space, is_euclidean_at_heart, space_of
from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError
from .._support.kernel import kernel
from .._support.memory import require_room
from .._support.messages import message
from .._support.progress import with_progress
from .._trees.matching import as_table
from . import classic
from .merges import Merges, find, joined, merges_of_duplicates, to_linkage, unite
from .request import Request

_CORE_NEIGHBORS = 4
_LEAST_LISTED = 7


def link_single(request: Request) -> Floats:
    if not is_euclidean_at_heart(request.metric) or as_table(request.data, "The data").shape[0] <= classic.SMALL:
        return classic.link("single", request)
    return to_linkage(spanning_tree(space_of(request.data, request.metric, at_once=request.at_once)))


def link_reachability(request: Request) -> Floats:
    space = space_of(request.data, request.metric, at_once=request.at_once)
    if (request.n_neighbors or 0) >= len(space):
        template = "`n_neighbors={}` counts other points, and each of these {} has only {}."
        raise TreePruneError(message(template, request.n_neighbors, len(space), len(space) - 1))
    return to_linkage(spanning_tree(space, min(request.n_neighbors or _CORE_NEIGHBORS, len(space) - 1)))


def spanning_tree(space: Space, n_neighbors: int = 0) -> Merges:
    """Under max(distance, either point's distance to its n_neighbors-th neighbour)."""
    distinct = Distinct(space)
    n = len(distinct.space)
    count = min(max(n_neighbors, _LEAST_LISTED), n - 1)
    require_room(40 * n * count, f"Listing {count:,} neighbours of each point", "Use fewer.")
    if n == 1:
        return merges_of_duplicates(distinct, np.zeros(1))
    with searching(distinct.space) as searcher:
        distinct.reorder(searcher.order)
        lists = _Lists(*searcher.search.nearest(np.arange(n), count, Rule()))
        cores = _core_costs(lists, distinct.counts, n_neighbors) if n_neighbors else NO_FLOATS
        edges = joined(*with_progress(_rounds(searcher.search, lists, cores), n.bit_length(), "spanning tree"))
    merges = joined(
        merges_of_duplicates(distinct, cores if n_neighbors else np.zeros(n)), edges.renamed(distinct.first_rows)
    )
    return merges._replace(heights=space.distances(merges.heights))


class _Lists(NamedTuple):
    neighbours: Ints
    costs: Floats


class _Ways(NamedTuple):
    """Each point's cheapest way out of its component. Where the target is -1, the cost is a lower bound."""

    targets: Ints
    costs: Floats


def _core_costs(lists: _Lists, counts: Ints, n_neighbors: int) -> Floats:
    cores, seen = np.zeros(len(counts)), counts - 1
    for neighbours, costs in zip(lists.neighbours.T[:n_neighbors], lists.costs.T):
        cores, seen = np.where(seen < n_neighbors, costs, cores), seen + counts[neighbours]
    return cores


def _rounds(search: Search, lists: _Lists, cores: Floats) -> Iterator[Merges]:
    n = n_components = len(lists.costs)
    components, ways = np.arange(n), _Ways(np.full(n, -1), np.zeros(n))
    while n_components > 1:
        bounds = np.full(n_components, np.inf)
        _consult_lists(lists, cores, components, ways, bounds)
        # It is enough that all the others find their way, so the largest component need not.
        resting = int(np.bincount(components).argmax())
        bounds[resting] = -1
        queries = np.flatnonzero((ways.targets < 0) & (ways.costs <= bounds[components]))
        if len(queries):
            found, costs = search.nearest(queries, 1, Rule(components, cores, bounds=bounds))
            ways.targets[queries], ways.costs[queries] = found[:, 0], np.maximum(costs[:, 0], ways.costs[queries])
        sources = _join(components, ways, resting, np.full(n_components, -1), np.full(n_components, -1))
        n_components -= len(sources)
        yield Merges(sources, ways.targets[sources], ways.costs[sources])


@kernel(work=lambda lists, *_: 2 * lists.costs.size)
def _consult_lists(lists: _Lists, cores: Floats, components: Ints, ways: _Ways, bounds: Floats) -> None:
    """Renew the ways that now lead within a component, and bound each component's cheapest."""
    (neighbours, list_costs), (targets, costs) = lists, ways
    for point in range(len(components)):
        own = components[point]
        if targets[point] >= 0 and components[targets[point]] != own:
            bounds[own] = min(bounds[own], costs[point])
            continue
        core = cores[point] if len(cores) else 0.0
        # No point beyond the list is cheaper than this.
        reach, best, target = max(list_costs[point, -1], core), np.inf, -1
        for place in range(neighbours.shape[1] if costs[point] <= reach else 0):
            other = neighbours[point, place]
            if components[other] != own:
                cost = max(list_costs[point, place], core, cores[other] if len(cores) else 0.0)
                if cost < best:
                    best, target = cost, other
        bounds[own] = min(bounds[own], best)
        targets[point], costs[point] = (target, best) if best <= reach else (-1, max(costs[point], reach))


@kernel(work=lambda components, *_: 6 * len(components))
def _join(components: Ints, ways: _Ways, resting: int, best: Ints, leaders: Ints) -> Ints:
    """Take each component's cheapest way, and number the components anew. Returns where the new edges start."""
    targets, costs = ways
    for point in range(len(components)):
        held = best[components[point]]
        if targets[point] >= 0 and (held < 0 or costs[point] < costs[held]):
            best[components[point]] = point
    sources, count = np.empty(len(best), np.int64), 0
    for component in range(len(best)):
        if component == resting:
            continue
        one, other = find(leaders, component), find(leaders, components[targets[best[component]]])
        # Ways that would close a cycle all cost the same, so any one can go.
        if one != other:
            unite(leaders, one, other)
            sources[count], count = best[component], count + 1
    number = 0
    for component in range(len(best)):
        if leaders[component] < 0:
            best[component], number = number, number + 1
    for point in range(len(components)):
        components[point] = best[find(leaders, components[point])]
    return sources[:count]
