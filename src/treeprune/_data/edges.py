"""An undirected graph with weights, from NetworkX or from a symmetric matrix."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints, as_array, as_floats, read_only
from .._support.errors import TreePruneError, show
from .._support.foreign import axis_labels, is_sparse
from .._support.memory import require_room
from .._support.pickling import Public
from .._support.types import Data, Graph
from .._trees.matching import rows_by_key
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, leaf_keys, match_rows

_BYTES_PER_CELL = 100


class Edges(Public):
    """The edges of an undirected graph, each once, with weights that are finite and positive.

    Parameters
    ----------
    data : networkx.Graph, array_like or sparse matrix
        A graph, whose edge attribute ``weight`` is 1 by default; or a symmetric matrix, with 0 for no edge.
    tree : Tree, optional
        Node i is then leaf i. A graph's nodes are matched to the leaves' keys, and a matrix's rows as data is.
    loops : bool
        Whether to read the edges from a node to itself.

    Attributes
    ----------
    n_points : int
    first, second, weights : ndarray
        Each edge's two ends, and its weight.

    Examples
    --------
    >>> edges = tp.Edges([[0, 2, 0], [2, 0, 1], [0, 1, 0]])
    >>> edges.first.tolist(), edges.second.tolist(), edges.weights.tolist()
    ([0, 1], [1, 2], [2.0, 1.0])
    """

    def __init__(self, data: Data | Graph | None, tree: Tree | None = None, *, loops: bool = True) -> None:
        if data is None:
            raise TreePruneError(
                "A graph is needed as the data: one of NetworkX, or a symmetric matrix of similarities."
            )
        names = node_order(data) if is_graph(data) else axis_labels(data)
        upper = _of_graph(data, names or [], loops) if is_graph(data) else _of_matrix(data, names, tree, loops)
        rows = None
        if tree is not None:
            rows = (
                rows_by_key(names or [], leaf_keys(tree), "The graph", "leaves")
                if is_graph(data)
                else match_rows(tree, data)[1]
            )
            if upper.shape[0] != tree.n_leaves:
                raise TreePruneError(
                    f"The graph has {upper.shape[0]} nodes, but the tree has {tree.n_leaves} leaves. "
                    "Pass the subgraph on the leaves, if that is what you mean."
                )
        leaf_of = np.arange(upper.shape[0]) if rows is None else np.argsort(rows)
        self.n_points: int = upper.shape[0]
        self.first: Ints = read_only(leaf_of[upper.row])
        self.second: Ints = read_only(leaf_of[upper.col])
        self.weights: Floats = read_only(upper.data)


def node_order(graph: Any) -> list[Hashable]:
    """As listed; but the nodes 0..n-1 are in that order, so that they can stand for rows."""
    names = list(graph)
    is_numbered = all(isinstance(name, int | np.integer) for name in names) and set(names) == set(range(len(names)))
    return sorted(names) if is_numbered else names


def _of_graph(graph: Any, names: list[Hashable], loops: bool) -> Any:
    from scipy import sparse

    if graph.is_directed():
        raise TreePruneError("The graph is directed, and similarity is mutual. Convert it with to_undirected().")
    if not names:
        raise TreePruneError("The graph has no nodes.")
    place = {name: node for node, name in enumerate(names)}
    edges = [edge for edge in graph.edges(data="weight", default=1) if loops or edge[0] != edge[1]]
    ends = np.sort(np.array([(place[one], place[other]) for one, other, _ in edges], np.int64).reshape(-1, 2))
    weights = as_floats([weight for _, _, weight in edges], "The edge attribute 'weight'")
    if weights.ndim != 1:
        raise TreePruneError(f"The edge attribute 'weight' must be one number; got {show(edges[0][2])}.")
    _require_weights(weights, ends[:, 0], ends[:, 1], names)
    upper = sparse.csr_array((weights, tuple(ends.T)), shape=(len(names), len(names)))
    upper.eliminate_zeros()
    return upper.tocoo()


def _of_matrix(data: Any, names: list[Hashable] | None, tree: Tree | None, loops: bool) -> Any:
    from scipy import sparse

    table = data if is_sparse(data) else as_array(data, "The matrix of similarities")
    if table.ndim != 2 or table.shape[0] != table.shape[1] or table.shape[0] == 0:
        raise TreePruneError(
            f"A matrix of similarities is square; got shape {table.shape}. For points, use the linkage 'neighbors'."
        )
    if names and (columns := axis_labels(data, 1)) and columns != names and set(columns) == set(names):
        table = table[:, rows_by_key(columns, np.fromiter(names, object), "The matrix of similarities", "columns")]
    tolerance = 1e-5 if table.dtype == np.float32 else 1e-9
    if not is_sparse(table):
        table = as_floats(table, "The matrix of similarities")
        require_room(
            _BYTES_PER_CELL * int(np.count_nonzero(table)), "Reading this matrix", "Set weak similarities to 0."
        )
    matrix = sparse.csr_array(table)
    matrix = sparse.csr_array(
        (as_floats(matrix.data, "The matrix"), matrix.indices, matrix.indptr), matrix.shape, copy=True
    )
    matrix.sum_duplicates()
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    if not loops:
        matrix.data[rows == matrix.indices] = 0
    _require_weights(matrix.data, rows, matrix.indices, names)
    mirror = matrix.T.tocsr()
    if not (np.array_equal(matrix.indices, mirror.indices) and np.array_equal(matrix.data, mirror.data)):
        gaps = abs(matrix - mirror).tocoo()
        if gaps.nnz and gaps.data.max() > tolerance * matrix.data.max():
            row, column = gaps.row[gaps.data.argmax()], gaps.col[gaps.data.argmax()]
            raise TreePruneError(
                f"The similarities are not symmetric: {_between(row, column, names)} is {matrix[row, column]}, and "
                f"the other way {matrix[column, row]}. To make them so, add the transpose."
            )
    is_kept = (rows <= matrix.indices) & (matrix.data > 0)
    return sparse.coo_array((matrix.data[is_kept], (rows[is_kept], matrix.indices[is_kept])), matrix.shape)


def _require_weights(weights: Floats, first: Array, second: Array, names: list[Hashable] | None) -> None:
    for edge in np.flatnonzero(~((weights >= 0) & (weights < np.inf)))[:1]:
        between = _between(first[edge], second[edge], names)
        raise TreePruneError(f"The similarity {between} is {weights[edge]}. Each must be finite, and 0 or more.")


def _between(one: int, other: int, names: list[Hashable] | None) -> str:
    return f"between {show(names[one] if names else one)} and {show(names[other] if names else other)}"
