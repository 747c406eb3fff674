"""Raising the bound on the excess until a pruning of size k is found under it, which is then the best."""

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints
from .plan import (
    FIXED,
    HIGH,
    LEFT,
    LOW,
    N_COLUMNS,
    NODE,
    RIGHT,
    assign_slots,
    bound_possible_sizes,
    measure_subtrees,
    narrow_to_needed_sizes,
)
from .reference import Binary, Reference

MOST_CELLS = 2**27
_BYTES_PER_CELL = 8
_FIRST_WINDOW = 64
# The bound grows at least by this factor, so that the rounds are few.
_BOUND_GROWTH = 3


def find_best(binary: Binary, reference: Reference, k: int) -> Bools:
    """Return which nodes the best pruning of size k opens. Some pruning must have that size.

    Each round looks at the prunings whose excess is within the bound. If none has the size k, the bound rises at
    least to the least excess that it shut out, so the next round sees something new.
    """
    opened = reference.opened
    margins = reference.margins
    counts, cheapest = measure_subtrees(binary.pairs, opened, margins, binary.n_leaves)
    room_for_slots = np.empty((len(margins), N_COLUMNS), np.int64)
    room_for_spent = np.empty(len(margins))
    bound = 0.0
    is_first_round = True
    while True:
        slots, spent, shut_out_of_slots = assign_slots(
            binary.pairs, opened, margins, counts, cheapest, bound, room_for_slots, room_for_spent
        )
        largest_change = int(bound_possible_sizes(slots, spent, opened, margins, bound))
        # Departures at separate nodes are independent, and any whose sizes cancel can be undone for free.
        # Without such a set, the sizes on one side sum to at most largest_change ** 2, however many links tie.
        window = largest_change**2
        # With no excess, any pruning that turns up is the best, so a narrow look comes first.
        is_narrowed = is_first_round and window > _FIRST_WINDOW
        if is_narrowed:
            window = _FIRST_WINDOW
        cells, steps = narrow_to_needed_sizes(slots, k, abs(reference.shortfall) + window)

        pool = np.empty(min(cells, MOST_CELLS) + 2)
        bases = np.empty(len(slots), np.int64)
        shut_out_of_tables = _fill_tables(slots, spent, margins, bound, pool, bases, float(steps))
        if shut_out_of_tables == _POOL_IS_FULL:
            raise _too_large_error(k)
        root_has_k = slots[0, LOW] == k == slots[0, HIGH]
        if root_has_k:
            opened = opened.copy()
            _read_back(slots, margins, pool, bases, k, opened)
            return opened

        if not is_narrowed:
            least_shut_out = float(min(shut_out_of_slots, shut_out_of_tables))
            bound = max(_BOUND_GROWTH * bound, least_shut_out)
        if bound == np.inf:
            raise AssertionError(f"The search found no pruning of size {k}, though one exists.")
        is_first_round = False


def _too_large_error(k: int) -> tp.TreePruneError:
    template = (
        "The best pruning with exactly k={} clusters would need tables of more than {:.3g} GiB on this tree. "
        'With the strategy "weakest-link", pass `if_skipped="larger"` or "smaller" for the nearest member '
        "of the path."
    )
    return tp.TreePruneError(tp.message(template, k, MOST_CELLS * _BYTES_PER_CELL / 2**30))


# The tables of least excess by number of clusters, and reading the best pruning back out of them.
#
# All tables lie in one pool. Slot s has the entry pool[bases[s] + j] for each j from its LOW to its HIGH.

_POOL_IS_FULL = -1.0


@tp.kernel
def _table_of(slots: Ints, bases: Ints, slot: int) -> tuple[int, int, int]:
    """Return a slot's base, low and high. A child with no slot gets pool[0]: no clusters, at no excess."""
    if slot < 0:
        return 0, 0, 0
    return bases[slot], slots[slot, LOW], slots[slot, HIGH]


@tp.kernel(work=lambda *arguments: arguments[-1])
def _fill_tables(
    slots: Ints, spent: Floats, margins: Floats, bound: float, pool: Floats, bases: Ints, steps: float
) -> float:
    """Fill the tables from the leaves up. Return the least excess that the bound shut out, or _POOL_IS_FULL.

    Once a slot is done, its entry j is the least excess within its subtree for j clusters, wherever that and the
    slot's spent excess are within the bound. Entries over the bound are trimmed from both ends, so LOW and HIGH
    close in. `steps` only says how much work this is.
    """
    pool[0] = 0.0
    free = 1
    shut_out = np.inf
    for slot in range(len(slots) - 1, -1, -1):
        margin = margins[slots[slot, NODE]]
        cost_to_open = max(-margin, 0.0)
        cost_to_close = max(margin, 0.0)
        fixed = slots[slot, FIXED]
        left, left_low, left_high = _table_of(slots, bases, slots[slot, LEFT])
        right, right_low, right_high = _table_of(slots, bases, slots[slot, RIGHT])

        # Make room for the sizes that are both needed and possible.
        low = max(slots[slot, LOW], fixed + left_low + right_low)
        high = min(slots[slot, HIGH], fixed + left_high + right_high)
        if left_low > left_high or right_low > right_high:
            high = low - 1
        needs_one_cluster = slots[slot, LOW] == 1 and slots[slot, HIGH] >= 1
        can_close = needs_one_cluster and spent[slot] + cost_to_close <= bound
        if can_close:
            if high < low:
                high = 1
            low = 1
        if free + high - low >= len(pool):
            return _POOL_IS_FULL
        base = free - low
        for j in range(low, high + 1):
            pool[base + j] = np.inf

        # Open the node, with i clusters on the left and j on the right; or close it.
        for i in range(left_low, left_high + 1):
            excess = pool[left + i] + cost_to_open
            if spent[slot] + excess > bound:
                shut_out = min(shut_out, spent[slot] + excess)
                continue
            first = max(right_low, low - fixed - i)
            last = min(right_high, high - fixed - i)
            for j in range(first, last + 1):
                cell = base + fixed + i + j
                pool[cell] = min(pool[cell], excess + pool[right + j])
        if can_close:
            pool[base + 1] = min(pool[base + 1], cost_to_close)

        # Trim both ends, and slide the table down over what was trimmed.
        while low <= high and spent[slot] + pool[base + high] > bound:
            shut_out = min(shut_out, spent[slot] + pool[base + high])
            high -= 1
        while low <= high and spent[slot] + pool[base + low] > bound:
            shut_out = min(shut_out, spent[slot] + pool[base + low])
            low += 1
        for j in range(low, high + 1):
            pool[free + j - low] = pool[base + j]
        slots[slot, LOW] = low
        slots[slot, HIGH] = high
        bases[slot] = free - low
        free += max(high - low + 1, 0)
    return shut_out


@tp.kernel
def _read_back(slots: Ints, margins: Floats, pool: Floats, bases: Ints, k: int, opened: Bools) -> None:
    """Change `opened` from the reference into the pruning behind the root's entry for k."""
    # How many clusters each slot must give, or 0 if it lies inside a cluster.
    wanted = np.zeros(len(slots), np.int64)
    wanted[0] = k
    for slot in range(len(slots)):
        if wanted[slot] == 0:
            continue
        left, left_low, left_high = _table_of(slots, bases, slots[slot, LEFT])
        right, right_low, right_high = _table_of(slots, bases, slots[slot, RIGHT])

        # Find again the best way to share the clusters between the two tables.
        to_share = wanted[slot] - slots[slot, FIXED]
        first = max(left_low, to_share - right_high)
        last = min(left_high, to_share - right_low)
        least_excess = np.inf
        left_share = 0
        for i in range(first, last + 1):
            excess = pool[left + i] + pool[right + to_share - i]
            if excess < least_excess:
                least_excess = excess
                left_share = i

        # A node with one child can give one cluster either way.
        inner = slots[slot, NODE]
        opened[inner] = wanted[slot] > 1 or least_excess < margins[inner]
        if opened[inner]:
            if slots[slot, LEFT] >= 0:
                wanted[slots[slot, LEFT]] = left_share
            if slots[slot, RIGHT] >= 0:
                wanted[slots[slot, RIGHT]] = to_share - left_share
