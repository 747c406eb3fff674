"""The losses of *runs*: sets of leaves that are consecutive in a tree's order, whether or not they are subtrees.

A *boundary* is a place in that order, from 0 to n, and a *block* is the leaves between two boundaries that follow each
other. Each new block is added to all the runs that are under way. Nothing is ever subtracted, so a run's loss has all
its digits, whatever lies outside it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from .._partitions.added import weighted_sum
from .._partitions.runs import losses_of_rows
from .._sums.fitted import Fitted
from .._support.arrays import Floats, Ints, as_indices
from .._support.errors import TreePruneError
from .._support.progress import with_progress
from .._trees.tree import Tree, origin_of
from .bound_loss import BoundLoss
from .sums import largest_summable

# Under a `SumLoss`: the number of runs, times the sums of each.
_MOST_SUMS = 10**11
# The most leaves under a sum over pairs, under a function, and under any other loss, which scores a tree for each run.
_MOST_BY_PAIRS = 5_000
_MOST_BY_FUNCTION = 2_000
_MOST_BY_LABELS = 500

# Adds the block before the boundary `end` to the runs from `first` on, and scores those that start before `stop`.
Scorer: TypeAlias = Callable[[int, int, int], Floats]


def find_breaks(tree: Tree) -> Ints:
    """Return the boundaries between parts that nothing connects."""
    if tree.heights is None or tree.heights[tree.root] < np.inf or origin_of(tree) == "sequence":
        return np.empty(0, np.int64)
    if origin_of(tree) == "sequences":
        # Inside a sequence, a height of +inf only means that the loss has ruled a merge out.
        parts = tree.children(tree.root)
    else:
        parts = np.flatnonzero(tree.heights[tree.parents[:-1]] == np.inf)
    return np.unique(tree.leaf_starts[parts])[1:]


def run_losses(
    loss: BoundLoss, boundaries: Any, earliest: Any, min_size: int | None, max_size: int | None
) -> Iterator[Floats]:
    """Check all at once, and then return the iterator of `Problem.run_losses`."""
    tree = loss.tree
    places = as_indices(boundaries, "boundaries", 0, tree.n_leaves)
    if (np.diff(places) <= 0).any():
        raise TreePruneError("boundaries must rise, and none may repeat.")
    ends = np.arange(len(places))
    shown = np.zeros_like(ends) if earliest is None else as_indices(earliest, "earliest", 0, len(places))
    if len(shown) != len(places) or (shown > ends).any() or (np.diff(shown) < 0).any():
        raise TreePruneError("earliest needs an index for each boundary, which never falls, nor passes its own.")

    # The runs that are allowed start at the boundaries from `firsts` up to `stops`.
    part_starts = np.append(0, find_breaks(tree))
    own_part = part_starts[np.maximum(np.searchsorted(part_starts, places) - 1, 0)]
    firsts = np.maximum(shown, np.searchsorted(places, np.maximum(own_part, places - (max_size or tree.n_leaves))))
    stops = np.maximum(firsts, np.searchsorted(places, places - (min_size or 1), side="right"))
    factors = [factor for factor, _ in loss.terms]
    scorers = [_scorer(term, places, int((ends - firsts).sum()), min_size) for _, term in loss.terms]

    def each_boundary() -> Iterator[Floats]:
        spans = zip(ends.tolist(), shown.tolist(), firsts.tolist(), stops.tolist())
        for end, first_shown, first, stop in with_progress(spans, len(places), "runs"):
            losses = np.full(end - first_shown, np.inf)
            if first < end:
                by_term = (score(first, stop, end) for score in scorers)
                losses[first - first_shown : stop - first_shown] = weighted_sum(factors, by_term)
            yield losses

    return each_boundary()


def _scorer(loss: BoundLoss, places: Ints, n_runs: int, min_size: int | None) -> Scorer:
    can = loss.plugin.can
    if not loss.can_score or not (loss.reads_rows or can.cluster_losses is not None):
        raise TreePruneError(
            f"{loss.plugin.title} needs the tree, and cannot score runs that are not subtrees. Pass data, and a loss "
            "that reads it."
        )
    if loss.fitted is not None:
        if n_runs * loss.fitted.width > _MOST_SUMS:
            raise TreePruneError(
                f"The loss has {loss.fitted.width:,} sums for each of {n_runs:,} runs, and the limit is {_MOST_SUMS:,} "
                "in all. Use fewer columns or boundaries."
            )
        return _by_sums(loss.fitted, loss.tree, places)

    most = _MOST_BY_FUNCTION if can.form == "function" else _MOST_BY_LABELS
    if can.pair_losses is not None:
        most = _MOST_BY_PAIRS
    if loss.tree.n_leaves > most:
        raise TreePruneError(
            f"{loss.plugin.title} is no SumLoss, so it can score the runs of at most {most:,} rows; got "
            f"{loss.tree.n_leaves:,}. Use a SumLoss, such as 'inertia'."
        )
    order = loss.tree.leaf_order
    if can.pair_losses is not None:
        return _by_pairs(loss, places)
    return lambda first, stop, end: loss.of_sets(min_size, [order[start : places[end]] for start in places[first:stop]])


def _by_sums(fitted: Fitted, tree: Tree, places: Ints) -> Scorer:
    n_blocks = len(places) - 1
    rows = tree.leaf_order[places.min(initial=tree.n_leaves) : places.max(initial=0)]
    blocks = np.repeat(np.arange(n_blocks), np.diff(places))
    # Row i starts as the sums of block i, and then grows into those of the run from boundary i.
    sums = fitted.sums(rows, blocks, max(n_blocks, 0))
    # A model's loss is measured from what its rows would cost alone.
    alone = np.zeros(len(sums))
    if fitted.is_model:
        of_rows = losses_of_rows(fitted)[rows]
        alone[:] = np.bincount(blocks, np.where(of_rows == np.inf, 0, of_rows), len(sums))
    largest = largest_summable(tree.n_nodes)

    def score(first: int, stop: int, end: int) -> Floats:
        if first < end - 1:
            fitted.add(sums[first : end - 1], sums[end - 1 : end])
            alone[first : end - 1] += alone[end - 1]
        sizes = places[end] - places[first:stop]
        losses = fitted.losses_in_blocks(sums[first:stop], sizes) - alone[first:stop]
        is_bad = ~(np.abs(losses) < largest) & (losses != np.inf)
        if is_bad.any():
            raise fitted.bad_score_error(losses[is_bad][0], sizes[is_bad][0])
        return losses

    return score


def _by_pairs(loss: BoundLoss, places: Ints) -> Scorer:
    order = loss.tree.leaf_order
    losses = np.zeros(len(places))

    def score(first: int, stop: int, end: int) -> Floats:
        start, block_start = places[first], places[end - 1]
        to_each = loss.pair_losses(order[block_start : places[end]], order[start : places[end]]).sum(axis=0)
        # A pair inside the new block counts from both its ends.
        to_each[block_start - start :] /= 2
        from_each_on = np.cumsum(to_each[::-1])[::-1]
        losses[first:end] += from_each_on[places[first:end] - start]
        return losses[first:stop]

    return score
