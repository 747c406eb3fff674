"""Where the table lies in a grid: what is a title, what the header, and what data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...._support.arrays import Floats
from ...._support.errors import TreePruneError
from ...console import listing
from ..text.grid import Grid, Row
from ..text.numbers import is_count, is_numeric_column
from ..text.titles import refuse_skipping_data
from .header import Shape, find_header, uncommented
from .id_titles import names_an_id
from .number_headers import refuse_second_header

_GCT_VERSIONS = ("#1.2", "#1.3")
# The version, the counts and the header.
_GCT_HEAD_ROWS = 3
_LINES_SHOWN = 10


@dataclass(frozen=True)
class Layout:
    """A table, as columns of text of one length."""

    grid: Grid
    header: list[str] | None
    cells: list[Sequence[str]]  # by column; one that is in `numbers` has only its first cells here
    lines: Sequence[int]  # the line of each row
    remarks: Sequence[str] = ()  # to be said if this layout is used
    n_annotations: int = 0  # so many columns after the first are no features
    numbers: Mapping[int, Floats] = field(default_factory=dict)  # the columns that are parsed already

    @cached_property
    def titles(self) -> list[str]:
        """A name for each column, even where the header has none."""
        header = self.header or [""] * len(self.cells)
        return [title or f"column {self.grid.margin + column + 1}" for column, title in enumerate(header)]

    def place(self, column: int, row: int) -> str:
        """Name a cell, for a message."""
        return self.grid.place(self.lines[row], column, self.header[column] if self.header else "")


def find_layout(grid: Grid, has_header: bool | None) -> Layout:
    """`has_header` is what the flags say, or None."""
    rows = grid.rows
    if rows[0].width == 1 and rows[0].cells[0] in _GCT_VERSIONS:
        return _gct_layout(grid)
    shape = Shape(grid)
    first_data = _first_data_row(grid, shape)
    header_at = None if has_header is False else find_header(grid, shape, first_data, bool(has_header))

    if header_at is None:
        # With no header to end the titles, whatever might be data is data.
        doubtful = (at for at in range(first_data) if not rows[at].is_comment and shape.might_be_data(rows[at]))
        start = next(doubtful, first_data)
        header = None
        skipped = rows[:start]
    else:
        start = header_at + 1
        header = rows[header_at]
        skipped = rows[:header_at]
    body = []
    for row in rows[start:]:
        if row.is_remark or (row.is_comment and not shape.might_be_data(row)):
            skipped.append(row)
        else:
            body.append(row)
    if not body:
        raise _no_data(grid)
    refuse_skipping_data(grid.name, skipped, len(body))

    remarks = []
    if lines := sorted([*grid.notes, *(row.line for row in skipped)]):
        remarks.append(f"skipped as titles or comments: line {listing(lines, _LINES_SHOWN)}.")
    if has_header is None:
        if header is None:
            remarks.append(f"no header found, so line {body[0].line} is data. If it names the columns, pass --header.")
        elif header_at != first_data:
            refuse_second_header(grid, first_data, shape.numeric)
        elif header.cells[0]:
            remarks.append(f"the numbers in line {header.line} name the columns. If not, pass --no-header.")
    layout = squared_off(grid, header, body, shape.width)
    return replace(layout, remarks=[f"{grid.name}: {remark}" for remark in remarks])


def _no_data(grid: Grid) -> TreePruneError:
    return TreePruneError(f"{grid.name} has no rows of data.")


def _first_data_row(grid: Grid, shape: Shape) -> int:
    """A row with every value there is surely data. Those with gaps are too, if no header comes between."""
    rows = grid.rows
    first = next((place for place, row in enumerate(rows) if shape.is_complete(row)), None)
    if first is None:
        first = next((place for place in range(1, len(rows)) if shape.has_number(rows[place])), 1)
    while first and (shape.is_data(rows[first - 1]) or shape.is_all_missing(rows[first - 1])):
        first -= 1
    if first == len(rows):
        raise _no_data(grid)
    return first


def _gct_layout(grid: Grid) -> Layout:
    """A GCT file's second line counts the rows and columns of data; in version 1.3, also those that annotate them."""
    rows = grid.rows
    counts = rows[1].cells[: rows[1].width] if len(rows) > _GCT_HEAD_ROWS else []
    if len(counts) not in (2, 4) or not all(map(is_count, counts)):
        raise TreePruneError(f"{grid.name} starts as a GCT file, but has no line of counts and no table after that.")
    if len(counts) == 2:
        # Version 1.2 has one column of descriptions, and no rows of annotations.
        counts += ["1", "0"]
    n_rows, n_columns, n_annotations, n_annotating_rows = map(int, counts)

    header = rows[_GCT_HEAD_ROWS - 1]
    annotating_rows = rows[_GCT_HEAD_ROWS : _GCT_HEAD_ROWS + n_annotating_rows]
    body = rows[_GCT_HEAD_ROWS + n_annotating_rows :]
    n_columns_found = header.width - 1 - n_annotations
    if len(body) != n_rows or n_columns_found != n_columns:
        raise TreePruneError(
            f"{grid.name}, line {rows[1].line}: this GCT file promises {n_rows:,} rows and {n_columns:,} columns "
            f"of data, but has {len(body):,} and {n_columns_found:,}. Correct that line."
        )
    if not body:
        raise _no_data(grid)
    remarks = []
    if annotating_rows:
        lines = listing([row.line for row in annotating_rows], _LINES_SHOWN)
        remarks.append(f"{grid.name}: skipped as annotations: line {lines}.")
    return replace(squared_off(grid, header, body, header.width), remarks=remarks, n_annotations=n_annotations)


def squared_off(grid: Grid, header: Row | None, body: list[Row], usual_width: int) -> Layout:
    """Give the header and all the rows one length, and turn them into columns."""
    titles = [] if header is None else _titles_in(header, body, usual_width)
    width = max(usual_width, len(titles))
    for row in body:
        if len(row.cells) == width:
            continue
        # Among spaces there are no empty cells, so a short row may have lost any of them.
        has_lost_cells = len(row.cells) < usual_width and grid.is_split_at_spaces
        if row.width > width or has_lost_cells:
            raise TreePruneError(
                f"{grid.name}, line {row.line}: it has {row.width} cells, and the table has {width} columns. "
                "Correct it, or check the --delimiter; a name that holds the delimiter needs quotes. "
                f"If the table starts only here, pass --skip {row.line - 1}."
            )
        row.cells[:] = _padded(row.cells, width)
    columns: list[Sequence[str]] = list(zip(*(row.cells for row in body)))
    return Layout(grid, None if header is None else _padded(titles, width), columns, [row.line for row in body])


def _titles_in(header: Row, body: list[Row], usual_width: int) -> list[str]:
    """The header's cells, each over its own column."""
    if header.is_comment and header.width != usual_width:
        header = uncommented(header)
    titles = header.cells[: header.width]
    if not titles or len(titles) != usual_width - 1 or not titles[0]:
        return titles
    # It is one title short. R leaves out that of the row names, but a header that ends in an empty cell may be whole.
    if len(header.cells) < usual_width:
        return ["", *titles]
    has_row_names = not is_numeric_column([row.cells[0] for row in body])
    if has_row_names and not names_an_id(titles[0], True):
        return ["", *titles]
    return titles


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]
