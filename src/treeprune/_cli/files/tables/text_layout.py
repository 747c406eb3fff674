"""Where the table lies in a file that may hold no numbers to tell that by."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from ...._support.errors import TreePruneError, count_of
from ..settings import Settings
from ..text.delimited import Text, split_text, stated_delimiter
from ..text.delimiter import find_delimiter_of_words
from ..text.grid import Grid, Row
from .layout import Layout, squared_off


def grid_of_words(content: Text | Grid, settings: Settings) -> Grid:
    """Split the text into cells. What parts the levels of a path is not guessed to part them."""
    if isinstance(content, Grid):
        return content
    delimiter = stated_delimiter(content, settings)
    if delimiter is None:
        delimiter = find_delimiter_of_words(content.text, content.name, settings, excluded=settings.separator or "")
    return split_text(content, settings, delimiter)


def text_layout(content: Text | Grid, settings: Settings) -> Layout:
    """The first row is the header, unless the flags deny that."""
    grid = grid_of_words(content, settings)
    # A workbook does not store the empty cells at a row's end.
    is_workbook = grid.delimiter is None
    lengths = Counter(len(row.cells) for row in grid.rows)
    width = max(lengths) if is_workbook else lengths.most_common(1)[0][0]

    header = None if settings.header is False else grid.rows[0]
    body = list(grid.rows if header is None else grid.rows[1:])
    if not body:
        raise TreePruneError(f"{grid.name} has no rows of data.")
    # R leaves out the title of the row names.
    if header is not None and header.width < width - 1:
        raise _uneven_row_error(grid, header, width)
    for row in body:
        if len(row.cells) < width and not is_workbook:
            raise _uneven_row_error(grid, row, width)

    layout = squared_off(grid, header, body, width)
    if header is None or settings.header:
        return layout
    _refuse_header_that_looks_like_data(layout, header)
    return replace(layout, remarks=[f"{grid.name}: line {header.line} names the columns. If not, pass --no-header."])


def _uneven_row_error(grid: Grid, row: Row, width: int) -> TreePruneError:
    return TreePruneError(
        f"{grid.name}, line {row.line}: it has {count_of(row.width, 'cell')}, and the table has {width} columns. "
        f"Correct it or, if the table starts below it, pass --skip {row.line}."
    )


def _refuse_header_that_looks_like_data(layout: Layout, header: Row) -> None:
    """A title seldom stands in its own column as well."""
    assert layout.header is not None
    recurs = [title in cells for title, cells in zip(layout.header, layout.cells) if title]
    if 2 * sum(recurs) >= max(1, len(recurs)):
        raise TreePruneError(
            f"{layout.grid.name}, line {header.line}: its cells recur in the rows below, so it may be data. "
            "Pass --header or --no-header."
        )
