"""What `wss` and `inertia` share: a cluster's weight, sum and sum of squares."""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats

# The places of a row's statistics.
WEIGHT, SQUARE = range(2)
POINT = slice(2, None)
_ROUNDING = 2e-14


class SumOfSquares(tp.SumLoss):
    """Its subclasses score nodes by `_scatter`, which is faster."""

    uses_weights = True
    is_euclidean = True
    _centre: Floats | None = None

    def fit(self, data: Any) -> None:
        # Far from the origin the squares would swamp their differences. Sparse rows must keep their zeros.
        self._centre = data.mean(axis=0) if isinstance(data, np.ndarray) else None

    def statistics(self, rows: Any) -> Any:
        if self._centre is None and not isinstance(rows, np.ndarray):
            return _sparse_statistics(rows)
        offsets = rows if isinstance(rows, np.ndarray) else rows.toarray()
        if self._centre is not None:
            offsets = offsets - self._centre
        statistics = np.empty((len(offsets), 2 + offsets.shape[1]))
        statistics[:, WEIGHT] = 1
        statistics[:, SQUARE] = np.einsum("ij,ij->i", offsets, offsets)
        statistics[:, POINT] = offsets
        return statistics

    def shifted_sums(self, sums: Floats, shifts: Floats) -> Floats:
        # For a shift d, the sum of squares grows by d . sum(x) + d . sum(x + d).
        squares, totals = sums[:, SQUARE], sums[:, POINT]
        squares += np.vecdot(shifts, totals)
        totals += sums[:, WEIGHT, None] * shifts
        squares += np.vecdot(shifts, totals)
        return sums


def _sparse_statistics(rows: Any) -> Any:
    from scipy import sparse

    points = sparse.csr_array(rows)
    squares = points.multiply(points).sum(axis=1)
    return sparse.hstack([sparse.csr_array(np.column_stack([np.ones(len(squares)), squares])), points], "csr")


def scatters(sums: Floats) -> Floats:
    """Return each cluster's weighted sum of squared distances over its pairs."""
    total = sums[:, WEIGHT] * sums[:, SQUARE]
    scatter = total - np.vecdot(sums[:, POINT], sums[:, POINT])
    # Equal points must have exactly 0, so that their merges tie, and are made evenly.
    scatter[scatter < _ROUNDING * total] = 0
    return scatter


def factors_to_clusters(sums: Floats) -> Floats:
    """Return the factors that turn a row's statistics into its weighted squared distances to each cluster's rows."""
    return np.column_stack([sums[:, SQUARE], sums[:, WEIGHT], -2 * sums[:, POINT]])
