"""Ward's merges one at a time, by a chain of nearest neighbours, for data on which rounds stall.

The chain starts at any cluster, and grows by the nearest of its last link, so the costs along it fall. When the last
link has no cheaper merge than with the link before, those two are each other's nearest, and merge. No merge brings
a cluster nearer, so the rest of the chain stays true, and goes on from its new end.

The searches use one k-d tree, which is kept true as centroids move. Its boxes only grow, so it gets slower, and is
given up once half the clusters are gone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .._support.progress import steps_with_progress
from .merges import Merges
from .search.kd_layout import Layout, always_compile, leaf_of_each_slot
from .search.kd_walk import Scratch
from .search.kd_ward import Sizes, find_nearest_by_ward, renew_least_sizes, widen_boxes
from .search.kdtree import KdTree
from .ward_clusters import Clusters, merge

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

    layout: Layout
    sizes: Sizes
    leaf_of: Ints
    scratch: Scratch
    # Room for the answer to one query.
    found: Ints
    found_cost: Floats


def halve_by_chain(clusters: Clusters) -> tuple[Clusters, Merges]:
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
