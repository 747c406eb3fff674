"""An undirected graph with weights, from NetworkX or from a symmetric matrix."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints, as_array, as_floats, axis_labels, is_sparse, read_only
from .._support.errors import TreePruneError, show, show_some, warn
from .._support.memory import require_room
from .._support.pickling import Public
from .._support.types import Data, Graph
from .._trees.matching import is_labelled
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, match_rows, rows_of_nodes
from .precomputed import with_columns_like_rows

# The memory that reading a dense matrix takes, for each cell that is not 0.
_BYTES_PER_CELL = 100
# A cell may differ from its mirror image by this share of the largest similarity.
_TOLERANCE_OF_FLOAT32 = 1e-5
_TOLERANCE = 1e-9
_THE_MATRIX = "The matrix of similarities"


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
        rows: Ints | None = None
        if is_graph(data):
            names = node_order(data)
            upper = _upper_triangle_of_graph(data, names, loops)
            if tree is not None:
                rows = rows_of_nodes(tree, names)
        else:
            upper = _upper_triangle_of_matrix(data, loops)
            if tree is not None:
                _, rows = match_rows(tree, data)

        self.n_points: int = upper.shape[0]
        if tree is not None and self.n_points != tree.n_leaves:
            raise TreePruneError(
                f"The graph has {self.n_points} nodes, but the tree has {tree.n_leaves} leaves. "
                "Pass the subgraph on the leaves, if that is what you mean."
            )
        leaf_of_row = np.arange(self.n_points) if rows is None else np.argsort(rows)
        self.first: Ints = read_only(leaf_of_row[upper.row])
        self.second: Ints = read_only(leaf_of_row[upper.col])
        self.weights: Floats = read_only(upper.data)


def node_order(graph: Any) -> list[Hashable]:
    """Return a graph's nodes as it lists them. The nodes 0..n-1 are sorted, so that they can stand for rows."""
    names = list(graph)
    are_integers = all(isinstance(name, int | np.integer) for name in names)
    if are_integers and set(names) == set(range(len(names))):
        return sorted(names)
    return names


def warn_if_graph_has_two_orders(data: Any, values: Any, argument: str, *, is_taken_sorted: bool = True) -> None:
    """Warn of plain values for the nodes 0..n-1 of a graph that lists its nodes in another order."""
    if not is_graph(data) or is_labelled(values) or list(data) == node_order(data):
        return
    listed = f"the graph's own order of nodes ({show_some(list(data))})"
    by_number = "the order of cut.labels (0, 1, 2 and so on)"
    taken, other = (by_number, listed) if is_taken_sorted else (listed, by_number)
    warn(
        f"The rows of {argument} are taken in {taken}, but may be in {other}. Give them the nodes as their index, as "
        "cut.to_series() and nx.to_pandas_adjacency do."
    )


def _upper_triangle_of_graph(graph: Any, names: list[Hashable], loops: bool) -> Any:
    """Return the edges of positive weight as an upper triangular COO matrix. Parallel edges are summed."""
    from scipy import sparse

    if graph.is_directed():
        raise TreePruneError("The graph is directed, and similarity is mutual. Convert it with to_undirected().")
    if not names:
        raise TreePruneError("The graph has no nodes.")
    all_edges = graph.edges(data="weight", default=1)
    edges = [(one, other, weight) for one, other, weight in all_edges if loops or one != other]

    row_of = {name: row for row, name in enumerate(names)}
    ends = np.array([(row_of[one], row_of[other]) for one, other, _ in edges], np.int64).reshape(-1, 2)
    rows, columns = np.sort(ends, axis=1).T
    given_weights = [weight for _, _, weight in edges]
    weights = as_floats(given_weights, "The edge attribute 'weight'")
    if weights.ndim != 1:
        raise TreePruneError(f"The edge attribute 'weight' must be one number; got {show(given_weights[0])}.")
    _require_valid_weights(weights, rows, columns, names)

    upper = sparse.csr_array((weights, (rows, columns)), shape=(len(names), len(names)))
    upper.eliminate_zeros()
    return upper.tocoo()


def _upper_triangle_of_matrix(data: Any, loops: bool) -> Any:
    """Check a symmetric matrix, and return the positive cells of its upper triangle as a COO matrix."""
    from scipy import sparse

    names = axis_labels(data)
    table = _square_table(data, names)
    matrix = _as_float_csr(table)
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    columns = matrix.indices
    if not loops:
        matrix.data[rows == columns] = 0
    _require_valid_weights(matrix.data, rows, columns, names)
    tolerance = _TOLERANCE_OF_FLOAT32 if table.dtype == np.float32 else _TOLERANCE
    _require_symmetry(matrix, tolerance, names)

    is_kept = (rows <= columns) & (matrix.data > 0)
    return sparse.coo_array((matrix.data[is_kept], (rows[is_kept], columns[is_kept])), matrix.shape)


def _square_table(data: Any, names: list[Hashable] | None) -> Any:
    """Return the data as a square array or sparse matrix. Columns with the rows' names are put in the rows' order."""
    table = data if is_sparse(data) else as_array(data, _THE_MATRIX)
    if table.ndim != 2 or table.shape[0] != table.shape[1] or table.shape[0] == 0:
        raise TreePruneError(
            f"A matrix of similarities is square; got shape {table.shape}. For points, use the linkage 'neighbors'."
        )
    if not names:
        return table
    return with_columns_like_rows(table, names, axis_labels(data, 1), _THE_MATRIX)


def _as_float_csr(table: Any) -> Any:
    """Return a copy of the table as a CSR matrix of float64, with at most one entry for each cell."""
    from scipy import sparse

    if not is_sparse(table):
        table = as_floats(table, _THE_MATRIX)
        n_bytes = _BYTES_PER_CELL * int(np.count_nonzero(table))
        require_room(n_bytes, "Reading this matrix", "Set weak similarities to 0.")
    given = sparse.csr_array(table)
    weights = as_floats(given.data, "The matrix")
    matrix = sparse.csr_array((weights, given.indices, given.indptr), given.shape, copy=True)
    matrix.sum_duplicates()
    return matrix


def _require_symmetry(matrix: Any, tolerance: float, names: list[Hashable] | None) -> None:
    """Refuse a CSR matrix that differs from its transpose by more than this share of its largest cell."""
    mirror = matrix.T.tocsr()
    if np.array_equal(matrix.indices, mirror.indices) and np.array_equal(matrix.data, mirror.data):
        return
    differences = abs(matrix - mirror).tocoo()
    if differences.nnz and differences.data.max() > tolerance * matrix.data.max():
        widest = differences.data.argmax()
        row = differences.row[widest]
        column = differences.col[widest]
        raise TreePruneError(
            f"The similarities are not symmetric: {_between(row, column, names)} is {matrix[row, column]}, and "
            f"the other way {matrix[column, row]}. To make them so, add the transpose."
        )


def _require_valid_weights(weights: Floats, rows: Array, columns: Array, names: list[Hashable] | None) -> None:
    is_valid = (weights >= 0) & (weights < np.inf)
    if not is_valid.all():
        edge = is_valid.argmin()
        between = _between(rows[edge], columns[edge], names)
        raise TreePruneError(f"The similarity {between} is {weights[edge]}. Each must be finite, and 0 or more.")


def _between(one: int, other: int, names: list[Hashable] | None) -> str:
    """Return the words that name an edge in a message."""
    if names:
        return f"between {show(names[one])} and {show(names[other])}"
    return f"between {show(one)} and {show(other)}"
