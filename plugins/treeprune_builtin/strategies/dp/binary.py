"""The tree with at most two children to a node, so that the search only ever merges two tables."""

from dataclasses import dataclass

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints


@dataclass(frozen=True)
class Binary:
    """Node n_leaves + i has the children pairs[i] (the second may be -1), and is part of the node owners[i].

    The loss of a node that cannot be a cluster is infinite.
    """

    n_leaves: int
    pairs: Ints
    owners: Ints
    losses: Floats


def binary_form(problem: tp.Problem) -> Binary:
    tree = problem.tree
    losses = np.where(problem.must_open, np.inf, problem.losses)
    child_counts = np.diff(tree.child_offsets[tree.n_leaves :])
    if (child_counts == 2).all():
        pairs = tree.child_indices.reshape(-1, 2)
        return Binary(tree.n_leaves, pairs, np.arange(tree.n_leaves, tree.n_nodes), losses)
    n_inner = int(np.maximum(child_counts - 1, 1).sum())
    pairs, owners, whole = _pair_up(tree.child_offsets, tree.child_indices, tree.n_leaves, n_inner)
    pairs.flags.writeable = False
    losses = np.concatenate([losses[: tree.n_leaves], np.where(whole, losses[owners], np.inf)])
    return Binary(tree.n_leaves, pairs, owners, losses)


@tp.kernel
def _pair_up(offsets: Ints, children: Ints, n_leaves: int, n_inner: int) -> tuple[Ints, Ints, Bools]:
    """Join each node's children two at a time, oldest first, which keeps the added depth logarithmic."""
    pairs = np.full((n_inner, 2), -1, np.int64)
    owners = np.empty(n_inner, np.int64)
    whole = np.zeros(n_inner, np.bool_)
    renamed = np.arange(len(offsets) - 1)
    queue = np.empty(2 * len(children), np.int64)
    made = 0
    for node in range(n_leaves, len(renamed)):
        count = offsets[node + 1] - offsets[node]
        for place in range(count):
            queue[place] = renamed[children[offsets[node] + place]]
        for step in range(max(count - 1, 1)):
            pairs[made, 0], owners[made] = queue[2 * step], node
            if count > 1:
                pairs[made, 1] = queue[2 * step + 1]
            queue[count + step] = n_leaves + made
            made += 1
        whole[made - 1], renamed[node] = True, n_leaves + made - 1
    return pairs, owners, whole
