"""From delimited text to a grid of cells."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ...._support.errors import TreePruneError
from .. import settings as limits
from ..settings import Settings, require_few_cells
from .delimiter import GEO_NOTE, find_delimiter
from .grid import SPACES, Grid, split_lines

_DELIMITER_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
# Excel takes the delimiter from such a first line.
_DECLARATION = re.compile(r'"?sep=(.)"?[^\S\n]*(?:\n|$)')
_CHUNK_CHARACTERS = 1_000_000


@dataclass(frozen=True)
class Text:
    """A file's text, and the name by which messages call the file."""

    name: str
    text: str


def delimiter_of(content: Text, settings: Settings) -> str:
    """The delimiter that is stated, or else the one that fits."""
    return stated_delimiter(content, settings) or find_delimiter(content.text, content.name, settings)


def stated_delimiter(content: Text, settings: Settings) -> str | None:
    """The delimiter that the flags give, or else the one that the file declares."""
    declaration = None if settings.skip else _DECLARATION.match(content.text)
    if settings.delimiter is not None:
        delimiter = _DELIMITER_NAMED.get(settings.delimiter, settings.delimiter)
    elif declaration:
        delimiter = declaration[1]
    else:
        return None
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise TreePruneError(f"--delimiter must be one character, tab or space; got {delimiter!r}.")
    return delimiter


def split_text(content: Text, settings: Settings, delimiter: str | None = None) -> Grid:
    """Split the text into cells, at `delimiter` if that is known already."""
    delimiter = delimiter or delimiter_of(content, settings)
    # Lines are blanked, not removed, so that the others keep their numbers.
    lines = content.text.split("\n")
    n_skipped = min(settings.skip, len(lines))
    lines[:n_skipped] = [""] * n_skipped
    if _DECLARATION.match(lines[0]):
        lines[0] = ""
    notes = [line for line, text in enumerate(lines, 1) if GEO_NOTE.match(text)]
    for line in notes:
        lines[line - 1] = ""
    grid = Grid.of(content.name, split_lines(lines, delimiter, content.name), delimiter)
    return replace(grid, notes=notes)


def require_few_cells_in(content: Text) -> None:
    """Refuse too many cells before the text is split. Words count as cells where no other mark is in use."""
    text = content.text
    if len(text) <= limits.MOST_CELLS:
        return
    top = text[:_CHUNK_CHARACTERS]
    mark = max("\t;,|", key=top.count)
    is_mark_in_use = top.count(mark) >= top.count("\n") / 2 > 0
    if is_mark_in_use or " " not in top:
        require_few_cells(text.count(mark) + text.count("\n"), content.name)
        return
    n_words = 0
    for start in range(0, len(text), _CHUNK_CHARACTERS):
        # One character more, so that a word is counted even if it ends with the chunk.
        chunk = text[start : start + _CHUNK_CHARACTERS + 1].encode(errors="replace")
        is_blank = np.frombuffer(chunk, np.uint8) <= ord(" ")
        ends_a_word = is_blank[1:] & ~is_blank[:-1]
        n_words += int(np.count_nonzero(ends_a_word))
        require_few_cells(n_words, content.name)
