"""The loss `cophenetic`."""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, add_upward, count_pairs, neighbour_meetings, required_heights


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
        pairs_below = count_pairs(tree.sizes)
        pairs_in_children = np.bincount(tree.parents[:-1], pairs_below[:-1], minlength=tree.n_nodes)
        pairs_meeting = pairs_below - pairs_in_children
        # A node at which no pair meets adds nothing, even if its height is infinite.
        at_node = pairs_meeting * np.where(pairs_meeting > 0, heights, 0)
        return add_upward(at_node, tree.parents)

    def cluster_losses(self, tree: tp.Tree, data: Any, labels: Ints) -> Floats:
        heights = required_heights(tree, "The loss 'cophenetic'")
        in_order = labels[tree.leaf_order]
        meetings = _meetings_within_clusters(in_order, neighbour_meetings(tree))
        n_set_aside = np.count_nonzero(labels < 0)
        by_cluster = np.argsort(in_order, kind="stable")[n_set_aside:]
        per_leaf = _heights_to_earlier_leaves(meetings[by_cluster], heights)
        return np.bincount(in_order[by_cluster], per_leaf).astype(np.float64)


@tp.kernel
def _meetings_within_clusters(labels: Ints, meetings: Ints) -> Ints:
    """For each place in leaf order, the node where it meets its cluster's previous leaf; -1 for the first."""
    result = np.full(len(labels), -1, np.int64)
    previous = np.full(len(labels), -1, np.int64)
    # A stack of the boundaries so far that are higher than every later one. The first of them after an earlier place is
    # the highest boundary between that place and the current one.
    boundaries = np.empty(len(labels), np.int64)
    count = 0
    for place in range(len(labels)):
        if place > 0:
            while count > 0 and meetings[boundaries[count - 1]] <= meetings[place - 1]:
                count -= 1
            boundaries[count] = place - 1
            count += 1
        label = labels[place]
        if label >= 0:
            if previous[label] >= 0:
                highest = boundaries[np.searchsorted(boundaries[:count], previous[label])]
                result[place] = meetings[highest]
            previous[label] = place
    return result


@tp.kernel
def _heights_to_earlier_leaves(meetings: Ints, heights: Floats) -> Floats:
    """For each leaf, the sum of the heights at which it meets the earlier leaves of its cluster.

    `meetings` has each cluster's leaves in a row, as `_meetings_within_clusters` describes them. The stack holds the
    cluster's first place, and the places whose meeting is higher than every later one. A leaf meets all leaves back
    to the nearest such place at its own meeting, and those before that where the leaf at that place does.
    """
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
