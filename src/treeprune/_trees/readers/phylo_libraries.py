"""Readers for the trees of Biopython, DendroPy and scikit-bio."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import as_floats
from ..._support.errors import TreePruneError, warn
from ..._support.foreign import is_instance
from ..structure import Structure
from . import biopython
from .phylogeny import Listing, structure_of_listing
from .supports import NUMBER, support_in_comment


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
    lengths = biopython.clade_lengths(clades)
    supports = biopython.clade_confidences(clades)
    if biopython.has_supports_as_lengths(clades):
        warn(
            "Only this tree's inner branches have numbers, and Biopython cannot tell whether those are lengths or "
            "supports. They are read as supports. To be sure, read the text with Tree.from_nexus."
        )
        supports = lengths
        lengths = [None] * len(clades)
    names = biopython.clade_names(clades)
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
