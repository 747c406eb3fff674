"""Lowest common ancestors, in O(n) time and memory, and O(1) for each pair.

Two leaves meet at the highest of the nodes where the neighbours between them do, and the highest node has the
greatest index. So this is the maximum of a range: from a table for whole blocks, and by a scan at the ends.
"""

from __future__ import annotations

import numpy as np

from .._support.arrays import Ints
from .._support.kernel import kernel

_BLOCK = 16


def lowest_common(parents: Ints, starts: Ints, n_leaves: int, first: Ints, second: Ints) -> Ints:
    """`starts` has where each node's leaves start in leaf order."""
    # Entry i is where the leaf at place i meets the one before it.
    meetings = np.zeros((n_leaves // _BLOCK + 1, _BLOCK), np.int64)
    later = np.flatnonzero(starts[:-1] > starts[parents[:-1]])
    meetings.flat[starts[later]] = parents[later]
    # Row j has the maximum of 2**j blocks from each block on.
    table = np.zeros((len(meetings).bit_length(), len(meetings)), np.int64)
    table[0] = meetings.max(axis=1)
    for level in range(1, len(table)):
        half = 1 << (level - 1)
        table[level, :-half] = np.maximum(table[level - 1, :-half], table[level - 1, half:])
    # A node's own index counts too, in case the other lies below it.
    found = np.maximum(first, second)
    _raise_to_maxima(meetings.ravel(), table, starts[first], starts[second], found)
    return found


@kernel(work=lambda *arguments: 20 * len(arguments[-1]))
def _raise_to_maxima(meetings: Ints, table: Ints, ones: Ints, others: Ints, found: Ints) -> None:
    for pair in range(len(found)):
        start, stop = min(ones[pair], others[pair]) + 1, max(ones[pair], others[pair]) + 1
        first_block, last_block, best = -(-start // _BLOCK), stop // _BLOCK, found[pair]
        for place in range(start, min(first_block * _BLOCK, stop)):
            best = max(best, meetings[place])
        for place in range(max(last_block * _BLOCK, start), stop):
            best = max(best, meetings[place])
        if first_block < last_block:
            level = int(np.log2(last_block - first_block))
            best = max(best, table[level, first_block], table[level, last_block - (1 << level)])
        found[pair] = best
