"""The sum of some statistic over the leaves under each node, for statistics too large to keep for every node."""

from collections.abc import Callable, Iterator

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ._merge_order import MergeOrder

_BLOCK_CELLS = 2**17


def sums_of_merges(order: MergeOrder, statistics_of: Callable[[Ints], Floats], width: int) -> Iterator[Floats]:
    """Yield the sums that the merges make, in their order, a block at a time.

    `statistics_of` takes some leaves, and returns a row of `width` numbers for each.
    """
    n_leaves = len(order.leaves)
    stack = np.empty((n_leaves.bit_length() + 1, width))
    depth = 0
    block_rows = max(1, _BLOCK_CELLS // width)
    for start in range(0, n_leaves, block_rows):
        block = slice(start, start + block_rows)
        sums = np.empty((order.merges_after[block].sum(), width))
        depth = _push_and_add(statistics_of(order.leaves[block]), order.merges_after[block], stack, depth, sums)
        yield sums


@tp.kernel(work=lambda rows, *_: 3 * rows.size)
def _push_and_add(rows: Floats, merges_after: Ints, stack: Floats, depth: int, sums: Floats) -> int:
    """Push each row, do the merges that follow it, and note their results in `sums`. Return the stack's new depth."""
    n_merged = 0
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            stack[depth, column] = rows[row, column]
        depth += 1
        for _ in range(merges_after[row]):
            depth -= 1
            for column in range(rows.shape[1]):
                stack[depth - 1, column] += stack[depth, column]
                sums[n_merged, column] = stack[depth - 1, column]
            n_merged += 1
    return depth
