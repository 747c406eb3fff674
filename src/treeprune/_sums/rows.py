"""The data's rows in leaf index order, in the form that a `SumLoss` reads, a block at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.points import Points, all_rows, sparse_rows, table_and_rows
from .._data.tables import as_frame
from .._support.arrays import Ints, read_only
from .._support.foreign import is_sparse
from .._trees.matching import gather
from .._trees.tree import Tree


class Rows:
    """By default they are float64, or CSR if the data is sparse. `reads` may ask for a "table" or an "array"."""

    def __init__(self, data: Any, tree: Tree | None, reads: str) -> None:
        # Dense numbers stay as they are stored, so that no copy of the whole need be made.
        self._points: Points | None = None
        self._table: Any = None
        if reads == "table":
            self._table = as_frame(data, tree)
        elif reads == "array":
            self._table = gather(*table_and_rows(data, tree))
        elif is_sparse(data):
            self._table = sparse_rows(data, tree)
        else:
            self._points = Points(data, tree)
        self._is_frame = reads == "table"
        self.count: int = self._table.shape[0] if self._points is None else self._points.n_points

    def take(self, indices: Ints) -> Any:
        """Return a copy of these rows."""
        if self._points is not None:
            return self._points.rows(indices)
        return self._table.take(indices) if self._is_frame else self._table[indices]

    def whole(self) -> Any:
        """Return all rows, in a form through which the caller's data cannot be changed."""
        if self._points is not None:
            return all_rows(self._points)
        return read_only(self._table) if isinstance(self._table, np.ndarray) else self._table.copy()
