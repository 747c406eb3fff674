"""The alpha at which each node collapses, in O(n log n).

A pruning costs its loss plus alpha for each cluster. To *open* a node is to replace it, as a cluster, by its
children. That lowers the loss by the node's *gain*, and adds the node's *weight* to the number of clusters (or to
the penalty, if there is one). Taken alone, opening pays while alpha is below gain / weight.

But a node can open only after its parent has. So a parent that gains little may be worth opening for the sake of a
child that gains much, and the two then open and collapse at the same alpha. Nodes that are tied in this way form a
*block*. A block is named by its top node, and its *ratio* is its summed gain over its summed weight.

The blocks are found from the leaves up. Each node starts a block of its own, and absorbs the best block below it
for as long as that one's ratio is at least its own. This is isotonic regression on the tree. A max-heap for each
subtree holds the blocks that nothing has absorbed yet. At the end, a node's alpha is the least ratio on its way to
the root, which is that of the block it ended in.
"""

from __future__ import annotations

import numpy as np

from .._support.arrays import Bools, Floats, Ints
from .._support.errors import TreePruneError, show
from .._support.kernel import kernel
from .._trees.tree import Tree
from .heap import CHILD, EMPTY, meld, pop, put_on_top
from .steps import TIE
from .sums import HIGH, LOW, add, precision_ran_out, split_gains

# A gain below this share of the node's loss is a few last digits of that loss, and counts as 0.
_ROUNDING = 2.0**-49
# A sum is kept as a high and a low float. The low one errs by 1e-16 of itself, and nine good digits need a sum that
# is 1e9 times its error. So the sum must be at least 1e-7 of the low part.
_LOW_PART_TO_NINE_DIGITS = 1e-7
_NODES_PER_PREFETCH = 256


class NoPath(TreePruneError):
    """Under this penalty, the best prunings are not nested."""


def split_weights(tree: Tree, must_open: Bools, penalty: Floats | None = None) -> Floats:
    """Return what opening each inner node adds to the number of clusters, or to the penalty."""
    inner = slice(tree.n_leaves, None)
    if penalty is None:
        child_counts = np.diff(tree.child_offsets[inner])
        return child_counts - 1.0

    # The children's penalties less the parent's. The two columns are a high and a low part.
    weights = -split_gains(tree, penalty).sum(axis=1)
    is_rounding = np.abs(weights) <= TIE * np.abs(penalty[inner])
    weights[is_rounding] = 0
    # These open at every alpha, so a negative weight would do no harm.
    weights[must_open[inner]] = 0
    is_negative = weights < 0
    if is_negative.any():
        node = tree.n_leaves + int(is_negative.argmax())
        raise NoPath(
            f"For a path, children's penalties must sum to at least their parent's, but node {show(tree.keys[node])} "
            f"has {penalty[node]:g} and its children {penalty[tree.children(node)].sum():g}. "
            "With such a penalty, ask prune for one finite alpha."
        )
    return weights


def collapse_alphas(tree: Tree, losses: Floats, gains: Floats, weights: Floats, must_open: Bools) -> Floats:
    """Return one alpha for each node: the node is open while alpha is below it. It may be negative or infinite.

    `gains` comes from `split_gains`, and `weights`, which is overwritten, from `split_weights`. Both have one row
    for each inner node, and a row of `gains` is a high and a low float that add up to the gain.
    The nodes in `must_open` never collapse.
    """
    alphas = np.full(tree.n_nodes, -np.inf)
    inner = slice(tree.n_leaves, None)
    heap_links = np.full((len(weights), 2), EMPTY)
    worst_shortfall, _ = _find_block_ratios(
        alphas[inner],
        heap_links,
        tree.child_offsets[inner],
        tree.child_indices,
        losses[inner],
        gains.copy(),
        weights,
        must_open[inner],
    )
    # Lost digits do no harm while they stand for less than every loss in the tree that is not 0.
    if worst_shortfall > 0 and worst_shortfall > np.abs(losses[losses != 0]).min():
        raise precision_ran_out()
    cap_by_parent(alphas, tree.parents, tree.n_leaves)
    return alphas


@kernel
def _find_block_ratios(
    ratios: Floats,
    heap_links: Ints,
    offsets: Ints,
    children: Ints,
    losses: Floats,
    gains: Floats,
    weights: Floats,
    must_open: Bools,
) -> tuple[float, int]:
    """Fill `ratios` with that of each inner node's block, as it stands when the node has absorbed what it can.

    Inner nodes are counted from 0 here, children before parents; only `children` holds the tree's own indices.
    Once a node that may collapse is passed, its rows of `gains` and `weights` hold its block's sums, and it is the
    top of its subtree's heap. A heap is named by its top, so a child's number also names that child's heap.

    Return the worst *shortfall*, which is above 0 if a block's sum has kept fewer than nine digits. The second
    result only keeps `_prefetch` alive.
    """
    n_inner = len(ratios)
    n_nodes = len(children) + 1  # all but the root are children
    n_leaves = n_nodes - n_inner
    worst_shortfall = 0.0
    prefetched = 0
    for block in range(n_inner):
        if block % _NODES_PER_PREFETCH == 0:
            stop = min(block + _NODES_PER_PREFETCH, n_inner)
            prefetched += _prefetch(ratios, heap_links, children[offsets[block] : offsets[stop]], n_leaves)
        if must_open[block]:
            # All its ancestors must open too, so none of them will ask for its heap.
            ratios[block] = np.inf
            continue

        # Gather the blocks below into one heap.
        heap = EMPTY
        for slot in range(offsets[block], offsets[block + 1]):
            if children[slot] >= n_leaves:
                heap = meld(ratios, heap_links, heap, children[slot] - n_leaves)

        # Start with the node alone. Its gain is the exact sum of two floats.
        gain_high = gains[block, HIGH]
        gain_low = gains[block, LOW]
        weight = weights[block]
        noise = _ROUNDING * abs(losses[block])
        ratio = _ratio(gain_high + gain_low, weight, noise)
        largest_low = abs(gain_low)

        # Absorb the heap's top block while that does not lower the ratio.
        while heap != EMPTY and ratios[heap] >= ratio:
            gain_high, gain_low = add(gain_high, gain_low + gains[heap, LOW], gains[heap, HIGH])
            weight += weights[heap]
            heap = pop(ratios, heap_links, heap)
            ratio = _ratio(gain_high + gain_low, weight, noise)
            largest_low = max(largest_low, abs(gain_low))

        # Every block that is left has a lower ratio, so this one goes on top.
        ratios[block] = ratio
        put_on_top(heap_links, heap, block)
        gains[block, HIGH] = gain_high
        gains[block, LOW] = gain_low
        weights[block] = weight

        # A gain is no more precise than the loss that it was taken from, so digits are counted beside both.
        needed = largest_low * _LOW_PART_TO_NINE_DIGITS
        shortfall = needed - abs(losses[block]) - abs(gain_high + gain_low)
        worst_shortfall = max(worst_shortfall, shortfall)
    return worst_shortfall, prefetched


@kernel
def _ratio(gain: float, weight: float, noise: float) -> float:
    """Return gain / weight, where a gain within `noise` of 0 counts as none."""
    if weight == 0:
        # Opening is free, as with one child: it pays at every alpha, or at none.
        return np.inf if gain > noise else -np.inf
    if abs(gain) > noise:
        return gain / weight
    return 0.0


@kernel
def _prefetch(ratios: Floats, heap_links: Ints, children: Ints, n_leaves: int) -> int:
    """Bring the tops of these nodes' heaps into the cache. In a loop of their own, the cache misses overlap.

    The result means nothing, but must reach Python, or the compiler drops the reads.
    """
    checksum = 0
    for child in children:
        # A leaf has no heap. To read row 0 for it is faster than to ask.
        block = max(child - n_leaves, 0)
        checksum += heap_links[block, CHILD] + (ratios[block] > 0)
    return checksum


@kernel
def cap_by_parent(levels: Floats, parents: Ints, n_leaves: int) -> None:
    """Lower each inner node's alpha or height to its parent's, so that no node stays open under a closed one."""
    root = len(levels) - 1
    for node in range(root - 1, n_leaves - 1, -1):
        levels[node] = min(levels[node], levels[parents[node]])
