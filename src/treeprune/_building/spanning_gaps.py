"""The minimum spanning tree of distances with gaps, under max(distance, core distance of either end).

A point with too few neighbours has an infinite core distance. What no finite edge connects joins at the height +inf.
"""

from __future__ import annotations

import numpy as np

from .._data.gaps import Connections, DenseWithGaps
from .._support.arrays import Floats
from .._support.progress import with_progress
from .._warnings.distances import warn_if_many_lack_neighbours
from .merges import Merges, joined


def span_sparse(pairs: Connections, n_neighbors: int) -> Merges:
    from scipy import sparse
    from scipy.sparse.csgraph import minimum_spanning_tree

    cores = _sparse_cores(pairs, n_neighbors)
    warn_if_many_lack_neighbours(cores, n_neighbors)
    costs = np.maximum(pairs.distances, np.maximum(cores[pairs.first], cores[pairs.second]))
    # SciPy takes a weight of 0 for no edge, so it gets the edges' ranks, counted from 1.
    ascending = np.argsort(costs, kind="stable")
    ranks = np.arange(1.0, len(costs) + 1)
    shape = (pairs.n_points, pairs.n_points)
    forest = minimum_spanning_tree(sparse.coo_matrix((ranks, (pairs.first[ascending], pairs.second[ascending])), shape))
    chosen = ascending[np.sort(forest.data).astype(np.int64) - 1]
    return _with_parts_joined(Merges(pairs.first[chosen], pairs.second[chosen], costs[chosen]), pairs.n_points)


def _with_parts_joined(forest: Merges, n_points: int) -> Merges:
    """Add each part to the largest, from large to small, so that small parts never form a branch among themselves."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    edges = sparse.coo_matrix((np.ones(len(forest.first)), (forest.first, forest.second)), (n_points, n_points))
    _, part_of_point = connected_components(edges, directed=False)
    _, leaders, sizes = np.unique(part_of_point, return_index=True, return_counts=True)
    leaders = leaders[np.argsort(-sizes, kind="stable")]
    return joined(forest, Merges(leaders[:-1], leaders[1:], np.full(len(leaders) - 1, np.inf)))


def _sparse_cores(pairs: Connections, n_neighbors: int) -> Floats:
    if n_neighbors == 0:
        return np.zeros(pairs.n_points)
    ends = np.concatenate([pairs.first, pairs.second])
    distances = np.tile(pairs.distances, 2)
    by_end = distances[np.lexsort((distances, ends))]
    degrees = np.bincount(ends, minlength=pairs.n_points)
    starts = np.cumsum(degrees) - degrees
    has_enough = degrees >= n_neighbors
    cores = np.full(pairs.n_points, np.inf)
    cores[has_enough] = by_end[starts[has_enough] + n_neighbors - 1]
    return cores


def span_dense(matrix: DenseWithGaps, n_neighbors: int) -> Merges:
    """Prim's method: the tree grows from one point, each time by the point that is cheapest to reach from it."""
    n_points = matrix.n_points
    cores = _dense_cores(matrix, n_neighbors)
    warn_if_many_lack_neighbours(cores, n_neighbors)
    merges = Merges.room_for(n_points - 1)
    # The points that are not yet in the tree; and for each, its cheapest way in, and where that leads.
    outside = np.arange(1, n_points)
    costs = np.full(n_points - 1, np.inf)
    targets = np.zeros(n_points - 1, np.int64)
    newest = 0
    for step in with_progress(range(n_points - 1), n_points - 1, "spanning tree"):
        new_costs = np.maximum(matrix.row(newest)[outside], np.maximum(cores[outside], cores[newest]))
        targets[new_costs < costs] = newest
        costs = np.minimum(costs, new_costs)

        cheapest = costs.argmin()
        newest = outside[cheapest]
        merges.first[step] = targets[cheapest]
        merges.second[step] = newest
        merges.heights[step] = costs[cheapest]
        outside = np.delete(outside, cheapest)
        costs = np.delete(costs, cheapest)
        targets = np.delete(targets, cheapest)
    is_finite = merges.heights < np.inf
    forest = Merges(merges.first[is_finite], merges.second[is_finite], merges.heights[is_finite])
    return _with_parts_joined(forest, n_points)


def _dense_cores(matrix: DenseWithGaps, n_neighbors: int) -> Floats:
    cores = np.zeros(matrix.n_points)
    if n_neighbors > 0:
        for point in with_progress(range(matrix.n_points), matrix.n_points, "core distances"):
            cores[point] = np.partition(matrix.row(point), n_neighbors - 1)[n_neighbors - 1]
    return cores
