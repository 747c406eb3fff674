"""Searching the k-d tree for the cheapest point of another component. `kd_walk` explains the method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel
from .kd_layout import LEFT, START, STOP, Layout, always_compile
from .kd_walk import Scratch, beats, choose_side, list_near_lanes, measure_leaf, square_to_box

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
    layout: Layout, scratch: Scratch, components: Components, slots: Ints, found: Ints, costs: Floats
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

        # No point of another component has a smaller squared distance than this.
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
            to_box = square_to_box(query, boxes, node, n_features)
            if to_box > limit:
                clearance = min(clearance, to_box)
                continue
            while nodes[node, LEFT] >= 0 and component_of_node[node] != component:
                node, far_side, to_far_side = choose_side(query, nodes, boxes, node, n_features)
                stack_nodes[n_stacked] = far_side
                stack_bounds[n_stacked] = to_far_side
                n_stacked += 1
            if component_of_node[node] == component:
                continue

            clearance = min(clearance, to_box)
            start = nodes[node, START]
            measure_leaf(query, coordinates, start, squares, n_features)
            for near in range(list_near_lanes(squares, nodes[node, STOP] - start, 1.0, limit, near_lanes)):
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
        gap = query[feature] - coordinates[feature, anchor]
        square += gap * gap
    clearance = max(np.sqrt(anchor_clearance) * _SAFE_SHARE - np.sqrt(square), 0.0)
    return clearance * clearance
