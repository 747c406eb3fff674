"""Newick with no comments, quotes or spaces, as most large trees are, read with array operations.

The marks are "(", "," and ")". The root is node 0, and each "(" or "," starts the next node, so the nodes are numbered
in preorder. The text after a mark, unless it is "(", is the label name:length of the node that the mark starts or
closes.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Bools, Floats, Ints
from .phylogeny import Listing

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


def list_plain(text: str) -> Listing | None:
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
    # These have an entry for each mark but the first.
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
