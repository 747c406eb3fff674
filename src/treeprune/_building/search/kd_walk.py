"""The steps that all searches of the k-d tree share.

A search keeps a *limit*, the cost of the best answer so far, and a stack of nodes that are yet to be looked at, each
with a lower bound on the costs inside it. It takes a node, drops it if its bound or its box is beyond the limit, and
else walks down the nearer side of each split to a leaf, whose points it measures. The farther sides go on the stack.

So at all times, each point that is within the limit is either measured or under a node on the stack. A node that
ties with the limit is never dropped, so ties fall the same way in whatever order the nodes are taken.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel
from .kd_layout import AXIS, LEFT, PARENT, START, STOP, KdLayout, always_compile


class Scratch(NamedTuple):
    """The working arrays of one search. Each thread needs its own."""

    query: Floats  # its coordinates
    squares: Floats  # the squared distance to each lane, which is a slot of the leaf, counted from its first
    near_lanes: Ints
    stack_nodes: Ints
    stack_bounds: Floats

    @classmethod
    def for_layout(cls, layout: KdLayout) -> Scratch:
        n_features, n_padded_slots = layout.coordinates.shape
        leaf_size = n_padded_slots - len(layout.ids)
        stack_size = layout.depth + 2
        return cls(
            query=np.empty(n_features),
            squares=np.empty(leaf_size),
            near_lanes=np.empty(leaf_size, np.int64),
            stack_nodes=np.empty(stack_size, np.int64),
            stack_bounds=np.empty(stack_size),
        )


@kernel
def _square_to_box(query: Floats, boxes: Floats, node: int, n_features: int) -> float:
    """The squared distance to the nearest place in the node's box."""
    square = 0.0
    for feature in range(n_features):
        below = boxes[node, feature] - query[feature]
        above = query[feature] - boxes[node, n_features + feature]
        offset = max(max(below, above), 0.0)
        square += offset * offset
    return square


@kernel
def _choose_side(query: Floats, nodes: Ints, boxes: Floats, node: int, n_features: int) -> tuple[int, int, float]:
    """The nearer child, the farther one, and the squared offset across the split, which bounds the farther."""
    left = nodes[node, LEFT]
    axis = nodes[node, AXIS]
    to_left = query[axis] - boxes[left, n_features + axis]
    to_right = boxes[left + 1, axis] - query[axis]
    is_right_nearer = to_right < to_left
    offset = max(max(to_left, to_right), 0.0)
    return left + is_right_nearer, left + 1 - is_right_nearer, offset * offset


@kernel
def _measure_leaf(query: Floats, coordinates: Floats, start: int, squares: Floats, n_features: int) -> None:
    """Fill `squares` for the slots from `start` on. Lanes beyond the leaf's end get numbers that mean nothing."""
    for lane in range(len(squares)):
        squares[lane] = 0.0
    for feature in range(n_features):
        value = query[feature]
        # This loop is vectorised only if its length is no constant, and its indices cannot be negative.
        for lane in range(len(squares)):
            offset = coordinates[feature, np.uint64(start) + np.uint64(lane)] - value
            squares[lane] += offset * offset


@kernel
def _list_near_lanes(squares: Floats, n_lanes: int, factor: float, limit: float, near_lanes: Ints) -> int:
    """List the lanes whose square, times `factor`, is within the limit. Return their number."""
    count = 0
    for lane in range(n_lanes):
        # Without a branch, which could not be predicted.
        near_lanes[count] = lane
        count += squares[lane] * factor <= limit
    return count


@kernel
def beats(own: int, point: int, cost: float, held_point: int, held_cost: float) -> bool:
    """Whether `point` is a better answer for `own` than the one that is held, which is -1 if there is none yet."""
    return cost < held_cost or (cost == held_cost and (held_point < 0 or point ^ own < held_point ^ own))


# Searching the k-d tree for each point's nearest few. `kd_walk` explains the method.


@kernel(work=always_compile)
def find_neighbours(layout: KdLayout, scratch: Scratch, least: Floats, slots: Ints, found: Ints, costs: Floats) -> int:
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
            if stack_bounds[n_stacked] > limit or _square_to_box(query, boxes, node, n_features) > limit:
                continue
            while nodes[node, LEFT] >= 0:
                node, far_side, to_far_side = _choose_side(query, nodes, boxes, node, n_features)
                stack_nodes[n_stacked] = far_side
                stack_bounds[n_stacked] = to_far_side
                n_stacked += 1

            start = nodes[node, START]
            n_lanes = nodes[node, STOP] - start
            _measure_leaf(query, coordinates, start, squares, n_features)
            n_leaves_read += 1
            if limit == np.inf:
                # A first limit spares most of the insertions. One of these least squares may be the query's own.
                limit = _last_of_least(squares, n_lanes, least)
            for near in range(_list_near_lanes(squares, n_lanes, 1.0, limit, near_lanes)):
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


# Searching the k-d tree for the cheapest point of another component. `kd_walk` explains the method.

# The triangle inequality must hold for rounded distances too.
_SAFE_SHARE = 1 - 1e-9


class Components(NamedTuple):
    """Each slot's component and core cost, and what holds for a whole node."""

    of_slot: Ints
    of_node: Ints  # -1 for a node with several
    core_of_slot: Floats
    least_core_of_node: Floats
    # For each component, a cost above which no answer is needed. If `shares_bounds`, each answer lowers it.
    bounds: Floats
    shares_bounds: bool


@kernel(work=always_compile)
def find_ways_out(
    layout: KdLayout, scratch: Scratch, components: Components, slots: Ints, found: Ints, costs: Floats
) -> None:
    """Fill an entry of `found` and `costs` for each slot.

    Threads race to lower the bounds. That changes only how much is searched, since ties are never ruled out.
    """
    coordinates, ids, nodes, boxes, _, unrolled = layout
    query, squares, near_lanes, stack_nodes, stack_bounds = scratch
    component_of_slot, component_of_node, core_of_slot, least_core_of_node, bounds, shares_bounds = components
    n_features = len(unrolled) or len(coordinates)
    # The anchor is the last query that lay deep inside its component. Those near it do too, and need no search.
    anchor = 0
    anchor_component = -1
    anchor_clearance = 0.0
    for row in range(len(slots)):
        own = slots[row]
        component = component_of_slot[own]
        for feature in range(n_features):
            query[feature] = coordinates[feature, own]
        best = -1
        limit = bounds[component]
        if component == anchor_component:
            clearance = _clearance_near(query, coordinates, anchor, anchor_clearance, n_features)
            if clearance > limit:
                found[row] = -1
                costs[row] = clearance
                continue

        # No point of another component has a smaller squared distance than this bound.
        clearance = np.inf
        stack_nodes[0] = 0
        stack_bounds[0] = 0.0
        n_stacked = 1
        while n_stacked > 0:
            n_stacked -= 1
            node = stack_nodes[n_stacked]
            if component_of_node[node] == component:
                continue
            if stack_bounds[n_stacked] > limit or least_core_of_node[node] > limit:
                clearance = min(clearance, stack_bounds[n_stacked])
                continue
            to_box = _square_to_box(query, boxes, node, n_features)
            if to_box > limit:
                clearance = min(clearance, to_box)
                continue
            while nodes[node, LEFT] >= 0 and component_of_node[node] != component:
                node, far_side, to_far_side = _choose_side(query, nodes, boxes, node, n_features)
                stack_nodes[n_stacked] = far_side
                stack_bounds[n_stacked] = to_far_side
                n_stacked += 1
            if component_of_node[node] == component:
                continue

            clearance = min(clearance, to_box)
            start = nodes[node, START]
            _measure_leaf(query, coordinates, start, squares, n_features)
            for near in range(_list_near_lanes(squares, nodes[node, STOP] - start, 1.0, limit, near_lanes)):
                slot = start + near_lanes[near]
                if component_of_slot[slot] != component:
                    cost = max(squares[slot - start], max(core_of_slot[own], core_of_slot[slot]))
                    if beats(ids[own], ids[slot], cost, best, limit):
                        best = ids[slot]
                        limit = cost

        found[row] = best
        costs[row] = limit
        if clearance > limit:
            costs[row] = clearance
            anchor = own
            anchor_component = component
            anchor_clearance = clearance
        if shares_bounds and limit < bounds[component]:
            bounds[component] = limit


@kernel
def _clearance_near(query: Floats, coordinates: Floats, anchor: int, anchor_clearance: float, n_features: int) -> float:
    """What is left of the anchor's clearance at the query, by the triangle inequality. Both are squared distances."""
    square = 0.0
    for feature in range(n_features):
        offset = query[feature] - coordinates[feature, anchor]
        square += offset * offset
    clearance = max(np.sqrt(anchor_clearance) * _SAFE_SHARE - np.sqrt(square), 0.0)
    return clearance * clearance


# Searching a k-d tree of centroids by Ward's cost, and keeping it true as clusters merge.
#
# `kd_walk` explains the search. Ward's cost grows with the other cluster's size, so the smallest cluster under a node
# gives the bound for the whole node.


class Sizes(NamedTuple):
    """The clusters' sizes. A slot of size 0 is empty, and a node whose slots all are has the least size inf."""

    of_slot: Floats
    least_of_node: Floats


@kernel
def _ward_factor(size: float, other_size: float) -> float:
    return 2 * size * other_size / (size + other_size)


@kernel(work=always_compile)
def find_nearest_by_ward(
    layout: KdLayout, scratch: Scratch, sizes: Sizes, slots: Ints, found: Ints, costs: Floats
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
            if _square_to_box(query, boxes, node, n_features) * least_factor > limit:
                continue
            while nodes[node, LEFT] >= 0:
                node, far_side, to_far_side = _choose_side(query, nodes, boxes, node, n_features)
                stack_nodes[n_stacked] = far_side
                stack_bounds[n_stacked] = to_far_side * least_factor
                n_stacked += 1

            start = nodes[node, START]
            _measure_leaf(query, coordinates, start, squares, n_features)
            for near in range(_list_near_lanes(squares, nodes[node, STOP] - start, least_factor, limit, near_lanes)):
                slot = start + near_lanes[near]
                if slot != own and size_of_slot[slot] > 0:
                    cost = squares[slot - start] * _ward_factor(size, size_of_slot[slot])
                    if beats(ids[own], ids[slot], cost, best, limit):
                        best = ids[slot]
                        limit = cost
        found[row] = best
        costs[row] = limit


@kernel
def widen_boxes(layout: KdLayout, leaf: int, slot: int) -> None:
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
