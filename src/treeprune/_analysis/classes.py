"""Known classes, and how well labels agree with them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._engine.cut import Cut
from .._support.arguments import require_type
from .._support.arrays import Array, Ints, is_masked, object_array
from .._support.call import public_call
from .._support.errors import TreePruneError, show
from .._support.frozen import Frozen
from .._support.types import Data
from .._trees.tree import Tree, option_by_leaf


def encode_classes(tree: Tree, classes: Any) -> tuple[Array, Ints]:
    """Return the distinct classes, sorted, and each leaf's place among them."""
    import pandas as pd

    values = option_by_leaf(tree, classes, "classes")
    if values.size != tree.n_leaves:
        raise TreePruneError(f"classes must have one value for each leaf; got shape {values.shape}.")
    is_missing = pd.isna(np.asarray(values))
    if is_masked(values):
        is_missing = is_missing | np.ma.getmaskarray(values)
    if is_missing.any():
        key = tree.keys[np.argmax(is_missing)]
        raise TreePruneError(
            f"classes has a missing value at leaf {show(key)}. Give such leaves a class, as 'unknown'."
        )
    try:
        return np.unique(np.asarray(values).ravel(), return_inverse=True)
    except TypeError as error:
        raise TreePruneError(f"classes must be of one kind, so that they can be sorted: {error}.") from None


def adjusted_rand_index(labels: Ints, codes: Ints) -> float:
    """Return the adjusted Rand index between the clusters and the classes, which are numbered from 0.

    It counts the pairs of leaves that share both a cluster and a class, as (count - expected) / (maximum - expected).
    A leaf with the label -1 is a cluster of its own, and so is in no pair.
    """
    n_leaves = len(codes)
    is_clustered = labels >= 0
    n_classes = codes.max(initial=0) + 1
    cluster_and_class = labels.astype(np.int64) * n_classes + codes
    in_both = _count_pairs_within(cluster_and_class[is_clustered])
    in_clusters = _count_pairs_within(labels[is_clustered])
    in_classes = _count_pairs_within(codes)

    # Each term is multiplied by 2 * n_pairs. That makes it a whole number, which Python does not overflow.
    n_pairs = n_leaves * (n_leaves - 1) // 2
    count = 2 * n_pairs * in_both
    expected = 2 * in_clusters * in_classes
    maximum = n_pairs * (in_clusters + in_classes)
    if maximum == expected:
        return 1.0
    return (count - expected) / (maximum - expected)


def _count_pairs_within(groups: Ints) -> int:
    """Count the pairs of items that are in the same group."""
    has_few_groups = groups.max(initial=0) <= len(groups)
    sizes = np.bincount(groups) if has_few_groups else np.unique(groups, return_counts=True)[1]
    return int((sizes * (sizes - 1) // 2).sum())


def most_common_classes(labels: Ints, codes: Ints, n_clusters: int, n_classes: int) -> Ints:
    """Return the code of each cluster's most common class; of several, the least."""
    # Only the pairs of cluster and class that occur are counted. A table of all pairs could be huge.
    pairs, votes = np.unique(labels.astype(np.int64) * n_classes + codes, return_counts=True)
    pair_labels, pair_codes = np.divmod(pairs, n_classes)
    # By cluster. Within each: the most votes first, and among those the first class.
    ranking = np.lexsort((pair_codes, -votes, pair_labels))
    first_of_each_cluster = np.searchsorted(pair_labels[ranking], np.arange(n_clusters))
    return pair_codes[ranking[first_of_each_cluster]]


# `majority_vote`: how well clusters match known classes.

_MOST_CLASSES = 10_000


class Vote(Frozen):
    """The result of `majority_vote`.

    Attributes
    ----------
    error : float
        The fraction of leaves whose class is not their cluster's. A leaf that is set aside is wrong.
    predicted : ndarray of shape (n_leaves,)
        The most common class in each leaf's cluster; None for a leaf that is set aside.
    classes : ndarray
        The distinct classes, sorted.
    confusion : ndarray
        Counts of clustered leaves: a row for each true class, a column for each predicted one.
    unassigned : ndarray
        For each true class, the number of leaves that are set aside.
    """

    error: float
    predicted: Array
    classes: Array
    confusion: Ints
    unassigned: Ints

    _comes_from = "A Vote comes from majority_vote."

    def __init__(self, *, error: float, predicted: Array, classes: Array, confusion: Ints, unassigned: Ints) -> None:
        self._hold(error=error, predicted=predicted, classes=classes, confusion=confusion, unassigned=unassigned)

    def __repr__(self) -> str:
        return f"Vote(error={self.error:.4g}, {len(self.classes)} classes)"


@public_call
def majority_vote(cut: Cut, classes: Data) -> Vote:
    """Give each cluster its most common class; a tie goes to the first class in sorted order.

    Parameters
    ----------
    cut : Cut
        The clusters that vote. Leaves that were set aside have no vote.
    classes : array_like, Series or mapping
        Each leaf's true class, matched to the leaves as data is.

    Returns
    -------
    Vote

    Examples
    --------
    >>> tp.majority_vote(tp.prune(Z, X, k=2), ["b", "a", "b", "a", "b"])
    Vote(error=0.2, 2 classes)
    """
    require_type("cut", cut, Cut)
    names, true_codes = encode_classes(cut.tree, classes)
    n_classes = len(names)
    if n_classes > _MOST_CLASSES:
        raise TreePruneError(f"classes has {n_classes:,} distinct values; the limit is {_MOST_CLASSES:,}.")

    is_clustered = cut.labels >= 0
    winners = most_common_classes(cut.labels[is_clustered], true_codes[is_clustered], cut.k, n_classes)
    # The label -1 picks the entry at the end: first the code -1, and then the class None.
    predicted_codes = np.append(winners, -1)[cut.labels]
    name_of_code = names
    if not is_clustered.all():
        name_of_code = object_array([*names.tolist(), None])

    cells = true_codes[is_clustered] * n_classes + predicted_codes[is_clustered]
    return Vote(
        error=float(np.mean(predicted_codes != true_codes)),
        predicted=name_of_code[predicted_codes],
        classes=names,
        confusion=np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes),
        unassigned=np.bincount(true_codes[~is_clustered], minlength=n_classes),
    )
