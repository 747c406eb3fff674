"""The `Cut`: one set of clusters."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.arrays import Array, Bools, Floats, Ints, read_only
from .._support.errors import TreePruneError
from .._support.frozen import Frozen, frozen
from .._trees.structure import arrange
from .._trees.tree import Tree, leaf_keys, make_tree, structure_of
from .labels import label_leaves
from .sums import total


class Cut(Frozen):
    """One set of clusters, as `prune` returns it.

    Attributes
    ----------
    k : int
        The number of clusters.
    loss : float
        Their summed loss; NaN if the strategy needed none and none can be computed.
    losses : ndarray of shape (k,)
        Each cluster's loss. It is None in a cut that treeprune 0.1.0 stored.
    labels : ndarray of shape (n_leaves,)
        0..k-1, numbered by first appearance; -1 for a leaf that is set aside. ``labels[i]`` belongs to
        ``tree.keys[i]``.
    sizes : ndarray of shape (k,)
        Each cluster's number of leaves.
    tree : Tree
    """

    k: int
    loss: float
    losses: Floats | None
    labels: Ints
    sizes: Ints
    tree: Tree
    _indices: Ints | None

    def __init__(self) -> None:
        raise TypeError("A Cut comes from prune, Path.cut, Problem.cut or Problem.cut_from_labels.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"losses": None, **state})

    @property
    def nodes(self) -> Array | None:
        """Each cluster's node, by key; None if the clusters are not subtrees."""
        if self._indices is None or structure_of(self.tree).keys is None:
            return self._indices
        return read_only(self.tree.keys[self._indices])

    def to_dict(self) -> dict[Hashable, int]:
        """``{leaf key: label}``."""
        return dict(zip(leaf_keys(self.tree).tolist(), self.labels.tolist()))

    def to_tree(self) -> Tree:
        """The pruned tree. Its leaf i is cluster i, and nodes keep their keys, heights, lengths and supports."""
        if self._indices is None or self.k == 0:
            fault = "has no clusters" if self.k == 0 else "has clusters that are not subtrees"
            raise TreePruneError(f"This cut {fault}, so it leaves no pruned tree.")
        tree, is_left = self.tree, nodes_left(self)
        siblings = tree.child_indices[is_left[tree.child_indices]]
        is_left[self._indices] = False
        nodes, place = np.append(self._indices, np.flatnonzero(is_left)), np.full(tree.n_nodes + 1, -1)
        place[nodes] = np.arange(len(nodes))
        parts = structure_of(tree).per_node(nodes)
        pruned = arrange(place[tree.parents[nodes]], np.arange(len(nodes)), **parts, sibling_order=place[siblings])
        whole = structure_of(tree)
        keys = tree.keys[nodes[pruned.keys]]
        return make_tree(
            replace(pruned, keys=keys, why_no_heights=whole.why_no_heights, unread_labels=whole.unread_labels)
        )

    def __repr__(self) -> str:
        aside = n_set_aside(self)
        return f"Cut(k={self.k}, loss={self.loss:.10g}{f', set_aside={aside}' if aside else ''})"


def cut_of_labels(tree: Tree, labels: Ints, nodes: Ints | None, losses: Floats | None, loss: float) -> Cut:
    sizes = tree.sizes[nodes] if nodes is not None else np.bincount(labels + 1)[1:]
    return frozen(
        Cut, k=len(sizes), loss=float(loss), losses=losses, labels=labels, sizes=sizes, tree=tree, _indices=nodes
    )


def cut_of_nodes(tree: Tree, nodes: Ints, node_losses: Floats | None, loss: float | None = None) -> Cut:
    """`loss` is their sum, if that is known already."""
    labels, ordered = label_leaves(tree, nodes)
    if node_losses is None:
        return cut_of_labels(tree, labels, ordered, None, np.nan if loss is None else loss)
    return cut_of_labels(
        tree, labels, ordered, node_losses[ordered], total(node_losses[nodes]) if loss is None else loss
    )


def cluster_nodes(cut: Cut) -> Ints | None:
    """Each cluster's node, by index."""
    return cut._indices


def n_set_aside(cut: Cut) -> int:
    return cut.tree.n_leaves - int(cut.sizes.sum())


def nodes_left(cut: Cut) -> Bools:
    """Which nodes are clusters or lie above one, for a cut whose clusters are subtrees."""
    tree, nodes = cut.tree, np.asarray(cut._indices)
    # Such a node holds a cluster's first leaf, and is not inside that cluster.
    top_over = np.full(tree.n_leaves, tree.n_nodes)
    top_over[tree.leaf_order[tree.leaf_starts[nodes]]] = nodes
    return tree.accumulate(top_over, "min") <= np.arange(tree.n_nodes)
