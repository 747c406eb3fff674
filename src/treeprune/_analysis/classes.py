"""Known classes, and how well labels agree with them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import Array, Ints
from .._support.errors import TreePruneError, show
from .._support.foreign import is_masked
from .._trees.tree import Tree, source_kind, structure_of


def encode_classes(tree: Tree, classes: Any) -> tuple[Array, Ints]:
    """The distinct classes, sorted, and each leaf's place among them."""
    import pandas as pd

    values = _aligned_classes(tree, classes)
    if values.size != tree.n_leaves:
        raise TreePruneError(f"classes must have one value for each leaf; got shape {values.shape}.")
    missing = pd.isna(np.asarray(values)) | (np.ma.getmaskarray(values) if is_masked(values) else False)
    if missing.any():
        raise TreePruneError(f"classes has a missing value at leaf {show(tree.keys[np.argmax(missing)])}.")
    try:
        return np.unique(np.asarray(values).ravel(), return_inverse=True)
    except TypeError as error:
        raise TreePruneError(f"classes must be of one kind, so that they can be sorted: {error}.") from None


def _aligned_classes(tree: Tree, classes: Any) -> Array:
    """Return the classes in leaf index order."""
    try:
        return tree.align(classes)
    except TreePruneError:
        source_kind(tree).explain_unmatched_classes(structure_of(tree), classes)
        raise


def adjusted_rand_index(labels: Ints, codes: Ints) -> float:
    """A leaf with the label -1 is a cluster of its own, and so is in no pair."""

    def pairs(groups: Ints) -> int:
        counts = np.unique(groups, return_counts=True)[1]
        return int((counts * (counts - 1) // 2).sum())

    n, clustered = len(codes), labels >= 0
    both, ours, theirs = pairs((labels * n + codes)[clustered]), pairs(labels[clustered]), pairs(codes)
    # In whole numbers, which Python does not overflow.
    room = n * (n - 1) // 2 * (ours + theirs) - 2 * ours * theirs
    return (n * (n - 1) * both - 2 * ours * theirs) / room if room else 1.0
