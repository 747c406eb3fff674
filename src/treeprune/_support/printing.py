"""The tables as which results show, in text and in a notebook."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Collection, Container, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .arrays import Array

_SIGNIFICANT_DIGITS = 4
_FEWEST_DECIMALS = 2
# Beyond these, numbers get an exponent.
_MOST_DECIMALS = 7
_LARGEST_IN_FULL = 1e13

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_SIGNED_NUMBER = re.compile(r"[-+](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def would_run_as_formula(text: str) -> bool:
    """Tell whether a spreadsheet would run this cell of a CSV file, unless it gets an apostrophe in front."""
    return _FORMULA.match(text) is not None and not _SIGNED_NUMBER.fullmatch(text)


def number_style(values: Iterable[float]) -> str:
    """Return one format for all, so that their points line up, which shows four digits of the smallest."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)] or [1.0]
    smallest_exponent = math.floor(math.log10(min(sizes)))
    decimals = max(_FEWEST_DECIMALS, _SIGNIFICANT_DIGITS - 1 - smallest_exponent)
    if decimals <= _MOST_DECIMALS and max(sizes) < _LARGEST_IN_FULL:
        return f",.{decimals}f"
    return ".6g"


def text_table(rows: Sequence[Sequence[str]], flush_left: Container[int] = ()) -> str:
    """Return the rows as lines. The first is the header. Columns are flush right, but for those listed."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = []
    for row in rows:
        cells = []
        for column, (cell, width) in enumerate(zip(row, widths)):
            pad = str.ljust if column in flush_left else str.rjust
            cells.append(pad(cell, width))
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


# The short table as which a result shows in a notebook.

MOST_ROWS = 20
_LONGEST_TEXT = 60


Column: TypeAlias = tuple[str, Sequence[Any] | Array]


def html_table(caption: str, columns: Collection[Column]) -> str:
    """Return the first rows of these titled columns, all as text. Only the first column need be whole."""
    titles, all_values = zip(*columns)
    n_rows = len(all_values[0])
    cells = [_cells(values[:MOST_ROWS]) for values in all_values]
    lines = [_row("th", titles)]
    lines += [_row("td", row) for row in zip(*cells)]
    if n_rows > MOST_ROWS:
        lines.append(f'<tr><td colspan="{len(columns)}">and {n_rows - MOST_ROWS:,} more</td></tr>')
    header, *body = lines
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><code>{_as_text(caption)}</code></p>'
        f"<table><thead>{header}</thead><tbody>{''.join(body)}</tbody></table></div>"
    )


def _cells(values: Any) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        style = number_style(values)
        return ["-" if math.isnan(value) else format(value, style) for value in values]
    texts = map(str, values)
    return [text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…" for text in texts]


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_as_text(cell)}</{tag}>" for cell in cells) + "</tr>"


def _as_text(text: str) -> str:
    # A notebook would typeset what stands between two dollar signs, unless a tag comes between them.
    return html.escape(text).replace("$", "<span>$</span>")
