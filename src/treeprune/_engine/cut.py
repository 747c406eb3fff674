"""The `Cut`: one set of clusters."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import Array, Bools, Floats, Ints, read_only
from .._support.call import public_call, running_call
from .._support.errors import TreePruneError, show
from .._support.frozen import Frozen
from .._support.kernel import kernel
from .._support.printing import MOST_ROWS, html_table
from .._support.types import MaybeNone
from .._trees.flat import tree_above
from .._trees.ids import are_integers
from .._trees.keys import Levels, Rest, has_own_name, made_distinct, name_of
from .._trees.tree import (
    Tree,
    aligned,
    assign_paths,
    index_of_leaves,
    keys_are_indices,
    keys_of,
    leaf_keys,
    row_names,
)
from .._warnings import warn_of_ruled_out_cluster, warn_that_keys_are_positions
from .sums import total

# The name and the value of each option that a loss has chosen.
Chosen: TypeAlias = tuple[tuple[str, Any], ...]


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
    penalty : float or None
        Their summed penalty; None if none was given, and NaN if the clusters are not subtrees.
    labels : ndarray of shape (n_leaves,)
        0..k-1, numbered by first appearance; -1 for a leaf that is set aside. ``labels[i]`` belongs to
        ``tree.keys[i]``.
    sizes : ndarray of shape (k,)
        Each cluster's number of leaves.
    tree : Tree
    """

    k: int
    loss: float
    losses: Floats | MaybeNone
    penalty: float | MaybeNone
    labels: Ints
    sizes: Ints
    tree: Tree
    _indices: Ints | None  # each cluster's node, if the clusters are subtrees
    _chosen: Chosen
    _has_remainders: bool  # whether each cluster is a node less the clusters below it, and is named so

    _comes_from = "A Cut comes from prune, Path.cut, Problem.cut or Problem.cut_from_labels."

    def __init__(
        self,
        *,
        tree: Tree,
        labels: Ints,
        nodes: Ints | None,
        losses: Floats | None,
        loss: float,
        chosen: Chosen,
        node_penalties: Floats | None = None,
    ) -> None:
        if nodes is None:
            sizes = np.bincount(labels + 1)[1:]
        else:
            sizes = tree.sizes[nodes]
        penalty = None
        if node_penalties is not None:
            penalty = np.nan if nodes is None else float(total(node_penalties[nodes]))
        self._hold(
            k=len(sizes),
            loss=float(loss),
            losses=losses,
            penalty=penalty,
            labels=labels,
            sizes=sizes,
            tree=tree,
            _indices=nodes,
            _chosen=chosen,
            _has_remainders=False,
        )

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that the loss chose from the data, such as ``{"spread": 0.01}``; empty if it chose none."""
        return dict(self._chosen)

    @property
    def nodes(self) -> Array | MaybeNone:
        """Each cluster's node, by key; None if the clusters are not subtrees."""
        return None if self._indices is None else read_only(keys_of(self.tree, self._indices))

    @property
    def indices(self) -> Ints | MaybeNone:
        """Each cluster's node by index, as in ``tree.sizes[cut.indices]``; None if the clusters are not subtrees."""
        return self._indices

    def to_dict(self) -> dict[Hashable, int]:
        """``{leaf key: label}``. For a tree that was built from a table, the keys are the rows' positions.

        It warns if that table's index has other integers, which pandas would take these for. Use `to_series` then.
        """
        keys = leaf_keys(self.tree).tolist()
        names = row_names(self.tree)
        if names is not None and are_integers(names) and (names.hasnans or names.tolist() != keys):
            warn_that_keys_are_positions()
        return dict(zip(keys, self.labels.tolist()))

    def to_series(self) -> Any:
        """The labels as a pandas Series, by the index of the table that the tree was built from, or else by key.

        Examples
        --------
        >>> import pandas as pd
        >>> table = pd.DataFrame({"x": X}, index=list("abcde"))
        >>> cut = tp.prune(tp.build_tree(table), table, k=2)
        >>> table.groupby(cut.to_series())["x"].max().to_dict()
        {0: 13, 1: 3}
        """
        import pandas as pd

        return pd.Series(self.labels, index_of_leaves(self.tree), name="cluster", copy=True)

    @public_call
    def assign(self, paths: Any) -> Any:
        """The labels of new rows, by their paths, in a pruning or a roll-up of a tree from `Tree.from_paths`.

        Each path is followed as far as the tree knows it. If all rows of that node are in one cluster, that is the
        answer. A path of the tree's own gets the cluster with most of its rows. Any other gets the ``other`` cluster of
        that node, or else of the nearest ancestor that has one, or else -1.

        Parameters
        ----------
        paths : DataFrame, MultiIndex, Series, mapping or sequence
            Written as the tree's own were. The same separator or widths are used, and a table's columns go by name.

        Returns
        -------
        ndarray or Series
            A Series with the same index, if `paths` is a Series or a DataFrame.

        Examples
        --------
        >>> tree = tp.Tree.from_paths(["cat/lion", "cat/lion", "cat/lynx", "cat/puma"], separator="/")
        >>> tp.prune(tree, strategy="roll-up", floor=2).assign(["cat/lion", "cat/ocelot"]).tolist()
        [0, 1]
        """
        if self._indices is None and not self._has_remainders:
            raise TreePruneError("This cut is no pruning or roll-up, so a path does not tell its cluster.")
        nodes, is_remainder = named_nodes(self)
        is_other = is_remainder | np.array([isinstance(key, Rest) for key in keys_of(self.tree, nodes)], bool)
        others = {int(label): int(nodes[label]) for label in np.flatnonzero(is_other)}
        return assign_paths(self.tree, self.labels, others, paths)

    def to_tree(self) -> Tree:
        """The pruned tree. Its leaf i is cluster i, and nodes keep their keys, heights, lengths and supports."""
        if self.k == 0:
            raise TreePruneError("This cut has no clusters, so it leaves no pruned tree.")
        if self._indices is None:
            raise TreePruneError("This cut has clusters that are not subtrees, so it leaves no pruned tree.")
        return tree_above(self.tree, self._indices, nodes_left(self))

    def __repr__(self) -> str:
        parts = f"k={self.k}, loss={self.loss:.10g}"
        if n_set_aside(self):
            parts += f", set_aside={n_set_aside(self)}"
        return f"Cut({parts})"

    def _repr_html_(self) -> str:
        columns: dict[str, Any] = {"cluster": range(self.k), "size": self.sizes}
        if self.losses is not None:
            columns["loss"] = self.losses
        if self._indices is not None:
            columns["node"] = keys_of(self.tree, self._indices[:MOST_ROWS])
        return html_table(repr(self), columns.items())


def cut_of_nodes(
    tree: Tree,
    nodes: Ints,
    node_losses: Floats | None,
    chosen: Chosen,
    loss: float | None = None,
    node_penalties: Floats | None = None,
) -> Cut:
    """Make the cut whose clusters are these subtrees. `loss` is the sum of theirs, if that is known already."""
    labels, nodes_by_label = label_leaves(tree, nodes)
    if node_losses is None:
        losses = None
        if loss is None:
            loss = np.nan
    else:
        losses = node_losses[nodes_by_label]
        if loss is None:
            loss = total(node_losses[nodes])
    return Cut(
        tree=tree,
        labels=labels,
        nodes=nodes_by_label,
        losses=losses,
        loss=loss,
        chosen=chosen,
        node_penalties=node_penalties,
    )


def labels_of_leaves(clusters: Any, tree: Tree, argument: str) -> Ints:
    """Match a `Cut` or any labels to a tree's leaves. Number them by first appearance, with -1 for negative ones."""
    import pandas as pd

    is_cut = isinstance(clusters, Cut)
    if is_cut:
        has_names = not keys_are_indices(clusters.tree) or row_names(clusters.tree) is not None
        clusters = clusters.to_series() if has_names else clusters.labels
    # A cut's integers come from the index of a table, and are no positions.
    given = aligned(tree, clusters, argument, trusts_integers=is_cut)
    if given.ndim != 1 or pd.isna(np.asarray(given)).any() or np.ma.is_masked(given):
        raise TreePruneError(f"The labels must be a flat list, with none missing; got {show(clusters)}.")

    numbers, distinct = pd.factorize(np.asarray(given))
    is_negative = np.array([isinstance(label, Real) and label < 0 for label in distinct.tolist()])
    return np.where(is_negative, -1, np.cumsum(~is_negative) - 1).astype(np.int64)[numbers]


def n_set_aside(cut: Cut) -> int:
    return cut.tree.n_leaves - int(cut.sizes.sum())


def warn_if_ruled_out(cut: Cut, chooser: str, k: int | None, min_size: int | None) -> None:
    """Warn if a cluster has an infinite loss, or joins parts of the tree that are not connected.

    `k` is what the caller asked for, and whoever asks for one cluster means to join all.
    """
    if running_call().is_choosing:
        return
    tree = cut.tree
    n_parts = None
    if tree.heights is not None and tree.heights[tree.root] == np.inf and k != 1:
        parts = np.flatnonzero((tree.heights[:-1] < np.inf) & (tree.heights[tree.parents[:-1]] == np.inf))
        # A cluster keeps its own small branches, as it does on any tree.
        big_parts = parts[tree.sizes[parts] >= (min_size or 1)]
        labels = cut.labels[tree.leaf_order[tree.leaf_starts[big_parts]]]
        if np.bincount(labels + 1)[1:].max(initial=0) > 1:
            n_parts = len(parts)
    if cut.loss == np.inf or n_parts is not None:
        warn_of_ruled_out_cluster(chooser, cut.loss == np.inf, n_parts)


def nodes_left(cut: Cut) -> Bools:
    """Tell which nodes are clusters or lie above one, for a cut whose clusters are subtrees."""
    tree = cut.tree
    nodes = cut.indices
    # Mark each cluster's first leaf with the cluster's node. A node over a mark is inside that cluster only if its
    # own index is the lower one, since children come before their parents.
    marks = np.full(tree.n_leaves, tree.n_nodes)
    first_leaves = tree.leaf_order[tree.leaf_starts[nodes]]
    marks[first_leaves] = nodes
    return tree.accumulate(marks, "min") <= np.arange(tree.n_nodes)


# From clusters to one label per leaf.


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


def whole_nodes(tree: Tree, labels: Ints, sizes: Ints) -> Ints:
    """Return the highest node that holds exactly each cluster's leaves, or -1."""
    least_label = tree.accumulate(labels, "min")
    greatest_label = tree.accumulate(labels, "max")
    inside_a_cluster = np.flatnonzero((least_label == greatest_label) & (least_label >= 0))
    is_whole = tree.sizes[inside_a_cluster] == sizes[least_label[inside_a_cluster]]
    whole = inside_a_cluster[is_whole]
    nodes = np.full(len(sizes), -1)
    np.maximum.at(nodes, least_label[whole], whole)
    return nodes


# Names for a cut's clusters, for people to read.


def with_remainders(cut: Cut) -> Cut:
    """Return the same cut, whose clusters are named as nodes less the clusters below them."""
    marked = copy.copy(cut)
    marked._hold(_has_remainders=True)
    return marked


def has_remainders(cut: Cut) -> bool:
    return cut._has_remainders


def has_nodes(cut: Cut) -> bool:
    """Tell whether `named_nodes` applies."""
    return cut.indices is not None or cut._has_remainders


def named_nodes(cut: Cut) -> tuple[Ints, Bools]:
    """Return the node after which each cluster is named, and whether the cluster is only a remainder of that node."""
    if cut.indices is not None:
        return cut.indices, np.zeros(cut.k, bool)
    tree = cut.tree
    whole = whole_nodes(tree, cut.labels, cut.sizes)
    # The lowest node over a cluster is where its first and its last leaf meet. Entry -1 takes the leaves set aside.
    places = tree.leaf_starts[: tree.n_leaves]
    first, last = np.full(cut.k + 1, tree.n_leaves - 1), np.zeros(cut.k + 1, np.int64)
    np.minimum.at(first, cut.labels, places)
    np.maximum.at(last, cut.labels, places)
    lowest = tree.common_ancestors(tree.leaf_order[first[:-1]], tree.leaf_order[last[:-1]])
    return np.where(whole < 0, lowest, whole), whole < 0


def cluster_names(cut: Cut, leaf_names: Sequence[Any] | Array | None = None) -> list[str]:
    """Return a distinct name for each cluster: that of its node if it has one, or else its label, as in "#0".

    `leaf_names` stand in for the keys of a hierarchy's leaves.
    """
    if not has_nodes(cut):
        return [f"#{label}" for label in range(cut.k)]
    if leaf_names is None:
        leaf_names = cut.tree.keys
    nodes, keys = _nodes_and_keys(cut)
    names = []
    for label, (node, key) in enumerate(zip(nodes.tolist(), keys)):
        name = name_of(key) if isinstance(key, Rest) else _node_name(cut.tree, node, leaf_names)
        names.append(name or f"#{label}")
    return made_distinct(names, may_change=[not isinstance(key, str) for key in keys])


def has_path_names(cut: Cut) -> bool:
    """Tell whether the clusters are nodes of a hierarchy, or some are the rest of a named node."""
    if not has_nodes(cut):
        return False
    if isinstance(keys_of(cut.tree, np.array([cut.tree.root]))[0], Levels):
        return True
    return any(isinstance(key, Rest) and key.is_of_named_node for key in _nodes_and_keys(cut)[1])


def _nodes_and_keys(cut: Cut) -> tuple[Ints, list[Any]]:
    """Return the clusters' nodes and their keys. A remainder has the key of a rest of its node."""
    nodes, is_remainder = named_nodes(cut)
    keys = keys_of(cut.tree, nodes).tolist()
    for label in np.flatnonzero(is_remainder):
        if not isinstance(keys[label], Rest):
            keys[label] = Rest(("rest", keys[label], 0))
    return nodes, keys


def _node_name(tree: Tree, node: int, leaf_names: Sequence[Any] | Array) -> str | None:
    """A row of a hierarchy is named by its path, and by its own key too where that tells more."""
    key = tree.keys[node]
    parent = tree.parents[node]
    is_only_a_support = isinstance(key, str) and node >= tree.n_leaves and not any(map(str.isalpha, key))
    if is_only_a_support and tree.supports is not None:
        return None
    if node >= tree.n_leaves or parent < 0 or has_own_name(key):
        return name_of(key)
    path = tree.keys[parent]
    if isinstance(path, Rest):
        _, path, _ = path
    if not isinstance(path, Levels):
        return name_of(key)
    is_the_only_row = tree.sizes[parent] == 1
    if is_the_only_row:
        return str(path)
    return f"{path}: {leaf_names[node]}"
