"""Data and a metric, in the form that is quickest to search.

A space has *costs*, which rise with the distances, and `distances` turns them back.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._data.distances import Distances, TreeDistances
from .._data.metrics import FITTED, fit_parameters
from .._data.points import Points, all_rows, table_and_rows
from .._data.whitening import needs_whitening, whitened
from .._support.arrays import Floats, Ints, as_floats
from .._support.errors import TreePruneError
from .._support.foreign import is_sparse
from .._support.memory import require_room
from .._trees.matching import gather
from .._trees.tree import Tree

# From a squared Euclidean distance between the transformed points to the metric's own.
_FROM_SQUARES: dict[Any, Callable[[Floats], Floats]] = {
    "euclidean": np.sqrt,
    "seuclidean": np.sqrt,
    "mahalanobis": np.sqrt,
    "sqeuclidean": np.positive,
    "cosine": lambda squares: squares / 2,
    "correlation": lambda squares: squares / 2,
}
_FEW_FEATURES, _CELLS = 128, 2**18


@dataclass(frozen=True)
class Dense:
    """The costs are squared Euclidean distances."""

    points: Floats
    distances: Callable[[Floats], Floats] = np.sqrt

    def __len__(self) -> int:
        return len(self.points)

    def pairs(self, first: Ints, second: Ints) -> Floats:
        """Added up feature by feature, as the k-d tree does, so that both agree to the last bit."""
        costs, step = np.empty(len(first)), max(1, _CELLS // self.points.shape[1])
        for top in range(0, len(first), step):
            gaps = self.points.take(first[top : top + step], 0) - self.points.take(second[top : top + step], 0)
            costs[top : top + step] = np.cumsum(np.square(gaps, out=gaps), axis=1, out=gaps)[:, -1]
        return costs


class Sparse:
    """The costs are squared Euclidean distances, between the rows of a CSR matrix."""

    def __init__(self, points: Any, distances: Callable[[Floats], Floats]) -> None:
        self.points, self.distances = points, distances
        self._norms = _squared_norms(points)

    def __len__(self) -> int:
        return len(self._norms)

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        products = (self.points[columns] @ self.points[rows].T).toarray().T
        sums = self._norms[rows, None] + self._norms[columns]
        costs = sums - 2 * products
        # Between close points most digits cancel, so those are measured again.
        near = np.nonzero((costs < 1e-6 * sums) & (sums > 0))
        for part in np.array_split(np.transpose(near), len(near[0]) // 2**14 + 1):
            costs[part[:, 0], part[:, 1]] = _squared_norms(
                self.points[rows[part[:, 0]]] - self.points[columns[part[:, 1]]]
            )
        return costs


@dataclass(frozen=True)
class Measured:
    """The costs are the distances between some of the items, under any metric."""

    measure: Distances
    items: Ints
    is_thread_safe: bool
    distances: Callable[[Floats], Floats] = np.positive

    def __len__(self) -> int:
        return len(self.items)

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        return self.measure.between(self.items[rows], self.items[columns])


Space: TypeAlias = Dense | Sparse | Measured


def is_euclidean_at_heart(metric: Any) -> bool:
    return isinstance(metric, str) and metric in _FROM_SQUARES


def space_of(
    data: Any,
    metric: Any,
    tree: Tree | None = None,
    *,
    fit_on: int | None = None,
    at_once: int = 1,
    dense: bool = False,
) -> Space:
    """A metric with parameters fits them on the first `fit_on` rows. `at_once` such spaces must fit in memory."""
    stays_sparse = is_sparse(data) and data.shape[-1] > _FEW_FEATURES and data.ndim == 2 and not dense
    if not is_euclidean_at_heart(metric) or (stays_sparse and metric == "correlation"):
        measure = (TreeDistances if tree is None else Distances)(data, metric, tree)
        # A function of the caller's need not be safe on threads.
        return Measured(measure, np.arange(measure.n_points), not callable(metric))
    points = Points(data, tree)
    if stays_sparse and metric not in FITTED:
        return Sparse(_sparse_rows(points, gather(*table_and_rows(data, tree)), metric), _FROM_SQUARES[metric])
    needed = 8 * points.n_points * (4 * points.n_features + 30) * at_once
    require_room(needed, "Searching these points", "Use fewer points, or reduce the number of features first.")
    rows = _transformed(all_rows(points), metric, fit_on)
    # Ward's costs are up to n times a squared distance.
    if not max(rows.max(), -rows.min()) < np.sqrt(np.finfo(np.float64).max / (4 * rows.size)):
        raise _too_large(int(np.abs(rows).max(axis=1).argmax()))
    return Dense(rows, _FROM_SQUARES[metric])


def _transformed(rows: Floats, metric: str, fit_on: int | None) -> Floats:
    if needs_whitening(metric, rows[:fit_on]):
        return whitened(rows, rows[:fit_on])
    if metric in FITTED:
        (fitted,) = fit_parameters(metric, rows[:fit_on]).values()
        rows = rows - rows[:fit_on].mean(axis=0)
        # einsum, not BLAS, whose rounding varies with the number of threads.
        return rows / np.sqrt(fitted) if fitted.ndim == 1 else np.einsum("ij,jk->ik", rows, np.linalg.cholesky(fitted))
    if metric == "correlation":
        rows = np.where(np.ptp(rows, axis=1, keepdims=True) > 0, rows - rows.mean(axis=1, keepdims=True), 0)
    if metric in ("cosine", "correlation"):
        rows /= _lengths(np.einsum("ij,ij->i", rows, rows), metric)[:, None]
    return rows


def _sparse_rows(points: Points, table: Any, metric: str) -> Any:
    from scipy import sparse

    rows = sparse.csr_array(table).astype(np.float64)
    rows.sum_duplicates()
    for cell in np.flatnonzero(~np.isfinite(as_floats(rows.data, "The data")))[:1]:
        # Reading that row raises, and names the place.
        points.rows([np.searchsorted(rows.indptr, cell, side="right") - 1])
    norms = _squared_norms(rows)
    if not norms.max() < np.finfo(np.float64).max / 4:
        raise _too_large(int(norms.argmax()))
    if metric == "cosine":
        rows.data /= np.repeat(_lengths(norms, metric), np.diff(rows.indptr))
    return rows


def _squared_norms(rows: Any) -> Floats:
    return np.asarray(rows.multiply(rows).sum(axis=1)).ravel()


def _lengths(squares: Floats, metric: str) -> Floats:
    for row in np.flatnonzero(~((squares > 0) & (squares < np.inf)))[:1]:
        raise TreePruneError(
            f"The metric {metric!r} is not defined for row {row}. Is it all zeros, constant, or too large?"
        )
    return np.sqrt(squares)


def _too_large(row: int) -> TreePruneError:
    return TreePruneError(f"The data is too large: squared distances would reach inf at leaf {row}. Scale it down.")
