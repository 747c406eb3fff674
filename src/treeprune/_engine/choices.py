"""Checks on what a strategy has chosen: its nodes, its labels, or its levels."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Bools, Floats, Ints, as_floats, as_indices
from .._support.errors import TreePruneError, show
from .._support.kernel import kernel
from .._trees.tree import Tree
from .alphas import cap_by_parent
from .labels import number_by_first_appearance
from .limits import Allowed, ignored_limit

# Labels may come as floats, which hold no greater whole number exactly.
_LARGEST_LABEL = 2**53


def require_pruning(tree: Tree, nodes: Ints) -> None:
    """Refuse nodes that do not cover each leaf exactly once."""
    counts = np.bincount(nodes, minlength=tree.n_nodes)
    leaf = _find_leaf_not_covered_once(counts, tree.parents, tree.n_leaves)
    if leaf >= 0:
        raise TreePruneError(
            f"The strategy's nodes are not a pruning: they must cover each leaf once, but the leaf "
            f"{show(tree.keys[leaf])} is covered {counts[leaf]} times."
        )


@kernel
def _find_leaf_not_covered_once(counts: Ints, parents: Ints, n_leaves: int) -> int:
    """Return such a leaf, or -1. `counts` says how often each node is chosen, and then how often it is covered."""
    for node in range(len(counts) - 2, -1, -1):
        counts[node] += counts[parents[node]]
    for leaf in range(n_leaves):
        if counts[leaf] != 1:
            return leaf
    return -1


def nodes_in_smaller_tree(nodes: Ints, tree: Tree, allowed: Allowed, min_size: int) -> Ints:
    """Translate nodes of the full tree to the smaller one that `min_size` leaves. Refuse any that is not in it."""
    index_of = np.full(tree.n_nodes, -1)
    index_of[allowed.origin] = np.arange(allowed.tree.n_nodes)
    translated = index_of[nodes]
    is_missing = translated < 0
    if is_missing.any():
        node = nodes[is_missing.argmax()]
        choice = f"node {show(tree.keys[node])}, which is no big child of a real split"
        raise ignored_limit("min_size", min_size, choice)
    return translated


def checked_labels(labels: ArrayLike, n_leaves: int) -> tuple[Ints, Ints]:
    """Return the labels, numbered by first appearance with -1 kept, and each cluster's size."""
    given = as_indices(labels, "A strategy's labels", -1, _LARGEST_LABEL)
    if len(given) != n_leaves:
        raise TreePruneError(f"The strategy gave {len(given)} labels for {n_leaves} leaves.")
    if given.max() >= n_leaves:
        # The numbering uses labels as indices.
        ranks = np.searchsorted(np.unique(given), given)
        given = np.where(given < 0, -1, ranks)
    numbered, old_labels = number_by_first_appearance(given, n_leaves)
    sizes = np.bincount(numbered[numbered >= 0], minlength=len(old_labels))
    return numbered, sizes


def checked_levels(levels: ArrayLike, tree: Tree, must_open: Bools) -> Floats:
    """Return a copy of the levels in which leaves never open, `must_open` never closes, and none tops its parent."""
    capped = as_floats(levels, "levels").copy()
    if capped.shape != (tree.n_nodes,) or np.isnan(capped[tree.n_leaves :]).any():
        raise TreePruneError(f"levels must be {tree.n_nodes} numbers, one for each node, and none NaN.")
    capped[: tree.n_leaves] = -np.inf
    capped[must_open] = np.inf
    cap_by_parent(capped, tree.parents, tree.n_leaves)
    return capped
