"""The scan of dense points, in which a tile is one matrix product.

|x - y|^2 = |x|^2 + |y|^2 - 2 x.y is fast, but rounds badly. So the most that rounding can add is taken off, which
makes each cell a lower bound. That only rules points out, and the rest are measured one by one. The result is
therefore exact, whatever BLAS does.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints
from .costs import PlainCost
from .scan import Offers, Scan
from .spaces import Dense

# A row of a tile is dealt into lanes of this many cells. Most lanes are ruled out by their least cell alone.
CELLS_PER_LANE = 16
# Costs are scaled to about 1 at most, and this stands for infinity, which a matrix product cannot carry.
_FAR = 1e30
_CENTRE_SAMPLE = 256
_GREATEST_EXPONENT = 500
_LIMIT_SLACK = 1e-6
# Bounds are loose if a query measures more points than this for each that it needs, plus this share of all.
_USUAL_MEASURED_PER_FIND = 20
_USUAL_MEASURED_SHARE = 0.01


class ProductScan(Scan):
    def __init__(self, space: Dense, cost: PlainCost, groups: Ints, count: int, tile_width: int) -> None:
        super().__init__(cost, groups, count, tile_width)
        self._space = space
        points = space.points
        self._centre = np.median(points[:: max(1, len(points) // _CENTRE_SAMPLE)], axis=0)
        reach = max(points.max() - self._centre.min(), self._centre.max() - points.min())
        _, exponent = np.frexp(reach)
        # A power of two, so that scaling rounds nothing.
        self._scale = 2.0 ** -np.clip(exponent, -_GREATEST_EXPONENT, _GREATEST_EXPONENT)
        self._column_factors = self._all_column_factors(np.float32)

    def _shifted_and_norms(self, points: Ints, dtype: Any) -> tuple[Floats, Floats]:
        """These points, centred and scaled, and their squared norms less the most that rounding can add to a cell."""
        shifted = (self._space.points[points] - self._centre) * self._scale
        rounding = (2 * shifted.shape[1] + 32) * np.finfo(dtype).eps
        return shifted, np.einsum("ij,ij->i", shifted, shifted) * (1 - rounding)

    def _all_column_factors(self, dtype: Any) -> Array:
        """A row (y, |y|^2, 1) for each column. Rows that are far from everything fill the last tile up."""
        n_points, n_features = self._space.points.shape
        n_tiles = math.ceil(n_points / self._tile_width)
        factors = np.zeros((n_tiles * self._tile_width, n_features + 2), dtype)
        factors[n_points:, n_features] = _FAR
        for start in range(0, n_points, self._tile_width):
            shifted, norms = self._shifted_and_norms(self._point_of_column[start : start + self._tile_width], dtype)
            factors[start : start + len(norms)] = np.column_stack([shifted, norms, np.ones(len(norms))])
        return factors

    def _row_factors(self, queries: Ints, dtype: Any) -> Array:
        """A row (-2x, 1, |x|^2) for each query."""
        shifted, norms = self._shifted_and_norms(queries, dtype)
        return np.column_stack([-2 * shifted, np.ones(len(norms)), norms]).astype(dtype)

    def _offers(self, queries: Ints, limits: Floats) -> Iterator[Offers]:
        # Held here, as another thread may change the precision meanwhile.
        column_factors = self._column_factors
        row_factors = self._row_factors(queries, column_factors.dtype)
        tile = np.empty((len(queries), self._tile_width), column_factors.dtype)
        n_measured = 0
        for columns in self._tiles(queries):
            points = self._point_of_column[columns]
            np.matmul(row_factors, column_factors[columns].T, out=tile)
            self._cost.raise_bounds(tile[:, : len(points)], queries, points, self._scale**2)
            self._hide_own_groups(tile, queries, columns)
            rows, cells = self._cells_within(tile, queries, points, limits)
            n_measured += len(rows)
            yield Offers(rows, points[cells], self._exact_costs(queries[rows], points[cells]))
        self._raise_precision_if_loose(n_measured / len(queries))

    def _raise_precision_if_loose(self, measured_per_query: float) -> None:
        """Single precision can rule too few out, as in tight clusters that lie far apart."""
        usual = _USUAL_MEASURED_PER_FIND * self._count + _USUAL_MEASURED_SHARE * len(self._space)
        if measured_per_query > usual and self._column_factors.dtype == np.float32:
            self._column_factors = self._all_column_factors(np.float64)

    def _cells_within(self, tile: Array, queries: Ints, points: Ints, limits: Floats) -> tuple[Ints, Ints]:
        """The rows and columns of the cells that may be among a row's cheapest."""
        lanes = tile.reshape(len(queries), CELLS_PER_LANE, -1)
        n_lanes = lanes.shape[2]
        least_in_lane = lanes.min(axis=1)
        limits = self._scaled(limits)

        n_open_lanes = (least_in_lane <= limits[:, None]).sum(axis=1)
        loose = np.flatnonzero(n_open_lanes > 2 * self._count)
        if len(loose):
            # Any `count` cells of a row show what its last find can cost at most. Take those that look best.
            best_lanes = np.argpartition(least_in_lane[loose], self._count - 1, axis=1)[:, : self._count]
            picks = best_lanes + n_lanes * lanes[loose[:, None], :, best_lanes].argmin(axis=2)
            costs = self._exact_costs(np.repeat(queries[loose], self._count), points[picks.ravel()])
            limits[loose] = np.minimum(limits[loose], self._scaled(costs.reshape(picks.shape).max(axis=1)))

        rows, open_lanes = np.nonzero(least_in_lane <= limits[:, None])
        which, place_in_lane = np.nonzero(lanes[rows, :, open_lanes] <= limits[rows, None])
        return rows[which], open_lanes[which] + n_lanes * place_in_lane

    def _scaled(self, limits: Floats) -> Floats:
        """The limits on a tile's scale: a little wider, for its rounding and underflow, but short of the padding."""
        widened = limits * self._scale**2 * (1 + _LIMIT_SLACK) + 1 / _FAR
        return np.minimum(widened, _FAR / 2)

    def _exact_costs(self, first: Ints, second: Ints) -> Floats:
        return self._cost.of_pairs(self._space.pairs(first, second), first, second)
