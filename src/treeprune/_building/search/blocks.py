"""The `Search` that looks at every pair, a block of queries at a time: O(n) memory, O(n^2) time, nothing to compile."""

from __future__ import annotations

import math

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.threads import one_blas_thread, run_all
from .interface import Found
from .products import CELLS_PER_LANE, ProductScan
from .scan import ExactScan, PlainCost, ReachabilityCost, Scan, WardCost
from .spaces import Dense, Measured, Space

# A tile has this many rows, and this many lanes of columns. That fits the processor's cache.
_ROWS = 256
_LANES = 256


class Blocks:
    """The search for many dimensions, for any metric, and for jobs too small to compile the k-d tree for."""

    def __init__(self, space: Space, n_threads: int) -> None:
        self._space = space
        self._n_threads = n_threads
        if isinstance(space, Measured) and not space.is_thread_safe:
            self._n_threads = 1
        self._each_alone = np.arange(len(space))

    def neighbours(self, queries: Ints, count: int) -> Found:
        return self._cheapest(queries, count, self._each_alone, PlainCost())

    def nearest_in_other_group(self, queries: Ints, groups: Ints) -> Found:
        return self._cheapest_one(queries, groups, PlainCost())

    def ways_out(self, queries: Ints, components: Ints, cores: Floats, bounds: Floats) -> Found:
        """Every query gets its answer, since the bounds would spare no work here."""
        cost = ReachabilityCost(cores) if cores.any() else PlainCost()
        return self._cheapest_one(queries, components, cost)

    def nearest_by_ward(self, queries: Ints, sizes: Floats) -> Found:
        return self._cheapest_one(queries, self._each_alone, WardCost(sizes))

    def _cheapest_one(self, queries: Ints, groups: Ints, cost: PlainCost) -> Found:
        points, costs = self._cheapest(queries, 1, groups, cost)
        return Found(points[:, 0], costs[:, 0])

    def _cheapest(self, queries: Ints, count: int, groups: Ints, cost: PlainCost) -> Found:
        """For each query, a row of the `count` cheapest points outside its group."""
        scan = self._scan(count, groups, cost)
        by_group = np.argsort(groups[queries], kind="stable")
        found = Found(np.empty((len(queries), count), np.int64), np.empty((len(queries), count)))

        def search_block(start: int) -> None:
            places = by_group[start : start + _ROWS]
            found.points[places], found.costs[places] = scan.search(queries[places])

        with one_blas_thread():
            run_all(search_block, range(0, len(queries), _ROWS), self._n_threads, "nearest points")
        return found

    def _scan(self, count: int, groups: Ints, cost: PlainCost) -> Scan:
        n_lanes = min(_LANES, math.ceil(len(self._space) / CELLS_PER_LANE))
        tile_width = CELLS_PER_LANE * max(n_lanes, count)
        if isinstance(self._space, Dense):
            return ProductScan(self._space, cost, groups, count, tile_width)
        return ExactScan(self._space, cost, groups, count, tile_width)
