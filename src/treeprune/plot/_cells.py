"""A heatmap's cells: the data in the tree's order, with rows or columns averaged where they would share a pixel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._data.distances import Distances
from .._data.points import with_vectors_spread
from .._data.precomputed import check_square, with_columns_like_rows
from .._support.arrays import (
    Array,
    Floats,
    Ints,
    as_floats,
    axis_labels,
    is_instance,
    is_pandas,
    is_sparse,
    object_array,
    typed_columns,
)
from .._support.errors import TreePruneError
from .._trees.ids import as_index
from .._trees.matching import is_mapping
from .._trees.tree import Tree, aligned, leaf_names, match_rows, require_matchable

_BLOCK_CELLS = 2**21
# So many rows, and the same columns, are read to tell whether a square table is symmetric.
_SAMPLE_ROWS = 300
# A column whose deviation is within this share of its mean is constant.
_ROUNDING = 1e-12

# From a run of places in the tree's order of leaves to those rows, as floats.
ReadRows = Callable[[slice], Floats]


def bin_starts(count: int, most_bins: int) -> Ints:
    """Return where each bin starts, of up to so many with sizes as even as can be."""
    n_bins = min(count, most_bins)
    return np.arange(n_bins) * count // n_bins


class Table(NamedTuple):
    """The data, and the order in which it is drawn."""

    source: Any  # a table of two dimensions, or Distances
    rows: Ints
    columns: Ints
    column_names: list[Any] | None  # from left to right
    is_of_pairs: bool  # the columns are the leaves too, in the same order


def ordered_table(tree: Tree, data: Any, column_tree: Tree | None = None) -> Table:
    if data is None:
        raise TreePruneError("A heatmap draws the data, and none was given.")
    require_matchable(tree, data)
    if _is_condensed(data, tree.n_leaves):
        if column_tree is not None:
            raise TreePruneError("columns is a cut of the features, and condensed distances have none.")
        order = tree.leaf_order
        return Table(Distances(data, "precomputed", tree), order, order, column_names=None, is_of_pairs=True)

    table, rows = _table_and_rows(tree, data)
    names = _column_names(data, table)
    if column_tree is not None:
        columns = _columns_of_leaves(column_tree, table.shape[1], names)
        by_leaf = leaf_names(column_tree) if names is None else object_array(names)[columns]
        order = column_tree.leaf_order
        return Table(table, rows, columns[order], by_leaf[order].tolist(), is_of_pairs=False)
    table = _with_symmetric_columns(table)
    if _is_symmetric(table):
        return Table(table, rows, rows, column_names=None, is_of_pairs=True)
    return Table(table, rows, np.arange(table.shape[1]), names, is_of_pairs=False)


def _columns_of_leaves(column_tree: Tree, n_columns: int, names: list[Any] | None) -> Ints:
    """Match the columns to the tree's leaves, as the rows of the transposed table would be."""
    import pandas as pd

    places = np.arange(n_columns)
    try:
        return aligned(column_tree, places if names is None else pd.Series(places, as_index(names)), "columns")
    except TreePruneError as error:
        raise TreePruneError(
            f"columns must be a cut of the data's {n_columns:,} features, with a leaf for each row of data.T. {error}"
        ) from None


def read_cells(table: Table, standardize: bool, most_rows: int, most_columns: int) -> Floats:
    """Return the cells to draw, with NaN where the data is missing or infinite."""
    source, rows, columns, _, is_of_pairs = table
    if standardize and is_of_pairs:
        raise TreePruneError("The data is a symmetric matrix, as of distances, so it has no features to standardize.")
    shape = (len(rows), len(columns))
    row_starts = bin_starts(len(rows), most_rows)
    column_starts = bin_starts(len(columns), most_columns)
    if is_sparse(source):
        return _averaged_sparse(source[rows][:, columns], standardize, row_starts, column_starts)

    def read_rows(block: slice) -> Floats:
        if isinstance(source, Distances):
            return source.between(rows[block], columns)
        return _as_floats(source, rows[block]).take(columns, axis=1)

    return _averaged(_standardizing(read_rows, shape) if standardize else read_rows, shape, row_starts, column_starts)


def _is_condensed(data: Any, n_leaves: int) -> bool:
    n_pairs = n_leaves * (n_leaves - 1) // 2
    if is_mapping(data) or getattr(data, "ndim", 1) != 1 or n_pairs == n_leaves:
        return False
    return hasattr(data, "__len__") and len(data) == n_pairs and np.ndim(data) == 1


def _table_and_rows(tree: Tree, data: Any) -> tuple[Any, Ints]:
    """Return a table of two dimensions, and its row for each leaf from left to right."""
    table, rows = match_rows(tree, data)
    table = with_vectors_spread(table)
    if table.ndim == 1:
        table = table.to_frame() if is_pandas(table) else table[:, None]
    if table.ndim != 2 or table.shape[1] == 0:
        raise TreePruneError(f"The data must be a table of rows by features; its shape is {table.shape}.")
    return table, tree.leaf_order if rows is None else rows[tree.leaf_order]


def _with_symmetric_columns(table: Any) -> Any:
    """Put a DataFrame's columns in the order of its rows, if that makes it symmetric."""
    if is_pandas(table) and table.shape[0] == table.shape[1]:
        square = with_columns_like_rows(table.to_numpy(), table.index.tolist(), table.columns.tolist(), "The data")
        if _is_symmetric(square):
            return square
    return table


def _column_names(data: Any, table: Any) -> list[Any] | None:
    """Return the names of the table's columns, or None. Those of polars and Arrow are left behind in the data."""
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        names = data.schema.names
    elif is_instance(data, "polars", "DataFrame", "Series"):
        names = [column.name for column in typed_columns(data) or [data]]
    else:
        return axis_labels(table, 1)
    # A column of vectors has become several.
    return names if len(names) == table.shape[1] else None


def _as_floats(table: Any, rows: Ints) -> Floats:
    """Return these rows as a new array, with NaN for what is missing or infinite."""
    if is_sparse(table):
        block = table[rows].toarray()
    elif not is_pandas(table):
        block = table[rows]
    elif all(dtype.kind in "biuf" for dtype in table.dtypes):
        block = table.take(rows).to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        block = table.take(rows).to_numpy(dtype=object, na_value=np.nan)
    floats = as_floats(block, "The data")
    return np.where(np.isfinite(floats), floats, np.nan)


def _is_symmetric(table: Any) -> bool:
    """Tell whether a table is symmetric up to rounding, of which it may have as much as `prune` allows distances."""
    n_rows, n_columns = table.shape
    if n_rows != n_columns or n_rows == 1:
        return False
    square = _telling_square(table)
    if np.allclose(square, square.T, atol=0, equal_nan=True):
        return True
    # Distances are allowed more rounding in single precision.
    dtypes = table.dtypes if is_pandas(table) else [table.dtype]
    if all(dtype == np.float32 for dtype in dtypes):
        square = square.astype(np.float32)
    square[np.isnan(square) & np.isnan(square.T)] = 0
    try:
        check_square(square, square.ravel(), names=None)
    except TreePruneError:
        return False
    return True


def _telling_square(table: Any) -> Array:
    """Return some rows of a square table, with the same columns, as floats."""
    # The tolerance for distances is scaled by the largest cell of the first row.
    first_row = _as_floats(table, np.array([0]))[0]
    for_scale = np.array([0, np.argmax(np.nan_to_num(first_row))])
    if not is_sparse(table):
        sample = np.union1d(for_scale, bin_starts(table.shape[0], _SAMPLE_ROWS))
        return _as_floats(table, sample)[:, sample]
    # Nearly any sample would be all zeros, so take cells that differ from their mirror images.
    rows, columns = (table != table.T).nonzero()
    chosen = bin_starts(len(rows), _SAMPLE_ROWS // 2)
    sample = np.unique(np.concatenate([for_scale, rows[chosen], columns[chosen]]))
    return _as_floats(table[:, sample], sample)


def _blocks(shape: tuple[int, int]) -> Iterator[slice]:
    n_rows, n_columns = shape
    step = max(1, _BLOCK_CELLS // n_columns)
    for start in range(0, n_rows, step):
        yield slice(start, min(start + step, n_rows))


def _standardizing(read_rows: ReadRows, shape: tuple[int, int]) -> ReadRows:
    """Return a reader that gives each column the mean 0 and the deviation 1, with n - 1. A constant one becomes 0."""
    n_columns = shape[1]
    counts = np.zeros(n_columns)
    sums = np.zeros(n_columns)
    lows = np.full(n_columns, np.nan)
    highs = np.full(n_columns, np.nan)
    for rows in map(read_rows, _blocks(shape)):
        counts += np.isfinite(rows).sum(axis=0)
        sums += np.nansum(rows, axis=0)
        lows = np.fmin(lows, np.fmin.reduce(rows))
        highs = np.fmax(highs, np.fmax.reduce(rows))
    means = sums / np.maximum(counts, 1)
    squares = sum(np.nansum((rows - means) ** 2, axis=0) for rows in map(read_rows, _blocks(shape)))
    deviations = np.where(lows < highs, np.sqrt(squares / np.maximum(counts - 1, 1)), np.inf)
    return lambda block: (read_rows(block) - means) / deviations


def _averaged(read_rows: ReadRows, shape: tuple[int, int], row_starts: Ints, column_starts: Ints) -> Floats:
    """Return the mean, in each bin, of the cells that are not missing."""
    sums = np.zeros((len(row_starts), len(column_starts)))
    counts = np.zeros_like(sums)
    for block in _blocks(shape):
        rows = read_rows(block)
        is_there = ~np.isnan(rows)
        bins = np.searchsorted(row_starts, np.arange(block.start, block.stop), side="right") - 1
        present, firsts = np.unique(bins, return_index=True)
        for totals, cells in ((sums, np.where(is_there, rows, 0)), (counts, is_there)):
            by_row_bin = np.add.reduceat(cells, firsts, axis=0, dtype=np.float64)
            totals[present] += np.add.reduceat(by_row_bin, column_starts, axis=1)
    with np.errstate(invalid="ignore"):
        return sums / counts


def _averaged_sparse(table: Any, standardize: bool, row_starts: Ints, column_starts: Ints) -> Floats:
    """Do as `_averaged`, by products that keep the table sparse."""
    from scipy import sparse

    table = sparse.csr_array(table, dtype=np.float64)
    table.sum_duplicates()
    n_rows, n_columns = table.shape
    is_missing = ~np.isfinite(table.data)
    missing = sparse.csr_array((is_missing.astype(np.float64), table.indices, table.indptr), table.shape, copy=True)
    missing.eliminate_zeros()
    means = np.zeros(n_columns)
    scales = np.ones(n_columns)
    if standardize:
        counts = n_rows - np.bincount(missing.indices, minlength=n_columns)
        means, scales = _sparse_means_and_scales(table.data[~is_missing], table.indices[~is_missing], counts)
    table.data = np.where(is_missing, 0, table.data)

    over_rows = _summing_matrix(row_starts, np.ones(n_rows))
    bin_heights = np.diff(row_starts, append=n_rows)

    def sum_where_present(by_column: Floats) -> Floats:
        """Give each cell that is not missing its column's number, and add those up in each bin."""
        over_columns = _summing_matrix(column_starts, by_column)
        of_all_cells = np.outer(bin_heights, np.add.reduceat(by_column, column_starts))
        return of_all_cells - (over_rows @ missing @ over_columns.T).toarray()

    scaled_sums = (over_rows @ table @ _summing_matrix(column_starts, scales).T).toarray()
    sums = scaled_sums - sum_where_present(means * scales)
    n_present = sum_where_present(np.ones(n_columns))
    return sums / np.where(n_present > 0, n_present, np.nan)


def _sparse_means_and_scales(values: Floats, columns: Ints, counts: Ints) -> tuple[Floats, Floats]:
    """Return each column's mean and 1 / deviation. Of its `counts` cells, those that are not listed are 0."""
    n_columns = len(counts)
    means = np.bincount(columns, values, n_columns) / np.maximum(counts, 1)
    n_zeros = counts - np.bincount(columns, minlength=n_columns)
    squares = np.bincount(columns, (values - means[columns]) ** 2, n_columns) + n_zeros * means**2
    deviations = np.sqrt(squares / np.maximum(counts - 1, 1))
    is_constant = deviations <= _ROUNDING * np.abs(means)
    return means, 1 / np.where(is_constant, np.inf, deviations)


def _summing_matrix(starts: Ints, scales: Floats) -> Any:
    """Return the sparse matrix that scales the items, and takes their sum in each bin."""
    from scipy import sparse

    count = len(scales)
    return sparse.csr_array((scales, np.arange(count), np.append(starts, count)))
