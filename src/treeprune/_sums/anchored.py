"""Sums that keep their digits far from the origin, for a loss that has `shifted_sums`.

Each cluster's rows are measured from its *anchor*, which is its heaviest row. The anchor's coordinates, and last its
weight, stand behind the cluster's sums. `statistics` are measured from one common *origin*, which is quick, and is
enough for the clusters near it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._data.points import require_squarable
from .._support.arrays import Floats, Ints, dense, is_sparse
from .._trees.tree import Tree
from .fitted import Fitted

# The origin is the median of about so many rows.
_ROWS_FOR_ORIGIN = 1000
# A cluster is far from the origin if its score changes by this share when it is measured from there.
_NINE_DIGITS = 1e-9
# Far from the origin, the costs of a new row only lead to a cluster nearby. Each look from an anchor gains digits.
_LOOKS_FOR_NEW_ROWS = 2


class Anchored(Fitted):
    is_anchored = True

    def __init__(
        self, loss: Any, tree: Tree | None, data: Any, *, stays_sparse: bool = True, origin: Floats | None = None
    ) -> None:
        super().__init__(loss, tree, data, stays_sparse=stays_sparse)
        self._points = self.rows.whole()
        if tree is not None:
            require_squarable(self._points)
        n_rows, n_features = self._points.shape
        self._weights = np.ones(n_rows) if self.weights is None else self.weights
        # Sparse rows must keep their zeros.
        self.origin = np.zeros(n_features) if origin is None else origin
        if origin is None and not is_sparse(self._points):
            self.origin = np.median(self._points[:: 1 + n_rows // _ROWS_FOR_ORIGIN], axis=0)
        self._anchor = slice(self.width, -1)
        self._at_anchor = dense(self.statistics_of_rows(np.zeros((1, n_features)), np.zeros(1, np.int64)))

    def _computed_statistics(self, leaves: Ints) -> Any:
        return self._statistics_from(self.origin, leaves)

    def statistics_in(self, leaves: Ints, sums: Floats, labels: Ints) -> Any:
        return self._statistics_from(sums[:, self._anchor], leaves, labels)

    def _statistics_from(self, anchors: Floats, leaves: Ints, labels: Ints | None = None) -> Any:
        """Measure the leaves from one anchor, or each from the anchor with its label. Sparse rows stay sparse."""
        from scipy import sparse

        if is_sparse(self._points):
            places = np.zeros_like(leaves) if labels is None else labels
            offsets = self._points[leaves] - sparse.csr_array(np.atleast_2d(anchors))[places]
        else:
            offsets = self._points.take(leaves, axis=0) - (anchors if labels is None else anchors[labels])
        return self._weighted(self.statistics_of_rows(offsets, leaves), leaves)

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
        sums = weights @ self.statistics_of_rows(points - points[heaviest], rows)
        return np.concatenate([sums, points[heaviest], weights[heaviest, None]])[None]

    def add(self, sums: Floats, others: Floats) -> None:
        if self.weights is not None:
            is_heavier = others[:, -1:] > sums[:, -1:]
            sums[:], others = np.where(is_heavier, others, sums), np.where(is_heavier, sums, others)
        shifts = others[:, self._anchor] - sums[:, self._anchor]
        sums[:, : self.width] += self.shifted(others[:, : self.width], shifts)

    def shifted(self, sums: Floats, shifts: Floats) -> Floats:
        """Call `shifted_sums`, with a copy of the sums for each shift."""
        copies = np.empty((len(shifts), self.width))
        copies[:] = sums
        shaped = copies.reshape(len(shifts), *self.shape)
        result = np.asarray(self._call("shifted_sums", shaped, shifts))
        if result.shape != shaped.shape:
            raise self.error("shifted_sums", f"gave the shape {result.shape}, and not that of the sums")
        return result.reshape(copies.shape)

    def way_to_costs(self, sums: Floats, sizes: Ints, min_size: int = 1) -> Callable[[Ints, Ints | None], Floats]:
        own_sums, anchors = sums[:, : self.width], sums[:, self._anchor]
        from_origin = self.shifted(own_sums, anchors - self.origin)
        exact, rounded = (self.per_cluster("score", each.copy(), sizes.copy()) for each in (own_sums, from_origin))
        with np.errstate(invalid="ignore"):
            is_far = ~(np.abs(rounded - exact) < _NINE_DIGITS * np.abs(exact))

        def costs_of(leaves: Ints, labels: Ints | None) -> Floats:
            costs = self._costs(self.statistics(leaves), from_origin, sizes, min_size)
            for _ in range(_LOOKS_FOR_NEW_ROWS if labels is None else 1):
                nearby = costs.argmin(axis=1) if labels is None else labels
                for cluster in np.unique(nearby[is_far[nearby]]):
                    statistics = self._statistics_from(anchors[cluster], leaves[nearby == cluster])
                    from_anchor = self.shifted(own_sums, anchors - anchors[cluster])
                    costs[nearby == cluster] = self._costs(statistics, from_anchor, sizes, min_size)
            return costs

        return costs_of
