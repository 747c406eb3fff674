"""A pruning that minimises loss + alpha * k, with just enough tied links open to come near a given k."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import treeprune as tp

from ..._shared import Bools, Floats, Ints

# The tree with at most two children to a node, so that the search only ever merges two tables.


@dataclass(frozen=True)
class Binary:
    """Node n_leaves + i has the children pairs[i] (the second may be -1), and is part of the node owners[i].

    The loss of a node that cannot be a cluster is infinite.
    """

    n_leaves: int
    pairs: Ints
    owners: Ints
    losses: Floats

    @property
    def in_tree(self) -> Ints:
        """For each node, the index of the tree's own node that it is, or is part of."""
        return np.append(np.arange(self.n_leaves), self.owners)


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


# A pruning that minimises loss + alpha * k, with just enough tied links open to come near a given k.

# A margin under this share of the numbers that it comes from is a tie.
ROUNDING = 2.0**-48


@dataclass(frozen=True)
class Reference:
    """The arrays are per inner node. Below a cluster, they say what is best once it is opened."""

    opened: Bools
    margins: Floats  # the excess of closing a node if positive, of opening it if negative
    shortfall: int  # k, less the number of clusters


def find_reference(binary: Binary, alpha: float, k: int) -> Reference:
    """Return a pruning with no excess at this alpha, and a size near k."""
    if len(binary.pairs) == 0:
        return Reference(np.empty(0, dtype=bool), np.empty(0), 0)
    margins, growth = _margins_and_growth(binary.pairs, binary.losses, binary.n_leaves, alpha)
    opened = margins > 0
    size = 1 + growth[-1] if opened[-1] else 1
    shortfall = open_ties(binary.pairs, opened, margins, growth, binary.n_leaves, k - int(size))
    return Reference(opened, margins, int(shortfall))


@tp.kernel
def _margins_and_growth(pairs: Ints, losses: Floats, n_leaves: int, alpha: float) -> tuple[Floats, Ints]:
    """Return each inner node's margin, and how many clusters are added by opening it and what must then open too."""
    # For each node that has been passed: the least loss + alpha * k of its subtree, and the fewest clusters beyond
    # one that give it.
    best = losses + alpha
    extra_clusters = np.zeros(len(losses), np.int64)
    margins = np.empty(len(pairs))
    growth = np.empty(len(pairs), np.int64)
    for inner in range(len(pairs)):
        left = pairs[inner, 0]
        right = pairs[inner, 1]
        best_if_open = best[left]
        added = extra_clusters[left]
        if right >= 0:
            best_if_open += best[right]
            added += extra_clusters[right] + 1
        node = n_leaves + inner
        margin = best[node] - best_if_open
        if abs(margin) <= ROUNDING * (abs(best_if_open) + abs(alpha)):
            margin = 0.0
        best[node] = min(best[node], best_if_open)
        extra_clusters[node] = added if margin > 0 else 0
        margins[inner] = margin
        growth[inner] = added
    return margins, growth


@tp.kernel
def open_ties(
    pairs: Ints, opened: Bools, margins: Floats, growth: NDArray[Any], n_leaves: int, shortfall: float
) -> float:
    """From the root down, open each tie whose growth fits in the shortfall, and return what is left of that."""
    reached = np.zeros(n_leaves + len(pairs), np.bool_)
    reached[-1] = True
    for inner in range(len(pairs) - 1, -1, -1):
        if reached[n_leaves + inner]:
            is_closed_tie = margins[inner] == 0 and not opened[inner]
            if is_closed_tie and shortfall > 0 and growth[inner] <= shortfall:
                opened[inner] = True
                shortfall -= growth[inner]
            if opened[inner]:
                # A missing second child, -1, marks the root again, which does no harm.
                reached[pairs[inner, 0]] = True
                reached[pairs[inner, 1]] = True
    return shortfall


@tp.kernel
def list_clusters(pairs: Ints, opened: Bools, n_leaves: int) -> Ints:
    """Return the nodes that are closed, and whose ancestors are all open."""
    chosen = np.zeros(n_leaves + len(pairs), np.bool_)
    chosen[-1] = True
    for inner in range(len(pairs) - 1, -1, -1):
        if chosen[n_leaves + inner] and opened[inner]:
            chosen[n_leaves + inner] = False
            for side in range(2):
                if pairs[inner, side] >= 0:
                    chosen[pairs[inner, side]] = True
    return np.flatnonzero(chosen)
