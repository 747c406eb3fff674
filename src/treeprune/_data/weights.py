"""The option `weights`."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Floats
from .._support.errors import TreePruneError, show
from .._support.types import Data
from .._trees.tree import Tree, aligned
from .points import ADVICE_ON_TABLES, Points, all_rows


def leaf_weights(tree: Tree, weights: Data | None) -> Floats | None:
    """A loss's option ``weights``, checked and in leaf index order; None if it is None.

    Parameters
    ----------
    tree : Tree
        The tree whose leaves are weighted.
    weights : array_like, Series, mapping or None
        One finite number, 0 or more, for each leaf, matched as by `Tree.align`. At least one must be positive.

    Examples
    --------
    >>> tp.leaf_weights(tp.Tree.from_newick("((a,b),c);"), {"c": 3, "a": 1, "b": 2}).tolist()
    [1.0, 2.0, 3.0]
    """
    if weights is None:
        return None
    try:
        points = Points(aligned(tree, weights, "weights"))
        values = all_rows(points)
    except TreePruneError as error:
        raise TreePruneError(f"Bad weights: {error}".removesuffix(ADVICE_ON_TABLES)) from None
    if points.n_features != 1:
        raise TreePruneError(f"weights must be one number for each leaf, not {points.n_features}.")
    if values.min() < 0:
        key = tree.keys[np.argmin(values)]
        raise TreePruneError(f"weights must not be negative, but leaf {show(key)} has {values.min():g}.")
    if values.max() == 0:
        raise TreePruneError("weights are all 0; at least one must be positive.")
    return values[:, 0]
