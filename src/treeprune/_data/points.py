"""Points in any storage, read as float64 one block of rows at a time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import (
    Array,
    Floats,
    Ints,
    as_array,
    as_floats,
    as_indices,
    is_masked,
    is_pandas,
    is_sparse,
    with_plain_arrow_types,
)
from .._support.errors import TreePruneError, show
from .._support.messages import message
from .._support.pickling import Public
from .._support.types import Data
from .._trees.matching import as_table, gather
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, aligned, match_rows
from .._warnings import warn_if_square_distances

_BLOCK_CELLS = 2**20
_SAMPLED_ROWS = 16
# The squares of smaller numbers keep only a few digits.
_LEAST_UNIT = 1e-158
ADVICE_ON_TINY_POINTS = "Multiply their columns by a large number."
ADVICE_ON_TABLES = message(
    ' A table with text or gaps takes `metric="gower"` and `loss="mixed"`, and numbers with gaps '
    '`metric="nan_euclidean"`.'
)


def table_and_rows(data: Any, tree: Tree | None) -> tuple[Any, Ints | None]:
    """Return the data as a table, and each leaf's row in it; None for the rows if they are in order already."""
    if data is None:
        raise TreePruneError("This loss or strategy needs data, with one row for each leaf, and none was given.")
    if is_graph(data):
        raise TreePruneError("The data is a graph, not points. The loss 'modularity' reads a graph.")
    data = with_plain_arrow_types(data)
    if tree is None:
        return as_table(data, "The data"), None
    return match_rows(tree, data)


class Points(Public):
    """Numeric data, read in blocks so that no dense float64 copy of the whole is made.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame, Series or mapping
        One row per point. A 1-D array is n scalar points. A column of vectors gives a feature for each entry.
    tree : Tree, optional
        Point i is then leaf i. Labelled data is matched as by `Tree.align`; a plain array is taken to be
        in leaf index order.

    Attributes
    ----------
    n_points, n_features : int

    Notes
    -----
    The bundled losses read their data in this way, so they round integers beyond ``2 ** 53``.

    A column of vectors may be one of polars, Arrow or pandas, and the vectors must all have the same length. A loss or
    a metric of your own gets those cells as they are, except from the estimator and the gap statistic, which first make
    a matrix of the data.

    Examples
    --------
    >>> tp.Points(np.array([13, 0, 10], dtype=np.int8)).rows([2, 0]).tolist()
    [[10.0], [13.0]]
    """

    def __init__(self, data: Data | None, tree: Tree | None = None) -> None:
        table, self._rows = table_and_rows(data, tree)
        table = with_vectors_spread(table)
        if table.ndim == 1:
            table = table.to_frame() if is_pandas(table) else table[:, None]
        if table.ndim != 2 or 0 in table.shape:
            raise TreePruneError(f"The data must be a table of points by features; its shape is {table.shape}.")
        self._table = table
        self.n_points: int = table.shape[0] if self._rows is None else len(self._rows)
        self.n_features: int = table.shape[1]
        try:
            self._require_numbers()
        except TreePruneError as error:
            raise TreePruneError(message("{}{}", error, ADVICE_ON_TABLES)) from None
        if not is_sparse(table):
            warn_if_square_distances(table.shape, self._read)

    def _require_numbers(self) -> None:
        """Refuse a table whose cells are not real numbers. An array of objects is converted here, once."""
        if is_pandas(self._table):
            for position, (name, dtype) in enumerate(self._table.dtypes.items()):
                if dtype.kind not in "biuf":
                    as_floats(self._table.iloc[:, position].to_numpy(), f"Column {show(name)} of the data")
        elif self._table.dtype.kind == "O":
            self._table = as_floats(self._table, "The data")
        else:
            # The type alone decides, so no cell need be converted.
            as_floats(np.empty(0, self._table.dtype), "The data")

    def _read(self, rows: Ints) -> Floats:
        """Return these rows of the table as a contiguous, writable array, which may hold NaN or infinity."""
        if is_pandas(self._table):
            block = self._table.take(rows).to_numpy(dtype=np.float64, na_value=np.nan)
        elif is_sparse(self._table):
            block = self._table[rows].toarray()
        elif self._table.flags.c_contiguous:
            # take is faster than indexing, but it would first copy a table that is not contiguous.
            block = self._table.take(rows, axis=0)
        else:
            block = self._table[rows]
        floats = np.asarray(as_floats(block, "The data"))
        return np.require(floats, requirements=["C", "W"])

    def rows(self, indices: ArrayLike) -> Floats:
        """These points, as a new float64 array of shape (len(indices), n_features). All are finite.

        Parameters
        ----------
        indices : array_like of int
            The points to read, counted from 0. With a tree, these are leaf indices.
        """
        rows = as_indices(indices, "indices", 0, self.n_points - 1)
        if self._rows is not None:
            rows = self._rows[rows]
        block = self._read(rows)
        if not np.isfinite(block).all():
            raise self._not_finite_error(block, rows)
        return block

    def _not_finite_error(self, block: Floats, rows: Ints) -> TreePruneError:
        """Return the error for the block's cell that is not finite and comes first in the caller's table."""
        bad_places, bad_columns = np.nonzero(~np.isfinite(block))
        first = rows[bad_places].argmin()
        place = bad_places[first]
        column = int(bad_columns[first])
        row = rows[place]
        if is_pandas(self._table):
            where = f"row {show(self._table.index[row])}, column {show(self._table.columns[column])}"
        else:
            where = f"row {row}, column {column}"
        value = "NaN" if np.isnan(block[place, column]) else block[place, column]
        fault = f"The data has {value} at {where}. Fill in or drop values that are missing or infinite."
        return TreePruneError(message("{}{}", fault, ADVICE_ON_TABLES if value == "NaN" else ""))


def all_rows(points: Points) -> Floats:
    return points.rows(np.arange(points.n_points))


def require_squarable(data: Any) -> None:
    """Refuse points that are all so small that their squares underflow. A few rows tell nearly all data from those."""
    # Whoever reads all the points says what else is wrong with them.
    try:
        if is_sparse(data):
            sample = sparse_rows(data, None).data
        else:
            points = Points(data)
            sample = points.rows(np.linspace(0, points.n_points - 1, _SAMPLED_ROWS).astype(np.int64))
    except TreePruneError:
        return
    if 0 < np.abs(sample).max(initial=0) < _LEAST_UNIT and abs(sparse_rows(data, None)).max() < _LEAST_UNIT:
        raise TreePruneError(f"The points are too small: their squares underflow to 0. {ADVICE_ON_TINY_POINTS}")


def is_points(data: Any) -> bool:
    """Tell whether the data is all finite numbers."""
    try:
        if is_sparse(data):
            sparse_rows(data, None)
            return True
        points = Points(data)
        step = max(1, _BLOCK_CELLS // points.n_features)
        for start in range(0, points.n_points, step):
            points.rows(np.arange(start, min(start + step, points.n_points)))
    except TreePruneError:
        return False
    return True


def sparse_rows(data: Any, tree: Tree | None) -> Any:
    """Return sparse points as a new CSR matrix of finite floats, in which no cell is stored twice."""
    from scipy import sparse

    points = Points(data, tree)
    rows = sparse.csr_array(gather(*table_and_rows(data, tree))).astype(np.float64)
    rows.sum_duplicates()
    is_finite = np.isfinite(rows.data)
    if not is_finite.all():
        # Reading that row raises, and names the place.
        points.rows([np.searchsorted(rows.indptr, is_finite.argmin(), side="right") - 1])
    return rows


# Columns that hold a whole vector in each cell, as embeddings come in polars, Arrow and pandas.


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


# The option `weights`.


def leaf_weights(tree: Tree, weights: Data | None) -> Floats | None:
    """A loss's option ``weights``, checked and in leaf index order; None if it is None.

    Parameters
    ----------
    tree : Tree
        The tree whose leaves are weighted.
    weights : array_like, Series, mapping or None
        One finite number, 0 or more, for each leaf, matched as by `Tree.align`. At least one must be positive.

    Examples
    --------
    >>> tp.leaf_weights(tp.Tree.from_newick("((a,b),c);"), {"c": 3, "a": 1, "b": 2}).tolist()
    [1.0, 2.0, 3.0]
    """
    if weights is None:
        return None
    try:
        points = Points(aligned(tree, weights, "weights"))
        values = all_rows(points)
    except TreePruneError as error:
        raise TreePruneError(f"Bad weights: {error}".removesuffix(ADVICE_ON_TABLES)) from None
    if points.n_features != 1:
        raise TreePruneError(f"weights must be one number for each leaf, not {points.n_features}.")
    if values.min() < 0:
        key = tree.keys[np.argmin(values)]
        raise TreePruneError(f"weights must not be negative, but leaf {show(key)} has {values.min():g}.")
    if values.max() == 0:
        raise TreePruneError("weights are all 0; at least one must be positive.")
    return values[:, 0]
