"""Partitions under a `SumLoss`, in which a cluster is known by its fitted statistics and its size."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .._sums.fitted import Fitted, overrides
from .._support.arrays import Bools, Floats, Ints, dense, read_only
from .._support.errors import TreePruneError
from .merging import Groups
from .partition import Partition, best_of_others

# With more sparse statistics than this, no row is made dense to score its move.
_WIDEST_FOR_EXACT_GAINS = 2048
# Rows that have left a cluster leave their rounding errors in its sums. So it is summed again, if its loss has been so
# many times as large as it is.
_MOST_SHRINKING = 1e4


class SumPartition(Partition):
    """A cluster below `min_size` whose score is no number counts as ruled out."""

    def __init__(self, fitted: Fitted, labels: Ints, min_size: int, before: SumPartition | None = None) -> None:
        super().__init__(labels)
        self._fitted = fitted
        self._min_size = min_size
        k = len(self.sizes)
        if before is None:
            rows = np.flatnonzero(labels >= 0)
            self._sums = fitted.sums(rows, labels[rows], k)
            losses = fitted.losses_in_blocks(self._sums, self.sizes)
            # The largest size of each cluster's loss since it was last summed.
            self._peaks = np.abs(losses)
        else:
            losses = self._follow_moves(before)
        self.losses = read_only(self._checked(losses, self.sizes))

    def _follow_moves(self, before: SumPartition) -> Floats:
        """Get the sums from those of a partition in which a few rows were elsewhere, and return the losses."""
        fitted = self._fitted
        moved = np.flatnonzero(self.labels != before.labels)
        self._sums = before._sums.copy()
        fitted.add_rows(self._sums, moved, self.labels[moved], sign=1)
        fitted.add_rows(self._sums, moved, before.labels[moved], sign=-1)
        losses = fitted.losses_in_blocks(self._sums, self.sizes)

        self._peaks = np.maximum(before._peaks, np.abs(losses))
        is_accurate = _MOST_SHRINKING * np.minimum(np.abs(losses), np.abs(before.losses)) > self._peaks
        changed = np.union1d(self.labels[moved], before.labels[moved])
        stale = changed[~is_accurate[changed]]
        if len(stale):
            rows = np.flatnonzero(np.isin(self.labels, stale))
            self._sums[stale] = fitted.sums(rows, np.searchsorted(stale, self.labels[rows]), len(stale))
            losses[stale] = fitted.losses_in_blocks(self._sums[stale], self.sizes[stale])
            self._peaks[stale] = np.abs(losses[stale])
        return losses

    def _checked(self, losses: Floats, sizes: Ints) -> Floats:
        is_bad = ~(losses > -np.inf)
        is_fault = is_bad & (sizes >= self._min_size)
        if is_fault.any():
            raise self._fitted.bad_score_error(losses[is_fault][0], sizes[is_fault][0])
        return np.where(is_bad, np.inf, losses)

    def _best_moves(self, rows: Ints, is_closed: Bools, exact: bool) -> tuple[Ints, Floats]:
        fitted = self._fitted
        costs_of = self._way_to_costs(rows)
        is_exact = exact and not (fitted.is_sparse and fitted.width > _WIDEST_FOR_EXACT_GAINS)
        found = []
        for block in fitted.blocks(rows, len(self.sizes)):
            found.append(best_of_others(costs_of(block, self.labels[block]), self.labels[block], is_closed))
        targets, gains = map(np.concatenate, zip(*found))
        if is_exact:
            is_proposed = gains > -np.inf
            gains[is_proposed] = self._exact_gains(rows[is_proposed], targets[is_proposed])
        return targets, gains

    @property
    def _cells_per_row(self) -> int:
        return max(len(self.sizes), 1 if self._fitted.is_sparse else self._fitted.width)

    def _way_to_costs(self, rows: Ints) -> Callable[[Ints, Ints], Floats]:
        fitted = self._fitted
        # Slopes take a score for each statistic and cluster, and the exact changes one for each row and cluster.
        if overrides(fitted.loss, "changes") or fitted.is_anchored or len(rows) <= fitted.width:
            return fitted.way_to_costs(self._sums, self.sizes, self._min_size)
        slopes, offsets = self._slopes(rows)
        return lambda block, _: fitted.statistics(block) @ slopes.T + offsets

    def _slopes(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return each cluster's slope in each of its sums, and the change for one more row in its size.

        They are finite differences. Each steps forward, by a typical statistic, since a count must not fall below 0.
        """
        fitted = self._fitted
        width = fitted.width
        totals = np.zeros(width)
        n_nonzero = np.zeros(width)
        for block in fitted.blocks(rows):
            magnitudes = abs(fitted.statistics(block))
            totals += magnitudes.sum(axis=0)
            n_nonzero += (magnitudes > 0).sum(axis=0)
        steps = np.where(n_nonzero > 0, totals / np.maximum(n_nonzero, 1), 1)

        # Probe i is for the cluster i // width, and the statistic i % width.
        probed = np.full(len(self.sizes) * width, np.nan)
        for start in range(0, len(probed), fitted.block_rows):
            probes = np.arange(start, min(start + fitted.block_rows, len(probed)))
            clusters, columns = np.divmod(probes, width)
            sums = self._sums[clusters]
            sums[np.arange(len(probes)), columns] += steps[columns]
            # No real rows have these sums, so a score may fail on them.
            with suppress(TreePruneError):
                probed[probes] = fitted.losses(sums, self.sizes[clusters])
        slopes = (probed.reshape(-1, width) - self.losses[:, None]) / steps
        offsets = np.full(len(self.sizes), np.nan)
        with suppress(TreePruneError):
            offsets = fitted.losses_in_blocks(self._sums, self.sizes + 1) - self.losses
        # What a failed probe would have told is left to the exact gains.
        return np.where(np.isfinite(slopes), slopes, 0), np.where(np.isfinite(offsets), offsets, 0)

    def _exact_gains(self, rows: Ints, targets: Ints) -> Floats:
        gains = np.empty(len(rows))
        step = self._fitted.block_rows
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            on_leaving = self._falls(rows[block], self.labels[rows[block]], sign=-1)
            gains[block] = on_leaving + self._falls(rows[block], targets[block], sign=1)
        return gains

    def _falls(self, rows: Ints, clusters: Ints, sign: int) -> Floats:
        """Return how far each cluster's loss falls if its row enters it or, with the sign -1, leaves it."""
        fitted = self._fitted
        statistics = dense(fitted.statistics_in(rows, self._sums, clusters))
        sums = self._sums.take(clusters, axis=0)[:, : fitted.width] + sign * statistics
        sizes = self.sizes[clusters] + sign
        losses = fitted.losses(sums, sizes.copy())
        if not losses.min() > -np.inf:
            # Subtracting can round a sum of 0 to below 0, which is no fault of the loss.
            for place in np.flatnonzero(~(losses > -np.inf) & (sizes >= self._min_size)):
                members = np.setxor1d(np.flatnonzero(self.labels == clusters[place]), rows[place])
                (losses[place],) = fitted.losses(fitted.sums(members, np.zeros_like(members), 1), sizes[[place]])
            losses = self._checked(losses, sizes)
        return self.losses[clusters] - losses

    def _moved(self, labels: Ints, rows: Ints) -> Partition:
        return SumPartition(self._fitted, labels, self._min_size, before=self)

    def _groups(self) -> Groups:
        return _SumGroups(self._fitted, self._sums.copy(), self.sizes.copy(), self.losses.copy())


def parts_of(partition: Any) -> tuple[Fitted, Floats]:
    """Return a `SumPartition`'s fitted loss, and its clusters' sums."""
    return partition._fitted, partition._sums


class _SumGroups(Groups):
    def __init__(self, fitted: Fitted, sums: Floats, sizes: Ints, losses: Floats) -> None:
        super().__init__(sizes, losses, block=fitted.block_rows)
        self._fitted = fitted
        self._sums = sums

    def union_losses(self, first: Any, second: Ints) -> Floats:
        sums = self._sums.take(second, axis=0)
        self._fitted.add(sums, self._sums[first].reshape(-1, sums.shape[1]))
        return self._fitted.losses(sums, self.sizes.take(second) + self.sizes[first])

    def absorb(self, kept: int, gone: int) -> None:
        self._fitted.add(self._sums[kept, None], self._sums[gone, None])
