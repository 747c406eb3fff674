"""The shape of a table, judged from rows all through it, and how a row compares with that."""

from __future__ import annotations

from collections import Counter

from ...._support.errors import TreePruneError
from ..text.grid import Grid, Row
from ..text.numbers import is_missing, is_number, is_numeric_column, looks_like_ids

_SAMPLE_ROWS = 300


class Shape:
    """`width` is the most common width of the rows with numbers, and `numeric` lists the columns of numbers."""

    def __init__(self, grid: Grid) -> None:
        sample = grid.rows[:: max(1, len(grid.rows) // _SAMPLE_ROWS)]
        sample = [row for row in sample if any(map(is_number, row.cells))]
        if not sample:
            raise TreePruneError(
                f"{grid.name} has no numbers. If its cells were not told apart, pass --delimiter. "
                "For a table of words, pass --loss categorical or --hierarchy."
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
