"""Distances between leaves, a block at a time, from points or from a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Array, Floats, Ints, as_floats, as_indices, rounding_below_zero
from .._support.errors import TreePruneError, warn
from .._support.foreign import is_sparse
from .._support.pickling import Public
from .._support.types import Data, Metric
from .._trees.matching import gather
from .._trees.tree import Tree
from .integers import has_rounded_integer, with_exact_integers
from .metrics import FITTED, NEVER_NEGATIVE, check_metric, fit_parameters, is_precomputed, named_distances
from .points import Points, all_rows, table_and_rows
from .precomputed import Precomputed
from .whitening import needs_whitening, whitened

_DENSE_CELLS = 2**22


class Distances(Public):
    """Distances between items, computed or looked up in blocks, so that no n x n matrix is made.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame or mapping
        Points; or, with ``metric="precomputed"``, a square or condensed matrix, which is checked.
    metric : str or callable
        A name that SciPy's ``cdist`` knows, ``"precomputed"``, or a function of two items, which need
        not be numbers. It gets numbers as float64, unless that would round an integer. A metric with fitted
        parameters fits them once, on all the data.
    tree : Tree, optional
        With a tree, item i is leaf i. Labelled data is matched to the leaves by name, and a plain array is
        taken to be in leaf index order.

    Attributes
    ----------
    n_points : int

    Examples
    --------
    >>> tp.Distances([13, 0, 10]).between([0], [0, 1, 2]).tolist()
    [[0.0, 13.0, 3.0]]
    """

    _has_warned = False
    # Sparse data in leaf order, if a function is to get its integers as they are.
    _sparse_integers: Any = None

    def __init__(self, data: Data | None, metric: Metric | None = "euclidean", tree: Tree | None = None) -> None:
        self._metric = check_metric(metric)
        self._matrix: Precomputed | None = None
        self._sparse: Points | None = None
        self._parameters: dict[str, Floats] = {}
        if is_precomputed(self._metric):
            self._matrix = Precomputed(data, tree)
            self.n_points: int = self._matrix.n_points
        elif is_sparse(data) and self._metric not in FITTED:
            self._sparse = Points(data, tree)
            self.n_points = self._sparse.n_points
            if callable(self._metric):
                table = gather(*table_and_rows(data, tree))
                if has_rounded_integer(table.data):
                    self._sparse_integers = table
        else:
            self._items: Any = gather(*table_and_rows(data, tree)) if callable(self._metric) else None
            if self._items is None or self._items.dtype.kind in "biuf":
                self._read_points(data, tree)
            self.n_points = len(self._items)

    def _read_points(self, data: Any, tree: Tree | None) -> None:
        """Hold the data as dense rows, in the form in which the metric is to get them."""
        points = all_rows(Points(data, tree))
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
        _, here, there = np.intersect1d(first, second, return_indices=True)
        block[here, there] = 0
        if block.size and not np.isfinite(block.sum()):
            block[first[:, None] == second] = 0
            for row, column in np.argwhere(~np.isfinite(block))[:1]:
                raise TreePruneError(
                    f"The metric {getattr(self._metric, '__name__', self._metric)!r} gives {block[row, column]} "
                    f"between leaves {first[row]} and {second[column]}. Is one all zeros, constant, or too large?"
                )
        if block.size and self._metric not in NEVER_NEGATIVE and block.min() < 0:
            self._settle_negatives(block, first, second)
        return block

    def _settle_negatives(self, block: Floats, rows: Ints, columns: Ints) -> None:
        if block.min() > -1e-12 * max(1.0, block.max()):
            np.maximum(block, 0, out=block)
            return
        row, column = np.unravel_index(np.argmin(block), block.shape)
        fault = (
            f"The metric {getattr(self._metric, '__name__', self._metric)!r} gives a negative distance, "
            f"{block[row, column]:g}, between leaves {rows[row]} and {columns[column]}."
        )
        if not callable(self._metric):
            raise TreePruneError(f"{fault} It is not defined on such data; is it meant for booleans, or for counts?")
        self._on_negative_function(block, f"{fault} Is it a similarity?")

    def _on_negative_function(self, block: Floats, fault: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(f"{fault} It is used as it is.")

    def _measure(self, rows: Ints, columns: Ints) -> Floats:
        if self._sparse is None:
            return self._apply_metric(self._items.take(rows, axis=0), self._items.take(columns, axis=0))
        block = np.empty((len(rows), len(columns)))
        step = max(1, _DENSE_CELLS // self._sparse.n_features)
        for top in range(0, len(rows), step):
            upper = self._dense_rows(self._sparse, rows[top : top + step])
            for left in range(0, len(columns), step):
                lower = self._dense_rows(self._sparse, columns[left : left + step])
                block[top : top + step, left : left + step] = self._apply_metric(upper, lower)
        return block

    def _dense_rows(self, points: Points, rows: Ints) -> Array:
        """Return these rows of sparse data, in the type in which the metric is to get them."""
        if self._sparse_integers is None:
            return points.rows(rows)
        return self._sparse_integers[rows].toarray()

    def _apply_metric(self, upper: Array, lower: Array) -> Floats:
        if not callable(self._metric):
            return named_distances(upper, lower, self._metric, self._parameters)
        values = as_floats([self._metric(one, other) for one in upper for other in lower], "What the metric returned")
        if values.size != len(upper) * len(lower):
            raise TreePruneError(f"A metric must return one number for two items; got shape {values.shape[1:]}.")
        return values.reshape(len(upper), len(lower))


class TreeDistances(Distances):
    """For building a tree, whose heights cannot be negative, whatever a function means by it."""

    def _on_negative_function(self, block: Floats, fault: str) -> None:
        if block.min() < -rounding_below_zero(block.max()):
            raise TreePruneError(fault)
        np.maximum(block, 0, out=block)


def square_matrix(distances: Distances) -> Floats:
    everything = np.arange(distances.n_points)
    return distances.between(everything, everything)
