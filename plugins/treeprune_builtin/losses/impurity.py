"""The loss `impurity`."""

from typing import Any

import treeprune as tp

from .._shared import Floats
from ._models import fitted_tree


class Impurity:
    """A scikit-learn decision tree's impurity, times the node's share of the sample weight."""

    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        fitted = fitted_tree(tree, "impurity")
        weights = fitted.weighted_n_node_samples
        return (fitted.impurity * weights / weights[0])[tree.keys]
