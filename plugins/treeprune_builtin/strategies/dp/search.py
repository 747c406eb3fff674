"""Raising the bound on the excess until a pruning of size k is found under it, which is then the best."""

import numpy as np

import treeprune as tp

from ..._shared import Bools
from .binary import Binary
from .plan import HIGH, LOW, N_COLUMNS, assign_slots, bound_possible_sizes, measure_subtrees, narrow_to_needed_sizes
from .reference import Reference
from .tables import fill_tables, read_back

MOST_CELLS = 2**27
_FIRST_WINDOW = 64


def find_best(binary: Binary, reference: Reference, k: int) -> Bools:
    """Which nodes the best pruning of size k opens. Some pruning must have that size."""
    opened, margins = reference.opened, reference.margins
    counts, cheapest = measure_subtrees(binary.pairs, opened, margins, binary.n_leaves)
    room = np.empty((len(margins), N_COLUMNS), np.int64), np.empty(len(margins))
    bound, is_first_try = 0.0, True
    while True:
        slots, spent, shut_out = assign_slots(binary.pairs, opened, margins, counts, cheapest, bound, *room)
        change = int(bound_possible_sizes(slots, spent, opened, margins, bound))
        # Departures at separate nodes are independent, and any whose sizes cancel can be undone for free.
        # Without such a set, the sizes on one side sum to at most change ** 2, however many links tie.
        window = change**2
        # With no excess, any pruning that turns up is the best, so a narrow look comes first.
        is_narrowed = is_first_try and window > _FIRST_WINDOW
        cells, steps = narrow_to_needed_sizes(
            slots, k, abs(reference.shortfall) + (_FIRST_WINDOW if is_narrowed else window)
        )
        pool, bases = np.empty(min(cells, MOST_CELLS) + 2), np.empty(len(slots), np.int64)
        trimmed = fill_tables(slots, spent, margins, bound, pool, bases, float(steps))
        if trimmed < 0:
            template = (
                "The best pruning with exactly k={} clusters would need tables of more than {:.3g} GiB on this tree. "
                'With the strategy "weakest-link", pass `if_skipped="larger"` or "smaller" for the nearest member '
                "of the path."
            )
            raise tp.TreePruneError(tp.message(template, k, MOST_CELLS * 8 / 2**30))
        if slots[0, LOW] == k == slots[0, HIGH]:
            opened = opened.copy()
            read_back(slots, margins, pool, bases, k, opened)
            return opened
        if not is_narrowed:
            bound = max(3 * bound, float(min(shut_out, trimmed)))
        if bound == np.inf:
            raise AssertionError(f"The search found no pruning of size {k}, though one exists.")
        is_first_try = False
