"""The arrays that define a tree, and what follows from them.

Readers make a `Structure`, and a `Tree` wraps one. What changes or writes a tree works on the structure alone.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._support.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    is_index,
    object_array,
    read_only,
    require_finite,
    rounding_below_zero,
)
from .._support.errors import TreePruneError, show, show_some
from .._support.frozen import cached_property
from .._support.kernel import kernel
from .folds import count_leaves, find_leaf_starts, longest_ways_down, lowest_common
from .keys import Levels

# How data finds its leaves. "position": by row, unless the data has the names of the rows that the tree was
# built from. "order": labelled data by key, a plain array by row. "key": by key alone.
Matching = Literal["position", "order", "key"]
# Whether the data shaped a tree. "given": it did not, as with a taxonomy. "likely given": its form, such as a parent
# array, is most often that of a given tree. "sequence": it did only within the order of the rows; with "sequences",
# the root's children are separate ones. "regions": it did, but only neighbours could merge. "built": it did freely.
Origin = Literal["given", "likely given", "sequence", "sequences", "regions", "built"]
SEQUENCES = ("sequence", "sequences")
NOT_SHAPED_BY_DATA = ("given", *SEQUENCES)


@dataclass(frozen=True)
class Structure:
    """Leaves come first, and each child before its parent. Node t has children[offsets[t]:offsets[t + 1]]."""

    n_leaves: int
    parents: Ints
    offsets: Ints
    children: Ints
    heights: Floats | None
    # None where each node's key is its index. A forest has a row of two numbers for each node, and -1s for the root,
    # since to make its tuples takes longer than to prune it.
    keys: Array | None
    matching: Matching
    why_no_heights: str | None = None  # where the source has heights that cannot be used
    lengths: Floats | None = None  # only where the source gives them
    supports: Floats | None = None
    looks_unrooted: bool = False
    # Inner labels with a number that gave no support. None if the tree was stored before these were noted.
    unread_labels: tuple[str, ...] | None = ()
    # Of the table that the tree was built from: the names of all its rows, and which are leaves if not all are.
    row_labels: Any = None
    kept_rows: Bools | None = None
    origin: Origin | None = None  # None if it is not known
    # Of a tree from paths: a `Reading`, as a plain tuple.
    reading: tuple[Any, ...] | None = None

    def __post_init__(self) -> None:
        """Compiled loops check no bounds, so no array may have the wrong length, or change."""
        n_nodes = len(self.parents)
        expected_lengths = {
            "offsets": n_nodes + 1,
            "children": n_nodes - 1,
            "parents": n_nodes,
            "heights": n_nodes,
            "lengths": n_nodes,
            "supports": n_nodes,
        }
        for name, length in expected_lengths.items():
            array = getattr(self, name)
            if array is not None and array.shape != (length,):
                raise TreePruneError(f"A tree of {n_nodes} nodes needs {length} {name}; got shape {array.shape}.")
        if self.keys is not None and len(self.keys) != n_nodes:
            raise TreePruneError(f"A tree of {n_nodes} nodes needs {n_nodes} keys; got shape {self.keys.shape}.")
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                vars(self)[name] = read_only(value)

    @property
    def n_nodes(self) -> int:
        return len(self.parents)

    @property
    def root(self) -> int:
        return self.n_nodes - 1

    @cached_property
    def all_keys(self) -> Array:
        """Each node's key, also where those are the indices."""
        if self.keys is not None and self.keys.ndim == 1:
            return self.keys
        return read_only(self.keys_of(np.arange(self.n_nodes)))

    def keys_of(self, nodes: Ints) -> Array:
        """Return the keys of these nodes, and make no others."""
        keys = self.keys_as_held(nodes)
        if keys.ndim == 1:
            return keys
        return object_array([pair if pair[0] >= 0 else () for pair in zip(*keys.T.tolist())])

    def keys_as_held(self, nodes: Ints) -> Array:
        """Return the field `keys` for another tree, which has these nodes."""
        return nodes if self.keys is None else self.keys[nodes]

    @cached_property
    def kind_of_keys(self) -> Literal["indices", "positions", "names"]:
        """Whether the keys are the numbers 0 to n - 1 in order, those numbers in another order, or anything else."""
        if self.keys is None:
            return "indices"
        if self.keys.dtype.kind != "i" or self.keys.ndim != 1:
            return "names"
        if (self.keys == np.arange(self.n_nodes)).all():
            return "indices"
        return "positions" if self.keys.min() == 0 and self.keys.max() == self.root else "names"

    @property
    def is_hierarchy(self) -> bool:
        """Whether it comes from paths. Its rows then hang below the nodes of height 1."""
        return self.keys is not None and isinstance(self.keys[-1], Levels) and self.heights is not None

    def has_keys_of(self, other: Structure) -> bool:
        """Tell whether each index has the same key in both trees."""
        if self.keys is None or other.keys is None:
            return self.n_nodes == other.n_nodes and self.kind_of_keys == other.kind_of_keys
        return self.keys is other.keys or np.array_equal(self.keys, other.keys)

    @cached_property
    def all_lengths(self) -> Floats | None:
        """The branch above each node: as given, else the differences of the heights, else None."""
        if self.lengths is not None or self.heights is None or self.why_no_heights is not None:
            return self.lengths
        heights = self.heights
        parent_heights = np.append(heights[self.parents[:-1]], heights[self.root])
        # Two infinite heights are 0 apart.
        lengths = np.zeros(self.n_nodes)
        np.subtract(parent_heights, heights, where=parent_heights != heights, out=lengths)
        return read_only(lengths)

    @cached_property
    def sizes(self) -> Ints:
        """The number of leaves under each node."""
        return read_only(count_leaves(self.parents, self.n_leaves))

    @cached_property
    def leaf_starts(self) -> Ints:
        """The place of each node's first leaf, among all leaves from left to right."""
        return read_only(find_leaf_starts(self.offsets, self.children, self.sizes, self.n_leaves))

    @cached_property
    def index_of(self) -> dict[Hashable, int]:
        return {key: node for node, key in enumerate(self.all_keys.tolist())}

    @cached_property
    def row_names(self) -> Any:
        """The name of each leaf's row, as an Index; None if the tree remembers none, or its keys are the names."""
        if self.matching != "position" or not is_index(self.row_labels):
            return None
        if self.kept_rows is None:
            return self.row_labels
        return self.row_labels[self.kept_rows]

    def ways_to_match(self) -> dict[str, Any]:
        """Return, as keywords, all that another tree of the same leaves needs to match data as this one does."""
        return {"matching": self.matching, "row_labels": self.row_labels, "kept_rows": self.kept_rows}

    def index(self, key: Hashable) -> int:
        """Return the index of the node with this key."""
        if self.keys is None and isinstance(key, Integral) and 0 <= int(key) < self.n_nodes:
            return int(key)
        try:
            return self.index_of[key]
        except (KeyError, TypeError):
            raise TreePruneError(f"No node has the key {show(key)}.") from None

    def children_of(self, node: int) -> Ints:
        return self.children[self.offsets[node] : self.offsets[node + 1]]

    def common_ancestors(self, first: Ints, second: Ints) -> Ints:
        """Return the lowest common ancestor of each pair of nodes."""
        return lowest_common(self.parents, self.leaf_starts, self.n_leaves, first, second)

    def per_node(self, nodes: Ints) -> dict[str, Any]:
        """Return the heights, lengths and supports of these nodes, as keywords."""
        return {
            "heights": take_if_given(self.heights, nodes),
            "lengths": take_if_given(self.lengths, nodes),
            "supports": take_if_given(self.supports, nodes),
        }


def as_given(structure: Structure, origin: Origin = "given") -> Structure:
    return replace(structure, origin=origin)


def take_if_given(values: Floats | None, nodes: Ints) -> Floats | None:
    if values is None:
        return None
    return values[nodes]


def key_array(keys: Sequence[Hashable]) -> Array:
    """Return integers as int64, and any other keys as objects."""
    kinds = set(map(type, keys))
    if all(kind is int or issubclass(kind, np.signedinteger) for kind in kinds):
        try:
            return np.array(keys, dtype=np.int64)
        except OverflowError:
            pass
    return object_array(keys)


def listed_keys(keys: Any, what: str) -> list[Hashable]:
    """Return the caller's names for the leaves as a list. They must come in an order, and be hashable."""
    if isinstance(keys, set | frozenset) or not np.iterable(keys):
        raise TreePruneError(f"{what} must list the leaves' names in order; got a {type(keys).__name__}.")
    listed = keys.tolist() if hasattr(keys, "tolist") else list(keys)
    try:
        hash(tuple(listed))
    except TypeError as error:
        raise TreePruneError(f"{what} must be a flat list of hashable names: {error}.") from None
    return listed


def reorder_leaves(structure: Structure, leaves: Ints) -> Structure:
    """Return the same tree, in which leaf i is the old leaves[i], and which takes plain arrays in that order."""
    order = np.concatenate([leaves, np.arange(structure.n_leaves, structure.n_nodes)])
    return replace(
        structure,
        parents=structure.parents[order],
        children=_inverse_permutation(order)[structure.children],
        **structure.per_node(order),
        keys=structure.keys_as_held(order),
        matching="order",
        kept_rows=None,
    )


def _inverse_permutation(permutation: Ints) -> Ints:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


# From nodes listed in any order, each with its parent, to a checked `Structure`.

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
    origin: Origin | None = None,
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

    (below_root,) = (parents >= 0).nonzero()
    child_counts = np.bincount(parents[below_root], minlength=len(parents))
    (leaves,) = (child_counts == 0).nonzero()
    inner = _inner_nodes_bottom_up(parents, child_counts)
    if len(leaves) + len(inner) < len(parents):
        on_cycle = np.setdiff1d(np.flatnonzero(child_counts), inner)
        raise TreePruneError(f"This is not a tree: there is a cycle through {show_some(keys[on_cycle])}.")
    keys_are_row_numbers = _are_row_numbers(keys, leaves)
    if keys_are_row_numbers:
        leaves = leaves[np.argsort(keys[leaves])]

    order = np.concatenate([leaves, inner])
    index_of = _inverse_permutation(order)
    new_keys = keys[order]
    new_parents = index_of[parents[order]]
    new_parents[-1] = -1
    offsets = np.zeros(len(parents) + 1, np.int64)
    child_counts[order].cumsum(out=offsets[1:])
    if sibling_order is None:
        sibling_order = below_root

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
        origin=origin,
    )


def relist(structure: Structure, order: Ints) -> Structure:
    """Return the same tree, arranged as if its nodes had been listed in this order. Siblings keep theirs."""
    place = _inverse_permutation(order)
    parents = np.where(structure.parents < 0, -1, place[structure.parents])
    relisted = arrange(
        parents[order], structure.all_keys[order], **structure.per_node(order), sibling_order=place[structure.children]
    )
    return replace(relisted, why_no_heights=structure.why_no_heights)


def _require_one_root(parents: Ints, keys: Array) -> None:
    """Refuse no nodes, and several roots. With no root there is a cycle, which is found later."""
    if len(parents) == 0:
        raise TreePruneError("The tree has no nodes.")
    (roots,) = (parents < 0).nonzero()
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
    return bool(leaf_keys.max() == len(leaves) - 1 and leaf_keys.min() == 0)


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
