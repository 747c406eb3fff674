"""Lining up the columns of a labelled square matrix with its rows."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._support.arrays import as_floats, object_array
from .._trees.ids import places_of, rows_by_key
from .._trees.row_names import as_index

# A diagonal is 0 if it is within this share of the distances in the first row.
_ROUNDING = 1e-5


def with_columns_like_rows(
    matrix: Any, row_names: list[Hashable], column_names: list[Hashable] | None, what: str
) -> Any:
    """Return the matrix with its columns in the order of its rows, if both have the same names; else as it is."""
    if not column_names or column_names == row_names:
        return matrix
    rows, columns = as_index(row_names), as_index(column_names)
    if places_of(rows, columns).min() < 0 or places_of(columns, rows).min() < 0:
        return matrix
    return matrix[:, rows_by_key(column_names, object_array(row_names), what, "columns")]


def has_zero_diagonal(matrix: Any) -> bool:
    """Tell whether a square matrix's columns are in its rows' order already, whatever they are called."""
    diagonal = as_floats(matrix.diagonal(), "The distance matrix")
    first_row = as_floats(matrix[0], "The distance matrix")
    return bool(np.abs(diagonal).max() <= _ROUNDING * np.abs(first_row).max())
