"""The greedy merger's merges for a sequence under a `SumLoss`, without a call of the loss for each.

Every cluster is a *run* of rows. Most runs that ever meet are short, so all short runs are scored beforehand, in large
blocks. A compiled loop then merges by that table, and returns to Python only for the loss of a longer run.

The *border* b parts the rows b and b + 1, and stands for merging the two runs that end and start there. A tournament
over the borders holds the best: each of its inner places has the better of the two below it, by the merger's own rule.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._sums.fitted import Fitted
from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .._support.progress import with_progress
from .added import AddedSums
from .merging import Merges, checked_unions

# The table reaches so far, unless that would score more than so many statistics for each row.
_LONGEST_TABULATED = 48
_MOST_CELLS_PER_ROW = 1200
_LONGEST_SUMMED_AGAIN = 128
_MERGES_PER_TICK = 4096
_CLOSED = -1

# The columns of `links`. At a run's first row: its last row, and its node. At its last row: its first.
# At a border: the union's size, and its younger and older node.
_LAST, _NODE, _FIRST, _SIZE, _YOUNGER, _OLDER, _N_LINKS = range(7)
# The columns of `figures`. At a run's first row: its loss. At a border: the union's loss, and the rise in the loss.
_LOSS, _UNION, _CHANGE, _N_FIGURES = range(4)


def merge_runs(fitted: Fitted | AddedSums, losses: Floats, is_joined: Bools, progress: bool | None) -> Merges:
    """Merge two or more rows, which alone have these losses, across each border that `is_joined`."""
    n_rows = len(losses)
    rows = np.arange(n_rows, dtype=np.int64)
    table = _losses_of_short_runs(fitted)
    links = np.column_stack([rows, rows, rows, np.full(n_rows, 2), rows + 1, rows])
    figures = np.zeros((n_rows, _N_FIGURES))
    figures[:, _LOSS] = losses
    figures[:-1, _UNION] = table[:-1, 0]
    figures[:-1, _CHANGE] = table[:-1, 0] - losses[1:] - losses[:-1]
    tournament = np.append(np.full(n_rows - 1, _CLOSED), np.where(is_joined, rows[:-1], _CLOSED))
    _hold_tournament(tournament, links, figures)

    # Each merge's border; and the borders, of the last merge's two, whose unions are not in the table.
    done = np.empty(np.count_nonzero(is_joined), np.int64)
    asked = np.empty(2, np.int64)
    long_runs = _LongRuns(fitted, links, done)
    n_done = n_asked = 0
    goals = range(_MERGES_PER_TICK, len(done) + _MERGES_PER_TICK, _MERGES_PER_TICK)
    for goal in with_progress(goals, len(goals), "merging", progress):
        while n_done < min(goal, len(done)):
            n_done, n_asked = _merge(tournament, links, figures, table, done, n_done, asked, n_asked)
            if n_asked:
                borders = asked[:n_asked]
                sums = np.concatenate([long_runs.union_at(border) for border in borders.tolist()])
                figures[borders, _UNION] = checked_unions(fitted.losses(sums, links[borders, _SIZE]))
                long_runs.forget_parts_of(n_done - 1)
    return Merges(links[done][:, [_OLDER, _YOUNGER]], figures[done, _UNION], figures[done, _CHANGE])


def losses_of_rows(fitted: Fitted | AddedSums) -> Floats:
    """Return the loss of each row alone, without keeping sums for all."""
    fitted.require_few_sums(fitted.rows.count)
    blocks = np.array_split(np.arange(fitted.rows.count), 1 + fitted.rows.count // fitted.block_rows)
    return np.concatenate([fitted.losses(fitted.sums_of_each(rows), np.ones(len(rows), np.int64)) for rows in blocks])


def _losses_of_short_runs(fitted: Fitted | AddedSums) -> Floats:
    """Return the loss of the run from each row, with a column for each length from 2. It is 0 beyond the last row."""
    n_rows = fitted.rows.count
    longest = int(np.clip(_MOST_CELLS_PER_ROW // max(fitted.width, 1), 2, _LONGEST_TABULATED))
    table = np.zeros((n_rows, longest - 1))
    step = fitted.block_rows
    for start in range(0, n_rows, step):
        alone = fitted.sums_of_each(np.arange(start, min(start + step + longest - 1, n_rows)))
        sums = alone[:step].copy()
        for length in range(2, min(longest, n_rows - start) + 1):
            last_rows = alone[length - 1 :][: len(sums)]
            sums = sums[: len(last_rows)]
            fitted.add(sums, last_rows)
            losses = fitted.losses(sums.copy(), np.full(len(sums), length))
            table[start : start + len(sums), length - 2] = checked_unions(losses)
    return table


class _LongRuns:
    """The sums of the unions that are not in the table. Only those of very long runs are kept, so they are few."""

    def __init__(self, fitted: Fitted | AddedSums, links: Ints, done: Ints) -> None:
        self._fitted = fitted
        # Single numbers are read much faster through these than from NumPy.
        self._links: Any = links.data
        self._done = done.data
        # By border. Once the border has closed, they are the sums of the run that this made.
        self._kept: dict[int, Floats] = {}

    def union_at(self, border: int) -> Floats:
        first = self._links[border, _FIRST]
        stop = self._links[border + 1, _LAST] + 1
        if stop - first <= _LONGEST_SUMMED_AGAIN:
            return self._fitted.sums_of_run(first, stop)
        self._kept[border] = self._sums(first, border + 1).copy()
        self._fitted.add(self._kept[border], self._sums(border + 1, stop))
        return self._kept[border]

    def _sums(self, first: int, stop: int) -> Floats:
        if stop - first <= _LONGEST_SUMMED_AGAIN:
            return self._fitted.sums_of_run(first, stop)
        return self._kept[self._done[self._links[first, _NODE] - self._fitted.rows.count]]

    def forget_parts_of(self, merge: int) -> None:
        for column in (_YOUNGER, _OLDER):
            earlier_merge = self._links[self._done[merge], column] - self._fitted.rows.count
            if earlier_merge >= 0:
                self._kept.pop(self._done[earlier_merge], None)


@kernel
def _better(one: int, other: int, links: Ints, figures: Floats) -> int:
    """Return the border with the lesser rise in the loss; or else the smaller union; or else the older nodes."""
    if one == _CLOSED or other == _CLOSED:
        return max(one, other)
    if figures[one, _CHANGE] != figures[other, _CHANGE]:
        return one if figures[one, _CHANGE] < figures[other, _CHANGE] else other
    for column in (_SIZE, _YOUNGER, _OLDER):
        if links[one, column] != links[other, column]:
            return one if links[one, column] < links[other, column] else other
    return one


@kernel
def _hold_tournament(tournament: Ints, links: Ints, figures: Floats) -> None:
    for place in range(len(tournament) // 2 - 1, 0, -1):
        tournament[place] = _better(tournament[2 * place], tournament[2 * place + 1], links, figures)


@kernel
def _replay(border: int, tournament: Ints, links: Ints, figures: Floats) -> None:
    """Play again all the matches above a border that has changed."""
    place = (len(tournament) // 2 + border) // 2
    while place > 0:
        tournament[place] = _better(tournament[2 * place], tournament[2 * place + 1], links, figures)
        place //= 2


@kernel
def _enter(border: int, tournament: Ints, links: Ints, figures: Floats) -> None:
    """Let a border compete with its new union's loss."""
    left = links[border, _FIRST]
    right = border + 1
    younger, older = (left, right) if links[left, _NODE] > links[right, _NODE] else (right, left)
    links[border, _YOUNGER] = links[younger, _NODE]
    links[border, _OLDER] = links[older, _NODE]
    figures[border, _CHANGE] = figures[border, _UNION] - figures[younger, _LOSS] - figures[older, _LOSS]
    _replay(border, tournament, links, figures)


@kernel(work=lambda tournament, links, *_: 100 * min(len(links), _MERGES_PER_TICK))
def _merge(
    tournament: Ints,
    links: Ints,
    figures: Floats,
    table: Floats,
    done: Ints,
    n_done: int,
    asked: Ints,
    n_asked: int,
) -> tuple[int, int]:
    """Take the answers, and merge until a run is not in the table. Return the new `n_done` and `n_asked`."""
    n_rows = len(links)
    for answered in range(n_asked):
        _enter(asked[answered], tournament, links, figures)
    n_asked = 0

    most_done = min(n_done + _MERGES_PER_TICK, len(done))
    while n_done < most_done and n_asked == 0:
        border = tournament[1]
        first = links[border, _FIRST]
        last = links[border + 1, _LAST]
        tournament[n_rows - 1 + border] = _CLOSED
        _replay(border, tournament, links, figures)

        # A union that the loss rules out keeps the losses of its parts, as in the general merger.
        if figures[border, _UNION] < math.inf:
            figures[first, _LOSS] = figures[border, _UNION]
        else:
            figures[first, _LOSS] += figures[border + 1, _LOSS]
        links[first, _LAST] = last
        links[last, _FIRST] = first
        links[first, _NODE] = n_rows + n_done
        done[n_done] = border
        n_done += 1

        for side in (first - 1, last):
            if side < 0 or side == n_rows - 1 or tournament[n_rows - 1 + side] == _CLOSED:
                continue
            left = links[side, _FIRST]
            size = links[side + 1, _LAST] - left + 1
            links[side, _SIZE] = size
            if size - 2 < table.shape[1]:
                figures[side, _UNION] = table[left, size - 2]
                _enter(side, tournament, links, figures)
            else:
                asked[n_asked] = side
                n_asked += 1
    return n_done, n_asked
