"""Where leaves meet. Two leaves meet at the highest of the nodes where the neighbours between them do."""

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints


def neighbour_meetings(tree: tp.Tree) -> Ints:
    """The node at which each leaf of `leaf_order` meets the next."""
    below = tree.child_indices
    above = tree.parents[below]
    later = tree.leaf_starts[below] > tree.leaf_starts[above]
    meetings = np.empty(tree.n_leaves - 1, np.int64)
    meetings[tree.leaf_starts[below[later]] - 1] = above[later]
    return meetings


@tp.kernel
def add_upward(at_node: Floats, parents: Ints) -> Floats:
    """Turn what meets at each node into what meets at or below it, in place."""
    for node in range(len(parents) - 1):
        at_node[parents[node]] += at_node[node]
    return at_node
