"""What all phylogenies share, whether they come as text or from a library: names, lengths and supports."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._support.arrays import Array, Bools, Floats, Ints, object_array
from ..._support.errors import TreePruneError, show, show_some, warn
from ..structure import Structure, arrange
from .lengths import warn_of_missing_lengths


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
    duplicate_error: Callable[[int, int], TreePruneError] | None = None
    # By node: a lone number in brackets after the length, which is RAxML's support or jplace's edge number.
    bracketed: dict[int, float] = field(default_factory=dict)
    # By node: a label that is not its name, such as that of its branch.
    other_labels: dict[int, str] = field(default_factory=dict)

    def is_inner(self) -> Bools:
        """Tell, for each node, whether it has children."""
        return np.bincount(self.parents[1:], minlength=len(self.parents)) > 0


def has_unrooted_shape(parents: Ints, root: int) -> bool:
    """Tell whether the root has three children and no other node over two, as programs write an unrooted tree."""
    n_children = np.bincount(parents[parents >= 0], minlength=len(parents))
    return bool(n_children[root] == 3 and np.count_nonzero(n_children > 2) == 1)


def structure_of_listing(listing: Listing) -> Structure:
    """Make a tree of a listing, with its keys, lengths and supports."""
    is_inner = listing.is_inner()
    keys = object_array(_keys(listing, is_inner.tolist()))
    supports = _supports(listing, is_inner)
    lacks_support = np.isnan(supports)
    lengths = _lengths(listing, keys)
    structure = arrange(listing.parents, keys, lengths=lengths, supports=None if lacks_support.all() else supports)
    return replace(
        structure,
        looks_unrooted=_looks_unrooted(listing) and structure.n_leaves > 2,
        unread_labels=_unread_labels(listing, is_inner & lacks_support),
    )


def _looks_unrooted(listing: Listing) -> bool:
    """Tell whether the source calls the tree unrooted or, if it does not say, whether the shape suggests so."""
    if listing.is_rooted is None:
        return has_unrooted_shape(listing.parents, root=0)
    return not listing.is_rooted


def _lengths(listing: Listing, keys: Array) -> Floats | None:
    """Return the branch lengths, with 0 for a missing one. Return None if no branch has a length."""
    is_missing = np.isnan(listing.lengths)
    # The root is first, and has no branch.
    branch_lacks_length = is_missing[1:]
    if branch_lacks_length.any():
        if branch_lacks_length.all():
            return None
        warn_of_missing_lengths(keys[1:][branch_lacks_length])
    return np.where(is_missing, 0.0, listing.lengths)


def _supports(listing: Listing, is_inner: Bools) -> Floats:
    """Return each node's support, or NaN. An annotation wins over a number in brackets, and that over a label."""
    names = listing.names
    supports = np.full(len(names), np.nan)

    labelled = [node for node in np.flatnonzero(is_inner).tolist() if names[node]]
    distinct_labels = {names[node] for node in labelled}
    support_of = {label: support_in_label(label) for label in distinct_labels}
    # NumPy turns None into NaN.
    supports[labelled] = np.array([support_of[names[node]] for node in labelled], np.float64)
    for node, label in listing.other_labels.items():
        support = support_in_label(label)
        if support is not None:
            supports[node] = support

    if listing.bracketed:
        tips = np.flatnonzero(~is_inner).tolist()
        if not _are_edge_numbers(listing.bracketed, tips):
            supports[list(listing.bracketed)] = list(listing.bracketed.values())
    supports[list(listing.supports)] = list(listing.supports.values())
    supports[~is_inner] = np.nan

    unread = sorted(label for label, support in support_of.items() if support is None and _looks_like_support(label))
    if unread:
        warn(f"The labels {show_some(unread)} look like supports, but are read as names. Their clades have no support.")
    return supports


def _unread_labels(listing: Listing, lacks_support: Bools) -> tuple[str, ...]:
    """Return the labels that hold a number, at these nodes. The root is left out, as it has no branch to support."""
    nodes = (np.flatnonzero(lacks_support[1:]) + 1).tolist()
    labels = [listing.names[node] for node in nodes]
    labels += [listing.other_labels[node] for node in nodes if node in listing.other_labels]
    return labels_with_numbers(labels)


def _keys(listing: Listing, is_inner: Sequence[bool]) -> list[Hashable]:
    """Return each node's name. A node with none, or an inner one whose name repeats, gets ("node", its place)."""
    repeated = {name for name, count in Counter(listing.names).items() if count > 1} - {""}
    if repeated:
        _refuse_duplicate_leaves(listing, is_inner, repeated)
    keys: list[Hashable] = list(listing.names)
    for node, name in enumerate(listing.names):
        if not name or (name in repeated and is_inner[node]):
            keys[node] = ("node", node)
    return keys


def _refuse_duplicate_leaves(listing: Listing, is_inner: Sequence[bool], repeated: set[str]) -> None:
    """Refuse two leaves that share one of the repeated names."""
    leaf_called: dict[str, int] = {}
    for node, name in enumerate(listing.names):
        if name not in repeated or is_inner[node]:
            continue
        if name in leaf_called:
            if listing.duplicate_error is not None:
                raise listing.duplicate_error(leaf_called[name], node)
            raise TreePruneError(f"Two leaves are called {show(name)}; each needs a name of its own.")
        leaf_called[name] = node


# How programs write a clade's support: as a label, in an annotation, or as a number in brackets.

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# IQ-TREE puts other supports, its own name for the node, or nothing, before a slash.
_BEFORE_SLASHES = rf"(?:(?:{NUMBER}|Node[0-9]+)?/)*"
# GTDB puts the clade's taxa after a colon.
_LABEL = re.compile(rf"{_BEFORE_SLASHES}(?P<support>{NUMBER})(?::\s*(?P<taxon>[^\W\d].*))?")
# ASTRAL's label is an annotation in quotes, which Biopython keeps when it reads Nexus.
_ANNOTATION_AS_LABEL = re.compile(r"'?\[.*\]'?")
_LIKE_SUPPORTS = re.compile(r"[0-9.]+[/|%][0-9./|%*-]*")
# Names whose digits are known to be no support: a serial number, or taxa with their ranks.
_NUMBERED_NAME = re.compile(r"(?i:node|n)[_ ]?[0-9]+|[a-z](?:__|  )[^:|=]*")

# In order of preference.
_FIELDS = ("posterior", "prob", "B", "support", "bootstrap", "label", "localPP", "pp1")
# A comma that only digits follow is a decimal comma, and the number does not end there.
_END_OF_FIELD = r"(?:,(?![0-9E-]+(?:[;\]]|$))|[;:\]]|$)"


def _field_pattern(name: str) -> re.Pattern[str]:
    """Return the pattern of name=number in an annotation."""
    return re.compile(rf'[&,:;\[]\s*{name}\s*=\s*"?{_BEFORE_SLASHES}({NUMBER}|nan)"?\s*{_END_OF_FIELD}')


_FIELD_PATTERNS = [_field_pattern(name) for name in _FIELDS]
_QUARTET_SHARE = _field_pattern("q1")


def support_in_comment(comment: str) -> float | None:
    """Return the support among an annotation's fields, if it has one."""
    for pattern in _FIELD_PATTERNS:
        match = pattern.search(comment)
        if match:
            return float(match[1])
    # The share of quartets is on another scale, so it must not stand in for a posterior that cannot be read.
    has_posterior = "pp1" in comment or "localPP" in comment
    if has_posterior:
        return None
    match = _QUARTET_SHARE.search(comment)
    return float(match[1]) if match else None


def support_in_label(label: str) -> float | None:
    """Return the support that an inner node's label gives. Of several, as in IQ-TREE's 80/95, it is the last."""
    match = _LABEL.fullmatch(label)
    if match:
        return float(match["support"])
    if _ANNOTATION_AS_LABEL.fullmatch(label):
        support = support_in_comment(label)
        if support is not None and not math.isnan(support):
            return support
    return None


def taxon_in_label(label: str) -> str | None:
    """Return the name that follows the support in a label such as GTDB's."""
    match = _LABEL.fullmatch(label)
    return match["taxon"] if match else None


def _looks_like_support(label: str) -> bool:
    """Tell whether a label has nothing but numbers and the marks that programs put between supports."""
    return _LIKE_SUPPORTS.fullmatch(label) is not None


def labels_with_numbers(labels: Iterable[object]) -> tuple[str, ...]:
    """Return the distinct labels that hold a number which could be a support."""
    texts = (label for label in dict.fromkeys(labels) if isinstance(label, str))
    return tuple(text for text in texts if re.search("[0-9]", text) and not _NUMBERED_NAME.fullmatch(text))


def _are_edge_numbers(bracketed: dict[int, float], tips: Iterable[int]) -> bool:
    """Tell whether these numbers in brackets, by node, count the branches as in jplace. Else they are supports."""
    if not all(tip in bracketed for tip in tips):
        return False
    numbers = set(bracketed.values())
    are_distinct = len(numbers) == len(bracketed)
    return are_distinct and all(number.is_integer() for number in numbers)
