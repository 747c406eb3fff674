"""The sum of squared distances over the pairs under each node, in O(n p) time and one read of the data.

Clusters are merged on a stack. Each keeps the sum of its points' offsets from one of them, its anchor. So
nothing cancels far from the origin, and whole numbers stay exact.
"""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints

_BLOCK_CELLS = 2**17


def pair_scatter(tree: tp.Tree, data: Any, weights: Floats | None) -> Floats:
    points = tp.Points(data, tree)
    order, merges_after, last_merge = _plan(tree.child_offsets, tree.child_indices, tree.sizes)
    # The merge takes weights to the fourth power, so bring them near 1, by a factor that rounds nothing.
    unit = 1.0 if weights is None else float(2.0 ** np.round(np.log2(weights.max())))
    depth = tree.n_leaves.bit_length() + 1
    anchors, offsets = np.empty((depth, points.n_features)), np.empty((depth, points.n_features))
    totals = np.empty((depth, 2))
    # The spare last entry, 0, is what last_merge = -1 reads.
    merged = np.zeros(tree.n_leaves)
    top = done = 0
    step = max(1, _BLOCK_CELLS // points.n_features)
    for start in range(0, tree.n_leaves, step):
        leaves = order[start : start + step]
        masses = np.ones(len(leaves)) if weights is None else weights[leaves] / unit
        merges = merges_after[start : start + step]
        top, done = _push(points.rows(leaves), masses, merges, anchors, offsets, totals, merged, top, done)
    return (merged if weights is None else merged * unit * unit)[last_merge]


@tp.kernel
def _plan(offsets: Ints, children: Ints, sizes: Ints) -> tuple[Ints, Ints, Ints]:
    """The order of the leaves, the number of merges after each, and the merge that completes each node."""
    n_leaves = sizes[-1]
    # For each node: the place of its first leaf, and the number of merges before that.
    starts = np.zeros((len(sizes), 2), np.int64)
    merges_after = np.zeros(n_leaves, np.int64)
    last_merge = np.full(len(sizes), -1, np.int64)
    for node in range(len(sizes) - 1, n_leaves - 1, -1):
        place, merge = starts[node, 0], starts[node, 1]
        if sizes[node] > 1:
            last_merge[node] = merge + sizes[node] - 2
        # Largest child first: at most log2(n) clusters are on the stack at once.
        largest = children[offsets[node]]
        for slot in range(offsets[node] + 1, offsets[node + 1]):
            largest = children[slot] if sizes[children[slot]] > sizes[largest] else largest
        starts[largest, 0], starts[largest, 1] = place, merge
        place, merge = place + sizes[largest], merge + sizes[largest] - 1
        for slot in range(offsets[node], offsets[node + 1]):
            child = children[slot]
            if child != largest:
                starts[child, 0], starts[child, 1] = place, merge
                place, merge = place + sizes[child], merge + sizes[child]
                merges_after[place - 1] += 1
    order = np.empty(n_leaves, np.int64)
    for leaf in range(n_leaves):
        order[starts[leaf, 0]] = leaf
    return order, merges_after, last_merge


@tp.kernel(work=lambda block, *_: 4 * block.size)
def _push(
    block: Floats,
    masses: Floats,
    merges: Ints,
    anchors: Floats,
    offsets: Floats,
    totals: Floats,
    merged: Floats,
    top: int,
    done: int,
) -> tuple[int, int]:
    """Push each row, and do the merges that follow it. A row of `totals` is a cluster's weight and loss."""
    n_features = block.shape[1]
    for row in range(len(block)):
        for j in range(n_features):
            anchors[top, j], offsets[top, j] = block[row, j], 0.0
        totals[top, 0], totals[top, 1] = masses[row], 0.0
        top += 1
        for _ in range(merges[row]):
            top -= 1
            a, b = top - 1, top
            weight_a, weight_b = totals[a, 0], totals[b, 0]
            if weight_a * weight_b > 0:
                between = 0.0
                for j in range(n_features):
                    moved = offsets[b, j] + weight_b * (anchors[b, j] - anchors[a, j])
                    gap = weight_a * moved - weight_b * offsets[a, j]
                    between += gap * gap
                    offsets[a, j] += moved
                weight = weight_a + weight_b
                within = weight * (weight_b * totals[a, 1] + weight_a * totals[b, 1])
                totals[a, 0], totals[a, 1] = weight, (within + between) / (weight_a * weight_b)
            elif weight_b > weight_a:
                for j in range(n_features):
                    anchors[a, j], offsets[a, j] = anchors[b, j], offsets[b, j]
                totals[a, 0], totals[a, 1] = weight_b, totals[b, 1]
            merged[done] = totals[a, 1]
            done += 1
    return top, done
