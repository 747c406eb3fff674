"""Distances of which some are missing: a sparse matrix, or a dense or condensed one that holds +inf.

Two points are *connected* if either of their two entries is stored and finite, and their distance is then the lesser.
The diagonal is not read.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import (
    Array,
    Floats,
    Ints,
    as_array,
    as_floats,
    axis_labels,
    is_masked,
    is_sparse,
    rounding_below_zero,
    row_offsets,
)
from .._support.errors import TreePruneError
from .._trees.matching import as_table
from .precomputed import THE_MATRIX, count_items, with_columns_like_rows


def lacks_distances(distances: Any) -> bool:
    if distances is None:
        return False
    if is_sparse(distances):
        return True
    matrix = _as_float_array(distances)
    # fmax passes over NaN.
    return matrix.size > 0 and np.fmax.reduce(matrix, axis=None) == np.inf


class Connections(NamedTuple):
    """Each connected pair, once."""

    n_points: int
    first: Ints
    second: Ints
    distances: Floats


def read_sparse(matrix: Any) -> Connections:
    n_points = matrix.shape[0]
    if matrix.shape != (n_points, n_points) or n_points == 0:
        raise TreePruneError(f"A sparse distance matrix must be square; got shape {matrix.shape}.")
    cells = as_table(matrix, THE_MATRIX).tocoo(copy=True)
    cells.sum_duplicates()
    values = as_floats(cells.data, THE_MATRIX)
    is_read = (cells.row != cells.col) & (values != np.inf)
    rows = cells.row[is_read].astype(np.int64)
    columns = cells.col[is_read].astype(np.int64)
    values = _checked(values[is_read], rows, columns)

    # Of a pair's two entries, the lesser comes first in this order, and is the one that `unique` points to.
    ascending = np.argsort(values, kind="stable")
    pair_numbers = np.minimum(rows, columns) * n_points + np.maximum(rows, columns)
    _, first_mentions = np.unique(pair_numbers[ascending], return_index=True)
    kept = ascending[first_mentions]
    return Connections(n_points, rows[kept], columns[kept], values[kept])


class IncompleteDense:
    """A square or condensed matrix, which is read in place, a row at a time."""

    def __init__(self, distances: Any) -> None:
        matrix = _as_float_array(distances)
        self.n_points = count_items(matrix.shape)
        names = axis_labels(distances)
        if names is not None and matrix.ndim == 2:
            matrix = with_columns_like_rows(matrix, names, axis_labels(distances, 1), THE_MATRIX)
        self._matrix = matrix
        self._points = np.arange(self.n_points)
        self._offsets = row_offsets(self._points, self.n_points)

    def row(self, point: int) -> Floats:
        """Return the point's distance to every point. It is +inf to itself, and to those that are not connected."""
        own = np.broadcast_to(point, self.n_points)
        if self._matrix.ndim == 1:
            cells = self._offsets[np.minimum(own, self._points)] + np.maximum(own, self._points)
            return _checked(_without(self._matrix[cells], point), own, self._points)
        outward = _checked(_without(self._matrix[point], point), own, self._points)
        inward = _checked(_without(self._matrix[:, point], point), self._points, own)
        return np.minimum(outward, inward)


def _without(values: Array, point: int) -> Floats:
    row = values.astype(np.float64)
    row[point] = np.inf
    return row


def _as_float_array(distances: Any) -> Array:
    matrix = as_array(distances, THE_MATRIX)
    if is_masked(matrix) or matrix.dtype not in (np.float32, np.float64):
        return as_floats(matrix, THE_MATRIX)
    return matrix


def _checked(values: Floats, rows: Ints, columns: Ints) -> Floats:
    """Refuse NaN and negative values. What only rounding put below 0 becomes 0."""
    if values.min(initial=0) >= 0:
        return values
    largest = values.max(initial=0, where=np.isfinite(values))
    is_distance = values >= -rounding_below_zero(largest)
    if not is_distance.all():
        place = is_distance.argmin()
        raise TreePruneError(
            f"{THE_MATRIX} has {values[place]} at row {rows[place]}, column {columns[place]}. "
            "Each distance must be 0 or more, or +inf for points that are not connected."
        )
    return np.maximum(values, 0)
