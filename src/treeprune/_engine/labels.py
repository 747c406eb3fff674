"""From clusters to one label per leaf."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Ints
from .._support.kernel import kernel
from .._trees.tree import Tree


def label_leaves(tree: Tree, nodes: Ints) -> tuple[Ints, Ints]:
    """Return the labels for disjoint subtrees, and their nodes in the order of those labels."""
    owners = np.full(tree.n_nodes, -1)
    owners[nodes] = np.arange(len(nodes))
    spread_down(owners, tree.parents)
    labels, order = number_by_first_appearance(owners[: tree.n_leaves], len(nodes))
    return labels, nodes[order]


@kernel
def spread_down(values: Ints, parents: Ints) -> None:
    """Give each node the greatest value on its way to the root."""
    for node in range(len(values) - 2, -1, -1):
        values[node] = max(values[node], values[parents[node]])


@kernel
def number_by_first_appearance(groups: Ints, n_groups: int) -> tuple[Ints, Ints]:
    """Return new labels, with -1 kept, and the old group that each new label stands for."""
    label_of = np.full(n_groups, -1, np.int64)
    order = np.empty(n_groups, np.int64)
    labels = np.full(len(groups), -1, np.int64)
    k = 0
    for leaf in range(len(groups)):
        group = groups[leaf]
        if group >= 0:
            if label_of[group] < 0:
                label_of[group] = k
                order[k] = group
                k += 1
            labels[leaf] = label_of[group]
    return labels, order[:k]


def subtree_nodes(tree: Tree, labels: Ints, sizes: Ints) -> Ints | None:
    """Return the highest node that holds exactly each cluster's leaves; None unless every cluster has one."""
    least_label = tree.accumulate(labels, "min")
    greatest_label = tree.accumulate(labels, "max")
    inside_a_cluster = np.flatnonzero((least_label == greatest_label) & (least_label >= 0))
    is_whole = tree.sizes[inside_a_cluster] == sizes[least_label[inside_a_cluster]]
    whole = inside_a_cluster[is_whole]
    nodes = np.full(len(sizes), -1)
    np.maximum.at(nodes, least_label[whole], whole)
    if (nodes < 0).any():
        return None
    return nodes
