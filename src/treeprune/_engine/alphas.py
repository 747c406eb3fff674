"""The alpha at which each node collapses, in O(n log n), and the sequence of prunings that follows.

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

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Bools, Floats, Ints
from .._support.errors import TreePruneError, show
from .._support.kernel import kernel
from .._trees.tree import Tree, child_counts
from .heap import CHILD, EMPTY, meld, pop, put_on_top
from .sums import HIGH, LOW, add, precision_ran_out, split_gains, total_of

# Links whose alphas agree this closely collapse together.
TIE = 1e-12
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
        return (child_counts(tree) - 1).astype(np.float64)

    # The children's penalties less the parent's. The two columns are a high and a low part.
    weights = -split_gains(tree, penalty).sum(axis=1)
    is_rounding = np.abs(weights) <= TIE * np.abs(penalty[inner])
    weights[is_rounding] = 0
    # Such nodes open at every alpha, so a negative weight would do no harm.
    weights[must_open[inner]] = 0
    is_negative = weights < 0
    if is_negative.any():
        node = tree.n_leaves + int(is_negative.argmax())
        raise NoPath(
            f"For a path, children's penalties must sum to at least their parent's, but node {show(tree.keys[node])} "
            f"has {penalty[node]:g} and its children {penalty[tree.children(node)].sum():g}. "
            'With such a penalty, ask prune for one finite alpha, or pass strategy="budget" and a budget.'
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


# From the level at which each node collapses to the sequence of prunings.

# A strategy gives this for a level that is infinite, but at which the node does collapse.
LAST_LEVEL = np.finfo(np.float64).max
# Two ways to add up one loss must agree to this share of it.
_NINE_DIGITS = 1e-9


@dataclass(frozen=True)
class Steps:
    """Nested prunings, the smallest first, with the size, the loss and the least level of each.

    A node is open from the step `opens_at[node]` on. If that is past the last step, it never is.
    """

    ks: Ints
    losses: Floats
    levels: Floats
    opens_at: Ints


def clusters_where(is_open: Bools, parents: Ints) -> Ints:
    """Return the closed nodes whose parent is open."""
    is_reached = is_open[parents]
    is_reached[-1] = True
    return (is_reached & ~is_open).nonzero()[0]


def find_steps(tree: Tree, losses: Floats, gains: Floats, levels: Floats, by_alpha: bool) -> Steps:
    """Start from the largest pruning, and collapse the nodes in the order of their levels.

    By alpha, ties are one step, and a level of 0 or less never opens. By height, each node is a step.
    """
    inner = slice(tree.n_leaves, None)
    ever_opens = levels > (0 if by_alpha else -np.inf)
    order, rising_levels, ends_step = _order_of_collapse(levels[inner], ever_opens[inner], by_alpha)

    largest_pruning = clusters_where(ever_opens, tree.parents)
    n_steps = np.count_nonzero(ends_step) + 1
    ks = np.full(n_steps, len(largest_pruning))
    totals = np.full(n_steps, total_of(losses[largest_pruning]))
    opens_at = np.where(ever_opens, 0, n_steps)
    _collapse(order, ends_step, _clusters_added(tree, order), gains.take(order, axis=0), ks, totals, opens_at[inner])

    smallest_pruning = clusters_where(levels == np.inf, tree.parents)
    totals[0] = _checked_first_loss(totals, losses[smallest_pruning])

    lowest_level = min(0.0, rising_levels[0]) if len(rising_levels) else 0.0
    step_levels = np.concatenate([rising_levels[ends_step][::-1], [lowest_level]])
    step_levels[step_levels == LAST_LEVEL] = np.inf
    return Steps(ks, totals, step_levels, opens_at)


def find_steps_with_infinity(tree: Tree, losses: Floats, levels: Floats, by_alpha: bool) -> Steps:
    """As `find_steps`, for losses that may be +inf. Those cannot be subtracted, so they are counted apart."""
    is_infinite = losses == np.inf
    finite_part = np.where(is_infinite, 0.0, losses)
    steps = find_steps(tree, finite_part, split_gains(tree, finite_part), levels, by_alpha)
    indicator = is_infinite.astype(np.float64)
    n_infinite = find_steps(tree, indicator, split_gains(tree, indicator), levels, by_alpha).losses
    steps.losses[n_infinite > 0] = np.inf
    return steps


def _order_of_collapse(levels: Floats, ever_opens: Bools, by_alpha: bool) -> tuple[Ints, Floats, Bools]:
    """Sort the inner nodes that both open and close. Return them, their levels, and which is the last of its step."""
    changing = (ever_opens & (levels < np.inf)).nonzero()[0]
    ends_step = np.ones(len(changing), dtype=bool)
    if by_alpha:
        ranks, rising_levels = sort_positive(levels[changing])
        ends_step[:-1] = rising_levels[1:] > rising_levels[:-1] * (1 + TIE)
    else:
        ranks = np.argsort(levels[changing], kind="stable")
        rising_levels = levels[changing[ranks]]
    if len(changing) == len(levels):
        return ranks, rising_levels, ends_step
    return changing.take(ranks), rising_levels, ends_step


def _clusters_added(tree: Tree, inner_nodes: Ints) -> Ints:
    """Return how many clusters opening each of these inner nodes adds."""
    added = child_counts(tree) - 1
    if len(added) > FEW and added.max() <= np.iinfo(np.int8).max:
        # They are read in a random order, and one byte a node stays in the cache.
        added = added.astype(np.int8)
    return added.take(inner_nodes).astype(np.int64, copy=False)


@kernel
def _collapse(
    order: Ints, ends_step: Bools, added: Ints, gains: Floats, ks: Ints, totals: Floats, opens_at: Ints
) -> None:
    """Fill `ks`, `totals` and `opens_at`, from the last step back: its loss is mostly the least, so little cancels."""
    step = len(ks) - 1
    k = ks[step]
    loss_high = totals[step]
    loss_low = 0.0
    for place in range(len(order)):
        k -= added[place]
        loss_high, loss_low = add(loss_high, loss_low + gains[place, LOW], gains[place, HIGH])
        opens_at[order[place]] = step
        # Written at every node, and kept at the end of a step: no branch to mispredict.
        ks[step - 1] = k
        totals[step - 1] = loss_high + loss_low
        step -= ends_step[place]


def _checked_first_loss(totals: Floats, first_losses: Floats) -> float:
    """Return the first pruning's loss. The gains must have added up to it, or else precision ran out on the way."""
    direct = total_of(first_losses)
    drift = abs(totals[0] - direct)
    scale = max(abs(direct), abs(totals[-1]))
    if drift > _NINE_DIGITS * scale and drift > _NINE_DIGITS * np.median(np.abs(totals)):
        raise precision_ran_out()
    return direct


# Sorting a million alphas, which would else be a third of the path's time.

_DIGIT_BITS = 11
_DIGITS = 3
_INDEX_BITS = 30
# Up to this many, NumPy's own sort is as quick.
FEW = 50_000


def sort_positive(values: Floats) -> tuple[Ints, Floats]:
    """Return the stable order of positive, finite values, and the values in that order."""
    if not FEW < len(values) < 2**_INDEX_BITS:
        order = values.argsort(kind="stable")
        return order, values.take(order)
    order = _order_by_leading_bits(values)
    values = values.take(order)
    # The stable sort takes linear time on what is nearly in order.
    rest = np.argsort(values, kind="stable")
    return order.take(rest), values.take(rest)


def _order_by_leading_bits(values: Floats) -> Ints:
    """Put the values nearly in order, by a radix sort. Positive floats are in the order of their bits."""
    bits = values.view(np.int64)
    # Pack each value's leading bits and its index into one integer.
    packed = bits - bits.min()
    n_surplus_bits = int(packed.max()).bit_length() - _DIGIT_BITS * _DIGITS
    packed >>= max(0, n_surplus_bits)
    packed <<= _INDEX_BITS
    spare = np.arange(len(values), dtype=np.int64)
    packed |= spare

    for digit in range(_DIGITS):
        _sort_by_digit(packed, spare, _INDEX_BITS + digit * _DIGIT_BITS)
        packed, spare = spare, packed
    return np.bitwise_and(packed, 2**_INDEX_BITS - 1, out=packed)


@kernel
def _sort_by_digit(source: Ints, target: Ints, shift: int) -> None:
    """Copy `source` to `target` in the stable order of one digit: a counting sort."""
    mask = 2**_DIGIT_BITS - 1
    starts = np.zeros(mask + 2, np.int64)
    for item in source:
        digit = (item >> shift) & mask
        starts[digit + 1] += 1
    for digit in range(mask):
        starts[digit + 1] += starts[digit]
    for item in source:
        digit = (item >> shift) & mask
        target[starts[digit]] = item
        starts[digit] += 1
