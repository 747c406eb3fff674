"""Reading a long, clean table with pandas' parser.

The careful reader finds the layout on the first lines, the *head*. Whatever later breaks their pattern hands the whole
file back to it, so the result and the messages are the same either way.
"""

from __future__ import annotations

import csv
import io
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ...._support.arrays import Array
from ...._support.errors import TreePruneError
from ..settings import Settings
from ..text.delimited import Text, delimiter_of, split_text
from ..text.grid import SPACES, WIDE_GAPS
from ..text.numbers import is_number, proven_mark
from .id_titles import names_an_id
from .layout import Layout, find_layout

HEAD_LINES = 400
# The careful reader is through a shorter text before pandas is imported.
LEAST_CHARACTERS = 500_000
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT_START = re.compile(r"(?m)^(?:[#!^]|//)")


def quick_layout(content: Text, settings: Settings) -> Layout | None:
    """The layout of the whole table, with its columns of numbers parsed; None if it needs the careful reader."""
    text = content.text
    if len(text) < LEAST_CHARACTERS or settings.decimal == ",":
        return None
    top = re.match(rf"(?:.*\n){{{HEAD_LINES}}}", text)
    if top is None:
        return None
    head_lines = top[0].split("\n")[:-1]
    head = _layout_of_head(content, head_lines, settings)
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


def _layout_of_head(content: Text, head_lines: list[str], settings: Settings) -> Layout | None:
    """The layout of the first lines, if they end in an unbroken run of rows that pandas can split."""
    try:
        grid = split_text(Text(content.name, "\n".join(head_lines)), settings, delimiter_of(content, settings))
        head = find_layout(grid, settings.header)
    except TreePruneError:
        return None
    is_unbroken = list(head.lines) == list(range(head.lines[0], HEAD_LINES + 1))
    if not is_unbroken or grid.margin or head.n_annotations or grid.delimiter == WIDE_GAPS:
        return None
    return head


def _count_lines(text: str) -> int:
    """Up to the last that is not empty. The text is not copied, as it may be long."""
    end = len(text)
    while end and text[end - 1] == "\n":
        end -= 1
    return text.count("\n", 0, end) + 1


def _dtypes(head: Layout, settings: Settings) -> list[Any] | None:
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

    # 1.234 could be a thousand and more, unless its own column, or another that is read, shows otherwise.
    proofs = [proven_mark(cells) == "." for cells, dtype in zip(head.cells, dtypes) if dtype is np.float64]
    is_point_proven = all(proofs) or (any(proofs) and settings.columns is None)
    return dtypes if is_point_proven else None


def _may_be_wanted_as_typed(head: Layout, column: int, settings: Settings) -> bool:
    """Whether a column of numbers may hold the ids or the classes."""
    title = head.header[column] if head.header else ""
    flagged = {name.strip().lower() for name in (settings.id, settings.classes) if name} - {""}
    if flagged & {title.lower(), str(column + 1), f"column {column + 1}"}:
        return True
    if head.header and names_an_id(title, column == 0):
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


def _with_columns(head: Layout, columns: list[Array]) -> Layout | None:
    """The layout with pandas' columns, unless the careful reader would have read some cell otherwise."""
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
