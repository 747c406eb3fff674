"""Checks that a matrix holds distances: finite, not negative, symmetric, and 0 on the diagonal.

Rounding, such as 1 - correlation leaves, is no fault.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from .._support.arrays import Array
from .._support.errors import TreePruneError, show
from .._support.kernel import kernel
from .._support.threads import thread_count

ADVICE_ON_GAPS = (
    "Only the linkages 'single' and 'reachability' of build_tree take distances that are sparse or +inf. "
    "Such a tree is then pruned without data."
)

# The side of a tile, which is small enough to stay in the cache together with its mirror image.
_TILE = 64
# The rows of tiles are dealt out in turn to this many lanes, each of which can have a thread.
_LANES = 4
# A smaller matrix is checked in less time than it takes to learn the limits on threads.
_LEAST_SIZE_FOR_THREADS = 1024

# Just below 1, floats are evenly spaced, with this many steps to the unit.
_FLOAT32_STEPS = 2.0**24
_FLOAT64_STEPS = 2.0**53
# Rounding errs by a whole number of those steps, within these bounds.
_LEAST_STEPS = 0.9
_MOST_STEPS = 200
_MOST_FROM_WHOLE = 0.02


def _relative_tolerance(values: Array) -> float:
    return 1e-5 if values.dtype == np.float32 else 1e-9


def check_condensed(values: Array) -> None:
    """Refuse condensed distances that are negative or not finite."""
    if not values.size:
        return
    # Both are NaN if any value is, and then fail every comparison.
    low = values.min()
    high = values.max()
    if high < np.inf:
        lowest_allowed = -_relative_tolerance(values) * high
        if low >= lowest_allowed or _is_rounding_of_one(float(low)):
            return
    place = int(np.argmax(values) if high == np.inf else np.argmin(values))
    fault = f"The condensed distances have {values[place]} at position {place}. Each must be finite, and 0 or more."
    raise TreePruneError(_with_advice(fault, values[place]))


def _with_advice(fault: str, value: float) -> str:
    return f"{fault} {ADVICE_ON_GAPS}" if value == np.inf else fault


def check_square(matrix: Array, values: Array, names: list[Hashable] | None) -> None:
    """Refuse a square matrix that is not one of distances. `values` has its cells, flat, in the order of storage."""
    size = len(matrix)
    tolerance = _relative_tolerance(values)
    # The first row gives the scale, which spares a pass over the whole matrix.
    scale = float(np.abs(values[:size]).max())
    slack = tolerance * scale if scale < np.inf else 0.0
    find_in_lane = partial(_find_fault, values.reshape(size, size), tolerance, slack)
    faults = [int(cell) for cell in _in_each_lane(find_in_lane, size) if cell >= 0]
    if faults:
        row, column = divmod(min(faults), size)
        raise TreePruneError(_describe_fault(matrix, names, row, column))


def _describe_fault(matrix: Array, names: list[Hashable] | None, row: int, column: int) -> str:
    """Say what is wrong with this cell, or with its mirror image."""
    labels = range(len(matrix)) if names is None else names

    def cell(i: int, j: int) -> str:
        return f"{matrix[i, j]} at row {show(labels[i])}, column {show(labels[j])}"

    for i, j in ((row, column), (column, row)):
        if not 0 <= matrix[i, j] < np.inf:
            fault = f"The distance matrix has {cell(i, j)}. Each distance must be finite, and 0 or more."
            return _with_advice(fault, matrix[i, j])
    if row == column:
        return f"The distance matrix has {cell(row, row)}. Its diagonal must be 0; are these similarities?"
    return f"The distance matrix is not symmetric: it has {cell(row, column)}, but {cell(column, row)}."


def _in_each_lane(find: Callable[[int], int], size: int) -> list[int]:
    """Return what `find` gives for each lane of a square matrix of this size."""
    lanes = range(min(_LANES, size // _TILE + 1))
    n_threads = 1 if size < _LEAST_SIZE_FOR_THREADS else thread_count()
    if n_threads == 1:
        return [find(lane) for lane in lanes]
    # Reading the mirror image is slow for memory, and takes longer than the loss does unless shared out.
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(find, lanes))


@kernel
def _find_fault(matrix: Array, tolerance: float, slack: float, lane: int) -> int:
    """Return the flat place of a cell in this lane that is negative, not finite or unlike its mirror image; or -1.

    It goes through the upper triangle a tile at a time. A cell on the diagonal is compared with 0. `tolerance` is
    relative to the cell, and `slack` is absolute.
    """
    size = len(matrix)
    for top in range(lane * _TILE, size, _LANES * _TILE):
        for left in range(top, size, _TILE):
            for row in range(top, min(top + _TILE, size)):
                for column in range(max(left, row), min(left + _TILE, size)):
                    value = matrix[row, column]
                    mirror = matrix[column, row] if row != column else 0.0
                    if -slack <= value < np.inf and abs(value - mirror) <= tolerance * abs(value) + slack:
                        continue
                    # Beyond the tolerance, only the rounding of a subtraction from 1 is excused.
                    is_symmetric = value == mirror or _is_rounding_of_one(value - mirror)
                    is_in_range = 0 <= value < np.inf or _is_rounding_of_one(value)
                    if not (is_symmetric and is_in_range):
                        return row * size + column
    return -1


@kernel
def _is_rounding_of_one(error: float) -> bool:
    """Tell whether an error is a few last digits of 1, in float32 or float64.

    A distance such as 1 - cosine errs by that much, however small it is itself.
    """
    is_of_float32 = abs(error) > 0.5 / _FLOAT32_STEPS
    steps = abs(error) * (_FLOAT32_STEPS if is_of_float32 else _FLOAT64_STEPS)
    return _LEAST_STEPS < steps < _MOST_STEPS and abs(steps - np.rint(steps)) < _MOST_FROM_WHOLE
