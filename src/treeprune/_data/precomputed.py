"""A square or condensed matrix of distances, checked once and then read in place."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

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
    items_of_condensed,
    object_array,
)
from .._support.errors import TreePruneError, show
from .._support.kernel import kernel
from .._support.messages import message
from .._support.threads import thread_count
from .._trees.ids import as_index, places_of, rows_by_key
from .._trees.tree import Tree, knows_its_rows, match_rows, matching_of

THE_MATRIX = "The distance matrix"


class Precomputed:
    """Looks up distances between items. With a tree, item i is leaf i."""

    def __init__(self, data: Any, tree: Tree | None) -> None:
        if data is None:
            fault = '`metric="precomputed"` needs data: a dense square or condensed distance matrix.'
            raise TreePruneError(message(fault))
        if is_sparse(data):
            raise TreePruneError(f"This needs a dense distance matrix, and was given a sparse one. {ADVICE_ON_MISSING}")
        names = axis_labels(data)
        matrix = as_array(data, THE_MATRIX)
        # Each item's row in the matrix; None if the rows are in order.
        self._rows: Ints | None = None
        if names is not None:
            matrix, self._rows = _match_to_leaves(data, matrix, names, tree)
        if is_masked(matrix) or matrix.dtype not in (np.float32, np.float64):
            matrix = as_floats(matrix, THE_MATRIX)

        self._size = count_items(matrix.shape)
        self.n_points = self._size if self._rows is None else len(self._rows)
        if tree is not None and self.n_points != tree.n_leaves:
            raise TreePruneError(
                f"The distance matrix is for {self.n_points} items, but the tree has {tree.n_leaves} leaves."
            )

        self._square = matrix.ndim == 2
        # A symmetric matrix is its own transpose, so either order of storage is read in place.
        self._values = matrix.ravel(order="A")
        if self._square:
            check_square(matrix, self._values, names)
        else:
            _check_condensed(self._values)

    def between(self, rows: Ints, columns: Ints) -> Floats:
        """Return the distances from some items to others. The indices must be in range."""
        if self._rows is not None:
            rows = self._rows[rows]
            columns = self._rows[columns]
        block = np.empty((len(rows), len(columns)))
        _gather(self._values, self._size, self._square, rows, columns, block)
        return block


def _match_to_leaves(data: Any, matrix: Array, names: list[Hashable], tree: Tree | None) -> tuple[Array, Ints | None]:
    """Return the matrix of labelled data, and each leaf's row and column in it; None if those are in order."""
    if matrix.ndim != 2:
        if tree is not None and matching_of(tree) == "key":
            raise TreePruneError("Distances between named leaves must be a square DataFrame with those names.")
        return matrix, None
    rows = None if tree is None else match_rows(tree, data)[1]
    count_items(matrix.shape)
    if rows is None and has_zero_diagonal(matrix):
        return matrix, None

    lined_up = with_columns_like_rows(matrix, names, axis_labels(data, 1), THE_MATRIX)
    if lined_up is not matrix and tree is not None and not knows_its_rows(tree):
        raise TreePruneError(
            f"{THE_MATRIX} has its columns in another order than its rows, so its diagonal is not 0, and this tree "
            "has no names to tell which order is its own. Put both in the order that the tree was built from."
        )
    return lined_up, rows


def count_items(shape: tuple[int, ...]) -> int:
    """Return the number of items that a square or condensed matrix of this shape is for."""
    if len(shape) == 2 and shape[0] == shape[1] > 0:
        return shape[0]
    if len(shape) == 1:
        n_items = items_of_condensed(shape[0])
        if n_items:
            return n_items
    raise TreePruneError(f"A distance matrix is square, or condensed to n(n - 1)/2 numbers; got shape {shape}.")


@kernel(work=lambda values, size, is_square, rows, columns, block: 3 * block.size)
def _gather(values: Array, size: int, is_square: bool, rows: Ints, columns: Ints, block: Floats) -> None:
    """Fill the block from a flat matrix. The diagonal, and what rounding put below 0, become 0."""
    for row in range(len(rows)):
        i = rows[row]
        for column in range(len(columns)):
            j = columns[column]
            if i == j:
                block[row, column] = 0.0
            elif is_square:
                block[row, column] = max(values[i * size + j], 0.0)
            else:
                low = min(i, j)
                high = max(i, j)
                # A condensed matrix lists the cells above the diagonal, row by row.
                place = low * (2 * size - low - 3) // 2 + high - 1
                block[row, column] = max(values[place], 0.0)


# Checks that a matrix holds distances: finite, not negative, symmetric, and 0 on the diagonal.
#
# Rounding, such as 1 - correlation leaves, is no fault.

ADVICE_ON_MISSING = (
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


def _check_condensed(values: Array) -> None:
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
    return f"{fault} {ADVICE_ON_MISSING}" if value == np.inf else fault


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


# Lining up the columns of a labelled square matrix with its rows.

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
