"""The linkage `graph`: average linkage on similarities.

Two clusters that are each other's most similar merge, whatever else does. So each round merges all such pairs,
and contracts the matrix. Once a round finds hardly any, a chain of nearest neighbours does the rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.edges import Edges, node_order
from .._support.arrays import Array, Floats, Ints
from .._support.kernel import kernel
from .._support.progress import with_progress
from .._trees.readers.graphs import is_graph
from .._trees.readers.merges import read_linkage, with_names
from .._trees.tree import Tree, make_tree
from .graph_chain import merge_by_chain
from .merges import Merges, joined, to_linkage
from .request import Request

# The chain costs about as much as this many rounds, so they go on until they have cost that, or have stalled.
_ROUNDS_PER_CHAIN, _STALLED_SHARE = 60, 1 / 500


def link(request: Request) -> Floats | Tree:
    from scipy import sparse

    edges = Edges(request.data, loops=False)
    weights = np.maximum(edges.weights / edges.weights.max(initial=0), np.finfo(np.float64).tiny)
    upper = sparse.csr_array((weights, (edges.first, edges.second)), (edges.n_points,) * 2)
    merges, parts = merge_along([upper + upper.T])
    # The smallest parts join first, so that a cut takes the largest off first.
    leaders, sizes = np.unique(parts, return_counts=True)
    leaders = leaders[np.argsort(sizes, kind="stable")]
    last = Merges(leaders[:-1], leaders[1:], np.full(len(leaders) - 1, merges.heights.max(initial=0) + 1))
    linkage = to_linkage(joined(merges, last))
    if not is_graph(request.data):
        return linkage
    names, structure = node_order(request.data), read_linkage(linkage)
    if names == list(range(len(names))):
        return make_tree(replace(structure, matching="order"), request.data)
    return make_tree(replace(with_names(structure, names, "The graph"), matching="key"), request.data)


def merge_along(holder: list[Any]) -> tuple[Merges, Ints]:
    """The merges within the connected parts, and for each point one that leads its part.

    `holder` has a symmetric CSR matrix whose greatest weight is 1. It is taken out, so that its memory can be freed.
    """
    parts = np.arange(holder[0].shape[0])
    merges = joined(Merges.room_for(0), *with_progress(_rounds(holder), None, "merging along edges"))
    parts[merges.second] = merges.first
    while not np.array_equal(parts, parts := parts[parts]):
        pass
    return merges, parts


def _rounds(holder: list[Any]) -> Iterator[Merges]:
    from scipy import sparse

    matrix = holder.pop()
    n, budget = matrix.shape[0], _ROUNDS_PER_CHAIN * matrix.nnz
    rows, sizes, heights = np.arange(n), np.ones(n), np.zeros(n)
    while True:
        partners, means = np.full(n, -1), np.zeros(n)
        _find_partners(matrix.indptr, matrix.indices, matrix.data, sizes, partners, means)
        is_linked, leaders = partners >= 0, _pair_up(partners, means)
        gone, budget = np.flatnonzero(leaders != np.arange(n)), budget - matrix.nnz
        if len(gone) == 0:
            return
        if budget < 0 or len(gone) < _STALLED_SHARE * is_linked.sum():
            yield merge_by_chain(sparse.triu(matrix, 1, "coo"), sizes, heights).renamed(rows)
            return
        kept = leaders[gone]
        # Rounding must not put a merge below one of its parts.
        heights[kept] = np.maximum(-np.log(means[kept]), np.maximum(heights[kept], heights[gone]))
        sizes[kept] += sizes[gone]
        yield Merges(rows[kept], rows[gone], heights[kept])

        is_linked[gone] = False
        members = np.flatnonzero(partners >= 0).astype(matrix.indices.dtype)
        new_index = (np.cumsum(is_linked) - 1)[leaders].astype(matrix.indices.dtype)
        rows, sizes, heights = rows[is_linked], sizes[is_linked], heights[is_linked]
        _rename(matrix.indptr, matrix.indices, matrix.data, new_index)
        # The product adds up the rows of each pair, and the cells that now share a column, and drops zeros.
        adding = sparse.csr_array((np.ones(len(members)), (new_index[members], members)), (len(rows), n))
        matrix = adding @ sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (n, len(rows)))
        n = len(rows)


@kernel
def _find_partners(
    starts: Array, columns: Array, weights: Floats, sizes: Floats, partners: Ints, means: Floats
) -> None:
    """Each cluster's most similar. Of ties, the least a ^ b wins, so that they do not all go to one."""
    for row in range(len(sizes)):
        partner, best = -1, -1.0
        for cell in range(starts[row], starts[row + 1]):
            other = columns[cell]
            mean = weights[cell] / (sizes[row] * sizes[other])
            if mean > best or (mean == best and other ^ row < partner ^ row):
                partner, best = other, mean
        partners[row], means[row] = partner, max(best, 5e-324)


@kernel
def _pair_up(partners: Ints, means: Floats) -> Ints:
    """A cluster takes in its partner if that has none more similar. Returns the leader of each."""
    leaders, is_paired = np.arange(len(partners)), np.zeros(len(partners), np.bool_)
    for one in range(len(partners)):
        other = partners[one]
        if other >= 0 and means[one] >= means[other] and not is_paired[one] and not is_paired[other]:
            leaders[other], is_paired[one], is_paired[other] = one, True, True
    return leaders


@kernel
def _rename(starts: Array, columns: Array, weights: Floats, new_index: Array) -> None:
    """An edge within a cluster gets the weight 0."""
    for row in range(len(new_index)):
        for cell in range(starts[row], starts[row + 1]):
            columns[cell] = new_index[columns[cell]]
            weights[cell] *= columns[cell] != new_index[row]
