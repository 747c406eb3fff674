"""The loss `inertia`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats
from ._scatter import pair_scatter
from ._weights import leaf_weights


@dataclass(frozen=True, eq=False)
class Inertia:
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
    reads = "raw"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        weights = leaf_weights(tree, self.weights)
        masses = tree.sizes if weights is None else tree.accumulate(weights)
        # The squared distances over all pairs sum to the mass times those to the mean.
        scatter = pair_scatter(tree, data, weights)
        return np.divide(scatter, masses, out=scatter, where=masses > 0)
