"""The smaller tree that is left when some nodes cannot be clusters, as those whose loss is infinite."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Bools, Ints
from .._support.errors import NoSuchCut, show
from .._support.kernel import kernel
from .._trees.structure import Structure
from .._trees.tree import Tree, make_tree
from .limits import Allowed


def keep_usable_nodes(outer: Allowed, is_usable: Bools) -> Allowed:
    """Return those of the allowed prunings whose nodes are all usable.

    A node that is not usable hands its children to its parent. The root has none, so it stays, and must open.
    A node becomes a leaf if some leaf below it has no usable node to cover it on the way.
    """
    tree = outer.tree
    is_usable = is_usable & ~outer.must_open
    can_open = np.arange(tree.n_nodes) >= tree.n_leaves
    kept_parents = _find_kept_parents(tree.parents, is_usable, can_open)
    is_stuck = ~is_usable & ~can_open
    if is_stuck[tree.root]:
        raise _no_finite_pruning_error(tree, is_stuck, has_max_size=bool(outer.must_open.any()))

    is_kept = is_usable & (kept_parents >= 0)
    is_kept[tree.root] = True
    leaves = np.flatnonzero(is_kept & ~can_open)
    inner = np.flatnonzero(is_kept & can_open)
    kept = np.concatenate([leaves, inner])
    smaller = _tree_of_nodes(tree, kept, len(leaves), kept_parents)
    return Allowed(smaller, origin=outer.in_full_tree(kept), must_open=~is_usable[kept], outer=outer, places=kept)


def _tree_of_nodes(tree: Tree, kept: Ints, n_leaves: int, kept_parents: Ints) -> Tree:
    """Build the tree of the kept nodes, whose leaves come first and whose root is last. Siblings keep their order."""
    index_of = np.empty(tree.n_nodes, np.int64)
    index_of[kept] = np.arange(len(kept))
    below_root = kept[:-1]
    parents = index_of[kept_parents[below_root]]
    child_counts = np.bincount(parents, minlength=len(kept))
    structure = Structure(
        n_leaves=n_leaves,
        parents=np.append(parents, -1),
        offsets=np.append(0, np.cumsum(child_counts)),
        children=np.lexsort((tree.leaf_starts[below_root], parents)),
        heights=None if tree.heights is None else tree.heights[kept],
        keys=tree.keys[kept],
        matching="key",
    )
    return make_tree(structure)


def _no_finite_pruning_error(tree: Tree, is_stuck: Bools, has_max_size: bool) -> NoSuchCut:
    """Name a leaf from which every node up to the root can neither be a cluster nor open."""
    node = tree.root
    while node >= tree.n_leaves:
        node = next(child for child in tree.children(node) if is_stuck[child])
    limit = ", or more than max_size leaves" if has_max_size else ""
    return NoSuchCut(
        f"No pruning has a finite loss: node {show(tree.keys[node])} cannot be opened, and it and every node "
        f"above it have an infinite loss{limit}."
    )


@kernel
def _find_kept_parents(parents: Ints, is_usable: Bools, can_open: Bools) -> Ints:
    """Return each node's nearest kept ancestor, or -1 if no pruning reaches the node. Also correct `can_open`."""
    # Going up: a node cannot open if one of its children can neither be a cluster nor open.
    for node in range(len(parents) - 1):
        if not is_usable[node] and not can_open[node]:
            can_open[parents[node]] = False

    root = len(parents) - 1
    kept_parents = np.full(len(parents), -1, np.int64)
    for node in range(root - 1, -1, -1):
        parent = parents[node]
        is_parent_reached = parent == root or kept_parents[parent] >= 0
        if is_parent_reached and can_open[parent]:
            if parent == root or is_usable[parent]:
                kept_parents[node] = parent
            else:
                kept_parents[node] = kept_parents[parent]
    return kept_parents
