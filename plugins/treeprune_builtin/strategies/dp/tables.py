"""The tables of least excess by number of clusters, and reading the best pruning back out of them.

All tables lie in one pool. Slot s has the entry pool[bases[s] + j] for each j from its LOW to its HIGH.
"""

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints
from .plan import FIXED, HIGH, LEFT, LOW, NODE, RIGHT


@tp.kernel
def _table_of(slots: Ints, bases: Ints, slot: int) -> tuple[int, int, int]:
    """Base, low and high. No slot reads pool[0]: no clusters, at no excess."""
    if slot < 0:
        return 0, 0, 0
    return bases[slot], slots[slot, LOW], slots[slot, HIGH]


@tp.kernel(work=lambda *arguments: arguments[-1])
def fill_tables(
    slots: Ints, spent: Floats, margins: Floats, bound: float, pool: Floats, bases: Ints, steps: float
) -> float:
    """Returns the least excess that the bound shut out, or -1 if the pool is full."""
    pool[0] = 0.0
    free = 1
    shut_out = np.inf
    for slot in range(len(slots) - 1, -1, -1):
        margin, fixed = margins[slots[slot, NODE]], slots[slot, FIXED]
        left, left_low, left_high = _table_of(slots, bases, slots[slot, LEFT])
        right, right_low, right_high = _table_of(slots, bases, slots[slot, RIGHT])
        low = max(slots[slot, LOW], fixed + left_low + right_low)
        high = min(slots[slot, HIGH], fixed + left_high + right_high)
        if left_low > left_high or right_low > right_high:
            high = low - 1
        closes = slots[slot, LOW] == 1 <= slots[slot, HIGH] and spent[slot] + max(margin, 0.0) <= bound
        if closes:
            low, high = 1, high if high >= low else 1
        if free + high - low >= len(pool):
            return -1.0
        base = free - low
        for j in range(low, high + 1):
            pool[base + j] = np.inf
        for i in range(left_low, left_high + 1):
            excess = pool[left + i] + max(-margin, 0.0)
            if spent[slot] + excess > bound:
                shut_out = min(shut_out, spent[slot] + excess)
                continue
            for j in range(max(right_low, low - fixed - i), min(right_high, high - fixed - i) + 1):
                pool[base + fixed + i + j] = min(pool[base + fixed + i + j], excess + pool[right + j])
        if closes:
            pool[base + 1] = min(pool[base + 1], max(margin, 0.0))

        while low <= high and spent[slot] + pool[base + high] > bound:
            shut_out, high = min(shut_out, spent[slot] + pool[base + high]), high - 1
        while low <= high and spent[slot] + pool[base + low] > bound:
            shut_out, low = min(shut_out, spent[slot] + pool[base + low]), low + 1
        # Slide the table down over what was trimmed.
        for j in range(low, high + 1):
            pool[free + j - low] = pool[base + j]
        slots[slot, LOW], slots[slot, HIGH], bases[slot] = low, high, free - low
        free += max(high - low + 1, 0)
    return shut_out


@tp.kernel
def read_back(slots: Ints, margins: Floats, pool: Floats, bases: Ints, k: int, opened: Bools) -> None:
    """Change `opened` from the reference into the pruning behind the root's entry for k."""
    wanted = np.zeros(len(slots), np.int64)
    wanted[0] = k
    for slot in range(len(slots)):
        if wanted[slot] == 0:
            continue
        inner, rest = slots[slot, NODE], wanted[slot] - slots[slot, FIXED]
        left, left_low, left_high = _table_of(slots, bases, slots[slot, LEFT])
        right, right_low, right_high = _table_of(slots, bases, slots[slot, RIGHT])
        least, share = np.inf, 0
        for i in range(max(left_low, rest - right_high), min(left_high, rest - right_low) + 1):
            if pool[left + i] + pool[right + rest - i] < least:
                least, share = pool[left + i] + pool[right + rest - i], i
        opened[inner] = wanted[slot] > 1 or least < margins[inner]
        if opened[inner] and slots[slot, LEFT] >= 0:
            wanted[slots[slot, LEFT]] = share
        if opened[inner] and slots[slot, RIGHT] >= 0:
            wanted[slots[slot, RIGHT]] = rest - share
