"""The ways to split a file of distances into cells. Names may hold spaces, with nothing to mark where they end."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from ...._support.errors import TreePruneError
from ..settings import Settings
from ..text.delimited import Text, split_text
from ..text.grid import SPACES, Grid, Row
from ..text.numbers import is_number
from .matrix_rows import joined_blocks

_PHYLIP_NAME_LENGTH = 10
_MEGA_START = re.compile(r"(?i)\s*#mega")
# Its first word, comments, commands, groups, and the title line of old versions.
_MEGA_EXTRAS = re.compile(r"(?i)#mega|\[[^\]]*\]|![^;]*;|\{[^}]*\}|(?m:^\s*title\b.*)")
# A mark that is no decimal comma.
_OTHER_DELIMITER = re.compile(r"[;|]|,\D")


def grids_of(content: Text | Grid, settings: Settings) -> Iterator[Grid]:
    """Yield the file as a table is split; and then, if it may be split at spaces, by each rule for a name's end."""
    if isinstance(content, Grid):
        yield content
        return
    if _MEGA_START.match(content.text):
        yield _mega(content)
        return
    fault = None
    try:
        yield split_text(content, settings)
    except TreePruneError as error:
        fault = error
    if settings.delimiter in (None, "space", SPACES):
        yield from _grids_by_spaces(content, settings)
    if fault is not None:
        raise fault


def _grids_by_spaces(content: Text, settings: Settings) -> Iterator[Grid]:
    numbered = enumerate(content.text.split("\n"), 1)
    lines = {line: text for line, text in numbered if line > settings.skip and text.strip()}
    if not lines or _OTHER_DELIMITER.search(lines[max(lines)]):
        return
    yield split_text(content, settings, SPACES)

    splitters: list[Callable[[str], list[str]]] = []
    # Strict PHYLIP starts with a count.
    if lines[min(lines)].strip().isdecimal():
        splitters.append(_split_as_strict_phylip)
    splitters.append(partial(_split_name_off, is_number))
    # The name may end in a whole number, as "Strain 1" does.
    splitters.append(partial(_split_name_off, _is_fraction))
    for split in splitters:
        rows = ((line, split(text)) for line, text in lines.items())
        yield _with_whole_header(Grid.of(content.name, rows, SPACES))


def _is_fraction(word: str) -> bool:
    return is_number(word) and not word.isdecimal()


def _split_name_off(is_distance: Callable[[str], bool], text: str) -> list[str]:
    """Take the distances from the line's end, and all before them as one name."""
    words = text.split()
    n_name_words = len(words)
    while n_name_words and is_distance(words[n_name_words - 1]):
        n_name_words -= 1
    if n_name_words == 0:
        return words
    return [" ".join(words[:n_name_words]), *words[n_name_words:]]


def _split_as_strict_phylip(text: str) -> list[str]:
    """A name fills the first ten columns. A line that continues a row is indented, or starts with a distance."""
    if text[0].isspace() or re.match(r"\d*\.\d+(\s|$)", text):
        return text.split()
    return [text[:_PHYLIP_NAME_LENGTH], *text[_PHYLIP_NAME_LENGTH:].split()]


def _with_whole_header(grid: Grid) -> Grid:
    """Split the header anew. Names with spaces can be told apart in it only by the rows' names."""
    rows_with_decimals = (place for place, row in enumerate(grid.rows) if any("." in cell for cell in row.cells[1:]))
    first_data = next(rows_with_decimals, 0)
    if first_data == 0:
        return grid
    titles = grid.rows[: first_data - 1]
    header, *body = joined_blocks(grid.rows[first_data - 1 :])
    header_text = " ".join(header.cells)
    row_names = [row.cells[0] for row in body]
    # R's `dist` has no column for the last name, and one in front for a name that has no row.
    for names in (row_names, row_names[:-1]):
        if names and header_text.endswith(" ".join(names)):
            front = header_text.removesuffix(" ".join(names)).strip()
            cells = [cell for cell in (front, *names) if cell]
            return replace(grid, rows=[*titles, Row(header.line, cells), *body])
    return grid


def _mega(content: Text) -> Grid:
    """MEGA's commands and comments go, and its list of names becomes the header."""
    text = _MEGA_EXTRAS.sub(lambda extra: "\n" * extra[0].count("\n"), content.text)
    lines = dict(enumerate(map(str.strip, text.split("\n")), 1))
    names = {line: text[1:] for line, text in lines.items() if text.startswith("#")}
    if not names:
        raise TreePruneError(f"{content.name} is a MEGA file that lists no #names.")
    header = (min(names), list(names.values()))
    last_name_line = max(names)
    body = [(line, text.split()) for line, text in lines.items() if line > last_name_line]
    return Grid.of(content.name, [header, *body], SPACES)
