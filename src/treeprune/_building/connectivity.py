"""Which rows are neighbours, for `grow_tree`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.columns import with_columns_like_rows
from .._data.edges import warn_if_graph_has_two_orders
from .._data.times import warn_if_times_are_unsorted
from .._support.arrays import Ints, as_floats
from .._support.errors import TreePruneError, show, show_some, warn
from .._support.foreign import axis_labels, is_sparse
from .._trees.ids import has_own_ids, rows_by_name_or_position, warn_if_ids_disagree, warn_if_nodes_match_nothing
from .._trees.matching import as_table
from .._trees.readers.graphs import is_graph
from .._trees.row_names import as_index, names_of_rows
from .._trees.tree import Tree, index_of_leaves, match_rows, structure_of

_WHAT = "connectivity"


def neighbouring_rows(connectivity: Any, rows: Tree, data: Any) -> Ints:
    """Return the two ends of each connection, as two arrays. `rows` has a leaf for each row, and knows their names."""
    if isinstance(connectivity, str):
        if connectivity != "sequence":
            raise TreePruneError(f'{_WHAT} must be "sequence", a matrix or a graph; got {show(connectivity)}.')
        warn_if_times_are_unsorted(structure_of(rows).row_labels)
        return np.array([np.arange(rows.n_leaves - 1), np.arange(1, rows.n_leaves)], np.int64)
    if is_graph(connectivity):
        return _ends_in_graph(connectivity, rows)

    ends = _ends_in_matrix(connectivity, rows.n_leaves)
    ids = names_of_rows(connectivity)
    if ids is None:
        return _in_order_of_graph(ends, data, rows) if is_graph(data) else ends
    places = None
    if has_own_ids(ids) and ids.is_unique:
        places = _places_of_rows(ids.tolist(), ends, rows)
        if places is None and not has_own_ids(index_of_leaves(rows)):
            warn_if_nodes_match_nothing(ids.tolist(), None, _WHAT)
    if places is None:
        _, places = match_rows(rows, connectivity, _WHAT)
    return ends if places is None else np.argsort(places)[ends]


def _ends_in_graph(graph: Any, rows: Tree) -> Ints:
    """A graph's nodes are the rows' names, or else their positions, or else stand in the rows' order."""
    nodes = list(graph)
    if len(nodes) != rows.n_leaves:
        raise TreePruneError(f"{_WHAT} needs a node for each of the data's {rows.n_leaves:,} rows; got {len(nodes):,}.")
    ends = _ends_by_place(graph, nodes)
    places = _places_of_rows(nodes, ends, rows)
    if places is not None:
        return np.argsort(places)[ends]

    names = index_of_leaves(rows)
    unknown = list(set(nodes) - set(names))
    if has_own_ids(names) and len(unknown) < len(nodes):
        raise TreePruneError(f"Some nodes of {_WHAT} are names of rows, but not {show_some(unknown)}.")
    warn_if_nodes_match_nothing(nodes, names, _WHAT)
    return ends


def _ends_by_place(graph: Any, nodes: list[Any]) -> Ints:
    """Return the ends of the graph's edges, as places in this list of its nodes."""
    place_of = {node: place for place, node in enumerate(nodes)}
    return np.array([(place_of[one], place_of[other]) for one, other in graph.edges()], np.int64).reshape(-1, 2).T


def _places_of_rows(ids: list[Any], ends: Ints, rows: Tree) -> Ints | None:
    def give_same_neighbours(one: Ints, other: Ints) -> bool:
        return _are_same_pairs(np.argsort(one)[ends], np.argsort(other)[ends])

    names = index_of_leaves(rows)
    return rows_by_name_or_position(ids, names, _WHAT, prefers_names=True, are_alike=give_same_neighbours)


def _ends_in_matrix(connectivity: Any, n_rows: int) -> Ints:
    """Return the row and the column of each cell that is not 0, with named columns in the order of the rows."""
    matrix: Any = as_table(connectivity, _WHAT) if is_sparse(connectivity) else as_floats(connectivity, _WHAT)
    if matrix.shape != (n_rows, n_rows):
        raise TreePruneError(
            f"{_WHAT} needs a row and a column for each of the data's {n_rows:,} rows; got shape {matrix.shape}."
        )
    if np.isnan(matrix.data if is_sparse(matrix) else matrix).any():
        raise TreePruneError(f"{_WHAT} has NaN. Rows are neighbours where it is not 0, so fill that in.")
    names = axis_labels(connectivity)
    if names is not None:
        columns = axis_labels(connectivity, 1)
        lined_up = with_columns_like_rows(matrix, names, columns, _WHAT)
        if lined_up is matrix and columns is not None:
            warn_if_ids_disagree(as_index(columns), as_index(names), f"{_WHAT}.T", connectivity, owner=_WHAT)
        matrix = lined_up
    ends = np.array(matrix.nonzero(), np.int64)
    if is_sparse(matrix) and ends.shape[1] < matrix.nnz:
        _warn_of_stored_zeros(matrix, ends)
    return ends


def _warn_of_stored_zeros(matrix: Any, ends: Ints) -> None:
    stored = matrix.tocoo()
    n_rows = matrix.shape[0]
    n_dropped = len(distinct_pairs(np.array([stored.row, stored.col]), n_rows)) - len(distinct_pairs(ends, n_rows))
    if n_dropped:
        warn(
            f"{_WHAT} stores a 0 for {n_dropped:,} pairs of rows, which therefore are no neighbours. If it holds "
            f"distances or differences, those are the closest pairs: set {_WHAT}.data[:] = 1. If they are meant to be "
            f"apart, call {_WHAT}.eliminate_zeros()."
        )


def _in_order_of_graph(ends: Ints, graph: Any, rows: Tree) -> Ints:
    """Return the leaves at the ends of a plain matrix beside a graph, which may list its nodes in another order."""
    leaf_keys = index_of_leaves(rows).tolist()
    if list(graph) == leaf_keys:
        return ends
    edges = _ends_by_place(graph, leaf_keys)
    as_listed = np.array(list(graph), np.int64)[ends]
    if _are_same_pairs(as_listed, edges):
        return as_listed
    if not _are_same_pairs(ends, edges) and not _are_same_pairs(ends, as_listed):
        warn_if_graph_has_two_orders(graph, ends, _WHAT)
    return ends


def distinct_pairs(ends: Ints, count: int) -> Ints:
    """Return each pair of two different ends once, as the number ``lesser * count + greater``."""
    lesser, greater = np.sort(ends.astype(np.int64), axis=0)
    return np.unique((lesser * count + greater)[lesser != greater])


def _are_same_pairs(ends: Ints, other_ends: Ints) -> bool:
    count = int(max(ends.max(initial=0), other_ends.max(initial=0))) + 1
    return np.array_equal(distinct_pairs(ends, count), distinct_pairs(other_ends, count))
