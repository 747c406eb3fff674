"""A minimum spanning tree by Borůvka's rounds.

The cheapest edge out of any component is in the tree. So in each round every component takes its own, which at least
halves their number.

Most of the work is to find those edges, and three things spare searches. A point's way out stays its cheapest until
it leads into the point's own component. A point's list of near neighbours mostly shows the next one. And where the list
is used up, its last cost is a lower bound, so the point searches only if it could still beat its component's best.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.kernel import kernel
from .merges import Merges
from .search.interface import Found, Search
from .union_find import find, unite


class _Ways(NamedTuple):
    """Each point's cheapest way out of its component. Where the target is -1, the cost is only a lower bound.

    Components only grow, so a point's cost never falls.
    """

    targets: Ints
    costs: Floats


def boruvka_rounds(search: Search, lists: Found, cores: Floats) -> Iterator[Merges]:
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

        # No point beyond the list is cheaper than this.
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
