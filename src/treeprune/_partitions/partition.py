"""The `Partition`: clusters of any rows, as a strategy sees them while it searches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Bools, Floats, Ints, as_indices, indicator, read_only
from .._support.errors import TreePruneError
from .._support.memory import require_room
from .._support.progress import with_progress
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
        Whether `best_moves` is known. It is for a `SumLoss`, a loss with ``pair_losses``, and a sum of such.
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

    # A sum of losses adds up these, for the terms that can move.

    def _way_to_costs(self, rows: Ints) -> Callable[[Ints, Ints], Floats]:
        """Return a function from some of these rows, and their labels, to what each would add to each cluster."""
        raise NotImplementedError

    def _exact_gains(self, rows: Ints, targets: Ints) -> Floats:
        """Return by how much the loss falls if each row alone moves to its target."""
        raise NotImplementedError

    @property
    def _cells_per_row(self) -> int:
        """The numbers that the costs of one row take."""
        return len(self.sizes)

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


# Partitions under any other loss, which must be shown each cluster's rows.

# From sets of rows, which may overlap, to the loss of each.
ScoreSets: TypeAlias = Callable[[list[Ints]], Floats]
_SETS_PER_CALL = 64


class RowPartition(Partition):
    can_move = False

    def __init__(self, score_sets: ScoreSets, labels: Ints, before: RowPartition | None = None) -> None:
        super().__init__(labels)
        self._score_sets = score_sets
        if before is None:
            by_label = np.argsort(labels, kind="stable")
            _set_aside, *self._members = np.split(by_label, np.cumsum(np.bincount(labels + 1))[:-1])
            self.losses = read_only(score_sets(self._members))
            return
        # Only the clusters that have changed are scored again.
        has_moved = labels != before.labels
        changed = np.union1d(labels[has_moved], before.labels[has_moved])
        self._members = list(before._members)
        for cluster in changed:
            self._members[cluster] = np.flatnonzero(labels == cluster)
        losses = before.losses.copy()
        losses[changed] = score_sets([self._members[cluster] for cluster in changed])
        self.losses = read_only(losses)

    def _best_moves(self, rows: Ints, is_closed: Bools, exact: bool) -> tuple[Ints, Floats]:
        return self.labels[rows], np.full(len(rows), -np.inf)

    def _moved(self, labels: Ints, rows: Ints) -> Partition:
        return RowPartition(self._score_sets, labels, before=self)

    def _groups(self) -> Groups:
        return _RowGroups(self._score_sets, list(self._members), self.sizes.copy(), self.losses.copy())


class _RowGroups(Groups):
    def __init__(self, score_sets: ScoreSets, members: list[Ints], sizes: Ints, losses: Floats) -> None:
        super().__init__(sizes, losses, block=_SETS_PER_CALL)
        self._score_sets = score_sets
        self._members = members

    def union_losses(self, first: Any, second: Ints) -> Floats:
        pairs = zip(np.broadcast_to(first, len(second)).tolist(), second.tolist())
        return self._score_sets([self._union(one, other) for one, other in pairs])

    def absorb(self, kept: int, gone: int) -> None:
        self._members[kept] = self._union(kept, gone)
        self._members[gone] = np.empty(0, np.int64)

    def _union(self, one: int, other: int) -> Ints:
        """Return the rows of both in their own order, which a loss on a sequence may need."""
        return np.sort(np.concatenate([self._members[one], self._members[other]]))


# Partitions under a loss that is a sum over a cluster's pairs of rows.

# From some rows and some others to the loss of each pair. It is symmetric, and 0 from a row to itself.
PairLosses: TypeAlias = Callable[[Ints, Ints], Floats]
_BLOCK_CELLS = 2**20
# A partition's table, and one that is being tried.
_COPIES = 3


class PairPartition(Partition):
    """`_to_rows[c, i]` is the summed loss of the pairs between the cluster c and the row i."""

    def __init__(self, pair_losses: PairLosses, labels: Ints, to_rows: Floats | None = None) -> None:
        super().__init__(labels)
        self._pair_losses = pair_losses
        k = len(self.sizes)
        rows = np.flatnonzero(labels >= 0)
        if to_rows is None:
            require_room(8 * _COPIES * k * len(labels), f"Keeping each row's loss to {k:,} clusters", "Use fewer.")
            to_rows = np.zeros((k, len(labels)))
            self._add(to_rows, rows, indicator(labels[rows], k))
        self._to_rows = to_rows
        # Each pair counts from both its ends.
        self.losses = read_only(np.bincount(labels[rows], to_rows[labels[rows], rows], k) / 2)

    def _add(self, to_rows: Floats, rows: Ints, shares: Any) -> None:
        """Add these rows' pairs to the table. `shares` is sparse, and says how each row counts in each cluster."""
        everyone = np.arange(len(self.labels))
        step = max(1, _BLOCK_CELLS // len(everyone))
        starts = range(0, len(rows), step)
        for start in with_progress(starts, len(starts), "pairs"):
            block = shares[:, start : start + step].tocsr()
            clusters = np.flatnonzero(np.diff(block.indptr))
            to_rows[clusters] += block[clusters] @ self._pair_losses(rows[start : start + step], everyone)

    def _best_moves(self, rows: Ints, is_closed: Bools, exact: bool) -> tuple[Ints, Floats]:
        return best_of_others(self._to_rows.T[rows], self.labels[rows], is_closed)

    def _way_to_costs(self, rows: Ints) -> Callable[[Ints, Ints], Floats]:
        return lambda block, _: self._to_rows.T[block]

    def _exact_gains(self, rows: Ints, targets: Ints) -> Floats:
        return self._to_rows[self.labels[rows], rows] - self._to_rows[targets, rows]

    def _moved(self, labels: Ints, rows: Ints) -> Partition:
        k = len(self.sizes)
        to_rows = self._to_rows.copy()
        self._add(to_rows, rows, indicator(labels[rows], k) - indicator(self.labels[rows], k))
        return PairPartition(self._pair_losses, labels, to_rows)

    def _groups(self) -> Groups:
        between = indicator(self.labels, len(self.sizes)) @ self._to_rows.T
        return _PairGroups(between, self.sizes.copy(), self.losses.copy())


class _PairGroups(Groups):
    def __init__(self, between: Floats, sizes: Ints, losses: Floats) -> None:
        super().__init__(sizes, losses, block=_BLOCK_CELLS)
        self._between = between

    def union_losses(self, first: Any, second: Ints) -> Floats:
        return self.losses[first] + self.losses[second] + self._between[first, second]

    def absorb(self, kept: int, gone: int) -> None:
        # The merger does this too, but not for a term of a sum.
        self.losses[kept] += self.losses[gone] + self._between[kept, gone]
        self._between[kept] += self._between[gone]
        self._between[:, kept] = self._between[kept]
