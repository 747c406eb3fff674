"""SciPy's condensed form of a matrix of distances: its upper triangle, as one vector."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Ints


def items_of_condensed(length: int) -> int:
    """Return how many items have this many pairs; 0 if no number has."""
    n_items = (1 + math.isqrt(1 + 8 * length)) // 2
    if n_items * (n_items - 1) // 2 != length:
        return 0
    return n_items


def row_offsets(rows: Ints, n_items: int) -> Ints:
    """Return each row's offset. The cell (i, j) with i < j is at the offset of i, plus j."""
    rows = rows.astype(np.int64, copy=False)
    return rows * (2 * n_items - rows - 3) // 2 - 1
