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
    """Its subclasses score nodes by `_scatter`, which is faster, and loses no digits however far apart groups lie."""

    uses_weights = True
    is_euclidean = True

    def fit(self, data: Any) -> None:
        # Far from the origin the squares would swamp their differences. Sparse rows must keep their zeros.
        self._centre = data.mean(axis=0) if isinstance(data, np.ndarray) else None

    def statistics(self, rows: Any) -> Any:
        from scipy import sparse

        ones = np.ones(rows.shape[0])
        if self._centre is None:
            points = sparse.csr_array(rows)
            squares = points.multiply(points).sum(axis=1)
            return sparse.hstack([sparse.csr_array(np.column_stack([ones, squares])), points], "csr")
        offsets = (rows.toarray() if sparse.issparse(rows) else rows) - self._centre
        return np.column_stack([ones, np.einsum("ij,ij->i", offsets, offsets), offsets])


def scatters(sums: Floats) -> Floats:
    """Return each cluster's weighted sum of squared distances over its pairs."""
    total = sums[:, WEIGHT] * sums[:, SQUARE]
    scatter = total - np.einsum("ij,ij->i", sums[:, POINT], sums[:, POINT])
    # Equal points must have exactly 0, so that their merges tie, and are made evenly.
    scatter[scatter < _ROUNDING * total] = 0
    return scatter


def factors_to_clusters(sums: Floats) -> Floats:
    """Return the factors that turn a row's statistics into its weighted squared distances to each cluster's rows."""
    return np.column_stack([sums[:, SQUARE], sums[:, WEIGHT], -2 * sums[:, POINT]])
