"""`majority_vote`: how well clusters match known classes."""

from __future__ import annotations

import numpy as np

from .._engine.cut import Cut
from .._support.arguments import require_type
from .._support.arrays import Array, Ints, object_array
from .._support.errors import TreePruneError
from .._support.frozen import Frozen
from .._support.types import Data
from .classes import encode_classes, most_common_classes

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
        self.error = error
        self.predicted = predicted
        self.classes = classes
        self.confusion = confusion
        self.unassigned = unassigned

    def __repr__(self) -> str:
        return f"Vote(error={self.error:.4g}, {len(self.classes)} classes)"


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
