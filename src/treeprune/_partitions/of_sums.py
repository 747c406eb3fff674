"""Partitions under a `SumLoss`, in which a cluster is known by its summed statistics and its size."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .._sums.fitted import Fitted
from .._sums.methods import Methods
from .._sums.model_loss import ModelLoss, log_prior
from .._sums.sum_loss import overrides
from .._support.arrays import Bools, Floats, Ints, read_only
from .._support.errors import TreePruneError
from .._support.foreign import is_sparse
from .._support.memory import require_room
from .merging import Groups
from .partition import Partition, best_of_others, indicator

# Dense statistics are kept if they have no more numbers than this, and are else computed again in each pass.
_MOST_KEPT_CELLS = 2**25
# A table of rows by clusters has about so many cells, and so has a block of sums.
_BLOCK_CELLS = 2**18
# A loss's own `changes` may work through all sums in each call, so with sparse statistics a block has more rows.
_SPARSE_BLOCK_CELLS = 2**22
# With more sparse statistics than this, no row is made dense to score its move.
_WIDEST_FOR_EXACT_GAINS = 2048
# A partition's sums, a copy that is being tried, and the loss's own work on them.
_COPIES_OF_SUMS = 4


class Summed:
    """What all partitions of one data set under one loss share."""

    def __init__(self, fitted: Fitted) -> None:
        from scipy import sparse

        self.fitted = fitted
        self.n_rows = fitted.rows.count
        self.is_sparse = is_sparse(fitted.statistics(np.zeros(1, np.int64)))
        self.log_priors = None
        if isinstance(fitted.loss, ModelLoss):
            self.log_priors = log_prior(fitted.loss, np.arange(self.n_rows + 2).clip(1), self.n_rows)

        self._kept: Any = None
        if self.is_sparse:
            self._kept = sparse.vstack([fitted.statistics(rows) for rows in self.blocks()], "csr")
        elif self.n_rows * fitted.width <= _MOST_KEPT_CELLS:
            self._kept = np.concatenate([fitted.dense_statistics(rows) for rows in self.blocks()])

    def blocks(self, rows: Ints | None = None, n_columns: int = 1) -> Iterator[Ints]:
        """Yield these rows, or all, in blocks whose statistics, and a table of so many columns, are small."""
        if rows is None:
            rows = np.arange(self.n_rows)
        if self.is_sparse:
            step = _SPARSE_BLOCK_CELLS // max(n_columns, 256)
        else:
            step = _BLOCK_CELLS // max(n_columns, self.fitted.width)
        step = max(step, 1)
        for start in range(0, len(rows), step):
            yield rows[start : start + step]

    def statistics(self, rows: Ints) -> Any:
        if self._kept is None:
            return self.fitted.statistics(rows)
        return self._kept[rows] if self.is_sparse else self._kept.take(rows, axis=0)

    def sums(self, rows: Ints, labels: Ints, k: int) -> Floats:
        """Return the summed statistics of these rows, by their labels."""
        width = self.fitted.width
        require_room(
            8 * _COPIES_OF_SUMS * k * width, f"Keeping {width:,} sums for each of {k:,} clusters", "Use fewer."
        )
        sums = np.zeros((k, width))
        for places in self.blocks(np.arange(len(rows))):
            # Only the clusters that this block has, since they may be as many as the rows.
            present, numbers = np.unique(labels[places], return_inverse=True)
            added = indicator(numbers, len(present)) @ self.statistics(rows[places])
            sums[present] += added.toarray() if self.is_sparse else added
        return sums

    def losses(self, sums: Floats, sizes: Ints) -> Floats:
        """Score clusters, whose sums and sizes may then have changed."""
        if self.log_priors is None:
            return self.fitted.per_cluster("score", sums, sizes)
        log_priors = self.log_priors[sizes]
        return -self.fitted.per_cluster("log_marginal", sums, sizes) - log_priors

    def losses_in_blocks(self, sums: Floats, sizes: Ints) -> Floats:
        step = self.fitted.block_rows
        blocks = [slice(start, start + step) for start in range(0, len(sizes), step)]
        return np.concatenate(
            [np.empty(0), *(self.losses(sums[block].copy(), sizes[block].copy()) for block in blocks)]
        )


def costs_of_adding(methods: Methods, statistics: Any, sums: Floats, sizes: Ints, n_rows: int) -> Floats:
    """Return, as rows by clusters, the exact change in the loss on adding a row. A model's prior counts too."""
    changes = methods.changes(statistics, sums, sizes)
    if overrides(methods.loss, "changes") and np.isnan(changes.min()):
        raise methods.error("changes", "gave NaN. Each change must be a number, or +inf")
    if isinstance(methods.loss, ModelLoss):
        return changes + (log_prior(methods.loss, sizes, n_rows) - log_prior(methods.loss, sizes + 1, n_rows))
    return changes


class SumPartition(Partition):
    def __init__(self, summed: Summed, labels: Ints, sums: Floats | None = None) -> None:
        super().__init__(labels)
        self._summed = summed
        if sums is None:
            rows = np.flatnonzero(labels >= 0)
            sums = summed.sums(rows, labels[rows], len(self.sizes))
        self._sums = sums
        self.losses = read_only(summed.losses_in_blocks(sums, self.sizes))

    def _best_moves(self, rows: Ints, is_closed: Bools, exact: bool) -> tuple[Ints, Floats]:
        summed = self._summed
        fitted = summed.fitted
        # Slopes take a score for each statistic and cluster, and the exact changes one for each row and cluster.
        slopes = None
        if not overrides(fitted.loss, "changes") and len(rows) > fitted.width:
            slopes, offsets = self._slopes(rows)
        is_exact = exact and not (summed.is_sparse and fitted.width > _WIDEST_FOR_EXACT_GAINS)

        found = []
        for block in summed.blocks(rows, len(self.sizes)):
            statistics = summed.statistics(block)
            if slopes is None:
                costs = costs_of_adding(fitted, statistics, self._sums, self.sizes, summed.n_rows)
            else:
                costs = statistics @ slopes.T + offsets
            targets, gains = best_of_others(np.require(costs, requirements="W"), self.labels[block], is_closed)
            if is_exact:
                is_proposed = gains > -np.inf
                gains = np.where(is_proposed, self._exact_gains(block, statistics, targets), -np.inf)
            found.append((targets, gains))
        return np.concatenate([targets for targets, _ in found]), np.concatenate([gains for _, gains in found])

    def _slopes(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return each cluster's slope in each of its sums, and the change for one more row in its size.

        They are finite differences. Each steps forward, by a typical statistic, since a count must not fall below 0.
        """
        summed = self._summed
        width = summed.fitted.width
        totals = np.zeros(width)
        n_nonzero = np.zeros(width)
        for block in summed.blocks(rows):
            magnitudes = abs(summed.statistics(block))
            totals += magnitudes.sum(axis=0)
            n_nonzero += (magnitudes > 0).sum(axis=0)
        steps = np.where(n_nonzero > 0, totals / np.maximum(n_nonzero, 1), 1)

        # Probe i is for the cluster i // width, and the statistic i % width.
        probed = np.full(len(self.sizes) * width, np.nan)
        for start in range(0, len(probed), summed.fitted.block_rows):
            probes = np.arange(start, min(start + summed.fitted.block_rows, len(probed)))
            clusters, columns = np.divmod(probes, width)
            sums = self._sums[clusters]
            sums[np.arange(len(probes)), columns] += steps[columns]
            # No real rows have these sums, so a score may fail on them.
            with suppress(TreePruneError):
                probed[probes] = summed.losses(sums, self.sizes[clusters])
        slopes = (probed.reshape(-1, width) - self.losses[:, None]) / steps
        offsets = np.full(len(self.sizes), np.nan)
        with suppress(TreePruneError):
            offsets = summed.losses_in_blocks(self._sums, self.sizes + 1) - self.losses
        # What a failed probe would have told is left to the exact gains.
        return np.where(np.isfinite(slopes), slopes, 0), np.where(np.isfinite(offsets), offsets, 0)

    def _exact_gains(self, rows: Ints, statistics: Any, targets: Ints) -> Floats:
        summed = self._summed
        gains = np.empty(len(rows))
        for start in range(0, len(rows), summed.fitted.block_rows):
            block = slice(start, start + summed.fitted.block_rows)
            dense = statistics[block].toarray() if summed.is_sparse else statistics[block]
            own = self.labels[rows[block]]
            other = targets[block]
            without = summed.losses(self._sums.take(own, axis=0) - dense, self.sizes[own] - 1)
            with_it = summed.losses(self._sums.take(other, axis=0) + dense, self.sizes[other] + 1)
            gains[block] = (self.losses[own] - without) + (self.losses[other] - with_it)
        return gains

    def _moved(self, labels: Ints, rows: Ints) -> Partition:
        k = len(self.sizes)
        change = self._summed.sums(rows, labels[rows], k) - self._summed.sums(rows, self.labels[rows], k)
        return SumPartition(self._summed, labels, self._sums + change)

    def _groups(self) -> Groups:
        return _SumGroups(self._summed, self._sums.copy(), self.sizes.copy(), self.losses.copy())


def parts_of(partition: SumPartition) -> tuple[Summed, Floats]:
    """Return the fitted loss with its data, and the clusters' sums."""
    return partition._summed, partition._sums


class _SumGroups(Groups):
    def __init__(self, summed: Summed, sums: Floats, sizes: Ints, losses: Floats) -> None:
        super().__init__(sizes, losses, block=summed.fitted.block_rows)
        self._summed = summed
        self._sums = sums

    def union_losses(self, first: Any, second: Ints) -> Floats:
        sums = self._sums.take(second, axis=0)
        sums += self._sums[first]
        return self._summed.losses(sums, self.sizes.take(second) + self.sizes[first])

    def absorb(self, kept: int, gone: int) -> None:
        self._sums[kept] += self._sums[gone]
