"""The distances from clusters to single points: the mean, or the greatest, over each cluster's members."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel
from ..search.spaces import Measured, Sparse

# So many columns are measured together, with vector instructions.
_LANES = 256
_FEATURES_PER_STEP = 4
_CELLS_PER_TILE = 2**19


class Members(NamedTuple):
    """The points of some clusters."""

    points: Ints
    rows: Ints  # the row of the result that each belongs to
    shares: Floats


class Measure(Protocol):
    """Its columns are all the points, at first in their own order."""

    is_thread_safe: bool

    def order_columns(self, points: Ints) -> None:
        """From now on, let column i be the point `points[i]`."""

    def add_distances(self, members: Members, start: int, stop: int, takes_greatest: bool, rows: Floats) -> None:
        """Take each member's distances into its row of `rows`, for the columns from `start` to `stop`."""


class EuclideanMeasure:
    """Measures dense points in a loop of our own. That is as fast as matrix products, and nothing cancels."""

    is_thread_safe = True

    def __init__(self, points: Floats) -> None:
        self._points = points
        n_points, n_features = points.shape
        # Features that are 0 fill up the last step.
        n_padding = -n_features % _FEATURES_PER_STEP
        self._columns = np.zeros((n_features + n_padding, n_points))
        self._columns[:n_features] = points.T

    def order_columns(self, points: Ints) -> None:
        for feature, values in enumerate(self._points.T):
            self._columns[feature] = values[points]

    def add_distances(self, members: Members, start: int, stop: int, takes_greatest: bool, rows: Floats) -> None:
        queries = np.zeros((len(members.points), len(self._columns)))
        queries[:, : self._points.shape[1]] = self._points[members.points]
        _add_euclidean(queries, members, self._columns, start, stop, takes_greatest, np.empty(_LANES), rows)


@kernel(work=lambda queries, members, columns, start, stop, *_: queries.size * (stop - start))
def _add_euclidean(
    queries: Floats,
    members: Members,
    columns: Floats,
    start: int,
    stop: int,
    takes_greatest: bool,
    squares: Floats,
    rows: Floats,
) -> None:
    for left in range(start, stop, _LANES):
        # The loops over lanes are vectorised only if their indices cannot be negative.
        first = np.uint64(left)
        n_lanes = np.uint64(min(_LANES, stop - left))
        for member in range(len(queries)):
            for lane in range(n_lanes):
                squares[lane] = 0.0
            # Four features at a time spare three of four writes.
            for feature in range(0, queries.shape[1], _FEATURES_PER_STEP):
                value_0 = queries[member, feature]
                value_1 = queries[member, feature + 1]
                value_2 = queries[member, feature + 2]
                value_3 = queries[member, feature + 3]
                for lane in range(n_lanes):
                    gap_0 = columns[feature, first + lane] - value_0
                    gap_1 = columns[feature + 1, first + lane] - value_1
                    gap_2 = columns[feature + 2, first + lane] - value_2
                    gap_3 = columns[feature + 3, first + lane] - value_3
                    squares[lane] += (gap_0 * gap_0 + gap_1 * gap_1) + (gap_2 * gap_2 + gap_3 * gap_3)

            row = members.rows[member]
            if takes_greatest:
                for lane in range(n_lanes):
                    held = rows[row, first + lane]
                    distance = np.sqrt(squares[lane])
                    rows[row, first + lane] = distance if distance > held else held
            else:
                share = members.shares[member]
                for lane in range(n_lanes):
                    rows[row, first + lane] += share * np.sqrt(squares[lane])


class TileMeasure:
    """Measures under any metric, and sparse points, a tile of distances at a time."""

    def __init__(self, space: Sparse | Measured) -> None:
        self._space = space
        self._columns = np.arange(len(space))
        self.is_thread_safe = isinstance(space, Sparse) or space.is_thread_safe

    def order_columns(self, points: Ints) -> None:
        self._columns = points

    def add_distances(self, members: Members, start: int, stop: int, takes_greatest: bool, rows: Floats) -> None:
        step = max(1, _CELLS_PER_TILE // (stop - start))
        for top in range(0, len(members.points), step):
            piece = slice(top, top + step)
            costs = self._space.tile(members.points[piece], self._columns[start:stop])
            tile = np.ascontiguousarray(self._space.to_distances(costs))
            _add_tile(tile, members.rows[piece], members.shares[piece], start, takes_greatest, rows)


@kernel(work=lambda tile, *_: tile.size)
def _add_tile(
    tile: Floats, row_of_member: Ints, shares: Floats, start: int, takes_greatest: bool, rows: Floats
) -> None:
    for member in range(len(tile)):
        row = rows[row_of_member[member], start:]
        if takes_greatest:
            for column in range(tile.shape[1]):
                row[column] = max(row[column], tile[member, column])
        else:
            for column in range(tile.shape[1]):
                row[column] += shares[member] * tile[member, column]
