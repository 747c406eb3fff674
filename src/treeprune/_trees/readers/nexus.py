"""The reader for the trees in Nexus text. Other blocks are passed over, but for their lists of taxa."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support.errors import TreePruneError
from ..structure import Structure
from .newick import list_nodes
from .phylogeny import Listing, structure_of_listing
from .statements import QUOTED, choose, fault, is_nexus, require_text, skip_blanks, statements, unquoted

_WORD = re.compile(rf"{QUOTED}|[^\s,=;\[]+|[,=]")


def read_nexus(text: str, index: Any) -> Structure:
    require_text(text, "Nexus")
    if not is_nexus(text):
        raise TreePruneError(
            "Nexus starts with #NEXUS. Pass the text, not a file's name; for Newick, use Tree.from_newick."
        )
    block = ""
    taxa: dict[str, str] = {}
    table: dict[str, str] = {}
    trees: list[tuple[int, int, dict[str, str], dict[str, str]]] = []
    for start, stop in statements(text, text.index("#") + len("#NEXUS")):
        words = _words(text, start, stop)
        command = next(words, ("", 0))[0].lower()
        if command in ("begin", "end", "endblock"):
            block, table = next(words, ("", 0))[0].lower(), {}
        elif command == "taxlabels":
            taxa = {str(number): unquoted(word) for number, (word, _) in enumerate(words, 1)}
        elif block == "trees" and command == "translate":
            table = _translations(text, start, [word for word, _ in words])
        elif block == "trees" and command in ("tree", "utree"):
            after = next((end for word, end in words if word == "="), None)
            if after is None:
                raise fault(text, skip_blanks(text, start), "this tree has no = after its name")
            trees.append((after, stop, table, taxa))
    if not trees:
        raise TreePruneError("This Nexus text has no tree: no TREES block, or none with a TREE. Is it an alignment?")
    start, stop, table, taxa = trees[choose(text, [tree[0] for tree in trees], index)]
    listing = list_nodes(text, start, stop)
    # Without a table, a number that is no taxon's name is a place in the list of taxa.
    _translate(listing, table or ({} if set(taxa.values()) & set(listing.names) & set(taxa) else taxa), bool(table))
    return structure_of_listing(listing)


def _words(text: str, position: int, stop: int) -> Iterator[tuple[str, int]]:
    """Each, and where it ends."""
    while word := _WORD.match(text, min(skip_blanks(text, position), stop), stop):
        yield word[0], (position := word.end())


def _translations(text: str, start: int, words: list[str]) -> dict[str, str]:
    entries: list[list[str]] = [[]]
    for word in words:
        if word == ",":
            entries.append([])
        else:
            entries[-1].append(unquoted(word))
    entries = [entry for entry in entries if entry]
    table = {entry[0]: " ".join(entry[1:]) for entry in entries}
    if len(table) < len(entries) or not all(table.values()) or any(len(e) > 3 and e[2].isdecimal() for e in entries):
        raise fault(
            text, skip_blanks(text, start), "each entry of TRANSLATE needs a token of its own, a name and a comma"
        )
    return table


def _translate(listing: Listing, table: dict[str, str], inner_nodes_too: bool) -> None:
    is_inner = np.bincount(listing.parents[1:], minlength=len(listing.names)) > 0
    at_tips = {name for name, inner in zip(listing.names, is_inner) if not inner}
    # An inner label that a tip has too is a support that happens to be a token.
    inner_table = {token: name for token, name in table.items() if token not in at_tips and inner_nodes_too}
    listing.names = [(inner_table if inner else table).get(name, name) for name, inner in zip(listing.names, is_inner)]
