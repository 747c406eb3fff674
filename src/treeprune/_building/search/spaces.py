"""The three forms in which points are searched.

A space has *costs*, which rise with the distances but may be quicker to compute. Its `to_distances` turns them back.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..._data.distances import Distances
from ..._support.arrays import Floats, Ints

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
        self._norms = squared_norms(points)

    def __len__(self) -> int:
        return len(self._norms)

    def tile(self, rows: Ints, columns: Ints) -> Floats:
        """The cost from each of `rows` to each of `columns`."""
        products = (self.points[columns] @ self.points[rows].T).toarray().T
        sums = self._norms[rows, None] + self._norms[columns]
        costs = sums - 2 * products
        # Between close points most digits cancel, so those are measured again.
        close_rows, close_columns = np.nonzero((costs < _CANCELLED_SHARE * sums) & (sums > 0))
        for start in range(0, len(close_rows), _SPARSE_PAIRS_AT_ONCE):
            these_rows = close_rows[start : start + _SPARSE_PAIRS_AT_ONCE]
            these_columns = close_columns[start : start + _SPARSE_PAIRS_AT_ONCE]
            gaps = self.points[rows[these_rows]] - self.points[columns[these_columns]]
            costs[these_rows, these_columns] = squared_norms(gaps)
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


def squared_norms(sparse_rows: Any) -> Floats:
    return np.asarray(sparse_rows.multiply(sparse_rows).sum(axis=1)).ravel()
