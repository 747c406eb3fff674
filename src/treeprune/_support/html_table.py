"""The short table as which a result shows in a notebook."""

from __future__ import annotations

import html
import math
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np

from .arrays import Array
from .text_table import number_style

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
