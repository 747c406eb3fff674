"""The loss `wss`."""

from dataclasses import dataclass
from typing import Any

import treeprune as tp

from .._shared import Floats, Ints
from ._squares import SumOfSquares, factors_to_clusters, pair_scatter, scatters


@dataclass(frozen=True, eq=False)
class Wss(SumOfSquares):
    """Sum of squared distances over unordered pairs: size times inertia.

    The loss of a node t is ``R(t) = sum(||x_i - x_j|| ** 2)`` over the pairs i < j of its leaves. It weighs
    large clusters more than ``inertia`` does, and so favours even sizes.

    For n leaves and p features, it takes O(n p) time and O(n + p log n) memory, as it reads the data in blocks.

    Parameters
    ----------
    weights : array_like, Series or mapping, optional
        One number, 0 or more, for each leaf, matched to the leaves as data is. A pair counts with the product
        of its two weights. An integer weight acts like that many copies of the point.

    References
    ----------
    Ge and Tibshirani, "Weakest link pruning of a dendrogram", arXiv:2212.05367.
    """

    weights: Any = None

    def score(self, sums: Floats, sizes: Ints) -> Floats:
        return scatters(sums)

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> Floats:
        return statistics @ factors_to_clusters(sums).T

    def node_losses(self, tree: tp.Tree, data: Any, **chosen: Any) -> Floats:
        return pair_scatter(tree, data, tp.leaf_weights(tree, self.weights))
