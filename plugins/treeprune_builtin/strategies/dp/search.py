"""Raising the bound on the excess until a pruning of size k is found under it, which is then the best."""

import numpy as np

import treeprune as tp

from ..._shared import Bools
from .binary import Binary
from .plan import HIGH, LOW, N_COLUMNS, assign_slots, bound_possible_sizes, measure_subtrees, narrow_to_needed_sizes
from .reference import Reference
from .tables import POOL_IS_FULL, fill_tables, read_back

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
        shut_out_of_tables = fill_tables(slots, spent, margins, bound, pool, bases, float(steps))
        if shut_out_of_tables == POOL_IS_FULL:
            raise _too_large_error(k)
        root_has_k = slots[0, LOW] == k == slots[0, HIGH]
        if root_has_k:
            opened = opened.copy()
            read_back(slots, margins, pool, bases, k, opened)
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
