"""What all phylogenies share, whether they come as text or from a library: names, lengths and supports."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._support.arrays import Floats, Ints, object_array
from ..._support.errors import TreePruneError, show, show_some, warn
from ..structure import Structure, arrange

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# IQ-TREE puts other supports, its own name for the node, or nothing, before a slash.
_EARLIER = rf"(?:(?:{NUMBER}|Node[0-9]+)?/)*"
_LABEL = re.compile(rf"{_EARLIER}({NUMBER})")
_LIKE_SUPPORTS = re.compile(r"[0-9.]+[/|%][0-9./|%*-]*")
_ANNOTATIONS = [
    re.compile(rf'[&,:]\s*{name}\s*=\s*"?{_EARLIER}({NUMBER}|nan)"?\s*(?:[,:\]]|$)')
    for name in ("posterior", "prob", "B", "support", "bootstrap", "label")
]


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


def support_in_label(label: str) -> float | None:
    """Of several, as in IQ-TREE's 80/95, the last."""
    match = _LABEL.fullmatch(label)
    return float(match[1]) if match else None


def support_in_comment(comment: str) -> float | None:
    return next((float(match[1]) for pattern in _ANNOTATIONS if (match := pattern.search(comment))), None)


def has_unrooted_shape(parents: Ints, root: int) -> bool:
    """As tree-inference programs write an unrooted tree: three children at the root, and two at most elsewhere."""
    counts = np.bincount(parents[parents >= 0], minlength=len(parents))
    return bool(counts[root] == 3 and np.count_nonzero(counts > 2) == 1)


def structure_of_listing(listing: Listing) -> Structure:
    parents, names = listing.parents, listing.names
    is_inner = np.bincount(parents[1:], minlength=len(parents)) > 0
    keys, supports = object_array(_keys(listing, is_inner.tolist())), np.full(len(parents), np.nan)
    labelled = [node for node in np.flatnonzero(is_inner).tolist() if names[node]]
    known = {label: support_in_label(label) for label in {names[node] for node in labelled}}
    supports[labelled] = np.array([known[names[node]] for node in labelled], np.float64)
    supports[list(listing.supports)] = list(listing.supports.values())
    supports[~is_inner] = np.nan
    if unread := sorted(
        label for label, support in known.items() if support is None and _LIKE_SUPPORTS.fullmatch(label)
    ):
        warn(f"The labels {show_some(unread)} look like supports, but are read as names. Their clades have no support.")
    missing = np.flatnonzero(np.isnan(listing.lengths[1:])) + 1
    if 0 < len(missing) < len(parents) - 1:
        warn(f"The branches above {show_some(keys[missing])} have no length. They count as 0 in the heights.")
    lengths = (
        None if 0 < len(missing) == len(parents) - 1 else np.where(np.isnan(listing.lengths), 0.0, listing.lengths)
    )
    structure = arrange(parents, keys, lengths=lengths, supports=None if np.isnan(supports).all() else supports)
    looks_unrooted = has_unrooted_shape(parents, 0) if listing.is_rooted is None else not listing.is_rooted
    return replace(structure, looks_unrooted=looks_unrooted and structure.n_leaves > 2)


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
