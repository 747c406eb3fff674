"""The three forms in which points are searched.

A space has *costs*, which rise with the distances but may be quicker to compute. Its `to_distances` turns them back.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..._data.distances import Distances, TreeDistances
from ..._data.metrics import FITTED, fit_parameters, needs_whitening, scale_to_unit_variance, whitened
from ..._data.points import Points, all_rows, sparse_rows
from ..._data.wide import is_wide
from ..._support.arrays import Floats, Ints, is_sparse
from ..._support.errors import TreePruneError
from ..._support.memory import require_room
from ..._trees.tree import Tree

_CELLS_AT_ONCE = 2**18
_SPARSE_PAIRS_AT_ONCE = 2**14
# A squared distance below this share of the two squared norms has lost too many digits.
_CANCELLED_SHARE = 1e-6


@dataclass(frozen=True)
class Dense:
    """The costs are squared Euclidean distances."""

    points: Floats
    to_distances: Callable[[Floats], Floats] = np.sqrt

    def __len__(self) -> int:
        return len(self.points)

    def pairs(self, first: Ints, second: Ints) -> Floats:
        """The cost from each of `first` to its partner in `second`."""
        costs = np.empty(len(first))
        step = max(1, _CELLS_AT_ONCE // self.points.shape[1])
        for start in range(0, len(first), step):
            piece = slice(start, start + step)
            squares = self.points.take(first[piece], axis=0)
            squares -= self.points.take(second[piece], axis=0)
            np.square(squares, out=squares)
            # Added up feature by feature, as the k-d tree does, so that both agree to the last bit.
            costs[piece] = np.cumsum(squares, axis=1, out=squares)[:, -1]
        return costs


class Sparse:
    """The costs are squared Euclidean distances, between the rows of a CSR matrix."""

    def __init__(self, points: Any, to_distances: Callable[[Floats], Floats]) -> None:
        self.points = points
        self.to_distances = to_distances
        self._norms = _squared_norms(points)

    def __len__(self) -> int:
        return len(self._norms)

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        """The cost from each of `rows` to each of `columns`."""
        products = (self.points[columns] @ self.points[rows].T).toarray().T
        sums = self._norms[rows, None] + self._norms[columns]
        costs = sums - 2 * products
        # Between close points most digits cancel, so such pairs are measured again.
        close_rows, close_columns = np.nonzero((costs < _CANCELLED_SHARE * sums) & (sums > 0))
        for start in range(0, len(close_rows), _SPARSE_PAIRS_AT_ONCE):
            these_rows = close_rows[start : start + _SPARSE_PAIRS_AT_ONCE]
            these_columns = close_columns[start : start + _SPARSE_PAIRS_AT_ONCE]
            differences = self.points[rows[these_rows]] - self.points[columns[these_columns]]
            costs[these_rows, these_columns] = _squared_norms(differences)
        return costs


@dataclass(frozen=True)
class Measured:
    """The costs are the distances between some of the items, under any metric."""

    measure: Distances
    items: Ints
    is_thread_safe: bool
    to_distances: Callable[[Floats], Floats] = np.positive

    def __len__(self) -> int:
        return len(self.items)

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        """The cost from each of `rows` to each of `columns`."""
        return self.measure.between(self.items[rows], self.items[columns])


Space: TypeAlias = Dense | Sparse | Measured


def _squared_norms(sparse_rows: Any) -> Floats:
    return np.asarray(sparse_rows.multiply(sparse_rows).sum(axis=1)).ravel()


# From data and a metric to the space that is quickest to search.
#
# Several metrics are Euclidean at heart: after a change of coordinates, they follow from the Euclidean distance.


def _halved(squares: Floats) -> Floats:
    """Between unit vectors, 1 - cos is half the squared distance."""
    return squares / 2


# From a squared Euclidean distance between the transformed points to the metric's own.
_FROM_SQUARES: dict[Any, Callable[[Floats], Floats]] = {
    "euclidean": np.sqrt,
    "seuclidean": np.sqrt,
    "mahalanobis": np.sqrt,
    "sqeuclidean": np.positive,
    "cosine": _halved,
    "correlation": _halved,
}
# Sparse data with no more features than this is searched faster as dense.
_FEW_FEATURES = 128
# A search holds about this many copies of the points, and as many more numbers for each point.
_COPIES = 4
_NUMBERS_PER_POINT = 30
_LARGEST_FLOAT = np.finfo(np.float64).max


def is_euclidean_at_heart(metric: Any) -> bool:
    return isinstance(metric, str) and metric in _FROM_SQUARES


def space_of(data: Any, metric: Any, tree: Tree | None = None, *, fit_on: int | None = None, n_jobs: int = 1) -> Space:
    """A metric with parameters fits them on the first `fit_on` rows. `n_jobs` such spaces must fit in memory."""
    is_wide_and_sparse = is_sparse(data) and data.ndim == 2 and data.shape[1] > _FEW_FEATURES
    # Centring the rows for a correlation would fill them.
    if not is_euclidean_at_heart(metric) or (is_wide_and_sparse and metric == "correlation"):
        return _measured_space(data, metric, tree)
    if is_wide_and_sparse and (metric not in FITTED or (metric == "seuclidean" and is_wide(data))):
        return _sparse_space(data, metric, tree, fit_on)
    return dense_space(data, metric, tree, fit_on=fit_on, n_jobs=n_jobs)


def dense_space(
    data: Any, metric: str, tree: Tree | None = None, *, fit_on: int | None = None, n_jobs: int = 1
) -> Dense:
    """As `space_of`, for a metric that is Euclidean at heart, but dense even if the data is not."""
    points = Points(data, tree)
    needed = 8 * points.n_points * (_COPIES * points.n_features + _NUMBERS_PER_POINT) * n_jobs
    require_room(needed, "Searching these points", "Use fewer points, or reduce the number of features first.")
    rows = _transformed(all_rows(points), metric, fit_on)
    # Ward's costs are up to n times a squared distance.
    largest_safe = np.sqrt(_LARGEST_FLOAT / (4 * rows.size))
    if not max(rows.max(), -rows.min()) < largest_safe:
        raise _too_large(int(np.abs(rows).max(axis=1).argmax()))
    return Dense(rows, _FROM_SQUARES[metric])


def near_the_origin(points: Floats) -> Floats:
    """Shift, in place, the features that lie far from the origin, where centroids would lose digits."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    # Subtracting two floats is exact if they are within a factor of two (Sterbenz's lemma).
    is_exact = np.where(low > 0, high <= 2 * low, low >= 2 * high)
    points -= np.where(is_exact, low, 0)
    return points


def _measured_space(data: Any, metric: Any, tree: Tree | None) -> Measured:
    measure = TreeDistances(data, metric) if tree is None else Distances(data, metric, tree)
    # A function of the caller's need not be safe on threads.
    return Measured(measure, np.arange(measure.n_points), is_thread_safe=not callable(metric))


def _sparse_space(data: Any, metric: str, tree: Tree | None, fit_on: int | None) -> Sparse:
    rows = sparse_rows(data, tree)
    if metric == "seuclidean":
        scale_to_unit_variance(rows, sample=rows[:fit_on])
    norms = _squared_norms(rows)
    if not norms.max() < _LARGEST_FLOAT / 4:
        raise _too_large(int(norms.argmax()))
    if metric == "cosine":
        rows.data /= np.repeat(_lengths(norms, metric), np.diff(rows.indptr))
    return Sparse(rows, _FROM_SQUARES[metric])


def _transformed(rows: Floats, metric: str, fit_on: int | None) -> Floats:
    """The points, in the coordinates in which the metric follows from the Euclidean one. May overwrite `rows`."""
    if metric in FITTED:
        return _standardized(rows, metric, rows[:fit_on])
    if metric == "correlation":
        # A constant row must become exactly 0, whatever its mean rounds to.
        varies = np.ptp(rows, axis=1, keepdims=True) > 0
        rows = np.where(varies, rows - rows.mean(axis=1, keepdims=True), 0)
    if metric in ("cosine", "correlation"):
        rows /= _lengths(np.einsum("ij,ij->i", rows, rows), metric)[:, None]
    return rows


def _standardized(rows: Floats, metric: str, sample: Floats) -> Floats:
    """The points, scaled by the sample's variances or by its whole covariance."""
    if needs_whitening(metric, sample):
        return whitened(rows, sample)
    parameters = fit_parameters(metric, sample)
    centred = rows - sample.mean(axis=0)
    if metric == "seuclidean":
        return centred / np.sqrt(parameters["V"])
    # einsum, not BLAS, whose rounding varies with the number of threads.
    return np.einsum("ij,jk->ik", centred, np.linalg.cholesky(parameters["VI"]))


def _lengths(squares: Floats, metric: str) -> Floats:
    is_usable = (squares > 0) & (squares < np.inf)
    if not is_usable.all():
        raise TreePruneError(
            f"The metric {metric!r} is not defined for row {is_usable.argmin()}. "
            "Is it all zeros, constant, or too large?"
        )
    return np.sqrt(squares)


def _too_large(row: int) -> TreePruneError:
    return TreePruneError(f"The data is too large: squared distances would reach inf at leaf {row}. Scale it down.")
