"""Which rows are neighbours, for `grow_tree`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.columns import with_columns_like_rows
from .._data.times import warn_if_times_are_unsorted
from .._support.arrays import Ints, as_array, as_floats
from .._support.errors import TreePruneError, show, show_some
from .._support.foreign import axis_labels, is_sparse
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, leaf_names, match_rows, structure_of

_WHAT = "connectivity"


def neighbouring_rows(connectivity: Any, rows: Tree) -> tuple[Ints, Ints]:
    """Return the two ends of each connection. `rows` has a leaf for each row, and knows their names."""
    n_rows = rows.n_leaves
    if isinstance(connectivity, str):
        if connectivity != "sequence":
            raise TreePruneError(f'{_WHAT} must be "sequence", a matrix or a graph; got {show(connectivity)}.')
        warn_if_times_are_unsorted(structure_of(rows).row_labels)
        return np.arange(n_rows - 1), np.arange(1, n_rows)
    if is_graph(connectivity):
        row_of = _rows_of_nodes(list(connectivity), leaf_names(rows).tolist())
        ends = np.array([(row_of[one], row_of[other]) for one, other in connectivity.edges()], np.int64)
        first, second = ends.reshape(-1, 2).T
        return first, second

    matrix: Any = connectivity if is_sparse(connectivity) else as_floats(as_array(connectivity, _WHAT), _WHAT)
    if matrix.shape != (n_rows, n_rows):
        raise TreePruneError(
            f"{_WHAT} needs a row and a column for each of the data's {n_rows:,} rows; got shape {matrix.shape}."
        )
    if np.isnan(matrix.tocsr().data if is_sparse(matrix) else matrix).any():
        raise TreePruneError(f"{_WHAT} has NaN. Rows are neighbours where it is not 0, so fill that in.")
    leaf_of_row = np.arange(n_rows)
    names = axis_labels(connectivity)
    if names is not None:
        matrix = with_columns_like_rows(matrix, names, axis_labels(connectivity, 1), _WHAT)
        _, places = match_rows(rows, connectivity)
        if places is not None:
            leaf_of_row = np.argsort(places)
    first, second = matrix.nonzero()
    return leaf_of_row[first], leaf_of_row[second]


def _rows_of_nodes(nodes: list[Any], names: list[Any]) -> dict[Any, int]:
    """A graph's nodes are the rows' names, or else their positions, or else stand in the rows' order."""
    if len(nodes) != len(names):
        raise TreePruneError(f"{_WHAT} needs a node for each of the data's {len(names):,} rows; got {len(nodes):,}.")
    for keys in (names, range(len(names))):
        if set(keys) == set(nodes):
            return {key: row for row, key in enumerate(keys)}
    unknown = list(set(nodes) - set(names))
    has_own_names = names != list(range(len(names)))
    if has_own_names and len(unknown) < len(nodes):
        raise TreePruneError(f"Some nodes of {_WHAT} are names of rows, but not {show_some(unknown)}.")
    return {node: row for row, node in enumerate(nodes)}
