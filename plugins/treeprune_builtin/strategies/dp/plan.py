"""Which subtrees can depart from the reference within a bound on the excess, and which sizes each needs.

Those subtrees get *slots*, parents first. Every other subtree keeps the reference's clusters.
"""

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints

# The columns of a slot. LEFT and RIGHT are slots or -1. FIXED counts the clusters of children that have no
# slot. LOW and HIGH bound the number of clusters. USED is the reference's number, or 0 below its clusters.
NODE, LEFT, RIGHT, FIXED, LOW, HIGH, USED, N_COLUMNS = range(8)


@tp.kernel
def measure_subtrees(pairs: Ints, opened: Bools, margins: Floats, n_leaves: int) -> tuple[Ints, Floats]:
    """For each node, the reference's number of clusters, and the least excess of any other pruning."""
    counts = np.ones(n_leaves + len(pairs), np.int64)
    cheapest = np.full(len(counts), np.inf)
    for inner in range(len(pairs)):
        change = abs(margins[inner])
        if opened[inner]:
            count = 0
            for side in range(2):
                child = pairs[inner, side]
                if child >= 0:
                    count, change = count + counts[child], min(change, cheapest[child])
            counts[n_leaves + inner] = count
        cheapest[n_leaves + inner] = change
    return counts, cheapest


@tp.kernel
def assign_slots(
    pairs: Ints,
    opened: Bools,
    margins: Floats,
    counts: Ints,
    cheapest: Floats,
    bound: float,
    slots: Ints,
    spent: Floats,
) -> tuple[Ints, Floats, float]:
    """The slots in use, the excess spent on reaching each, and the least excess that the bound shut out."""
    n_leaves = len(counts) - len(pairs)
    slots[0, NODE], slots[0, USED], spent[0] = len(pairs) - 1, counts[-1], 0.0
    shut_out = np.inf
    slot, filled = 0, 1
    while slot < filled:
        inner = slots[slot, NODE]
        slots[slot, LEFT], slots[slot, RIGHT], slots[slot, FIXED] = -1, -1, 0
        if spent[slot] + abs(margins[inner]) > bound:
            shut_out = min(shut_out, spent[slot] + abs(margins[inner]))
        below = spent[slot] + max(-margins[inner], 0.0)
        for side in range(2):
            child = pairs[inner, side]
            if child >= 0 and below + cheapest[child] > bound:
                shut_out = min(shut_out, below + cheapest[child])
                slots[slot, FIXED] += counts[child]
            elif child >= 0:
                slots[slot, LEFT + side], spent[filled] = filled, below
                slots[filled, NODE] = child - n_leaves
                slots[filled, USED] = counts[child] if slots[slot, USED] > 0 and opened[inner] else 0
                filled += 1
        slot += 1
    return slots[:filled], spent[:filled], shut_out


@tp.kernel
def bound_possible_sizes(slots: Ints, spent: Floats, opened: Bools, margins: Floats, bound: float) -> int:
    """Set LOW and HIGH. Returns the most that one departure, at one node, can change the size by."""
    largest_change = 0
    for slot in range(len(slots) - 1, -1, -1):
        inner = slots[slot, NODE]
        low = high = slots[slot, FIXED]
        for side in range(2):
            child = slots[slot, LEFT + side]
            if child >= 0:
                low, high = low + slots[child, LOW], high + slots[child, HIGH]
        can_close = spent[slot] + max(margins[inner], 0.0) <= bound
        slots[slot, LOW], slots[slot, HIGH] = 1 if can_close else low, high
        if slots[slot, USED] > 0 and can_close:
            largest_change = max(largest_change, (slots[slot, USED] if opened[inner] else high) - 1)
    return largest_change


@tp.kernel
def narrow_to_needed_sizes(slots: Ints, k: int, window: int) -> tuple[int, float]:
    """Keep the sizes that can add up to k, within `window` of the reference. Returns cells and steps."""
    slots[0, LOW], slots[0, HIGH] = max(k, slots[0, LOW]), min(k, slots[0, HIGH])
    cells, steps = 0, 0.0
    for slot in range(len(slots)):
        low, high = slots[slot, LOW], slots[slot, HIGH]
        cells += max(high - low + 1, 0)
        lowest = highest = slots[slot, FIXED]
        for side in range(2):
            child = slots[slot, LEFT + side]
            if child >= 0:
                lowest, highest = lowest + slots[child, LOW], highest + slots[child, HIGH]
        merge_steps = 1.0
        for side in range(2):
            child = slots[slot, LEFT + side]
            if child >= 0:
                least = max(slots[child, LOW], low - (highest - slots[child, HIGH]))
                most = min(slots[child, HIGH], high - (lowest - slots[child, LOW]))
                if slots[child, USED] > 0:
                    least, most = (
                        max(least, slots[child, USED] - window),
                        min(most, slots[child, USED] + window),
                    )
                slots[child, LOW], slots[child, HIGH] = least, most if low <= high else least - 1
                merge_steps *= max(most - least + 1, 1)
        steps += merge_steps + 20
    return cells, steps
