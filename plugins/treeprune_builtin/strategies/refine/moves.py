"""Moving rows between clusters for as long as that lowers the loss.

A *pass* finds each row's best move, as if it alone moved. All moves that gain are then made at once. Together they may
gain less, or even lose, so that batch is halved until the exact total falls. The total therefore falls with every step.
"""

import math
from typing import NamedTuple

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints

# Most rows lie deep inside their clusters. So after each pass over all rows, some passes go over the likeliest alone.
_LIKELY_SHARE = 0.1
_LEAST_LIKELY_ROWS = 1000
_MOST_SHORT_PASSES = 15
# Pieces are small, so more of their rows lie near a border.
_LEAST_LIKELY_ROWS_OF_PIECES = 10_000
# A border can creep on for hundreds of passes. While regrowing, that stops once fewer than this share of the rows move.
_SETTLED_SHARE = 0.001
_MOST_PASSES = 10
_MOST_PASSES_AT_THE_END = 50
# A total counts as lower if it falls by this share of the losses' sizes.
_ROUNDING = 1e-12


class Limits(NamedTuple):
    """On a cluster's number of rows."""

    least: int
    most: int


def move_rows(clusters: tp.Partition, limits: Limits, *, to_the_end: bool = False) -> tp.Partition:
    """Return the clusters once their rows have settled or, with `to_the_end`, once no move is left."""
    if not clusters.can_move:
        return clusters
    n_settled = 0 if to_the_end else _SETTLED_SHARE * len(clusters.labels)
    for _ in range(_MOST_PASSES_AT_THE_END if to_the_end else _MOST_PASSES):
        before = clusters
        rows = _likeliest_rows(clusters, limits)
        for _ in range(_MOST_SHORT_PASSES):
            clusters, n_moved, _ = _one_pass(clusters, rows, limits)
            if n_moved <= n_settled / 2:
                break
        if np.count_nonzero(clusters.labels != before.labels) <= n_settled:
            break
    return clusters


def settle(pieces: tp.Partition, limits: Limits, n_passes: int) -> tp.Partition:
    """Return the pieces after a few passes: first over all rows, and then over those that were likeliest to move."""
    rows = np.flatnonzero(pieces.labels >= 0)
    for _ in range(n_passes):
        pieces, n_moved, gains = _one_pass(pieces, rows, limits)
        if n_moved == 0:
            break
        if len(rows) > _LEAST_LIKELY_ROWS_OF_PIECES:
            rows = rows[_are_likeliest(gains, _LEAST_LIKELY_ROWS_OF_PIECES)]
    return pieces


def is_lower(new: Floats, old: Floats, allowance: float = 0) -> bool:
    """Tell whether the new losses add up to less than the old ones and the allowance, beyond rounding."""
    if not np.isfinite(new).all():
        return False
    # A cluster that has stayed as it was adds no rounding, however large its loss is.
    changed = old[~np.isin(old, new)]
    return math.fsum([*old, allowance, *-new]) > _ROUNDING * np.abs(changed).sum()


def _likeliest_rows(clusters: tp.Partition, limits: Limits) -> Ints:
    """Return the likeliest of all rows to move, by a quick estimate of their gains."""
    rows = np.flatnonzero(clusters.labels >= 0)
    if len(rows) <= _LEAST_LIKELY_ROWS:
        return rows
    _, gains = clusters.best_moves(rows, closed=np.flatnonzero(clusters.sizes >= limits.most), exact=False)
    return rows[_are_likeliest(gains, _LEAST_LIKELY_ROWS)]


def _are_likeliest(gains: Floats, least_others: int) -> Bools:
    """Tell which rows gain by a move, or are among those others that come nearest to it."""
    n_likely = int(np.count_nonzero(gains > 0)) + max(least_others, int(_LIKELY_SHARE * len(gains)))
    bound = np.sort(gains)[-min(n_likely, len(gains))]
    return (gains >= bound) & (gains > -np.inf)


def _one_pass(clusters: tp.Partition, rows: Ints, limits: Limits) -> tuple[tp.Partition, int, Floats]:
    """Move those of these rows that gain by it. Return the new clusters, how many have moved, and each row's gain."""
    targets, gains = clusters.best_moves(rows, closed=np.flatnonzero(clusters.sizes >= limits.most))
    gaining = np.flatnonzero(gains > 0)
    best_first = gaining[np.argsort(-gains[gaining], kind="stable")]
    rows = rows[best_first]
    targets = targets[best_first]

    # Each cluster gives and takes no more than it could if it did only that, so any part of the batch keeps the limits.
    sources = clusters.labels[rows]
    can_leave = _turns(sources) < clusters.sizes[sources] - limits.least
    rows = rows[can_leave]
    targets = targets[can_leave]
    can_enter = _turns(targets) < limits.most - clusters.sizes[targets]
    rows = rows[can_enter]
    targets = targets[can_enter]

    n_moves = len(rows)
    while n_moves > 0:
        moved = clusters.moved(rows[:n_moves], targets[:n_moves])
        if is_lower(moved.losses, clusters.losses):
            return moved, n_moves, gains
        n_moves //= 2
    return clusters, 0, gains


def _turns(labels: Ints) -> Ints:
    """Return, for each entry, how many with the same label come before it."""
    order = np.argsort(labels, kind="stable")
    in_order = labels[order]
    turns = np.empty(len(labels), np.int64)
    turns[order] = np.arange(len(labels)) - np.searchsorted(in_order, in_order)
    return turns
