"""Sums of distances from a stored matrix. It is read in its own order, as memory is the bottleneck."""

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ._lanes import add_in_lanes
from ._meetings import neighbour_meetings

_BLOCK_CELLS = 2**18


def matrix_sums(tree: tp.Tree, distances: tp.Distances, weights: Floats) -> Floats:
    """Return, for each node, the weighted sum of the distances of the pairs that meet there."""
    leaves = np.arange(tree.n_leaves)
    meetings = neighbour_meetings(tree)
    starts = tree.leaf_starts
    ends = starts + tree.sizes
    strip_rows = max(1, _BLOCK_CELLS // tree.n_leaves)

    def add_strip(top: int, sums: Floats) -> None:
        block = distances.between(leaves[top : top + strip_rows], leaves[top:])
        _add_rows(block, top, weights, meetings, starts, ends, sums)

    return add_in_lanes(add_strip, range(0, tree.n_leaves, strip_rows), tree.n_nodes, use_threads=True)


@tp.kernel(work=lambda block, *_: 2 * block.size)
def _add_rows(block: Floats, top: int, weights: Floats, meetings: Ints, starts: Ints, ends: Ints, sums: Floats) -> None:
    """Add each distance above the block's diagonal to `sums`, at the node where its two leaves meet.

    The block's rows and columns both start at the leaf `top`. A node covers the places from its start to its end
    in leaf order.
    """
    n_leaves = len(weights)
    # For each place in leaf order, the node at which the leaf there meets the current row's leaf.
    meets_at = np.empty(n_leaves, np.int64)
    for row in range(len(block)):
        leaf = top + row
        # Go outward from the leaf. Each step covers all that one more ancestor adds on that side.
        left = starts[leaf]
        while left > 0:
            node = meetings[left - 1]
            meets_at[starts[node] : left] = node
            left = starts[node]
        right = starts[leaf]
        while right + 1 < n_leaves:
            node = meetings[right]
            meets_at[right + 1 : ends[node]] = node
            right = ends[node] - 1

        distances = block[row, row + 1 :]
        other_places = starts[leaf + 1 : n_leaves]
        other_weights = weights[leaf + 1 :]
        weight = weights[leaf]
        for column in range(len(distances)):
            node = meets_at[other_places[column]]
            sums[node] += weight * other_weights[column] * distances[column]
