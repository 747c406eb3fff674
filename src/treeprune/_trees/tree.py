"""The `Tree`: immutable arrays, in which every child comes before its parent."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import one_of
from .._support.arrays import Array, Floats, Ints, as_floats, as_indices, read_only
from .._support.cached import cached_property
from .._support.errors import TreePruneError, show, show_some, warn
from .._support.foreign import is_masked, is_sparse
from .._support.frozen import Frozen, frozen
from .._support.types import Data
from .._warnings.row_order import labels_to_store, warn_if_reordered
from . import folds, matching
from .ancestors import lowest_common
from .readers.merges import read_hclust
from .readers.newick import read_newick
from .readers.nexus import read_nexus
from .readers.parent_array import read_parents
from .readers.supports import labels_with_numbers
from .rooting import reroot
from .source import PLAIN, Source, SourceKind
from .structure import Matching, Structure
from .writing import write_linkage, write_newick

_STORED = (
    "n_leaves",
    "parents",
    "child_offsets",
    "child_indices",
    "heights",
    "_keys",
    "_matching",
    "_why_no_heights",
    "_lengths",
    "supports",
    "_looks_unrooted",
    "_unread_labels",
    "_row_labels",
)


class Tree(Frozen):
    """A rooted tree, as immutable arrays with one entry per node.

    Leaves are ``0..n_leaves - 1``, every child comes before its parent, and the root is last. Build one
    with `as_tree`, or with one of the ``from_`` methods.

    Attributes
    ----------
    n_leaves : int
    parents : ndarray
        Each node's parent; -1 for the root.
    heights : ndarray or None
        A height of +inf joins parts that are not connected.
    supports : ndarray or None
        That of the branch above each node, on the source's own scale, and NaN where there is none.
    child_offsets, child_indices : ndarray
        All children at once, for kernels: those of node i are
        ``child_indices[child_offsets[i]:child_offsets[i + 1]]``.

    Examples
    --------
    >>> tree = tp.Tree.from_newick("((a:1,b:1)ab:2,c:3)top;")
    >>> tree.keys.tolist(), tree.parents.tolist(), tree.sizes.tolist()
    (['a', 'b', 'c', 'ab', 'top'], [3, 3, 4, 4, -1], [1, 1, 1, 2, 3])
    """

    n_leaves: int
    parents: Ints
    heights: Floats | None
    supports: Floats | None
    child_offsets: Ints
    child_indices: Ints
    _keys: Array | None
    _matching: Matching
    _why_no_heights: str | None
    _lengths: Floats | None
    _looks_unrooted: bool
    _unread_labels: tuple[str, ...] | None
    _row_labels: Any
    _source = Source(None)

    def __init__(self, *arguments: Any) -> None:
        raise TypeError("Build a Tree with as_tree, Tree.from_parents, Tree.from_newick or Tree.from_hclust.")

    @property
    def source(self) -> Any:
        """What the tree was made from; None after a pickle. A model that was fitted again is given as it was."""
        return self._source.get()

    def require_heights(self) -> Floats:
        """The heights, for a loss or strategy that cannot do without. If there are none, the error says why."""
        if self.heights is None:
            raise TreePruneError(
                self._why_no_heights
                or "This tree has none. Give it heights or branch lengths (for AgglomerativeClustering, fit with "
                "compute_distances=True)."
            )
        self._warn_of_negative(self._lengths)
        return self.heights

    @cached_property
    def lengths(self) -> Floats | None:
        """The branch above each node: as given, else the differences of the heights, else None. The root has 0."""
        if self._lengths is not None or self.heights is None or self._why_no_heights is not None:
            return self._lengths
        above = np.append(self.heights[self.parents[:-1]], self.heights[-1])
        return read_only(np.subtract(above, self.heights, where=above != self.heights, out=np.zeros(self.n_nodes)))

    def require_lengths(self) -> Floats:
        """The branch lengths, for a loss or strategy that cannot do without. If there are none, the error says why."""
        if self.lengths is None:
            raise TreePruneError(
                f"Branch lengths are needed. {self._why_no_heights or 'This tree has none, and no heights.'}"
            )
        self._warn_of_negative(self.lengths)
        return self.lengths

    def require_supports(self) -> Floats:
        """The supports, for a loss or strategy that cannot do without. If there are none, the error says why.

        It warns of inner labels that hold a number which was not read as a support.
        """
        remark = ""
        if unread := self._labels_without_support():
            remark = (
                f" The inner labels {show_some(unread)} hold a number that was not read as a support. "
                "If it is one, write it alone as the label."
            )
        if self.supports is None or np.isnan(self.supports).all():
            raise TreePruneError(f"This tree has no supports.{remark}")
        if unread:
            warn(f"Some clades have no support, so min_support does not rule them out.{remark}")
        return self.supports

    def _labels_without_support(self) -> tuple[str, ...]:
        """The inner labels that hold a number and gave no support. An old pickle has only those that are keys."""
        if self._unread_labels is not None:
            return self._unread_labels
        inner = np.arange(self.n_leaves, self.root)
        if self.supports is not None:
            inner = inner[np.isnan(self.supports[inner])]
        return labels_with_numbers(self.keys[inner].tolist())

    def _warn_of_negative(self, lengths: Floats | None) -> None:
        if lengths is not None and lengths.min() < 0:
            warn(
                f"The branches above {show_some(self.keys[lengths < 0])} have negative lengths, which are used as they "
                "are. If they are an artefact, as of neighbour joining, set them to 0 first."
            )

    @classmethod
    def from_parents(cls, parents: ArrayLike, heights: ArrayLike | None = None) -> Tree:
        """Build a tree from each node's parent. The root has -1 or itself; the keys are the positions.

        Parameters
        ----------
        parents : array_like of int, of shape (n_nodes,)
            The position of each node's parent in this same array. The nodes may come in any order.
        heights : array_like of shape (n_nodes,), optional
            Each node's height, in the order of `parents`.
        """
        return make_tree(read_parents(parents, heights), parents)

    @classmethod
    def from_newick(cls, text: str, index: int | None = None) -> Tree:
        """Build a tree from Newick text.

        The keys are the names, as typed. A node with no name, or an inner node whose name repeats, has the
        key ``("node", its preorder position)``. A height is the greatest distance down to a leaf.

        Parameters
        ----------
        text : str
            The Newick text itself, not a file's name.
        index : int, optional
            Which tree to read, from 0. Text with several trees needs it.
        """
        return make_tree(read_newick(text, index), text)

    @classmethod
    def from_nexus(cls, text: str, index: int | None = None) -> Tree:
        """Build a tree from Nexus text, as `from_newick` does. A translate table gives the names.

        Parameters
        ----------
        text : str
            The Nexus text itself, not a file's name.
        index : int, optional
            Which tree to read, from 0. Text with several trees needs it.
        """
        return make_tree(read_nexus(text, index), text)

    @classmethod
    def from_hclust(cls, merge: ArrayLike, height: ArrayLike, labels: ArrayLike | None = None) -> Tree:
        """Build a tree from the parts of R's ``hclust`` object.

        The keys are SciPy's ids or, with `labels`, those names and ``("node", id)`` for inner nodes.

        Parameters
        ----------
        merge : array_like of shape (n_leaves - 1, 2)
            The two branches that each step joins. In R's encoding, -j is leaf j and a positive number is an earlier
            step, both counted from 1.
        height : array_like of shape (n_leaves - 1,)
            The height of each step.
        labels : array_like of shape (n_leaves,), optional
            A distinct name for each leaf, in the order of the data's rows.
        """
        return make_tree(read_hclust(merge, height, labels), (merge, height, labels))

    @property
    def n_nodes(self) -> int:
        """The number of nodes, leaves included."""
        return len(self.parents)

    @property
    def root(self) -> int:
        """The root's index."""
        return self.n_nodes - 1

    @cached_property
    def keys(self) -> Array:
        """The caller's name for each node."""
        return read_only(np.arange(self.n_nodes)) if self._keys is None else self._keys

    @cached_property
    def sizes(self) -> Ints:
        """The number of leaves under each node."""
        return read_only(folds.count_leaves(self.parents, self.n_leaves))

    @cached_property
    def leaf_order(self) -> Ints:
        """The leaves from left to right. Each node's leaves are one slice of it."""
        order = np.empty(self.n_leaves, np.int64)
        order[self.leaf_starts[: self.n_leaves]] = np.arange(self.n_leaves)
        return read_only(order)

    @cached_property
    def leaf_starts(self) -> Ints:
        """Where each node's slice of `leaf_order` starts."""
        return read_only(folds.find_leaf_starts(self.child_offsets, self.child_indices, self.sizes, self.n_leaves))

    @cached_property
    def _index_of(self) -> dict[Hashable, int]:
        return {key: node for node, key in enumerate(self.keys.tolist())}

    def index(self, key: Hashable) -> int:
        """The index of the node with this key.

        Parameters
        ----------
        key : hashable
            The caller's name for the node, as it stands in `keys`.
        """
        if self._keys is None and isinstance(key, Integral) and 0 <= int(key) < self.n_nodes:
            return int(key)
        try:
            return self._index_of[key]
        except (KeyError, TypeError):
            raise TreePruneError(f"No node has the key {show(key)}.") from None

    def children(self, i: int) -> Ints:
        """The indices of node i's children, in the source's order.

        Parameters
        ----------
        i : int
            The node's index. For a key, use ``tree.index(key)``.
        """
        self._require_node(i)
        return self.child_indices[self.child_offsets[i] : self.child_offsets[i + 1]]

    def leaves(self, i: int) -> Ints:
        """The indices of the leaves under node i, from left to right.

        Parameters
        ----------
        i : int
            The node's index. For a key, use ``tree.index(key)``.
        """
        self._require_node(i)
        return self.leaf_order[self.leaf_starts[i] : self.leaf_starts[i] + self.sizes[i]]

    def common_ancestors(self, a: ArrayLike, b: ArrayLike) -> Ints:
        """The lowest common ancestor of each pair of nodes, in O(n + pairs) time.

        Parameters
        ----------
        a, b : array_like
            Node indices, in arrays that broadcast to one shape. A node counts as its own ancestor.

        Examples
        --------
        >>> tp.Tree.from_newick("((a,b),c);").common_ancestors([0, 0, 1], [1, 2, 3]).tolist()
        [3, 4, 3]
        """
        try:
            first, second = np.broadcast_arrays(a, b, subok=True)
        except ValueError as error:
            raise TreePruneError(f"a and b must have one node for each pair: {error}") from None
        nodes = (as_indices(each.ravel(), name, 0, self.root) for name, each in (("a", first), ("b", second)))
        return lowest_common(self.parents, self.leaf_starts, self.n_leaves, *nodes).reshape(first.shape)

    def _require_node(self, i: Any) -> None:
        if not isinstance(i, int | np.integer) or not 0 <= i < self.n_nodes:
            raise TreePruneError(f"{show(i)} is not a node index (0 to {self.root}). For a key, use tree.index(key).")

    def align(self, values: Data) -> Array:
        """Put per-leaf values in leaf index order, by the rules that match data to leaves.

        Parameters
        ----------
        values : array_like, sparse matrix, DataFrame, Series or mapping
            One value or row for each leaf, matched by position or by name.

        Examples
        --------
        >>> tp.Tree.from_newick("((a,b),c);").align({"c": 3, "a": 1, "b": 2}).tolist()
        [1, 2, 3]
        """
        require_matchable(self, values)
        return matching.gather(*match_rows(self, values))

    def accumulate(self, values: Data, op: str = "sum") -> Array:
        """Fold per-leaf values or rows up to every node, in one compiled pass.

        Parameters
        ----------
        values : array_like of shape (n_leaves, ...), or mapping
            An array is in leaf index order, as a loss's data is. Labelled values are matched as by `align`.
        op : {"sum", "min", "max"}
            Whether a node gets the sum, the least or the greatest of its leaves' values.

        Returns
        -------
        ndarray of shape (n_nodes, ...)
            int64 for integers and booleans (unless a sum could overflow), else float64.

        Examples
        --------
        >>> tp.Tree.from_newick("((a,b),c);").accumulate([5, 2, 9], "min").tolist()
        [5, 2, 9, 2, 2]
        """
        operation = folds.OPERATIONS.index(one_of("op", op, folds.OPERATIONS))
        leaves = matching.gather(*match_rows(self, values))
        leaves = leaves.toarray() if is_sparse(leaves) else leaves
        whole = leaves.dtype.kind in "biu" and not is_masked(leaves)
        if whole and leaves.size:
            whole = max(int(leaves.max()), -int(leaves.min())) * (self.n_leaves if op == "sum" else 1) < 2**63
        rows = np.empty((self.n_nodes, *leaves.shape[1:]), np.int64 if whole else np.float64)
        rows[: self.n_leaves] = leaves if whole else as_floats(leaves, "values")
        flat = rows.reshape(self.n_nodes, -1)
        folds.fold_rows(self.child_offsets, self.child_indices, flat, self.n_leaves, operation)
        return rows

    def rerooted(self, outgroup: Hashable | Iterable[Hashable] | None = None) -> Tree:
        """The same tree with another root, in O(n). Leaves keep their indices, and distances between them stay.

        A support belongs to its branch, and moves with it.

        Parameters
        ----------
        outgroup : key or list of keys, optional
            The root goes halfway along the branch that parts these leaves from the rest. By default it goes to
            the midpoint of the longest path between two leaves.

        Examples
        --------
        >>> tp.Tree.from_newick("(a:1,b:1,c:5);").rerooted().to_newick()
        '(c:3.0,(a:1.0,b:1.0):2.0);'
        """
        return make_tree(reroot(self, structure_of(self), outgroup))

    def to_newick(self) -> str:
        """Newick text with the names, lengths and supports. A leaf's name is its key, as text."""
        return write_newick(self, self.keys.tolist(), self._looks_unrooted)

    def to_linkage(self) -> Floats:
        """A valid SciPy linkage over the leaf indices.

        A node with many children becomes several merges at one height. In a tree with no heights, a node's height
        is the most branches from it down to a leaf.
        """
        return write_linkage(self, keeps_order=self._keys is None and self._lengths is None)

    def to_networkx(self) -> Any:
        """A ``networkx.DiGraph`` over the keys, with edges away from the root and the attribute ``height``."""
        import networkx as nx

        graph = nx.DiGraph()
        keys = self.keys.tolist()
        graph.add_nodes_from(keys)
        if self.heights is not None:
            nx.set_node_attributes(graph, dict(zip(keys, self.heights.tolist())), "height")
        below = self.child_indices
        graph.add_edges_from(zip(self.keys[self.parents[below]].tolist(), self.keys[below].tolist()))
        return graph

    def __getstate__(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in _STORED}
        state["_row_labels"] = labels_to_store(self._row_labels)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        earlier: dict[str, Any] = {
            "_why_no_heights": None,
            "_lengths": None,
            "supports": None,
            "_looks_unrooted": False,
            "_unread_labels": None,
            "_row_labels": None,
        }
        if "_lengths" not in state and state["_matching"] != "position" and state["heights"] is not None:
            # The differences of its heights need not be the lengths that it was read with.
            earlier["_why_no_heights"] = "This tree was stored by treeprune 0.1.0, which kept none. Read it again."
        super().__setstate__(earlier | state)

    def __repr__(self) -> str:
        return f"Tree(n_leaves={self.n_leaves}, n_nodes={self.n_nodes})"


# The rest of the library reaches a tree's private parts through these.


def make_tree(structure: Structure, source: Any = None, kind: SourceKind = PLAIN) -> Tree:
    """`source` may be a tree, whose own source is then kept."""
    kept = source._source if isinstance(source, Tree) else Source(source, kind)
    return frozen(Tree, **dict(zip(_STORED, vars(structure).values())), _source=kept)


def source_kind(tree: Tree) -> SourceKind:
    """Return what the tree's reader declares about it."""
    return tree._source.kind


def structure_of(tree: Tree) -> Structure:
    return Structure(*(getattr(tree, name) for name in _STORED))


def leaf_keys(tree: Tree) -> Array:
    return tree.keys[: tree.n_leaves]


def require_matchable(tree: Tree, values: Any) -> None:
    """Refuse values without labels, if nothing says which row is which leaf."""
    if tree._matching == "key" and not matching.is_labelled(values):
        source_kind(tree).explain_unlabelled_rows(structure_of(tree), values)
        raise matching.unlabelled_data_error(leaf_keys(tree))


def match_rows(tree: Tree, values: Any) -> tuple[Any, Ints | None]:
    """A table, and each leaf's row in it; None if the rows are in leaf order."""
    source_kind(tree).check_rows(structure_of(tree), values)
    if tree._matching == "position":
        warn_if_reordered(values, tree._row_labels)
    return matching.match_rows(values, leaf_keys(tree), tree._matching, "The data")
