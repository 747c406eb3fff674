"""Searching a k-d tree of centroids by Ward's cost, and keeping it true as clusters merge.

`kd_walk` explains the search. Ward's cost grows with the other cluster's size, so the smallest cluster under a node
gives the bound for the whole node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel
from .kd_layout import LEFT, PARENT, START, STOP, Layout, always_compile
from .kd_walk import Scratch, beats, choose_side, list_near_lanes, measure_leaf, square_to_box


class Sizes(NamedTuple):
    """The clusters' sizes. A slot of size 0 is empty, and a node whose slots all are has the least size inf."""

    of_slot: Floats
    least_of_node: Floats


@kernel
def _ward_factor(size: float, other_size: float) -> float:
    return 2 * size * other_size / (size + other_size)


@kernel(work=always_compile)
def find_nearest_by_ward(
    layout: Layout, scratch: Scratch, sizes: Sizes, slots: Ints, found: Ints, costs: Floats
) -> None:
    """Fill an entry of `found` and `costs` for each slot."""
    coordinates, ids, nodes, boxes, _, unrolled = layout
    query, squares, near_lanes, stack_nodes, stack_bounds = scratch
    size_of_slot, least_size_of_node = sizes
    n_features = len(unrolled) or len(coordinates)
    for row in range(len(slots)):
        own = slots[row]
        size = size_of_slot[own]
        for feature in range(n_features):
            query[feature] = coordinates[feature, own]
        best = -1
        limit = np.inf
        stack_nodes[0] = 0
        stack_bounds[0] = 0.0
        n_stacked = 1
        while n_stacked > 0:
            n_stacked -= 1
            node = stack_nodes[n_stacked]
            if least_size_of_node[node] == np.inf or stack_bounds[n_stacked] > limit:
                continue
            least_factor = _ward_factor(size, least_size_of_node[node])
            if square_to_box(query, boxes, node, n_features) * least_factor > limit:
                continue
            while nodes[node, LEFT] >= 0:
                node, far_side, to_far_side = choose_side(query, nodes, boxes, node, n_features)
                stack_nodes[n_stacked] = far_side
                stack_bounds[n_stacked] = to_far_side * least_factor
                n_stacked += 1

            start = nodes[node, START]
            measure_leaf(query, coordinates, start, squares, n_features)
            for near in range(list_near_lanes(squares, nodes[node, STOP] - start, least_factor, limit, near_lanes)):
                slot = start + near_lanes[near]
                if slot != own and size_of_slot[slot] > 0:
                    cost = squares[slot - start] * _ward_factor(size, size_of_slot[slot])
                    if beats(ids[own], ids[slot], cost, best, limit):
                        best = ids[slot]
                        limit = cost
        found[row] = best
        costs[row] = limit


@kernel
def widen_boxes(layout: Layout, leaf: int, slot: int) -> None:
    """Make the boxes of the leaf, and of all above it, hold the slot's centroid after that has moved."""
    coordinates, _, nodes, boxes, _, _ = layout
    n_features = len(coordinates)
    node = leaf
    while node >= 0:
        for feature in range(n_features):
            value = coordinates[feature, slot]
            boxes[node, feature] = min(boxes[node, feature], value)
            boxes[node, n_features + feature] = max(boxes[node, n_features + feature], value)
        node = nodes[node, PARENT]


@kernel
def renew_least_sizes(nodes: Ints, leaf: int, sizes: Sizes) -> None:
    """Put the least sizes right, from a leaf upward, after a size in it has changed."""
    size_of_slot, least_size_of_node = sizes
    least = np.inf
    for slot in range(nodes[leaf, START], nodes[leaf, STOP]):
        if size_of_slot[slot] > 0:
            least = min(least, size_of_slot[slot])
    node = leaf
    while node >= 0 and least_size_of_node[node] != least:
        least_size_of_node[node] = least
        node = nodes[node, PARENT]
        if node >= 0:
            left = nodes[node, LEFT]
            least = min(least_size_of_node[left], least_size_of_node[left + 1])
