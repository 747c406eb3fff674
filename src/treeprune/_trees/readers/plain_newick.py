"""Newick with no comments, quotes or spaces, as most large trees are, read with array operations."""

from __future__ import annotations

import re

import numpy as np

from .phylogeny import Listing

_TO_COMMAS = bytes.maketrans(b"()", b",,")


def list_plain(text: str) -> Listing | None:
    """None for any other text, and for any fault: the careful parser then reads it, or says what is wrong."""
    text = text.rstrip()
    if (
        not text.startswith("(")
        or not text.isascii()
        or not text.isprintable()
        or any(mark in text for mark in " '\"[]")
    ):
        return None
    raw = text.encode()
    codes = np.frombuffer(raw, np.uint8)
    places = np.flatnonzero((codes == ord("(")) | (codes == ord(")")) | (codes == ord(",")))
    opens, closes = codes[places] == ord("("), codes[places] == ord(")")
    depths = np.cumsum(opens.astype(np.int64) - closes)
    is_adjacent = (np.diff(places) == 1) & ~closes[:-1]
    if depths[-1] != 0 or not (depths[:-1] > 0).all() or not is_adjacent[opens[1:]].all():
        return None

    # Each mark but ")" starts a node. The last node so far at some depth is a parent, or the one that ")" closes.
    started = np.cumsum(~closes)
    n = int(started[-1]) + 1
    by_depth = np.sort(np.append(0, (depths * n + started)[~closes]))
    above = by_depth[np.searchsorted(by_depth, (depths - ~closes) * n + started, side="right") - 1] % n
    is_labelled = np.append(~opens[1:], True)
    # Each node has one label, which follows its last mark.
    label_of = np.empty(n, np.int64)
    label_of[np.where(closes, above, started)[is_labelled]] = np.flatnonzero(is_labelled) + 1
    pieces = raw.translate(_TO_COMMAS).decode().split(",")
    labels = [pieces[place].partition(":") for place in label_of.tolist()]
    numbers = [number if colon else "nan" for _, colon, number in labels]
    try:
        lengths = np.array(list(map(float, numbers)))
    except ValueError:
        return None
    if np.isfinite(lengths).sum() != text.count(":") or re.search("[^-+.0-9eEna]", "".join(numbers)):
        return None
    return Listing(np.append(-1, above[~closes]), [label[0] for label in labels], lengths)
