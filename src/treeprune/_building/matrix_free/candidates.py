"""Each cluster's list of candidates for its nearest, and how a list follows the merges.

What holds for every list, at all times:

- An entry names a node, which was a cluster when the entry was made. Its distance is exact, or else a lower bound.
- Whatever lies outside the listed nodes, and outside the list's own cluster, is at least the list's *bound* away.

So the distance to a cluster of which only some parts are listed has a lower bound too: put the list's bound in for the
other parts. A list is sorted by distance, and of equal ones the exact come first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Bools, Floats, Ints
from ..._support.kernel import kernel
from .forest import COMPLETE, Forest, find_top, merged_distance
from .shortcuts import UNKNOWN, Shortcuts, exact_distance

_NOT_LISTED = -1


class Lists(NamedTuple):
    """A row for each point, which holds the list of the cluster that it names."""

    nodes: Ints
    distances: Floats
    is_exact: Bools
    lengths: Ints
    bounds: Floats

    @classmethod
    def empty(cls, n_points: int, capacity: int) -> Lists:
        shape = (n_points, capacity)
        return cls(
            nodes=np.empty(shape, np.int64),
            distances=np.empty(shape),
            is_exact=np.empty(shape, np.bool_),
            lengths=np.zeros(n_points, np.int64),
            bounds=np.zeros(n_points),
        )


class Tally(NamedTuple):
    """Room to gather what one list knows of each cluster."""

    place_of_node: Ints  # in the arrays below; _NOT_LISTED between uses
    nodes: Ints
    distances: Floats  # the mean or the greatest so far, over the parts that are listed
    listed_shares: Floats  # what those parts weigh in the mean
    n_unlisted_rows: Floats
    was_exact: Bools  # every part that is listed

    @classmethod
    def for_lists(cls, lists: Lists) -> Tally:
        n_points, capacity = lists.nodes.shape
        return cls(
            place_of_node=np.full(2 * n_points, _NOT_LISTED),
            nodes=np.empty(capacity, np.int64),
            distances=np.empty(capacity),
            listed_shares=np.empty(capacity),
            n_unlisted_rows=np.empty(capacity),
            was_exact=np.empty(capacity, np.bool_),
        )


@kernel
def least_possible(lists: Lists, point: int) -> float:
    """Return a lower bound on the distance to the cluster's nearest."""
    if lists.lengths[point] == 0:
        return lists.bounds[point]
    return min(lists.distances[point, 0], lists.bounds[point])


@kernel
def knows_nearest(lists: Lists, point: int) -> bool:
    """Tell whether the first entry of a list that is up to date is sure to be the cluster's nearest."""
    if lists.lengths[point] == 0:
        return False
    return lists.is_exact[point, 0] and lists.distances[point, 0] <= lists.bounds[point]


@kernel
def bring_up_to_date(lists: Lists, forest: Forest, tally: Tally, point: int) -> None:
    """Replace the entries for nodes that have merged by entries for the clusters that now hold them."""
    nodes, distances, is_exact, lengths, bounds = lists
    rule, parents, shares, sizes, _, node_of_point = forest
    place_of_node, tally_nodes, tally_distances, listed_shares, n_unlisted_rows, was_exact = tally
    count = 0
    for entry in range(lengths[point]):
        part = nodes[point, entry]
        cluster, share = find_top(parents, shares, part)
        if cluster == node_of_point[point]:
            continue
        place = place_of_node[cluster]
        if place == _NOT_LISTED:
            place = count
            count += 1
            place_of_node[cluster] = place
            tally_nodes[place] = cluster
            tally_distances[place] = 0.0
            listed_shares[place] = 0.0
            n_unlisted_rows[place] = sizes[cluster]
            was_exact[place] = True
        tally_distances[place] = _combine(rule, tally_distances[place], share, distances[point, entry])
        listed_shares[place] += share
        n_unlisted_rows[place] -= sizes[part]
        was_exact[place] &= is_exact[point, entry]

    lengths[point] = 0
    for place in range(count):
        place_of_node[tally_nodes[place]] = _NOT_LISTED
        distance = tally_distances[place]
        is_whole = n_unlisted_rows[place] == 0
        if not is_whole:
            distance = _combine(rule, distance, max(1 - listed_shares[place], 0.0), bounds[point])
        _insert(lists, point, tally_nodes[place], distance, is_whole and was_exact[place])


@kernel
def first_is_in_doubt(lists: Lists, point: int) -> bool:
    """Tell whether the first entry could be the cluster's nearest, but has only a lower bound for its distance."""
    if lists.lengths[point] == 0:
        return False
    return not lists.is_exact[point, 0] and lists.distances[point, 0] <= lists.bounds[point]


@kernel
def settle_front(lists: Lists, forest: Forest, shortcuts: Shortcuts, point: int) -> None:
    """Make the first entry of a list that is up to date exact, for as long as it is in doubt and a shortcut helps."""
    nodes, distances, is_exact, lengths, _ = lists
    while first_is_in_doubt(lists, point):
        node = nodes[point, 0]
        distance = exact_distance(shortcuts, point, forest.point_of_node[node])
        if distance == UNKNOWN:
            return
        lengths[point] -= 1
        for entry in range(lengths[point]):
            nodes[point, entry] = nodes[point, entry + 1]
            distances[point, entry] = distances[point, entry + 1]
            is_exact[point, entry] = is_exact[point, entry + 1]
        _insert(lists, point, node, distance, True)


@kernel
def join_lists(
    lists: Lists, forest: Forest, tally: Tally, kept: int, kept_share: float, gone: int, gone_share: float
) -> None:
    """Give `kept` the list of its merge with `gone`. Both lists are up to date, and the merge is yet to be made."""
    nodes, distances, is_exact, lengths, bounds = lists
    rule = forest.rule
    place_of_node, tally_nodes, tally_distances, _, _, was_exact = tally
    kept_node = forest.node_of_point[kept]
    gone_node = forest.node_of_point[gone]

    # Each candidate's distance from `kept`.
    count = 0
    for entry in range(lengths[kept]):
        place_of_node[nodes[kept, entry]] = count
        tally_nodes[count] = nodes[kept, entry]
        tally_distances[count] = distances[kept, entry]
        was_exact[count] = is_exact[kept, entry]
        count += 1
    kept_bound = bounds[kept]
    gone_bound = bounds[gone]
    lengths[kept] = 0
    bounds[kept] = merged_distance(rule, kept_share, kept_bound, gone_share, gone_bound)

    # First the candidates of `gone`, and then those that only `kept` had.
    for step in range(lengths[gone] + count):
        from_kept = kept_bound
        from_gone = gone_bound
        is_known = False
        if step < lengths[gone]:
            node = nodes[gone, step]
            from_gone = distances[gone, step]
            place = place_of_node[node]
            if place != _NOT_LISTED:
                from_kept = tally_distances[place]
                is_known = is_exact[gone, step] and was_exact[place]
        else:
            node = tally_nodes[step - lengths[gone]]
            if place_of_node[node] == _NOT_LISTED:
                continue
            from_kept = tally_distances[place_of_node[node]]
        place_of_node[node] = _NOT_LISTED
        if node != kept_node and node != gone_node:
            distance = merged_distance(rule, kept_share, from_kept, gone_share, from_gone)
            _insert(lists, kept, node, distance, is_known)


@kernel
def _combine(rule: int, so_far: float, share: float, distance: float) -> float:
    """Take one more part into the distance to a cluster."""
    if rule == COMPLETE:
        return max(so_far, distance)
    return so_far + share * distance


@kernel
def _insert(lists: Lists, point: int, node: int, distance: float, is_known: bool) -> None:
    """Put an entry in its place. If the list is full, the farthest drops out, and the bound then covers it."""
    nodes, distances, is_exact, lengths, bounds = lists
    place = lengths[point]
    if place == nodes.shape[1]:
        place -= 1
        bounds[point] = min(bounds[point], max(distance, distances[point, place]))
        if distance >= distances[point, place]:
            return
    else:
        lengths[point] += 1
    while place > 0:
        before = distances[point, place - 1]
        if before < distance or (before == distance and is_exact[point, place - 1]):
            break
        nodes[point, place] = nodes[point, place - 1]
        distances[point, place] = before
        is_exact[point, place] = is_exact[point, place - 1]
        place -= 1
    nodes[point, place] = node
    distances[point, place] = distance
    is_exact[point, place] = is_known
