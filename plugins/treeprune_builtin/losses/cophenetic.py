"""The loss `cophenetic`."""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, required_heights
from ._meetings import add_upward, neighbour_meetings


class Cophenetic:
    """Sum over unordered pairs of the height at which they meet; needs no data.

    The loss of a node t is ``R(t) = sum(h(i, j))`` over the pairs i < j of its leaves, where ``h(i, j)`` is the
    height of their lowest common ancestor. On an average-linkage tree it equals ``pairwise`` under the tree's
    metric.

    The tree must have heights. The loss has no options, and takes O(n) time and memory.

    References
    ----------
    Sokal and Rohlf, "The comparison of dendrograms by objective methods" (1962), for the cophenetic distance.
    """

    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        heights = required_heights(tree, "The loss 'cophenetic'")
        pairs_below = tree.sizes * (tree.sizes - 1) // 2
        pairs_in_children = np.bincount(tree.parents[:-1], pairs_below[:-1], minlength=tree.n_nodes)
        pairs = pairs_below - pairs_in_children
        return add_upward(pairs * np.where(pairs > 0, heights, 0), tree.parents)

    def cluster_losses(self, tree: tp.Tree, data: Any, labels: Ints) -> Floats:
        heights = required_heights(tree, "The loss 'cophenetic'")
        in_order = labels[tree.leaf_order]
        meetings = _meetings_within_clusters(in_order, neighbour_meetings(tree))
        grouped = np.argsort(in_order, kind="stable")[np.count_nonzero(labels < 0) :]
        per_leaf = _heights_to_earlier_leaves(meetings[grouped], heights)
        return np.bincount(in_order[grouped], per_leaf).astype(np.float64)


@tp.kernel
def _meetings_within_clusters(labels: Ints, meetings: Ints) -> Ints:
    """For each place in leaf order, the node where it meets its cluster's previous leaf; -1 for the first."""
    result = np.full(len(labels), -1, np.int64)
    previous = np.full(len(labels), -1, np.int64)
    # The gaps so far that no later gap outranks: the first one after a place is where that place is met.
    gaps = np.empty(len(labels), np.int64)
    count = 0
    for place in range(len(labels)):
        if place > 0:
            while count > 0 and meetings[gaps[count - 1]] <= meetings[place - 1]:
                count -= 1
            gaps[count] = place - 1
            count += 1
        label = labels[place]
        if label >= 0:
            if previous[label] >= 0:
                result[place] = meetings[gaps[np.searchsorted(gaps[:count], previous[label])]]
            previous[label] = place
    return result


@tp.kernel
def _heights_to_earlier_leaves(meetings: Ints, heights: Floats) -> Floats:
    """For each leaf, the sum of the heights at which it meets the earlier leaves of its cluster."""
    sums = np.zeros(len(meetings))
    stack = np.empty(len(meetings), np.int64)
    count = 0
    for place in range(len(meetings)):
        if meetings[place] < 0:
            count = 0
        else:
            while count > 1 and meetings[stack[count - 1]] <= meetings[place]:
                count -= 1
            earlier = stack[count - 1]
            sums[place] = sums[earlier] + (place - earlier) * heights[meetings[place]]
        stack[count] = place
        count += 1
    return sums
