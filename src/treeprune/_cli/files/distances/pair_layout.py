"""Whether a file of distances is a list of pairs, and where its ids and distances stand.

A list has lines of one width however many items there are, and two columns that name the same items.
A matrix is as wide as it is long.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from ...._support.errors import TreePruneError
from ..columns import find_columns
from ..settings import Settings
from ..text.grid import Grid, Row
from ..text.numbers import is_missing, is_number, is_numeric_column, rough_value

_SAMPLE_ROWS = 1000
# Two ids and a distance.
_LEAST_WIDTH = 3
# A list with a few pairs missing or repeated is still known as one, so that the error can name them.
_LEAST_COMPLETE_SHARE = 0.9
_DISTANCE_TITLE = re.compile(r"(?i)dist(?!ri)|(?<![a-z])diss")


@dataclass(frozen=True)
class PairLayout:
    """Where the parts of a list of pairs stand. Columns count from 0."""

    skipped: list[Row]  # the rows above the header
    titles: list[str]  # one for each column, and empty where the header has none
    body: list[Row]
    first_column: int
    second_column: int
    distance_column: int
    is_distance_guessed: bool  # neither a flag nor a title says which column it is

    @property
    def width(self) -> int:
        return len(self.titles)


def find_pair_layout(grid: Grid, settings: Settings) -> PairLayout | None:
    """The layout of the list, or None if the grid is no list of pairs."""
    rows = [row for row in grid.rows if not row.is_remark]
    if not rows:
        return None
    # PHYLIP starts with a count of the rows below.
    starts_as_phylip = rows[0].width == 1 and rows[0].cells[0] == str(len(rows) - 1)
    if starts_as_phylip:
        return None
    width = _usual_width(rows)
    if width is None:
        return None
    start = _first_pair(rows, width, settings.header)
    body = rows[start:]
    full_rows = [row.cells for row in body if len(row.cells) >= width and row.width <= width]
    if not full_rows or 2 * len(full_rows) < len(body) or _is_square_matrix(full_rows, width):
        return None

    header = []
    skipped = rows[:start]
    if skipped and skipped[-1].width >= width - 1:
        header = skipped.pop().cells
    # R's header is one cell short.
    titles = [""] * (width - len(header)) + header[:width]

    chosen = _chosen_columns(settings.columns, titles)
    if len(chosen) == _LEAST_WIDTH:
        return PairLayout(skipped, titles, body, chosen[0], chosen[1], chosen[2], is_distance_guessed=False)
    first = _find_id_column(full_rows, header, width)
    if first is None:
        return None
    after_ids = range(first + 2, width)
    named = chosen or [column for column in after_ids if _DISTANCE_TITLE.search(titles[column])]
    is_guessed = len(named) != 1
    distance_column = after_ids[0] if is_guessed else named[0]
    return PairLayout(skipped, titles, body, first, first + 1, distance_column, is_guessed)


def _chosen_columns(wanted: str | None, titles: list[str]) -> list[int]:
    """What --columns names: nothing, the distance, or the two ids and the distance."""
    if wanted is None:
        return []
    chosen = find_columns(wanted, [title or f"column {number}" for number, title in enumerate(titles, 1)])
    if len(chosen) not in (1, _LEAST_WIDTH):
        raise TreePruneError("For a list of pairs, --columns names the distance, or the two ids and then the distance.")
    return chosen


def _has_a_distance(row: Row) -> bool:
    return any(map(is_number, row.cells[2:]))


def _usual_width(rows: list[Row]) -> int | None:
    """The most common width of the rows that could hold a pair, all through the file."""
    sample = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
    counts = Counter(row.width for row in sample if _has_a_distance(row))
    return max(counts, key=lambda width: (counts[width], width), default=None)


def _first_pair(rows: list[Row], width: int, has_header: bool | None) -> int:
    """The place of the first row below the titles and the header."""
    start = next(place for place, row in enumerate(rows) if len(row.cells) >= width and _has_a_distance(row))
    # pandas gives a column that has no name the title 0.
    has_pandas_title = rows[start].cells[width - 1] == "0"
    if start == 0 and has_header:
        return 1
    if start == 0 and not has_pandas_title:
        return 0

    # The ids are among a row's first three cells.
    named = {cell for row in rows[start + 1 :] for cell in row.cells[:3] if cell}
    if has_pandas_title and named and named.isdisjoint(rows[start].cells[: min(3, width - 1)]):
        return start + 1
    # A line above the first number is a pair all the same if it names the items, whatever its distance is.
    named.update(filter(None, rows[start].cells[:3]))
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
