"""The loop that merges the nearest two clusters, for as long as their lists can prove which those are.

A heap holds every cluster, under a lower bound on the distance to its nearest. Such a bound stays true, because no
merge brings a cluster nearer to another than one of its parts was. So if the top's list shows its nearest at just
that distance, no pair is nearer, and the two merge. If the list shows a higher bound, the cluster goes back under
that one. And if it shows neither, the cluster is *stuck*, and must be scanned.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..._engine.heap import CHILD, EMPTY, pop, push
from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel
from ..._support.progress import with_progress
from ..merges import Merges
from ..search.interface import Found
from .candidates import (
    Lists,
    Tally,
    bring_up_to_date,
    first_is_in_doubt,
    join_lists,
    knows_nearest,
    least_possible,
    settle_front,
)
from .forest import AVERAGE, COMPLETE, GONE, Forest, add_merge, share_of
from .shortcuts import NO_SLOT, Shortcuts, follow_merge

# Many clusters are scanned faster together than one by one. So once one is stuck, the loop looks this far down the
# heap for others that will be.
MOST_STUCK = 512
_MOST_LOOKED_AT = 2048
# The kernel returns this often, so that progress shows and Ctrl-C is heard.
_MERGES_PER_CALL = 2**14
_STEPS_PER_POINT = 2000


class Scanner(Protocol):
    shortcuts: Shortcuts  # the loop keeps them true through its merges

    def scan(self, clusters: Ints, count: int) -> Found:
        """Return for each of these clusters its `count` nearest, and the exact distances, the nearest first."""


class _Heap(NamedTuple):
    """A max-heap of the clusters, by their points. A key is minus the lower bound."""

    keys: Floats
    links: Ints


class Merger:
    """The state of the work, between one scan and the next."""

    def __init__(self, forest: Forest, n_candidates: int) -> None:
        n_points = len(forest.node_of_point)
        self.forest = forest
        self.n_points = n_points
        self.n_candidates = n_candidates
        self.n_merges = 0
        self._merges = Merges.room_for(n_points - 1)
        self._lists = Lists.empty(n_points, n_candidates)
        self._tally = Tally.for_lists(self._lists)
        # All bounds start at 0, so one chain is a heap.
        self._heap = _Heap(np.zeros(n_points), np.full((n_points, 2), EMPTY))
        self._heap.links[:-1, CHILD] = np.arange(1, n_points)
        self._top = 0

    @property
    def merges(self) -> Merges:
        """Those made so far."""
        return self._merges.up_to(self.n_merges)

    def take_lists(self, clusters: Ints, nearest: Found) -> None:
        """Replace these clusters' lists by what a scan has found."""
        lists = self._lists
        count = nearest.points.shape[1]
        lists.nodes[clusters, :count] = self.forest.node_of_point[nearest.points]
        lists.distances[clusters, :count] = nearest.costs
        lists.is_exact[clusters] = True
        lists.lengths[clusters] = count
        lists.bounds[clusters] = nearest.costs[:, -1]

    def drop_lists(self) -> None:
        """Free their memory. No merge can follow."""
        del self._lists, self._tally

    def merge_until_stuck(self, most_merges: int, shortcuts: Shortcuts) -> Ints:
        """Merge for a while, but not beyond this many merges in all. Return the clusters that need a scan."""
        stop = min(most_merges, self.n_merges + _MERGES_PER_CALL)
        stuck = np.empty(MOST_STUCK, np.int64)
        looked_at = np.empty(_MOST_LOOKED_AT, np.int64)
        self._top, self.n_merges, n_stuck = _merge(
            self.forest,
            self._lists,
            self._tally,
            shortcuts,
            self._heap,
            self._top,
            self._merges,
            self.n_merges,
            stop,
            stuck,
            looked_at,
        )
        stuck = np.unique(stuck[:n_stuck])
        # Where distances tie, another cluster may since have taken a stuck one in.
        return stuck[self.forest.node_of_point[stuck] != GONE]


@kernel(work=lambda forest, *_: _STEPS_PER_POINT * len(forest.node_of_point))
def _merge(
    forest: Forest,
    lists: Lists,
    tally: Tally,
    shortcuts: Shortcuts,
    heap: _Heap,
    top: int,
    merges: Merges,
    n_merges: int,
    stop: int,
    stuck: Ints,
    looked_at: Ints,
) -> tuple[int, int, int]:
    """Return the heap's new top, the number of merges so far, and the number of clusters put in `stuck`."""
    keys, links = heap
    n_points = len(keys)
    n_stuck = 0
    n_looked_at = 0
    # No merge can be higher than this before the stuck clusters have been scanned.
    least_stuck = np.inf
    while top != EMPTY and n_merges < stop and n_stuck < len(stuck) and n_looked_at < len(looked_at):
        point = top
        top = pop(keys, links, point)
        if forest.node_of_point[point] == GONE:
            continue
        bring_up_to_date(lists, forest, tally, point)
        settle_front(lists, forest, shortcuts, point)
        distance = least_possible(lists, point)

        if distance <= -keys[point]:
            is_stuck = not knows_nearest(lists, point)
            if is_stuck:
                stuck[n_stuck] = _which_to_scan(lists, forest, shortcuts, point)
                n_stuck += 1
                least_stuck = min(least_stuck, distance)
            if is_stuck or distance > least_stuck:
                looked_at[n_looked_at] = point
                n_looked_at += 1
                continue
            nearest = forest.point_of_node[lists.nodes[point, 0]]
            _merge_pair(forest, lists, tally, shortcuts, point, nearest, n_points + n_merges)
            # Rounding must not put a merge below an earlier one.
            if n_merges > 0:
                distance = max(distance, merges.heights[n_merges - 1])
            merges.first[n_merges] = point
            merges.second[n_merges] = nearest
            merges.heights[n_merges] = distance
            n_merges += 1
        top = push(keys, links, top, point, -distance)

    for point in looked_at[:n_looked_at]:
        top = push(keys, links, top, point, keys[point])
    return top, n_merges, n_stuck


@kernel
def _which_to_scan(lists: Lists, forest: Forest, shortcuts: Shortcuts, stuck: int) -> int:
    """If the stuck cluster was scanned lately, a scan of its first candidate will do, and may free many others too."""
    was_scanned_lately = shortcuts.recent.slot_of_point[stuck] != NO_SLOT
    if was_scanned_lately and first_is_in_doubt(lists, stuck):
        return forest.point_of_node[lists.nodes[stuck, 0]]
    return stuck


@kernel
def _merge_pair(
    forest: Forest, lists: Lists, tally: Tally, shortcuts: Shortcuts, kept: int, gone: int, new_node: int
) -> None:
    """Merge `gone` into `kept`, whose list is up to date."""
    kept_size = forest.sizes[forest.node_of_point[kept]]
    gone_size = forest.sizes[forest.node_of_point[gone]]
    kept_share = share_of(forest.rule, kept_size, gone_size)
    gone_share = share_of(forest.rule, gone_size, kept_size)
    bring_up_to_date(lists, forest, tally, gone)
    join_lists(lists, forest, tally, kept, kept_share, gone, gone_share)
    follow_merge(shortcuts, forest.rule, kept, kept_share, gone, gone_share)
    add_merge(forest, kept, kept_share, gone, gone_share, new_node)


# The last merges, on the square matrix of the clusters that are left, by a chain of nearest neighbours.
#
# The chain starts at any cluster, and grows by the nearest of its last link, so the distances along it fall. When the
# last link has none nearer than the link before, those two merge. No merge brings a cluster nearer to another, so the
# rest of the chain stays true, and goes on from its new end.


def merge_in_matrix(matrix: Floats, sizes: Floats, rule: int, floor: float) -> Merges:
    """Merge until one cluster is left, at heights of `floor` or more. The matrix and the sizes are overwritten."""
    n_clusters = len(matrix)
    merges = Merges.room_for(n_clusters - 1)
    heights = np.full(n_clusters, floor)
    # Infinite for a cluster that is gone or in the chain. Added to a row, it hides such clusters.
    hidden = np.zeros(n_clusters)
    chain: list[int] = []
    for place in with_progress(range(n_clusters - 1), n_clusters - 1, "merging"):
        _grow_chain(chain, matrix, hidden)
        gone = chain.pop()
        kept = chain.pop()
        hidden[kept] = 0
        # Rounding must not put a merge below one of its parts.
        heights[kept] = max(matrix[kept, gone], heights[kept], heights[gone])
        merges.first[place] = kept
        merges.second[place] = gone
        merges.heights[place] = heights[kept]

        matrix[kept] = _merged_row(matrix[kept], sizes[kept], matrix[gone], sizes[gone], rule)
        matrix[:, kept] = matrix[kept]
        sizes[kept] += sizes[gone]
    return merges


def _grow_chain(chain: list[int], matrix: Floats, hidden: Floats) -> None:
    """Add links until the last two are each other's nearest."""
    if not chain:
        chain.append(int(hidden.argmin()))
        hidden[chain[0]] = np.inf
    while True:
        distances = matrix[chain[-1]] + hidden
        nearest = int(distances.argmin())
        if len(chain) > 1 and matrix[chain[-1], chain[-2]] <= distances[nearest]:
            return
        chain.append(nearest)
        hidden[nearest] = np.inf


def _merged_row(row: Floats, size: float, other_row: Floats, other_size: float, rule: int) -> Floats:
    if rule == COMPLETE:
        return np.maximum(row, other_row)
    if rule == AVERAGE:
        return size / (size + other_size) * row + other_size / (size + other_size) * other_row
    return row / 2 + other_row / 2
