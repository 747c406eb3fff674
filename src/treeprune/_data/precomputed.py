"""A square or condensed matrix of distances, checked once and then read in place."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints, as_array, as_floats, object_array
from .._support.condensed import items_of_condensed
from .._support.errors import TreePruneError, show
from .._support.foreign import axis_labels, is_masked, is_sparse
from .._support.kernel import kernel
from .._support.messages import message
from .._support.threads import thread_count
from .._trees.matching import rows_by_key
from .._trees.tree import Tree, match_rows, structure_of

_TILE, _LANES = 64, 4
# A smaller matrix is checked in less time than it takes to learn the limits on threads.
_LEAST_SIZE_FOR_THREADS = 1024


class Precomputed:
    def __init__(self, data: Any, tree: Tree | None) -> None:
        if data is None or is_sparse(data):
            raise TreePruneError(
                message('`metric="precomputed"` needs data: a dense square or condensed distance matrix.')
            )
        self._names, self._rows = axis_labels(data), None
        matrix = as_array(data, "The distance matrix")
        if self._names is not None and tree is not None and matrix.ndim == 2:
            self._rows, columns = match_rows(tree, data)[1], axis_labels(data, 1)
            if self._rows is not None and columns and columns != self._names and set(columns) == set(self._names):
                matrix = matrix[:, rows_by_key(columns, object_array(self._names), "The distance matrix", "columns")]
        elif self._names is not None and tree is not None and structure_of(tree).matching == "key":
            raise TreePruneError("Distances between named leaves must be a square DataFrame with those names.")
        if is_masked(matrix) or matrix.dtype not in (np.float32, np.float64):
            matrix = as_floats(matrix, "The distance matrix")
        self._size = _count_items(matrix.shape)
        self.n_points = self._size if self._rows is None else len(self._rows)
        if tree is not None and self.n_points != tree.n_leaves:
            raise TreePruneError(
                f"The distance matrix is for {self.n_points} items, but the tree has {tree.n_leaves} leaves."
            )
        self._square = matrix.ndim == 2
        # A symmetric matrix is its own transpose, so either order of storage is read in place.
        self._values = matrix.ravel(order="A")
        self._given = matrix
        self._check()

    def _check(self) -> None:
        if not self._values.size:
            return
        values, size = self._values, self._size
        # Rounding, as in 1 - correlation, is no fault.
        tolerance = 1e-5 if values.dtype == np.float32 else 1e-9
        if self._square:
            slack = tolerance * float(np.abs(values[:size]).max())
            find = partial(_find_fault, values.reshape(size, size), tolerance, slack if slack < np.inf else 0.0)
            suspects = [int(cell) for cell in _in_each_lane(find, size) if cell >= 0]
            if suspects:
                raise TreePruneError(self._describe_fault(*divmod(min(suspects), size)))
            return
        low, high = values.min(), values.max()
        if not (high < np.inf and (low >= -tolerance * high or _is_rounding_of_one(float(low)))):
            place = int(np.argmax(values) if high == np.inf else np.argmin(values))
            raise TreePruneError(
                f"The condensed distances have {values[place]} at position {place}. Each must be finite, and 0 or more."
            )

    def _describe_fault(self, row: int, column: int) -> str:
        def cell(i: int, j: int) -> str:
            names = (i, j) if self._names is None else (self._names[i], self._names[j])
            return f"{self._given[i, j]} at row {show(names[0])}, column {show(names[1])}"

        for i, j in ((row, column), (column, row)):
            if not 0 <= self._given[i, j] < np.inf:
                return f"The distance matrix has {cell(i, j)}. Each distance must be finite, and 0 or more."
        if row == column:
            return f"The distance matrix has {cell(row, row)}. Its diagonal must be 0; are these similarities?"
        return f"The distance matrix is not symmetric: it has {cell(row, column)}, but {cell(column, row)}."

    def between(self, rows: Ints, columns: Ints) -> Floats:
        if self._rows is not None:
            rows, columns = self._rows[rows], self._rows[columns]
        block = np.empty((len(rows), len(columns)))
        _gather(self._values, self._size, self._square, rows, columns, block)
        return block


def _in_each_lane(find: Callable[[int], int], size: int) -> list[int]:
    """Return what `find` gives for each lane of a square matrix of this size."""
    lanes = range(min(_LANES, size // _TILE + 1))
    if size < _LEAST_SIZE_FOR_THREADS or (n_threads := thread_count()) == 1:
        return [find(lane) for lane in lanes]
    # Reading the mirror image is slow for memory, and takes longer than the loss does unless shared out.
    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(find, lanes))


def _count_items(shape: tuple[int, ...]) -> int:
    if len(shape) == 2 and shape[0] == shape[1] > 0:
        return shape[0]
    if len(shape) == 1 and (size := items_of_condensed(shape[0])):
        return size
    raise TreePruneError(f"A distance matrix is square, or condensed to n(n - 1)/2 numbers; got shape {shape}.")


@kernel
def _find_fault(matrix: Array, tolerance: float, slack: float, lane: int) -> int:
    """The flat place of a cell that is negative, not finite or unlike its mirror image, in one lane's rows; or -1."""
    size = len(matrix)
    for top in range(lane * _TILE, size, _LANES * _TILE):
        for left in range(top, size, _TILE):
            for row in range(top, min(top + _TILE, size)):
                for column in range(max(left, row), min(left + _TILE, size)):
                    value = matrix[row, column]
                    mirror = matrix[column, row] if row != column else 0.0
                    if not (-slack <= value < np.inf and abs(value - mirror) <= tolerance * abs(value) + slack):
                        is_near = value == mirror or _is_rounding_of_one(value - mirror)
                        if not (is_near and (0 <= value < np.inf or _is_rounding_of_one(value))):
                            return row * size + column
    return -1


@kernel
def _is_rounding_of_one(error: float) -> bool:
    """Whether it is a few last digits of 1, in float32 or float64, as 1 - cosine leaves however small it is."""
    steps = abs(error) * (2.0**24 if abs(error) > 2.0**-25 else 2.0**53)
    return 0.9 < steps < 200 and abs(steps - np.rint(steps)) < 0.02


@kernel(work=lambda *arguments: 3 * arguments[-1].size)
def _gather(values: Array, size: int, square: bool, rows: Ints, columns: Ints, block: Floats) -> None:
    for r in range(len(rows)):
        for c in range(len(columns)):
            i, j = rows[r], columns[c]
            if i == j:
                block[r, c] = 0.0
            elif square:
                block[r, c] = max(values[i * size + j], 0.0)
            else:
                low, high = min(i, j), max(i, j)
                block[r, c] = max(values[low * (2 * size - low - 3) // 2 + high - 1], 0.0)
