"""Which row of a table is its header."""

from __future__ import annotations

from ...._support.errors import TreePruneError
from ..text.grid import Grid, Row
from ..text.numbers import could_number_rows, is_number, looks_like_ids
from .id_titles import names_an_id
from .number_headers import numbers_are_a_header
from .shape import Shape

_SAMPLE_ROWS = 300


def find_header(grid: Grid, shape: Shape, first_data: int, is_stated: bool) -> int | None:
    """The header's place among the rows, or None. `is_stated` means that --header says that there is one.

    `first_data` is the place of the first row that looks like data. A header of numbers may be that very row.
    """
    candidates = _wide_rows_above(grid, shape, first_data, is_stated)
    wordy = [place for place in candidates if shape.is_wordy(grid.rows[place])]
    if wordy:
        return _choose_among_wordy(grid, shape, wordy, is_stated)
    if candidates:
        _require_sign_of_header(grid, shape, grid.rows[candidates[0]], is_stated)
        return candidates[0]
    if first_data and _is_commented_header(grid, shape, grid.rows[first_data - 1], is_stated):
        return first_data - 1
    if is_stated or numbers_are_a_header(grid, first_data, shape.numeric):
        return first_data
    return None


def uncommented(row: Row) -> Row:
    """The row without its mark of a comment. NumPy and QIIME write their headers behind a #."""
    first = row.cells[0].lstrip("#/ ")
    return Row(row.line, [first, *row.cells[1:]] if first else row.cells[1:])


def _wide_rows_above(grid: Grid, shape: Shape, first_data: int, is_stated: bool) -> list[int]:
    """The places of the rows above the data that have about the table's width."""
    rows = grid.rows
    places = [place for place in range(first_data) if not rows[place].is_comment and shape.is_wide(rows[place])]

    # A header may name empty columns, but a line of prose that falls into more cells than the data is a title.
    greatest_width = max(len(rows[-1].cells), *(row.width for row in rows[first_data:]))
    places = [place for place in places if rows[place].width <= greatest_width] or places

    first_cells = [row.cells[0] for row in rows[first_data : first_data + _SAMPLE_ROWS]]
    if is_stated or looks_like_ids(first_cells) or could_number_rows(first_cells):
        return places
    # Without row names, a line that is one cell short is no header of R's.
    return [place for place in places if len(rows[place].cells) >= shape.width or shape.has_number(rows[place])]


def _is_commented_header(grid: Grid, shape: Shape, row: Row, is_stated: bool) -> bool:
    if not row.is_comment:
        return False
    # Among spaces, a # starts a comment; else it can be the title of a column of row numbers.
    titles_row_numbers = row.width == shape.width and (is_stated or not grid.is_split_at_spaces)
    return titles_row_numbers or uncommented(row).width == shape.width


def _require_sign_of_header(grid: Grid, shape: Shape, row: Row, is_stated: bool) -> None:
    """A row that is mostly numbers, with a word among them, may as well be faulty data."""
    if is_stated or row.width == shape.width - 1 or names_an_id(row.cells[0], True):
        return
    words = (column for column in shape.numeric if column < row.width and not is_number(row.cells[column]))
    column = next(words, 0)
    raise TreePruneError(
        f"{grid.place(row.line, column)}: {row.cells[column]!r} is not a "
        "number, but others in the line are. Correct it or, if the line is the header, pass --header."
    )


def _choose_among_wordy(grid: Grid, shape: Shape, places: list[int], is_stated: bool) -> int:
    """Take the widest. A title mostly has an empty line below it, and a header has not."""
    rows = grid.rows
    greatest_width = max(rows[place].width for place in places)
    widest = [place for place in places if rows[place].width == greatest_width]
    unbroken = [place for place in widest if rows[place + 1].line == rows[place].line + 1]
    if not unbroken:
        return widest[-1]
    if len(unbroken) > 1 and not is_stated:
        upper = rows[unbroken[0]]
        lower = rows[unbroken[1]]
        column = min(shape.numeric, default=0)
        raise TreePruneError(
            f"{grid.place(lower.line, column)}: {lower.cell(column)!r} is not a number, and lines {upper.line} and "
            f"{lower.line} both look like the header. Correct it or, if line {upper.line} is a title, "
            f"pass --skip {lower.line - 1}."
        )
    return unbroken[0]
