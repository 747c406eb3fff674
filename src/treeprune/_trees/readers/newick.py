"""The reader for Newick text. It keeps its own stack, so any depth will do."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator

import numpy as np

from ..._support.errors import TreePruneError, show
from ..structure import Structure, arrange, key_array
from .lengths import complete_lengths

_TOKEN = re.compile(
    r"""[\s\ufeff]*(?:
        (?P<mark>[(),:;])
      | (?P<word>[^\s(),:;\[\]'"](?:[^(),:;\[\]\r\n]*[^\s(),:;\[\]])?)
      | (?P<quoted>'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*")
      | (?P<other>.|\Z)
    )""",
    re.VERBOSE,
)
_BRACKET = re.compile(r"[\[\]]")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def read_newick(text: str) -> Structure:
    if not isinstance(text, str):
        raise TreePruneError(f"Newick must be given as text, not {type(text).__name__}. Read the file first.")
    parser = _Parser(text)
    parser.run()
    parents = np.array(parser.parents, dtype=np.int64)
    keys = key_array(parser.keys())
    return arrange(parents, keys, lengths=complete_lengths(parser.lengths, parents, keys))


def _fault(text: str, position: int, what: str) -> TreePruneError:
    line = text.count("\n", 0, position) + 1
    column = position - text.rfind("\n", 0, position)
    near = text[max(0, position - 15) : position + 15]
    return TreePruneError(f"Bad Newick at line {line}, column {column} (position {position}, near {near!r}): {what}.")


def _tokens(text: str) -> Iterator[tuple[str, str, int]]:
    """The kind, text and position of each token. A mark is its own kind; comments are skipped."""
    position = 0
    while match := _TOKEN.match(text, position):
        kind = str(match.lastgroup)
        token, start, position = match[kind], match.start(kind), match.end()
        if kind == "quoted":
            yield kind, token[1:-1].replace(token[0] * 2, token[0]), start
        elif kind != "other":
            yield token if kind == "mark" else kind, token, start
        elif token == "[":
            position = _end_of_comment(text, start)
        elif token:
            raise _fault(text, start, "this ] closes no comment" if token == "]" else "this quote is never closed")
        else:
            return


def _end_of_comment(text: str, start: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if depth == 0:
            return bracket.end()
    raise _fault(text, start, "this comment is never closed")


class _Parser:
    """Lists the nodes in preorder."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.parents = [-1]
        self.names = [""]
        self.name_positions = [0]
        self.lengths: list[float | None] = [None]

    def run(self) -> None:
        node = 0
        opened_at: list[int] = []
        # How far the current node has come: "new", "closed" (its children), "named", "colon", "measured".
        stage = "new"
        kind = None
        for kind, token, position in _tokens(self.text):
            if stage == "ended":
                raise _fault(self.text, position, "there is more after the ';'. Give one tree at a time")
            if stage == "colon":
                if kind != "word" or not _NUMBER.fullmatch(token) or not math.isfinite(float(token)):
                    raise _fault(self.text, position, f"expected a finite branch length, not {show(token)}")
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
            elif kind == ";":
                stage = "ended"
            else:
                hint = "no parenthesis is open" if kind in (",", ")") else "is a comma or a quote missing?"
                raise _fault(self.text, position, f"unexpected {show(token)} ({hint})")
        if opened_at:
            raise _fault(self.text, opened_at[-1], "this parenthesis is never closed")
        if stage == "colon":
            raise _fault(self.text, len(self.text), "expected a branch length")
        if len(self.names) == 1 and not (self.names[0] and kind == ";"):
            raise _fault(self.text, 0, "there is no tree. Pass the text itself, not the name of a file")

    def _add_child(self, parent: int) -> int:
        self.parents.append(parent)
        self.names.append("")
        self.name_positions.append(0)
        self.lengths.append(None)
        return len(self.parents) - 1

    def keys(self) -> list[Hashable]:
        counts, inner = Counter(self.names), set(self.parents)
        leaf_named: dict[str, int] = {}
        keys: list[Hashable] = []
        for node, name in enumerate(self.names):
            if not name or (node in inner and counts[name] > 1):
                keys.append(("node", node))
                continue
            if leaf_named.setdefault(name, node) != node:
                first = self.name_positions[leaf_named[name]]
                what = f"the leaf name {show(name)} is a duplicate of the one at position {first}"
                raise _fault(self.text, self.name_positions[node], what)
            keys.append(name)
        return keys
