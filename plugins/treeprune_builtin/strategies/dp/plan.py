"""Which subtrees can depart from the reference within a bound on the excess, and which sizes each needs.

Those subtrees get *slots*: rows of one array, parents first. Every other subtree keeps the reference's clusters.
A slot's *spent* excess is the cost of opening all its ancestors, which any pruning that reaches it must pay.

Opening a node costs ``max(-margin, 0)``, and closing it ``max(margin, 0)``.
"""

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints

# The columns of a slot.
NODE = 0  # its row in `pairs`
LEFT = 1  # the slot of its first child, or -1
RIGHT = 2  # the slot of its second child, or -1; this is LEFT + 1
FIXED = 3  # the number of clusters in the children that have no slot
LOW = 4  # the fewest clusters that its table holds
HIGH = 5  # the most
USED = 6  # the reference's number of clusters in it, or 0 if it lies inside one of them
N_COLUMNS = 7

# What handling one slot costs, in steps of a merge. It only helps to decide whether compiling pays.
_STEPS_PER_SLOT = 20


@tp.kernel
def measure_subtrees(pairs: Ints, opened: Bools, margins: Floats, n_leaves: int) -> tuple[Ints, Floats]:
    """For each node, the reference's number of clusters, and the least excess of any other pruning."""
    counts = np.ones(n_leaves + len(pairs), np.int64)
    cheapest = np.full(len(counts), np.inf)
    for inner in range(len(pairs)):
        least_excess = abs(margins[inner])
        if opened[inner]:
            count = 0
            for side in range(2):
                child = pairs[inner, side]
                if child >= 0:
                    count += counts[child]
                    least_excess = min(least_excess, cheapest[child])
            counts[n_leaves + inner] = count
        cheapest[n_leaves + inner] = least_excess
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
    """Return the slots in use, the excess spent on reaching each, and the least excess that the bound shut out.

    `slots` and `spent` are room to write in, and serve as the queue of a breadth-first search. A child gets a slot
    only if reaching it and making the cheapest change in it stays within the bound.
    """
    n_leaves = len(counts) - len(pairs)
    slots[0, NODE] = len(pairs) - 1
    slots[0, USED] = counts[-1]
    spent[0] = 0.0
    shut_out = np.inf
    n_slots = 1
    slot = 0
    while slot < n_slots:
        inner = slots[slot, NODE]
        slots[slot, LEFT] = -1
        slots[slot, RIGHT] = -1
        slots[slot, FIXED] = 0
        excess_if_changed = spent[slot] + abs(margins[inner])
        if excess_if_changed > bound:
            shut_out = min(shut_out, excess_if_changed)

        spent_below = spent[slot] + max(-margins[inner], 0.0)
        for side in range(2):
            child = pairs[inner, side]
            if child < 0:
                continue
            least_excess = spent_below + cheapest[child]
            if least_excess > bound:
                shut_out = min(shut_out, least_excess)
                slots[slot, FIXED] += counts[child]
            else:
                slots[slot, LEFT + side] = n_slots
                spent[n_slots] = spent_below
                slots[n_slots, NODE] = child - n_leaves
                slots[n_slots, USED] = 0
                if slots[slot, USED] > 0 and opened[inner]:
                    slots[n_slots, USED] = counts[child]
                n_slots += 1
        slot += 1
    return slots[:n_slots], spent[:n_slots], shut_out


@tp.kernel
def bound_possible_sizes(slots: Ints, spent: Floats, opened: Bools, margins: Floats, bound: float) -> int:
    """From the leaves up, set LOW and HIGH to the fewest and the most clusters that each slot could have.

    Return the most that one departure from the reference, at one node, can change the size by.
    """
    largest_change = 0
    for slot in range(len(slots) - 1, -1, -1):
        inner = slots[slot, NODE]
        low = slots[slot, FIXED]
        high = slots[slot, FIXED]
        for side in range(2):
            child = slots[slot, LEFT + side]
            if child >= 0:
                low += slots[child, LOW]
                high += slots[child, HIGH]
        can_close = spent[slot] + max(margins[inner], 0.0) <= bound
        slots[slot, LOW] = 1 if can_close else low
        slots[slot, HIGH] = high
        if slots[slot, USED] > 0 and can_close:
            # A departure closes what the reference has open, or opens one of its clusters.
            size_if_open = slots[slot, USED] if opened[inner] else high
            largest_change = max(largest_change, size_if_open - 1)
    return largest_change


@tp.kernel
def narrow_to_needed_sizes(slots: Ints, k: int, window: int) -> tuple[int, float]:
    """From the root down, keep only the sizes that can add up to k, and lie within `window` of the reference's.

    Return the number of cells in all the tables, and about how many steps it takes to fill them.
    """
    slots[0, LOW] = max(k, slots[0, LOW])
    slots[0, HIGH] = min(k, slots[0, HIGH])
    cells = 0
    steps = 0.0
    for slot in range(len(slots)):
        low = slots[slot, LOW]
        high = slots[slot, HIGH]
        cells += max(high - low + 1, 0)

        # What the children can give together.
        fewest = slots[slot, FIXED]
        most = slots[slot, FIXED]
        for side in range(2):
            child = slots[slot, LEFT + side]
            if child >= 0:
                fewest += slots[child, LOW]
                most += slots[child, HIGH]

        merge_steps = 1.0
        for side in range(2):
            child = slots[slot, LEFT + side]
            if child >= 0:
                # A child must make up what its sibling cannot give, and leave room for what that must give.
                sibling_most = most - slots[child, HIGH]
                sibling_fewest = fewest - slots[child, LOW]
                child_low = max(slots[child, LOW], low - sibling_most)
                child_high = min(slots[child, HIGH], high - sibling_fewest)
                if slots[child, USED] > 0:
                    child_low = max(child_low, slots[child, USED] - window)
                    child_high = min(child_high, slots[child, USED] + window)
                merge_steps *= max(child_high - child_low + 1, 1)
                if low > high:
                    # An empty table needs nothing from below.
                    child_high = child_low - 1
                slots[child, LOW] = child_low
                slots[child, HIGH] = child_high
        steps += merge_steps + _STEPS_PER_SLOT
    return cells, steps
