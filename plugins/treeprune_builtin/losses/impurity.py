"""The loss `impurity`."""

from typing import Any

import treeprune as tp

from .._shared import Floats


class Impurity:
    """A scikit-learn decision tree's impurity, times the node's share of the sample weight."""

    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        fitted: Any = getattr(tree.source, "tree_", None)
        if not hasattr(fitted, "impurity"):
            raise tp.TreePruneError(
                "The loss 'impurity' needs a fitted scikit-learn decision tree. Pass the model itself as the tree."
            )
        if fitted.node_count != tree.n_nodes:
            raise tp.TreePruneError("The decision tree has been changed since as_tree read it. Read it anew.")
        weights = fitted.weighted_n_node_samples
        return (fitted.impurity * weights / weights[0])[tree.keys]
