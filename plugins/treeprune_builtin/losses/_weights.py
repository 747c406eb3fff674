"""The option `weights`."""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats


def leaf_weights(tree: tp.Tree, weights: Any) -> Floats | None:
    """Check the weights, and return them in leaf index order."""
    if weights is None:
        return None
    try:
        points = tp.Points(tree.align(weights))
        values = points.rows(np.arange(tree.n_leaves))
    except tp.TreePruneError as error:
        raise tp.TreePruneError(f"Bad weights: {error}") from None
    if points.n_features != 1:
        raise tp.TreePruneError(f"weights must be one number for each leaf, not {points.n_features}.")
    if values.min() < 0:
        (key,) = tree.keys[[np.argmin(values)]].tolist()
        raise tp.TreePruneError(f"weights must not be negative, but leaf {key!r} has {values.min():g}.")
    if values.max() == 0:
        raise tp.TreePruneError("weights are all 0; at least one must be positive.")
    return values[:, 0]
