"""The tree in which given clusters are the nodes, so that whatever scores nodes can score any clusters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.arrays import Ints
from .structure import Structure, key_array
from .tree import Tree, leaf_keys, make_tree, structure_of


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
