"""The loss `impurity`."""

from typing import Any

import treeprune as tp

from .._shared import Floats
from ._models import fitted_tree, of_each_member, weighted_impurities


class Impurity:
    """A scikit-learn decision tree's impurity, times the node's share of the sample weight.

    The loss of a node t is ``R(t) = impurity(t) * w(t) / w(root)``, where ``w(t)`` is the weight of the
    training samples that reach t. This is the loss of scikit-learn's own cost-complexity pruning.

    Pass the fitted model as the tree. The loss needs no data, has no options, and takes O(n) time and memory.
    In a forest, each tree has its own losses, and the root over the trees has +inf.

    Notes
    -----
    scikit-learn computes a variance in a way that loses its digits when the targets lie far from 0 for their spread, as
    timestamps can. That spoils the tree and its losses, and draws a warning. Subtract the mean from ``y`` first.

    Weights that span many orders of magnitude, as decaying ones do, can leave NaN or infinity as the impurity of a node
    with next to no weight. If such a node has less than 1e-10 of the whole weight, its impurity is taken to be 0, also
    by ``pruned_model``. Its loss counts as 0 too if that is below 1e-32 of the root's.

    References
    ----------
    Breiman, Friedman, Olshen and Stone, *Classification and Regression Trees* (1984).
    """

    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        return of_each_member(tree, lambda member, _: _impurities(member))


def _impurities(tree: tp.Tree) -> Floats:
    fitted = fitted_tree(tree, "impurity")
    root_weight = fitted.weighted_n_node_samples[0]
    return weighted_impurities(fitted)[tree.keys] / root_weight
