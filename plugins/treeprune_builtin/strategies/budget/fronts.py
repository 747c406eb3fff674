"""The search for the best pruning within a budget, by Pareto fronts of the flips that depart from a reference.

A subtree's *front* lists prunings that open its ancestors, and elsewhere differ from the reference only inside it. They
stand by rising penalty and falling loss. One is left out if another has no more of either, or if its excess is over the
bound. `dp`'s plan gives a slot to each subtree that can differ within the bound. Fronts are merged only at a *fork*,
where both children have a slot, so a long chain costs no more than its length.

A front that grows past a *width* is thinned. Such a round proves nothing, but it finds a good pruning quickly, which
is all that a tolerance needs where very many prunings tie.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints
from ..dp.plan import LEFT, N_COLUMNS, NODE, RIGHT, USED, assign_slots, measure_subtrees
from ..dp.reference import ROUNDING, Binary
from ..dp.search import MOST_CELLS

MOST_STEPS = 10**9
_FIRST_WIDTH = 256
# A round is broken off after a quota of steps, and begun again with a larger one. So a small search needs no
# compiling, and a long one hears Ctrl-C.
_FIRST_QUOTA = 2**14
_GROWTH = 4

# An entry of a front is a row in one pool. It holds what its pruning adds to the reference's penalty and loss, its
# excess, and the two earlier rows that it joins. A row that sets one slot has _SETS_SLOT as its first, and as its
# second 2 * slot + _CLOSED, or 2 * slot + _OPEN.
_PENALTY, _LOSS, _EXCESS, _FIRST, _SECOND, _ROW_LENGTH = range(6)
_SETS_SLOT = -1
_CLOSED, _OPEN = range(2)
_NOTHING = 0  # the pool's first row, which adds nothing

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
        try:
            opened, loss_added, shut_out = rounds.search(bound + reference.noise)
        except _PastLimit:
            raise _too_hard_error(gap - proved, least_size) from None
        if reference.gap + loss_added <= gap + reference.noise:
            best = opened
            gap = reference.gap + loss_added
        if shut_out is not None:
            proved = shut_out
            bound = max(2 * bound, shut_out)
        bound = min(bound, gap)
    return best


class _PastLimit(Exception):
    """The search has run out of steps or memory."""


class _Limits(NamedTuple):
    bound: float
    room: float
    width: int
    quota: int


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
            largest = _largest_departure(slots, spent, opened, margins, reference.penalty_added, bound)
            window = largest**2 + reference.room
        settings, tops = _settings(slots, opened, margins, reference.penalty_added, reference.loss_added)
        ends, first_ends = _ends_by_chain(slots, settings, tops, bound)
        is_reached = (slots[:, USED] > 0) & opened[slots[:, NODE]]
        windows = np.where(is_reached, window, np.inf)

        while True:
            pool, scratch = self._make_room(len(ends))
            pool[_NOTHING] = 0
            pool[first_ends[0] : first_ends[-1]] = ends
            tallies = np.array([len(slots), shut_out, 0], np.float64)
            limits = _Limits(bound, reference.room, self._width, self._quota)
            start, stop = _fill_fronts(slots, settings, tops, first_ends, windows, limits, pool, scratch, tallies)
            self._steps_left -= int(tallies[_STEPS])
            if start >= 0:
                break
            is_out_of_memory = tallies[_STEPS] <= self._quota
            if is_out_of_memory or self._steps_left <= self._quota:
                raise _PastLimit
            self._quota *= _GROWTH

        front = pool[start:stop]
        fitting = front[front[:, _PENALTY] <= reference.room]
        best, loss_added = opened.copy(), np.inf
        if len(fitting):
            least_penalty = int(np.argmax(fitting[:, _LOSS] <= fitting[-1, _LOSS] + reference.noise))
            loss_added = float(fitting[least_penalty, _LOSS])
            _read_back(slots, pool, start + least_penalty, best)
        if tallies[_THINNED]:
            self._width *= _GROWTH
            return best, loss_added, None
        # Under the next bound too, a narrow look may close the gap.
        self._width = _FIRST_WIDTH
        return best, loss_added, float(tallies[_SHUT_OUT])

    def _make_room(self, n_ends: int) -> tuple[Floats, Floats]:
        """Return the pool, and two lists to merge in. No step makes more than one row."""
        self._quota = min(self._quota, self._steps_left)
        scratch_rows = 2 * self._width + n_ends
        pool_rows = min(1 + n_ends + self._quota, MOST_CELLS // _ROW_LENGTH - 2 * scratch_rows)
        if self._quota <= 0 or pool_rows <= n_ends:
            raise _PastLimit
        return np.empty((pool_rows, _ROW_LENGTH)), np.empty((2, scratch_rows, _ROW_LENGTH))


def _ends_by_chain(slots: Ints, settings: Floats, tops: Ints, bound: float) -> tuple[Floats, Ints]:
    """Return the settings that need no front from below, by chain and penalty, and each chain's row in the pool."""
    is_end = settings[:, _EXCESS] <= bound
    is_end[_OPEN::2] &= (slots[:, LEFT] < 0) & (slots[:, RIGHT] < 0)
    ends = settings[is_end]
    chains = tops.repeat(2)[is_end]
    first_ends = _NOTHING + 1 + np.append(0, np.bincount(chains, minlength=len(slots)).cumsum())
    return ends[np.lexsort((ends[:, _PENALTY], chains))], first_ends


def _too_hard_error(doubt: float, least_size: float) -> tp.TreePruneError:
    """`doubt` is how far the best loss that was found may still lie above the least."""
    template = (
        "This budget is a hard knapsack problem: to prove which pruning is best would take more than 1 GiB, or a "
        "billion steps. "
    )
    if least_size == 0:
        return tp.TreePruneError(
            tp.message(template + "The least loss may be 0, so no `tolerance` helps. Round the penalties.")
        )
    enough = 10.0 ** math.ceil(math.log10(max(doubt / least_size, ROUNDING)))
    advice = "Pass `tolerance={}` to accept a loss that is at most that share above the least."
    return tp.TreePruneError(tp.message(template + advice, f"{enough:g}"))


@tp.kernel
def _largest_departure(
    slots: Ints, spent: Floats, opened: Bools, margins: Floats, penalty_added: Floats, bound: float
) -> float:
    """Return the most that the penalty can change by closing one node, or by any flips inside one cluster."""
    reach = np.zeros(len(slots) + 1)  # the spare last entry is for a child with no slot
    largest = 0.0
    for slot in range(len(slots) - 1, -1, -1):
        inner = slots[slot, NODE]
        reach[slot] = reach[slots[slot, LEFT]] + reach[slots[slot, RIGHT]]
        if spent[slot] + abs(margins[inner]) <= bound:
            own = abs(penalty_added[inner])
            departure = own if opened[inner] else own + reach[slot]
            reach[slot] = max(reach[slot], departure)
            if slots[slot, USED] > 0:
                largest = max(largest, departure)
    return largest


@tp.kernel
def _settings(
    slots: Ints, opened: Bools, margins: Floats, penalty_added: Floats, loss_added: Floats
) -> tuple[Floats, Ints]:
    """Return two rows for each slot, and the top of its chain, which is the root or a fork's child.

    The rows are for the prunings that close the slot, and that open it. Both open its ancestors, and change no more.
    """
    tops = np.arange(len(slots))
    rows = np.zeros((2 * len(slots), _ROW_LENGTH))
    rows[:, _FIRST] = _SETS_SLOT
    rows[:, _SECOND] = np.arange(len(rows))
    for slot in range(len(slots)):
        inner = slots[slot, NODE]
        flipped = 2 * slot + (_CLOSED if opened[inner] else _OPEN)
        sign = -1 if opened[inner] else 1
        rows[flipped, _PENALTY] += sign * penalty_added[inner]
        rows[flipped, _LOSS] += sign * loss_added[inner]
        rows[flipped, _EXCESS] += abs(margins[inner])
        for child in (slots[slot, LEFT], slots[slot, RIGHT]):
            if child >= 0:
                if min(slots[slot, LEFT], slots[slot, RIGHT]) < 0:
                    tops[child] = tops[slot]
                for column in (_PENALTY, _LOSS, _EXCESS):
                    rows[2 * child + _CLOSED, column] = rows[2 * slot + _OPEN, column]
                    rows[2 * child + _OPEN, column] = rows[2 * slot + _OPEN, column]
    return rows, tops


@tp.kernel(work=lambda *arguments: arguments[5].quota)
def _fill_fronts(
    slots: Ints,
    settings: Floats,
    tops: Ints,
    first_ends: Ints,
    windows: Floats,
    limits: _Limits,
    pool: Floats,
    scratch: Floats,
    tallies: Floats,
) -> tuple[int, int]:
    """Fill each chain's front, from the leaves up. Return where the root's starts and stops; -1 if a limit is hit."""
    free = first_ends[-1]
    # The rows of the front at each chain's top. The spare last entry, for a child with no slot, is empty.
    starts = np.zeros(len(slots) + 1, np.int64)
    stops = np.zeros(len(slots) + 1, np.int64)
    for slot in range(len(slots) - 1, -1, -1):
        longer, shorter = slots[slot, LEFT], slots[slot, RIGHT]
        is_foot_of_chain = (longer < 0) == (shorter < 0)
        if not is_foot_of_chain:
            continue
        if stops[longer] - starts[longer] < stops[shorter] - starts[shorter]:
            longer, shorter = shorter, longer
        top = tops[slot]

        # At a fork, each entry of the shorter front is joined with all of the longer. Last come the chain's own ends.
        front, spare = scratch[0], scratch[1]
        length = 0
        for turn in range(starts[shorter], stops[shorter] + 1):
            if turn < stops[shorter]:
                start, stop, shift = starts[longer], stops[longer], turn
                # Both children's entries count the opening of the fork and its ancestors.
                for column in range(_FIRST):
                    pool[shift, column] -= settings[2 * slot + _OPEN, column]
            else:
                start, stop, shift = first_ends[top], first_ends[top + 1], _NOTHING
            while length > limits.width:
                length = _thin(front[:length], limits.room)
                tallies[_THINNED] += 1
            tallies[_STEPS] += 1 + length + stop - start
            if tallies[_STEPS] > limits.quota:
                return -1, -1
            length, shut_out = _merge(front[:length], pool, start, stop, shift, limits.bound, windows[slot], spare)
            tallies[_SHUT_OUT] = min(tallies[_SHUT_OUT], shut_out)
            front, spare = spare, front

        if free + length > len(pool):
            return -1, -1
        for row in range(length):
            _copy_row(front, row, pool, free + row)
        starts[top] = free
        free += length
        stops[top] = free
    return starts[0], stops[0]


@tp.kernel
def _copy_row(source: Floats, row: int, target: Floats, place: int) -> None:
    for column in range(_ROW_LENGTH):
        target[place, column] = source[row, column]


@tp.kernel
def _merge(
    front: Floats, pool: Floats, start: int, stop: int, shift: int, bound: float, window: float, merged: Floats
) -> tuple[int, float]:
    """Merge a front with a run of rows by rising penalty, each joined with the row `shift`.

    Return the new length, and the least excess that the bound shut out.
    """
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
            if excess > bound:
                shut_out = min(shut_out, excess)
                continue
            if abs(penalty) > window:
                continue
        while old < len(front) and (front[old, _PENALTY], front[old, _LOSS]) <= (penalty, loss):
            if front[old, _LOSS] < least_loss:
                least_loss = front[old, _LOSS]
                _copy_row(front, old, merged, length)
                length += 1
            old += 1
        if loss < least_loss:
            least_loss = loss
            merged[length, _PENALTY] = penalty
            merged[length, _LOSS] = loss
            merged[length, _EXCESS] = excess
            merged[length, _FIRST] = row
            merged[length, _SECOND] = shift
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
def _read_back(slots: Ints, pool: Floats, entry: int, opened: Bools) -> None:
    """Turn the reference's `opened` into that of an entry."""
    is_set = np.zeros(len(slots) + 1, np.bool_)  # the spare last entry is for a child with no slot
    pending = [entry]
    while len(pending) > 0:
        row = pending.pop()
        if pool[row, _FIRST] == _SETS_SLOT:
            slot, state = divmod(int(pool[row, _SECOND]), 2)
            opened[slots[slot, NODE]] = state == _OPEN
            is_set[slot] = True
        elif row != _NOTHING:
            pending.append(int(pool[row, _FIRST]))
            pending.append(int(pool[row, _SECOND]))
    for slot in range(len(slots) - 1, -1, -1):
        if is_set[slots[slot, LEFT]] or is_set[slots[slot, RIGHT]]:
            opened[slots[slot, NODE]] = True
            is_set[slot] = True
