"""A k-d tree as flat arrays, and how it is built.

Each node has a run of *slots*, which hold its points, and the smallest box around them. A node with many points is
split at the midpoint of its box's widest side. The root is node 0, and two siblings are numbered one after the other,
so left children are odd and every child comes after its parent.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel

# The columns of a node. Its slots are START to STOP - 1. A leaf's LEFT is -1.
START, STOP, LEFT, AXIS, PARENT, DEPTH = range(6)
_NODE_COLUMNS = 6

# With more features, boxes rule less out, so larger leaves pay.
_FEW_FEATURES = 4
_SMALL_LEAF = 48
_LARGE_LEAF = 64
# Below this depth a box is split at one of its points, so that spacings that keep growing make no long chain.
_MIDPOINT_DEPTH = 48


class KdLayout(NamedTuple):
    """The arrays of a k-d tree, in the form that kernels take."""

    # A row for each feature and a column for each slot, so that a leaf is measured with vector instructions.
    # It is padded at the end, so that every leaf can be read as a full one.
    coordinates: Floats
    # The point that each slot holds.
    ids: Ints
    nodes: Ints
    # For each node, the least coordinate of each feature, and then the greatest of each.
    boxes: Floats
    depth: int
    # An item for each feature if there are 2 or 3, and else empty. A tuple's length is part of its type, so the
    # compiler then knows the number of features, and unrolls the loops over them.
    unrolled: tuple[int, ...]


def always_compile(*_: object) -> float:
    """The work of a kernel that is too slow to run plain. Blocks stand in for it until compiling pays."""
    return math.inf


def lay_out(points: Floats) -> KdLayout:
    """Build the k-d tree of these points."""
    n_points, n_features = points.shape
    leaf_size = _SMALL_LEAF if n_features <= _FEW_FEATURES else _LARGE_LEAF
    unrolled = (0,) * n_features if n_features in (2, 3) else ()

    sorted_points = points.copy()
    ids = np.arange(n_points)
    # Room for the most nodes that there can be. Only the rows that are written to take up memory.
    nodes = np.empty((2 * n_points, _NODE_COLUMNS), np.int64)
    boxes = np.empty((2 * n_points, 2 * n_features))
    nodes[0, [START, STOP, PARENT, DEPTH]] = [0, n_points, -1, 0]
    n_nodes = _split_nodes(sorted_points, ids, nodes, boxes, leaf_size, unrolled)

    coordinates = np.zeros((n_features, n_points + leaf_size))
    coordinates[:, :n_points] = sorted_points.T
    depth = int(nodes[:n_nodes, DEPTH].max())
    return KdLayout(coordinates, ids, nodes[:n_nodes], boxes[:n_nodes], depth, unrolled)


def leaf_of_each_slot(nodes: Ints) -> Ints:
    leaves = np.flatnonzero(nodes[:, LEFT] < 0)
    leaves = leaves[np.argsort(nodes[leaves, START])]
    return np.repeat(leaves, nodes[leaves, STOP] - nodes[leaves, START])


@kernel(work=always_compile)
def _split_nodes(
    points: Floats, ids: Ints, nodes: Ints, boxes: Floats, leaf_size: int, unrolled: tuple[int, ...]
) -> int:
    """Split the root until all leaves are small, moving `points` and `ids` to their slots. Return the node count.

    It goes depth first, so that a node's points are split while they are in the cache.
    """
    n_features = len(unrolled) or points.shape[1]
    node = 0
    n_nodes = 1
    while node >= 0:
        start = nodes[node, START]
        stop = nodes[node, STOP]
        axis = _fit_box(boxes, node, points, start, stop, n_features)
        nodes[node, AXIS] = axis
        if stop - start <= leaf_size:
            nodes[node, LEFT] = -1
            node = _next_right_sibling(nodes, node)
            continue

        if nodes[node, DEPTH] > _MIDPOINT_DEPTH:
            pivot = points[(start + stop) // 2, axis]
        else:
            pivot = boxes[node, axis] + (boxes[node, n_features + axis] - boxes[node, axis]) / 2
        middle = _partition(points, ids, start, stop, axis, pivot, n_features)
        if middle in (start, stop):
            # The pivot is the least value. The boxes of these halves overlap, which only costs time.
            middle = (start + stop) // 2

        left = n_nodes
        nodes[node, LEFT] = left
        nodes[left, START] = start
        nodes[left, STOP] = middle
        nodes[left + 1, START] = middle
        nodes[left + 1, STOP] = stop
        for child in range(left, left + 2):
            nodes[child, PARENT] = node
            nodes[child, DEPTH] = nodes[node, DEPTH] + 1
        n_nodes += 2
        node = left
    return n_nodes


@kernel
def _fit_box(boxes: Floats, node: int, points: Floats, start: int, stop: int, n_features: int) -> int:
    """Put the node's box around its points, and return the feature along which it is widest."""
    axis = 0
    widest = 0.0
    for feature in range(n_features):
        low = points[start, feature]
        high = low
        for slot in range(start + 1, stop):
            low = min(low, points[slot, feature])
            high = max(high, points[slot, feature])
        boxes[node, feature] = low
        boxes[node, n_features + feature] = high
        if high - low > widest:
            axis = feature
            widest = high - low
    return axis


@kernel
def _partition(points: Floats, ids: Ints, start: int, stop: int, axis: int, pivot: float, n_features: int) -> int:
    """Move the points below the pivot to the front, and return the slot of the first other one."""
    middle = start
    for slot in range(start, stop):
        is_left = points[slot, axis] < pivot
        # Every point is swapped, since a branch on its side could not be predicted.
        ids[slot], ids[middle] = ids[middle], ids[slot]
        for feature in range(n_features):
            points[slot, feature], points[middle, feature] = points[middle, feature], points[slot, feature]
        middle += is_left
    return middle


@kernel
def _next_right_sibling(nodes: Ints, node: int) -> int:
    """The node to split after this leaf: the sibling of the nearest left child above it, or -1 at the end."""
    while node > 0 and node % 2 == 0:
        node = nodes[node, PARENT]
    return node + 1 if node > 0 else -1


@kernel(work=always_compile)
def fill_least_by_node(nodes: Ints, by_slot: Floats, by_node: Floats) -> None:
    """Give each node the least value among its slots."""
    for node in range(len(nodes) - 1, -1, -1):
        left = nodes[node, LEFT]
        least = np.inf
        if left < 0:
            for slot in range(nodes[node, START], nodes[node, STOP]):
                least = min(least, by_slot[slot])
        else:
            least = min(by_node[left], by_node[left + 1])
        by_node[node] = least


@kernel(work=always_compile)
def fill_group_by_node(nodes: Ints, by_slot: Ints, by_node: Ints) -> None:
    """Give each node the group that all its slots have, or -1 if they differ."""
    for node in range(len(nodes) - 1, -1, -1):
        left = nodes[node, LEFT]
        group = by_slot[nodes[node, START]]
        if left < 0:
            for slot in range(nodes[node, START], nodes[node, STOP]):
                if by_slot[slot] != group:
                    group = -1
        elif by_node[left] != group or by_node[left + 1] != group:
            group = -1
        by_node[node] = group
