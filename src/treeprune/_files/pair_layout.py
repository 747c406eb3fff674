"""Whether a file of distances is a list of pairs, and where its ids and distances stand.

A list has lines of one width however many items there are, and two columns that name the same items.
A matrix is as wide as it is long.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from .grid import Grid, Row
from .numbers import is_missing, is_number, is_numeric_column, rough_value

_SAMPLE_ROWS = 1000
# Two ids and a distance.
_LEAST_WIDTH = 3
# A list with a few pairs missing or repeated is still known as one, so that the error can name them.
_LEAST_COMPLETE_SHARE = 0.9
_DISTANCE_TITLE = re.compile(r"(?i)dis[ts]")


@dataclass(frozen=True)
class PairLayout:
    """The ids stand in the column `id_column` and in the next. `titles` are the rows above the header."""

    titles: list[Row]
    body: list[Row]
    width: int
    id_column: int
    distance_column: int


def find_pair_layout(grid: Grid, has_header: bool | None) -> PairLayout | None:
    """The layout of the list, or None if the grid is no list of pairs."""
    rows = [row for row in grid.rows if not row.is_remark]
    if not rows or _starts_as_phylip(rows):
        return None
    width = _usual_width(rows)
    if width is None:
        return None
    start = _first_pair(rows, width)
    full_rows = [row.cells for row in rows[start:] if len(row.cells) >= width and row.width <= width]
    if 2 * len(full_rows) < len(rows) - start or _is_square_matrix(full_rows, width):
        return None

    if has_header and start == 0:
        start = 1
    header = []
    if start and rows[start - 1].width >= width - 1:
        header = rows[start - 1].cells
    id_column = _find_id_column(full_rows, header, width)
    if id_column is None:
        return None
    titles = rows[: start - 1] if header else rows[:start]
    return PairLayout(titles, rows[start:], width, id_column, _find_distance_column(header, width, id_column))


def _starts_as_phylip(rows: list[Row]) -> bool:
    """With a count of the rows below."""
    return rows[0].width == 1 and rows[0].cells[0] == str(len(rows) - 1)


def _has_a_distance(row: Row) -> bool:
    return any(map(is_number, row.cells[2:]))


def _usual_width(rows: list[Row]) -> int | None:
    """The most common width of the rows that could hold a pair, all through the file."""
    sample = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
    counts = Counter(row.width for row in sample if _has_a_distance(row))
    return max(counts, key=lambda width: (counts[width], width), default=None)


def _first_pair(rows: list[Row], width: int) -> int:
    start = next(place for place, row in enumerate(rows) if len(row.cells) >= width and _has_a_distance(row))
    if start == 0:
        return start
    # A line above the first number is a pair all the same if it names the items, whatever its distance is.
    named = {cell for row in rows[start:] for cell in row.cells[:3] if cell}
    while start and sum(cell in named for cell in rows[start - 1].cells[:3]) > 1:
        start -= 1
    return start


def _is_square_matrix(rows: list[list[str]], width: int) -> bool:
    """Whether the rows have a diagonal of zeros or blanks, with or without names before them and a header above."""
    for size in (width, width - 1):
        if size <= len(rows) <= size + 1:
            square = [cells[width - size : width] for cells in rows[-size:]]
            diagonal = [square[item][item] for item in range(size)]
            if all(is_missing(cell) or rough_value(cell) == 0 for cell in diagonal):
                return True
    return False


def _find_id_column(rows: list[list[str]], header: list[str], width: int) -> int | None:
    """The first of two columns that hold the pairs' ids. R and pandas put the rows' own names before them."""
    if width == _LEAST_WIDTH:
        return 0 if _are_ids(rows, 0, is_only_choice=True) else None
    has_row_names = bool(header) and (not header[0] or len(header) == width - 1)
    if has_row_names and _are_ids(rows, 1, is_only_choice=width == _LEAST_WIDTH + 1):
        return 1
    return next((column for column in (0, 1) if _are_ids(rows, column, is_only_choice=False)), None)


def _are_ids(rows: list[list[str]], column: int, is_only_choice: bool) -> bool:
    """Whether this column and the next name pairs. Less proof is needed if the list has no other columns."""
    firsts = [cells[column] for cells in rows]
    seconds = [cells[column + 1] for cells in rows]
    if 2 * sum(map(is_missing, seconds[:: max(1, len(rows) // _SAMPLE_ROWS)])) > min(len(rows), _SAMPLE_ROWS):
        return False
    share_items = not set(firsts).isdisjoint(seconds)
    if not is_numeric_column(seconds):
        # Names with spaces, in a matrix that was split at them, also leave two columns of text, but with other words.
        return is_only_choice or share_items or len(rows) == 1
    if len(rows) < 3:
        return False
    if is_only_choice and all(map(str.isdecimal, {*firsts, *seconds})):
        return True
    return share_items and _lists_each_pair(firsts, seconds)


def _lists_each_pair(firsts: list[str], seconds: list[str]) -> bool:
    """Whether nearly all pairs of the items are there, and nearly all rows differ. Columns of distances fail this."""
    n_items = len({*firsts, *seconds})
    n_wanted = n_items * (n_items - 1) // 2
    if len(firsts) < _LEAST_COMPLETE_SHARE * n_wanted:
        return False
    listed = set(zip(firsts, seconds))
    n_found = sum(first < second or (second, first) not in listed for first, second in listed)
    return n_found >= _LEAST_COMPLETE_SHARE * n_wanted and len(listed) >= _LEAST_COMPLETE_SHARE * len(firsts)


def _find_distance_column(header: list[str], width: int, id_column: int) -> int:
    """The one column whose title speaks of distances, or else the first after the ids."""
    after_ids = id_column + 2
    # R's header is one cell short.
    titles = [""] * (width - len(header)) + header[:width]
    titled = [column for column, title in enumerate(titles) if _DISTANCE_TITLE.match(title)]
    if len(titled) == 1 and titled[0] >= after_ids:
        return titled[0]
    return after_ids
