"""The tree of some of the leaves."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._support.arrays import Bools, Floats, Ints
from .._support.errors import TreePruneError, show, show_some
from .._support.kernel import kernel
from .folds import fold_up
from .keys import Rest
from .structure import Structure, arrange, listed_keys
from .values import nodes_named


def subset(tree: Structure, leaves: Any) -> Structure:
    is_chosen = np.zeros(tree.n_leaves, bool)
    is_chosen[_leaves_named(leaves, tree)] = True
    if is_chosen.all():
        return tree
    has_leaves = fold_up(tree.offsets, tree.children, tree.n_leaves, is_chosen, "max") > 0
    n_children = np.bincount(tree.parents[:-1][has_leaves[:-1]], minlength=tree.n_nodes)
    is_removed = (n_children == 1) & (np.diff(tree.offsets) > 1)
    if tree.is_hierarchy:
        # Each node but a rest is a level of its rows' paths.
        is_removed[is_removed] = [isinstance(key, Rest) for key in tree.all_keys[is_removed]]
    kept = np.flatnonzero(has_leaves & ~is_removed)

    lengths = np.zeros(tree.n_nodes) if tree.lengths is None else tree.lengths.copy()
    parents = _skip_removed(tree.parents, is_removed, lengths)
    # The spare last entry is for the root's parent, -1.
    place = np.full(tree.n_nodes + 1, -1)
    place[kept] = np.arange(len(kept))
    numbers: dict[str, Any] = tree.per_node(kept) | {"lengths": None if tree.lengths is None else lengths[kept]}
    sibling_order = np.argsort(tree.leaf_starts[kept[:-1]], kind="stable")
    smaller = arrange(place[parents[kept]], np.arange(len(kept)), sibling_order=sibling_order, **numbers)

    arrays = {name: getattr(smaller, name) for name in ("n_leaves", "parents", "offsets", "children", *numbers)}
    return replace(tree, keys=tree.keys_as_held(kept[smaller.all_keys]), **arrays, **_rows_left(tree, is_chosen))


def _leaves_named(leaves: Any, tree: Structure) -> Ints:
    if isinstance(leaves, str | bytes):
        raise TreePruneError(f"leaves must be a list of keys or names; got {show(leaves)}.")
    listed = listed_keys(list(leaves) if isinstance(leaves, set | frozenset) else leaves, "leaves")
    if not listed:
        raise TreePruneError("leaves is empty, and a tree needs a leaf.")
    if any(isinstance(leaf, bool | np.bool_) for leaf in listed):
        raise TreePruneError("leaves must be keys or names, and no mask. Pass tree.keys[: tree.n_leaves][mask].")
    nodes = nodes_named(list(dict.fromkeys(listed)), tree, "leaves")
    if nodes.max() >= tree.n_leaves:
        inner = show_some(tree.keys_of(nodes[nodes >= tree.n_leaves]))
        raise TreePruneError(
            f"leaves names inner nodes: {inner}. For a node's leaves, pass tree.keys[tree.leaves(tree.index(key))]."
        )
    return nodes


@kernel
def _skip_removed(parents: Ints, is_removed: Bools, lengths: Floats) -> Ints:
    """Return each node's nearest ancestor that stays, and add to `lengths` the branches on the way to it."""
    nearest = parents.copy()
    for node in range(len(parents) - 2, -1, -1):
        parent = parents[node]
        if is_removed[parent]:
            nearest[node] = nearest[parent]
            lengths[node] += lengths[parent]
    return nearest


def _rows_left(tree: Structure, is_chosen: Bools) -> dict[str, Any]:
    """Return the fields that say which rows of the whole table are leaves now."""
    if tree.kept_rows is not None:
        kept_rows = tree.kept_rows.copy()
        kept_rows[tree.kept_rows] = is_chosen
        return {"kept_rows": kept_rows}
    if tree.matching != "position":
        return {}
    import pandas as pd

    # As in a tree from paths, data whose index has the rows' numbers in another order then draws a warning.
    row_labels = pd.RangeIndex(tree.n_leaves) if tree.row_labels is None else tree.row_labels
    return {"kept_rows": is_chosen, "row_labels": row_labels}
