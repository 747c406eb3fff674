"""The `Partition`: clusters of any rows, as a strategy sees them while it searches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Bools, Floats, Ints, as_indices, read_only
from .._support.errors import TreePruneError
from .._support.threads import one_blas_thread
from .._trees.tree import Tree
from .merging import Groups, merge_greedily, tree_of_merges


class Partition(ABC):
    """Clusters that need not be subtrees, for a strategy that improves on a cut. `Problem.partition` makes one.

    It never changes, and knows nothing of the size limits.

    Attributes
    ----------
    labels : ndarray of shape (n_leaves,)
        Each leaf's cluster, or -1 for none.
    sizes : ndarray of shape (k,)
    losses : ndarray of shape (k,)
        Each cluster's loss, which is +inf where it is ruled out. A model's lack the terms that belong to single rows,
        which are the same for all partitions of the same rows.
    can_move : bool
        Whether `best_moves` is known. It is for a `SumLoss`, and for a loss with ``pair_losses``.
    """

    labels: Ints
    sizes: Ints
    losses: Floats
    can_move: bool = True

    def __init__(self, labels: Ints) -> None:
        self.labels = read_only(labels)
        self.sizes = read_only(np.bincount(labels + 1)[1:])

    def best_moves(self, leaves: ArrayLike, *, closed: ArrayLike = (), exact: bool = True) -> tuple[Ints, Floats]:
        """For each of these leaves, the most promising other cluster, and by how much that move lowers the total loss.

        The gain is -inf where a leaf has nowhere to go, is alone in its cluster, or is in none.

        Parameters
        ----------
        leaves : array_like of int
            The leaves to consider, each as if it alone moved.
        closed : array_like of int
            Clusters that take no more leaves.
        exact : bool
            If it is false, the gains are estimates, which are quicker to get. So they always are for a loss with
            thousands of sparse statistics.
        """
        rows = as_indices(leaves, "leaves", 0, len(self.labels) - 1)
        is_closed = np.zeros(len(self.sizes), dtype=bool)
        is_closed[as_indices(closed, "closed", 0, len(self.sizes) - 1)] = True

        targets = self.labels[rows]
        gains = np.full(len(rows), -np.inf)
        # The spare last size is for the label -1.
        may_move = np.append(self.sizes, 0)[targets] > 1
        if len(self.sizes) > 1 and may_move.any():
            # BLAS rounds differently on more threads, and that could decide a near tie.
            with one_blas_thread(), np.errstate(all="ignore"):
                targets[may_move], gains[may_move] = self._best_moves(rows[may_move], is_closed, exact)
        gains[~np.isfinite(gains)] = -np.inf
        return targets, gains

    def moved(self, leaves: ArrayLike, targets: ArrayLike) -> Partition:
        """The partition in which these leaves have moved, all at once. No cluster may become empty.

        Parameters
        ----------
        leaves, targets : array_like of int
            Distinct leaves that are in a cluster, and the new cluster of each.
        """
        rows = as_indices(leaves, "leaves", 0, len(self.labels) - 1)
        new_labels = as_indices(targets, "targets", 0, len(self.sizes) - 1)
        if len(rows) != len(new_labels) or len(np.unique(rows)) < len(rows) or (self.labels[rows] < 0).any():
            raise TreePruneError("leaves must be distinct and in a cluster, with one target for each.")
        labels = self.labels.copy()
        labels[rows] = new_labels
        if not np.bincount(labels + 1, minlength=len(self.sizes) + 1)[1:].all():
            raise TreePruneError("These moves would leave a cluster empty.")
        with np.errstate(all="ignore"):
            return self._moved(labels, rows)

    def grown(self) -> tuple[Tree, Floats]:
        """The tree that merges these clusters greedily under the loss, as `grow_tree` does, and each node's loss.

        Its leaf i is cluster i, and it has no heights. All of `losses` must be finite.
        """
        if len(self.sizes) == 0 or not np.isfinite(self.losses).all():
            raise TreePruneError("Only clusters whose losses are all finite can be merged.")
        merges = merge_greedily(self._groups(), neighbours=None, progress=False)
        return tree_of_merges(merges, len(self.sizes)), np.append(self.losses, merges.losses)

    @abstractmethod
    def _groups(self) -> Groups:
        """Return a copy of the clusters that can be merged."""

    @abstractmethod
    def _best_moves(self, rows: Ints, is_closed: Bools, exact: bool) -> tuple[Ints, Floats]:
        """Do as `best_moves`, for rows that may move. A gain that is not finite stands for no move."""

    @abstractmethod
    def _moved(self, labels: Ints, rows: Ints) -> Partition:
        """Return the partition with these labels, which differ from the present ones at these rows alone."""


def groups_of(partition: Partition) -> Groups:
    return partition._groups()


def best_of_others(changes: Floats, own: Ints, is_closed: Bools) -> tuple[Ints, Floats]:
    """From each row's cost in each cluster, return the cheapest open one but its own, and what that saves.

    `changes` is overwritten. A cost that is NaN is no proposal.
    """
    rows = np.arange(len(own))
    in_own = changes[rows, own]
    changes[rows, own] = np.inf
    changes[:, is_closed] = np.inf
    targets = changes.argmin(axis=1)

    # argmin stops at NaN, and at -inf, which only a failed formula gives.
    has_fault = ~(changes[rows, targets] > -np.inf)
    if has_fault.any():
        faulty = changes[has_fault]
        changes[has_fault] = np.where(faulty > -np.inf, faulty, np.inf)
        targets[has_fault] = changes[has_fault].argmin(axis=1)
    return targets, in_own - changes[rows, targets]


def indicator(labels: Ints, k: int) -> Any:
    """Return the sparse matrix that adds up rows by these labels. A row with -1 is left out."""
    from scipy import sparse

    is_labelled = labels >= 0
    starts = np.append(0, np.cumsum(is_labelled))
    return sparse.csc_array((np.ones(starts[-1]), labels[is_labelled], starts), shape=(k, len(labels)))
