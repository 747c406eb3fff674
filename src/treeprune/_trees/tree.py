"""The `Tree`: the public face of a `Structure`. Each method checks its arguments, and another module does the work."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import one_of
from .._support.arrays import Array, Floats, Ints, as_floats, as_indices, object_array, read_only
from .._support.call import public_call
from .._support.errors import TreePruneError, show
from .._support.frozen import Frozen, cached_property, upgraded
from .._support.messages import message
from .._support.types import Data, MaybeNone, Number, Whole
from .._warnings import warn_of_arbitrary_root, warn_of_data_for_inner_nodes, warn_of_values_for_inner_nodes
from . import assigning, binarizing, folds, matching, requirements, storing, subsets
from .folds import merge_order
from .ids import as_index, names_of_rows
from .readers.arrays import read_hclust, read_parents
from .readers.newick import read_newick
from .readers.nexus import read_nexus
from .readers.paths import read_paths
from .rooting import reroot
from .source import PLAIN, Source, SourceKind
from .structure import Matching, Origin, Structure, as_given
from .values import (
    ByKey,
    by_index,
    of_nodes,
    one_for_each_node,
    passed_down,
    require_no_keys,
    warn_if_losses_go_by_index,
)
from .writing import write_graph, write_linkage, write_newick


class Tree(Frozen):
    """A rooted tree, as immutable arrays with one entry per node.

    Leaves are ``0..n_leaves - 1``, every child comes before its parent, and the root is last. Build one
    with `as_tree`, or with one of the ``from_`` methods.

    Attributes
    ----------
    n_leaves : int
    n_nodes : int
        The number of nodes, leaves included.
    root : int
        The root's index.
    parents : ndarray
        Each node's parent; -1 for the root.
    heights : ndarray or None
        A height of +inf joins parts that are not connected.
    supports : ndarray or None
        That of the branch above each node, on the source's own scale, and NaN where there is none, as at the tips.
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
    n_nodes: int
    root: int
    parents: Ints
    heights: Floats | MaybeNone
    supports: Floats | MaybeNone
    child_offsets: Ints
    child_indices: Ints
    _structure: Structure
    _source: Source

    _comes_from = "Build a Tree with as_tree, Tree.from_parents, Tree.from_paths, Tree.from_newick or the like."

    def __init__(self, *, structure: Structure, source: Source) -> None:
        self._hold(
            n_leaves=structure.n_leaves,
            n_nodes=len(structure.parents),
            root=len(structure.parents) - 1,
            parents=structure.parents,
            heights=structure.heights,
            supports=structure.supports,
            child_offsets=structure.offsets,
            child_indices=structure.children,
            _structure=structure,
            _source=source,
        )

    @property
    def source(self) -> Any:
        """What the tree was made from; None after a pickle. A model that was fitted again is given as it was."""
        return self._source.get()

    def require_heights(self) -> Floats:
        """The heights, for a loss or strategy that cannot do without. If there are none, the error says why."""
        return requirements.require_heights(self._structure)

    @cached_property
    def lengths(self) -> Floats | MaybeNone:
        """The branch above each node: as given, else the differences of the heights, else None. The root has 0."""
        return self._structure.all_lengths

    def require_lengths(self) -> Floats:
        """The branch lengths, for a loss or strategy that cannot do without. If there are none, the error says why."""
        return requirements.require_lengths(self._structure)

    def require_supports(self) -> Floats:
        """The supports, for a loss or strategy that cannot do without. If there are none, the error says why.

        It warns of inner labels that hold a number which was not read as a support, if their clade has no other.
        Serial names such as ``Node12``, taxa such as ``g__UBA123``, and the root's label are exempt.
        """
        return requirements.require_supports(self._structure)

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
        return make_tree(read_parents(parents, heights, "likely given"), parents)

    @classmethod
    @public_call
    def from_paths(
        cls,
        paths: Any,
        *,
        separator: str | None = None,
        widths: ArrayLike | None = None,
        taxonomy: bool | None = None,
        subtotals: bool | None = None,
    ) -> Tree:
        """Build a tree from a hierarchy that has one path for each row, such as a taxonomy.

        Each row is a leaf, below the node of its whole path. An inner node's key is the tuple of its levels, and
        ``str(key)`` is its name. A leaf's key is its row's label if the rows have distinct labels, and else its
        position. With L levels, a node at the depth d has the height L + 1 - d.

        Labelled data is matched by those labels. If `paths` has a MultiIndex, or is itself an index, the keys are
        positions, and data with that index is still matched by name if the names are distinct and no integers.

        The empty level before a leading separator is dropped, and the level None is shown as ``?``. Siblings that
        differ only in letter case, width, Unicode form or a final full stop stay apart, with a warning. There is a
        warning too if all paths have one level and nearly all differ.

        Parameters
        ----------
        paths : DataFrame, MultiIndex, Series, mapping or sequence
            A table with one column for each level, or one path for each row, as a sequence of levels or as text.
            Text is stripped of spaces. Missing or empty levels at a path's end are dropped, and one in the middle
            is the level None. A path may have up to 1,000 levels. All keys together may hold 50 million levels, or
            100 times as many as the paths do if that is more.
        separator : str, optional
            What parts the levels of a path that is text.
        widths : sequence of int, optional
            For codes whose prefixes are the levels: ``[2, 3, 4]`` reads ``"311211"`` as 31, 311 and 3112. A shorter
            code has a shorter path. Integers are read as their digits, so keep codes with leading zeros as text.
        taxonomy : bool, optional
            If True, a confidence after a level, as in ``Firmicutes(97)``, is no part of its name, and a bare prefix,
            such as ``g__``, is a missing level. If False, both are names. By default, confidences are removed if every
            path's first level and most others have one, and bare prefixes if other levels have prefixes.
            A confidence is a number from 0 to 100. A first level such as ``unknown`` or ``Unassigned`` needs none.
        subtotals : bool, optional
            If True, only the rows that no other path extends are leaves, and data that has all the rows is still
            matched. If False, all rows are leaves. So they are by default, with a warning if nearly every inner node
            has a row of its own. Paths are compared as written: ``f__A;g__`` is no subtotal of ``f__A;g__B``, and the
            code ``3112`` is one of ``311211`` under any `widths`.

        Examples
        --------
        >>> tree = tp.Tree.from_paths(["bird/wren", "bird", "cat/lion"], separator="/")
        >>> tree.keys[tree.parents[:3]].tolist()
        [('bird', 'wren'), ('bird', None), ('cat', 'lion')]
        """
        return make_tree(as_given(read_paths(paths, separator, widths, taxonomy, subtotals)), paths)

    @classmethod
    @public_call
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

        Notes
        -----
        The tree may be of any depth, and may stand under lines that start with ``#`` or under a line of counts. A
        repeated tip's name is an error. A support that is written as a label is also its node's name, so ``cut.nodes``
        can show ``'99'``.

        If only some lengths are missing, they count as 0, with a warning. Negative ones are used as they are, with a
        warning when a loss or strategy reads them.

        The edge numbers of a jplace tree are skipped. They stand in braces or, in older files, in brackets. Numbers in
        brackets are taken for edge numbers if every tip has one, and all are whole and distinct.
        """
        return make_tree(as_given(read_newick(text, index)), text)

    @classmethod
    @public_call
    def from_nexus(cls, text: str, index: int | None = None) -> Tree:
        """Build a tree from Nexus text, as `from_newick` does. A translate table gives the names.

        Parameters
        ----------
        text : str
            The Nexus text itself, not a file's name.
        index : int, optional
            Which tree to read, from 0. Text with several trees needs it.

        Notes
        -----
        A tip is looked up in the ``TRANSLATE`` table, then among the names of the taxa, and then among their numbers.
        Letter case does not matter. A token that none of them explains stays as the tip's name, with a warning.

        The taxa are those of the block that ``LINK TAXA`` names. Without a link they are those of the last ``TAXA``
        block above the tree, with a warning if another block would name the tips differently. If there is no such
        block, they are the rows of the ``DATA`` block.

        A number on an inner node is a support, even if the table has that token. The exception is a tree whose inner
        nodes are taxa: its root has a token that no tip uses, and every other number on an inner node is a token too.
        """
        return make_tree(as_given(read_nexus(text, index)), text)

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

    @cached_property
    def keys(self) -> Array:
        """The caller's name for each node."""
        return self._structure.all_keys

    @cached_property
    def sizes(self) -> Ints:
        """The number of leaves under each node."""
        return self._structure.sizes

    @cached_property
    def leaf_order(self) -> Ints:
        """The leaves from left to right. Each node's leaves are one slice of it."""
        order = np.empty(self.n_leaves, np.int64)
        order[self.leaf_starts[: self.n_leaves]] = np.arange(self.n_leaves)
        return read_only(order)

    @cached_property
    def leaf_starts(self) -> Ints:
        """Where each node's slice of `leaf_order` starts."""
        return self._structure.leaf_starts

    def index(self, key: Hashable) -> int:
        """The index of the node with this key.

        Parameters
        ----------
        key : hashable
            The caller's name for the node, as it stands in `keys`.
        """
        return self._structure.index(key)

    def children(self, i: Whole) -> Ints:
        """The indices of node i's children, in the source's order.

        Parameters
        ----------
        i : int
            The node's index. For a key, use ``tree.index(key)``.
        """
        self._require_node(i)
        return self.child_indices[self.child_offsets[i] : self.child_offsets[i + 1]]

    def leaves(self, i: Whole) -> Ints:
        """The indices of the leaves under node i, from left to right.

        Parameters
        ----------
        i : int
            The node's index. For a key, use ``tree.index(key)``.
        """
        self._require_node(i)
        start = self.leaf_starts[i]
        return self.leaf_order[start : start + self.sizes[i]]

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
        first_nodes = as_indices(first.ravel(), "a", 0, self.root)
        second_nodes = as_indices(second.ravel(), "b", 0, self.root)
        return self._structure.common_ancestors(first_nodes, second_nodes).reshape(first.shape)

    def _require_node(self, i: Any) -> None:
        if not isinstance(i, int | np.integer) or not 0 <= i < self.n_nodes:
            raise TreePruneError(f"{show(i)} is not a node index (0 to {self.root}). For a key, use tree.index(key).")

    def align(self, values: Data) -> Array:
        """Put per-leaf values in leaf index order, by the rules that match data to leaves.

        Parameters
        ----------
        values : array_like, sparse matrix, DataFrame, Series or mapping
            One value or row for each leaf, matched by position or by name.

        Notes
        -----
        A ``DistanceMatrix`` of Biopython or scikit-bio is matched like a Series. So is an xarray ``DataArray`` with
        labels on its first dimension. The labels are that dimension's own coordinate, or else the only coordinate along
        it that holds distinct names. Frames of polars and Arrow have no row labels, and count as plain arrays.

        Ids match if they are equal but for their type, as 7 and "7" are, or a Timestamp, a date, a daily Period and ISO
        text. A tree that was built from labelled rows remembers their names. If those are distinct, values that have
        all of them are matched by name, in any order and beside further rows. Values with only some of them, or with
        other ids, go by position, with a warning. Integers on both sides may be positions, so they always go by
        position, with a warning if they are in another order. So it is with names that repeat, and with a tree that
        0.3.0 pickled. A plain array draws no warning, and neither does the index 0, 1, 2 and so on beside other names.

        Examples
        --------
        >>> tp.Tree.from_newick("((a,b),c);").align({"c": 3, "a": 1, "b": 2}).tolist()
        [1, 2, 3]
        """
        return aligned(self, values, "data")

    @public_call
    def accumulate(
        self, values: Data, op: Literal["sum", "min", "max"] = "sum", *, of: Literal["leaves", "nodes"] = "leaves"
    ) -> Array:
        """Fold values or rows up to every node, in one compiled pass.

        Parameters
        ----------
        values : array_like of shape (n_leaves, ...), Series or mapping
            An array is in leaf index order, as a loss's data is. Labelled values are matched as by `align`.
        op : {"sum", "min", "max"}
            Whether a node gets the sum, the least or the greatest of the values in its subtree.
        of : {"leaves", "nodes"}
            With ``"nodes"``, each node has a value of its own, as a folder has its own files. The result then counts
            the node and all below it. A mapping or Series goes by key, and in a sum it may leave nodes out. An array
            goes by index, and is refused where it could as well go by key.

        Returns
        -------
        ndarray of shape (n_nodes, ...)
            By index. It is int64 for integers and booleans (unless a sum could overflow), else float64.

        Examples
        --------
        >>> tree = tp.Tree.from_newick("((a,b)ab,c)top;")
        >>> tree.accumulate([5, 2, 9], "min").tolist()
        [5, 2, 9, 2, 2]
        >>> tree.accumulate({"a": 5, "ab": 100, "top": 1}, of="nodes").tolist()
        [5, 0, 0, 105, 106]
        """
        one_of("op", op, folds.OPERATIONS)
        if one_of("of", of, ("leaves", "nodes")) == "nodes":
            rows = of_nodes(values, self._structure, "values", may_lack=op == "sum")
        else:
            rows = matching.gather(*match_rows(self, values, "values"))
            if keys := matching.inner_nodes_with_data(values, self._structure, also_by_position=True):
                warn_of_values_for_inner_nodes(keys)
        return folds.fold_up(self.child_offsets, self.child_indices, self.n_leaves, rows, op)

    def by_key(self, values: Data) -> Mapping[Any, Any]:
        """Turn an array by node index into a read-only mapping by key, which ``loss`` and ``penalty`` take quickly.

        Parameters
        ----------
        values : array_like of shape (n_nodes, ...)
            An entry for each node, in the order of this tree's own arrays, such as `sizes`.

        Examples
        --------
        >>> tree = tp.Tree.from_parents([-1, 0, 0])
        >>> tree.sizes.tolist(), int(tree.by_key(tree.sizes)[0])
        ([1, 1, 2], 2)
        """
        require_no_keys(values)
        return ByKey(self, one_for_each_node(values, self._structure, "by_key").copy())

    @public_call
    def by_index(self, values: Data, *, missing: Any = None) -> Array:
        """Turn values by key into an array by node index. This is the reverse of `by_key`.

        Parameters
        ----------
        values : mapping, Series or array_like
            By key, as ``loss`` takes them. An array will do where the keys are the positions 0 to ``n_nodes - 1``.
        missing : optional
            The value of each node that a mapping or Series lacks. By default, such a node is an error.

        Examples
        --------
        >>> tp.Tree.from_newick("((a,b)ab,c)top;").by_index({"top": 9, "b": 4}, missing=0).tolist()
        [0, 4, 0, 0, 9]
        """
        return by_index(values, self._structure, "The input", missing).copy()

    @public_call
    def pass_down(self, costs: Data | Number) -> Mapping[Any, Any]:
        """Turn the cost of *opening* each node into a number for each node as a cluster, to use in a loss or penalty.

        Each node gives its children equal shares of its own cost, and of the share that it got. So the sum over any
        pruning's clusters is the cost of the nodes that this pruning opens.

        Parameters
        ----------
        costs : float, mapping, Series or array_like
            One number for all inner nodes, or one for each, as ``accumulate(of="nodes")`` takes them. The costs of
            leaves are ignored, and may be left out.

        Returns
        -------
        mapping
            As from `by_key`. To add it to other numbers, turn it into an array with `by_index`.

        Examples
        --------
        >>> tree = tp.Tree.from_newick("((a,b)ab,c)top;")
        >>> tree.by_index(tree.pass_down({"top": 8, "ab": 2})).tolist()
        [3.0, 3.0, 4.0, 4.0, 0.0]
        """
        return ByKey(self, passed_down(costs, self._structure))

    def merge_order(self) -> tuple[Ints, Ints, Ints]:
        """A plan by which a stack of at most log2(n) + 1 clusters builds every node, for a loss with large summaries.

        Push the leaves one by one, and after each, merge the top two clusters a given number of times.

        Returns
        -------
        leaves, merges_after : ndarray of shape (n_leaves,)
            The leaves in the order in which they are pushed, and the number of merges after each push.
        last_merge : ndarray of shape (n_nodes,)
            The number of the merge that completes each node, counted from 0; -1 for a node with one leaf.

        Examples
        --------
        >>> [each.tolist() for each in tp.Tree.from_newick("(a,(b,c));").merge_order()]
        [[1, 2, 0], [0, 1, 1], [-1, -1, -1, 0, 1]]
        """
        return merge_order(self.parents, self.sizes, self.n_leaves)

    @public_call
    def rerooted(self, outgroup: Hashable | Iterable[Hashable] | None = None) -> Tree:
        """The same tree with another root, in O(n). Leaves keep their indices, and distances between them stay.

        A support belongs to its branch, and moves with it.

        Parameters
        ----------
        outgroup : key or list of keys, optional
            The root goes halfway along the branch that parts these leaves from the rest. By default it goes to
            the midpoint of the longest path between two leaves.

        Notes
        -----
        If the midpoint falls exactly on a node, that node becomes the root, with all its branches. The two branches at
        an old root become one, with the greater support. Other names of inner nodes stay with their nodes. So does the
        taxon in a label such as ``40.0:g__Alpha``, which becomes ``g__Alpha`` if the node's support changes. A
        hierarchy's node loses its path if it then holds other leaves.

        Examples
        --------
        >>> tp.Tree.from_newick("(a:1,b:1,c:5);").rerooted().to_newick()
        '(c:3.0,(a:1.0,b:1.0):2.0);'
        """
        return make_tree(reroot(self._structure, outgroup))

    def subset(self, leaves: Iterable[Hashable]) -> Tree:
        """The tree of these leaves alone, in this tree's own order. It is what phylogeneticists mean by pruning.

        A node that loses children until it has one is removed, and the lengths add up, so the distances between tips
        stay. A tree from `from_paths` keeps its levels. Nodes keep their keys, heights and supports.

        Parameters
        ----------
        leaves : iterable
            The leaves' keys, or the names of their rows. Integers are always keys.

        Notes
        -----
        Where this tree matches rows by position, the subset takes the rows that are left, in order, or else the whole
        table of points. Its keys are still positions in the whole table.

        Examples
        --------
        >>> tp.Tree.from_newick("((a:1,b:1):2,c:3);").subset(["c", "a"]).to_newick()
        '(a:3.0,c:3.0);'
        """
        return make_tree(subsets.subset(self._structure, leaves))

    def binarized(self, weights: Data | None = None) -> Tree:
        """The same tree, in which a node gives up its children one at a time, and keeps the others together.

        The heaviest child goes first, or of equal ones the first. What is left of a node after j children has the
        key ``("rest", key, j)``, its parent's height, a branch of length 0 and, if the tree has supports, the
        support 0. Leaves keep their indices, and all nodes their keys.

        It works on any tree, such as a phylogeny with polytomies. A rest has a branch of length 0 and, since it is no
        clade, the support 0. Nodes with one child stay, so the dynamic cuts still refuse most hierarchies.

        Parameters
        ----------
        weights : array_like of shape (n_leaves,), Series or mapping, optional
            A number for each leaf, matched as data is. By default each has 1.

        Examples
        --------
        >>> tp.Tree.from_newick("((a,b,c)top);").binarized({"a": 1, "b": 2, "c": 9}).to_newick()
        "((c,(b,a)'other top')top);"
        """
        node_weights: Array = self.sizes
        if weights is not None:
            leaf_weights = option_by_leaf(self, weights, "weights")
            node_weights = binarizing.node_weights(self._structure, leaf_weights)
        if not binarizing.has_wide_node(self._structure):
            return self
        return make_tree(binarizing.binarize(self._structure, node_weights))

    def to_newick(self) -> str:
        """Newick text with the names, lengths and supports. A leaf's name is its key, as text.

        An inner node that has both a name and a support gets the support as a comment, which Biopython leaves as text.
        In a pruned tree, the clusters are written without their supports, and one that had no name as ``cluster_i``.
        """
        return write_newick(self._structure, self.keys.tolist())

    def to_linkage(self) -> Floats:
        """A valid SciPy linkage over the leaf indices.

        A node with many children becomes several merges at one height. In a tree with no heights, a node's height
        is the most branches from it down to a leaf.
        """
        return write_linkage(self._structure)

    def to_networkx(self) -> Any:
        """A ``networkx.DiGraph`` over the keys, with edges away from the root and the attribute ``height``."""
        return write_graph(self._structure)

    def __getstate__(self) -> dict[str, Any]:
        return storing.to_state(self._structure)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Tree.__init__(self, structure=storing.from_state(upgraded("Tree", self, state)), source=Source(None))

    def __repr__(self) -> str:
        return f"Tree(n_leaves={self.n_leaves}, n_nodes={self.n_nodes})"


# The rest of the library reaches a tree's private parts through these.


def make_tree(structure: Structure, source: Any = None, kind: SourceKind = PLAIN) -> Tree:
    """Wrap a structure. If `source` is a tree, the new one has the same source as that."""
    if isinstance(source, Tree):
        return Tree(structure=structure, source=source._source)
    return Tree(structure=structure, source=Source(source, kind))


def with_notes(tree: Tree, **notes: Any) -> Tree:
    """Return the same tree with other values for some fields of its `Structure`."""
    return make_tree(replace(tree._structure, **notes), tree)


def child_counts(tree: Tree) -> Ints:
    """Return each inner node's number of children."""
    return tree.child_offsets[tree.n_leaves + 1 :] - tree.child_offsets[tree.n_leaves : -1]


def keys_are_indices(tree: Tree) -> bool:
    return tree._structure.keys is None


def keys_of(tree: Tree, nodes: Ints) -> Array:
    """Return ``tree.keys[nodes]``, without making all of a forest's keys."""
    return tree._structure.keys_of(nodes)


def keys_as_held(tree: Tree, nodes: Ints) -> Array:
    return tree._structure.keys_as_held(nodes)


def is_hierarchy(tree: Tree) -> bool:
    return tree._structure.is_hierarchy


def assign_paths(tree: Tree, labels: Ints, others: dict[int, int], paths: Any) -> Any:
    return assigning.assign(tree._structure, labels, others, paths)


def is_same_tree(one: Tree, other: Tree) -> bool:
    return one is other or (np.array_equal(one.parents, other.parents) and one._structure.has_keys_of(other._structure))


def values_of_nodes(tree: Tree, values: Any, argument: str) -> Array:
    """Return by index what must have a value or a row for every node."""
    return of_nodes(values, tree._structure, argument)


def given_numbers(tree: Tree, numbers: Any, kind: str) -> Floats:
    """Return by index a "loss" or a "penalty" that is given by key."""
    what = f"The {kind}"
    floats = as_floats(by_index(numbers, tree._structure, what), what)
    # Right penalties often rise with depth, so their order cannot be judged.
    if kind == "loss" and floats.ndim == 1:
        warn_if_losses_go_by_index(numbers, floats, tree._structure)
    return floats


def matching_of(tree: Tree) -> Matching:
    return tree._structure.matching


def origin_of(tree: Tree) -> Origin | None:
    return tree._structure.origin


def row_names(tree: Tree) -> Any:
    """Return the name of each leaf's row, as an Index; None if the tree remembers none, or its keys are the names."""
    return tree._structure.row_names


def knows_its_rows(tree: Tree) -> bool:
    return tree._structure.matching != "position" or tree._structure.row_labels is not None


def given_lengths(tree: Tree) -> Floats | None:
    """Return the branch lengths, if the source had any and they are no mere differences of heights."""
    return tree._structure.lengths


def default_loss(tree: Tree) -> str | None:
    """Name the loss for a tree that comes without data; None if there is nothing to compute one from."""
    return tree._source.kind.default_loss(tree._structure)


def check_before_pruning(tree: Tree, data: Any, *, has_limits: bool, has_default_loss: bool, reads_rows: bool) -> None:
    """Warn of likely mistakes, and let the tree's reader refuse data that does not suit it."""
    structure, kind = tree._structure, tree._source.kind
    if structure.looks_unrooted:
        warn_of_arbitrary_root()
    kind.warn_before_pruning(tree._source.get(), has_limits)
    if has_default_loss:
        kind.warn_if_default_loss_misleads(structure)
    if data is None:
        return
    kind.check_data_for_pruning(structure, data)
    if reads_rows and not kind.takes_data_for_all_nodes and (keys := matching.inner_nodes_with_data(data, structure)):
        warn_of_data_for_inner_nodes(keys)


def with_advice_on_wide_nodes(advice: str, tree: Tree) -> str:
    """Add to the advice for a k that cannot be reached, if wide nodes may be the cause."""
    if not binarizing.has_wide_node(tree._structure):
        return advice
    template = "{}\nA node with many children opens all at once. With `tree.binarized()` it gives up one at a time."
    return message(template, advice)


def newick_with_names(tree: Tree, names: list[Any]) -> str:
    return write_newick(tree._structure, names)


def leaf_keys(tree: Tree) -> Array:
    return tree.keys[: tree.n_leaves]


def leaf_names(tree: Tree) -> Array:
    """Return what people call the leaves: the names of the rows that the tree was built from, or else the keys."""
    names = tree._structure.row_names
    if names is None:
        return leaf_keys(tree)
    return object_array(names.tolist())


def index_of_leaves(tree: Tree) -> Any:
    """Return the same as a pandas Index."""
    names = tree._structure.row_names
    return as_index(leaf_keys(tree)) if names is None else names


def with_names_of_rows(tree: Tree, data: Any) -> Tree:
    """Return the tree, which now remembers the names of the rows that it was built from, if the data has any."""
    names = names_of_rows(data)
    # A tree that knows its rows already may have been built from them in another order.
    if names is None or len(names) != tree.n_leaves or tree._structure.row_labels is not None:
        return tree
    return with_notes(tree, row_labels=names)


def require_matchable(tree: Tree, values: Any) -> None:
    """Refuse values without labels, if nothing says which row is which leaf."""
    matching.require_matchable(values, tree._structure, tree._source.kind)


def match_rows(
    tree: Tree, values: Any, argument: str = "data", *, trusts_integers: bool = False
) -> tuple[Any, Ints | None]:
    """Return a table, and each leaf's row in it; None if the rows are in leaf order."""
    structure = tree._structure
    if structure.reading is not None and structure.matching == "position":
        assigning.warn_if_ids_are_paths(structure, names_of_rows(values), argument)
    return matching.match_rows(values, structure, tree._source.kind, argument, trusts_integers=trusts_integers)


def aligned(tree: Tree, values: Any, argument: str, *, trusts_integers: bool = False) -> Array:
    """Do as `Tree.align`, for values that a warning is to name as this argument."""
    require_matchable(tree, values)
    return matching.gather(*match_rows(tree, values, argument, trusts_integers=trusts_integers))


def option_by_leaf(tree: Tree, values: Any, name: str) -> Array:
    """Match an option that has one value for each leaf, and name it in an error."""
    try:
        return matching.marked_as_matched(aligned(tree, values, name))
    except TreePruneError as error:
        if name == "classes":
            tree._source.kind.explain_unmatched_classes(tree._structure, values)
        raise TreePruneError(message("Bad {}: {}", name, error)) from None


def rows_of_nodes(tree: Tree, nodes: list[Any]) -> Ints:
    """Return each leaf's place among the nodes of a graph."""
    return matching.rows_of_keys(nodes, tree._structure, "The graph", "the graph's nodes")


def warn_if_left_behind(tree: Tree, data: Any, others: Mapping[str, Any]) -> None:
    matching.warn_if_left_behind(data, tree._structure, others)
