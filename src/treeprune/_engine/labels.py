"""From clusters to one label per leaf."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Ints
from .._support.kernel import kernel
from .._trees.tree import Tree


def label_leaves(tree: Tree, nodes: Ints) -> tuple[Ints, Ints]:
    """The labels for disjoint subtrees, and their nodes in the order of those labels."""
    owners = np.full(tree.n_nodes, -1)
    owners[nodes] = np.arange(len(nodes))
    spread_down(owners, tree.parents)
    labels, order = number_by_first_appearance(owners[: tree.n_leaves], len(nodes))
    return labels, nodes[order]


@kernel
def spread_down(owners: Ints, parents: Ints) -> None:
    for node in range(len(owners) - 2, -1, -1):
        owners[node] = max(owners[node], owners[parents[node]])


@kernel
def number_by_first_appearance(groups: Ints, n_groups: int) -> tuple[Ints, Ints]:
    """New labels, with -1 kept, and the old group of each."""
    label_of = np.full(n_groups, -1, np.int64)
    order = np.empty(n_groups, np.int64)
    labels = np.full(len(groups), -1, np.int64)
    k = 0
    for leaf in range(len(groups)):
        group = groups[leaf]
        if group >= 0:
            if label_of[group] < 0:
                label_of[group], order[k] = k, group
                k += 1
            labels[leaf] = label_of[group]
    return labels, order[:k]


@kernel
def find_cover_fault(counts: Ints, parents: Ints, n_leaves: int) -> int:
    """Given how often each node is chosen, a leaf that is not covered exactly once; or -1. Overwrites counts."""
    for node in range(len(counts) - 2, -1, -1):
        counts[node] += counts[parents[node]]
    for leaf in range(n_leaves):
        if counts[leaf] != 1:
            return leaf
    return -1


def subtree_nodes(tree: Tree, labels: Ints, sizes: Ints) -> Ints | None:
    """The highest node that holds exactly each cluster's leaves, if every cluster has one."""
    lowest, highest = tree.accumulate(labels, "min"), tree.accumulate(labels, "max")
    pure = np.flatnonzero((lowest == highest) & (lowest >= 0))
    whole = pure[tree.sizes[pure] == sizes[lowest[pure]]]
    nodes = np.full(len(sizes), -1)
    np.maximum.at(nodes, lowest[whole], whole)
    return nodes if (nodes >= 0).all() else None
