"""A path as a SciPy linkage."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError
from .._support.kernel import kernel
from .._trees.tree import Tree


def build_linkage(tree: Tree, opens_at: Ints, step_levels: Floats) -> Floats:
    if step_levels[-1] < 0:
        raise TreePruneError("This path has negative heights, which a linkage cannot hold.")
    # A node that opens at step s is closed from the level of step s - 1 up.
    heights = np.concatenate([[2 * step_levels[0] or 1.0], step_levels])[opens_at]
    order = tree.n_leaves + np.argsort(-opens_at[tree.n_leaves :], kind="stable")
    return _merge_in_order(order, tree.child_offsets, tree.child_indices, tree.sizes, heights)


@kernel
def _merge_in_order(order: Ints, offsets: Ints, children: Ints, sizes: Ints, heights: Floats) -> Floats:
    """A node with c children becomes c - 1 merges at one height."""
    n_leaves = sizes[-1]
    linkage = np.empty((n_leaves - 1, 4))
    ids = np.arange(len(sizes))
    row = 0
    for node in order:
        first = children[offsets[node]]
        ids[node], size = ids[first], sizes[first]
        for slot in range(offsets[node] + 1, offsets[node + 1]):
            size += sizes[children[slot]]
            linkage[row, 0], linkage[row, 1] = ids[node], ids[children[slot]]
            linkage[row, 2], linkage[row, 3] = heights[node], size
            ids[node] = n_leaves + row
            row += 1
    return linkage
