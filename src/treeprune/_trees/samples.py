"""Seeded trees to check plugins on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Ints
from .structure import relist, reorder_leaves
from .tree import Tree, make_tree, structure_of


def sample_trees(n_leaves: int) -> Iterator[Tree]:
    """A random binary tree, a chain, and a tree with 1 to 4 children to a node. All have heights."""
    rng = np.random.default_rng(0)
    for child_counts, is_chain in (([2], False), ([2], True), ([1, 2, 3, 4], False)):
        parents = [-1] * n_leaves
        tops = rng.permutation(n_leaves).tolist()
        while len(tops) > 1:
            for _ in range(min(int(rng.choice(child_counts)), len(tops))):
                parents[tops.pop(-1 if is_chain else rng.integers(len(tops)))] = len(parents)
            tops.append(len(parents))
            parents.append(-1)
        heights = np.concatenate([np.zeros(n_leaves), np.cumsum(rng.random(len(parents) - n_leaves))])
        yield Tree.from_parents(parents, heights)


def renumbered(tree: Tree, seed: int | None, move_leaves: bool) -> tuple[Tree, Ints]:
    """A copy with the same keys and order of children, that takes plain arrays; and each leaf's old index.

    With a seed, the inner nodes get other indices, and so do the leaves if they may move.
    """
    rng = np.random.default_rng(seed)
    order = np.arange(tree.n_nodes) if seed is None else rng.permutation(tree.n_nodes)
    shuffled = make_tree(relist(structure_of(tree), order))
    leaves = order[order < tree.n_leaves] if move_leaves else np.arange(tree.n_leaves)
    wanted = np.array([shuffled.index(key) for key in tree.keys[leaves].tolist()], dtype=np.int64)
    return make_tree(reorder_leaves(structure_of(shuffled), wanted), tree), leaves
