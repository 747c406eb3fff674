"""Readers for the trees of Biopython, DendroPy and scikit-bio."""

from __future__ import annotations

import inspect
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import as_floats, is_instance
from ..._support.errors import TreePruneError, show_some, warn
from ..structure import Structure
from .phylogeny import NUMBER, Listing, structure_of_listing, support_in_comment


class _Node(NamedTuple):
    """What a library says of one node. A `support` that is no number is read as a label."""

    name: Any
    length: Any
    support: Any
    comments: Sequence[str | None] = ()
    other_label: Any = None


def is_biopython(obj: Any) -> bool:
    return is_instance(obj, "Bio.Phylo.BaseTree", "Tree", "Clade")


def is_dendropy(obj: Any) -> bool:
    return is_instance(obj, "dendropy", "Tree", "Node")


def is_scikit_bio(obj: Any) -> bool:
    return is_instance(obj, "skbio.tree", "TreeNode")


def read_biopython(tree: Any) -> Structure:
    clades, parents = _preorder(tree.root, lambda clade: clade.clades)
    lengths = _clade_lengths(clades)
    supports = _clade_confidences(clades)
    if _has_supports_as_lengths(clades):
        warn(
            "Only this tree's inner branches have numbers, and Biopython cannot tell whether those are lengths or "
            "supports. They are read as supports. To be sure, read the text with Tree.from_nexus."
        )
        supports = lengths
        lengths = [None] * len(clades)
    names = _clade_names(clades)
    comments = [[getattr(clade, "comment", None)] for clade in clades]
    nodes = list(map(_Node, names, lengths, supports, comments))
    return _structure_of_nodes(nodes, parents, _biopython_rooting(tree))


def _biopython_rooting(tree: Any) -> bool | None:
    """Tell whether a tree is rooted; None if that is unknown."""
    # Biopython calls any tree unrooted that it does not know to be rooted, and keeps Newick's mark as a comment.
    if getattr(tree, "rooted", None):
        return True
    mark = str(getattr(tree.root, "comment", "")).upper()
    return {"&R": True, "&U": False}.get(mark)


def read_dendropy(tree: Any) -> Structure:
    root = getattr(tree, "seed_node", tree)
    nodes, parents = _preorder(root, lambda node: node.child_nodes())
    described = [_describe_dendropy(node) for node in nodes]
    return _structure_of_nodes(described, parents, is_rooted=getattr(tree, "is_rooted", None))


def _describe_dendropy(node: Any) -> _Node:
    """Gather what DendroPy keeps on a node and on the edge above it, since a support may be on either."""
    comments = []
    for holder in (node, node.edge):
        if holder.has_annotations:
            comments += [f"{each.name}={each.value}" for each in holder.annotations]
        comments += holder.comments
    support = getattr(node, "support", None)
    if support is None:
        support = getattr(node.edge, "support", None)
    if node.taxon is None:
        return _Node(node.label, node.edge.length, support, comments, node.edge.label)
    other_label = node.label if node.edge.label is None else node.edge.label
    return _Node(node.taxon.label, node.edge.length, support, comments, other_label)


def read_scikit_bio(tree: Any) -> Structure:
    nodes, parents = _preorder(tree, lambda node: node.children)
    described = [_Node(node.name, node.length, getattr(node, "support", None)) for node in nodes]
    return _structure_of_nodes(described, parents, is_rooted=None)


def _preorder(root: Any, children_of: Callable[[Any], Iterable[Any]]) -> tuple[list[Any], list[int]]:
    """Return a library's nodes in preorder, and the place of each one's parent."""
    nodes: list[Any] = []
    parents = []
    seen = set()
    pending = [(root, -1)]
    while pending:
        node, parent = pending.pop()
        if id(node) in seen:
            raise TreePruneError("This is not a tree: one of its nodes has two parents, or lies on a cycle.")
        seen.add(id(node))
        place = len(nodes)
        nodes.append(node)
        parents.append(parent)
        # Reversed, so that the first child is the next to be taken.
        pending.extend((child, place) for child in reversed(list(children_of(node))))
    return nodes, parents


def _structure_of_nodes(nodes: list[_Node], parents: list[int], is_rooted: bool | None) -> Structure:
    """Return the tree of these nodes, which are in preorder."""
    names = ["" if node.name is None else str(node.name) for node in nodes]
    lengths = as_floats([node.length for node in nodes], "The branch lengths")
    listing = Listing(np.array(parents, np.int64), names, lengths, is_rooted=is_rooted)
    for place, node in enumerate(nodes):
        _note_supports(listing, place, node)
    return structure_of_listing(listing)


def _note_supports(listing: Listing, place: int, node: _Node) -> None:
    """Put whatever may be this node's support into the listing."""
    if node.other_label is not None:
        listing.other_labels[place] = str(node.other_label)
    if node.support is not None:
        try:
            listing.supports[place] = float(node.support)
        except (TypeError, ValueError):
            listing.other_labels[place] = str(node.support)

    comments = [comment.strip("[]") for comment in node.comments if comment]
    if not comments:
        return
    annotated_support = support_in_comment("&" + ",".join(comments))
    if annotated_support is not None:
        listing.supports[place] = annotated_support
    numbers = [comment for comment in comments if re.fullmatch(NUMBER, comment)]
    if numbers:
        listing.bracketed[place] = float(numbers[0])


# What Biopython's clades hold, with allowance for what its parsers do to a tree.

_EDGE_NUMBER = re.compile(r"\{[0-9]+\}")


def _clade_names(clades: list[Any]) -> list[str | None]:
    """Return each clade's own name, or else the first of its other names. A tip passes over those of other tips."""
    candidates = [[clade.name] if clade.name else _other_names(clade) for clade in clades]
    candidates_of_tips = (names for clade, names in zip(clades, candidates) if not clade.clades)
    n_tips_called = Counter(name for names in candidates_of_tips for name in set(names))
    chosen = []
    for clade, names in zip(clades, candidates):
        is_unnamed_tip = not clade.name and not clade.clades
        if is_unnamed_tip:
            names = [name for name in names if n_tips_called[name] == 1]
        chosen.append(names[0] if names else None)

    edge_numbers = [name for name in n_tips_called if _EDGE_NUMBER.fullmatch(str(name))]
    if edge_numbers:
        warn(
            f"The tips {show_some(edge_numbers)} are called by jplace's edge numbers, which Biopython puts in place of "
            "the names and supports. To keep those, read the text with Tree.from_newick."
        )
    return chosen


def _other_names(clade: Any) -> list[str]:
    """Return the names that PhyloXML gives a clade's species and, for a tip, its sequences."""
    names = [taxon.scientific_name or taxon.code for taxon in getattr(clade, "taxonomies", ())]
    if not clade.clades:
        for sequence in getattr(clade, "sequences", ()):
            accession = getattr(sequence.accession, "value", None)
            names += [sequence.name, accession, sequence.symbol]
    return [name for name in names if name]


def _clade_confidences(clades: list[Any]) -> list[Any]:
    """Return each clade's confidence. Of PhyloXML's types, the tree's commonest is used, so that no scales are mixed.

    A clade that has only other types gets them as text, which is no support.
    """
    of_each_clade = [_confidences_by_type(clade) for clade in clades]
    of_inner_clades = (by_type for clade, by_type in zip(clades, of_each_clade) if clade.clades)
    type_counts = Counter(kind for by_type in of_inner_clades for kind in by_type)
    commonest = max(type_counts, key=type_counts.__getitem__, default="")
    confidences = []
    for by_type in of_each_clade:
        if commonest in by_type:
            confidences.append(by_type[commonest])
        elif by_type:
            confidences.append(", ".join(f"{kind}={value}" for kind, value in by_type.items()))
        else:
            confidences.append(None)
    return confidences


def _confidences_by_type(clade: Any) -> dict[str, Any]:
    """Return a clade's first confidence of each type."""
    by_type: dict[str, Any] = {}
    for confidence in getattr(clade, "confidences", None) or [clade.confidence]:
        value = getattr(confidence, "value", confidence)
        if value is not None:
            kind = getattr(confidence, "type", None) or "unknown"
            by_type.setdefault(kind.lower(), value)
    return by_type


def _clade_lengths(clades: list[Any]) -> list[Any]:
    """Return each clade's branch length, with None where the file had none and Biopython put 0."""
    lengths = [clade.branch_length for clade in clades]
    # Biopython's writers, and a pickle, leave only this trace: even the root, which is first, has the length 0.
    if len(lengths) > 1 and all(length == 0 for length in lengths):
        return [None] * len(lengths)
    placeholder = _nexus_placeholder()
    return [None if length is placeholder else length for length in lengths]


def _nexus_placeholder() -> float | None:
    """Return the very object that Biopython's Nexus parser gives as a missing length. A 0 that it read is another."""
    node_data = getattr(sys.modules.get("Bio.Nexus.Trees"), "NodeData", None)
    if node_data is None:
        return None
    parameter = inspect.signature(node_data).parameters.get("branchlength")
    default = getattr(parameter, "default", None)
    return default if isinstance(default, float) else None


def _has_supports_as_lengths(clades: list[Any]) -> bool:
    """Tell whether this was likely Nexus with supports and no lengths. Biopython takes a lone number for a length."""
    placeholder = _nexus_placeholder()
    if placeholder is None:
        return False
    tips = (clade for clade in clades if not clade.clades)
    if any(tip.branch_length is not placeholder for tip in tips):
        return False
    with_length = [clade for clade in clades if clade.branch_length is not placeholder]
    if not with_length:
        return False
    return not any(clade.name or clade.confidence is not None for clade in with_length)
