"""The general parser of one Newick tree. Nothing recurses, so any depth will do."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np

from ..._support.errors import TreePruneError, show
from .phylogeny import Listing
from .statements import QUOTED, end_of_comment, syntax_error, unquoted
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
_NUMBER = re.compile(NUMBER)
# jplace numbers each branch, in braces after its length.
_EDGE_NUMBER = r"\s*\{[0-9]+\}"
_LENGTH = re.compile(rf"(?P<length>{NUMBER})(?P<edge_number>{_EDGE_NUMBER})?")
_FINAL_EDGE_NUMBER = re.compile(rf"{_EDGE_NUMBER}$")

# A node is written as (children)name:length, and each part is optional. Its stage is the last part that was read.
_Stage: TypeAlias = Literal["nothing", "children", "name", "colon", "length"]


class NewickParser:
    """Parses text[start:stop] token by token, and so takes comments and quotes, and finds where a fault lies.

    One node is current at any time. "(" moves to its new first child, "," to its new sibling, and ")" back to its
    parent. So the nodes are numbered in preorder, and each ancestor of the current one has an open parenthesis.
    """

    def __init__(self, text: str, start: int, stop: int) -> None:
        self._text = text
        self._start = start
        self._stop = stop
        self._has_edge_numbers = False
        # These have an entry for each node.
        self._parents: list[int] = []
        self._names: list[str] = []
        self._lengths: list[float] = []
        self.name_positions: list[int] = []

    def parse(self) -> Listing:
        supports: dict[int, float] = {}
        bracketed: dict[int, float] = {}
        open_parentheses: list[int] = []  # their positions
        node = root = self._add_node(parent=-1)
        stage: _Stage = "nothing"
        for kind, token, position in self._tokens():
            if kind == "comment":
                if stage == "length" and node != root and _NUMBER.fullmatch(token[1:-1]):
                    bracketed[node] = float(token[1:-1])
                elif stage != "nothing":
                    support = support_in_comment(token)
                    if support is not None:
                        supports[node] = support
            elif stage == "colon":
                self._lengths[node] = self._read_length(kind, token, position)
                stage = "length"
            elif kind == "word" and stage in ("name", "length") and re.fullmatch(_EDGE_NUMBER, token):
                self._has_edge_numbers = True
            elif kind == "(" and stage == "nothing":
                open_parentheses.append(position)
                node = self._add_node(node)
            elif kind == "," and open_parentheses:
                node = self._add_node(self._parents[node])
                stage = "nothing"
            elif kind == ")" and open_parentheses:
                open_parentheses.pop()
                node = self._parents[node]
                stage = "children"
            elif kind in ("word", "quoted") and stage in ("nothing", "children"):
                self._names[node] = token
                self.name_positions[node] = position
                stage = "name"
            elif kind == ":" and stage != "length":
                stage = "colon"
            else:
                raise self._unexpected_token_error(kind, token, position)

        self._require_whole_tree(open_parentheses, stage)
        if self._has_edge_numbers:
            self._drop_edge_numbers_from_names()
        parents = np.array(self._parents, np.int64)
        return Listing(parents, self._names, np.array(self._lengths), supports, bracketed=bracketed)

    def _tokens(self) -> Iterator[tuple[str, str, int]]:
        """Yield the kind, text and position of each token. A kind is "word", "quoted", "comment" or a mark itself."""
        text = self._text
        position = self._start
        while match := _TOKEN.match(text, position, self._stop):
            kind = str(match.lastgroup)
            token = match[kind]
            start = match.start(kind)
            position = match.end()
            if kind == "mark":
                yield token, token, start
            elif kind == "word":
                yield kind, token, start
            elif kind == "quoted":
                yield kind, unquoted(token), start
            elif token == "[":
                position = end_of_comment(text, start)
                yield "comment", text[start:position], start
            elif token:
                raise self._stray_character_error(token, start)
            else:
                return

    def _add_node(self, parent: int) -> int:
        """Add a node with no name and no length, and return its number."""
        self._parents.append(parent)
        self._names.append("")
        self._lengths.append(math.nan)
        self.name_positions.append(0)
        return len(self._parents) - 1

    def _read_length(self, kind: str, token: str, position: int) -> float:
        """Return the branch length that the token after a colon gives."""
        match = _LENGTH.fullmatch(token) if kind == "word" else None
        if match is None or not math.isfinite(float(match["length"])):
            raise syntax_error(self._text, position, f"expected a finite branch length, not {show(token)}")
        if match["edge_number"]:
            self._has_edge_numbers = True
        return float(match["length"])

    def _drop_edge_numbers_from_names(self) -> None:
        """Remove the number from the name of each node with no length for it to follow, as the root often is."""
        for node, length in enumerate(self._lengths):
            if math.isnan(length):
                self._names[node] = _FINAL_EDGE_NUMBER.sub("", self._names[node])

    def _require_whole_tree(self, open_parentheses: list[int], stage: _Stage) -> None:
        """Refuse text that has ended before the tree has."""
        if open_parentheses:
            raise syntax_error(self._text, open_parentheses[-1], "this parenthesis is never closed")
        if stage == "colon":
            raise syntax_error(self._text, self._stop, "expected a branch length")
        is_lone_unnamed_root = self._names == [""]
        if is_lone_unnamed_root:
            raise syntax_error(self._text, self._start, "there is no tree")

    def _unexpected_token_error(self, kind: str, token: str, position: int) -> TreePruneError:
        hint = "no parenthesis is open" if kind in (",", ")") else "is a comma or a quote missing?"
        return syntax_error(self._text, position, f"unexpected {show(token)} ({hint})")

    def _stray_character_error(self, character: str, position: int) -> TreePruneError:
        if character == "]":
            fault = "this ] closes no comment"
        elif character == ";":
            fault = "a quote before this semicolon is out of place"
        else:
            fault = "this quote is never closed"
        return syntax_error(self._text, position, fault)
