"""Passes over all prunings of a tree at once: their margins, their probabilities, and the best few in order.

Each node has a cost as a cluster, and a pruning costs the sum over its clusters. A node's *advantage* is its own cost,
less the least cost of the prunings of its children's subtrees. To close a node then costs ``max(advantage, 0)`` more
than need be, and to open it ``max(-advantage, 0)``. A pruning's *excess* over the least cost is the sum of those terms,
over the nodes that it reaches. All else is computed from the advantages, so no two large sums are ever subtracted.

A leaf cannot open, and has the advantage -inf. A node that cannot be a cluster has +inf.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .._trees.tree import Tree
from .sums import HIGH, LOW, add

# Smaller probabilities count as 0, since the processor is very slow on numbers near its least.
_UNDERFLOW = 1e-300


@kernel
def find_advantages(losses: Floats, prices: Floats, parents: Ints, n_leaves: int) -> tuple[Floats, float]:
    """Return each node's advantage, and the least cost of a pruning. A node's cost is its loss plus its price."""
    advantages = np.empty(len(parents))
    # For each inner node, the least cost below it, in two floats. The spare last row is for the root's parent.
    below = np.zeros((len(parents) - n_leaves + 1, 2))
    for node in range(len(parents)):
        open_high = below[node - n_leaves, HIGH] if node >= n_leaves else np.inf
        high, low = np.inf, 0.0
        if losses[node] < np.inf:
            high, low = add(losses[node], 0.0, prices[node])
        if open_high == np.inf:
            advantages[node] = -np.inf
        else:
            open_low = below[node - n_leaves, LOW]
            advantages[node] = (high - open_high) + (low - open_low)
            if advantages[node] > 0:
                high, low = open_high, open_low

        row = max(parents[node] - n_leaves, -1)
        if max(high, below[row, HIGH]) == np.inf:
            below[row, HIGH] = np.inf
        else:
            below[row, HIGH], below[row, LOW] = add(below[row, HIGH], below[row, LOW] + low, high)
    return advantages, below[-1, HIGH] + below[-1, LOW]


@kernel
def find_margins(advantages: Floats, parents: Ints, n_leaves: int) -> Floats:
    """Return the least excess of a pruning that has each node as a cluster or, if that is 0, of one that has not."""
    margins = np.empty(len(parents))
    # For each inner node: the excess of opening it and its ancestors, and the least excess of closing one of them.
    excesses = np.empty((len(parents) - n_leaves + 1, 2))
    excesses[-1, 0] = 0.0
    excesses[-1, 1] = np.inf
    for node in range(len(parents) - 1, -1, -1):
        row = max(parents[node] - n_leaves, -1)
        if_closed = excesses[row, 0] + max(advantages[node], 0.0)
        if_open = excesses[row, 0] + max(-advantages[node], 0.0)
        if_covered = excesses[row, 1]
        margins[node] = max(if_closed, min(if_open, if_covered))
        if node >= n_leaves:
            excesses[node - n_leaves, 0] = if_open
            excesses[node - n_leaves, 1] = min(if_covered, if_closed)
    return margins


# Probabilities in proportion to exp(-excess / temperature).


@kernel
def find_chances(advantages: Floats, temperature: float, parents: Ints, n_leaves: int) -> tuple[Floats, float]:
    """Return each inner node's chances of being closed and open, once it is reached; and ln of all the weights' sum."""
    chances = np.empty((len(parents) - n_leaves, 2))
    # For each inner node, ln of the summed weights below it. A leaf's one pruning has the weight 1.
    log_sums = np.zeros(len(chances) + 1)
    for inner in range(len(chances)):
        advantage = advantages[n_leaves + inner] / temperature
        if_closed = -max(advantage, 0.0)
        if_open = log_sums[inner] + min(advantage, 0.0)
        odds_of_lesser = math.exp(-abs(if_open - if_closed))
        is_open_greater = int(if_open > if_closed)
        chances[inner, is_open_greater] = 1 / (1 + odds_of_lesser)
        chances[inner, 1 - is_open_greater] = odds_of_lesser / (1 + odds_of_lesser)
        log_sums[max(parents[n_leaves + inner] - n_leaves, -1)] += max(if_open, if_closed) + math.log1p(odds_of_lesser)
    return chances, log_sums[-1]


@kernel
def find_probabilities(chances: Floats, parents: Ints, n_leaves: int) -> tuple[Floats, Floats]:
    """Return the probability that each node is a cluster, and that each inner node is open."""
    of_cluster = np.empty(len(parents))
    # The spare last entry is for the root's parent.
    of_open = np.ones(len(chances) + 1)
    for node in range(len(parents) - 1, -1, -1):
        of_cluster[node] = of_open[max(parents[node] - n_leaves, -1)]
        if node >= n_leaves:
            opens = of_cluster[node] * chances[node - n_leaves, 1]
            of_open[node - n_leaves] = opens if opens > _UNDERFLOW else 0.0
            of_cluster[node] *= chances[node - n_leaves, 0]
    return of_cluster, of_open[:-1]


@kernel
def add_from_above(rows: Floats, parents: Ints) -> None:
    """Add to each node's row those of its ancestors."""
    for node in range(len(parents) - 2, -1, -1):
        for column in range(rows.shape[1]):
            rows[node, column] += rows[parents[node], column]


@kernel
def clusters_reached(top: int, is_open: Bools, offsets: Ints, children: Ints) -> Ints:
    """Return the closed nodes that are reached from `top` through open ones. No node below them is read."""
    pending = [top]
    clusters = []
    while len(pending) > 0:
        node = pending.pop()
        if is_open[node]:
            for slot in range(offsets[node], offsets[node + 1]):
                pending.append(children[slot])
        else:
            clusters.append(node)
    return np.array(clusters)


# The distribution of the number of clusters.
#
# A node's *table* has the probability that the node is reached, and holds so many clusters. It runs from the node's
# greatest likely number downward. So a sibling whose number is certain only changes where the table starts, and the
# node's being closed only adds at its end. A chain thus costs no more than its length.

# Entries below this are dropped. Even 1e12 of them add up to less than 1e-12.
_NEGLIGIBLE = 1e-25
_STEPS_PER_NODE = 30


@kernel(work=lambda of_cluster, *_: _STEPS_PER_NODE * len(of_cluster))
def find_k_probabilities(of_cluster: Floats, of_open: Floats, parents: Ints, n_leaves: int) -> Floats:
    """Return the probability of each number of clusters, from 0."""
    # For each inner node, what its children have given so far. The spare last entry is for the root's parent.
    tables = [np.zeros(0)] * (len(of_open) + 1)
    lengths = np.zeros(len(tables), np.int64)
    greatest = np.zeros(len(tables), np.int64)
    for node in range(len(parents)):
        inner = node - n_leaves
        above = max(parents[node] - n_leaves, -1)
        if inner < 0 or of_open[inner] < _NEGLIGIBLE:
            greatest[above] += 1
            continue

        table, length, top = tables[inner], lengths[inner], greatest[inner]
        tables[inner] = table[:0].copy()
        if length == 0:
            table, length = np.full(1, of_open[inner]), 1
        if of_cluster[node] >= _NEGLIGIBLE:
            if len(table) < top:
                table = np.concatenate((table[:length], np.zeros(max(top, 2 * length) - length)))
            table[top - 1] += of_cluster[node]
            length = top

        greatest[above] += top
        if length > 1 and lengths[above] == 0:
            tables[above], lengths[above] = table, length
        elif length > 1:
            joint, n_dropped = _convolved(table[:length], tables[above][: lengths[above]], of_open[above])
            tables[above], lengths[above] = joint, len(joint)
            greatest[above] -= n_dropped

    probabilities = np.zeros(greatest[-1] + 1)
    probabilities[-1] = 1.0
    for place in range(lengths[-1]):
        probabilities[greatest[-1] - place] = tables[-1][place]
    return probabilities


@kernel
def _convolved(one: Floats, other: Floats, of_parent_open: float) -> tuple[Floats, int]:
    """Return the table of two siblings together, without its negligible ends; and how much was cut from its start."""
    short, long = (one, other) if len(one) < len(other) else (other, one)
    joint = np.zeros(len(one) + len(other) - 1)
    for shift in range(len(short)):
        if short[shift] > _NEGLIGIBLE:
            # Both tables count the chance of reaching the siblings.
            factor = short[shift] / of_parent_open
            window = joint[shift:]
            for place in range(len(long)):
                window[place] += factor * long[place]
    start, stop = 0, len(joint)
    while stop - start > 1 and joint[start] < _NEGLIGIBLE:
        start += 1
    while stop - start > 1 and joint[stop - 1] < _NEGLIGIBLE:
        stop -= 1
    return joint[start:stop], start


# The prunings in the order of their costs, as Eppstein (1998) lists the shortest paths.
#
# Go through the nodes from left to right, each before its children, and skip the subtree of each node that is closed.
# Every pruning is then the best one with a sequence of *flips*, each of which opens or closes a node against its
# advantage. After any flip, the possible next ones are those that the best choices would pass from there on.

# A heap that is never changed, so that others can share its parts: None, or (least item, heap, heap).
_Heap: TypeAlias = "tuple[tuple[float, int], _Heap, _Heap] | None"


def runners_up(tree: Tree, best: Ints, advantages: Floats, is_open: Bools, m: int) -> Iterator[Ints]:
    """Yield the clusters of the m prunings that come after the best, or of as many as have a finite cost.

    `best` has the best pruning's clusters, and `is_open` the best choice at each node.
    """
    nodes = _cheapest_flips(tree, advantages, m)
    nodes = nodes[np.lexsort((-nodes, tree.leaf_starts[nodes]))]
    starts = tree.leaf_starts[nodes]
    # Where to go on in this list of nodes, by the best choice and by a flip.
    if_open = np.arange(1, len(nodes) + 1)
    if_closed = np.searchsorted(starts, starts + tree.sizes[nodes])
    by_choice = np.where(is_open[nodes], if_open, if_closed).tolist()
    by_flip = np.where(is_open[nodes], if_closed, if_open).tolist()

    flips_from: list[_Heap] = [None] * (len(nodes) + 1)
    for place in reversed(range(len(nodes))):
        flips_from[place] = _with_item(flips_from[by_choice[place]], (abs(advantages[nodes[place]]), place))

    queue: list[tuple[float, int, Any, float, tuple[int, ...]]] = []
    tie_breakers = count()

    def offer(heap: _Heap, excess: float, places: tuple[int, ...]) -> None:
        """Queue the pruning that has these flips, and then the heap's cheapest."""
        if heap is not None:
            heapq.heappush(queue, (excess + heap[0][0], next(tie_breakers), heap, excess, places))

    offer(flips_from[0], 0.0, ())
    is_open = is_open.copy()
    best = best[np.argsort(tree.leaf_starts[best], kind="stable")]
    best_starts = tree.leaf_starts[best]
    for _ in range(m):
        if not queue:
            return
        excess, _, ((_, last), left, right), earlier_excess, earlier = heapq.heappop(queue)
        offer(left, earlier_excess, earlier)
        offer(right, earlier_excess, earlier)
        offer(flips_from[by_flip[last]], excess, (*earlier, last))
        flipped = nodes[[*earlier, last]]
        is_open[flipped] ^= True
        yield _with_flips(tree, best, best_starts, flipped, is_open)
        is_open[flipped] ^= True


def _with_flips(tree: Tree, best: Ints, best_starts: Ints, flipped: Ints, is_open: Bools) -> Ints:
    """Return the best clusters, but for those under a flipped node. Both lists of nodes go from left to right."""
    parts = []
    n_passed = 0
    first_free_leaf = 0
    for node in flipped.tolist():
        start = tree.leaf_starts[node]
        if start >= first_free_leaf:
            first_free_leaf = start + tree.sizes[node]
            parts.append(best[n_passed : best_starts.searchsorted(start)])
            parts.append(clusters_reached(node, is_open, tree.child_offsets, tree.child_indices))
            n_passed = int(best_starts.searchsorted(first_free_leaf))
    return np.concatenate([*parts, best[n_passed:]])


def _cheapest_flips(tree: Tree, advantages: Floats, m: int) -> Ints:
    """Return the m nodes that cost least to reach and flip. The m next best prunings need no other flips."""
    inner = advantages[tree.n_leaves :]
    if len(inner) == 0:
        return np.empty(0, np.int64)
    # Open the node and all its ancestors, and then close it if that is the flip.
    costs = np.maximum(-inner, 0)
    add_from_above(costs[:, None], tree.parents[tree.n_leaves :] - tree.n_leaves)
    costs += np.maximum(inner, 0)
    rank = min(m, len(costs)) - 1
    highest = np.partition(costs, rank)[rank]
    chosen = np.flatnonzero((costs <= highest) & (costs < np.inf))
    # At a tie an ancestor goes first, since a flip below it may need it.
    return tree.n_leaves + chosen[np.lexsort((-chosen, costs[chosen]))[:m]]


def _with_item(heap: _Heap, item: tuple[float, int]) -> _Heap:
    """Return a heap with one more item. The two sides take turns to grow, which keeps it balanced."""
    if heap is None:
        return item, None, None
    least, left, right = heap
    return min(least, item), _with_item(right, max(least, item)), left
