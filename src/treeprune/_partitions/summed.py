"""Clusters under a `SumLoss`, each known by one row of sums: how to get those rows, and how to add them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._data.points import require_squarable
from .._sums.fitted import Fitted
from .._sums.methods import Methods
from .._sums.sum_loss import ModelLoss, log_prior, overrides
from .._support.arrays import Bools, Floats, Ints
from .._support.errors import TreePruneError
from .._support.foreign import is_sparse
from .._support.memory import require_room
from .partition import indicator

# Dense statistics are kept if they have no more numbers than this, and are else computed again in each pass.
_MOST_KEPT_CELLS = 2**25
# A table of rows by clusters has about so many cells, and so has a block of sums.
_BLOCK_CELLS = 2**18
# A loss's own `changes` may work through all sums in each call, so with sparse statistics a block has more rows.
_SPARSE_BLOCK_CELLS = 2**22
# A partition's sums, a copy that is being tried, and the loss's own work on them.
_COPIES_OF_SUMS = 4
# Each cluster is scored from all its sums, zeros included, so their number bounds the work.
_MOST_SUMS = 10**9
_ADVICE_ON_SUMS = "Use fewer clusters, or leave out columns with very many categories, such as ids."
# The common origin is the median of about so many rows.
_ROWS_FOR_ORIGIN = 1000
# A cluster is far from the origin if its score changes by this share when it is measured from there.
_NINE_DIGITS = 1e-9


class Summed:
    """What all partitions of one data set under one loss share."""

    def __init__(self, fitted: Fitted) -> None:
        from scipy import sparse

        self.fitted = fitted
        self.width = fitted.width
        self.n_rows = fitted.rows.count
        self.is_sparse = is_sparse(self._computed_statistics(np.zeros(1, np.int64)))
        self.log_priors = None
        if isinstance(fitted.loss, ModelLoss):
            self.log_priors = log_prior(fitted.loss, np.arange(self.n_rows + 2).clip(1), self.n_rows)

        self._kept: Any = None
        if self.is_sparse:
            self._kept = sparse.vstack([self._computed_statistics(rows) for rows in self.blocks()], "csr")
        elif self.n_rows * self.width <= _MOST_KEPT_CELLS:
            self._kept = np.concatenate([self._computed_statistics(rows) for rows in self.blocks()])

    def blocks(self, rows: Ints | None = None, n_columns: int = 1) -> Iterator[Ints]:
        """Yield these rows, or all, in blocks whose statistics, and a table of so many columns, are small."""
        if rows is None:
            rows = np.arange(self.n_rows)
        if self.is_sparse:
            step = _SPARSE_BLOCK_CELLS // max(n_columns, 256)
        else:
            step = _BLOCK_CELLS // max(n_columns, self.width)
        step = max(step, 1)
        for start in range(0, len(rows), step):
            yield rows[start : start + step]

    def require_few_sums(self, k: int) -> None:
        if k * self.width > _MOST_SUMS:
            raise TreePruneError(
                f"The loss has {self.width:,} sums for each of {k:,} clusters, and the limit is {_MOST_SUMS:,} in all. "
                f"{_ADVICE_ON_SUMS}"
            )

    def _computed_statistics(self, rows: Ints) -> Any:
        return self.fitted.statistics(rows)

    def statistics(self, rows: Ints) -> Any:
        if self._kept is None:
            return self._computed_statistics(rows)
        return self._kept[rows] if self.is_sparse else self._kept.take(rows, axis=0)

    def statistics_in(self, rows: Ints, sums: Floats, labels: Ints) -> Any:
        """Return what each row adds to the sums of the cluster with its label."""
        return self.statistics(rows)

    def sums(self, rows: Ints, labels: Ints, k: int) -> Floats:
        """Return the sums of these rows, by their labels."""
        self.require_few_sums(k)
        work = f"Keeping {self.width:,} sums for each of {k:,} clusters"
        require_room(8 * _COPIES_OF_SUMS * k * self.width, work, _ADVICE_ON_SUMS)
        sums = self._empty_sums(rows, labels, k)
        self.add_rows(sums, rows, labels, sign=1)
        return sums

    def _empty_sums(self, rows: Ints, labels: Ints, k: int) -> Floats:
        return np.zeros((k, self.width))

    def add_rows(self, sums: Floats, rows: Ints, labels: Ints, sign: int) -> None:
        """Add the rows to the clusters with their labels or, with the sign -1, take them out."""
        for places in self.blocks(np.arange(len(rows))):
            # Only the clusters that this block has, since they may be as many as the rows.
            present, numbers = np.unique(labels[places], return_inverse=True)
            added = indicator(numbers, len(present)) @ self.statistics_in(rows[places], sums, labels[places])
            sums[present, : self.width] += sign * dense(added)

    def sums_of_each(self, rows: Ints) -> Floats:
        """Return the sums of each row as a cluster of its own."""
        return dense(self.statistics(rows))

    def sums_of_run(self, first: int, stop: int) -> Floats:
        """Return the sums of a few consecutive rows, as a table of one cluster."""
        if self.is_sparse:
            cells = slice(self._kept.indptr[first], self._kept.indptr[stop])
            return np.bincount(self._kept.indices[cells], self._kept.data[cells], self.width)[None].astype(np.float64)
        statistics = self.statistics(np.arange(first, stop)) if self._kept is None else self._kept[first:stop]
        return statistics.sum(axis=0, keepdims=True)

    def add(self, sums: Floats, others: Floats) -> None:
        """Add the other clusters, which may also be just one, to these."""
        sums += others

    def losses(self, sums: Floats, sizes: Ints) -> Floats:
        """Score clusters. The loss may change their sums and sizes."""
        if self.log_priors is None:
            return self.fitted.per_cluster("score", sums[:, : self.width], sizes)
        log_priors = self.log_priors[sizes]
        return -self.fitted.per_cluster("log_marginal", sums, sizes) - log_priors

    def losses_in_blocks(self, sums: Floats, sizes: Ints) -> Floats:
        step = self.fitted.block_rows
        blocks = [slice(start, start + step) for start in range(0, len(sizes), step)]
        return np.concatenate(
            [np.empty(0), *(self.losses(sums[block].copy(), sizes[block].copy()) for block in blocks)]
        )


def dense(statistics: Any) -> Floats:
    return statistics if isinstance(statistics, np.ndarray) else statistics.toarray()


def costs_of_adding(
    methods: Methods, statistics: Any, sums: Floats, sizes: Ints, n_rows: int, min_size: int = 1
) -> Floats:
    """Return, as rows by clusters, the exact change in the loss on adding a row. A model's prior counts too."""
    changes = methods.changes(statistics, sums, sizes)
    if np.isnan(changes.min()):
        if overrides(methods.loss, "changes"):
            raise methods.error("changes", "gave NaN. Each change must be a number, or +inf")
        # A cluster that is ruled out has no changes.
        is_finite = np.isfinite(methods.per_cluster("score", sums.copy(), sizes.copy()))
        has_nan = np.isnan(changes).any(axis=0) & is_finite & (sizes + 1 >= min_size)
        if has_nan.any():
            raise methods.bad_score_error(np.nan, sizes[has_nan.argmax()] + 1)
    if isinstance(methods.loss, ModelLoss):
        return changes + (log_prior(methods.loss, sizes, n_rows) - log_prior(methods.loss, sizes + 1, n_rows))
    return changes


def can_shift(loss: Any) -> bool:
    """Tell whether a `SumLoss` lets its rows be measured from any point."""
    return callable(getattr(loss, "shifted_sums", None)) and loss.reads == "raw" and not isinstance(loss, ModelLoss)


class AnchoredSummed(Summed):
    """For a loss that can shift its sums. Each cluster's rows are measured from an *anchor*, so no digits cancel.

    The anchor is the cluster's heaviest row. Its coordinates, and last its weight, stand behind the cluster's sums.
    `statistics` are measured from one common `origin`, which is quick, and is enough for the clusters near it.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._points = fitted.rows.whole()
        require_squarable(self._points)
        n_rows, n_features = self._points.shape
        self._weights = np.ones(n_rows) if fitted.weights is None else fitted.weights
        # Sparse rows must keep their zeros.
        self.origin = np.zeros(n_features)
        if not is_sparse(self._points):
            self.origin = np.median(self._points[:: 1 + n_rows // _ROWS_FOR_ORIGIN], axis=0)
        super().__init__(fitted)
        self._anchor = slice(self.width, -1)
        self._at_anchor = dense(fitted.statistics_of_rows(np.zeros((1, n_features)), np.zeros(1, np.int64)))

    def statistics_from(self, rows: Ints, anchors: Floats, labels: Ints | None = None) -> Any:
        points = self._points[rows] if is_sparse(self._points) else self._points.take(rows, axis=0)
        offsets = offsets_from(points, anchors, labels)
        return self.fitted.weighted(self.fitted.statistics_of_rows(offsets, rows), rows)

    def _computed_statistics(self, rows: Ints) -> Any:
        return self.statistics_from(rows, self.origin)

    def statistics_in(self, rows: Ints, sums: Floats, labels: Ints) -> Any:
        return self.statistics_from(rows, sums[:, self._anchor], labels)

    def _empty_sums(self, rows: Ints, labels: Ints, k: int) -> Floats:
        lightest_first = np.argsort(self._weights[rows], kind="stable")
        anchors = np.empty(k, np.int64)
        anchors[labels[lightest_first]] = rows[lightest_first]
        sums = self.sums_of_each(anchors)
        sums[:, : self.width] = 0
        return sums

    def sums_of_each(self, rows: Ints) -> Floats:
        weights = self._weights[rows, None]
        return np.hstack([weights * self._at_anchor, dense(self._points[rows]), weights])

    def sums_of_run(self, first: int, stop: int) -> Floats:
        rows = np.arange(first, stop)
        points = dense(self._points[first:stop])
        weights = self._weights[first:stop]
        heaviest = weights.argmax()
        sums = weights @ self.fitted.statistics_of_rows(points - points[heaviest], rows)
        return np.concatenate([sums, points[heaviest], weights[heaviest, None]])[None]

    def add(self, sums: Floats, others: Floats) -> None:
        if self.fitted.weights is not None:
            is_heavier = others[:, -1:] > sums[:, -1:]
            sums[:], others = np.where(is_heavier, others, sums), np.where(is_heavier, sums, others)
        shifts = others[:, self._anchor] - sums[:, self._anchor]
        sums[:, : self.width] += self.fitted.shifted(others[:, : self.width], shifts)


def offsets_from(points: Any, anchors: Floats, labels: Ints | None = None) -> Any:
    """Return the points less one anchor, or less the anchor with each one's label. Sparse points stay sparse."""
    from scipy import sparse

    if not is_sparse(points):
        return points - (anchors if labels is None else anchors[labels])
    if labels is None:
        anchors, labels = anchors[None], np.zeros(points.shape[0], np.int64)
    return points - sparse.csr_array(anchors)[labels]


class AnchoredClusters:
    """Clusters whose sums are each measured from an anchor, as rows near any one point are to be compared with them."""

    def __init__(self, methods: Methods, sums: Floats, sizes: Ints, origin: Floats) -> None:
        self._methods = methods
        self._sums = sums[:, : methods.width]
        self.anchors = sums[:, methods.width : -1]
        self.from_origin = self.sums_from(origin)
        exact = methods.per_cluster("score", self._sums.copy(), sizes.copy())
        rounded = methods.per_cluster("score", self.from_origin.copy(), sizes.copy())
        with np.errstate(invalid="ignore"):
            self._is_far: Bools = ~(np.abs(rounded - exact) < _NINE_DIGITS * np.abs(exact))

    def sums_from(self, point: Floats) -> Floats:
        return self._methods.shifted(self._sums, self.anchors - point)

    def far_groups(self, labels: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Yield the places of the labels of each cluster that is too far from the origin, and the cluster's anchor."""
        places = np.flatnonzero(self._is_far[labels])
        if len(places) == 0:
            return
        for cluster in np.unique(labels[places]):
            yield places[labels[places] == cluster], self.anchors[cluster]
