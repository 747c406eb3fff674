"""Scans under squared Euclidean distances, whose mean between two clusters follows from their `Centroids`.

For many clusters at once that is one matrix product, here in single precision. The most that rounding can add is
taken off, which makes each cell a lower bound. That only rules clusters out, and the rest are measured one by one. The
result is therefore exact, whatever BLAS does.
"""

from __future__ import annotations

import math

import numpy as np

from ..._support.arrays import Array, Floats, Ints
from ..._support.kernel import kernel
from ..._support.threads import one_blas_thread, run_all, thread_count
from ..search.interface import Found
from ..search.kd_walk import insert_neighbour
from ..search.products import Frame, rounding_of_products
from .forest import GONE, Forest
from .shortcuts import Centroids, Recent, Shortcuts, mean_square_between

_ROWS_PER_TILE = 256
_COLUMNS_PER_TILE = 2048
# The columns of clusters that are gone are dropped once they are this share of all.
_MOST_GONE_SHARE = 0.05
# Added to a limit on the scale of a tile, for numbers that single precision rounds to 0.
_UNDERFLOW = 1e-30
# A greater spread, on that scale, counts as this. The bound is then lower, and still fits in single precision.
_GREATEST_SPREAD = 1e30


class CentroidScanner:
    """It overwrites the points that it is given."""

    def __init__(self, points: Floats, forest: Forest) -> None:
        n_points = len(points)
        self._forest = forest
        self._centroids = Centroids.of_points(points)
        self.shortcuts = Shortcuts(self._centroids, Recent.empty(n_points, n_slots=0))
        self._n_threads = thread_count()
        self._frame = Frame.around(points)
        # In sorted data, each cluster would be nearer than the last, and push it out of the list.
        self._cluster_of_column = np.random.default_rng(0).permutation(n_points)
        self._factors = np.empty((n_points, points.shape[1] + 2), np.float32)
        # For each point, the node that its factors were written for.
        self._written_nodes = np.full(n_points, GONE)

    def scan(self, clusters: Ints, count: int) -> Found:
        self._follow_merges()
        found = Found(np.full((len(clusters), count), -1), np.full((len(clusters), count), np.inf))
        step = min(_ROWS_PER_TILE, math.ceil(len(clusters) / self._n_threads))

        def scan_piece(top: int) -> None:
            piece = slice(top, top + step)
            self._scan_rows(clusters[piece], found.points[piece], found.costs[piece])

        with one_blas_thread():
            run_all(scan_piece, range(0, len(clusters), step), self._n_threads, "nearest clusters")
        return found

    def _follow_merges(self) -> None:
        """Bring the columns up to date with the merges since the last scan."""
        node_of_point = self._forest.node_of_point
        columns = self._cluster_of_column
        is_live = node_of_point[columns] != GONE
        n_live = np.count_nonzero(is_live)
        if n_live < (1 - _MOST_GONE_SHARE) * len(columns):
            # The last live columns fill the holes.
            holes = np.flatnonzero(~is_live[:n_live])
            last = n_live + np.flatnonzero(is_live[n_live:])
            columns[holes] = columns[last]
            self._factors[holes] = self._factors[last]
            self._cluster_of_column = columns[:n_live]
        has_changed = (node_of_point != self._written_nodes) & (node_of_point != GONE)
        self._written_nodes = node_of_point.copy()
        self._write_factors(np.flatnonzero(has_changed[self._cluster_of_column]))

    def _shifted_and_norms(self, clusters: Ints) -> tuple[Floats, Floats]:
        """Return the centroids, centred and scaled, and each one's squared norm plus spread, less the rounding."""
        shifted = self._frame.place(self._centroids.means[clusters])
        spreads = np.minimum(self._frame.scale_squares(self._centroids.spreads[clusters]), _GREATEST_SPREAD)
        norms = np.einsum("ij,ij->i", shifted, shifted) + spreads
        return shifted, norms * (1 - rounding_of_products(shifted.shape[1], np.float32))

    def _write_factors(self, columns: Ints) -> None:
        """Give each of these columns the factors (y, norm, 1)."""
        for start in range(0, len(columns), _COLUMNS_PER_TILE):
            piece = columns[start : start + _COLUMNS_PER_TILE]
            shifted, norms = self._shifted_and_norms(self._cluster_of_column[piece])
            self._factors[piece] = np.column_stack([shifted, norms, np.ones(len(piece))])

    def _scan_rows(self, clusters: Ints, found: Ints, costs: Floats) -> None:
        shifted, norms = self._shifted_and_norms(clusters)
        row_factors = np.column_stack([-2 * shifted, np.ones(len(norms)), norms]).astype(np.float32)
        for left in range(0, len(self._cluster_of_column), _COLUMNS_PER_TILE):
            others = self._cluster_of_column[left : left + _COLUMNS_PER_TILE]
            tile = row_factors @ self._factors[left : left + len(others)].T
            _take_in_tile(tile, self._frame.scale**2, self._centroids, self._forest, clusters, others, found, costs)


@kernel
def _take_in_tile(
    tile: Array,
    scale: float,
    centroids: Centroids,
    forest: Forest,
    rows: Ints,
    columns: Ints,
    found: Ints,
    costs: Floats,
) -> None:
    """Measure the cells whose lower bounds are within their row's limit, and put them in `found` and `costs`."""
    for row in range(len(rows)):
        own = rows[row]
        bounds = tile[row]
        limit = costs[row, -1] * scale + _UNDERFLOW
        for column in range(len(columns)):
            if bounds[column] <= limit:
                other = columns[column]
                if other != own and forest.node_of_point[other] != GONE:
                    cost = mean_square_between(centroids, own, other)
                    insert_neighbour(found, costs, row, own, other, cost)
                    limit = costs[row, -1] * scale + _UNDERFLOW
