"""The arrays that define a tree, and how any list of parents is checked and brought into that form."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._support.arrays import Array, Floats, Ints, object_array, require_finite, rounding_below_zero
from .._support.errors import TreePruneError, show, show_some
from .._support.kernel import kernel
from .folds import longest_ways_down

# How data finds its leaves. "position": by row, whatever the rows are called. "order": labelled data by
# key, a plain array by row. "key": by key alone.
Matching = Literal["position", "order", "key"]
_PER_NODE = ("heights", "lengths", "supports")


@dataclass(frozen=True)
class Structure:
    """Leaves come first, and each child before its parent. Node t has children[offsets[t]:offsets[t + 1]]."""

    n_leaves: int
    parents: Ints
    offsets: Ints
    children: Ints
    heights: Floats | None
    keys: Array | None  # None where each node's key is its index
    matching: Matching
    why_no_heights: str | None = None  # where the source has heights that cannot be used
    lengths: Floats | None = None  # only where the source gives them
    supports: Floats | None = None
    looks_unrooted: bool = False
    # Inner labels with a number that gave no support. None if the tree was stored before these were noted.
    unread_labels: tuple[str, ...] | None = ()
    row_labels: Any = None  # of the data that the tree was built from

    def __post_init__(self) -> None:
        """Compiled loops check no bounds, so no array may have the wrong length."""
        n_nodes = len(self.parents)
        counts = {"offsets": n_nodes + 1, "children": n_nodes - 1} | dict.fromkeys(
            ("parents", "keys", *_PER_NODE), n_nodes
        )
        for name, length in counts.items():
            if (array := getattr(self, name)) is not None and array.shape != (length,):
                raise TreePruneError(f"A tree of {n_nodes} nodes needs {length} {name}; got shape {array.shape}.")

    def per_node(self, nodes: Ints) -> dict[str, Any]:
        """The heights, lengths and supports of these nodes, as keywords."""
        return {name: None if (values := getattr(self, name)) is None else values[nodes] for name in _PER_NODE}


def key_array(keys: Sequence[Hashable]) -> Array:
    """Integers as int64, any other keys as objects."""
    if all(kind is int or issubclass(kind, np.signedinteger) for kind in set(map(type, keys))):
        try:
            return np.array(keys, dtype=np.int64)
        except OverflowError:
            pass
    return object_array(keys)


def listed_keys(keys: Any, what: str) -> list[Hashable]:
    """The caller's names for the leaves, which must come in an order."""
    if isinstance(keys, set | frozenset) or not np.iterable(keys):
        raise TreePruneError(f"{what} must list the leaves' names in order; got a {type(keys).__name__}.")
    listed = keys.tolist() if hasattr(keys, "tolist") else list(keys)
    try:
        hash(tuple(listed))
    except TypeError as error:
        raise TreePruneError(f"{what} must be a flat list of hashable names: {error}.") from None
    return listed


def arrange(
    parents: Ints,
    keys: Array,
    *,
    heights: Floats | None = None,
    lengths: Floats | None = None,
    supports: Floats | None = None,
    sibling_order: Ints | None = None,
) -> Structure:
    """Check and renumber nodes listed in any order, given each one's parent (-1 for the root).

    `lengths` are those of the edges to the parents, and stand in for `heights`. Siblings keep the order
    of the list, or that of `sibling_order`, which names every node but the root.
    """
    if len(parents) == 0:
        raise TreePruneError("The tree has no nodes.")
    roots = np.flatnonzero(parents < 0)
    if len(roots) > 1:
        raise TreePruneError(
            f"This is a forest, not a tree: {show_some(keys[roots])} have no parent. "
            "Join them under one root, or prune each tree alone."
        )
    # A height may be +inf, where parts that are not connected join.
    finite_heights = None if heights is None else np.where(heights == np.inf, 0, heights)
    for what, values in (("The height", finite_heights), ("The branch length", lengths)):
        if values is not None:
            require_finite(values, what, lambda node: f"node {show(keys[node])}")

    child_counts = np.bincount(parents[parents >= 0], minlength=len(parents))
    leaves = np.flatnonzero(child_counts == 0)
    inner = _inner_nodes_bottom_up(parents, child_counts)
    if len(leaves) + len(inner) < len(parents):
        on_cycle = np.setdiff1d(np.flatnonzero(child_counts), inner)
        raise TreePruneError(f"This is not a tree: there is a cycle through {show_some(keys[on_cycle])}.")

    numbered = keys.dtype.kind == "i" and keys[leaves].min() == 0 and keys[leaves].max() == len(leaves) - 1
    if numbered:
        leaves = leaves[np.argsort(keys[leaves])]
    order = np.concatenate([leaves, inner])
    index_of = _inverse(order)
    new_parents = index_of[parents[order]]
    new_parents[-1] = -1
    offsets = np.concatenate([[0], np.cumsum(child_counts[order])])
    siblings = index_of[np.flatnonzero(parents >= 0) if sibling_order is None else sibling_order]
    lengths = None if lengths is None else np.append(lengths[order[:-1]], 0.0)
    if heights is not None and finite_heights is not None:
        heights, top = heights[order], finite_heights.max()
        # Unless all are as small, what lies so little below 0 is rounding.
        if -min(rounding_below_zero(top), 1e-4 * top) <= heights.min() < 0:
            heights = np.maximum(heights, 0)
    elif lengths is not None:
        heights = longest_ways_down(new_parents, lengths, len(leaves))
        require_finite(heights, "The height", lambda node: f"node {show(keys[order[node]])}")
    children = _group_by_parent(siblings, new_parents, offsets)
    matching: Matching = "order" if numbered else "key"
    supports = None if supports is None else supports[order]
    return Structure(
        len(leaves), new_parents, offsets, children, heights, keys[order], matching, None, lengths, supports
    )


def relist(structure: Structure, order: Ints) -> Structure:
    """The same tree, arranged as if its nodes had been listed in this order. Siblings keep theirs."""
    place = _inverse(order)
    parents = np.where(structure.parents < 0, -1, place[structure.parents])[order]
    keys = order if structure.keys is None else structure.keys[order]
    relisted = arrange(parents, keys, **structure.per_node(order), sibling_order=place[structure.children])
    return replace(relisted, why_no_heights=structure.why_no_heights)


def reorder_leaves(structure: Structure, leaves: Ints) -> Structure:
    """The same tree, in which leaf i is the old leaves[i], and which takes plain arrays in that order."""
    order = np.concatenate([leaves, np.arange(structure.n_leaves, len(structure.parents))])
    return replace(
        structure,
        parents=structure.parents[order],
        children=_inverse(order)[structure.children],
        **structure.per_node(order),
        keys=order if structure.keys is None else structure.keys[order],
        matching="order",
    )


def _inverse(permutation: Ints) -> Ints:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


@kernel
def _inner_nodes_bottom_up(parents: Ints, child_counts: Ints) -> Ints:
    """The inner nodes, each after its children and otherwise as listed. Nodes on a cycle are left out."""
    waiting = child_counts.copy()
    order = np.empty(len(parents), np.int64)
    placed = 0
    for listed in range(len(parents)):
        node = listed
        while 0 <= node <= listed and waiting[node] == 0:
            if child_counts[node] > 0:
                order[placed] = node
                placed += 1
            node = parents[node]
            if node >= 0:
                waiting[node] -= 1
    return order[:placed]


@kernel
def _group_by_parent(siblings: Ints, parents: Ints, offsets: Ints) -> Ints:
    children = np.empty(len(siblings), np.int64)
    next_slot = offsets.copy()
    for node in siblings:
        children[next_slot[parents[node]]] = node
        next_slot[parents[node]] += 1
    return children
