"""One pass of some queries over all the points, a tile at a time.

A tile has a row for each query and a column for each of some points. The columns are in the order of the groups, so
that what a query must not find, its own group, is one slice of its row.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, Floats, Ints
from .interface import Found
from .spaces import Measured, Sparse


class Offers(NamedTuple):
    """Points that may be among a query's cheapest, with their exact costs. `rows` names the queries, and ascends."""

    rows: Ints
    points: Ints
    costs: Floats


class Scan(ABC):
    """Finds the `count` cheapest points outside each query's group."""

    def __init__(self, cost: PlainCost, groups: Ints, count: int, tile_width: int) -> None:
        self._cost = cost
        self._count = count
        self._tile_width = tile_width
        self._group_of_point = groups
        self._point_of_column = np.argsort(groups, kind="stable")
        self._group_of_column = groups[self._point_of_column]

    def search(self, queries: Ints) -> Found:
        """The queries must be in the order of their groups."""
        shape = (len(queries), self._count)
        best = Found(np.full(shape, -1), np.full(shape, np.inf))
        # A view, so each limit falls as better points are taken in.
        limits = best.costs[:, -1]
        for rows, points, costs in self._offers(queries, limits):
            is_kept = (costs <= limits[rows]) & (costs < np.inf)
            if is_kept.any():
                _take_in(best, queries, Offers(rows[is_kept], points[is_kept], costs[is_kept]))
        return best

    @abstractmethod
    def _offers(self, queries: Ints, limits: Floats) -> Iterator[Offers]:
        """For each tile, some of its cells, among them each row's cheapest that are within its limit."""

    def _tiles(self, queries: Ints) -> Iterator[slice]:
        """The columns of each tile, but for those that lie wholly in the one group of all these queries."""
        first_group, last_group = self._group_of_point[queries[[0, -1]]]
        for start in range(0, len(self._point_of_column), self._tile_width):
            columns = slice(start, start + self._tile_width)
            groups = self._group_of_column[columns]
            if not first_group == last_group == groups[0] == groups[-1]:
                yield columns

    def _hide_own_groups(self, tile: Array, queries: Ints, columns: slice) -> None:
        groups = self._group_of_column[columns]
        own_groups = self._group_of_point[queries]
        starts = np.searchsorted(groups, own_groups, "left")
        stops = np.searchsorted(groups, own_groups, "right")
        for row in np.flatnonzero(stops > starts).tolist():
            tile[row, starts[row] : stops[row]] = np.inf


class ExactScan(Scan):
    """The scan of a space that can measure a whole tile exactly."""

    def __init__(self, space: Sparse | Measured, cost: PlainCost, groups: Ints, count: int, tile_width: int) -> None:
        super().__init__(cost, groups, count, tile_width)
        self._space = space

    def _offers(self, queries: Ints, limits: Floats) -> Iterator[Offers]:
        for columns in self._tiles(queries):
            points = self._point_of_column[columns]
            tile = self._cost.of_pairs(self._space.tile(queries, points), queries[:, None], points)
            self._hide_own_groups(tile, queries, columns)
            n_picks = min(self._count, len(points))
            picks = np.argpartition(tile, n_picks - 1, axis=1)[:, :n_picks].ravel()
            rows = np.repeat(np.arange(len(queries)), n_picks)
            yield Offers(rows, points[picks], tile[rows, picks])


def _take_in(best: Found, queries: Ints, offers: Offers) -> None:
    """Line up each row's best so far with its offers, sort them, and keep the front."""
    count = best.points.shape[1]
    rows, first_offers, line_of_offer, n_offers = np.unique(
        offers.rows, return_index=True, return_inverse=True, return_counts=True
    )
    shape = (len(rows), count + n_offers.max())
    points = np.full(shape, -1)
    costs = np.full(shape, np.inf)
    points[:, :count] = best.points[rows]
    costs[:, :count] = best.costs[rows]
    place_of_offer = count + np.arange(len(offers.rows)) - first_offers[line_of_offer]
    points[line_of_offer, place_of_offer] = offers.points
    costs[line_of_offer, place_of_offer] = offers.costs

    tie_ranks = points ^ queries[rows, None]
    front = np.lexsort((tie_ranks, costs))[:, :count]
    best.points[rows] = np.take_along_axis(points, front, axis=1)
    best.costs[rows] = np.take_along_axis(costs, front, axis=1)


# What a search through blocks minimises, as a change to the space's own costs.

# A bound may always be lower than the cost. A tile's cells stay far below those that pad it.
_GREATEST_BOUND = 1e20


class PlainCost:
    """The space's own costs, as they are."""

    def of_pairs(self, costs: Floats, first: Ints, second: Ints) -> Floats:
        """The exact costs, from the space's own. The three arrays broadcast together."""
        return costs

    def raise_bounds(self, tile: Array, rows: Ints, columns: Ints, scale: float) -> None:
        """Turn lower bounds on `scale` times the space's costs into lower bounds on as many times these."""


class ReachabilityCost(PlainCost):
    """The greatest of the space's cost and the two points' core costs."""

    def __init__(self, cores: Floats) -> None:
        self._cores = cores

    def of_pairs(self, costs: Floats, first: Ints, second: Ints) -> Floats:
        return np.maximum(np.maximum(costs, self._cores[second]), self._cores[first])

    def raise_bounds(self, tile: Array, rows: Ints, columns: Ints, scale: float) -> None:
        cores = np.minimum(self._cores[columns], _GREATEST_BOUND / scale) * scale
        np.maximum(tile, cores.astype(tile.dtype), out=tile)


class WardCost(PlainCost):
    """The squared distance between two centroids, times 2ab / (a + b) for the clusters' sizes a and b."""

    def __init__(self, sizes: Floats) -> None:
        self._sizes = sizes

    def of_pairs(self, costs: Floats, first: Ints, second: Ints) -> Floats:
        a = self._sizes[first]
        b = self._sizes[second]
        return costs * (2 * a * b / (a + b))

    def raise_bounds(self, tile: Array, rows: Ints, columns: Ints, scale: float) -> None:
        # 2ab / (a + b) = 1 / (1/2a + 1/2b), which takes fewer passes over the tile.
        row_terms = (0.5 / self._sizes[rows, None]).astype(tile.dtype)
        column_terms = (0.5 / self._sizes[columns]).astype(tile.dtype)
        tile /= row_terms + column_terms
