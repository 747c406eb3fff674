"""The fitted decision tree, or the forest of them, behind a `Tree`."""

from collections.abc import Callable
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints

# A node with less than this share of the weight can be lost in the rounding of scikit-learn's sums.
_NEGLIGIBLE_SHARE = 1e-10
# The share of the root's loss that even a sum in two floats cannot hold.
_DROWNED_SHARE = 1e-32
# scikit-learn takes a variance as the mean square less the squared mean. Past this ratio of the squared mean to the
# variance, few digits are left.
_MOST_SQUARED_MEAN_PER_VARIANCE = 1e11

# The criteria under which a node's impurity is the variance of its targets.
VARIANCE_CRITERIA = ("squared_error", "friedman_mse")


def of_each_member(tree: tp.Tree, losses_of: Callable[[tp.Tree, int], Floats]) -> Floats:
    """Return the losses of a decision tree, or those of a forest's trees under a root that cannot be a cluster.

    `losses_of` takes one decision tree, and its number in the forest.
    """
    if not hasattr(tree.source, "estimators_"):
        return losses_of(tree, 0)
    members = [tp.as_tree(model) for model in tree.source.estimators_]
    if [member.n_leaves for member in members] != tree.sizes[tree.children(tree.root)].tolist():
        raise tp.TreePruneError("The forest has been changed since as_tree read it. Read it anew.")
    in_preorder = [losses_of(member, number)[_preorder(member)] for number, member in enumerate(members)]
    losses = np.empty(tree.n_nodes)
    losses[_preorder(tree)] = np.concatenate([[np.inf], *in_preorder])
    return losses


def _preorder(tree: tp.Tree) -> Ints:
    """Return the nodes from left to right, each before those under it."""
    parents_first = np.arange(tree.n_nodes)[::-1]
    return parents_first[np.argsort(tree.leaf_starts[parents_first], kind="stable")]


def fitted_tree(tree: tp.Tree, loss: str) -> Any:
    """Return the `tree_` of the model that this tree was read from, or raise an error that names the loss."""
    fitted: Any = getattr(tree.source, "tree_", None)
    if not hasattr(fitted, "impurity"):
        raise tp.TreePruneError(
            f"The loss {loss!r} needs a fitted scikit-learn decision tree or forest. Pass the model itself as the tree."
        )
    if fitted.node_count != tree.n_nodes:
        raise tp.TreePruneError("The decision tree has been changed since as_tree read it. Read it anew.")
    if tree.source.criterion in VARIANCE_CRITERIA:
        _warn_if_variances_cancel(fitted)
    return fitted


def _warn_if_variances_cancel(fitted: Any) -> None:
    if fitted.node_count == 1:
        return
    means = fitted.value[:, :, 0]
    # The root's variance may itself be lost, so the range of the nodes' means stands in for it.
    spread = max(fitted.impurity[0], np.ptp(means, axis=0).max() ** 2 / 4)
    if np.square(means[0]).max() > _MOST_SQUARED_MEAN_PER_VARIANCE * spread:
        tp.warn(
            "The targets lie so far from 0, for their spread, that scikit-learn's impurities have lost their "
            "digits, and the tree and its losses may be wrong. Subtract their mean from y, and fit again."
        )


def weighted_impurities(fitted: Any) -> Floats:
    """Return each node's impurity times its weight, by node id."""
    weights = fitted.weighted_n_node_samples
    is_negligible = weights < _NEGLIGIBLE_SHARE * weights[0]
    # scikit-learn finds a child's weight by subtraction. Where that rounds to 0, it stores NaN or infinity as the
    # impurity, and the true product is too small to show beside the root's.
    is_lost = is_negligible & ~np.isfinite(fitted.impurity)
    products = np.where(is_lost, 0.0, fitted.impurity) * weights
    # Far smaller products lie below the rounding in their neighbours, so no path could be ordered by them.
    is_drowned = is_negligible & (np.abs(products) < _DROWNED_SHARE * products[0])
    return np.where(is_drowned, 0.0, products)
