"""From a file to a distance matrix. The first way to split it into rows that make a matrix is the one."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._data.distances import Distances
from ..._support.arrays import Array, Floats
from ..._support.errors import TreePruneError, count_of
from ..console import listing, say
from .cells import ROUNDED_ZERO, is_missing, is_number, parse_columns
from .delimited import Text, split_text
from .grid import SPACES, Grid, Row
from .items import Items, counted_ids
from .matrix_shapes import SQUARE, Reading, best_reading, describe_misfit
from .pairs import find_pair_list, read_pairs
from .settings import Settings


def read_matrix(content: Text | Grid, settings: Settings) -> Items:
    """Read a matrix or a list of pairs, and say which form it had."""
    misfits = []
    fallback = None
    for grid in _grids_of(content, settings):
        pair_list = find_pair_list(grid, settings)
        if pair_list is not None:
            return read_pairs(grid, pair_list, settings)
        rows = _tidy_rows(grid)
        for joined_rows in _joinings(rows):
            reading = best_reading(grid.name, joined_rows, settings)
            if reading is None:
                continue
            if not reading.has_odd_names:
                return _items(grid, reading, settings)
            fallback = fallback or (grid, reading)
        misfits.append(rows)
    if fallback is not None:
        return _items(*fallback, settings)
    finest_split = max(misfits, key=lambda rows: max(len(row.cells) for row in rows))
    raise TreePruneError(describe_misfit(content.name, finest_split))


def read_array_matrix(array: Array, name: str, settings: Settings) -> Items:
    _refuse_columns(name, settings)
    size = Distances(array, "precomputed").n_points
    say(f"Read distances between {count_of(size, 'row')} from {name}, with ids that count the rows from 1.")
    return Items(counted_ids(size), array)


def _refuse_columns(name: str, settings: Settings) -> None:
    if settings.columns is not None:
        raise TreePruneError(f"--columns has no use here: {name} is a distance matrix, and no list of pairs.")


def _items(grid: Grid, reading: Reading, settings: Settings) -> Items:
    _refuse_columns(grid.name, settings)
    if reading.titles:
        say(f"{grid.name}: skipped as titles: line {listing([row.line for row in reading.titles], 10)}.")
    matrix = _parse(grid, reading, settings)
    form = _name_of_form(reading, matrix)
    if form != SQUARE:
        matrix += np.tril(matrix, -1).T + np.triu(matrix, 1).T

    header = reading.header
    names = header
    if reading.is_named and len(reading.body) == reading.size:
        names = [row.cells[0] for row in reading.body]
    if header and names and header != names and sorted(header) == sorted(names):
        if form != SQUARE:
            raise TreePruneError(f"{grid.name}: a triangle's columns must be in the order of its rows.")
        column_of = {name: column for column, name in enumerate(header)}
        matrix = matrix[:, [column_of[name] for name in names]]
    if reading.is_upper:
        matrix = matrix[::-1, ::-1].copy()
        names = names and names[::-1]

    ids = names or counted_ids(reading.size)
    first_line = min(row.line for row in reading.body)
    _check(matrix, ids, f"{grid.name}, read as {reading.size} rows from line {first_line} on")
    id_source = "its names" if names else "ids that count the rows from 1"
    say(f"Read distances between {count_of(reading.size, 'row')} from {grid.name}: {form}, with {id_source}.")
    return Items(ids, matrix)


def _parse(grid: Grid, reading: Reading, settings: Settings) -> Floats:
    """The numbers as a square, with zeros where a triangle has none."""
    body = reading.body

    def place(row: int, column: int) -> str:
        if reading.is_upper:
            return f"{grid.name}, line {body[row].line}, distance {column + 1} from its end"
        return grid.place(body[row].line, reading.n_name_columns + column)

    rows = parse_columns([reading.distances_in(row) for row in body], place, settings.decimal, grid.delimiter)
    matrix = np.zeros((reading.size, reading.size))
    for row, values in enumerate(rows):
        # A square's diagonal may be blank.
        if reading.shape == SQUARE and np.isnan(values[row]):
            values[row] = 0
        is_distance = values >= -ROUNDED_ZERO
        if not is_distance.all():
            column = int(is_distance.argmin())
            fault = "negative" if values[column] < 0 else "missing"
            raise TreePruneError(f"{place(row, column)}: the distance is {fault}.")
        matrix[reading.n_absent_rows + row, : len(values)] = values
    return matrix


def _name_of_form(reading: Reading, matrix: Floats) -> str:
    if reading.is_upper:
        return reading.shape.replace("lower", "upper")
    if reading.shape == SQUARE and reading.size > 2:
        if not np.triu(matrix).any():
            return "lower-triangular, with zeros above"
        if not np.tril(matrix).any():
            return "upper-triangular, with zeros below"
    return reading.shape


def _check(matrix: Array, ids: list[str], source: str) -> None:
    """Check the matrix here, so that a fault is reported by the names in the file."""
    import pandas as pd

    try:
        Distances(pd.DataFrame(matrix, ids, ids, copy=False), "precomputed")
    except TreePruneError as error:
        raise TreePruneError(f"{source}: {error}") from None


# The ways to split a file of distances into cells. Names may hold spaces, with nothing to mark where they end.

_PHYLIP_NAME_LENGTH = 10
_MEGA_START = re.compile(r"(?i)\s*#mega")
# Its first word, comments, commands, groups, and the title line of old versions.
_MEGA_EXTRAS = re.compile(r"(?i)#mega|\[[^\]]*\]|![^;]*;|\{[^}]*\}|(?m:^\s*title\b.*)")
# A mark that is no decimal comma.
_OTHER_DELIMITER = re.compile(r"[;|]|,\D")


def _grids_of(content: Text | Grid, settings: Settings) -> Iterator[Grid]:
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
    header, *body = _joined_blocks(grid.rows[first_data - 1 :])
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


# From the lines of a distance matrix to one row for each item.

# A header and two rows.
_LEAST_BLOCK_SIZE = 3


def _tidy_rows(grid: Grid) -> list[Row]:
    """The rows without remarks, and without the empty or NA cells that pad a lower triangle."""
    rows = []
    for row in grid.rows:
        width = len(row.cells)
        while width and is_missing(row.cells[width - 1]):
            width -= 1
        if width and not row.is_remark:
            rows.append(Row(row.line, row.cells[:width]))
    return rows or grid.rows


def _joinings(rows: list[Row]) -> Iterator[list[Row]]:
    """Yield each way to join the lines. An item's row may be spread over several blocks, or over several lines."""
    yield _joined_blocks(rows)
    unwrapped = _unwrapped(rows)
    if len(unwrapped) < len(rows):
        yield unwrapped


def _joined_blocks(rows: list[Row]) -> list[Row]:
    """R prints a wide matrix in blocks of columns, each with a header and all the rows' names. Join the blocks."""
    # Titles may stand above, so the blocks are counted from the end.
    names = [row.cells[0] for row in reversed(rows)]
    # The last name comes back once in each block. It may head a column too, so its second return is tried as well.
    returns = [place for place in range(1, len(names)) if names[place] == names[0]]
    for block_size in returns[:2]:
        n_blocks = _count_blocks(names, block_size)
        if n_blocks > 1:
            top = len(rows) - n_blocks * block_size
            header = _joined(rows[top::block_size], skips_names=False)
            body = [_joined(rows[top + place :: block_size], skips_names=True) for place in range(1, block_size)]
            return [*rows[:top], header, *body]
    return rows


def _count_blocks(names: list[str], block_size: int) -> int:
    """How many blocks of this size list the same distinct names. `names` is upside down, so a header comes last."""
    listed = names[: block_size - 1]
    if block_size < _LEAST_BLOCK_SIZE or len(set(listed)) < len(listed):
        return 1
    n_blocks = 1
    while len(names) >= (n_blocks + 1) * block_size:
        start = n_blocks * block_size
        if names[start : start + len(listed)] != listed:
            break
        n_blocks += 1
    return n_blocks


def _joined(parts: list[Row], skips_names: bool) -> Row:
    cells = list(parts[0].cells)
    for part in parts[1:]:
        cells += part.cells[1:] if skips_names else part.cells
    return Row(parts[0].line, cells)


def _unwrapped(rows: list[Row]) -> list[Row]:
    """Join each line that starts with a distance to the named row above. Whole numbers may be the names."""
    are_names_words = any(not is_number(row.cells[0]) and _ends_in_a_distance(row) for row in rows)
    joined: list[Row] = []
    for row in rows:
        first = row.cells[0]
        starts_with_distance = is_number(first) and (are_names_words or not first.isdecimal())
        if starts_with_distance and joined and _ends_in_a_distance(joined[-1]):
            joined[-1].cells.extend(row.cells)
        else:
            joined.append(Row(row.line, list(row.cells)))
    return joined


def _ends_in_a_distance(row: Row) -> bool:
    return len(row.cells) > 1 and is_number(row.cells[-1])
