"""The reader for Newick text: it finds the tree that is asked for, and hands that to one of two parsers."""

from __future__ import annotations

import re
from typing import Any

from ..._support.errors import TreePruneError, show
from ..structure import Structure
from .newick_parser import NewickParser
from .phylogeny import Listing, structure_of_listing
from .plain_newick import list_plain
from .statements import (
    HASH_LINE,
    choose_tree,
    is_nexus,
    require_text,
    skip_blanks_and_hash_lines,
    statements,
    syntax_error,
)

# PAML and PHYLIP write the numbers of leaves and trees above them.
_COUNT_LINE = re.compile(r"\d+(?:[ \t]+\d+)?[ \t]*[\r\n]\s*(?=[(\[#])")
# A # inside a comment starts no line, and a mark inside such a line is no mark.
_BEFORE_TREE = re.compile(rf"(?i)\[&(?P<rooting>[RU])\]|\[[^\[\]]*\]|{HASH_LINE.pattern}")


def start_of_trees(text: str) -> int:
    """Return the position after the line of counts, or 0 if there is none."""
    counts = _COUNT_LINE.match(text, skip_blanks_and_hash_lines(text, 0))
    return counts.end() if counts else 0


def read_newick(text: str, index: Any) -> Structure:
    """Read the tree with this index, or the only tree if `index` is None."""
    require_text(text, "Newick")
    if is_nexus(text):
        raise TreePruneError("This is Nexus, not Newick. Use Tree.from_nexus.")
    spans = list(statements(text, start_of_trees(text), skip_blanks_and_hash_lines))
    if not _holds_a_tree(text, spans):
        raise syntax_error(text, 0, "there is no tree. Pass the text itself, not the name of a file")
    if index is None and len(spans) > 1:
        # A stray semicolon is a fault, and must not pass for the end of a tree. Parsing both sides of it finds that.
        for start, stop in spans[:2]:
            list_nodes(text, start, stop)
    chosen = choose_tree(text, [start for start, _ in spans], index)
    start, stop = spans[chosen]
    return structure_of_listing(list_nodes(text, start, stop))


def _holds_a_tree(text: str, spans: list[tuple[int, int]]) -> bool:
    """Tell whether the text has a statement, and a semicolon or a parenthesis, as a file's name has not."""
    if not spans:
        return False
    _, stop = spans[0]
    has_semicolon = stop < len(text)
    return has_semicolon or "(" in text


def list_nodes(text: str, start: int, stop: int) -> Listing:
    """Parse the one tree in text[start:stop], with the comments before it."""
    tree_start = min(skip_blanks_and_hash_lines(text, start), stop)
    listing = list_plain(text[tree_start:stop])
    if listing is None:
        listing = NewickParser(text, tree_start, stop).parse()
    listing.is_rooted = _stated_rooting(text, start, tree_start)

    def duplicate_error(first_leaf: int, second_leaf: int) -> TreePruneError:
        # A listing has no positions, so the text is parsed again to find them.
        parser = NewickParser(text, tree_start, stop)
        name = parser.parse().names[second_leaf]
        positions = parser.name_positions
        fault = f"the leaf name {show(name)} is a duplicate of the one at position {positions[first_leaf]}"
        return syntax_error(text, positions[second_leaf], fault)

    listing.duplicate_error = duplicate_error
    return listing


def _stated_rooting(text: str, start: int, stop: int) -> bool | None:
    """Return True for the mark [&R] in text[start:stop], False for [&U], and None for neither. The first counts."""
    for match in _BEFORE_TREE.finditer(text, start, stop):
        if match["rooting"]:
            return match["rooting"] in "Rr"
    return None
