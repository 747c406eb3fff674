"""From the level at which each node collapses to the sequence of prunings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .._trees.tree import Tree
from .sorting import sort_positive
from .sums import add, precision_ran_out, total_of

# Links whose alphas agree this closely collapse together.
TIE = 1e-12


@dataclass(frozen=True)
class Steps:
    """Nested prunings, smallest first. A node is open from step `opens_at` on; past the last, it never is."""

    ks: Ints
    losses: Floats
    levels: Floats
    opens_at: Ints


def clusters_where(is_open: Bools, parents: Ints) -> Ints:
    """The closed nodes whose parent is open."""
    reached = is_open[parents]
    reached[-1] = True
    return np.flatnonzero(reached & ~is_open)


def find_steps(tree: Tree, losses: Floats, gains: Floats, levels: Floats, by_alpha: bool) -> Steps:
    """By alpha, ties are one step and levels up to 0 never open. By height, each node is a step."""
    inner_levels = levels[tree.n_leaves :]
    ever_open = levels > (0 if by_alpha else -np.inf)
    moving = np.flatnonzero(ever_open[tree.n_leaves :] & (inner_levels < np.inf))
    ends_step = np.ones(len(moving), dtype=bool)
    if by_alpha:
        ranks, rising = sort_positive(inner_levels[moving])
        ends_step[:-1] = rising[1:] > rising[:-1] * (1 + TIE)
    else:
        ranks = np.argsort(inner_levels[moving], kind="stable")
        rising = inner_levels[moving[ranks]]
    order = ranks if len(moving) == len(inner_levels) else moving.take(ranks)

    last = clusters_where(ever_open, tree.parents)
    n_steps = np.count_nonzero(ends_step) + 1
    opens_at = np.where(ever_open, 0, n_steps)
    ks, totals = np.full(n_steps, len(last)), np.full(n_steps, total_of(losses[last]))
    inner = slice(tree.n_leaves, None)
    # One byte a node stays in the cache, and is enough unless some node has very many children.
    added = np.diff(tree.child_offsets[inner]) - 1
    added = added.astype(np.int8) if added.max(initial=0) < 128 else added
    _collapse(
        order, ends_step, added.take(order).astype(np.int64), gains.take(order, axis=0), ks, totals, opens_at[inner]
    )
    _settle_first_loss(totals, losses[clusters_where(levels == np.inf, tree.parents)])
    floor = min(0.0, rising[0]) if len(rising) else 0.0
    return Steps(ks, totals, np.append(rising[ends_step][::-1], floor), opens_at)


@kernel
def _collapse(
    order: Ints, ends_step: Bools, added: Ints, gains: Floats, ks: Ints, totals: Floats, opens_at: Ints
) -> None:
    """Start from the last step, whose loss is mostly the smallest, and collapse the nodes in order."""
    step = len(ks) - 1
    k, high, low = ks[step], totals[step], 0.0
    for place in range(len(order)):
        k -= added[place]
        high, low = add(high, low + gains[place, 1], gains[place, 0])
        opens_at[order[place]] = step
        # Written at every node, and kept at the end of a step: no branch to mispredict.
        ks[step - 1], totals[step - 1] = k, high + low
        step -= ends_step[place]


def _settle_first_loss(totals: Floats, first_losses: Floats) -> None:
    """The gains must add up to the first pruning's own loss; if not, precision ran out on the way."""
    direct = total_of(first_losses)
    drift = abs(totals[0] - direct) * 1e9
    if drift > max(abs(direct), abs(totals[-1])) and drift > np.median(np.abs(totals)):
        raise precision_ran_out()
    totals[0] = direct
