"""Trees without depth, through which whatever matches rows or scores nodes can do so for any clusters."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._support.arrays import Ints, as_indices
from .._support.errors import TreePruneError
from .structure import Structure, key_array
from .tree import Tree, leaf_keys, make_tree, structure_of


def numbered_labels(labels: Any, n_leaves: int) -> Ints:
    """Return a checked copy of labels that count the clusters from 0, with -1 for none."""
    checked = as_indices(labels, "labels", -1, n_leaves - 1)
    if len(checked) != n_leaves or not np.bincount(checked + 1)[1:].all():
        raise TreePruneError(f"labels must number the clusters of the {n_leaves} leaves from 0, with no gap.")
    return checked


def flat_tree(tree: Tree, labels: Ints) -> Tree:
    """Return a tree of the same leaves, in which node ``n_leaves + i`` is cluster i.

    Each label from 0 to the greatest must occur. Leaves with a negative one hang on the root.
    """
    n_leaves = len(labels)
    k = int(labels.max(initial=-1)) + 1
    root = n_leaves + k
    parents = np.concatenate([np.where(labels < 0, root, n_leaves + labels), np.full(k, root), [-1]])

    whole = structure_of(tree)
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
