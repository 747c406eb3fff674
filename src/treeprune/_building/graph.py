"""The linkage `graph`: average linkage on similarities.

The similarity of two clusters is the mean weight between them, with 0 for a missing edge. Two clusters that are each
other's most similar merge, whatever else does. So each round merges all such pairs, and contracts the matrix, whose
cells are then the summed weights between clusters. Once a round finds hardly any pairs, `graph_chain` does the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.edges import Edges, node_order
from .._support.arrays import Array, Bools, Floats, Ints
from .._support.kernel import kernel
from .._support.progress import with_progress
from .._trees.readers.arrays import read_linkage, with_names
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, make_tree
from .graph_chain import merge_by_chain
from .merges import Merges, joined, to_linkage
from .request import Request

# The chain costs about as much as this many rounds, so they go on until they have cost that, or have stalled.
_ROUNDS_PER_CHAIN = 60
_LEAST_MERGED_SHARE = 1 / 500
# A mean that underflows is raised to this, so that its logarithm is finite.
_LEAST_POSITIVE = 5e-324


def link(request: Request) -> Floats | Tree:
    """A SciPy linkage for a matrix, and for a NetworkX graph a tree with its nodes as keys."""
    edges = Edges(request.data, loops=False)
    merges, parts = merge_along_edges(lambda: _symmetric_matrix(edges))
    linkage = to_linkage(joined(merges, _join_parts(parts, height=merges.heights.max(initial=0) + 1)))
    if not is_graph(request.data):
        return linkage

    names = node_order(request.data)
    structure = read_linkage(linkage)
    if names == list(range(len(names))):
        return make_tree(replace(structure, matching="order"), request.data)
    return make_tree(replace(with_names(structure, names, "The graph"), matching="key"), request.data)


def _symmetric_matrix(edges: Edges) -> Any:
    """With the greatest weight scaled to 1, and none scaled away to 0."""
    from scipy import sparse

    weights = np.maximum(edges.weights / edges.weights.max(initial=0), np.finfo(np.float64).tiny)
    upper = sparse.csr_array((weights, (edges.first, edges.second)), (edges.n_points, edges.n_points))
    return upper + upper.T


def _join_parts(parts: Ints, height: float) -> Merges:
    """Join what no edge connects. The smallest parts join first, so that a cut takes the largest off first."""
    leaders, sizes = np.unique(parts, return_counts=True)
    leaders = leaders[np.argsort(sizes, kind="stable")]
    return Merges(leaders[:-1], leaders[1:], np.full(len(leaders) - 1, height))


def merge_along_edges(make_matrix: Callable[[], Any]) -> tuple[Merges, Ints]:
    """The merges within the graph's connected parts, and for each point the one that leads its part.

    `make_matrix` returns a symmetric CSR matrix whose greatest weight is 1. It is a function, so that no caller
    holds on to the matrix, whose memory is wanted back after the first round.
    """
    graph = _Contracted(make_matrix())
    leaders = np.arange(len(graph.sizes))
    merges = joined(Merges.room_for(0), *with_progress(_rounds(graph), None, "merging along edges"))

    leaders[merges.second] = merges.first
    # Each pass doubles how far up a point looks.
    while not np.array_equal(leaders, higher := leaders[leaders]):
        leaders = higher
    return merges, leaders


class _Contracted:
    """The graph of the clusters so far. A cell of `matrix` is the summed weight between two of them."""

    def __init__(self, matrix: Any) -> None:
        n_points = matrix.shape[0]
        self.matrix = matrix
        self.rows = np.arange(n_points)  # one point of each cluster, by which the merges name it
        self.sizes = np.ones(n_points)
        self.heights = np.zeros(n_points)

    def most_similar(self) -> tuple[Ints, Floats]:
        """Each cluster's most similar, or -1 if it has no edge, and the mean weight between the two."""
        partners = np.full(len(self.sizes), -1)
        means = np.zeros(len(self.sizes))
        _find_partners(self.matrix.indptr, self.matrix.indices, self.matrix.data, self.sizes, partners, means)
        return partners, means

    def merge(self, kept: Ints, gone: Ints, means: Floats) -> Merges:
        """Merge each of `gone` into its partner in `kept`. The matrix follows in `contract`."""
        # Rounding must not put a merge below one of its parts.
        self.heights[kept] = np.maximum(-np.log(means), np.maximum(self.heights[kept], self.heights[gone]))
        self.sizes[kept] += self.sizes[gone]
        return Merges(self.rows[kept], self.rows[gone], self.heights[kept])

    def contract(self, leaders: Ints, has_edges: Bools) -> None:
        """Add each cluster's edges to its leader's, and drop the clusters that are gone or had no edges."""
        from scipy import sparse

        matrix = self.matrix
        is_left = has_edges & (leaders == np.arange(len(leaders)))
        self.rows = self.rows[is_left]
        self.sizes = self.sizes[is_left]
        self.heights = self.heights[is_left]
        n_before = len(leaders)
        n_after = len(self.rows)

        new_numbers = (np.cumsum(is_left) - 1)[leaders].astype(matrix.indices.dtype)
        _renumber_columns(matrix.indptr, matrix.indices, matrix.data, new_numbers)
        renumbered = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (n_before, n_after))
        members = np.flatnonzero(has_edges).astype(matrix.indices.dtype)
        membership = sparse.csr_array((np.ones(len(members)), (new_numbers[members], members)), (n_after, n_before))
        # The product adds up the rows of each pair, and the cells that now share a column, and drops zeros.
        self.matrix = membership @ renumbered


def _rounds(graph: _Contracted) -> Iterator[Merges]:
    """Yield each round's merges, until no edge is left."""
    from scipy import sparse

    cells_in_budget = _ROUNDS_PER_CHAIN * graph.matrix.nnz
    while True:
        partners, means = graph.most_similar()
        cells_in_budget -= graph.matrix.nnz
        has_edges = partners >= 0
        leaders = _pair_up(partners, means)
        gone = np.flatnonzero(leaders != np.arange(len(leaders)))
        if len(gone) == 0:
            return
        has_stalled = len(gone) < _LEAST_MERGED_SHARE * has_edges.sum()
        if has_stalled or cells_in_budget < 0:
            yield merge_by_chain(sparse.triu(graph.matrix, 1, "coo"), graph.sizes, graph.heights).renamed(graph.rows)
            return
        kept = leaders[gone]
        yield graph.merge(kept, gone, means[kept])
        graph.contract(leaders, has_edges)


@kernel
def _find_partners(
    starts: Array, columns: Array, weights: Floats, sizes: Floats, partners: Ints, means: Floats
) -> None:
    """Fill `partners` and `means` from a CSR matrix. Of ties, the least a ^ b wins, so that not all go to one."""
    for row in range(len(sizes)):
        partner = -1
        best = -1.0
        for cell in range(starts[row], starts[row + 1]):
            other = columns[cell]
            mean = weights[cell] / (sizes[row] * sizes[other])
            if mean > best or (mean == best and other ^ row < partner ^ row):
                partner = other
                best = mean
        partners[row] = partner
        means[row] = max(best, _LEAST_POSITIVE)


@kernel
def _pair_up(partners: Ints, means: Floats) -> Ints:
    """Let a cluster take in its partner if that has none more similar. Return the leader of each."""
    leaders = np.arange(len(partners))
    is_paired = np.zeros(len(partners), np.bool_)
    for one in range(len(partners)):
        other = partners[one]
        if other >= 0 and means[one] >= means[other] and not is_paired[one] and not is_paired[other]:
            leaders[other] = one
            is_paired[one] = True
            is_paired[other] = True
    return leaders


@kernel
def _renumber_columns(starts: Array, columns: Array, weights: Floats, new_numbers: Array) -> None:
    """Renumber the columns of a CSR matrix in place. An edge that is now within a cluster gets the weight 0."""
    for row in range(len(new_numbers)):
        for cell in range(starts[row], starts[row + 1]):
            columns[cell] = new_numbers[columns[cell]]
            if columns[cell] == new_numbers[row]:
                weights[cell] = 0.0
