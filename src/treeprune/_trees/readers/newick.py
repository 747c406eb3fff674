"""The reader for Newick text. Nothing recurses, so any depth will do."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support.errors import TreePruneError, show
from ..structure import Structure
from .phylogeny import Listing, structure_of_listing
from .plain_newick import list_plain
from .statements import (
    HASH_LINE,
    QUOTED,
    choose,
    end_of_comment,
    fault,
    is_nexus,
    require_text,
    skip_blanks_and_hash_lines,
    statements,
    unquoted,
)
from .supports import NUMBER, support_in_comment

_TOKEN = re.compile(
    rf"""[\s\ufeff]*(?:
        (?P<mark>[(),:])
      | (?P<word>[^\s(),:;\[\]'"](?:[^(),:;\[\]\r\n]*[^\s(),:;\[\]])?)
      | (?P<quoted>{QUOTED})
      | (?P<other>.|\Z)
    )""",
    re.VERBOSE,
)
# PAML and PHYLIP write the numbers of leaves and trees above them.
_COUNT_LINE = re.compile(r"\d+(?:[ \t]+\d+)?[ \t]*[\r\n]\s*(?=[(\[#])")
_NUMBER = re.compile(NUMBER)
# jplace numbers each branch, in braces after its length.
_EDGE_NUMBER = r"\s*\{[0-9]+\}"
_LENGTH = re.compile(rf"(?P<length>{NUMBER})(?P<edge_number>{_EDGE_NUMBER})?")
_FINAL_EDGE_NUMBER = re.compile(rf"{_EDGE_NUMBER}$")
# A # inside a comment starts no line, and a mark inside such a line is no mark.
_BEFORE_TREE = re.compile(rf"(?i)\[&(?P<rooting>[RU])\]|\[[^\[\]]*\]|{HASH_LINE.pattern}")


def start_of_trees(text: str) -> int:
    """The position after the line of counts, or 0 if there is none."""
    counts = _COUNT_LINE.match(text, skip_blanks_and_hash_lines(text, 0))
    return counts.end() if counts else 0


def read_newick(text: str, index: Any) -> Structure:
    require_text(text, "Newick")
    if is_nexus(text):
        raise TreePruneError("This is Nexus, not Newick. Use Tree.from_nexus.")
    spans = list(statements(text, start_of_trees(text), skip_blanks_and_hash_lines))
    if not spans or (spans[0][1] == len(text) and "(" not in text):
        raise fault(text, 0, "there is no tree. Pass the text itself, not the name of a file")
    if index is None and len(spans) > 1:
        # A stray semicolon is a fault, and must not pass for the end of a tree.
        for span in spans[:2]:
            list_nodes(text, *span)
    return structure_of_listing(list_nodes(text, *spans[choose(text, [start for start, _ in spans], index)]))


def list_nodes(text: str, start: int, stop: int) -> Listing:
    """The one tree in text[start:stop], with the comments before it."""
    first = min(skip_blanks_and_hash_lines(text, start), stop)
    listing = list_plain(text[first:stop]) or _Parser(text, first, stop).run()
    marks = [each["rooting"] for each in _BEFORE_TREE.finditer(text, start, first) if each["rooting"]]
    if marks:
        listing.is_rooted = marks[0] in "Rr"

    def repeated(one: int, other: int) -> TreePruneError:
        parser = _Parser(text, first, stop)
        name, places = show(parser.run().names[other]), parser.name_positions
        return fault(text, places[other], f"the leaf name {name} is a duplicate of the one at position {places[one]}")

    listing.repeated = repeated
    return listing


class _Parser:
    """Goes token by token, and so takes comments and quotes, and finds where a fault lies."""

    def __init__(self, text: str, start: int, stop: int) -> None:
        self.text, self.start, self.stop = text, start, stop
        self.parents, self.names, self.name_positions, self.lengths = [-1], [""], [0], [math.nan]
        self.has_edge_numbers = False

    def run(self) -> Listing:
        node, supports = 0, {}
        bracketed: dict[int, float] = {}
        opened_at: list[int] = []
        # How far the current node has come: "new", "closed" (its children), "named", "colon", "measured".
        stage = "new"
        for kind, token, position in self._tokens():
            if kind == "comment":
                if stage == "measured" and node > 0 and _NUMBER.fullmatch(token[1:-1]):
                    bracketed[node] = float(token[1:-1])
                elif stage != "new" and (support := support_in_comment(token)) is not None:
                    supports[node] = support
            elif stage == "colon":
                self.lengths[node] = self._length(kind, token, position)
                stage = "measured"
            elif kind == "word" and stage in ("named", "measured") and re.fullmatch(_EDGE_NUMBER, token):
                self.has_edge_numbers = True
            elif kind == "(" and stage == "new":
                opened_at.append(position)
                node = self._add_child(node)
            elif kind == "," and opened_at:
                node, stage = self._add_child(self.parents[node]), "new"
            elif kind == ")" and opened_at:
                opened_at.pop()
                node, stage = self.parents[node], "closed"
            elif kind in ("word", "quoted") and stage in ("new", "closed"):
                self.names[node], self.name_positions[node], stage = token, position, "named"
            elif kind == ":" and stage != "measured":
                stage = "colon"
            else:
                hint = "no parenthesis is open" if kind in (",", ")") else "is a comma or a quote missing?"
                raise fault(self.text, position, f"unexpected {show(token)} ({hint})")
        if opened_at:
            raise fault(self.text, opened_at[-1], "this parenthesis is never closed")
        if stage == "colon":
            raise fault(self.text, self.stop, "expected a branch length")
        if len(self.names) == 1 and not self.names[0]:
            raise fault(self.text, self.start, "there is no tree")
        if self.has_edge_numbers:
            self._drop_edge_numbers_from_names()
        parents = np.array(self.parents, np.int64)
        return Listing(parents, self.names, np.array(self.lengths), supports, bracketed=bracketed)

    def _length(self, kind: str, token: str, position: int) -> float:
        """The branch length that the token after a colon gives."""
        match = _LENGTH.fullmatch(token) if kind == "word" else None
        if match is None or not math.isfinite(float(match["length"])):
            raise fault(self.text, position, f"expected a finite branch length, not {show(token)}")
        if match["edge_number"]:
            self.has_edge_numbers = True
        return float(match["length"])

    def _drop_edge_numbers_from_names(self) -> None:
        """Remove the number from the name of each node with no length for it to follow, as the root often is."""
        for node, length in enumerate(self.lengths):
            if math.isnan(length):
                self.names[node] = _FINAL_EDGE_NUMBER.sub("", self.names[node])

    def _tokens(self) -> Iterator[tuple[str, str, int]]:
        """The kind, text and position of each token. A mark is its own kind."""
        text, position = self.text, self.start
        while match := _TOKEN.match(text, position, self.stop):
            kind = str(match.lastgroup)
            token, start, position = match[kind], match.start(kind), match.end()
            if kind != "other":
                yield token if kind == "mark" else kind, unquoted(token) if kind == "quoted" else token, start
            elif token == "[":
                position = end_of_comment(text, start)
                yield "comment", text[start:position], start
            elif token:
                faults = {"]": "this ] closes no comment", ";": "a quote before this semicolon is out of place"}
                raise fault(text, start, faults.get(token, "this quote is never closed"))
            else:
                return

    def _add_child(self, parent: int) -> int:
        self.parents.append(parent)
        self.names.append("")
        self.name_positions.append(0)
        self.lengths.append(math.nan)
        return len(self.parents) - 1
