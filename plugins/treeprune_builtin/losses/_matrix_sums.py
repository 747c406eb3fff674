"""What meets at each node, from a stored matrix. It is read in its own order, as memory is the bottleneck."""

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ._lanes import add_in_lanes
from ._meetings import neighbour_meetings

_BLOCK_CELLS = 2**18


def matrix_sums(tree: tp.Tree, distances: tp.Distances, weights: Floats) -> Floats:
    leaves, meetings = np.arange(tree.n_leaves), neighbour_meetings(tree)
    starts, ends = tree.leaf_starts, tree.leaf_starts + tree.sizes
    step = max(1, _BLOCK_CELLS // tree.n_leaves)

    def add_strip(top: int, sums: Floats) -> None:
        _add_rows(distances.between(leaves[top : top + step], leaves[top:]), top, weights, meetings, starts, ends, sums)

    return add_in_lanes(add_strip, range(0, tree.n_leaves, step), tree.n_nodes, use_threads=True)


@tp.kernel(work=lambda block, *_: 2 * block.size)
def _add_rows(block: Floats, top: int, weights: Floats, meetings: Ints, starts: Ints, ends: Ints, sums: Floats) -> None:
    """The block's rows and columns both start at the leaf `top`."""
    n_leaves = len(weights)
    meets_at = np.empty(n_leaves, np.int64)
    for row in range(len(block)):
        leaf = top + row
        left = right = starts[leaf]
        while left > 0:
            node = meetings[left - 1]
            meets_at[starts[node] : left] = node
            left = starts[node]
        while right + 1 < n_leaves:
            node = meetings[right]
            meets_at[right + 1 : ends[node]] = node
            right = ends[node] - 1
        values, places, others = block[row, row + 1 :], starts[leaf + 1 : n_leaves], weights[leaf + 1 :]
        weight = weights[leaf]
        for column in range(len(values)):
            sums[meets_at[places[column]]] += weight * others[column] * values[column]
