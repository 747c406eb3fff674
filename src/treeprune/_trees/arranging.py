"""From nodes listed in any order, each with its parent, to a checked `Structure`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.arrays import Array, Floats, Ints, require_finite, rounding_below_zero
from .._support.errors import TreePruneError, show, show_some
from .._support.kernel import kernel
from .folds import longest_ways_down
from .structure import Structure, inverse_permutation, take_if_given

# A negative height is never taken for rounding if it is more than this share of the greatest height.
_MOST_ROUNDING = 1e-4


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
    _require_one_root(parents, keys)
    if heights is not None:
        _require_finite_at_nodes(_without_infinity(heights), "The height", keys)
    if lengths is not None:
        _require_finite_at_nodes(lengths, "The branch length", keys)

    child_counts = np.bincount(parents[parents >= 0], minlength=len(parents))
    leaves = np.flatnonzero(child_counts == 0)
    inner = _inner_nodes_bottom_up(parents, child_counts)
    if len(leaves) + len(inner) < len(parents):
        on_cycle = np.setdiff1d(np.flatnonzero(child_counts), inner)
        raise TreePruneError(f"This is not a tree: there is a cycle through {show_some(keys[on_cycle])}.")
    keys_are_row_numbers = _are_row_numbers(keys, leaves)
    if keys_are_row_numbers:
        leaves = leaves[np.argsort(keys[leaves])]

    order = np.concatenate([leaves, inner])
    index_of = inverse_permutation(order)
    new_keys = keys[order]
    new_parents = index_of[parents[order]]
    new_parents[-1] = -1
    offsets = np.concatenate([[0], np.cumsum(child_counts[order])])
    if sibling_order is None:
        sibling_order = np.flatnonzero(parents >= 0)

    if lengths is not None:
        lengths = np.append(lengths[order[:-1]], 0.0)
    if heights is not None:
        heights = _round_up_to_zero(heights[order])
    elif lengths is not None:
        heights = longest_ways_down(new_parents, lengths, len(leaves))
        _require_finite_at_nodes(heights, "The height", new_keys)
    return Structure(
        n_leaves=len(leaves),
        parents=new_parents,
        offsets=offsets,
        children=_group_by_parent(index_of[sibling_order], new_parents, offsets),
        heights=heights,
        keys=new_keys,
        matching="order" if keys_are_row_numbers else "key",
        lengths=lengths,
        supports=take_if_given(supports, order),
    )


def relist(structure: Structure, order: Ints) -> Structure:
    """Return the same tree, arranged as if its nodes had been listed in this order. Siblings keep theirs."""
    place = inverse_permutation(order)
    parents = np.where(structure.parents < 0, -1, place[structure.parents])
    relisted = arrange(
        parents[order], structure.all_keys[order], **structure.per_node(order), sibling_order=place[structure.children]
    )
    return replace(relisted, why_no_heights=structure.why_no_heights)


def _require_one_root(parents: Ints, keys: Array) -> None:
    """Refuse no nodes, and several roots. With no root there is a cycle, which is found later."""
    if len(parents) == 0:
        raise TreePruneError("The tree has no nodes.")
    roots = np.flatnonzero(parents < 0)
    if len(roots) > 1:
        raise TreePruneError(
            f"This is a forest, not a tree: {show_some(keys[roots])} have no parent. "
            "Join them under one root, or prune each tree alone."
        )


def _require_finite_at_nodes(values: Floats, what: str, keys: Array) -> None:
    require_finite(values, what, lambda node: f"node {show(keys[node])}")


def _without_infinity(heights: Floats) -> Floats:
    """Put 0 for +inf, which is allowed as the height where parts that are not connected join."""
    return np.where(heights == np.inf, 0, heights)


def _are_row_numbers(keys: Array, leaves: Ints) -> bool:
    """Tell whether the leaves' keys, which are distinct, are 0 to n - 1."""
    if keys.dtype.kind != "i":
        return False
    leaf_keys = keys[leaves]
    return bool(leaf_keys.min() == 0 and leaf_keys.max() == len(leaves) - 1)


def _round_up_to_zero(heights: Floats) -> Floats:
    """Raise negative heights to 0, if all of them are so small that they are rounding."""
    lowest = heights.min()
    if lowest >= 0:
        return heights
    highest = _without_infinity(heights).max()
    tolerance = min(rounding_below_zero(highest), _MOST_ROUNDING * highest)
    if -lowest <= tolerance:
        return np.maximum(heights, 0)
    return heights


@kernel
def _inner_nodes_bottom_up(parents: Ints, child_counts: Ints) -> Ints:
    """Return the inner nodes, each after its children and otherwise as listed. Nodes on a cycle are left out."""
    children_to_come = child_counts.copy()
    order = np.empty(len(parents), np.int64)
    n_placed = 0
    for listed in range(len(parents)):
        # Place this node if it is ready, and then those of its ancestors that were passed over and waited for it.
        node = listed
        while 0 <= node <= listed and children_to_come[node] == 0:
            if child_counts[node] > 0:
                order[n_placed] = node
                n_placed += 1
            node = parents[node]
            if node >= 0:
                children_to_come[node] -= 1
    return order[:n_placed]


@kernel
def _group_by_parent(siblings: Ints, parents: Ints, offsets: Ints) -> Ints:
    children = np.empty(len(siblings), np.int64)
    next_slot = offsets.copy()
    for node in siblings:
        children[next_slot[parents[node]]] = node
        next_slot[parents[node]] += 1
    return children
