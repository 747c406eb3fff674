"""The sum of squared distances over the pairs under each node, in O(n p) time and one read of the data.

Clusters are merged on a stack. Each keeps the sum of its points' offsets from one of them, its anchor. So
nothing cancels far from the origin, and whole numbers stay exact.
"""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints

_BLOCK_CELLS = 2**17
_MOST_DEPTH = 64


def pair_scatter(tree: tp.Tree, data: Any, weights: Floats | None) -> Floats:
    points = tp.Points(data, tree)
    order, merges_after, last_merge = _plan(tree)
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
    with np.errstate(over="ignore"):
        merged = merged if weights is None else merged * unit * unit
    # An infinite loss would quietly rule its node out.
    if not merged.max() < np.inf:
        raise tp.TreePruneError(
            "The data is too large: its squared distances overflow, and must be finite. Scale it down."
        )
    return merged.take(last_merge)


def _plan(tree: tp.Tree) -> tuple[Ints, Ints, Ints]:
    """The order of the leaves, the number of merges after each, and the merge that completes each node."""
    visits, last_merge = np.zeros(tree.n_leaves + 1, np.int64), np.full(tree.n_nodes, -1)
    spans = np.empty((tree.n_nodes - tree.n_leaves + 1, 4), np.int64)
    _place_nodes(tree.parents, tree.sizes, spans, visits, last_merge)
    depths = visits & (_MOST_DEPTH - 1)
    depths[-1] = 1
    return visits[:-1] // _MOST_DEPTH, depths[:-1] + 1 - depths[1:], last_merge


@tp.kernel
def _place_nodes(parents: Ints, sizes: Ints, spans: Ints, visits: Ints, last_merge: Ints) -> None:
    """A row of `spans` is an inner node's start, its end so far, its size, and the stack's depth below it.

    A child with over half the leaves goes first, so that the depth is at most log2(n). The others fill
    their parent's span from its end.
    """
    n_leaves = sizes[-1]
    # The last row stands in for the root's parent.
    spans[-1, 0], spans[-1, 1], spans[-1, 2], spans[-1, 3] = 0, n_leaves, n_leaves, 0
    for node in range(len(parents) - 1, -1, -1):
        above, size = max(parents[node] - n_leaves, -1), sizes[node]
        goes_later = 2 * size <= spans[above, 2]
        spans[above, 1] -= size * goes_later
        start = spans[above, 0] + (spans[above, 1] - spans[above, 0]) * goes_later
        depth = spans[above, 3] + (start > spans[above, 0])
        if node < n_leaves:
            visits[start] = node * _MOST_DEPTH + depth
        else:
            row = node - n_leaves
            spans[row, 0], spans[row, 1], spans[row, 2], spans[row, 3] = start, start + size, size, depth
            last_merge[node] = start - depth + size - 2 if size > 1 else -1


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
