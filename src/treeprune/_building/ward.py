"""The linkage `ward`, from the clusters' centroids.

Ward's method always makes the merge that adds least to the sum of squares. For clusters of the sizes a and b, the
*cost* of a merge is 2ab / (a + b) times the squared distance between their centroids, which is twice what it adds.
SciPy's height is the square root of the cost. A cluster's *nearest* is the one that is cheapest to merge with.

The method is *reducible*: when two clusters that are each other's nearest merge, the result is no nearer to any third
than the nearer of the two was. So two such clusters merge in Ward's tree whatever else does, and the order of the work
is free. Here each *round* finds every cluster's nearest, and merges all those pairs at once. Usually that is a good
share of the clusters, so there are few rounds. Where there are hardly any pairs, as along a line whose spacings grow,
`ward_chain` takes over until half the clusters are left.

With many features that chain is slow, and so are the searches among tight groups that lie very far apart. If the
distance matrix is small, fastcluster then builds the tree from the matrix instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._data.metrics import is_precomputed
from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .._support.progress import steps_with_progress, with_progress
from . import classic
from .merges import Merges, joined, merges_of_duplicates, to_linkage
from .request import Request
from .search.choice import Searcher, searching
from .search.duplicates import Distinct
from .search.kd_layout import KdLayout, always_compile, leaf_of_each_slot
from .search.kd_walk import Scratch, Sizes, find_nearest_by_ward, renew_least_sizes, widen_boxes
from .search.kdtree import KdTree
from .search.products import bounds_are_very_loose
from .search.spaces import Dense, dense_space, near_the_origin

# Stands for a cluster's nearest until a search has found it.
_UNKNOWN = -1
# A round has stalled if it merges under 1% of the clusters, and searches for under 5%. It still passes over them
# all, which then is most of its work.
_LEAST_MERGED_SHARE = 0.01
_LEAST_SEARCHED_SHARE = 0.05


def link(request: Request) -> Floats:
    """Ward's tree, as a SciPy linkage."""
    if is_precomputed(request.metric) or request.n_rows <= classic.SMALL:
        return classic.link("ward", request)
    points = dense_space(request.data, request.metric, n_jobs=request.n_jobs).points
    merges = _merges_by_search(points, request)
    if merges is None:
        return classic.link("ward", request._replace(data=points))
    return to_linkage(merges._replace(heights=np.sqrt(merges.heights)))


def _merges_by_search(points: Floats, request: Request) -> Merges | None:
    """Return the merges, with their costs as heights, or None if the distance matrix is the faster way."""
    # Equal points merge first, at no cost, so each distinct point starts as one cluster.
    distinct = Distinct(Dense(near_the_origin(points)))
    assert isinstance(distinct.space, Dense)
    if classic.can_take_over(request, distinct.space.points) and bounds_are_very_loose(distinct.space.points):
        return None
    with searching(distinct.space, "ward") as searcher:
        # The searcher may have put the points in an order of its own.
        distinct.reorder(searcher.order)
        assert isinstance(searcher.space, Dense)
        zero_costs = np.zeros(len(distinct.counts))
        clusters = Clusters(
            centroids=searcher.space.points.copy(),
            sizes=distinct.counts.astype(np.float64),
            rows=distinct.first_rows,
            last_costs=zero_costs.copy(),
        )
        rounds = with_progress(_rounds(searcher, clusters, request), None, "Ward's rounds")
        merges = joined(merges_of_duplicates(distinct, zero_costs), *rounds)
    is_whole_tree = len(merges.heights) == len(points) - 1
    return merges if is_whole_tree else None


def _rounds(searcher: Searcher, clusters: Clusters, request: Request) -> Iterator[Merges]:
    """Yield each round's merges, with their costs as heights, until one cluster is left or fastcluster takes over.

    At the start of a round, `clusters` has only live clusters, and `search` searches their centroids. Each entry of
    `nearest` is either unknown or right, and then `costs` has the cost of that merge.
    """
    search = searcher.search
    nearest = np.full(len(clusters.sizes), _UNKNOWN)
    costs = np.zeros(len(clusters.sizes))
    while (n_clusters := len(clusters.sizes)) > 1:
        queries = np.flatnonzero(nearest == _UNKNOWN)
        nearest[queries], costs[queries] = search.nearest_by_ward(queries, clusters.sizes)

        merges = Merges.room_for(n_clusters // 2)
        has_merged = np.zeros(n_clusters, np.bool_)
        n_merges = _merge_pairs(clusters, nearest, costs, has_merged, merges)
        yield merges.up_to(n_merges)

        # A cluster that has merged into another has the size 0.
        is_live = clusters.sizes > 0
        nearest = _nearest_still_known(nearest, has_merged, is_live)
        costs = costs[is_live]
        clusters = clusters.taken(is_live)

        merged_few = n_merges < _LEAST_MERGED_SHARE * n_clusters
        searched_few = len(queries) < _LEAST_SEARCHED_SHARE * n_clusters
        if merged_few and searched_few:
            if classic.can_take_over(request, clusters.centroids):
                return
            clusters, merges = _halve_by_chain(clusters)
            yield merges
            nearest = np.full(len(clusters.sizes), _UNKNOWN)
            costs = np.zeros(len(clusters.sizes))
        search = searcher.search_among(clusters.centroids)


def _nearest_still_known(nearest: Ints, has_merged: Bools, is_live: Bools) -> Ints:
    """`nearest` for the clusters that are left, in their new numbers.

    By reducibility, a cluster's nearest stays so until one of the two merges.
    """
    new_numbers = np.cumsum(is_live) - 1
    is_stale = has_merged | has_merged[nearest]
    return np.where(is_stale, _UNKNOWN, new_numbers[nearest])[is_live]


@kernel(work=lambda clusters, *_: clusters.centroids.size)
def _merge_pairs(clusters: Clusters, nearest: Ints, costs: Floats, has_merged: Bools, merges: Merges) -> int:
    """Merge the clusters that are each other's nearest. Fill `has_merged` and `merges`, and return how many."""
    n_merges = 0
    for one in range(len(nearest)):
        other = nearest[one]
        # The least cost of `other` cannot exceed this pair's, so `<=` means that `one` is a nearest of it too.
        # To ask `nearest[other] == one` would miss ties.
        is_mutual = costs[one] <= costs[other]
        if is_mutual and not has_merged[one] and not has_merged[other]:
            merge(clusters, one, other, costs[one], merges, n_merges)
            has_merged[one] = True
            has_merged[other] = True
            n_merges += 1
    return n_merges


# The clusters of Ward's method while they merge. A centroid and a size are all that the method needs of each.


class Clusters(NamedTuple):
    """One entry for each cluster."""

    centroids: Floats
    sizes: Floats  # 0 once it has merged into another
    rows: Ints  # one of its rows of the data, by which the merges name it
    last_costs: Floats  # of the merge that made it

    def taken(self, which: Ints | Bools) -> Clusters:
        """A copy with only these clusters."""
        return Clusters(self.centroids[which], self.sizes[which], self.rows[which], self.last_costs[which])


@kernel
def merge(clusters: Clusters, kept: int, gone: int, cost: float, merges: Merges, place: int) -> None:
    """Merge the cluster `gone` into `kept`, and note that in `merges[place]`, with the cost as its height."""
    centroids, sizes, rows, last_costs = clusters
    share = sizes[gone] / (sizes[kept] + sizes[gone])
    for feature in range(centroids.shape[1]):
        centroids[kept, feature] += share * (centroids[gone, feature] - centroids[kept, feature])
    sizes[kept] += sizes[gone]
    sizes[gone] = 0.0
    # Rounding must not put a merge below one of its parts.
    last_costs[kept] = max(cost, last_costs[kept], last_costs[gone])
    merges.first[place] = rows[kept]
    merges.second[place] = rows[gone]
    merges.heights[place] = last_costs[kept]


# Ward's merges one at a time, by a chain of nearest neighbours, for data on which rounds stall.
#
# The chain starts at any cluster, and grows by the nearest of its last link, so the costs along it fall. When the last
# link has no cheaper merge than with the link before, those two are each other's nearest, and merge. No merge brings a
# cluster nearer, so the rest of the chain stays true, and goes on from its new end.
#
# The searches use one k-d tree, which is kept true as centroids move. Its boxes only grow, so it gets slower, and is
# given up once half the clusters are gone.

# The kernel returns this often, so that progress shows and Ctrl-C is heard.
_STEPS_PER_CALL = 2**10


class _Chain(NamedTuple):
    links: Ints  # clusters, each the nearest of the one before
    costs: Floats  # of merging each link with the one before
    is_linked: Bools  # for each cluster


class _Position(NamedTuple):
    """How far the work has come."""

    length: int  # of the chain
    n_merges: int
    next_start: int  # every cluster before this one is gone


class _Index(NamedTuple):
    """The k-d tree of the clusters, in which cluster i has slot i, and what a search of it needs."""

    layout: KdLayout
    sizes: Sizes
    leaf_of: Ints
    scratch: Scratch
    # Room for the answer to one query.
    found: Ints
    found_cost: Floats


def _halve_by_chain(clusters: Clusters) -> tuple[Clusters, Merges]:
    """Merge until half the clusters are left. Return those, and the merges."""
    n_clusters = len(clusters.sizes)
    tree = KdTree(clusters.centroids, n_threads=1)
    clusters = clusters.taken(tree.renumber())
    layout = tree.layout
    sizes = tree.sizes_in_tree(clusters.sizes)
    # The clusters share these arrays with the tree, so that a merge changes both.
    clusters = clusters._replace(centroids=layout.coordinates.T[:n_clusters], sizes=sizes.of_slot)
    leaf_of = leaf_of_each_slot(layout.nodes)
    index = _Index(layout, sizes, leaf_of, Scratch.for_layout(layout), np.empty(1, np.int64), np.empty(1))

    chain = _Chain(np.empty(n_clusters, np.int64), np.empty(n_clusters), np.zeros(n_clusters, np.bool_))
    merges = Merges.room_for(n_clusters // 2)
    position = _Position(length=0, n_merges=0, next_start=0)
    for _ in steps_with_progress("Ward's chain"):
        position = _Position(*_follow(chain, position, clusters, index, merges))
        if position.n_merges == len(merges.heights):
            break
    return clusters.taken(clusters.sizes > 0), merges


@kernel(work=always_compile)
def _follow(
    chain: _Chain, position: _Position, clusters: Clusters, index: _Index, merges: Merges
) -> tuple[int, int, int]:
    """Take some steps, each of which adds a link or makes a merge. Return the new position."""
    links, costs, is_linked = chain
    length, n_merges, next_start = position
    layout, sizes, leaf_of, scratch, found, found_cost = index
    for _ in range(_STEPS_PER_CALL):
        if n_merges == len(merges.heights):
            break
        if length == 0:
            while clusters.sizes[next_start] == 0:
                next_start += 1
            links[0] = next_start
            costs[0] = np.inf
            is_linked[next_start] = True
            length = 1

        last = length - 1
        find_nearest_by_ward(layout, scratch, sizes, links[last:length], found, found_cost)
        nearest = found[0]
        # Only rounding could make an earlier link look cheaper.
        if found_cost[0] < costs[last] and not is_linked[nearest]:
            links[length] = nearest
            costs[length] = found_cost[0]
            is_linked[nearest] = True
            length += 1
            continue

        kept = max(links[last], links[last - 1])
        gone = min(links[last], links[last - 1])
        merge(clusters, kept, gone, costs[last], merges, n_merges)
        n_merges += 1
        is_linked[kept] = False
        is_linked[gone] = False
        length -= 2
        widen_boxes(layout, leaf_of[kept], kept)
        for slot in (kept, gone):
            renew_least_sizes(layout.nodes, leaf_of[slot], sizes)
    return length, n_merges, next_start
