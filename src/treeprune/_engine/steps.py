"""From the level at which each node collapses to the sequence of prunings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .._trees.tree import Tree
from .sums import HIGH, LOW, add, precision_ran_out, split_gains, total_of

# Links whose alphas agree this closely collapse together.
TIE = 1e-12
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
    return np.flatnonzero(is_reached & ~is_open)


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
    step_levels = np.append(rising_levels[ends_step][::-1], lowest_level)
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
    changing = np.flatnonzero(ever_opens & (levels < np.inf))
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
    added = np.diff(tree.child_offsets[tree.n_leaves :]) - 1
    if added.max(initial=0) <= np.iinfo(np.int8).max:
        # They are read in a random order, and one byte a node stays in the cache.
        added = added.astype(np.int8)
    return added.take(inner_nodes).astype(np.int64)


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
    if FEW < len(values) < 2**_INDEX_BITS:
        order = _order_by_leading_bits(values)
        values = values.take(order)
    else:
        order = np.arange(len(values))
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
