"""The loss `impurity`."""

from typing import Any

import treeprune as tp

from .._shared import Floats
from ._models import fitted_tree, weighted_impurities


class Impurity:
    """A scikit-learn decision tree's impurity, times the node's share of the sample weight.

    The loss of a node t is ``R(t) = impurity(t) * w(t) / w(root)``, where ``w(t)`` is the weight of the
    training samples that reach t. This is the loss of scikit-learn's own cost-complexity pruning.

    Pass the fitted model as the tree. The loss needs no data, has no options, and takes O(n) time and memory.

    References
    ----------
    Breiman, Friedman, Olshen and Stone, *Classification and Regression Trees* (1984).
    """

    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        fitted = fitted_tree(tree, "impurity")
        root_weight = fitted.weighted_n_node_samples[0]
        return weighted_impurities(fitted)[tree.keys] / root_weight
