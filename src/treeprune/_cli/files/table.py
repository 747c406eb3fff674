"""From a file to a table: its header, and its columns of cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._support.arrays import Array, Floats
from ..._support.errors import TreePruneError, count_of
from ..console import listing, say
from .cells import is_count, is_number, is_numeric_column, names_an_id, proven_mark
from .delimited import Text, delimiter_of, grid_of_words, split_text
from .grid import SPACES, WIDE_SPACES, Grid, Row, refuse_skipping_data
from .header import Shape, find_header, refuse_second_header, uncommented
from .settings import Settings

_GCT_VERSIONS = ("#1.2", "#1.3")
# The version, the counts and the header.
_GCT_HEAD_ROWS = 3
_LINES_SHOWN = 10
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class TableKind:
    """What the loss or the metric takes from a table. By default, it takes numbers with none missing."""

    keeps_missing: bool = False
    is_typed: bool = False  # each column holds numbers, dates or categories
    is_all_text: bool = False  # each column holds categories, even if they look like numbers
    has_unknown_classes: bool = False  # a row may lack its class


@dataclass(frozen=True)
class Table:
    """A table, as columns of text of one length."""

    grid: Grid
    header: list[str] | None
    cells: list[Sequence[str]]  # by column; a column in `numbers` has only its first cells here
    lines: Sequence[int]  # the line of each row
    remarks: Sequence[str] = ()  # how the header was found, and what was skipped
    n_annotations: int = 0  # so many columns after the first are no features
    numbers: Mapping[int, Floats] = field(default_factory=dict)  # the columns that are parsed already

    @cached_property
    def titles(self) -> list[str]:
        """A name for each column, even where the header has none."""
        header = self.header or [""] * len(self.cells)
        return [title or f"column {self.grid.margin + column + 1}" for column, title in enumerate(header)]

    def is_titled_as_ids(self, column: int) -> bool:
        return self.header is not None and names_an_id(self.header[column], column == 0)

    def place(self, column: int, row: int) -> str:
        """Name a cell, for a message."""
        return self.grid.place(self.lines[row], column, self.header[column] if self.header else "")


def find_table(content: Text | Grid, settings: Settings, kind: TableKind) -> Table:
    """Find the header and the cells, and say which lines were skipped."""
    # Words and the levels of a path are wanted as they were typed, and pandas' parser keeps only a number's value.
    table = None
    if not kind.is_typed and settings.hierarchy is None:
        table = parsed_by_pandas(content, settings)
    elif kind.is_all_text or _is_all_words(content, settings):
        table = table_of_words(grid_of_words(content, settings), settings.header)
    if table is None:
        grid = content if isinstance(content, Grid) else split_text(content, settings)
        table = _table_by_numbers(grid, settings.header)
    for remark in table.remarks:
        say(f"{table.grid.name}: {remark}")
    return table


def _table_by_numbers(grid: Grid, has_header: bool | None) -> Table:
    """Tell the header and the titles by where the numbers are. `has_header` is what the flags say, or None."""
    rows = grid.rows
    if rows[0].width == 1 and rows[0].cells[0] in _GCT_VERSIONS:
        return _gct_table(grid)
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
    return replace(_squared_off(grid, header, body, shape.width), remarks=remarks)


def _no_data(grid: Grid) -> TreePruneError:
    return TreePruneError(f"{grid.name} has no rows of data.")


def _first_data_row(grid: Grid, shape: Shape) -> int:
    """A row with every value there is surely data. Rows with missing values are too, if no header comes between."""
    rows = grid.rows
    first = next((place for place, row in enumerate(rows) if shape.is_complete(row)), None)
    if first is None:
        first = next((place for place in range(1, len(rows)) if shape.has_number(rows[place])), 1)
    while first and (shape.is_data(rows[first - 1]) or shape.is_all_missing(rows[first - 1])):
        first -= 1
    if first == len(rows):
        raise _no_data(grid)
    return first


def _gct_table(grid: Grid) -> Table:
    """A GCT file's second line counts the rows and columns of data; in version 1.3, also their annotations."""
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
    remarks = []
    if annotating_rows:
        lines = listing([row.line for row in annotating_rows], _LINES_SHOWN)
        remarks.append(f"skipped as annotations: line {lines}.")
    return replace(_squared_off(grid, header, body, header.width), remarks=remarks, n_annotations=n_annotations)


def _squared_off(grid: Grid, header: Row | None, body: list[Row], usual_width: int) -> Table:
    """Give the header and all the rows one length, and turn them into columns."""
    if not body:
        raise _no_data(grid)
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
    return Table(grid, None if header is None else _padded(titles, width), columns, [row.line for row in body])


def _titles_in(header: Row, body: list[Row], usual_width: int) -> list[str]:
    """The header's cells, each over its own column."""
    if header.is_comment and header.width != usual_width:
        header = uncommented(header)
    titles = header.cells[: header.width]
    if not titles or len(titles) != usual_width - 1 or not titles[0]:
        return titles
    # One title is lacking. R gives the row names none, but a header that ends in an empty cell may be whole.
    if len(header.cells) < usual_width:
        return ["", *titles]
    has_row_names = not is_numeric_column([row.cells[0] for row in body])
    if has_row_names and not names_an_id(titles[0], True):
        return ["", *titles]
    return titles


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


# A table of words has no numbers to show its header and its delimiter, so its rules are stricter.


def _is_all_words(content: Text | Grid, settings: Settings) -> bool:
    """Tell whether the first lines have no column of numbers."""
    if isinstance(content, Text):
        n_lines = settings.skip + _SAMPLE_LINES
        content = Text(content.name, "\n".join(content.text.split("\n", n_lines)[:n_lines]))
    try:
        rows = grid_of_words(content, settings).rows[:_SAMPLE_LINES]
    except TreePruneError:
        return False
    usual_length = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    columns = zip(*(row.cells for row in rows if len(row.cells) == usual_length))
    return not any(is_numeric_column(cells) for cells in columns)


def table_of_words(grid: Grid, has_header: bool | None) -> Table:
    """The first row is the header, unless `has_header` is False, and all rows have its length."""
    # A workbook does not store the empty cells at a row's end.
    is_workbook = grid.delimiter is None
    lengths = Counter(len(row.cells) for row in grid.rows)
    width = max(lengths) if is_workbook else lengths.most_common(1)[0][0]

    header = None if has_header is False else grid.rows[0]
    body = list(grid.rows if header is None else grid.rows[1:])
    if not body:
        raise _no_data(grid)
    # R leaves out the title of the row names.
    if header is not None and header.width < width - 1:
        raise _uneven_row_error(grid, header, width)
    for row in body:
        if len(row.cells) < width and not is_workbook:
            raise _uneven_row_error(grid, row, width)

    table = _squared_off(grid, header, body, width)
    if header is None or has_header:
        return table
    # A title seldom stands in its own column as well.
    recurs = [title in cells for title, cells in zip(table.header or (), table.cells) if title]
    if 2 * sum(recurs) >= max(1, len(recurs)):
        raise TreePruneError(
            f"{grid.name}, line {header.line}: its cells recur in the rows below, so it may be data. "
            "Pass --header or --no-header."
        )
    return replace(table, remarks=[f"line {header.line} names the columns. If not, pass --no-header."])


def _uneven_row_error(grid: Grid, row: Row, width: int) -> TreePruneError:
    return TreePruneError(
        f"{grid.name}, line {row.line}: it has {count_of(row.width, 'cell')}, and the table has {width} columns. "
        f"Correct it or, if the table starts below it, pass --skip {row.line}."
    )


# pandas' parser gets the cells of a long, clean table. The header is found as ever, on the first lines, the *head*.
# If a later line breaks the head's pattern, the file is split line by line, so results and messages are the same.

HEAD_LINES = 400
# A shorter text is split in less time than pandas takes to import.
LEAST_CHARACTERS = 500_000
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT_START = re.compile(r"(?m)^(?:[#!^]|//)")


def parsed_by_pandas(content: Text | Grid, settings: Settings) -> Table | None:
    """The whole table, with its columns of numbers parsed; None if it must be split line by line."""
    if isinstance(content, Grid) or len(content.text) < LEAST_CHARACTERS or settings.decimal == ",":
        return None
    text = content.text
    top = re.match(rf"(?:.*\n){{{HEAD_LINES}}}", text)
    if top is None:
        return None
    head_lines = top[0].split("\n")[:-1]
    head = _table_of_head(content, head_lines, settings)
    dtypes = None if head is None else _dtypes(head, settings)
    if head is None or dtypes is None:
        return None

    lines = range(head.lines[0], _count_lines(text) + 1)
    body = io.BytesIO(text.encode())
    body.seek(sum(len(line.encode()) + 1 for line in head_lines[: lines.start - 1]))
    columns = _parse(body, head.grid.delimiter, dtypes)
    # pandas skips empty lines, and the rows would lose their lines' numbers.
    if columns is None or len(columns[0]) != len(lines):
        return None
    return _with_columns(replace(head, lines=lines), columns)


def _table_of_head(content: Text, head_lines: list[str], settings: Settings) -> Table | None:
    """The table in the first lines, if they end in an unbroken run of rows that pandas can split."""
    try:
        grid = split_text(Text(content.name, "\n".join(head_lines)), settings, delimiter_of(content, settings))
        head = _table_by_numbers(grid, settings.header)
    except TreePruneError:
        return None
    is_unbroken = list(head.lines) == list(range(head.lines[0], HEAD_LINES + 1))
    if not is_unbroken or grid.margin or head.n_annotations or grid.delimiter == WIDE_SPACES:
        return None
    return head


def _count_lines(text: str) -> int:
    """Count up to the last line that is not empty. The text is not copied, as it may be long."""
    end = len(text)
    while end and text[end - 1] == "\n":
        end -= 1
    return text.count("\n", 0, end) + 1


def _dtypes(head: Table, settings: Settings) -> list[Any] | None:
    """The type that each column has in the head; None if some numbers are not written plainly."""
    dtypes: list[Any] = []
    for column, cells in enumerate(head.cells):
        is_plain = all(map(_PLAIN.fullmatch, cells))
        if not is_plain and any(map(is_number, cells)):
            return None
        if not is_plain or _may_be_wanted_as_typed(head, column, settings):
            dtypes.append(object)
        elif all(map(_WHOLE.fullmatch, cells)):
            dtypes.append(np.int64)
        else:
            dtypes.append(np.float64)

    # 1.234 could be a thousand and more, unless its own column, or another column in use, shows otherwise.
    proofs = [proven_mark(cells) == "." for cells, dtype in zip(head.cells, dtypes) if dtype is np.float64]
    is_point_proven = all(proofs) or (any(proofs) and settings.columns is None)
    return dtypes if is_point_proven else None


def _may_be_wanted_as_typed(head: Table, column: int, settings: Settings) -> bool:
    """Whether a column of numbers may hold the ids or the classes."""
    title = head.header[column] if head.header else ""
    flagged = {name.strip().lower() for name in (settings.id, settings.classes, settings.by) if name} - {""}
    if flagged & {title.lower(), str(column + 1), f"column {column + 1}"}:
        return True
    if head.is_titled_as_ids(column):
        return True
    return column == 0 and proven_mark(head.cells[0]) is None


def _parse(body: io.BytesIO, delimiter: str | None, dtypes: list[Any]) -> list[Array] | None:
    """The columns, if each has its type from top to bottom."""
    import pandas as pd

    try:
        with warnings.catch_warnings():
            # Newer versions always round correctly, and warn that there is no need to ask.
            warnings.simplefilter("ignore")
            frame = pd.read_csv(
                body,
                sep=r"\s+" if delimiter == SPACES else delimiter,
                header=None,
                dtype={column: object for column, dtype in enumerate(dtypes) if dtype is object},
                quoting=csv.QUOTE_NONE,
                na_filter=False,
                float_precision="round_trip",
            )
    except (ValueError, TypeError, OverflowError):
        return None
    if list(frame.dtypes) != dtypes:
        return None
    return [frame[column].to_numpy() for column in frame]


def _with_columns(head: Table, columns: list[Array]) -> Table | None:
    """The table with pandas' columns, unless splitting line by line would give another cell."""
    cells = list(head.cells)
    numbers = {}
    for column, values in enumerate(columns):
        if values.dtype != object:
            numbers[column] = values.astype(np.float64, copy=False)
            continue
        texts = _unquoted(values.tolist())
        if texts is None or (column == 0 and _COMMENT_START.search("\n".join(texts))):
            return None
        cells[column] = texts

    # pandas pads a short row with empty cells, and splits at fewer kinds of space.
    has_short_row = columns[-1].dtype == object and not all(cells[-1])
    has_unsplit_space = head.grid.delimiter == SPACES and any(re.search(r"\s", "".join(column)) for column in cells)
    if has_short_row or has_unsplit_space or not all(np.isfinite(values).all() for values in numbers.values()):
        return None
    return replace(head, cells=cells, numbers=numbers)


def _unquoted(cells: list[str]) -> list[str] | None:
    """The cells without spaces and quotes around them; None unless all or none are quoted."""
    cells = list(map(str.strip, cells))
    if '"' not in "".join(cells):
        return cells
    if not all(map(_QUOTED.fullmatch, cells)):
        return None
    return [cell[1:-1].strip() for cell in cells]
