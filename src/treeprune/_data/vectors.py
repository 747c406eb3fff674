"""Columns that hold a whole vector in each cell, as embeddings come in polars, Arrow and pandas."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import Array, as_array
from .._support.errors import TreePruneError, show
from .._support.foreign import is_masked, is_pandas


def with_vectors_spread(table: Any) -> Any:
    """Return the table itself or, if its cells hold vectors, a DataFrame with a column for each of their entries."""
    columns = _object_columns(table)
    if not any(map(_holds_vectors, columns)):
        return table
    import pandas as pd

    frame = pd.DataFrame(table)
    parts = []
    for _, column in frame.items():
        cells = column.to_numpy()
        if _holds_vectors(cells):
            cells = _stacked_vectors(cells)
        parts.append(pd.DataFrame(cells).infer_objects())
    return pd.concat(parts, axis=1, ignore_index=True).set_axis(frame.index)


def _object_columns(table: Any) -> list[Array]:
    """Return those columns of an array or a pandas object whose cells may be vectors."""
    if is_pandas(table):
        frame = table.to_frame() if table.ndim == 1 else table
        places = [place for place, dtype in enumerate(frame.dtypes) if dtype.kind == "O"]
        return [frame.iloc[:, place].to_numpy() for place in places]
    if table.dtype.kind != "O" or table.ndim > 2 or table.size == 0 or is_masked(table):
        return []
    return list(table.reshape(len(table), -1).T)


def _is_vector(cell: Any) -> bool:
    """Tell whether a cell holds a flat sequence, and not one value."""
    return isinstance(cell, list | tuple) or (isinstance(cell, np.ndarray) and cell.ndim == 1)


def _holds_vectors(column: Array) -> bool:
    """Tell whether the column's first cell that is not None is a vector."""
    first = next((cell for cell in column if cell is not None), None)
    return _is_vector(first)


def _stacked_vectors(column: Array) -> Array:
    """Return a column of vectors as a matrix, with a row for each."""
    for row, cell in enumerate(column):
        if not _is_vector(cell):
            raise TreePruneError(f"The data has a column of vectors, with {show(cell)} in row {row}. Drop that row.")
        if len(cell) != len(column[0]):
            raise TreePruneError(
                f"The data must hold as many real numbers in each row, but has {len(column[0])} in row 0 "
                f"and {len(cell)} in row {row}."
            )
    matrix = as_array(list(column), "The data")
    if matrix.ndim != 2 or any(map(_is_vector, matrix[0])):
        raise TreePruneError("The data must hold real numbers or flat vectors of them, but its vectors are nested.")
    return matrix
