"""A path as a SciPy linkage."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError
from .._trees.tree import Tree
from .._trees.writing import merge_in_order


def build_linkage(tree: Tree, opens_at: Ints, step_levels: Floats) -> Floats:
    """Return the linkage in which each node merges at the level where the path closes it."""
    if step_levels[-1] < 0:
        raise TreePruneError("This path has negative heights, which a linkage cannot hold.")
    above_all_levels = 2 * step_levels[0] or 1.0
    # A node that opens at step s is closed from the level of step s - 1 up.
    heights = np.append(above_all_levels, step_levels)[opens_at]
    order = tree.n_leaves + np.argsort(-opens_at[tree.n_leaves :], kind="stable")
    return merge_in_order(order, tree.child_offsets, tree.child_indices, tree.sizes, heights)
