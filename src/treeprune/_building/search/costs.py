"""What a search through blocks minimises, as a change to the space's own costs."""

from __future__ import annotations

import numpy as np

from ..._support.arrays import Array, Floats, Ints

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
