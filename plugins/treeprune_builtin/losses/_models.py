"""The fitted decision tree behind a `Tree`."""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import warn


def fitted_tree(tree: tp.Tree, loss: str) -> Any:
    fitted: Any = getattr(tree.source, "tree_", None)
    if not hasattr(fitted, "impurity"):
        raise tp.TreePruneError(
            f"The loss {loss!r} needs a fitted scikit-learn decision tree. Pass the model itself as the tree."
        )
    if fitted.node_count != tree.n_nodes:
        raise tp.TreePruneError("The decision tree has been changed since as_tree read it. Read it anew.")
    # scikit-learn takes a variance as the mean square less the squared mean.
    if tree.source.criterion in ("squared_error", "friedman_mse"):
        means = fitted.value[:, :, 0]
        spread = max(fitted.impurity[0], np.ptp(means, axis=0).max() ** 2 / 4) if len(means) > 1 else np.inf
        if np.square(means[0]).max() > 1e11 * spread:
            warn(
                "The targets lie so far from 0, for their spread, that scikit-learn's impurities have lost their "
                "digits, and the tree and its losses may be wrong. Subtract their mean from y, and fit again."
            )
    return fitted
