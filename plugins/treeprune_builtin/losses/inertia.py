"""The loss `inertia`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ._squares import WEIGHT, SumOfSquares, factors_to_clusters, pair_scatter, scatters


@dataclass(frozen=True, eq=False)
class Inertia(SumOfSquares):
    """Sum of squared distances to the mean: the k-means objective.

    The loss of a node t is ``R(t) = sum(||x_i - m|| ** 2)`` over its leaves i, where m is their mean.

    For n leaves and p features, it takes O(n p) time and O(n + p log n) memory, as it reads the data in blocks.

    Parameters
    ----------
    weights : array_like, Series or mapping, optional
        One number, 0 or more, for each leaf, matched to the leaves as data is. Both the sum and the mean are
        weighted. An integer weight acts like that many copies of the point.

    References
    ----------
    Ward, "Hierarchical grouping to optimize an objective function" (1963).
    """

    weights: Any = None

    def score(self, sums: Floats, sizes: Ints) -> Floats:
        masses = sums[:, WEIGHT]
        return scatters(sums) / np.where(masses > 0, masses, np.inf)

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> Floats:
        # The change is (the row's distances to the cluster's rows - its weight * the inertia) / the new mass.
        factors = factors_to_clusters(sums)
        factors[:, WEIGHT] -= self.score(sums, sizes)
        if self.weights is None:
            return statistics @ (factors / (sums[:, [WEIGHT]] + 1)).T
        weights = statistics @ (np.arange(sums.shape[1]) == WEIGHT)
        masses = weights[:, None] + sums[:, WEIGHT]
        return statistics @ factors.T / np.where(masses > 0, masses, np.inf)

    def node_losses(self, tree: tp.Tree, data: Any, **chosen: Any) -> Floats:
        weights = tp.leaf_weights(tree, self.weights)
        masses = tree.sizes if weights is None else tree.accumulate(weights)
        # The squared distances over all pairs sum to the mass times the squared distances to the mean.
        scatter = pair_scatter(tree, data, weights)
        return np.divide(scatter, masses, out=scatter, where=masses > 0)
