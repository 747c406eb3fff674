"""The linkage `ward`, from the clusters' centroids.

Two clusters that are each other's nearest merge in Ward's tree, whatever else does. So each round merges all
such pairs at once. Where there are hardly any, as along a line whose gaps grow, a chain of nearest neighbours
takes over, on a k-d tree that is kept up to date.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._data.metrics import is_precomputed
from .._search.choice import Searcher, searching
from .._search.duplicates import Distinct
from .._search.kdtree import LEFT, PARENT, START, STOP, KdTree, Layout, always, search
from .._search.rule import Rule
from .._search.spaces import Dense, space_of
from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .._support.progress import with_progress
from .._trees.matching import as_table
from . import classic
from .merges import Merges, joined, merges_of_duplicates, to_linkage
from .request import Request

_STEPS_PER_CALL = 2**10


def link(request: Request) -> Floats:
    if is_precomputed(request.metric) or as_table(request.data, "The data").shape[0] <= classic.SMALL:
        return classic.link("ward", request)
    space = space_of(request.data, request.metric, at_once=request.at_once, dense=True)
    assert isinstance(space, Dense)
    distinct = Distinct(Dense(_near_the_origin(space.points)))
    with searching(distinct.space) as searcher:
        distinct.reorder(searcher.order)
        assert isinstance(searcher.space, Dense)
        n = len(distinct.counts)
        clusters = _Clusters(searcher.space.points.copy(), distinct.counts * 1.0, distinct.first_rows, np.zeros(n))
        rounds = with_progress(_rounds(searcher, clusters), None, "Ward's rounds")
        merges = joined(merges_of_duplicates(distinct, np.zeros(n)), *rounds)
    return to_linkage(merges._replace(heights=np.sqrt(merges.heights)))


def _near_the_origin(points: Floats) -> Floats:
    """Centroids lose digits far from it. A feature moves only if that rounds nothing."""
    low, high = points.min(axis=0), points.max(axis=0)
    return points - np.where(np.where(low > 0, high <= 2 * low, low >= 2 * high), low, 0)


class _Clusters(NamedTuple):
    """A cluster whose size is 0 has merged into another. `rows` has one of each one's points."""

    centroids: Floats
    sizes: Floats
    rows: Ints
    costs: Floats

    def taken(self, which: Ints | Bools) -> _Clusters:
        return _Clusters(self.centroids[which], self.sizes[which], self.rows[which], self.costs[which])


def _rounds(searcher: Searcher, clusters: _Clusters) -> Iterator[Merges]:
    n = len(clusters.sizes)
    nearest, costs, index = np.full(n, -1), np.zeros(n), searcher.search
    while n > 1:
        queries = np.flatnonzero(nearest < 0)
        found, found_costs = index.nearest(queries, 1, Rule(sizes=clusters.sizes))
        nearest[queries], costs[queries] = found[:, 0], found_costs[:, 0]
        merges = Merges.room_for(n // 2)
        has_changed = np.zeros(n, np.bool_)
        count = _merge_pairs(clusters, nearest, costs, has_changed, merges)
        yield merges.up_to(count)

        # A cluster's nearest stays so until one of them merges: a merge never comes nearer than its parts were.
        is_left = clusters.sizes > 0
        nearest = np.where(has_changed | has_changed[nearest], -1, (np.cumsum(is_left) - 1)[nearest])[is_left]
        clusters, costs = clusters.taken(is_left), costs[is_left]
        if 100 * count < n and 20 * len(queries) < n:
            clusters, merges = _halve_by_chain(clusters)
            nearest, costs = np.full(len(clusters.sizes), -1), np.zeros(len(clusters.sizes))
            yield merges
        n = len(clusters.sizes)
        index = searcher.again(clusters.centroids)


@kernel
def _merge(clusters: _Clusters, kept: int, gone: int, cost: float, merges: Merges, place: int) -> None:
    centroids, sizes, rows, costs = clusters
    share = sizes[gone] / (sizes[kept] + sizes[gone])
    for feature in range(centroids.shape[1]):
        centroids[kept, feature] += share * (centroids[gone, feature] - centroids[kept, feature])
    sizes[kept], sizes[gone] = sizes[kept] + sizes[gone], 0.0
    # Rounding must not put a merge below one of its parts.
    costs[kept] = max(cost, costs[kept], costs[gone])
    merges.first[place], merges.second[place], merges.heights[place] = rows[kept], rows[gone], costs[kept]


@kernel(work=lambda clusters, *_: clusters.centroids.size)
def _merge_pairs(clusters: _Clusters, nearest: Ints, costs: Floats, has_changed: Bools, merges: Merges) -> int:
    """A cluster merges with its nearest if that has none nearer. Returns the number of merges."""
    count = 0
    for one in range(len(nearest)):
        other = nearest[one]
        if costs[one] <= costs[other] and not has_changed[one] and not has_changed[other]:
            _merge(clusters, one, other, costs[one], merges, count)
            has_changed[one] = has_changed[other] = True
            count += 1
    return count


class _Chain(NamedTuple):
    """Each link is the nearest of the one before, at its cost. `state` is the length, the merges, a start."""

    links: Ints
    costs: Floats
    is_linked: Bools
    state: Ints


def _halve_by_chain(clusters: _Clusters) -> tuple[_Clusters, Merges]:
    tree, n = KdTree(clusters.centroids, 1), len(clusters.sizes)
    clusters = clusters.taken(tree.renumber())._replace(centroids=tree.layout.columns.T[:n])
    by_slot, by_node = tree.in_slots(Rule(sizes=clusters.sizes))
    clusters, nodes = clusters._replace(sizes=by_slot.sizes), tree.layout.nodes
    leaves = np.flatnonzero(nodes[:, LEFT] < 0)
    leaves = leaves[np.argsort(nodes[leaves, START])]
    leaf_of = np.repeat(leaves, nodes[leaves, STOP] - nodes[leaves, START])
    chain, merges = (
        _Chain(np.empty(n, np.int64), np.empty(n), np.zeros(n, np.bool_), np.zeros(3, np.int64)),
        Merges.room_for(n // 2),
    )
    for _ in with_progress(iter(lambda: chain.state[1] < n // 2, False), None, "Ward's chain"):
        _follow(chain, clusters, tree.layout, by_slot, by_node, leaf_of, merges)
    return clusters.taken(clusters.sizes > 0), merges


@kernel(work=always)
def _follow(
    chain: _Chain, clusters: _Clusters, layout: Layout, by_slot: Rule, by_node: Rule, leaf_of: Ints, merges: Merges
) -> None:
    links, costs, is_linked, state = chain
    length, count, start = state[0], state[1], state[2]
    found, cost, n_features = np.empty((1, 1), np.int64), np.empty((1, 1)), len(layout.columns)
    for _ in range(_STEPS_PER_CALL):
        if count == len(merges.heights):
            break
        if length == 0:
            while clusters.sizes[start] == 0:
                start += 1
            links[0], costs[0], is_linked[start], length = start, np.inf, True, 1
        search(layout, by_slot, by_node, links[length - 1 : length], found, cost)
        if cost[0, 0] < costs[length - 1] and not is_linked[found[0, 0]]:
            links[length], costs[length], is_linked[found[0, 0]] = found[0, 0], cost[0, 0], True
            length += 1
            continue
        kept, gone = max(links[length - 1], links[length - 2]), min(links[length - 1], links[length - 2])
        _merge(clusters, kept, gone, costs[length - 1], merges, count)
        is_linked[kept] = is_linked[gone] = False
        length, count, node = length - 2, count + 1, leaf_of[kept]
        # The centroid has moved, and the boxes around it must still hold it.
        while node >= 0:
            for feature in range(n_features):
                value = layout.columns[feature, kept]
                layout.boxes[node, feature] = min(layout.boxes[node, feature], value)
                layout.boxes[node, n_features + feature] = max(layout.boxes[node, n_features + feature], value)
            node = layout.nodes[node, PARENT]
        for slot in (kept, gone):
            _renew_least_sizes(layout.nodes, leaf_of[slot], clusters.sizes, by_node.sizes)
    state[0], state[1], state[2] = length, count, start


@kernel
def _renew_least_sizes(nodes: Ints, leaf: int, sizes: Floats, least_sizes: Floats) -> None:
    least, node = np.inf, leaf
    for slot in range(nodes[leaf, START], nodes[leaf, STOP]):
        if sizes[slot] > 0:
            least = min(least, sizes[slot])
    while node >= 0 and least_sizes[node] != least:
        least_sizes[node], node = least, nodes[node, PARENT]
        if node >= 0:
            least = min(least_sizes[nodes[node, LEFT]], least_sizes[nodes[node, LEFT] + 1])
