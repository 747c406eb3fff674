"""Keeping the integers that float64 would round, such as 64-bit hashes and times in nanoseconds."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, as_array, as_floats, is_pandas, object_array, typed_columns
from .._support.errors import show
from .._trees.matching import gather, is_mapping
from .._trees.tree import Tree, leaf_keys
from .points import table_and_rows

# Up to this size, float64 holds every integer.
_EXACT_UP_TO = 2**53


def with_exact_integers(floats: Floats, data: Any, tree: Tree | None = None) -> Array:
    """Return `floats`, the dense data's rows as float64, unless that has rounded an integer.

    Then return the same rows unrounded: as int64 or uint64 if one of those holds them all, else as Python numbers.
    """
    if is_exact_in_floats(np.nan_to_num(floats)):
        return floats
    cells = _unrounded_cells(data, tree).reshape(floats.shape)
    if not has_rounded_integer(cells):
        return floats
    if cells.dtype.kind != "O":
        return np.array(cells)
    return _in_one_type(cells)


def is_exact_in_floats(numbers: Array) -> bool:
    """Tell whether these numbers are too small for any to be an integer that float64 rounds, or has rounded."""
    return bool(numbers.min() > -_EXACT_UP_TO and numbers.max() < _EXACT_UP_TO)


def has_rounded_integer(values: Array) -> bool:
    """Tell whether any of these numbers is an integer that float64 cannot hold."""
    if values.dtype.kind not in "iuO":
        return False
    try:
        large = values[np.abs(values.astype(np.float64)) >= _EXACT_UP_TO]
    except OverflowError:
        return True
    # Python compares an int with a float exactly, where NumPy would round it first.
    return any(isinstance(value, Integral) and int(value) != float(value) for value in large)


def integer_origins(frame: Any) -> dict[int, int]:
    """Return a central value for each column of integers that float64 would round, by the column's position."""
    import pandas as pd

    origins = {}
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "iu" and not pd.api.types.is_object_dtype(dtype):
            continue
        present = frame.iloc[:, position].dropna().to_numpy()
        if pd.api.types.infer_dtype(present) == "integer" and has_rounded_integer(present):
            # Among the distinct values, an error code cannot be the majority.
            distinct = np.unique(present)
            origins[position] = int(distinct[(len(distinct) - 1) // 2])
    return origins


def with_origins_subtracted(frame: Any, origins: dict[int, int]) -> Any:
    """Return the frame with these columns as floats, from which their origins were subtracted before any rounding."""
    if not origins:
        return frame
    frame = frame.copy(deep=False)
    for position, origin in origins.items():
        column = frame.iloc[:, position]
        what = f"Column {show(column.name)} of the data"
        cells = column.astype(object).to_numpy(na_value=np.nan)
        offsets = as_floats(cells, what) - float(origin)
        is_integer = np.array([isinstance(cell, Integral) for cell in cells])
        offsets[is_integer] = as_floats(object_array([int(cell) - origin for cell in cells[is_integer]]), what)
        frame.isetitem(position, offsets)
    return frame


def _unrounded_cells(data: Any, tree: Tree | None) -> Array:
    """Return the data in leaf order. Where its parts may differ in type, which NumPy would make float64, as objects."""
    if tree is not None and is_mapping(data):
        return np.array([data[key] for key in leaf_keys(tree).tolist()], dtype=object)
    if isinstance(data, list | tuple):
        return np.array(data, dtype=object)
    columns = typed_columns(data)
    if columns:
        return np.column_stack([as_array(column, "The data").astype(object) for column in columns])
    table, rows = table_and_rows(data, tree)
    if is_pandas(table):
        table = table.astype(object)
    return gather(table, rows)


def _in_one_type(cells: Array) -> Array:
    """Return an array of objects as int64 or uint64 if that loses nothing, else as Python's ints and floats."""
    numbers = [int(cell) if isinstance(cell, Integral) else float(cell) for cell in cells.flat]
    if all(isinstance(number, int) for number in numbers):
        for limits in (np.iinfo(np.int64), np.iinfo(np.uint64)):
            if limits.min <= min(numbers) and max(numbers) <= limits.max:
                return np.array(numbers, limits.dtype).reshape(cells.shape)
    return object_array(numbers).reshape(cells.shape)
