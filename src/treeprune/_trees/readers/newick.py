"""The reader for Newick text: it finds the tree that is asked for, and hands that to one of two parsers."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import TreePruneError, show
from ..structure import Structure
from .phylogeny import NUMBER, Listing, structure_of_listing, support_in_comment
from .statements import (
    HASH_LINE,
    QUOTED,
    choose_tree,
    end_of_comment,
    is_nexus,
    require_text,
    skip_blanks_and_hash_lines,
    statements,
    syntax_error,
    unquoted,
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
        # A stray semicolon is a fault, and must not pass for the end of a tree. Parsing both sides shows the fault.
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
    listing = _list_plain(text[tree_start:stop])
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


# The general parser of one Newick tree. Nothing recurses, so any depth will do.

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
        # Arrays with an entry for each node.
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


# Newick with no comments, quotes or spaces, as most large trees are, read with array operations.
#
# The marks are "(", "," and ")". The root is node 0, and each "(" or "," starts the next node, so the nodes are
# numbered in preorder. The text after a mark, unless it is "(", is the label name:length of the node that the mark
# starts or closes.

_NEEDS_GENERAL_PARSER = " '\"[]"
_MARKS_TO_COMMAS = bytes.maketrans(b"()", b",,")
# Python's float takes more than Newick does, such as 1_000. The letters of "nan" stand for a missing length.
_NOT_OF_A_NUMBER = re.compile("[^-+.0-9eEna]")


class _Marks(NamedTuple):
    """Each array has an entry for each mark, in the order of the text."""

    positions: Ints
    opens: Bools
    closes: Bools
    depths: Ints  # the number of open parentheses after the mark


def _list_plain(text: str) -> Listing | None:
    """Parse a plain tree. Return None for any other text and for any fault, which are left to the general parser."""
    text = text.rstrip()
    if not _is_plain(text):
        return None
    encoded = text.encode()
    marks = _find_marks(encoded)
    if not _is_one_tree(marks):
        return None
    parents, last_marks = _link_nodes(marks)

    text_after_mark = encoded.translate(_MARKS_TO_COMMAS).decode().split(",")[1:]
    labels = [text_after_mark[mark].partition(":") for mark in last_marks.tolist()]
    numbers = [number if colon else "nan" for _, colon, number in labels]
    lengths = _parse_lengths(numbers, n_colons=text.count(":"))
    if lengths is None:
        return None
    names = [name for name, _, _ in labels]
    return Listing(parents, names, lengths)


def _is_plain(text: str) -> bool:
    """Tell whether the text starts with "(", and is printable ASCII with no comments, quotes or spaces."""
    if not text.startswith("(") or not text.isascii() or not text.isprintable():
        return False
    return not any(character in text for character in _NEEDS_GENERAL_PARSER)


def _find_marks(encoded: bytes) -> _Marks:
    codes = np.frombuffer(encoded, np.uint8)
    positions = np.flatnonzero((codes == ord("(")) | (codes == ord(")")) | (codes == ord(",")))
    opens = codes[positions] == ord("(")
    closes = codes[positions] == ord(")")
    depths = np.cumsum(opens.astype(np.int64) - closes)
    return _Marks(positions, opens, closes, depths)


def _is_one_tree(marks: _Marks) -> bool:
    """Tell whether the last mark closes the first, and every other "(" stands at the very start of a node."""
    if marks.depths[-1] != 0 or not (marks.depths[:-1] > 0).all():
        return False
    # Arrays with an entry for each mark but the first.
    touches_previous = np.diff(marks.positions) == 1
    is_at_start_of_node = touches_previous & ~marks.closes[:-1]
    return bool(is_at_start_of_node[marks.opens[1:]].all())


def _link_nodes(marks: _Marks) -> tuple[Ints, Ints]:
    """Return each node's parent, and the number of the mark that its label follows.

    Each mark belongs to one inner node, whose children it opens, divides or closes. In preorder, that owner is the
    latest node so far at its depth. With the nodes sorted by depth and then by number, a binary search finds it.
    """
    starts_node = ~marks.closes
    latest_node = np.cumsum(starts_node)
    n_nodes = int(latest_node[-1]) + 1

    # The code of a node is depth * n_nodes + node, so the root's is 0.
    codes_below_root = (marks.depths * n_nodes + latest_node)[starts_node]
    sorted_codes = np.sort(np.append(0, codes_below_root))
    # A node that a mark starts is one level below the owner. After ")", the depth is the owner's again.
    owner_depths = marks.depths - starts_node
    places = np.searchsorted(sorted_codes, owner_depths * n_nodes + latest_node, side="right") - 1
    owners = sorted_codes[places] % n_nodes
    parents = np.append(-1, owners[starts_node])

    precedes_label = np.append(~marks.opens[1:], True)
    current_node = np.where(marks.closes, owners, latest_node)
    last_marks = np.empty(n_nodes, np.int64)
    last_marks[current_node[precedes_label]] = np.flatnonzero(precedes_label)
    return parents, last_marks


def _parse_lengths(numbers: list[str], n_colons: int) -> Floats | None:
    """Return the numbers as floats; None unless each colon of the text is followed by a finite one."""
    try:
        lengths = np.array(list(map(float, numbers)))
    except ValueError:
        return None
    if np.isfinite(lengths).sum() != n_colons or _NOT_OF_A_NUMBER.search("".join(numbers)):
        return None
    return lengths
