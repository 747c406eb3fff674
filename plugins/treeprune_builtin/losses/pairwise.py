"""The loss `pairwise`, in O(n^2) time and O(n) memory: each pair is added once, at the node where it meets."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, add_upward, neighbour_meetings

_TILE_ROWS = 128
_TILE_COLUMNS = 2048


@dataclass(frozen=True, eq=False)
class Pairwise:
    """Sum of distances over unordered pairs, under any metric.

    The loss of a node t is ``R(t) = sum(d(x_i, x_j))`` over the pairs i < j of its leaves, where d is the
    metric.

    It takes O(n^2) distances. It holds one float64 copy of dense points and O(n) memory besides, and makes no n
    x n matrix.

    Parameters
    ----------
    metric : str or callable
        A name that SciPy's ``cdist`` knows, a function of two items, or ``"precomputed"`` if the data is a
        square or condensed matrix of distances.
    weights : array_like, Series or mapping, optional
        One number, 0 or more, for each leaf, matched to the leaves as data is. A pair counts with the product
        of its two weights. An integer weight acts like that many copies of the point.

    References
    ----------
    Ge and Tibshirani, "Weakest link pruning of a dendrogram", arXiv:2212.05367, where d is the squared
    Euclidean distance.
    """

    metric: Any = "euclidean"
    weights: Any = None
    leaf_options = ("weights",)
    reads = "raw"

    @property
    def is_euclidean(self) -> bool:
        return isinstance(self.metric, str) and self.metric in ("euclidean", "sqeuclidean")

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        distances, weights = self._read(tree, data)
        if self.metric == "precomputed":
            at_node = _matrix_sums(tree, distances, weights)
        else:
            ends = tree.leaf_starts + tree.sizes
            at_node = self._pair_sums(distances, weights, tree.leaf_order, neighbour_meetings(tree), ends)
        return add_upward(at_node, tree.parents)

    def cluster_losses(self, tree: tp.Tree, data: Any, labels: Ints) -> Floats:
        distances, weights = self._read(tree, data)
        by_label = np.argsort(labels, kind="stable")
        label_ends = np.cumsum(np.bincount(labels + 1))
        _set_aside, *clusters = np.split(by_label, label_ends[:-1])
        losses = []
        for leaves in clusters:
            # Each cluster is taken as a tree of one node, at which all its pairs meet.
            meetings = np.zeros_like(leaves)
            ends = np.array([len(leaves)])
            losses.append(self._pair_sums(distances, weights, leaves, meetings, ends))
        return np.concatenate(losses)

    def pair_losses(self, tree: tp.Tree, data: Any) -> Callable[[Ints, Ints], Floats]:
        distances, weights = self._read(tree, data)
        if self.weights is None:
            return distances.between
        return lambda rows, others: weights[rows, None] * distances.between(rows, others) * weights[others]

    def _read(self, tree: tp.Tree, data: Any) -> tuple[tp.Distances, Floats]:
        """Return the distances between the leaves, and the leaves' weights."""
        weights = tp.leaf_weights(tree, self.weights)
        if weights is None:
            weights = np.ones(tree.n_leaves)
        return tp.Distances(data, self.metric, tree), weights

    def _pair_sums(self, distances: tp.Distances, weights: Floats, order: Ints, meetings: Ints, ends: Ints) -> Floats:
        """Return, for each node, the weighted sum of the distances of the pairs that meet there.

        The leaves stand in `order`. `meetings` has the node at which each meets the next, and `ends` the place after
        each node's last leaf. The upper triangle of distances is computed in strips of rows, a tile at a time.
        """
        weights = weights[order]

        def add_strip(top: int, sums: Floats) -> None:
            rows = order[top : top + _TILE_ROWS]
            cursors = np.arange(top, top + len(rows))
            for left in range(top + 1, len(order), _TILE_COLUMNS):
                tile = distances.between(rows, order[left : left + _TILE_COLUMNS])
                _add_tile(tile, top, left, cursors, weights, meetings, ends, sums)

        # A function of the caller's need not be safe on threads.
        use_threads = not callable(self.metric)
        return _add_in_lanes(add_strip, range(0, len(order) - 1, _TILE_ROWS), len(ends), use_threads)


@tp.kernel(work=lambda tile, *_: tile.size)
def _add_tile(
    tile: Floats,
    top: int,
    left: int,
    cursors: Ints,
    weights: Floats,
    meetings: Ints,
    ends: Ints,
    sums: Floats,
) -> None:
    """Add each distance in the tile to `sums`, at the node where its two leaves meet.

    Rows and columns are places in leaf order, from `top` and `left`. Along a row, the columns that meet it at one
    node form a run, which lasts to that node's end. A row's cursor is the place just before its current run, so
    that the next tile can go on from there.
    """
    right = left + tile.shape[1]
    for row in range(len(tile)):
        cursor = cursors[row]
        while cursor + 1 < right:
            node = meetings[cursor]
            first = max(cursor + 1, left)
            last = min(ends[node], right)
            run = tile[row, first - left : last - left]
            run_weights = weights[first:last]
            total = 0.0
            for column in range(len(run)):
                total += run[column] * run_weights[column]
            sums[node] += weights[top + row] * total
            if ends[node] > right:
                break
            cursor = ends[node] - 1
        cursors[row] = cursor


# Sums of distances from a stored matrix. It is read in its own order, as memory is the bottleneck.

_BLOCK_CELLS = 2**18


def _matrix_sums(tree: tp.Tree, distances: tp.Distances, weights: Floats) -> Floats:
    """Return, for each node, the weighted sum of the distances of the pairs that meet there."""
    leaves = np.arange(tree.n_leaves)
    meetings = neighbour_meetings(tree)
    starts = tree.leaf_starts
    ends = starts + tree.sizes
    strip_rows = max(1, _BLOCK_CELLS // tree.n_leaves)

    def add_strip(top: int, sums: Floats) -> None:
        block = distances.between(leaves[top : top + strip_rows], leaves[top:])
        _add_rows(block, top, weights, meetings, starts, ends, sums)

    return _add_in_lanes(add_strip, range(0, tree.n_leaves, strip_rows), tree.n_nodes, use_threads=True)


@tp.kernel(work=lambda block, *_: 2 * block.size)
def _add_rows(block: Floats, top: int, weights: Floats, meetings: Ints, starts: Ints, ends: Ints, sums: Floats) -> None:
    """Add each distance above the block's diagonal to `sums`, at the node where its two leaves meet.

    The block's rows and columns both start at the leaf `top`. A node covers the places from its start to its end
    in leaf order.
    """
    n_leaves = len(weights)
    # For each place in leaf order, the node at which the leaf there meets the current row's leaf.
    meets_at = np.empty(n_leaves, np.int64)
    for row in range(len(block)):
        leaf = top + row
        # Go outward from the leaf. Each step covers all that one more ancestor adds on that side.
        left = starts[leaf]
        while left > 0:
            node = meetings[left - 1]
            meets_at[starts[node] : left] = node
            left = starts[node]
        right = starts[leaf]
        while right + 1 < n_leaves:
            node = meetings[right]
            meets_at[right + 1 : ends[node]] = node
            right = ends[node] - 1

        distances = block[row, row + 1 :]
        other_places = starts[leaf + 1 : n_leaves]
        other_weights = weights[leaf + 1 :]
        weight = weights[leaf]
        for column in range(len(distances)):
            node = meets_at[other_places[column]]
            sums[node] += weight * other_weights[column] * distances[column]


# Adding up many pieces of work on threads, with a result that does not depend on their number.

_LANES = 8


def _add_in_lanes(add_piece: Callable[[int, Floats], None], pieces: range, size: int, use_threads: bool) -> Floats:
    """Return a vector of this size, to which `add_piece(piece, sums)` has added every piece.

    The pieces are dealt into a fixed number of lanes. Each lane has its own vector, and those are added in order.
    So the rounding is the same however many threads run the lanes.
    """
    stop = threading.Event()

    def run_lane(lane: int) -> Floats:
        sums = np.zeros(size)
        for piece in pieces[lane::_LANES]:
            if not stop.is_set():
                add_piece(piece, sums)
        return sums

    lanes = range(min(_LANES, len(pieces)))
    n_threads = 1
    if use_threads and len(pieces) >= _LANES:
        n_threads = tp.thread_count()
    if n_threads == 1:
        return sum(map(run_lane, lanes), np.zeros(size))
    with ThreadPoolExecutor(n_threads) as pool:
        try:
            return sum(pool.map(run_lane, lanes), np.zeros(size))
        finally:
            # After an error or Ctrl-C, the other lanes must not run to their end.
            stop.set()
