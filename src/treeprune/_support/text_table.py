"""Rows of text in aligned columns."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence

_SIGNIFICANT_DIGITS = 4
_FEWEST_DECIMALS = 2
# Beyond these, numbers get an exponent.
_MOST_DECIMALS = 7
_LARGEST_IN_FULL = 1e13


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
