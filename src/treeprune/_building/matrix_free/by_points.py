"""Scans that work under any metric, from the distances between points.

A cluster's *row* holds its distance to every point. That costs one pass over the points for each of its members, so
the rows of the largest clusters are kept: when such a cluster has grown, only its new members are measured.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel
from ..._support.progress import with_progress
from ..._support.threads import run_all, thread_count
from ..search.interface import Found
from ..search.kd_walk import insert_neighbour
from ..search.spaces import Measured, Sparse
from .forest import COMPLETE, GONE, Forest
from .shortcuts import Centroids, Recent, Shortcuts

CACHE_BYTES = 2**28
# It must be at least the number of clusters that are scanned together.
N_RECENT = 2000
LEAST_CACHED_POINTS = 8
# Rows are made a block at a time. It should stay in the processor's cache, unless it would then be very thin.
_CELLS_PER_BLOCK = 2**22
_LEAST_ROWS_PER_BLOCK = 32
# A thread takes the columns in pieces of about this many distances, so that Ctrl-C is soon heard.
_DISTANCES_PER_PIECE = 2**19
_LEAST_COLUMNS_PER_PIECE = 256
_CELLS_PER_FOLD = 2**19


class _CachedRow(NamedTuple):
    slot: int  # among the cache's rows
    points: Ints


class _Columns(NamedTuple):
    """For each point that is a column: the place of its cluster in a list of all, and its share in that cluster."""

    places: Ints
    shares: Floats


class PointScanner:
    def __init__(self, measure: Measure, forest: Forest) -> None:
        self._measure = measure
        self._forest = forest
        self._takes_greatest = forest.rule == COMPLETE
        self._n_points = len(forest.node_of_point)
        self._n_threads = thread_count() if measure.is_thread_safe else 1
        self._block = np.empty((max(_LEAST_ROWS_PER_BLOCK, _CELLS_PER_BLOCK // self._n_points), self._n_points))
        self._cache: dict[int, _CachedRow] = {}  # by node
        # One array, since the memory of many small ones would not go back to the system when the matrix needs it.
        self._cache_rows = np.empty((max(1, CACHE_BYTES // (8 * self._n_points)), self._n_points))
        self._free_slots = list(range(len(self._cache_rows)))
        self._is_in_cache = np.zeros(self._n_points, np.bool_)
        # In sorted data, each cluster would be nearer than the last, and push it out of the list.
        self._shuffled = np.random.default_rng(0).permutation(self._n_points)
        recent = Recent.empty(self._n_points, min(N_RECENT, self._n_points))
        self.shortcuts = Shortcuts(Centroids.none(), recent)

    def scan(self, clusters: Ints, count: int) -> Found:
        forest = self._forest
        all_clusters = self._shuffled[forest.node_of_point[self._shuffled] != GONE]
        cluster_of_point, shares = forest.locate(np.arange(self._n_points))
        columns = _Columns(self._places(all_clusters)[cluster_of_point], shares)
        members = _members_of(self._places(clusters)[cluster_of_point], shares)

        self.shortcuts.recent.give_slots(clusters)
        found = Found(np.full((len(clusters), count), -1), np.full((len(clusters), count), np.inf))
        for top in range(0, len(clusters), len(self._block)):
            block = slice(top, top + len(self._block))
            rows = self._rows_through_cache(clusters[block], _members_in_rows(members, block))
            found_in_block = Found(found.points[block], found.costs[block])
            self._pick_nearest(rows, clusters[block], all_clusters, columns, found_in_block)
        return found

    def matrix(self) -> tuple[Ints, Floats]:
        """Return the clusters, and the square matrix of their distances. This ends the scans."""
        del self._cache_rows, self.shortcuts
        forest = self._forest
        clusters = np.flatnonzero(forest.node_of_point != GONE)
        # The largest come last, where they are columns and need not be measured from.
        clusters = clusters[np.argsort(forest.sizes[forest.node_of_point[clusters]], kind="stable")]
        cluster_of_point, shares = forest.locate(np.arange(self._n_points))
        members = _members_of(self._places(clusters)[cluster_of_point], shares)
        self._measure.order_columns(members.points)
        columns = _Columns(members.rows, members.shares)

        matrix = np.zeros((len(clusters), len(clusters)))
        tops = range(0, len(clusters) - 1, len(self._block))
        for top in with_progress(tops, len(tops), "distances between clusters"):
            stop = min(top + len(self._block), len(clusters) - 1)
            # Each pair is measured once, from the earlier cluster.
            first_column = int(np.searchsorted(members.rows, top, side="right"))
            rows = self._block[: stop - top]
            rows[:, first_column:] = 0
            self._add_distances(_members_in_rows(members, slice(top, stop)), first_column, rows)
            _fold_rows(rows, columns, first_column, self._takes_greatest, matrix[top:stop])
            _mirror(matrix, top, stop)
        return clusters, matrix

    def _places(self, clusters: Ints) -> Ints:
        """Return for each point its place among these clusters, or -1."""
        places = np.full(self._n_points, -1)
        places[clusters] = np.arange(len(clusters))
        return places

    def _rows_through_cache(self, clusters: Ints, members: Members) -> Floats:
        """Return these clusters' rows, from the cached rows of their parts and the distances of their other members."""
        rows = self._block[: len(clusters)]
        rows[:] = 0
        is_new = ~self._is_in_cache[members.points]
        self._add_distances(Members(members.points[is_new], members.rows[is_new], members.shares[is_new]), 0, rows)

        row_of_cluster = {cluster: row for row, cluster in enumerate(clusters.tolist())}
        parts = np.array(list(self._cache), np.int64)
        for part, cluster, share in zip(parts.tolist(), *self._forest.locate(parts)):
            if cluster in row_of_cluster:
                row = rows[row_of_cluster[cluster]]
                cached_row = self._cache_rows[self._cache[part].slot]
                if self._takes_greatest:
                    np.maximum(row, cached_row, out=row)
                else:
                    row += share * cached_row
                self._evict(part)

        starts = np.searchsorted(members.rows, np.arange(len(clusters) + 1))
        for row in np.flatnonzero(np.diff(starts) >= LEAST_CACHED_POINTS):
            node = int(self._forest.node_of_point[clusters[row]])
            self._offer_to_cache(node, rows[row], members.points[starts[row] : starts[row + 1]])
        return rows

    def _offer_to_cache(self, node: int, row: Floats, points: Ints) -> None:
        """Keep the row if there is room, or if it cost more than the cheapest that is kept."""
        if not self._free_slots:
            smallest = min(self._cache, key=lambda cached: len(self._cache[cached].points))
            if len(self._cache[smallest].points) >= len(points):
                return
            self._evict(smallest)
        slot = self._free_slots.pop()
        self._cache_rows[slot] = row
        self._cache[node] = _CachedRow(slot, points.copy())
        self._is_in_cache[points] = True

    def _evict(self, node: int) -> None:
        slot, points = self._cache.pop(node)
        self._free_slots.append(slot)
        self._is_in_cache[points] = False

    def _add_distances(self, members: Members, first_column: int, rows: Floats) -> None:
        if len(members.points) == 0:
            return
        width = max(_LEAST_COLUMNS_PER_PIECE, _DISTANCES_PER_PIECE // len(members.points))

        def add_piece(start: int) -> None:
            stop = min(start + width, self._n_points)
            self._measure.add_distances(members, start, stop, self._takes_greatest, rows)

        run_all(add_piece, range(first_column, self._n_points, width), self._n_threads, "distances")

    def _pick_nearest(self, rows: Floats, clusters: Ints, all_clusters: Ints, columns: _Columns, found: Found) -> None:
        """Fill `found` from these clusters' rows, and note their distances to the other recent clusters."""
        step = max(1, _CELLS_PER_FOLD // self._n_points)
        recent = self.shortcuts.recent
        # A free slot reads some cluster's distance, which is never used.
        place_of_slot = columns.places[recent.point_of_slot]
        to_slots = np.empty((len(clusters), len(place_of_slot)))

        def pick_piece(top: int) -> None:
            piece = slice(top, top + step)
            distances = np.zeros((len(clusters[piece]), len(all_clusters)))
            _fold_rows(rows[piece], columns, 0, self._takes_greatest, distances)
            _list_nearest(distances, clusters[piece], all_clusters, found.points[piece], found.costs[piece])
            to_slots[piece] = distances[:, place_of_slot]

        run_all(pick_piece, range(0, len(clusters), step), self._n_threads, "nearest clusters")
        recent.write(clusters, to_slots)


def _members_of(row_of_point: Ints, shares: Floats) -> Members:
    """Return the points that have a row, which is not -1, in the order of their rows."""
    points = np.flatnonzero(row_of_point >= 0)
    points = points[np.argsort(row_of_point[points], kind="stable")]
    return Members(points, row_of_point[points], shares[points])


def _members_in_rows(members: Members, rows: slice) -> Members:
    """Return the members of these rows, which are now counted from 0."""
    span = slice(*np.searchsorted(members.rows, [rows.start, rows.stop]))
    return Members(members.points[span], members.rows[span] - rows.start, members.shares[span])


def _mirror(matrix: Floats, top: int, stop: int) -> None:
    """Copy what these rows hold above the diagonal to below it."""
    matrix[stop:, top:stop] = matrix[top:stop, stop:].T
    upper = np.triu(matrix[top:stop, top:stop], 1)
    matrix[top:stop, top:stop] = upper + upper.T


@kernel
def _fold_rows(rows: Floats, columns: _Columns, first_column: int, takes_greatest: bool, distances: Floats) -> None:
    """Turn distances to points into distances to their clusters, which start at 0."""
    places = columns.places[first_column:]
    shares = columns.shares[first_column:]
    for row in range(len(rows)):
        to_points = rows[row, first_column:]
        to_clusters = distances[row]
        if takes_greatest:
            for column in range(len(places)):
                place = np.uint64(places[column])
                to_clusters[place] = max(to_clusters[place], to_points[column])
        else:
            for column in range(len(places)):
                to_clusters[np.uint64(places[column])] += shares[column] * to_points[column]


@kernel
def _list_nearest(distances: Floats, clusters: Ints, all_clusters: Ints, found: Ints, costs: Floats) -> None:
    """Fill a row of `found` and `costs`, which start as -1 and inf, for each of `clusters`."""
    for row in range(len(clusters)):
        own = clusters[row]
        limit = np.inf
        for place in range(len(all_clusters)):
            if distances[row, place] <= limit and all_clusters[place] != own:
                insert_neighbour(found, costs, row, own, all_clusters[place], distances[row, place])
                limit = costs[row, -1]


# The distances from clusters to single points: the mean, or the greatest, over each cluster's members.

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
                    diff_0 = columns[feature, first + lane] - value_0
                    diff_1 = columns[feature + 1, first + lane] - value_1
                    diff_2 = columns[feature + 2, first + lane] - value_2
                    diff_3 = columns[feature + 3, first + lane] - value_3
                    squares[lane] += (diff_0 * diff_0 + diff_1 * diff_1) + (diff_2 * diff_2 + diff_3 * diff_3)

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
