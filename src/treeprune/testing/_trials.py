"""What both checks do: pose one problem in several ways, and watch that a plugin leaves its input alone."""

from __future__ import annotations

import copy
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._engine.declarations import Plugin
from .._support.arrays import Floats, is_pandas, is_sparse
from .._support.errors import TreePruneError
from .._trees.flat import renumbered
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, index_of_leaves

# The seed that renumbers the nodes of each variant. With None, they keep their numbers.
_SEEDS = (None, None, 1, 2)
# For each variant after the first: how a result is said to vary if it differs from the first's.
CIRCUMSTANCES = ("between calls", "with the numbering of the nodes", "with the numbering of the nodes")
# Two results count as equal if they differ by no more than this share of the largest finite one.
_RELATIVE_TOLERANCE = 1e-9


class BrokenContract(TreePruneError, AssertionError):
    """Bad input to the product, and a failure to a test runner."""


def variants(tree: Tree, data: Any, *, is_square: bool, move_leaves: bool) -> Iterator[tuple[Tree, Any]]:
    """Yield a copy of the tree and its data, and then one more for each of CIRCUMSTANCES.

    `is_square` says that the data has a column for each leaf too, which must move with the leaf's row.
    """
    for seed in _SEEDS:
        variant, leaves = renumbered(tree, seed, move_leaves)
        if data is None or is_graph(data):
            rows = data
        elif is_pandas(data):
            rows = data.take(leaves).set_axis(index_of_leaves(variant))
        elif is_square:
            rows = data[np.ix_(leaves, leaves)]
        else:
            rows = data[leaves]
        yield variant, copy.deepcopy(rows)


def differs(one: Any, other: Any, *, scale: Floats) -> Any:
    """Tell, entry by entry, whether two results differ by more than rounding, for numbers of this scale."""
    largest = np.abs(scale).max(where=np.isfinite(scale), initial=0)
    return ~np.isclose(one, other, rtol=0, atol=_RELATIVE_TOLERANCE * largest)


def has_per_leaf_option(plugin: Plugin, options: dict[str, Any], tree: Tree) -> bool:
    """Tell whether an option or an attribute has a value for each leaf. Those go by position, so no leaf may move."""
    attributes = getattr(plugin.worker, "__dict__", {})
    for value in [*options.values(), *attributes.values()]:
        if _is_array_like(value) and np.shape(value)[:1] == (tree.n_leaves,):
            return True
    return False


def _is_array_like(value: Any) -> bool:
    if isinstance(getattr(value, "shape", None), tuple):
        return True
    return isinstance(value, list | tuple) and all(np.isscalar(item) for item in value)


@contextmanager
def watching(tree: Tree, data: Any) -> Iterator[None]:
    """Raise `BrokenContract` if the block fails, or if it changes the tree or the data."""
    before = _fingerprints(tree, data)
    try:
        yield
    except Exception as error:
        if "read-only" in str(error):
            raise BrokenContract(f"The plugin tried to change its input. {error}") from error
        if isinstance(error, TreePruneError):
            raise BrokenContract(str(error)) from error
        raise BrokenContract(repr(error)) from error
    if _fingerprints(tree, data) != before:
        raise BrokenContract("The plugin changed its input: the data, or an array of the tree.")


def _fingerprints(tree: Tree, data: Any) -> list[bytes]:
    parts = [data, tree.parents, tree.child_indices, tree.heights, tree.sizes, tree.leaf_order]
    return [fingerprint(part) for part in parts]


def fingerprint(part: Any) -> bytes:
    """Return bytes that change if the contents of an array, a sparse matrix or a graph do."""
    if is_graph(part):
        # Reading a graph leaves cached views in it.
        return repr([list(part.nodes(data=True)), list(part.edges(data=True))]).encode()
    if is_pandas(part):
        return repr(part.to_dict("split")).encode()
    try:
        return pickle.dumps(part.toarray() if is_sparse(part) else part)
    except (pickle.PicklingError, AttributeError, TypeError):
        # An array of objects that do not pickle.
        return repr([getattr(item, "__dict__", item) for item in part.flat]).encode()


# Seeded trees to check plugins on.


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
