"""A loss in two methods."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

import treeprune as tp


class PoissonDeviance(tp.SumLoss):
    """The deviance of counts from their cluster's mean, in each column."""

    def statistics(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.stack([rows, xlogy(rows, rows)], axis=1)

    def score(self, sums: NDArray[np.float64], sizes: NDArray[np.int64]) -> NDArray[np.float64]:
        totals, saturated = sums[:, 0], sums[:, 1]
        return 2 * (saturated - xlogy(totals, totals / sizes[:, None])).sum(axis=1)
