"""Reading a long, clean table with pandas' parser.

The careful reader finds the layout on the first lines. Whatever later breaks their pattern hands the whole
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

from .._support.arrays import Array
from .._support.errors import TreePruneError
from .delimited import Text, delimiter_of, split_text
from .id_titles import names_an_id
from .layout import Layout, find_layout
from .numbers import is_number, proven_mark
from .settings import Settings

HEAD_LINES = 400
# The careful reader is through a shorter text before pandas is imported.
LEAST_CHARACTERS = 500_000
_WHOLE, _PLAIN = re.compile(r"[-+]?[0-9]{1,18}"), re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_QUOTED = re.compile(r'"[^"]*"')


def quick_layout(content: Text, settings: Settings) -> Layout | None:
    text = content.text
    if len(text) < LEAST_CHARACTERS or settings.decimal == ",":
        return None
    if not (top := re.match(rf"(?:.*\n){{{HEAD_LINES}}}", text)):
        return None
    lines, end = top[0].split("\n")[:-1], len(text)
    while end and text[end - 1] == "\n":
        end -= 1
    n_lines = text.count("\n", 0, end) + 1
    try:
        head_grid = split_text(Text(content.name, "\n".join(lines)), settings, delimiter_of(content, settings))
        head = find_layout(head_grid, settings.header)
    except TreePruneError:
        return None
    start, delimiter, kinds = head.lines[0], head.grid.delimiter, _kinds(head, settings)
    if (
        kinds is None
        or head.grid.margin
        or head.n_annotations
        or list(head.lines) != list(range(start, HEAD_LINES + 1))
        or delimiter == "  "
    ):
        return None
    body = io.BytesIO(text.encode())
    body.seek(sum(len(line.encode()) + 1 for line in lines[: start - 1]))
    table = _parse(body, delimiter, kinds)
    if table is None or len(table[0]) != n_lines - start + 1:
        return None
    cells, numbers = list(head.cells), {}
    for column, (kind, values) in enumerate(zip(kinds, table)):
        if kind is not object:
            numbers[column] = values.astype(np.float64, copy=False)
        elif (texts := _unquoted(values.tolist())) is None or (column == 0 and _has_comments(texts)):
            return None
        else:
            cells[column] = texts
    # pandas pads a short row with empty cells, and splits at fewer kinds of space.
    is_short = kinds[-1] is object and not all(cells[-1])
    has_spaces = delimiter == " " and any(re.search(r"\s", "".join(texts)) for texts in cells)
    if is_short or has_spaces or not all(np.isfinite(values).all() for values in numbers.values()):
        return None
    return replace(head, cells=cells, lines=range(start, n_lines + 1), numbers=numbers)


def _parse(body: io.BytesIO, delimiter: str | None, kinds: list[Any]) -> list[Array] | None:
    """The columns, if each is of its kind from top to bottom."""
    import pandas as pd

    try:
        with warnings.catch_warnings():
            # Newer versions always round correctly, and warn that there is no need to ask.
            warnings.simplefilter("ignore")
            frame = pd.read_csv(
                body,
                sep=r"\s+" if delimiter == " " else delimiter or ",",
                header=None,
                dtype={column: object for column, kind in enumerate(kinds) if kind is object},
                quoting=csv.QUOTE_NONE,
                na_filter=False,
                float_precision="round_trip",
            )
    except (ValueError, TypeError, OverflowError):
        return None
    return [frame[column].to_numpy() for column in frame] if list(frame.dtypes) == kinds else None


def _kinds(head: Layout, settings: Settings) -> list[Any] | None:
    """Each column's type. One that may be wanted as it was typed stays text."""
    flagged = {(name or "").strip().lower() for name in (settings.id, settings.classes)}
    kinds: list[Any] = []
    for column, cells in enumerate(head.cells):
        title, is_whole = head.header[column] if head.header else "", all(map(_WHOLE.fullmatch, cells))
        is_plain = all(map(_PLAIN.fullmatch, cells))
        if not is_plain and any(map(is_number, cells)):
            return None
        is_named = flagged & {title.lower(), str(column + 1), f"column {column + 1}"} - {""}
        is_id = (head.header and names_an_id(title, column == 0)) or (
            column == 0 and (is_whole or proven_mark(cells) is None)
        )
        kinds.append(object if is_named or is_id or not is_plain else np.int64 if is_whole else np.float64)
    # 1.234 could be a thousand and more, unless its own column, or another that is read, shows otherwise.
    proofs = [proven_mark(cells) == "." for cells, kind in zip(head.cells, kinds) if kind is np.float64]
    return kinds if all(proofs) or (any(proofs) and settings.columns is None) else None


def _unquoted(cells: list[str]) -> list[str] | None:
    cells = list(map(str.strip, cells))
    if '"' not in "".join(cells):
        return cells
    return [cell[1:-1].strip() for cell in cells] if all(map(_QUOTED.fullmatch, cells)) else None


def _has_comments(first_cells: list[str]) -> bool:
    return re.search(r"\n(?:[#!^]|//)", "\n" + "\n".join(first_cells)) is not None
