"""A square or condensed matrix of distances, checked once and then read in place."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints, as_array, as_floats
from .._support.condensed import items_of_condensed
from .._support.errors import TreePruneError
from .._support.foreign import axis_labels, is_masked, is_sparse
from .._support.kernel import kernel
from .._support.messages import message
from .._trees.tree import Tree, match_rows, structure_of
from .columns import has_zero_diagonal, with_columns_like_rows
from .matrix_checks import ADVICE_ON_GAPS, check_condensed, check_square

THE_MATRIX = "The distance matrix"


class Precomputed:
    """Looks up distances between items. With a tree, item i is leaf i."""

    def __init__(self, data: Any, tree: Tree | None) -> None:
        if data is None:
            fault = '`metric="precomputed"` needs data: a dense square or condensed distance matrix.'
            raise TreePruneError(message(fault))
        if is_sparse(data):
            raise TreePruneError(f"This needs a dense distance matrix, and was given a sparse one. {ADVICE_ON_GAPS}")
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
            check_condensed(self._values)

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
        if tree is not None and structure_of(tree).matching == "key":
            raise TreePruneError("Distances between named leaves must be a square DataFrame with those names.")
        return matrix, None
    rows = None if tree is None else match_rows(tree, data)[1]
    count_items(matrix.shape)
    if rows is None and has_zero_diagonal(matrix):
        return matrix, None

    lined_up = with_columns_like_rows(matrix, names, axis_labels(data, 1), THE_MATRIX)
    if lined_up is not matrix and tree is not None and not _knows_its_rows(tree):
        raise TreePruneError(
            f"{THE_MATRIX} has its columns in another order than its rows, so its diagonal is not 0, and this tree "
            "has no names to tell which order is its own. Put both in the order that the tree was built from."
        )
    return lined_up, rows


def _knows_its_rows(tree: Tree) -> bool:
    structure = structure_of(tree)
    return structure.matching != "position" or structure.row_labels is not None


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
