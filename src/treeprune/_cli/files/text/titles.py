"""The lines that a reading skips as titles. They are always announced, and must not be the data itself."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...._support.errors import TreePruneError
from .grid import Row
from .numbers import is_number

# Whatever might be a delimiter, since the one in use may be the wrong one.
_BREAK = re.compile(r"[\s;|,]+")


def refuse_skipping_data(name: str, skipped: Sequence[Row], n_read: int) -> None:
    """Refuse a reading that skips more lines of numbers than it reads. Comments are skipped on purpose."""
    lines = [row.line for row in skipped if not row.is_comment and _is_line_of_numbers(row)]
    if len(lines) > n_read:
        raise TreePruneError(
            f"{name}: {len(lines):,} lines of numbers, from line {lines[0]} on, do not have the form of the "
            f"{n_read:,} that would be read. Check the --delimiter or, if they are no data, pass --skip {lines[-1]}."
        )


def _is_line_of_numbers(row: Row) -> bool:
    """Whether it has several numbers, or as many numbers as words."""
    pieces = _BREAK.split(" ".join(row.cells).strip())
    n_numbers = sum(map(is_number, pieces))
    return n_numbers > 1 or 2 * n_numbers >= len(pieces)
