"""Lining up the columns of a labelled square matrix with its rows."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from .._support.arrays import object_array
from .._trees.matching import rows_by_key


def with_columns_like_rows(
    matrix: Any, row_names: list[Hashable], column_names: list[Hashable] | None, what: str
) -> Any:
    """Return the matrix with its columns in the order of its rows, if both have the same names; else as it is."""
    if not column_names or column_names == row_names or set(column_names) != set(row_names):
        return matrix
    order = rows_by_key(column_names, object_array(row_names), what, "columns")
    return matrix[:, order]
