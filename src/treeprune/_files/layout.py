"""Where the table lies in a grid: what is a title, what the header, and what data."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from .._support.arrays import Floats
from .._support.console import listing
from .._support.errors import TreePruneError
from .grid import Grid, Row
from .id_titles import names_an_id
from .number_headers import numbers_are_a_header, refuse_second_header
from .numbers import could_number_rows, is_count, is_missing, is_number, is_numeric_column, looks_like_ids
from .titles import refuse_skipping_data

_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Layout:
    """`cells` has each column's text, and `lines` each row's line. A column in `numbers` has only its first cells.

    The `n_annotations` columns after the first are no features. `remarks` are to be said if this layout is used.
    """

    grid: Grid
    header: list[str] | None
    cells: list[Sequence[str]]
    lines: Sequence[int]
    remarks: Sequence[str] = ()
    n_annotations: int = 0
    numbers: Mapping[int, Floats] = field(default_factory=dict)


def find_layout(grid: Grid, has_header: bool | None) -> Layout:
    if grid.rows[0].cells[0] in ("#1.2", "#1.3") and grid.rows[0].width == 1:
        return _gct_layout(grid)
    shape = _Shape(grid)
    rows = grid.rows
    # A row with every value there is surely data. Those with gaps are too, if no header comes between.
    first_data = next((place for place, row in enumerate(rows) if shape.is_complete(row)), None)
    if first_data is None:
        first_data = next((place for place, row in enumerate(rows) if place and shape.has_number(row)), 1)
    while first_data and (shape.is_data(rows[first_data - 1]) or shape.is_all_missing(rows[first_data - 1])):
        first_data -= 1
    if first_data == len(rows):
        raise TreePruneError(f"{grid.name} has no rows of data.")
    header_at = None if has_header is False else _find_header(grid, shape, first_data, has_header)
    if header_at is None:
        # With no header to end the titles, whatever might be data is data.
        start = next(
            (p for p in range(first_data) if not rows[p].is_comment and shape.might_be_data(rows[p])), first_data
        )
    else:
        start = header_at + 1
    body: list[Row] = []
    skipped = rows[: start if header_at is None else header_at]
    for row in rows[start:]:
        (skipped if row.is_remark or (row.is_comment and not shape.might_be_data(row)) else body).append(row)
    if not body:
        raise TreePruneError(f"{grid.name} has no rows of data.")
    refuse_skipping_data(grid.name, skipped, len(body))
    if has_header is None and header_at is not None and header_at < first_data:
        refuse_second_header(grid, first_data, shape.numeric)
    remarks = []
    if lines := sorted([*grid.notes, *(row.line for row in skipped)]):
        remarks.append(f"{grid.name}: skipped as titles or comments: line {listing(lines, 10)}.")
    if header_at is None and has_header is None:
        remarks.append(
            f"{grid.name}: no header found, so line {body[0].line} is data. If it names the columns, pass --header."
        )
    if header_at == first_data and has_header is None and rows[header_at].cells[0]:
        remarks.append(
            f"{grid.name}: the numbers in line {rows[header_at].line} name the columns. If not, pass --no-header."
        )
    return replace(
        _squared_off(grid, None if header_at is None else rows[header_at], body, shape.width), remarks=remarks
    )


def _gct_layout(grid: Grid) -> Layout:
    """Its second line counts the rows and columns of data; in version 1.3, also those that annotate them."""
    counts = grid.rows[1].cells[: grid.rows[1].width] if len(grid.rows) > 3 else []
    if len(counts) not in (2, 4) or not all(map(is_count, counts)):
        raise TreePruneError(f"{grid.name} starts as a GCT file, but has no line of counts and no table after that.")
    n_rows, n_columns, n_annotations, n_annotating_rows = [*map(int, counts), 1, 0][:4]
    header, body, width = grid.rows[2], grid.rows[3 + n_annotating_rows :], 1 + n_annotations + n_columns
    if (len(body), header.width) != (n_rows, width):
        raise TreePruneError(
            f"{grid.name}, line {grid.rows[1].line}: this GCT file promises {n_rows:,} rows and {n_columns:,} columns "
            f"of data, but has {len(body):,} and {header.width - 1 - n_annotations:,}. Correct that line."
        )
    lines = listing([row.line for row in grid.rows[3 : 3 + n_annotating_rows]], 10)
    remarks = [f"{grid.name}: skipped as annotations: line {lines}."] if lines else []
    return replace(_squared_off(grid, header, body, width), remarks=remarks, n_annotations=n_annotations)


class _Shape:
    """The width and the numeric columns of the table, judged from rows all through it."""

    def __init__(self, grid: Grid) -> None:
        sample = grid.rows[:: max(1, len(grid.rows) // _SAMPLE_ROWS)]
        sample = [row for row in sample if any(map(is_number, row.cells))]
        sample = [row for row in sample if not row.is_comment] or sample
        if not sample:
            raise TreePruneError(f"{grid.name} has no numbers. If its cells were not told apart, pass --delimiter.")
        counts = Counter(row.width for row in sample)
        self.width = max(counts, key=lambda width: (counts[width], width))
        full = [row.cells for row in sample if row.width == self.width]
        self.numeric = [column for column in range(self.width) if is_numeric_column([row[column] for row in full])]
        if self.numeric[:1] == [0] and len(self.numeric) > 1 and looks_like_ids([row[0] for row in full]):
            del self.numeric[0]
        self._ragged_rows_are_normal = grid.delimiter is None

    def values(self, row: Row) -> list[str]:
        return [row.cells[column] for column in self.numeric if column < len(row.cells)]

    def has_number(self, row: Row) -> bool:
        return any(map(is_number, self.values(row)))

    def is_data(self, row: Row) -> bool:
        is_long_enough = len(row.cells) >= self.width or self._ragged_rows_are_normal
        are_values = all(is_number(cell) or is_missing(cell) for cell in self.values(row))
        is_remark = row.is_comment and (row.width != self.width or row.is_remark)
        return is_long_enough and are_values and self.has_number(row) and not is_remark and self.is_wide(row)

    def is_complete(self, row: Row) -> bool:
        return row.width >= self.width and self.is_data(row) and all(map(is_number, self.values(row)))

    def is_wordy(self, row: Row) -> bool:
        numbers = sum(map(is_number, self.values(row)))
        return numbers == 0 or 2 * numbers < sum(not is_missing(cell) for cell in self.values(row))

    def is_wide(self, row: Row) -> bool:
        return row.width >= self.width - 1

    def is_all_missing(self, row: Row) -> bool:
        return row.width == self.width and not row.is_comment and all(map(is_missing, self.values(row)))

    def might_be_data(self, row: Row) -> bool:
        return (row.width == self.width and not row.is_comment) or (
            self.has_number(row) and len(row.cells) >= self.width - 1
        )


def _find_header(grid: Grid, shape: _Shape, first_data: int, has_header: bool | None) -> int | None:
    rows = grid.rows
    longest = max(row.width for row in rows[first_data:] or rows)
    # A header may name empty columns, but a line of prose that falls into more cells than the data is a title.
    wide = [p for p in range(first_data) if not rows[p].is_comment and shape.is_wide(rows[p])]
    wide = [p for p in wide if rows[p].width <= max(longest, len(rows[-1].cells))] or wide
    if not has_header and not _could_name_rows([row.cells[0] for row in rows[first_data:][:_SAMPLE_ROWS]]):
        # Without row names, a line that is one cell short is no header of R's.
        wide = [p for p in wide if len(rows[p].cells) >= shape.width or shape.has_number(rows[p])]
    if not wide:
        above = rows[first_data - 1]
        # Among spaces, a # starts a comment; else it can be the title of a column of row numbers.
        titles_row_numbers = above.width == shape.width and (has_header or grid.delimiter not in (" ", "  "))
        if first_data and above.is_comment and (titles_row_numbers or _uncommented(above).width == shape.width):
            return first_data - 1
        return first_data if has_header or numbers_are_a_header(grid, first_data, shape.numeric) else None
    wordy = [p for p in wide if shape.is_wordy(rows[p])]
    if not wordy:
        row = rows[wide[0]]
        if has_header or row.width == shape.width - 1 or names_an_id(row.cells[0], True):
            return wide[0]
        words = [column for column in shape.numeric if column < row.width and not is_number(row.cells[column])]
        raise TreePruneError(
            f"{grid.place(row.line, words[0] if words else 0)}: {row.cells[words[0] if words else 0]!r} is not a "
            "number, but others in the line are. Correct it or, if the line is the header, pass --header."
        )
    widest = [p for p in wordy if rows[p].width == max(rows[other].width for other in wordy)]
    unbroken = [p for p in widest if p + 1 < len(rows) and rows[p + 1].line == rows[p].line + 1]
    if len(widest) > 1 and len(unbroken) > 1 and not has_header:
        upper, lower = rows[unbroken[0]], rows[unbroken[1]]
        column = (shape.numeric or [0])[0]
        raise TreePruneError(
            f"{grid.place(lower.line, column)}: {lower.cell(column)!r} is not a number, and lines {upper.line} and "
            f"{lower.line} both look like the header. Correct it or, if line {upper.line} is a title, "
            f"pass --skip {lower.line - 1}."
        )
    return (unbroken or widest[-1:])[0]


def _could_name_rows(cells: list[str]) -> bool:
    return looks_like_ids(cells) or could_number_rows(cells)


def _uncommented(row: Row) -> Row:
    """NumPy and QIIME write their headers behind a #."""
    first = row.cells[0].lstrip("#/ ")
    return Row(row.line, [first, *row.cells[1:]] if first else row.cells[1:])


def _squared_off(grid: Grid, header: Row | None, body: list[Row], usual_width: int) -> Layout:
    titles = None
    if header is not None:
        header = _uncommented(header) if header.is_comment and header.width != usual_width else header
        titles = header.cells[: header.width]
        # R leaves the row names without a title; but a header that ends in an empty cell is whole.
        is_short = len(titles) == usual_width - 1 and titles[0] != ""
        if is_short and (len(header.cells) < usual_width or not is_numeric_column([row.cells[0] for row in body])):
            titles = ["", *titles] if not names_an_id(titles[0], True) or len(header.cells) < usual_width else titles
    width = max(usual_width, len(titles or ()))
    for row in body:
        if len(row.cells) != width:
            # In a workbook, trailing empty cells are not stored. Elsewhere, a short row may have lost any cell.
            if row.width > width or (len(row.cells) < usual_width and grid.delimiter in (" ", "  ")):
                raise TreePruneError(
                    f"{grid.name}, line {row.line}: it has {row.width} cells, and the table has {width} columns. "
                    "Correct it, or check the --delimiter; a name that holds the delimiter needs quotes. "
                    f"If the table starts only here, pass --skip {row.line - 1}."
                )
            row.cells[:] = (row.cells + [""] * width)[:width]
    cells: list[Sequence[str]] = list(zip(*(row.cells for row in body)))
    return Layout(grid, None if titles is None else (titles + [""] * width)[:width], cells, [row.line for row in body])
