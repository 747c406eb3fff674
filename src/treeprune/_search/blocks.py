"""Searching through tiles of costs, in O(n) memory and O(n^2) time, with no compiled code.

For dense points a tile is one matrix product. That is fast but rounds badly, so it only rules points out, and
the rest are measured one by one. The result is therefore exact, whatever BLAS does.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints
from .._support.threads import one_blas_thread, run_all
from .rule import Rule
from .spaces import Dense, Measured, Space

_ROWS, _LANES, _DEPTH = 256, 256, 16
# Costs are scaled to about 1 at most, and this stands for infinity, which a matrix product cannot carry.
_FAR = 1e30


class Blocks:
    def __init__(self, space: Space, threads: int) -> None:
        self._space = space
        self._threads = threads if not isinstance(space, Measured) or space.is_thread_safe else 1

    def nearest(self, queries: Ints, count: int, rule: Rule) -> tuple[Ints, Floats]:
        groups = rule.groups if len(rule.groups) else np.arange(len(self._space))
        # In the order of the groups, what a query must not find is one slice of a row.
        columns = np.argsort(groups, kind="stable")
        order = np.argsort(groups[queries], kind="stable")
        kind: Any = _Products if isinstance(self._space, Dense) else _Tiles
        tiles = kind(self._space, rule, columns, groups, count)
        found, costs = np.empty((len(queries), count), np.int64), np.empty((len(queries), count))

        def search(top: int) -> None:
            places = order[top : top + _ROWS]
            found[places], costs[places] = tiles.search(queries[places])

        with one_blas_thread():
            run_all(search, range(0, len(queries), _ROWS), self._threads, "nearest points")
        return found, costs


class _Tiles:
    """One pass over a space whose tiles are exact."""

    def __init__(self, space: Any, rule: Rule, columns: Ints, groups: Ints, count: int) -> None:
        self._space, self._rule, self._columns, self._count = space, rule, columns, count
        self._groups, self._column_groups = groups, groups[columns]
        self._width = _DEPTH * max(min(_LANES, -(-len(columns) // _DEPTH)), count)

    def search(self, rows: Ints) -> tuple[Ints, Floats]:
        found, costs = np.full((len(rows), self._count), -1), np.full((len(rows), self._count), np.inf)
        for places, others, offered in self._offers(rows, costs[:, -1]):
            is_kept = (offered <= costs[places, -1]) & (offered < np.inf)
            _take_in(found, costs, rows, places[is_kept], others[is_kept], offered[is_kept])
        return found, costs

    def _offers(self, rows: Ints, limits: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """For each tile: places in `rows`, points and costs, among them the cheapest. `limits` falls meanwhile."""
        for left in self._lefts(rows):
            columns = self._columns[left : left + self._width]
            tile = self._space.tile(rows, columns)
            if len(self._rule.floors):
                tile = np.maximum(np.maximum(tile, self._rule.floors[columns]), self._rule.floors[rows, None])
            self._hide_own_groups(tile, rows, left)
            picks = np.argpartition(tile, min(self._count, len(columns)) - 1, axis=1)[:, : self._count]
            places = np.repeat(np.arange(len(rows)), picks.shape[1])
            yield places, columns[picks.ravel()], tile[places, picks.ravel()]

    def _lefts(self, rows: Ints) -> Iterator[int]:
        """Where the tiles start, but for those that lie wholly in the one group of these rows."""
        own = self._groups[rows[[0, -1]]]
        for left in range(0, len(self._columns), self._width):
            if np.ptp([*own, *self._column_groups[left : left + self._width][[0, -1]]]):
                yield left

    def _hide_own_groups(self, tile: Array, rows: Ints, left: int) -> None:
        groups = self._column_groups[left : left + self._width]
        starts, stops = (np.searchsorted(groups, self._groups[rows], side) for side in ("left", "right"))
        for row in np.flatnonzero(stops > starts).tolist():
            tile[row, starts[row] : stops[row]] = np.inf


class _Products(_Tiles):
    """One pass over dense points, whose tiles are lower bounds."""

    def __init__(self, space: Dense, rule: Rule, columns: Ints, groups: Ints, count: int) -> None:
        super().__init__(space, rule, columns, groups, count)
        sample = space.points[:: max(1, len(space) // 256)]
        self._centre = np.median(sample, axis=0)
        reach = max(space.points.max() - self._centre.min(), self._centre.max() - space.points.min())
        self._scale = 2.0 ** -np.clip(np.frexp(reach)[1], -500, 500)
        self._factors = self._factors_of(np.float32)

    def _factors_of(self, dtype: Any) -> Array:
        """A row (x, its squared norm less the most that rounding can add, 1) for each column, and padding."""
        factors = np.zeros((-(-len(self._columns) // self._width) * self._width, len(self._centre) + 2), dtype)
        factors[len(self._columns) :, -2] = _FAR
        for top in range(0, len(self._columns), self._width):
            rows = self._augmented(self._columns[top : top + self._width], dtype)
            factors[top : top + len(rows)] = rows
        return factors

    def _augmented(self, points: Ints, dtype: Any) -> Array:
        shifted = (self._space.points[points] - self._centre) * self._scale
        rounding = (2 * shifted.shape[1] + 32) * np.finfo(dtype).eps
        norms = np.einsum("ij,ij->i", shifted, shifted) * (1 - rounding)
        return np.column_stack([shifted, norms, np.ones(len(points))]).astype(dtype)

    def _offers(self, rows: Ints, limits: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        factors, measured = self._factors, 0
        own = self._augmented(rows, factors.dtype)
        own = np.column_stack([-2 * own[:, :-2], own[:, -1], own[:, -2]])
        tile = np.empty((len(rows), self._width), factors.dtype)
        for left in self._lefts(rows):
            np.matmul(own, factors[left : left + self._width].T, out=tile)
            self._apply_rule(tile, rows, left)
            places, columns = self._within(tile, rows, left, limits)
            measured += len(places)
            yield places, self._columns[columns], self._costs(rows[places], self._columns[columns])
        # Single precision can rule too few out, as in tight clusters that lie far apart.
        if measured > len(rows) * (20 * self._count + len(self._columns) // 100) and self._factors.itemsize == 4:
            self._factors = self._factors_of(np.float64)

    def _apply_rule(self, tile: Array, rows: Ints, left: int) -> None:
        columns, rule = self._columns[left : left + self._width], self._rule
        real = tile[:, : len(columns)]
        if len(rule.sizes):
            real /= (0.5 / rule.sizes[rows, None]).astype(tile.dtype) + (0.5 / rule.sizes[columns]).astype(tile.dtype)
        if len(rule.floors):
            np.maximum(real, (rule.floors[columns] * self._scale**2).astype(tile.dtype), out=real)
        self._hide_own_groups(tile, rows, left)

    def _within(self, tile: Array, rows: Ints, left: int, limits: Floats) -> tuple[Ints, Ints]:
        """The cells that may be among a row's cheapest. Each lane's least cell speaks for the lane."""
        lanes = tile.reshape(len(rows), _DEPTH, -1)
        least, n_lanes = lanes.min(axis=1), lanes.shape[2]
        limits = self._scaled(limits)
        loose = np.flatnonzero((least <= limits[:, None]).sum(axis=1) > 2 * self._count)
        if len(loose):
            # Any `count` cells of a row show what its last find can cost at most.
            best = np.argpartition(least[loose], self._count - 1, axis=1)[:, : self._count]
            picks = left + best + n_lanes * lanes[loose[:, None], :, best].argmin(axis=2)
            costs = self._costs(np.repeat(rows[loose], self._count), self._columns[picks.ravel()])
            limits[loose] = np.minimum(limits[loose], self._scaled(costs.reshape(picks.shape).max(axis=1)))
        places, lane = np.nonzero(least <= limits[:, None])
        which, depth = np.nonzero(lanes[places, :, lane] <= limits[places, None])
        return places[which], left + lane[which] + n_lanes * depth

    def _scaled(self, limits: Floats) -> Floats:
        return np.minimum(limits * self._scale**2 * (1 + 1e-6) + 1 / _FAR, _FAR / 2)

    def _costs(self, first: Ints, second: Ints) -> Floats:
        costs, (_, floors, sizes, _) = self._space.pairs(first, second), self._rule
        if len(sizes):
            costs *= 2 * sizes[first] * sizes[second] / (sizes[first] + sizes[second])
        return np.maximum(costs, np.maximum(floors[first], floors[second])) if len(floors) else costs


def _take_in(found: Ints, costs: Floats, rows: Ints, places: Ints, others: Ints, offered: Floats) -> None:
    """Merge the offers, whose places ascend, into those rows of `found` and `costs`."""
    if len(places) == 0:
        return
    count = found.shape[1]
    touched, firsts, inverse, counts = np.unique(places, return_index=True, return_inverse=True, return_counts=True)
    shape = len(touched), count + counts.max()
    all_found, all_costs = np.full(shape, -1), np.full(shape, np.inf)
    all_found[:, :count], all_costs[:, :count] = found[touched], costs[touched]
    slots = count + np.arange(len(places)) - firsts[inverse]
    all_found[inverse, slots], all_costs[inverse, slots] = others, offered
    best = np.lexsort((all_found ^ rows[touched, None], all_costs))[:, :count]
    found[touched], costs[touched] = np.take_along_axis(all_found, best, 1), np.take_along_axis(all_costs, best, 1)
