"""Distances between leaves, a block at a time, from points or from a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, Floats, Ints, as_floats, as_indices, is_sparse, rounding_below_zero
from .._support.call import public_call
from .._support.errors import TreePruneError, warn
from .._support.pickling import Public
from .._support.types import Data, Metric
from .._trees.matching import gather
from .._trees.tree import Tree
from .categories import as_numbered_points, with_numbered_cells
from .integers import has_rounded_integer, with_exact_integers
from .metrics import (
    FITTED,
    NEVER_NEGATIVE,
    check_metric,
    fit_parameters,
    is_precomputed,
    named_distances,
    needs_whitening,
    require_more_points_than_features,
    scale_to_unit_variance,
    whitened,
)
from .points import Points, all_rows, sparse_rows, table_and_rows
from .precomputed import Precomputed
from .table_metrics import TABLE_METRICS, TableMetric, is_table_metric
from .tables import as_frame
from .wide import WideRows, is_wide

# Sparse data is made dense this many cells at a time.
_DENSE_CELLS = 2**22
# A distance that is negative by less than this share of the largest, or of 1, is a rounded 0.
_ROUNDING = 1e-12


class Distances(Public):
    """Distances between items, computed or looked up in blocks, so that no n x n matrix is made.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame or mapping
        Points; or, with ``metric="precomputed"``, a square or condensed matrix, which is checked.
    metric : str or callable
        A name that SciPy's ``cdist`` knows, ``"precomputed"``, or a function of two items, which need
        not be numbers. It gets numbers as float64, unless that would round an integer. A metric with fitted
        parameters fits them once, on all the data. ``"hamming"`` takes any hashable values. ``"gower"`` takes a
        table of numbers, dates, text and gaps, and ``"nan_euclidean"`` numbers with gaps. A function gets gaps too.
    tree : Tree, optional
        With a tree, item i is leaf i. Labelled data is matched to the leaves by name, and a plain array is
        taken to be in leaf index order.

    Attributes
    ----------
    n_points : int

    Notes
    -----
    ``seuclidean`` and ``mahalanobis`` fit their parameters without any weights. ``mahalanobis`` stays accurate where
    features are so nearly dependent that SciPy's inverse of the covariance does not, and refuses a covariance that is
    singular. Under ``jensenshannon``, proportional rows have the distance 0, to within about 1e-8. ``hamming`` is the
    share of the columns that differ, and a missing value is one more category.

    ``gower`` is the mean over the columns that both rows have. Numbers, dates and ordered categories give their
    difference over the column's range, or 0 if that is 0. All else gives 0 if it is equal, and 1 if not. Rows that
    share no column are 1 apart. ``nan_euclidean`` is scikit-learn's, but rows that share no feature are an error. Under
    both, so is a row with no value.

    A negative distance from a named metric, as ``dice`` gives on data that is not boolean, is an error. One from a
    function is used, with a warning, but cannot build a tree.

    Where float64 would round an integer in the data, such as a 64-bit hash, a function gets all rows as int64 or
    uint64, or as arrays of Python numbers if neither type holds every column.

    A precomputed matrix must be finite, not negative, symmetric and have a zero diagonal, up to rounding. Such a square
    matrix draws a warning if it is passed as points.

    Examples
    --------
    >>> tp.Distances([13, 0, 10]).between([0], [0, 1, 2]).tolist()
    [[0.0, 13.0, 3.0]]
    """

    _has_warned = False
    # Sparse data in leaf order, if a function is to get its integers as they are.
    _sparse_integers: Any = None
    _wide: WideRows | None = None
    _table: TableMetric | None = None

    @public_call
    def __init__(self, data: Data | None, metric: Metric | None = "euclidean", tree: Tree | None = None) -> None:
        self._metric = check_metric(metric)
        # The data is held in one of five forms: `_matrix`, `_table`, `_wide`, `_sparse`, or else the dense `_items`.
        self._matrix: Precomputed | None = None
        self._sparse: Points | None = None
        self._parameters: dict[str, Floats] = {}
        if self._metric == "hamming" and is_sparse(data):
            data = with_numbered_cells(data)
        if is_precomputed(self._metric):
            self._matrix = Precomputed(data, tree)
            self.n_points: int = self._matrix.n_points
        elif is_table_metric(self._metric):
            table = as_frame(data, tree)
            self._table = TABLE_METRICS[self._metric](table)
            self.n_points = len(table)
        elif is_sparse(data) and is_wide(data) and not callable(self._metric) and self._metric != "mahalanobis":
            self._read_wide(data, tree)
        elif is_sparse(data) and self._metric not in FITTED:
            self._sparse = Points(data, tree)
            self.n_points = self._sparse.n_points
            if callable(self._metric):
                table = _in_leaf_order(data, tree)
                if has_rounded_integer(table.data):
                    self._sparse_integers = table
        else:
            self._read_items(data, tree)
            self.n_points = len(self._items)

    def _read_wide(self, data: Any, tree: Tree | None) -> None:
        rows = sparse_rows(data, tree)
        if self._metric == "seuclidean":
            scale_to_unit_variance(rows, sample=rows)
            self._metric = "euclidean"
        self._wide = WideRows(rows)
        self.n_points = rows.shape[0]

    def _read_items(self, data: Any, tree: Tree | None) -> None:
        """Hold the data as an array. Only a function, or Hamming's distance, can measure what is not numbers."""
        if self._metric == "hamming":
            self._items: Any = as_numbered_points(data, tree)
            return
        if callable(self._metric):
            self._items = _in_leaf_order(data, tree)
            if self._items.dtype.kind not in "biuf":
                return
            floats = as_floats(self._items, "The data")
            if np.isnan(floats).any():
                self._items = floats.reshape(len(floats), -1)
                return
        self._read_points(data, tree)

    def _read_points(self, data: Any, tree: Tree | None) -> None:
        """Hold the data as dense rows, in the form in which the metric is to get them."""
        table = Points(data, tree)
        if self._metric == "mahalanobis":
            # Before sparse rows are made dense.
            require_more_points_than_features(table.n_points, table.n_features)
        points = all_rows(table)
        if callable(self._metric):
            self._items = with_exact_integers(points, data, tree)
        elif needs_whitening(self._metric, points):
            self._items = whitened(points, points)
            self._metric = "euclidean"
        else:
            self._items = points
            self._parameters = fit_parameters(self._metric, points)

    def between(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        """The distances from some items to others, of shape (len(rows), len(columns)). All are finite.

        Parameters
        ----------
        rows : array_like of int
            The indices of the items to measure from.
        columns : array_like of int
            The indices of the items to measure to.
        """
        first = as_indices(rows, "rows", 0, self.n_points - 1)
        second = as_indices(columns, "columns", 0, self.n_points - 1)
        if self._matrix is not None:
            return self._matrix.between(first, second)
        block = self._measure(first, second)
        if block.size == 0:
            return block

        # An item is at 0 from itself, whatever the metric says.
        if self._table is None:
            _, own_rows, own_columns = np.intersect1d(first, second, return_indices=True)
            block[own_rows, own_columns] = 0
        if not np.isfinite(block.sum()):
            # The intersection has only the first place of an item that is asked for twice.
            block[first[:, None] == second] = 0
            self._require_finite(block, first, second)
        if self._metric not in NEVER_NEGATIVE and block.min() < 0:
            self._handle_negatives(block, first, second)
        return block

    def _metric_name(self) -> Any:
        return getattr(self._metric, "__name__", self._metric)

    def _require_finite(self, block: Floats, rows: Ints, columns: Ints) -> None:
        is_finite = np.isfinite(block)
        if not is_finite.all():
            row, column = np.argwhere(~is_finite)[0]
            raise TreePruneError(
                f"The metric {self._metric_name()!r} gives {block[row, column]} "
                f"between leaves {rows[row]} and {columns[column]}. Is one all zeros, constant, or too large?"
            )

    def _handle_negatives(self, block: Floats, rows: Ints, columns: Ints) -> None:
        """Set the negative distances to 0 if they come from rounding, and report them if not."""
        if block.min() > -_ROUNDING * max(1.0, block.max()):
            np.maximum(block, 0, out=block)
            return
        row, column = np.unravel_index(np.argmin(block), block.shape)
        fault = (
            f"The metric {self._metric_name()!r} gives a negative distance, "
            f"{block[row, column]:g}, between leaves {rows[row]} and {columns[column]}."
        )
        if not callable(self._metric):
            raise TreePruneError(f"{fault} It is not defined on such data; is it meant for booleans, or for counts?")
        self._on_negative_function(block, f"{fault} Is it a similarity?")

    def _on_negative_function(self, block: Floats, fault: str) -> None:
        """Warn, once, that a function gives negative distances. The caller may mean them."""
        if not self._has_warned:
            self._has_warned = True
            warn(f"{fault} It is used as it is.")

    def _measure(self, rows: Ints, columns: Ints) -> Floats:
        """Return what the metric gives between these items, unchecked."""
        if self._table is not None:
            return self._table.between(rows, columns)
        if self._wide is not None:
            return self._wide.measure(rows, columns, self._metric)
        if self._sparse is None:
            row_items = self._items.take(rows, axis=0)
            column_items = self._items.take(columns, axis=0)
            return self._apply_metric(row_items, column_items)
        block = np.empty((len(rows), len(columns)))
        step = max(1, _DENSE_CELLS // self._sparse.n_features)
        for top in range(0, len(rows), step):
            row_span = slice(top, top + step)
            row_items = self._dense_rows(self._sparse, rows[row_span])
            for left in range(0, len(columns), step):
                column_span = slice(left, left + step)
                column_items = self._dense_rows(self._sparse, columns[column_span])
                block[row_span, column_span] = self._apply_metric(row_items, column_items)
        return block

    def _dense_rows(self, points: Points, rows: Ints) -> Array:
        """Return these rows of sparse data, in the type in which the metric is to get them."""
        if self._sparse_integers is None:
            return points.rows(rows)
        return self._sparse_integers[rows].toarray()

    def _apply_metric(self, row_items: Array, column_items: Array) -> Floats:
        """Return the distance from each of `row_items` to each of `column_items`."""
        if not callable(self._metric):
            return named_distances(row_items, column_items, self._metric, self._parameters)
        returned = [self._metric(one, other) for one in row_items for other in column_items]
        values = as_floats(returned, "What the metric returned")
        if values.size != len(returned):
            raise TreePruneError(f"A metric must return one number for two items; got shape {values.shape[1:]}.")
        return values.reshape(len(row_items), len(column_items))


class TreeDistances(Distances):
    """Distances for building a tree, whose heights cannot be negative, whatever a function means by it."""

    def _on_negative_function(self, block: Floats, fault: str) -> None:
        """Refuse negative distances, unless rounding explains them."""
        if block.min() < -rounding_below_zero(block.max()):
            raise TreePruneError(fault)
        np.maximum(block, 0, out=block)


def _in_leaf_order(data: Any, tree: Tree | None) -> Any:
    """Return the data with a row for each leaf, in the type that it has."""
    table, rows = table_and_rows(data, tree)
    return gather(table, rows)


def square_matrix(distances: Distances) -> Floats:
    """Return the distances between all items, as an n x n matrix."""
    everything = np.arange(distances.n_points)
    return distances.between(everything, everything)
