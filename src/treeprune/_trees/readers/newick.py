"""The reader for Newick text. Nothing recurses, so any depth will do."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._support.errors import TreePruneError, show
from ..structure import Structure
from .phylogeny import NUMBER, Listing, structure_of_listing, support_in_comment
from .plain_newick import list_plain
from .statements import QUOTED, choose, end_of_comment, fault, is_nexus, require_text, skip_blanks, statements, unquoted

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
COUNT_LINE = re.compile(r"[\s\ufeff]*\d+(?:[ \t]+\d+)?[ \t]*[\r\n]\s*(?=[(\[])")
_NUMBER = re.compile(NUMBER)


def read_newick(text: str, index: Any) -> Structure:
    require_text(text, "Newick")
    if is_nexus(text):
        raise TreePruneError("This is Nexus, not Newick. Use Tree.from_nexus.")
    spans = list(statements(text, counts.end() if (counts := COUNT_LINE.match(text)) else 0))
    if not spans or (spans[0][1] == len(text) and "(" not in text):
        raise fault(text, 0, "there is no tree. Pass the text itself, not the name of a file")
    return structure_of_listing(list_nodes(text, *spans[choose(text, [start for start, _ in spans], index)]))


def list_nodes(text: str, start: int, stop: int) -> Listing:
    """The one tree in text[start:stop], with the comments before it."""
    first = skip_blanks(text, start)
    listing = list_plain(text[first:stop]) or _Parser(text, first, stop).run()
    if rooting := re.search(r"(?i)\[&([RU])\]", text[start:first]):
        listing.is_rooted = rooting[1] in "Rr"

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

    def run(self) -> Listing:
        node, supports = 0, {}
        opened_at: list[int] = []
        # How far the current node has come: "new", "closed" (its children), "named", "colon", "measured".
        stage = "new"
        for kind, token, position in self._tokens():
            if kind == "comment":
                # RAxML writes a branch's support as a comment after its length.
                is_bare = stage == "measured" and node > 0 and _NUMBER.fullmatch(token[1:-1])
                support = float(token[1:-1]) if is_bare else support_in_comment(token)
                if support is not None and stage != "new":
                    supports[node] = support
            elif stage == "colon":
                if kind != "word" or not _NUMBER.fullmatch(token) or not math.isfinite(float(token)):
                    raise fault(self.text, position, f"expected a finite branch length, not {show(token)}")
                self.lengths[node], stage = float(token), "measured"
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
        return Listing(np.array(self.parents, np.int64), self.names, np.array(self.lengths), supports)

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
