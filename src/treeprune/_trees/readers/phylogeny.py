"""What all phylogenies share, whether they come as text or from a library: names, lengths and supports."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._support.arrays import Bools, Floats, Ints, object_array
from ..._support.errors import TreePruneError, show, show_some, warn
from ..structure import Structure, arrange
from .supports import are_edge_numbers, labels_with_numbers, looks_like_support, support_in_label


@dataclass
class Listing:
    """The nodes in preorder. A missing name is "", and a missing length NaN."""

    parents: Ints
    names: list[str]
    lengths: Floats
    # By node: the supports that the source gives other than as labels.
    supports: dict[int, float] = field(default_factory=dict)
    is_rooted: bool | None = None
    # The error for two leaves with one name, given both nodes.
    repeated: Callable[[int, int], TreePruneError] | None = None
    # By node: a bare number in brackets after the length, which is RAxML's support or jplace's edge number.
    bracketed: dict[int, float] = field(default_factory=dict)
    # By node: a label that is not its name, such as that of its branch.
    other_labels: dict[int, str] = field(default_factory=dict)

    def is_inner(self) -> Bools:
        """For each node, whether it has children."""
        return np.bincount(self.parents[1:], minlength=len(self.parents)) > 0


def has_unrooted_shape(parents: Ints, root: int) -> bool:
    """As tree-inference programs write an unrooted tree: three children at the root, and two at most elsewhere."""
    counts = np.bincount(parents[parents >= 0], minlength=len(parents))
    return bool(counts[root] == 3 and np.count_nonzero(counts > 2) == 1)


def structure_of_listing(listing: Listing) -> Structure:
    parents = listing.parents
    is_inner = listing.is_inner()
    keys = object_array(_keys(listing, is_inner.tolist()))
    supports = _supports(listing, is_inner)
    missing = np.flatnonzero(np.isnan(listing.lengths[1:])) + 1
    if 0 < len(missing) < len(parents) - 1:
        warn(f"The branches above {show_some(keys[missing])} have no length. They count as 0 in the heights.")
    lengths = (
        None if 0 < len(missing) == len(parents) - 1 else np.where(np.isnan(listing.lengths), 0.0, listing.lengths)
    )
    structure = arrange(parents, keys, lengths=lengths, supports=None if np.isnan(supports).all() else supports)
    looks_unrooted = has_unrooted_shape(parents, 0) if listing.is_rooted is None else not listing.is_rooted
    return replace(
        structure,
        looks_unrooted=looks_unrooted and structure.n_leaves > 2,
        unread_labels=_unread_labels(listing, is_inner & np.isnan(supports)),
    )


def _supports(listing: Listing, is_inner: Bools) -> Floats:
    """Each node's support, or NaN. An annotation wins over a number in brackets, and that over a label."""
    names = listing.names
    supports = np.full(len(names), np.nan)
    labelled = [node for node in np.flatnonzero(is_inner).tolist() if names[node]]
    known = {label: support_in_label(label) for label in {names[node] for node in labelled}}
    supports[labelled] = np.array([known[names[node]] for node in labelled], np.float64)
    for node, label in listing.other_labels.items():
        if (support := support_in_label(label)) is not None:
            supports[node] = support
    if listing.bracketed and not are_edge_numbers(listing.bracketed, np.flatnonzero(~is_inner).tolist()):
        supports[list(listing.bracketed)] = list(listing.bracketed.values())
    supports[list(listing.supports)] = list(listing.supports.values())
    supports[~is_inner] = np.nan
    if unread := sorted(label for label, support in known.items() if support is None and looks_like_support(label)):
        warn(f"The labels {show_some(unread)} look like supports, but are read as names. Their clades have no support.")
    return supports


def _unread_labels(listing: Listing, lacks_support: Bools) -> tuple[str, ...]:
    """The labels that hold a number, at these nodes. The root is left out, as it has no branch to support."""
    nodes = (np.flatnonzero(lacks_support[1:]) + 1).tolist()
    labels = [listing.names[node] for node in nodes]
    labels += [listing.other_labels[node] for node in nodes if node in listing.other_labels]
    return labels_with_numbers(labels)


def _keys(listing: Listing, is_inner: Sequence[bool]) -> list[Hashable]:
    """A node's name; but for one with none, or an inner one whose name repeats, its place."""
    names, counts = listing.names, Counter(listing.names)
    repeated = {name for name, count in counts.items() if count > 1} - {""}
    leaf_named: dict[str, int] = {}
    for node, name in enumerate(names if repeated else ()):
        if name in repeated and not is_inner[node] and leaf_named.setdefault(name, node) != node:
            fault = TreePruneError(f"Two leaves are called {show(name)}; each needs a name of its own.")
            raise listing.repeated(leaf_named[name], node) if listing.repeated else fault
    return [
        ("node", node) if not name or (name in repeated and is_inner[node]) else name for node, name in enumerate(names)
    ]
