"""Lowest common ancestors, in O(n) time and memory, and O(1) for each pair.

Two leaves meet at the highest of the nodes where the neighbours between them do, and the highest node has the
greatest index. So this is the maximum of a range: from a table for whole blocks, and by a scan at the ends.
"""

from __future__ import annotations

import numpy as np

from .._support.arrays import Ints
from .._support.kernel import kernel

_BLOCK = 16
_STEPS_PER_PAIR = 20


def lowest_common(parents: Ints, starts: Ints, n_leaves: int, first: Ints, second: Ints) -> Ints:
    """Return each pair's lowest common ancestor. `starts` has where each node's leaves start in leaf order."""
    # Entry i is where the leaf at place i meets the one before it.
    meetings = np.zeros((n_leaves // _BLOCK + 1, _BLOCK), np.int64)
    later_children = np.flatnonzero(starts[:-1] > starts[parents[:-1]])
    meetings.flat[starts[later_children]] = parents[later_children]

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


@kernel(work=lambda *arguments: _STEPS_PER_PAIR * len(arguments[-1]))
def _raise_to_maxima(meetings: Ints, table: Ints, ones: Ints, others: Ints, found: Ints) -> None:
    """Raise each entry of `found` to the highest meeting between the pair's two places."""
    for pair in range(len(found)):
        start = min(ones[pair], others[pair]) + 1
        stop = max(ones[pair], others[pair]) + 1
        first_whole_block = (start + _BLOCK - 1) // _BLOCK
        stop_block = stop // _BLOCK
        highest = found[pair]
        for place in range(start, min(first_whole_block * _BLOCK, stop)):
            highest = max(highest, meetings[place])
        for place in range(max(stop_block * _BLOCK, start), stop):
            highest = max(highest, meetings[place])
        if first_whole_block < stop_block:
            # Two runs of 2**level blocks, which may overlap, cover the whole blocks.
            level = int(np.log2(stop_block - first_whole_block))
            highest = max(highest, table[level, first_whole_block], table[level, stop_block - (1 << level)])
        found[pair] = highest
