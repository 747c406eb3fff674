"""Scoring every node from the sums of its leaves' statistics, without ever keeping a row of sums for each node."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.kernel import kernel
from .._support.progress import with_progress
from .._trees.tree import Tree
from .fitted import Fitted


def score_nodes(tree: Tree, variants: Sequence[Fitted], method: str) -> Floats:
    """Return what `method` gives for each node, with a row for each of the variants, which share their statistics.

    The leaves are pushed on a stack in the order of `Tree.merge_order`, a block at a time, and each merge adds the top
    two sums. A node is scored in the block that completes it.
    """
    fitted = variants[0]
    n_leaves = tree.n_leaves
    leaves, merges_after, last_merge = tree.merge_order()

    # A merge that completes no node, as within one that has many children, keeps the size 0. The spare last entry
    # takes the nodes that have one leaf.
    merged_sizes = np.zeros(n_leaves, np.int64)
    merged_sizes[last_merge[n_leaves:]] = tree.sizes[n_leaves:]

    # Leaves come first here, and then the merges.
    scores = np.empty((len(variants), 2 * n_leaves - 1))
    stack = np.empty((n_leaves.bit_length() + 1, fitted.width))
    depth = 0
    n_merged = 0
    starts = range(0, n_leaves, fitted.block_rows)
    for start in with_progress(starts, len(starts), f"loss {type(fitted.loss).__name__}"):
        block = slice(start, start + fitted.block_rows)
        statistics = fitted.dense_statistics(leaves[block])
        sums = np.empty((merges_after[block].sum(), fitted.width))
        depth = _push_and_add(statistics, merges_after[block], stack, depth, sums)

        merges = np.arange(n_merged, n_merged + len(sums))
        n_merged += len(sums)
        is_node = merged_sizes[merges] > 0
        if not is_node.all():
            merges = merges[is_node]
            sums = sums[is_node]
        for row, variant in zip(scores, variants):
            row[leaves[block]] = variant.per_cluster(method, statistics.copy(), np.ones(len(statistics), np.int64))
            row[n_leaves + merges] = variant.per_cluster(method, sums.copy(), merged_sizes[merges])

    # A node with one leaf is made by no merge, and is as that leaf is.
    places = n_leaves + last_merge
    places[:n_leaves] = np.arange(n_leaves)
    lone = n_leaves + np.flatnonzero(tree.sizes[n_leaves:] == 1)
    if len(lone):
        places[lone] = tree.leaf_order[tree.leaf_starts[lone]]
    return scores.take(places, axis=1)


def score_root(tree: Tree, fitted: Fitted) -> Floats:
    """Return the scores of the root's children, and last its own."""
    nodes = np.append(tree.children(tree.root), tree.root)
    sums = np.zeros((len(nodes), fitted.width))
    for place, child in enumerate(nodes[:-1].tolist()):
        leaves = tree.leaves(child)
        for start in range(0, len(leaves), fitted.block_rows):
            sums[place] += fitted.statistics(leaves[start : start + fitted.block_rows]).sum(axis=0)
    sums[-1] = sums[:-1].sum(axis=0)
    return fitted.per_cluster("score", sums, tree.sizes[nodes])


@kernel(work=lambda rows, *_: 3 * rows.size)
def _push_and_add(rows: Floats, merges_after: Ints, stack: Floats, depth: int, sums: Floats) -> int:
    """Push each row, do the merges that follow it, and note their results in `sums`. Return the stack's new depth."""
    n_merged = 0
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            stack[depth, column] = rows[row, column]
        depth += 1
        for _ in range(merges_after[row]):
            depth -= 1
            for column in range(rows.shape[1]):
                stack[depth - 1, column] += stack[depth, column]
                sums[n_merged, column] = stack[depth - 1, column]
            n_merged += 1
    return depth
