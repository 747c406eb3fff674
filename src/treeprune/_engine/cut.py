"""The `Cut`: one set of clusters."""

from __future__ import annotations

from collections.abc import Hashable

from .._support.arrays import Array, Ints, read_only
from .._support.frozen import Frozen, frozen
from .._trees.tree import Tree, leaf_keys, structure_of
from .labels import label_leaves


class Cut(Frozen):
    """One set of clusters, as `prune` returns it.

    Attributes
    ----------
    k : int
        The number of clusters.
    loss : float
        Their summed loss; NaN if the strategy needed none and none can be computed.
    labels : ndarray of shape (n_leaves,)
        0..k-1, numbered by first appearance; -1 for a leaf that is set aside. ``labels[i]`` belongs to
        ``tree.keys[i]``.
    sizes : ndarray of shape (k,)
        Each cluster's number of leaves.
    tree : Tree
    """

    k: int
    loss: float
    labels: Ints
    sizes: Ints
    tree: Tree
    _indices: Ints | None

    def __init__(self) -> None:
        raise TypeError("A Cut comes from prune, Path.cut, Problem.cut or Problem.cut_from_labels.")

    @classmethod
    def _of(cls, tree: Tree, labels: Ints, sizes: Ints, indices: Ints | None, loss: float) -> Cut:
        return frozen(cls, k=len(sizes), loss=float(loss), labels=labels, sizes=sizes, tree=tree, _indices=indices)

    @classmethod
    def _of_nodes(cls, tree: Tree, nodes: Ints, loss: float) -> Cut:
        labels, ordered = label_leaves(tree, nodes)
        return cls._of(tree, labels, tree.sizes[ordered], ordered, loss)

    @property
    def nodes(self) -> Array | None:
        """Each cluster's node, by key; None if the clusters are not subtrees."""
        if self._indices is None or structure_of(self.tree).keys is None:
            return self._indices
        return read_only(self.tree.keys[self._indices])

    def to_dict(self) -> dict[Hashable, int]:
        """``{leaf key: label}``."""
        return dict(zip(leaf_keys(self.tree).tolist(), self.labels.tolist()))

    def __repr__(self) -> str:
        aside = n_set_aside(self)
        return f"Cut(k={self.k}, loss={self.loss:.10g}{f', set_aside={aside}' if aside else ''})"


def cluster_nodes(cut: Cut) -> Ints | None:
    """Each cluster's node, by index."""
    return cut._indices


def n_set_aside(cut: Cut) -> int:
    return cut.tree.n_leaves - int(cut.sizes.sum())
