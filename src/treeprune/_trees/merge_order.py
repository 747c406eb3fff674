"""An order of the leaves in which a stack of at most log2(n) + 1 clusters can build every node.

Push the leaves one by one, and after each, merge the top two clusters a given number of times. A child with over
half of its parent's leaves goes first. So a cluster waits on the stack only while a subtree of at most half the
size is built, and that bounds the depth.
"""

from __future__ import annotations

import numpy as np

from .._support.arrays import Ints
from .._support.kernel import kernel
from .structure import Structure

# A visit packs a leaf and the stack's depth into one integer, so that placing a leaf costs one cache miss.
_DEPTH_LIMIT = 64

# The columns of an inner node's span in the order. From START to FREE_END, the places are not yet given to a child.
# DEPTH is the number of clusters on the stack when the node's first leaf comes.
_START, _FREE_END, _SIZE, _DEPTH, _N_COLUMNS = range(5)


def merge_order(tree: Structure) -> tuple[Ints, Ints, Ints]:
    """Plan the pushes and merges that build every node of the tree."""
    n_inner = tree.n_nodes - tree.n_leaves
    spans = np.empty((n_inner + 1, _N_COLUMNS), np.int64)
    # The spare last row stands in for the root's parent.
    spans[-1] = 0
    spans[-1, [_FREE_END, _SIZE]] = tree.n_leaves
    visits = np.zeros(tree.n_leaves + 1, np.int64)
    last_merge = np.full(tree.n_nodes, -1)
    _place_nodes(tree.parents, tree.sizes, spans, visits, last_merge)

    leaves = visits[:-1] // _DEPTH_LIMIT
    depths = visits & (_DEPTH_LIMIT - 1)
    # In the end, the root alone is on the stack.
    depths[-1] = 1
    # A push adds one cluster, and each merge takes one away.
    merges_after = depths[:-1] + 1 - depths[1:]
    return leaves, merges_after, last_merge


@kernel
def _place_nodes(parents: Ints, sizes: Ints, spans: Ints, visits: Ints, last_merge: Ints) -> None:
    """From the root down, give each node its part of its parent's span, and fill `visits` and `last_merge`."""
    n_leaves = sizes[-1]
    for node in range(len(parents) - 1, -1, -1):
        parent_row = max(parents[node] - n_leaves, -1)
        parent_start = spans[parent_row, _START]
        size = sizes[node]
        # A small child takes the last free places, and a large one the first. This multiplies by a truth value
        # because the processor could not predict a branch.
        is_small = 2 * size <= spans[parent_row, _SIZE]
        spans[parent_row, _FREE_END] -= size * is_small
        start = parent_start + (spans[parent_row, _FREE_END] - parent_start) * is_small
        # The earlier siblings, if any, wait on the stack as one cluster.
        depth = spans[parent_row, _DEPTH] + (start > parent_start)
        if node < n_leaves:
            visits[start] = node * _DEPTH_LIMIT + depth
        else:
            row = node - n_leaves
            spans[row, _START] = start
            spans[row, _FREE_END] = start + size
            spans[row, _SIZE] = size
            spans[row, _DEPTH] = depth
            if size > 1:
                merges_before = start - depth
                own_merges = size - 1
                last_merge[node] = merges_before + own_merges - 1
