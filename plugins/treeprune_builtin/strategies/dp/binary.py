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
    """Return the problem's tree with each node of many children replaced by several of two."""
    tree = problem.tree
    losses = np.where(problem.must_open, np.inf, problem.losses)
    child_counts = np.diff(tree.child_offsets[tree.n_leaves :])
    if (child_counts == 2).all():
        pairs = tree.child_indices.reshape(-1, 2)
        return Binary(tree.n_leaves, pairs, np.arange(tree.n_leaves, tree.n_nodes), losses)
    n_inner = int(np.maximum(child_counts - 1, 1).sum())
    pairs, owners, is_whole = _pair_up(tree.child_offsets, tree.child_indices, tree.n_leaves, n_inner)
    pairs.flags.writeable = False
    # A node that joins only some of its owner's children is no subtree, and so cannot be a cluster.
    inner_losses = np.where(is_whole, losses[owners], np.inf)
    losses = np.concatenate([losses[: tree.n_leaves], inner_losses])
    return Binary(tree.n_leaves, pairs, owners, losses)


@tp.kernel
def _pair_up(offsets: Ints, children: Ints, n_leaves: int, n_inner: int) -> tuple[Ints, Ints, Bools]:
    """Return `pairs`, `owners`, and whether each new node covers the whole of its owner.

    A node's children wait in a queue. The first two are joined and go to its back, which keeps the added depth
    logarithmic.
    """
    pairs = np.full((n_inner, 2), -1, np.int64)
    owners = np.empty(n_inner, np.int64)
    is_whole = np.zeros(n_inner, np.bool_)
    new_index = np.arange(len(offsets) - 1)
    queue = np.empty(2 * len(children), np.int64)
    n_made = 0
    for node in range(n_leaves, len(new_index)):
        n_children = offsets[node + 1] - offsets[node]
        for place in range(n_children):
            queue[place] = new_index[children[offsets[node] + place]]
        for step in range(max(n_children - 1, 1)):
            owners[n_made] = node
            pairs[n_made, 0] = queue[2 * step]
            if n_children > 1:
                pairs[n_made, 1] = queue[2 * step + 1]
            queue[n_children + step] = n_leaves + n_made
            n_made += 1
        is_whole[n_made - 1] = True
        new_index[node] = n_leaves + n_made - 1
    return pairs, owners, is_whole
