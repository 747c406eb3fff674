"""Which row of a table is its header. That is told from the table's shape, judged from rows all through it."""

from __future__ import annotations

from collections import Counter

from ...._support.errors import TreePruneError
from ..text.grid import Grid, Row
from ..text.numbers import could_number_rows, is_missing, is_number, is_numeric_column, looks_like_ids
from .id_titles import names_an_id
from .number_headers import numbers_are_a_header

_SAMPLE_ROWS = 300


class Shape:
    """`width` is the most common width of the rows with numbers, and `numeric` lists the columns of numbers."""

    def __init__(self, grid: Grid) -> None:
        sample = grid.rows[:: max(1, len(grid.rows) // _SAMPLE_ROWS)]
        sample = [row for row in sample if any(map(is_number, row.cells))]
        if not sample:
            raise TreePruneError(
                f"{grid.name} has no numbers. If its cells were not told apart, pass --delimiter. "
                "For a table of words, pass --loss categorical, --loss mixed, --metric gower or --hierarchy."
            )
        sample = [row for row in sample if not row.is_comment] or sample
        counts = Counter(row.width for row in sample)
        self.width = max(counts, key=lambda width: (counts[width], width))

        columns = list(zip(*(row.cells[: self.width] for row in sample if row.width == self.width)))
        self.numeric = [column for column, cells in enumerate(columns) if is_numeric_column(cells)]
        if len(self.numeric) > 1 and self.numeric[0] == 0 and looks_like_ids(columns[0]):
            del self.numeric[0]
        # A workbook does not store the empty cells at a row's end.
        self._are_short_rows_normal = grid.delimiter is None

    def _values(self, row: Row) -> list[str]:
        return [row.cells[column] for column in self.numeric if column < len(row.cells)]

    def has_number(self, row: Row) -> bool:
        return any(map(is_number, self._values(row)))

    def is_wide(self, row: Row) -> bool:
        """Whether it is as wide as the table, or as R's header, which is one cell short."""
        return row.width >= self.width - 1

    def is_data(self, row: Row) -> bool:
        """Whether it has the table's length, and numbers or gaps in all the columns of numbers."""
        is_long_enough = len(row.cells) >= self.width or self._are_short_rows_normal
        is_remark = row.is_remark or (row.is_comment and row.width != self.width)
        if is_remark or not (is_long_enough and self.is_wide(row) and self.has_number(row)):
            return False
        return all(is_number(cell) or is_missing(cell) for cell in self._values(row))

    def is_complete(self, row: Row) -> bool:
        """Whether it is data with no gap."""
        return row.width >= self.width and self.is_data(row) and all(map(is_number, self._values(row)))

    def is_all_missing(self, row: Row) -> bool:
        return row.width == self.width and not row.is_comment and all(map(is_missing, self._values(row)))

    def might_be_data(self, row: Row) -> bool:
        """Whether it could be a row of the table, if a faulty one."""
        if row.width == self.width and not row.is_comment:
            return True
        return self.has_number(row) and len(row.cells) >= self.width - 1

    def is_wordy(self, row: Row) -> bool:
        """Whether it has more words than numbers in the columns of numbers, or no number at all."""
        values = self._values(row)
        n_numbers = sum(map(is_number, values))
        n_filled = len(values) - sum(map(is_missing, values))
        return n_numbers == 0 or 2 * n_numbers < n_filled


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
