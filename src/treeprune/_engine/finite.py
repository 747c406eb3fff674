"""The smaller tree that is left when some nodes cannot be clusters, as those whose loss is infinite."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Bools, Ints
from .._support.errors import NoSuchCut, show
from .._support.kernel import kernel
from .._trees.structure import Structure
from .._trees.tree import make_tree
from .limits import Allowed


def only_of(outer: Allowed, is_usable: Bools) -> Allowed:
    """Those of the allowed prunings whose nodes are all usable.

    A node that is not hands its children to its parent, and the root must then open. A node with a leaf
    below it that nothing lower can cover becomes a leaf.
    """
    tree, is_usable = outer.tree, is_usable & ~outer.must_open
    can_open = np.arange(tree.n_nodes) >= tree.n_leaves
    above = _find_kept_parents(tree.parents, is_usable, can_open)
    if not is_usable[-1] and not can_open[-1]:
        node = tree.root
        while node >= tree.n_leaves:
            node = next(child for child in tree.children(node) if not is_usable[child] and not can_open[child])
        limit = ", or more than max_size leaves" if outer.must_open.any() else ""
        raise NoSuchCut(
            f"No pruning has a finite loss: node {show(tree.keys[node])} cannot be opened, and it and every node "
            f"above it have an infinite loss{limit}."
        )
    is_kept = is_usable & (above >= 0)
    is_kept[-1] = True
    places = np.concatenate([np.flatnonzero(is_kept & ~can_open), np.flatnonzero(is_kept & can_open)])
    index_of = np.empty(tree.n_nodes, np.int64)
    index_of[places] = np.arange(len(places))
    parents = np.append(index_of[above[places[:-1]]], -1)
    children = np.lexsort((tree.leaf_starts[places[:-1]], parents[:-1]))
    offsets = np.append(0, np.cumsum(np.bincount(parents[:-1], minlength=len(places))))
    n_leaves, heights = (
        int(np.count_nonzero(is_kept & ~can_open)),
        None if tree.heights is None else tree.heights[places],
    )
    smaller = make_tree(Structure(n_leaves, parents, offsets, children, heights, tree.keys[places], "key"))
    return Allowed(smaller, places if outer.origin is None else outer.origin[places], ~is_usable[places], outer, places)


@kernel
def _find_kept_parents(parents: Ints, is_usable: Bools, can_open: Bools) -> Ints:
    """Clear `can_open` where a child cannot be covered. Returns each node's new parent; -1 if it is never reached."""
    for node in range(len(parents) - 1):
        if not is_usable[node] and not can_open[node]:
            can_open[parents[node]] = False
    root = len(parents) - 1
    above = np.full(len(parents), -1, np.int64)
    for node in range(root - 1, -1, -1):
        parent = parents[node]
        if can_open[parent] and (parent == root or above[parent] >= 0):
            above[node] = parent if parent == root or is_usable[parent] else above[parent]
    return above
