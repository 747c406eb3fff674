"""Seeded trees to check plugins on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Ints
from .arranging import relist
from .structure import reorder_leaves
from .tree import Tree, make_tree, structure_of


def sample_trees(n_leaves: int) -> Iterator[Tree]:
    """Yield a random binary tree, a chain, and a tree with 1 to 4 children to a node. All have heights."""
    rng = np.random.default_rng(0)
    yield _random_tree(rng, n_leaves, child_counts=[2], is_chain=False)
    yield _random_tree(rng, n_leaves, child_counts=[2], is_chain=True)
    yield _random_tree(rng, n_leaves, child_counts=[1, 2, 3, 4], is_chain=False)


def _random_tree(rng: np.random.Generator, n_leaves: int, child_counts: list[int], is_chain: bool) -> Tree:
    """Join nodes that have no parent yet, until one is left."""
    parents = [-1] * n_leaves
    orphans = rng.permutation(n_leaves).tolist()
    while len(orphans) > 1:
        new_node = len(parents)
        n_children = min(int(rng.choice(child_counts)), len(orphans))
        for _ in range(n_children):
            place = -1 if is_chain else rng.integers(len(orphans))
            parents[orphans.pop(place)] = new_node
        orphans.append(new_node)
        parents.append(-1)
    rising = np.cumsum(rng.random(len(parents) - n_leaves))
    return Tree.from_parents(parents, heights=np.concatenate([np.zeros(n_leaves), rising]))


def renumbered(tree: Tree, seed: int | None, move_leaves: bool) -> tuple[Tree, Ints]:
    """Return a copy with the same keys and order of children, that takes plain arrays; and each leaf's old index.

    With a seed, the inner nodes get other indices, and so do the leaves if they may move.
    """
    order = np.arange(tree.n_nodes)
    if seed is not None:
        order = np.random.default_rng(seed).permutation(tree.n_nodes)
    shuffled = relist(structure_of(tree), order)
    old_leaves = order[order < tree.n_leaves] if move_leaves else np.arange(tree.n_leaves)
    leaves = np.array([shuffled.index(key) for key in tree.keys[old_leaves].tolist()], dtype=np.int64)
    return make_tree(reorder_leaves(shuffled, leaves), tree), old_leaves
