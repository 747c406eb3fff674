"""Trees that are made from another: with other leaves, above a cut, or without depth."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.arrays import Bools, Ints, as_indices
from .._support.errors import TreePruneError, show_some
from .readers.arrays import with_names
from .structure import Structure, arrange, key_array, listed_keys, relist, reorder_leaves
from .tree import Tree, leaf_keys, make_tree


def numbered_labels(labels: Any, n_leaves: int) -> Ints:
    """Return a checked copy of labels that count the clusters from 0, with -1 for none."""
    checked = as_indices(labels, "labels", -1, n_leaves - 1)
    if len(checked) != n_leaves or not np.bincount(checked + 1)[1:].all():
        raise TreePruneError(f"labels must number the clusters of the {n_leaves} leaves from 0, with no gap.")
    return checked


def flat_tree(tree: Tree, labels: Ints) -> Tree:
    """Return a tree of the same leaves, in which node ``n_leaves + i`` is cluster i.

    Whatever scores nodes can thus score any clusters. Each label from 0 to the greatest must occur.
    Leaves with a negative one hang on the root.
    """
    n_leaves = len(labels)
    k = int(labels.max(initial=-1)) + 1
    root = n_leaves + k
    parents = np.concatenate([np.where(labels < 0, root, n_leaves + labels), np.full(k, root), [-1]])

    whole = tree._structure
    keys = None
    if whole.keys is not None or whole.matching != "position":
        keys = key_array(leaf_keys(tree).tolist() + [("cluster", cluster) for cluster in range(k + 1)])
    flat = Structure(
        n_leaves=n_leaves,
        parents=parents,
        offsets=np.append(0, np.cumsum(np.bincount(parents[:-1], minlength=root + 1))),
        children=np.argsort(parents[:-1], kind="stable"),
        heights=None,
        keys=keys,
        matching=whole.matching,
    )
    return make_tree(replace(flat, **whole.ways_to_match()))


def star_tree(n_leaves: int, names: Any) -> Structure:
    """Return a root with one leaf for each row of a table, whose rows have these names, if any."""
    parents = np.append(np.full(n_leaves, n_leaves), -1)
    offsets = np.append(np.zeros(n_leaves + 1, np.int64), n_leaves)
    return Structure(n_leaves, parents, offsets, np.arange(n_leaves), None, None, "position", row_labels=names)


def with_leaf_names(tree: Tree, names: Iterable[Hashable]) -> Tree:
    """Give keys to the leaves of a tree that has only row numbers."""
    structure = tree._structure
    if structure.matching != "position":
        raise TreePruneError("names is for a tree whose leaves are rows, as a linkage's. These have keys already.")
    return make_tree(with_names(structure, names, "names"), tree)


def with_leaf_order(tree: Tree, leaves: Iterable[Hashable]) -> Tree:
    """Renumber the leaves in the order of these keys, so that the tree takes plain arrays."""
    structure = tree._structure
    if structure.matching == "position":
        raise TreePruneError("leaves is for trees with named leaves. This one takes its data by position, always.")
    listed = listed_keys(leaves, "leaves")
    index_of = {key: leaf for leaf, key in enumerate(leaf_keys(tree).tolist())}
    _require_each_leaf_once(listed, index_of)
    order = np.array([index_of[key] for key in listed], dtype=np.int64)
    return make_tree(reorder_leaves(structure, order), tree)


def _require_each_leaf_once(listed: list[Hashable], leaves: Collection[Hashable]) -> None:
    rule = "leaves must name each leaf once"
    counts = Counter(listed)
    unknown = [key for key in counts if key not in leaves]
    if unknown:
        raise TreePruneError(f"{rule}, but it names what is not a leaf: {show_some(unknown)}.")
    repeated = [key for key, count in counts.items() if count > 1]
    if repeated:
        raise TreePruneError(f"{rule}, but it repeats {show_some(repeated)}.")
    missing = [key for key in leaves if key not in counts]
    if missing:
        raise TreePruneError(f"{rule}, but it leaves out {show_some(missing)}.")


def tree_above(tree: Tree, clusters: Ints, is_left: Bools) -> Tree:
    """Return the tree of the nodes that are left, whose leaves are the clusters, in their order."""
    whole = tree._structure
    siblings = tree.child_indices[is_left[tree.child_indices]]
    is_above = is_left.copy()
    is_above[clusters] = False
    nodes = np.append(clusters, np.flatnonzero(is_above))
    # The spare last entry is for the root's parent, -1.
    place = np.full(tree.n_nodes + 1, -1)
    place[nodes] = np.arange(len(nodes))

    # The places serve as keys for now, to tell where `arrange` has put each node.
    pruned = arrange(
        place[tree.parents[nodes]], np.arange(len(nodes)), **whole.per_node(nodes), sibling_order=place[siblings]
    )
    keys = tree.keys[nodes[pruned.keys]]
    notes: dict[str, Any] = {name: getattr(whole, name) for name in ("why_no_heights", "unread_labels", "origin")}
    return make_tree(replace(pruned, keys=keys, **notes))


def with_source(tree: Tree, source: Any) -> Tree:
    return make_tree(tree._structure, source)


def renumbered(tree: Tree, seed: int | None, move_leaves: bool) -> tuple[Tree, Ints]:
    """Return a copy with the same keys and order of children, that takes plain arrays; and each leaf's old index.

    With a seed, the inner nodes get other indices, and so do the leaves if they may move.
    """
    order = np.arange(tree.n_nodes)
    if seed is not None:
        order = np.random.default_rng(seed).permutation(tree.n_nodes)
    shuffled = relist(tree._structure, order)
    old_leaves = order[order < tree.n_leaves] if move_leaves else np.arange(tree.n_leaves)
    leaves = np.array([shuffled.index(key) for key in tree.keys[old_leaves].tolist()], dtype=np.int64)
    return make_tree(reorder_leaves(shuffled, leaves), tree), old_leaves
