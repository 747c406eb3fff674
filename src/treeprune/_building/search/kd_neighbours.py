"""Searching the k-d tree for each point's nearest few. `kd_walk` explains the method."""

from __future__ import annotations

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel
from .kd_layout import LEFT, START, STOP, Layout, always_compile
from .kd_walk import Scratch, beats, choose_side, list_near_lanes, measure_leaf, square_to_box


@kernel(work=always_compile)
def find_neighbours(layout: Layout, scratch: Scratch, least: Floats, slots: Ints, found: Ints, costs: Floats) -> int:
    """Fill a row of `found` and `costs`, which start as -1 and inf, for each slot. Return the number of leaves read.

    `least` is scratch too, and one longer than a row.
    """
    coordinates, ids, nodes, boxes, _, unrolled = layout
    query, squares, near_lanes, stack_nodes, stack_bounds = scratch
    n_features = len(unrolled) or len(coordinates)
    last = found.shape[1] - 1
    n_leaves_read = 0
    for row in range(len(slots)):
        own = slots[row]
        for feature in range(n_features):
            query[feature] = coordinates[feature, own]
        limit = np.inf
        stack_nodes[0] = 0
        stack_bounds[0] = 0.0
        n_stacked = 1
        while n_stacked > 0:
            n_stacked -= 1
            node = stack_nodes[n_stacked]
            if stack_bounds[n_stacked] > limit or square_to_box(query, boxes, node, n_features) > limit:
                continue
            while nodes[node, LEFT] >= 0:
                node, far_side, to_far_side = choose_side(query, nodes, boxes, node, n_features)
                stack_nodes[n_stacked] = far_side
                stack_bounds[n_stacked] = to_far_side
                n_stacked += 1

            start = nodes[node, START]
            n_lanes = nodes[node, STOP] - start
            measure_leaf(query, coordinates, start, squares, n_features)
            n_leaves_read += 1
            if limit == np.inf:
                # A first limit spares most of the insertions. One of these least squares may be the query's own.
                limit = _last_of_least(squares, n_lanes, least)
            for near in range(list_near_lanes(squares, n_lanes, 1.0, limit, near_lanes)):
                lane = near_lanes[near]
                if start + lane != own:
                    insert_neighbour(found, costs, row, ids[own], ids[start + lane], squares[lane])
            limit = min(limit, costs[row, last])
    return n_leaves_read


@kernel
def insert_neighbour(found: Ints, costs: Floats, row: int, own: int, point: int, cost: float) -> None:
    """Put the point in its place in a sorted row, from which the last one then drops."""
    length = found.shape[1]
    place = length
    while place > 0 and beats(own, point, cost, found[row, place - 1], costs[row, place - 1]):
        if place < length:
            found[row, place] = found[row, place - 1]
            costs[row, place] = costs[row, place - 1]
        place -= 1
    if place < length:
        found[row, place] = point
        costs[row, place] = cost


@kernel
def _last_of_least(values: Floats, count: int, least: Floats) -> float:
    """Sort the least of the first `count` values into `least`, and return the last there."""
    for place in range(len(least)):
        least[place] = np.inf
    for lane in range(count):
        value = values[lane]
        for place in range(len(least)):
            # Written so, these compile to one instruction each, with no branch.
            held = least[place]
            least[place] = value if value < held else held
            value = value if value > held else held
    return least[-1]
