"""Partitions under a loss that is a sum over a cluster's pairs of rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._support.arrays import Bools, Floats, Ints, read_only
from .._support.memory import require_room
from .._support.progress import with_progress
from .merging import Groups
from .partition import Partition, best_of_others, indicator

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
        self._between[kept] += self._between[gone]
        self._between[:, kept] = self._between[kept]
