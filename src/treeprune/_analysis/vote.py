"""`majority_vote`: how well clusters match known classes."""

from __future__ import annotations

import numpy as np

from .._engine.cut import Cut
from .._support.arguments import require_type
from .._support.arrays import Array, Ints, object_array
from .._support.errors import TreePruneError
from .._support.frozen import Frozen, frozen
from .._support.types import Data
from .classes import encode_classes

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

    def __init__(self) -> None:
        raise TypeError("A Vote comes from majority_vote.")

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
    names, true = encode_classes(cut.tree, classes)
    if len(names) > _MOST_CLASSES:
        raise TreePruneError(f"classes has {len(names):,} distinct values; the limit is {_MOST_CLASSES:,}.")
    count, clustered = len(names), cut.labels >= 0
    pairs, votes = np.unique(cut.labels[clustered] * count + true[clustered], return_counts=True)
    # Within each cluster: the most votes first, and among those the first class.
    ranked = pairs[np.lexsort((pairs, -votes, pairs // count))]
    winners = ranked[np.searchsorted(ranked // count, np.arange(cut.k))] % count
    guessed = np.append(winners, -1)[cut.labels]
    confusion = np.bincount(true[clustered] * count + guessed[clustered], minlength=count**2).reshape(count, count)
    choices = names if clustered.all() else object_array([*names.tolist(), None])
    counts = {"confusion": confusion, "unassigned": np.bincount(true[~clustered], minlength=count)}
    return frozen(Vote, error=float(np.mean(guessed != true)), predicted=choices[guessed], classes=names, **counts)
