"""Single passes up or down a tree."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Array, Floats, Ints
from .._support.kernel import kernel

OPERATIONS = ("sum", "min", "max")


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
    starts = np.zeros(len(sizes), np.int64)
    for node in range(len(sizes) - 1, n_leaves - 1, -1):
        start = starts[node]
        for slot in range(offsets[node], offsets[node + 1]):
            starts[children[slot]] = start
            start += sizes[children[slot]]
    return starts


@kernel
def fold_rows(offsets: Ints, children: Ints, rows: Array, n_leaves: int, operation: int) -> None:
    """Fill the inner nodes' rows from the leaves'. `operation` indexes OPERATIONS; NaN spreads upward."""
    for node in range(n_leaves, len(rows)):
        first = children[offsets[node]]
        for column in range(rows.shape[1]):
            rows[node, column] = rows[first, column]
        for slot in range(offsets[node] + 1, offsets[node + 1]):
            child = children[slot]
            for column in range(rows.shape[1]):
                held, value = rows[node, column], rows[child, column]
                if operation == 0:
                    rows[node, column] = held + value
                elif value != value or (value < held if operation == 1 else value > held):
                    rows[node, column] = value


@kernel
def longest_ways_down(parents: Ints, lengths: Floats, n_leaves: int) -> Floats:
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
    greatest = values.copy()
    for node in range(len(parents) - 1):
        greatest[parents[node]] = max(greatest[parents[node]], greatest[node])
    return greatest
