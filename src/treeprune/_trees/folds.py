"""Single passes up or down a tree."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Array, Floats, Ints, as_floats, is_masked, is_sparse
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


def fold_up(offsets: Ints, children: Ints, n_leaves: int, values: Array, operation: str) -> Array:
    """Return the sum, the least or the greatest in each node's subtree. The leaves have values, or all nodes do."""
    if is_sparse(values):
        values = values.toarray()  # type: ignore[attr-defined]
    n_given = len(values)
    n_nodes = len(offsets) - 1
    if _stays_whole(values, n_terms=n_given if operation == "sum" else 1):
        rows: Array = np.empty((n_nodes, *values.shape[1:]), np.int64)
        rows[:n_given] = values
    else:
        rows = np.empty((n_nodes, *values.shape[1:]), np.float64)
        rows[:n_given] = as_floats(values, "values")
    _fold_rows(offsets, children, rows.reshape(n_nodes, -1), n_leaves, n_given, OPERATIONS.index(operation))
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
def _fold_rows(offsets: Ints, children: Ints, rows: Array, n_leaves: int, n_given: int, operation: int) -> None:
    """Fold each node's row into its parent's. `operation` indexes OPERATIONS; NaN spreads upward."""
    for node in range(n_leaves, len(rows)):
        start = offsets[node]
        if node >= n_given:
            # A node without a row of its own starts from its first child's.
            first = children[start]
            for column in range(rows.shape[1]):
                rows[node, column] = rows[first, column]
            start += 1
        for slot in range(start, offsets[node + 1]):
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
def share_down(costs: Floats, parents: Ints, child_counts: Ints) -> Floats:
    """Return each node's share: a parent deals its own share and its cost out equally among its children."""
    shares = np.zeros(len(parents))
    for node in range(len(parents) - 2, -1, -1):
        parent = parents[node]
        shares[node] = (shares[parent] + costs[parent]) / child_counts[parent]
    return shares


@kernel
def greatest_below(values: Floats, parents: Ints) -> Floats:
    """Return the greatest value in each node's subtree, its own included."""
    greatest = values.copy()
    for node in range(len(parents) - 1):
        greatest[parents[node]] = max(greatest[parents[node]], greatest[node])
    return greatest


# An order of the leaves in which a stack of at most log2(n) + 1 clusters can build every node.
#
# Push the leaves one by one, and after each, merge the top two clusters a given number of times. A child with over half
# of its parent's leaves goes first. So a cluster waits on the stack only while a subtree of at most half the size is
# built, and that bounds the depth.

# A visit packs a leaf and the stack's depth into one integer, so that placing a leaf costs one cache miss.
_DEPTH_LIMIT = 64

# The columns of an inner node's span in the order. From START to FREE_END, the places are not yet given to a child.
# DEPTH is the number of clusters on the stack when the node's first leaf comes.
_START, _FREE_END, _SIZE, _DEPTH, _N_COLUMNS = range(5)


def merge_order(parents: Ints, sizes: Ints, n_leaves: int) -> tuple[Ints, Ints, Ints]:
    """Plan the pushes and merges that build every node of the tree."""
    n_inner = len(parents) - n_leaves
    spans = np.empty((n_inner + 1, _N_COLUMNS), np.int64)
    # The spare last row stands in for the root's parent.
    spans[-1] = 0
    spans[-1, [_FREE_END, _SIZE]] = n_leaves
    visits = np.zeros(n_leaves + 1, np.int64)
    last_merge = np.full(len(parents), -1)
    _place_nodes(parents, sizes, spans, visits, last_merge)

    leaves = visits[:-1] // _DEPTH_LIMIT
    depths = visits & (_DEPTH_LIMIT - 1)
    # In the end, the root alone is on the stack.
    depths[-1] = 1
    # A push adds one cluster, and each merge takes one away.
    merges_after = depths[:-1] + 1 - depths[1:]
    return leaves, merges_after, last_merge


@kernel
def _place_nodes(parents: Ints, sizes: Ints, spans: Ints, visits: Ints, last_merge: Ints) -> None:
    """From the root down, give each node its part of its parent's span, and fill `visits` and `last_merge`."""
    n_leaves = sizes[-1]
    for node in range(len(parents) - 1, -1, -1):
        parent_row = max(parents[node] - n_leaves, -1)
        parent_start = spans[parent_row, _START]
        size = sizes[node]
        # A small child takes the last free places, and a large one the first. This multiplies by a truth value
        # because the processor could not predict a branch.
        is_small = 2 * size <= spans[parent_row, _SIZE]
        spans[parent_row, _FREE_END] -= size * is_small
        start = parent_start + (spans[parent_row, _FREE_END] - parent_start) * is_small
        # The earlier siblings, if any, wait on the stack as one cluster.
        depth = spans[parent_row, _DEPTH] + (start > parent_start)
        if node < n_leaves:
            visits[start] = node * _DEPTH_LIMIT + depth
        else:
            row = node - n_leaves
            spans[row, _START] = start
            spans[row, _FREE_END] = start + size
            spans[row, _SIZE] = size
            spans[row, _DEPTH] = depth
            if size > 1:
                merges_before = start - depth
                own_merges = size - 1
                last_merge[node] = merges_before + own_merges - 1


# Lowest common ancestors, in O(n) time and memory, and O(1) for each pair.
#
# Two leaves meet at the highest of the nodes where the neighbours between them do, and the highest node has the
# greatest index. So this is the maximum of a range: from a table for whole blocks, and by a scan at the ends.

_BLOCK = 16
_STEPS_PER_PAIR = 20


def lowest_common(parents: Ints, starts: Ints, n_leaves: int, first: Ints, second: Ints) -> Ints:
    """Return each pair's lowest common ancestor. `starts` has where each node's leaves start in leaf order."""
    # Entry i is where the leaf at place i meets the one before it.
    meetings = np.zeros((n_leaves // _BLOCK + 1, _BLOCK), np.int64)
    later_children = np.flatnonzero(starts[:-1] > starts[parents[:-1]])
    meetings.flat[starts[later_children]] = parents[later_children]

    # Row j has the maximum of 2**j blocks from each block on.
    table = np.zeros((len(meetings).bit_length(), len(meetings)), np.int64)
    table[0] = meetings.max(axis=1)
    for level in range(1, len(table)):
        half = 1 << (level - 1)
        table[level, :-half] = np.maximum(table[level - 1, :-half], table[level - 1, half:])

    # A node's own index counts too, in case the other lies below it.
    found = np.maximum(first, second)
    _raise_to_maxima(meetings.ravel(), table, starts[first], starts[second], found)
    return found


@kernel(work=lambda *arguments: _STEPS_PER_PAIR * len(arguments[-1]))
def _raise_to_maxima(meetings: Ints, table: Ints, ones: Ints, others: Ints, found: Ints) -> None:
    """Raise each entry of `found` to the highest meeting between the pair's two places."""
    for pair in range(len(found)):
        start = min(ones[pair], others[pair]) + 1
        stop = max(ones[pair], others[pair]) + 1
        first_whole_block = (start + _BLOCK - 1) // _BLOCK
        stop_block = stop // _BLOCK
        highest = found[pair]
        for place in range(start, min(first_whole_block * _BLOCK, stop)):
            highest = max(highest, meetings[place])
        for place in range(max(stop_block * _BLOCK, start), stop):
            highest = max(highest, meetings[place])
        if first_whole_block < stop_block:
            # Two runs of 2**level blocks, which may overlap, cover the whole blocks.
            level = int(np.log2(stop_block - first_whole_block))
            highest = max(highest, table[level, first_whole_block], table[level, stop_block - (1 << level)])
        found[pair] = highest
