"""The search for the best pruning within a budget, by Pareto fronts of the flips that depart from a reference.

A subtree's *front* lists ways to flip nodes in it, by rising penalty and falling loss. A way is left out if another
has no more of either, or if its excess, with that of opening the subtree's ancestors, is over the bound. `dp`'s plan
tells which subtrees need a front at all.

A front that grows past a *width* is thinned. Such a round proves nothing, but it finds a good pruning quickly, which
is all that a tolerance needs where very many prunings tie.
"""

from dataclasses import dataclass

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints
from ..dp.plan import LEFT, N_COLUMNS, NODE, RIGHT, USED, assign_slots, measure_subtrees
from ..dp.reference import Binary
from ..dp.search import MOST_CELLS

MOST_STEPS = 10**9
_FIRST_WIDTH = 256
# A round is broken off after a quota of steps, and begun again with a larger one. So a small search needs no
# compiling, and a long one hears Ctrl-C.
_FIRST_QUOTA = 2**14
_GROWTH = 4

# An entry of a front is a row in one pool. It holds what its flips add to the penalty, the loss and the excess, and
# the two earlier rows that it joins. The row of a single flip has _FLIP as its first, and the node as its second.
_PENALTY, _LOSS, _EXCESS, _FIRST, _SECOND, _ROW_LENGTH = range(6)
_FLIP = -1
_NO_FLIPS = 0  # the pool's first row

# What a round reports: its steps, the least excess that the bound shut out, and how many fronts it thinned.
_STEPS, _SHUT_OUT, _THINNED, _N_TALLIES = range(4)


@dataclass(frozen=True)
class Reference:
    """A pruning that fits, and has no excess. Its arrays are per inner node."""

    opened: Bools  # below a cluster, what is best once that is opened
    margins: Floats  # the excess of closing a node if positive, of opening it if negative
    loss_added: Floats  # by the node's being open
    penalty_added: Floats
    is_whole: bool  # whether `penalty_added` and `room` count whole units
    room: float  # the penalty that may still be added
    loss: float
    gap: float  # how far the loss lies above the lower bound
    noise: float  # losses that differ by no more are equal


def find_best(binary: Binary, reference: Reference, tolerance: float) -> Bools:
    """Return which nodes the best pruning that fits opens."""
    rounds = _Rounds(binary, reference)
    lower_bound = reference.loss - reference.gap
    best = reference.opened
    gap = reference.gap
    # No pruning that is still unseen has less excess than this.
    proved = 0.0
    bound = 0.0
    while gap > reference.noise and proved <= gap + reference.noise:
        least_size = max(lower_bound + proved, -(lower_bound + gap), 0)
        if tolerance > 0 and gap - proved <= tolerance * least_size:
            break
        opened, loss_added, shut_out = rounds.search(bound + reference.noise)
        if reference.gap + loss_added <= gap + reference.noise:
            best = opened
            gap = reference.gap + loss_added
        if shut_out is not None:
            proved = shut_out
            bound = max(2 * bound, shut_out)
        bound = min(bound, gap)
    return best


class _Rounds:
    """Runs the rounds of one search, within its limits on work and memory."""

    def __init__(self, binary: Binary, reference: Reference) -> None:
        self._pairs = binary.pairs
        self._reference = reference
        self._subtrees = measure_subtrees(binary.pairs, reference.opened, reference.margins, binary.n_leaves)
        self._room_for_slots = np.empty((len(binary.pairs), N_COLUMNS), np.int64), np.empty(len(binary.pairs))
        self._width = _FIRST_WIDTH
        self._quota = _FIRST_QUOTA
        self._steps_left = MOST_STEPS

        # What the flip of each inner node adds to the penalty, and to the loss.
        signs = np.where(reference.opened, -1.0, 1.0)
        self._changes = signs * reference.penalty_added, signs * reference.loss_added

    def search(self, bound: float) -> tuple[Bools, float, float | None]:
        """Return the best pruning in sight, the loss that it adds, and the least excess out of sight, if known."""
        reference = self._reference
        opened, margins = reference.opened, reference.margins
        slots, spent, shut_out = assign_slots(
            self._pairs, opened, margins, *self._subtrees, bound, *self._room_for_slots
        )
        window = np.inf
        if reference.is_whole:
            # As in `dp`: departures whose penalties cancel can be undone for free. Without such a set, those on one
            # side add up to no more than this, however many nodes tie.
            window = _largest_departure(slots, spent, opened, margins, self._changes[0], bound) ** 2 + reference.room

        while True:
            pool, scratch = self._make_room()
            tallies = np.array([0, shut_out, 0], np.float64)
            limits = (bound, window, reference.room, float(self._quota))
            start, stop = _fill_fronts(slots, spent, opened, margins, *self._changes, limits, pool, scratch, tallies)
            self._steps_left -= int(tallies[_STEPS])
            if start >= 0:
                break
            is_out_of_memory = tallies[_STEPS] <= self._quota and len(pool) < self._quota
            if is_out_of_memory or self._steps_left <= self._quota:
                raise _too_hard_error()
            self._quota *= _GROWTH

        front = pool[start:stop]
        fitting = front[front[:, _PENALTY] <= reference.room]
        best, loss_added = opened.copy(), np.inf
        if len(fitting):
            least_penalty = int(np.argmax(fitting[:, _LOSS] <= fitting[-1, _LOSS] + reference.noise))
            loss_added = float(fitting[least_penalty, _LOSS])
            _apply_flips(pool, start + least_penalty, best)
        if tallies[_THINNED]:
            self._width *= _GROWTH
            return best, loss_added, None
        return best, loss_added, float(tallies[_SHUT_OUT])

    def _make_room(self) -> tuple[Floats, Floats]:
        """Return the pool, and two lists to merge in. No step makes more than one row."""
        self._quota = min(self._quota, self._steps_left)
        scratch_rows = 2 * self._width
        pool_rows = min(self._quota + 2, MOST_CELLS // _ROW_LENGTH - 2 * scratch_rows)
        if self._quota <= 0 or pool_rows <= 0:
            raise _too_hard_error()
        return np.empty((pool_rows, _ROW_LENGTH)), np.empty((2, scratch_rows, _ROW_LENGTH))


def _too_hard_error() -> tp.TreePruneError:
    template = (
        "This budget is a hard knapsack problem: to prove which pruning is best would take more than 1 GiB, or a "
        "billion steps. Pass a larger `tolerance`, such as 1e-4, to accept a loss that is so much above the least."
    )
    return tp.TreePruneError(tp.message(template))


@tp.kernel
def _largest_departure(
    slots: Ints, spent: Floats, opened: Bools, margins: Floats, penalty_changes: Floats, bound: float
) -> float:
    """Return the most that the penalty can change by closing one node, or by any flips inside one cluster."""
    reach = np.zeros(len(slots) + 1)  # the spare last entry is for a child with no slot
    largest = 0.0
    for slot in range(len(slots) - 1, -1, -1):
        inner = slots[slot, NODE]
        reach[slot] = reach[slots[slot, LEFT]] + reach[slots[slot, RIGHT]]
        if spent[slot] + abs(margins[inner]) <= bound:
            own = abs(penalty_changes[inner])
            departure = own if opened[inner] else own + reach[slot]
            reach[slot] = max(reach[slot], departure)
            if slots[slot, USED] > 0:
                largest = max(largest, departure)
    return largest


@tp.kernel(work=lambda *arguments: len(arguments[0]) + arguments[6][-1])
def _fill_fronts(
    slots: Ints,
    spent: Floats,
    opened: Bools,
    margins: Floats,
    penalty_changes: Floats,
    loss_changes: Floats,
    limits: tuple[float, float, float, float],
    pool: Floats,
    scratch: Floats,
    tallies: Floats,
) -> tuple[int, int]:
    """Fill the fronts from the leaves up, and return where the root's starts and stops; -1 if steps or rows ran out."""
    bound, window, room, quota = limits
    pool[_NO_FLIPS] = 0.0
    free = _NO_FLIPS + 1
    # The rows of each slot's front. The spare last entry is for a child with no slot.
    starts = np.full(len(slots) + 1, _NO_FLIPS)
    stops = starts + 1
    for slot in range(len(slots) - 1, -1, -1):
        inner = slots[slot, NODE]
        most_change = window if slots[slot, USED] > 0 and opened[inner] else np.inf

        # With the node open, any entry of one child goes with any of the other.
        longer, shorter = slots[slot, LEFT], slots[slot, RIGHT]
        if stops[longer] - starts[longer] < stops[shorter] - starts[shorter]:
            longer, shorter = shorter, longer
        start, stop = starts[longer], stops[longer]
        if starts[shorter] != _NO_FLIPS:
            parts = [(start, stop, row) for row in range(starts[shorter], stops[shorter])]
            within = (bound, spent[slot] + max(-margins[inner], 0.0), most_change, room, quota)
            start, stop = free, _store_union(pool, free, parts, within, scratch, tallies)
            free = stop
            if not 0 <= free < len(pool):
                return -1, -1

        if spent[slot] + abs(margins[inner]) <= bound:
            flip = free
            _set_row(pool, flip, penalty_changes[inner], loss_changes[inner], abs(margins[inner]), _FLIP, inner)
            if opened[inner]:
                parts = [(start, stop, _NO_FLIPS), (_NO_FLIPS, _NO_FLIPS + 1, flip)]
            else:
                parts = [(_NO_FLIPS, _NO_FLIPS + 1, _NO_FLIPS), (start, stop, flip)]
            within = (bound, spent[slot], most_change, room, quota)
            start, stop = flip + 1, _store_union(pool, flip + 1, parts, within, scratch, tallies)
            free = stop
            if not 0 <= free < len(pool):
                return -1, -1
        starts[slot], stops[slot] = start, stop
    return starts[0], stops[0]


@tp.kernel
def _set_row(rows: Floats, row: int, penalty: float, loss: float, excess: float, first: float, second: float) -> None:
    rows[row, _PENALTY] = penalty
    rows[row, _LOSS] = loss
    rows[row, _EXCESS] = excess
    rows[row, _FIRST] = first
    rows[row, _SECOND] = second


@tp.kernel
def _copy_row(source: Floats, row: int, target: Floats, place: int) -> None:
    for column in range(_ROW_LENGTH):
        target[place, column] = source[row, column]


@tp.kernel
def _store_union(
    pool: Floats,
    free: int,
    parts: list[tuple[int, int, int]],
    within: tuple[float, float, float, float, float],
    scratch: Floats,
    tallies: Floats,
) -> int:
    """Store the front of some parts from the row `free` on. Return where it stops, or -1 if steps or rows ran out.

    A part (start, stop, shift) is the entries of an earlier front, each joined with the row `shift`.
    """
    bound, spent, most_change, room, quota = within
    front, spare = scratch[0], scratch[1]
    width = len(front) // 2
    length = 0
    for start, stop, shift in parts:
        tallies[_STEPS] += 1 + length + stop - start
        if tallies[_STEPS] > quota:
            return -1
        length, shut_out = _merge(front[:length], pool, start, stop, shift, bound, spent, most_change, spare)
        tallies[_SHUT_OUT] = min(tallies[_SHUT_OUT], shut_out)
        front, spare = spare, front
        if length > width:
            length = _thin(front[:length], room)
            tallies[_THINNED] += 1
    if free + length > len(pool):
        return -1
    for row in range(length):
        _copy_row(front, row, pool, free + row)
    return free + length


@tp.kernel
def _merge(
    front: Floats,
    pool: Floats,
    start: int,
    stop: int,
    shift: int,
    bound: float,
    spent: float,
    most_change: float,
    merged: Floats,
) -> tuple[int, float]:
    """Merge a front with one part. Return the new length, and the least excess that the bound shut out."""
    length = 0
    old = 0
    least_loss = np.inf
    shut_out = np.inf
    # One more turn than there are rows, in which the rest of the old front goes through.
    for row in range(start, stop + 1):
        penalty = loss = excess = np.inf
        if row < stop:
            penalty = pool[row, _PENALTY] + pool[shift, _PENALTY]
            loss = pool[row, _LOSS] + pool[shift, _LOSS]
            excess = pool[row, _EXCESS] + pool[shift, _EXCESS]
            if spent + excess > bound:
                shut_out = min(shut_out, spent + excess)
                continue
            if abs(penalty) > most_change:
                continue
        while old < len(front) and (front[old, _PENALTY], front[old, _LOSS]) <= (penalty, loss):
            if front[old, _LOSS] < least_loss:
                least_loss = front[old, _LOSS]
                _copy_row(front, old, merged, length)
                length += 1
            old += 1
        if loss < least_loss:
            least_loss = loss
            _set_row(merged, length, penalty, loss, excess, row, shift)
            length += 1
    return length, shut_out


@tp.kernel
def _thin(front: Floats, room: float) -> int:
    """Keep of each two neighbours the one with less excess, and always the best that fits. Return the new length."""
    length = 0
    for row in range(0, len(front), 2):
        other = min(row + 1, len(front) - 1)
        last_to_fit = -1
        for each in (row, other):
            is_last = each + 1 == len(front) or front[each + 1, _PENALTY] > room
            if front[each, _PENALTY] <= room and is_last:
                last_to_fit = each
        kept = row if front[row, _EXCESS] <= front[other, _EXCESS] else other
        _copy_row(front, kept if last_to_fit < 0 else last_to_fit, front, length)
        length += 1
    return length


@tp.kernel
def _apply_flips(pool: Floats, entry: int, opened: Bools) -> None:
    pending = [entry]
    while len(pending) > 0:
        row = pending.pop()
        if pool[row, _FIRST] == _FLIP:
            inner = int(pool[row, _SECOND])
            opened[inner] = not opened[inner]
        elif row != _NO_FLIPS:
            pending.append(int(pool[row, _FIRST]))
            pending.append(int(pool[row, _SECOND]))
