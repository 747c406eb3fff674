"""The `Cut`: one set of clusters."""

from __future__ import annotations

from collections.abc import Hashable

from .._support.arrays import Array, Ints, read_only
from .._support.frozen import Frozen
from .._trees.tree import Tree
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
        cut = object.__new__(cls)
        cut._set(k=len(sizes), loss=float(loss), labels=labels, sizes=sizes, tree=tree, _indices=indices)
        return cut

    @classmethod
    def _of_nodes(cls, tree: Tree, nodes: Ints, loss: float) -> Cut:
        labels, ordered = label_leaves(tree, nodes)
        return cls._of(tree, labels, tree.sizes[ordered], ordered, loss)

    @property
    def nodes(self) -> Array | None:
        """Each cluster's node, by key; None if the clusters are not subtrees."""
        if self._indices is None or self.tree._keys is None:
            return self._indices
        return read_only(self.tree.keys[self._indices])

    @property
    def _n_set_aside(self) -> int:
        return self.tree.n_leaves - int(self.sizes.sum())

    def to_dict(self) -> dict[Hashable, int]:
        """``{leaf key: label}``."""
        return dict(zip(self.tree._leaf_keys.tolist(), self.labels.tolist()))

    def __repr__(self) -> str:
        aside = self._n_set_aside
        return f"Cut(k={self.k}, loss={self.loss:.10g}{f', set_aside={aside}' if aside else ''})"
