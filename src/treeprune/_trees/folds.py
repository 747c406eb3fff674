"""Single passes up or down a tree."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Array, Floats, Ints, as_floats
from .._support.foreign import is_masked, is_sparse
from .._support.kernel import kernel

OPERATIONS = ("sum", "min", "max")
_SUM = OPERATIONS.index("sum")
_MIN = OPERATIONS.index("min")


def count_leaves(parents: Ints, n_leaves: int) -> Ints:
    sizes = np.zeros(len(parents), np.int64)
    sizes[:n_leaves] = 1
    _add_to_parents(sizes, parents)
    return sizes


@kernel
def _add_to_parents(values: Ints, parents: Ints) -> None:
    for node in range(len(parents) - 1):
        values[parents[node]] += values[node]


@kernel
def find_leaf_starts(offsets: Ints, children: Ints, sizes: Ints, n_leaves: int) -> Ints:
    """Return the place of each node's first leaf, among all leaves from left to right."""
    starts = np.zeros(len(sizes), np.int64)
    for node in range(len(sizes) - 1, n_leaves - 1, -1):
        start = starts[node]
        for slot in range(offsets[node], offsets[node + 1]):
            starts[children[slot]] = start
            start += sizes[children[slot]]
    return starts


def fold_leaves(offsets: Ints, children: Ints, leaves: Array, operation: str) -> Array:
    """Return for each node the sum, the least or the greatest of its leaves' values or rows."""
    if is_sparse(leaves):
        leaves = leaves.toarray()  # type: ignore[attr-defined]
    n_leaves = len(leaves)
    n_nodes = len(offsets) - 1
    if _stays_whole(leaves, n_terms=n_leaves if operation == "sum" else 1):
        rows: Array = np.empty((n_nodes, *leaves.shape[1:]), np.int64)
        rows[:n_leaves] = leaves
    else:
        rows = np.empty((n_nodes, *leaves.shape[1:]), np.float64)
        rows[:n_leaves] = as_floats(leaves, "values")
    _fold_rows(offsets, children, rows.reshape(n_nodes, -1), n_leaves, OPERATIONS.index(operation))
    return rows


def _stays_whole(values: Array, n_terms: int) -> bool:
    """Tell whether these are integers, of which any sum of that many fits in int64."""
    if values.dtype.kind not in "biu" or is_masked(values):
        return False
    if values.size == 0:
        return True
    largest = max(int(values.max()), -int(values.min()))
    return largest * n_terms <= np.iinfo(np.int64).max


@kernel
def _fold_rows(offsets: Ints, children: Ints, rows: Array, n_leaves: int, operation: int) -> None:
    """Fill the inner nodes' rows from the leaves'. `operation` indexes OPERATIONS; NaN spreads upward."""
    for node in range(n_leaves, len(rows)):
        first = children[offsets[node]]
        for column in range(rows.shape[1]):
            rows[node, column] = rows[first, column]
        for slot in range(offsets[node] + 1, offsets[node + 1]):
            child = children[slot]
            for column in range(rows.shape[1]):
                held = rows[node, column]
                value = rows[child, column]
                if operation == _SUM:
                    rows[node, column] = held + value
                else:
                    is_better = value < held if operation == _MIN else value > held
                    is_nan = value != value
                    if is_better or is_nan:
                        rows[node, column] = value


@kernel
def longest_ways_down(parents: Ints, lengths: Floats, n_leaves: int) -> Floats:
    """Return each node's greatest distance down to a leaf."""
    heights = np.zeros(len(parents))
    heights[n_leaves:] = -np.inf
    for node in range(len(parents) - 1):
        heights[parents[node]] = max(heights[parents[node]], heights[node] + lengths[node])
    return heights


@kernel
def depths_below_root(parents: Ints, lengths: Floats) -> Floats:
    depths = np.zeros(len(parents))
    for node in range(len(parents) - 2, -1, -1):
        depths[node] = depths[parents[node]] + lengths[node]
    return depths


@kernel
def greatest_below(values: Floats, parents: Ints) -> Floats:
    """Return the greatest value in each node's subtree, its own included."""
    greatest = values.copy()
    for node in range(len(parents) - 1):
        greatest[parents[node]] = max(greatest[parents[node]], greatest[node])
    return greatest
