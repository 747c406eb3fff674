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
from .kd_layout import AXIS, LEFT, Layout


class Scratch(NamedTuple):
    """The working arrays of one search. Each thread needs its own."""

    query: Floats  # its coordinates
    squares: Floats  # the squared distance to each lane, which is a slot of the leaf, counted from its first
    near_lanes: Ints
    stack_nodes: Ints
    stack_bounds: Floats

    @classmethod
    def for_layout(cls, layout: Layout) -> Scratch:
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
def square_to_box(query: Floats, boxes: Floats, node: int, n_features: int) -> float:
    """The squared distance to the nearest place in the node's box."""
    square = 0.0
    for feature in range(n_features):
        below = boxes[node, feature] - query[feature]
        above = query[feature] - boxes[node, n_features + feature]
        gap = max(max(below, above), 0.0)
        square += gap * gap
    return square


@kernel
def choose_side(query: Floats, nodes: Ints, boxes: Floats, node: int, n_features: int) -> tuple[int, int, float]:
    """The nearer child, the farther one, and the squared gap across the split, which bounds the farther."""
    left = nodes[node, LEFT]
    axis = nodes[node, AXIS]
    to_left = query[axis] - boxes[left, n_features + axis]
    to_right = boxes[left + 1, axis] - query[axis]
    is_right_nearer = to_right < to_left
    gap = max(max(to_left, to_right), 0.0)
    return left + is_right_nearer, left + 1 - is_right_nearer, gap * gap


@kernel
def measure_leaf(query: Floats, coordinates: Floats, start: int, squares: Floats, n_features: int) -> None:
    """Fill `squares` for the slots from `start` on. Lanes beyond the leaf's end get numbers that mean nothing."""
    for lane in range(len(squares)):
        squares[lane] = 0.0
    for feature in range(n_features):
        value = query[feature]
        # This loop is vectorised only if its length is no constant, and its indices cannot be negative.
        for lane in range(len(squares)):
            gap = coordinates[feature, np.uint64(start) + np.uint64(lane)] - value
            squares[lane] += gap * gap


@kernel
def list_near_lanes(squares: Floats, n_lanes: int, factor: float, limit: float, near_lanes: Ints) -> int:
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
