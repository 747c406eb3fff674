"""Readers for the trees of Biopython, DendroPy and scikit-bio."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import as_floats
from ..._support.errors import TreePruneError
from ..._support.foreign import is_instance
from ..structure import Structure
from .phylogeny import NUMBER, Listing, structure_of_listing, support_in_comment


class _Node(NamedTuple):
    children: Iterable[Any]
    name: Any
    length: Any
    support: Any


def is_biopython(obj: Any) -> bool:
    return is_instance(obj, "Bio.Phylo.BaseTree", "Tree", "Clade")


def is_dendropy(obj: Any) -> bool:
    return is_instance(obj, "dendropy", "Tree", "Node")


def is_scikit_bio(obj: Any) -> bool:
    return is_instance(obj, "skbio.tree", "TreeNode")


def read_biopython(tree: Any) -> Structure:
    def describe(clade: Any) -> _Node:
        # PhyloXML's clades can have several.
        support = next(iter(getattr(clade, "confidences", None) or [clade.confidence]))
        support = _annotated(getattr(clade, "comment", None), support=getattr(support, "value", support))
        taxa = (each.scientific_name or each.code for each in getattr(clade, "taxonomies", ()))
        return _Node(clade.clades, clade.name or next(taxa, None), clade.branch_length, support)

    # Biopython calls any tree unrooted that it does not know to be rooted, and keeps Newick's mark as a comment.
    mark = {"&R": True, "&U": False}.get(str(getattr(tree.root, "comment", "")).upper())
    return _read(tree.root, describe, getattr(tree, "rooted", None) or mark)


def read_dendropy(tree: Any) -> Structure:
    def describe(node: Any) -> _Node:
        notes = [f"{each.name}={each.value}" for each in node.annotations] if node.has_annotations else []
        name = node.taxon.label if node.taxon is not None else node.label
        return _Node(node.child_nodes(), name, node.edge.length, _annotated(*notes, *node.comments))

    return _read(getattr(tree, "seed_node", tree), describe, getattr(tree, "is_rooted", None))


def read_scikit_bio(tree: Any) -> Structure:
    return _read(tree, lambda node: _Node(node.children, node.name, node.length, getattr(node, "support", None)), None)


def _annotated(*comments: str | None, support: Any = None) -> Any:
    texts = [comment.strip("[]") for comment in comments if comment]
    found = support_in_comment("&" + ",".join(texts))
    # RAxML's is a bare number.
    if found is None and support is None:
        found = next((float(text) for text in texts if re.fullmatch(NUMBER, text)), None)
    return support if found is None else found


def _read(root: Any, describe: Callable[[Any], _Node], is_rooted: bool | None) -> Structure:
    parents: list[int] = []
    names, lengths, supports = [], [], {}
    seen, pending = set(), [(root, -1)]
    while pending:
        item, parent = pending.pop()
        if id(item) in seen:
            raise TreePruneError("This is not a tree: one of its nodes has two parents, or lies on a cycle.")
        seen.add(id(item))
        node, place = describe(item), len(parents)
        parents.append(parent)
        names.append("" if node.name is None else str(node.name))
        lengths.append(node.length)
        with suppress(TypeError, ValueError):
            supports[place] = float(node.support)
        pending.extend((child, place) for child in reversed(list(node.children)))
    listing = Listing(np.array(parents, np.int64), names, as_floats(lengths, "The branch lengths"), supports, is_rooted)
    return structure_of_listing(listing)
