"""The linkage `neighbors`: the linkage `graph`, on UMAP's graph of each point's nearest neighbours.

That graph is from McInnes, Healy and Melville (2018).
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.categories import are_finite_numbers
from .._data.metrics import is_precomputed
from .._data.points import is_points
from .._data.table_metrics import is_table_metric
from .._support.arrays import Array, Floats, Ints, is_sparse
from .._support.kernel import kernel
from .._support.memory import require_room
from .._trees.matching import as_table
from .graph import merge_along_edges
from .merges import joined, to_linkage
from .request import Request
from .search.choice import searching
from .search.duplicates import Distinct, places_in_runs
from .search.interface import Found
from .search.spaces import Dense, Measured, Space, Sparse, space_of
from .spanning import spanning_tree

_DEFAULT_NEIGHBORS = 15
_BYTES_PER_NEIGHBOUR = 70
_ROWS_AT_ONCE = 2**12
# Of the logarithm of a row's sum of weights.
_TOLERANCE = 1e-13


def link(request: Request) -> Floats:
    space = space_of(request.data, request.metric, n_jobs=request.n_jobs)
    if len(space) == 1:
        return np.empty((0, 4))
    n_neighbors = min(request.n_neighbors or _DEFAULT_NEIGHBORS, len(space) - 1)
    needed = _BYTES_PER_NEIGHBOUR * len(space) * n_neighbors * request.n_jobs
    require_room(needed, f"A graph of {n_neighbors:,} neighbours for each point", "Use fewer.")

    graph = _UmapGraph(space, n_neighbors)
    merges, leader_of_node = merge_along_edges(graph.take_matrix)

    # The parts that no edge connects join by single linkage, from 1 to 2 above all other merges.
    leaders, part_of_node = np.unique(leader_of_node, return_inverse=True)
    parts = _space_of_parts(space, request, graph.rows, part_of_node, graph.rows[leaders])
    joins = spanning_tree(parts).renamed(leaders)
    rises = 1 + joins.heights / (joins.heights.max(initial=0) or 1)
    joins = joins._replace(heights=merges.heights.max(initial=0) + rises)
    return to_linkage(joined(merges, joins).renamed(graph.rows))


def _space_of_parts(space: Space, request: Request, rows: Ints, parts: Ints, leading_rows: Ints) -> Space:
    """The means of the parts in which these rows lie. Where the items are no points, one stands for each part."""
    from scipy import sparse

    if isinstance(space, Measured):
        if not _has_points(request):
            return replace(space, items=leading_rows)
        space = space_of(request.data, "euclidean")
    assert not isinstance(space, Measured)
    shares = sparse.csr_array((1 / np.bincount(parts)[parts], (parts, rows)))
    means: Any = shares @ space.points
    return Dense(means) if isinstance(space, Dense) else Sparse(means, np.sqrt)


def _has_points(request: Request) -> bool:
    """Whether the items are rows of numbers, and not distances or objects for a function to compare."""
    if is_precomputed(request.metric) or is_table_metric(request.metric):
        return False
    if callable(request.metric) and not is_points(request.data):
        return False
    if request.metric == "hamming" and not are_finite_numbers(as_table(request.data, "The data")):
        return False
    first_row = as_table(request.data, "The data")[:1]
    return is_sparse(first_row) or np.asarray(first_row).dtype.kind in "biuf"


class _UmapGraph:
    """Its nodes are the rows of the data, in an order that keeps near ones together. Node i is the row `rows[i]`."""

    def __init__(self, space: Space, n_neighbors: int) -> None:
        self._space = space
        self.rows, nearest = _nearest_rows(space, n_neighbors)
        self._nearest: Found | None = nearest

    def take_matrix(self) -> Any:
        """The symmetric CSR matrix of the weights. It can be taken once, as the lists of neighbours go into it."""
        from scipy import sparse

        assert self._nearest is not None
        neighbours, weights = self._nearest
        self._nearest = None
        n_nodes, n_neighbors = neighbours.shape
        # The costs turn into weights in place.
        for start in range(0, n_nodes, _ROWS_AT_ONCE):
            block = slice(start, start + _ROWS_AT_ONCE)
            weights[block] = _weights(self._space.to_distances(weights[block]))

        index_type = np.int32 if 2 * neighbours.size < 2**31 else np.int64
        neighbours = neighbours.astype(index_type)
        _discount_mutual(neighbours, weights)
        starts = np.arange(0, neighbours.size + 1, n_neighbors, dtype=index_type)
        directed = sparse.csr_array((weights.ravel(), neighbours.ravel(), starts), (n_nodes, n_nodes))
        return directed + directed.T


def _nearest_rows(space: Space, count: int) -> tuple[Ints, Found]:
    """The row of each node, and each node's `count` nearest nodes."""
    distinct = Distinct(space)
    n_points = len(distinct.space)
    nearest = Found(np.empty((n_points, 0), np.int64), np.empty((n_points, 0)))
    if n_points > 1:
        with searching(distinct.space, "neighbours") as searcher:
            distinct.reorder(searcher.order)
            nearest = searcher.search.neighbours(np.arange(n_points), min(count, n_points - 1))
    if n_points == len(space):
        return distinct.first_rows, nearest
    return _with_duplicates(distinct, nearest, count)


def _with_duplicates(distinct: Distinct, nearest: Found, count: int) -> tuple[Ints, Found]:
    """Turn the distinct points' neighbours into the rows'. A point's rows are nodes that follow one another."""
    rows, own_points, ranks = distinct.rows_by_point()
    counts = distinct.counts
    # A row's neighbours are first its own duplicates, and then all the rows of each point that was found.
    points = np.column_stack([np.arange(len(counts)), nearest.points])[own_points]
    costs = np.column_stack([np.zeros(len(counts)), nearest.costs])[own_points]
    n_offered = counts[points]
    n_offered[:, 0] -= 1
    n_taken_so_far = np.minimum(np.cumsum(n_offered, axis=1), count)
    n_taken = np.diff(n_taken_so_far, axis=1, prepend=0).ravel()
    points = np.repeat(points.ravel(), n_taken)
    costs = np.repeat(costs.ravel(), n_taken)

    # Each row starts at another duplicate, so that none becomes a hub and all are connected.
    duplicates = (np.repeat(ranks, count) + 1 + places_in_runs(n_taken)) % counts[points]
    first_nodes = np.cumsum(counts) - counts
    nodes = first_nodes[points] + duplicates
    return rows, Found(nodes.reshape(-1, count), costs.reshape(-1, count))


def _weights(distances: Floats) -> Floats:
    """exp(-(d - rho) / sigma), for each row's least distance rho, and the sigma that makes it sum to log2(length)."""
    target = np.log2(distances.shape[1])
    beyond_nearest = distances - distances[:, :1]
    # The weights stay as they are where the ties at rho already reach the target.
    weights = (beyond_nearest == 0).astype(np.float64)
    open_rows = np.flatnonzero(weights.sum(axis=1) < target)
    beyond_nearest = beyond_nearest[open_rows] / beyond_nearest[open_rows, -1:]
    # A rate is 1 / sigma. The log of the sum falls with it, and is convex, so Newton's steps from 0 never overshoot.
    rates = np.zeros((len(open_rows), 1))
    while len(open_rows):
        trial = np.exp(-rates * beyond_nearest)
        weights[open_rows] = trial
        sums = trial.sum(axis=1, keepdims=True)
        excess = np.log(sums / target)
        rates = rates + excess * sums / np.einsum("ij,ij->i", trial, beyond_nearest)[:, None]

        is_open = ((excess > _TOLERANCE) & (rates < np.inf))[:, 0]
        open_rows = open_rows[is_open]
        beyond_nearest = beyond_nearest[is_open]
        rates = rates[is_open]
    return weights


@kernel(work=lambda neighbours, _: neighbours.size * neighbours.shape[1] // 4)
def _discount_mutual(neighbours: Array, weights: Floats) -> None:
    """Where two nodes list each other with the weights v and w, take vw off one, so that they add up to v + w - vw."""
    n_nodes, n_neighbors = neighbours.shape
    for node in range(n_nodes):
        for place in range(n_neighbors):
            other = neighbours[node, place]
            if other < node:
                continue
            for place_back in range(n_neighbors):
                if neighbours[other, place_back] == node:
                    weights[node, place] *= 1 - weights[other, place_back]
                    break
