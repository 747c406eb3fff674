"""Rows of text in aligned columns."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence


def number_style(values: Iterable[float]) -> str:
    """One format for all, so that their points line up, which shows four digits of the smallest."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)] or [1.0]
    decimals = max(2, 3 - math.floor(math.log10(min(sizes))))
    return f",.{decimals}f" if decimals <= 7 and max(sizes) < 1e13 else ".6g"


def text_table(rows: Sequence[Sequence[str]], flush_left: Container[int] = ()) -> str:
    """The first row is the header. Columns are flush right, but for those listed."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column in flush_left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in rows
    )
