"""Partitions under any other loss, which must be shown each cluster's rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import Bools, Floats, Ints, read_only
from .merging import Groups
from .partition import Partition

# From sets of rows, which may overlap, to the loss of each.
ScoreSets: TypeAlias = Callable[[list[Ints]], Floats]
_SETS_PER_CALL = 64


class RowPartition(Partition):
    can_move = False

    def __init__(self, score_sets: ScoreSets, labels: Ints) -> None:
        super().__init__(labels)
        self._score_sets = score_sets
        by_label = np.argsort(labels, kind="stable")
        _set_aside, *self._members = np.split(by_label, np.cumsum(np.bincount(labels + 1))[:-1])
        self.losses = read_only(score_sets(self._members))

    def _best_moves(self, rows: Ints, is_closed: Bools, exact: bool) -> tuple[Ints, Floats]:
        return self.labels[rows], np.full(len(rows), -np.inf)

    def _moved(self, labels: Ints, rows: Ints) -> Partition:
        return RowPartition(self._score_sets, labels)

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
