"""The scan of dense points, in which a tile is one matrix product.

|x - y|^2 = |x|^2 + |y|^2 - 2 x.y is fast, but rounds badly. So the most that rounding can add is taken off, which
makes each cell a lower bound. That only rules points out, and the rest are measured one by one. The result is
therefore exact, whatever BLAS does.

Rounding grows with the distance from the centre, so the bounds are *loose* in tight clusters that lie far apart. The
products then go from single to double precision. If that is still very loose, tiles are made without products.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._support.arrays import Array, Bools, Floats, Ints
from .scan import Offers, PlainCost, Scan
from .spaces import Dense

# A row of a tile is dealt into lanes of this many cells. Most lanes are ruled out by their least cell alone.
CELLS_PER_LANE = 16
# No coordinate of a `Frame` is beyond the first. The second stands for infinity, which a matrix product cannot carry.
_FARTHEST = 1e8
_FAR = 1e30
_CENTRE_SAMPLE = 256
_GREATEST_EXPONENT = 500
# A limit is widened by so many last digits of the tile's type.
_LIMIT_SLACK = 16
# Bounds are loose if a query measures more points than this for each that it needs, plus this share of all.
_USUAL_MEASURED_PER_FIND = 20
_USUAL_MEASURED_SHARE = 0.01
# To measure this share of a tile one by one takes as long as SciPy takes for all of it.
_MOST_MEASURED_SHARE = 0.05
_LOOSENESS_SAMPLE = 32


class Frame(NamedTuple):
    """The coordinates in which points are multiplied: around the origin, and most of them of about the size 1."""

    centre: Floats
    scale: float  # a power of two, so that scaling rounds nothing

    @classmethod
    def around(cls, points: Floats) -> Frame:
        """A few points that lie very far out do not set the scale, or all others would round to 0."""
        sample = points[:: max(1, len(points) // _CENTRE_SAMPLE)]
        centre = np.median(sample, axis=0)
        reaches = np.abs(sample - centre).max(axis=1)
        usual_reach = np.median(reaches[reaches > 0]) if reaches.any() else np.abs(points - centre).max()
        _, exponent = np.frexp(usual_reach)
        return cls(centre, 2.0 ** -int(np.clip(exponent, -_GREATEST_EXPONENT, _GREATEST_EXPONENT)))

    def place(self, points: Floats) -> Floats:
        """Return the points in these coordinates. Far ones are drawn in, which makes no distance longer."""
        farthest = _FARTHEST / self.scale
        return np.clip(points - self.centre, -farthest, farthest) * self.scale

    def scale_squares(self, squares: Floats) -> Floats:
        """Return squared distances on this scale. Those that are too large for it become +inf."""
        with np.errstate(over="ignore"):
            return squares * self.scale**2


def rounding_of_products(n_features: int, dtype: Any) -> float:
    """Return the most that rounding can add to a cell, as a share of the two squared norms."""
    return float((2 * n_features + 32) * np.finfo(dtype).eps)


def bounds_are_very_loose(points: Floats) -> bool:
    """Tell from a sample whether products, even in double precision, rule out too few points to be of use."""
    from scipy.spatial.distance import cdist

    n_points, n_features = points.shape
    queries = np.linspace(0, n_points - 1, _LOOSENESS_SAMPLE).astype(np.int64)
    squares = cdist(points[queries], points, "sqeuclidean")
    squares[np.arange(len(queries)), queries] = np.inf
    norms = cdist([Frame.around(points).centre], points, "sqeuclidean")[0]
    bounds = squares - rounding_of_products(n_features, np.float64) * (norms[queries, None] + norms)
    is_measured = bounds < squares.min(axis=1, keepdims=True)
    return bool(is_measured.mean() > _MOST_MEASURED_SHARE)


class _Lanes(NamedTuple):
    """A tile of lower bounds, and the most that a cell of each row may cost if it is to matter."""

    cells: Array  # by row, place in the lane, and lane
    least: Array  # by row and lane
    limits: Floats

    def are_open(self) -> Bools:
        return self.least <= self.limits[:, None]

    def cells_within_limits(self) -> tuple[Ints, Ints]:
        """Return the rows and the columns of the cells that may be among a row's cheapest."""
        n_lanes = self.least.shape[1]
        rows, lanes = np.nonzero(self.are_open())
        which, place_in_lane = np.nonzero(self.cells[rows, :, lanes] <= self.limits[rows, None])
        return rows[which], lanes[which] + n_lanes * place_in_lane


class ProductScan(Scan):
    def __init__(self, space: Dense, cost: PlainCost, groups: Ints, count: int, tile_width: int) -> None:
        super().__init__(cost, groups, count, tile_width)
        self._space = space
        self._frame = Frame.around(space.points)
        self._column_factors = self._all_column_factors(np.float32)
        self._uses_products = True

    def _shifted_and_norms(self, points: Ints, dtype: Any) -> tuple[Floats, Floats]:
        """These points, centred and scaled, and their squared norms less the most that rounding can add to a cell."""
        shifted = self._frame.place(self._space.points[points])
        rounding = rounding_of_products(shifted.shape[1], dtype)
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
            lanes = None
            if self._uses_products:
                np.matmul(row_factors, column_factors[columns].T, out=tile)
                lanes = self._in_lanes(tile, queries, columns, limits)
                if self._is_very_loose(lanes):
                    lanes = None
                    n_measured += tile.size
                    self._uses_products = tile.dtype == np.float32
            if lanes is None:
                lanes = self._in_lanes(self._tile_without_products(queries, points), queries, columns, limits)
            rows, cells = lanes.cells_within_limits()
            n_measured += len(rows)
            yield Offers(rows, points[cells], self._exact_costs(queries[rows], points[cells]))
        self._raise_precision_if_loose(n_measured / len(queries))

    def _is_very_loose(self, lanes: _Lanes) -> bool:
        most_per_row = _USUAL_MEASURED_PER_FIND * self._count + _MOST_MEASURED_SHARE * self._tile_width
        most = most_per_row * len(lanes.limits)
        # The lanes settle most tiles, without a look at their cells.
        if CELLS_PER_LANE * np.count_nonzero(lanes.are_open()) <= most:
            return False
        return bool(np.count_nonzero(lanes.cells <= lanes.limits[:, None, None]) > most)

    def _tile_without_products(self, queries: Ints, points: Ints) -> Floats:
        """Lower bounds from the differences of the coordinates, in which nothing cancels."""
        from scipy.spatial.distance import cdist

        coordinates = self._space.points
        squares = self._frame.scale_squares(cdist(coordinates[queries], coordinates[points], "sqeuclidean"))
        squares *= 1 - rounding_of_products(coordinates.shape[1], np.float64)
        tile = np.full((len(queries), self._tile_width), _FAR)
        np.minimum(squares, _FARTHEST**2, out=tile[:, : len(points)])
        return tile

    def _raise_precision_if_loose(self, measured_per_query: float) -> None:
        usual = _USUAL_MEASURED_PER_FIND * self._count + _USUAL_MEASURED_SHARE * len(self._space)
        if measured_per_query > usual and self._column_factors.dtype == np.float32:
            self._column_factors = self._all_column_factors(np.float64)

    def _in_lanes(self, tile: Array, queries: Ints, columns: slice, limits: Floats) -> _Lanes:
        """Turn a tile of bounds on squared distances into one on costs, and find a limit for each of its rows."""
        points = self._point_of_column[columns]
        self._cost.raise_bounds(tile[:, : len(points)], queries, points, self._frame.scale**2)
        self._hide_own_groups(tile, queries, columns)
        lanes = tile.reshape(len(queries), CELLS_PER_LANE, -1)
        n_lanes = lanes.shape[2]
        least_in_lane = lanes.min(axis=1)
        limits = self._scaled(limits, tile.dtype)

        n_open_lanes = (least_in_lane <= limits[:, None]).sum(axis=1)
        loose = np.flatnonzero(n_open_lanes > 2 * self._count)
        if len(loose):
            # Any `count` cells of a row show what its last find can cost at most. Take those that look best.
            best_lanes = np.argpartition(least_in_lane[loose], self._count - 1, axis=1)[:, : self._count]
            picks = best_lanes + n_lanes * lanes[loose[:, None], :, best_lanes].argmin(axis=2)
            costs = self._exact_costs(np.repeat(queries[loose], self._count), points[picks.ravel()])
            limits[loose] = np.minimum(limits[loose], self._scaled(costs.reshape(picks.shape).max(axis=1), tile.dtype))
        return _Lanes(lanes, least_in_lane, limits)

    def _scaled(self, limits: Floats, dtype: Any) -> Floats:
        """The limits on a tile's scale: a little wider, for its rounding and underflow, but short of the padding."""
        slack = _LIMIT_SLACK * float(np.finfo(dtype).eps)
        widened = self._frame.scale_squares(limits) * (1 + slack) + 1 / _FAR
        return np.minimum(widened, _FAR / 2)

    def _exact_costs(self, first: Ints, second: Ints) -> Floats:
        return self._cost.of_pairs(self._space.pairs(first, second), first, second)
