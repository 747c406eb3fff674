"""The arrays that define a tree, and what follows from them.

Readers make a `Structure`, and a `Tree` wraps one. What changes or writes a tree works on the structure alone.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._support.arrays import Array, Bools, Floats, Ints, object_array, read_only
from .._support.cached import cached_property
from .._support.errors import TreePruneError, show
from .._support.foreign import is_index
from .ancestors import lowest_common
from .folds import count_leaves, find_leaf_starts

# How data finds its leaves. "position": by row, unless the data has the names of the rows that the tree was
# built from. "order": labelled data by key, a plain array by row. "key": by key alone.
Matching = Literal["position", "order", "key"]
# Whether the data shaped a tree. "given": it did not, as with a taxonomy, or only within the order of a sequence.
# "built": it did. "regions": it did, but only neighbours could merge.
Origin = Literal["given", "built", "regions"]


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
    # Of the table that the tree was built from: the names of all its rows, and which are leaves if not all are.
    row_labels: Any = None
    kept_rows: Bools | None = None
    origin: Origin | None = None  # None if it is not known

    def __post_init__(self) -> None:
        """Compiled loops check no bounds, so no array may have the wrong length."""
        n_nodes = self.n_nodes
        expected_lengths = {
            "offsets": n_nodes + 1,
            "children": n_nodes - 1,
            "parents": n_nodes,
            "keys": n_nodes,
            "heights": n_nodes,
            "lengths": n_nodes,
            "supports": n_nodes,
        }
        for name, length in expected_lengths.items():
            array = getattr(self, name)
            if array is not None and array.shape != (length,):
                raise TreePruneError(f"A tree of {n_nodes} nodes needs {length} {name}; got shape {array.shape}.")

    @property
    def n_nodes(self) -> int:
        return len(self.parents)

    @property
    def root(self) -> int:
        return self.n_nodes - 1

    @cached_property
    def all_keys(self) -> Array:
        """Each node's key, also where those are the indices."""
        if self.keys is None:
            return read_only(np.arange(self.n_nodes))
        return self.keys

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
    def _index_of(self) -> dict[Hashable, int]:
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
            return self._index_of[key]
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


def as_given(structure: Structure) -> Structure:
    return replace(structure, origin="given")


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
        children=inverse_permutation(order)[structure.children],
        **structure.per_node(order),
        keys=structure.all_keys[order],
        matching="order",
        kept_rows=None,
    )


def inverse_permutation(permutation: Ints) -> Ints:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
