"""The linkage `neighbors`: the linkage `graph`, on UMAP's graph of each point's nearest neighbours."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.metrics import is_precomputed
from .._search.choice import searching
from .._search.duplicates import Distinct, places_in_runs
from .._search.rule import Rule
from .._search.spaces import Dense, Measured, Space, Sparse, space_of
from .._support.arrays import Array, Floats, Ints
from .._support.foreign import is_sparse
from .._support.kernel import kernel
from .._support.memory import require_room
from .._trees.matching import as_table
from .graph import merge_along
from .merges import joined, to_linkage
from .request import Request
from .spanning import spanning_tree

_NEIGHBORS, _ROWS = 15, 2**12


def link(request: Request) -> Floats:
    space = space_of(request.data, request.metric, at_once=request.at_once)
    n = len(space)
    count = min(request.n_neighbors or _NEIGHBORS, n - 1)
    if n == 1:
        return np.empty((0, 4))
    require_room(70 * n * count * request.at_once, f"A graph of {count:,} neighbours for each point", "Use fewer.")
    rows, holder = _graph(space, count)
    merges, parts = merge_along(holder)
    leaders, part_of = np.unique(parts, return_inverse=True)
    last = spanning_tree(_means(space, request, rows, part_of, rows[leaders])).renamed(leaders)
    rise = 1 + last.heights / (last.heights.max(initial=0) or 1)
    return to_linkage(joined(merges, last._replace(heights=merges.heights.max(initial=0) + rise)).renamed(rows))


def _graph(space: Space, count: int) -> tuple[Ints, list[Any]]:
    """The rows in the order of the graph's nodes, and its matrix, in a list as `merge_along` takes it."""
    from scipy import sparse

    rows, neighbours, weights = _nearest_rows(space, count)
    for top in range(0, len(rows), _ROWS):
        weights[top : top + _ROWS] = _weights(space.distances(weights[top : top + _ROWS]))
    neighbours = neighbours.astype(np.int32 if 2 * neighbours.size < 2**31 else np.int64)
    _discount_mutual(neighbours, weights)
    starts = np.arange(0, neighbours.size + 1, count, dtype=neighbours.dtype)
    directed = sparse.csr_array((weights.ravel(), neighbours.ravel(), starts), (len(rows),) * 2)
    return rows, [directed + directed.T]


@kernel(work=lambda neighbours, _: neighbours.size * neighbours.shape[1] // 4)
def _discount_mutual(neighbours: Array, weights: Floats) -> None:
    """Take the product of the two weights of a mutual pair from one of them, so that they add up to their union."""
    for row in range(len(neighbours)):
        for place in range(neighbours.shape[1]):
            other = neighbours[row, place]
            for back in range(neighbours.shape[1] if other > row else 0):
                if neighbours[other, back] == row:
                    weights[row, place] *= 1 - weights[other, back]
                    break


def _nearest_rows(space: Space, count: int) -> tuple[Ints, Ints, Floats]:
    """The rows, in an order that keeps near ones together; and by their places in it, each one's nearest."""
    distinct = Distinct(space)
    n = len(distinct.space)
    found, costs = np.empty((n, 0), np.int64), np.empty((n, 0))
    if n > 1:
        with searching(distinct.space) as searcher:
            distinct.reorder(searcher.order)
            found, costs = searcher.search.nearest(np.arange(n), min(count, n - 1), Rule())
    if n == len(space):
        return distinct.first_rows, found, costs
    # A row's neighbours are first its own duplicates, and then all the rows of each point that was found.
    (rows, own, rank), counts = distinct.all_rows(), distinct.counts
    found, costs = np.column_stack([np.arange(n), found])[own], np.column_stack([np.zeros(n), costs])[own]
    offered = counts[found] - (np.arange(found.shape[1]) == 0)
    taken = np.diff(np.minimum(np.cumsum(offered, axis=1), count), axis=1, prepend=0).ravel()
    points = np.repeat(found.ravel(), taken)
    # Each row starts at another duplicate, so that none becomes a hub and all are connected.
    places = (np.cumsum(counts) - counts)[points] + (np.repeat(rank, count) + 1 + places_in_runs(taken)) % counts[
        points
    ]
    return (
        rows,
        places.reshape(-1, count),
        np.repeat(costs.ravel(), taken).reshape(-1, count),
    )


def _weights(distances: Floats) -> Floats:
    """exp(-(d - rho) / sigma), with the sigma that makes each row sum to log2 of its length."""
    gaps, target = distances - distances[:, :1], np.log2(distances.shape[1])
    weights = (gaps == 0) * 1.0
    rows = np.flatnonzero(weights.sum(axis=1) < target)
    gaps, rates = gaps[rows] / gaps[rows, -1:], np.zeros((len(rows), 1))
    # The log of the sum falls with the rate, and is convex, so Newton's steps from 0 never pass the answer.
    while len(rows):
        weights[rows] = trial = np.exp(-rates * gaps)
        sums = trial.sum(axis=1, keepdims=True)
        excess = np.log(sums / target)
        rates = rates + excess * sums / np.einsum("ij,ij->i", trial, gaps)[:, None]
        is_open = ((excess > 1e-13) & (rates < np.inf))[:, 0]
        rows, gaps, rates = rows[is_open], gaps[is_open], rates[is_open]
    return weights


def _means(space: Space, request: Request, rows: Ints, part_of: Ints, leaders: Ints) -> Space:
    """The parts' means. Where the items are no points, one item stands for each part."""
    from scipy import sparse

    if isinstance(space, Measured):
        if is_precomputed(request.metric) or (
            np.asarray(as_table(request.data, "")[:1]).dtype.kind not in "biuf" and not is_sparse(request.data)
        ):
            return replace(space, items=leaders)
        space = space_of(request.data, "euclidean")
    assert not isinstance(space, Measured)
    shares = sparse.csr_array((1 / np.bincount(part_of)[part_of], (part_of, rows)))
    means: Any = shares @ space.points
    return Dense(means) if isinstance(space, Dense) else Sparse(means, np.sqrt)
