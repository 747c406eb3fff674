"""A k-d tree, split at the midpoint of each box's widest side, with its points stored in its own order."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.kernel import kernel
from .._support.threads import run_all
from .rule import Rule

_LEAF_SIZE = 24
# Below this depth boxes are split at one of their points, so that gaps that keep growing make no long chain.
_MIDPOINT_DEPTH = 48
_FIRST_PIECE = 2**11
# The columns of a node. A leaf's LEFT is -1, and the right child follows the left.
START, STOP, LEFT, PARENT, DEPTH = range(5)


class Layout(NamedTuple):
    """Slot i holds the point ids[i]. A row of `boxes` has a node's least coordinates, and then its greatest."""

    points: Floats
    ids: Ints
    nodes: Ints
    boxes: Floats
    depth: int


def always(*_: object) -> float:
    """The work of a kernel that is too slow to run plain. Blocks stand in for it until compiling pays."""
    return math.inf


class KdTree:
    def __init__(self, points: Floats, threads: int) -> None:
        n, n_features = points.shape
        stored, ids = points.copy(), np.arange(n)
        # Only the rows that are written to take up memory.
        nodes, boxes = np.empty((2 * n, 5), np.int64), np.empty((2 * n, 2 * n_features))
        count = _build(stored, ids, nodes, boxes)
        self.layout = Layout(stored, ids, nodes[:count], boxes[:count], int(nodes[:count, DEPTH].max()))
        self._slots, self._threads = np.empty(n, np.int64), threads
        self._slots[ids] = np.arange(n)
        self._piece = _FIRST_PIECE

    def renumber(self) -> Ints:
        """Name each point by its slot from now on, so that near points have near ids. Returns the old ids."""
        old, self._slots = self.layout.ids, np.arange(len(self._slots))
        self.layout = self.layout._replace(ids=self._slots)
        return old

    def probe(self) -> float:
        """How many points a search measures, on average."""
        slots = np.arange(0, len(self._slots), max(1, len(self._slots) // 64))
        found, costs = np.empty((len(slots), 4), np.int64), np.empty((len(slots), 4))
        measured = search(self.layout, Rule(), Rule(), slots, found, costs) / len(slots)
        self._piece = int(np.clip(2e7 / (1 + measured * self.layout.points.shape[1]), 16, 4 * _FIRST_PIECE))
        return measured

    def in_slots(self, rule: Rule) -> tuple[Rule, Rule]:
        """The rule by slot; and by node: the group that all its points have or -1, their least floor and size."""
        parts: list[Any] = [values.take(self.layout.ids) if len(values) else values for values in rule[:3]]
        blanks: list[Any] = [np.empty(len(self.layout.nodes) if len(part) else 0, part.dtype) for part in parts]
        by_slot, by_node = Rule(*parts)._replace(bounds=rule.bounds), Rule(*blanks)
        _summarise(self.layout.nodes, by_slot, by_node)
        return by_slot, by_node

    def nearest(self, queries: Ints, count: int, rule: Rule) -> tuple[Ints, Floats]:
        by_slot, by_node = self.in_slots(rule)
        slots = self._slots[queries]
        found, costs = np.empty((len(slots), count), np.int64), np.empty((len(slots), count))

        def search_piece(top: int) -> None:
            piece = slice(top, top + self._piece)
            search(self.layout, by_slot, by_node, slots[piece], found[piece], costs[piece])

        run_all(search_piece, range(0, len(slots), self._piece), self._threads, "nearest points")
        return found, costs


@kernel(work=always)
def _build(points: Floats, ids: Ints, nodes: Ints, boxes: Floats) -> int:
    """Depth first, so that a node's points are split while they are in the cache. Returns the number of nodes."""
    n_features = points.shape[1]
    nodes[0, START], nodes[0, STOP], nodes[0, PARENT], nodes[0, DEPTH] = 0, len(points), -1, 0
    node, count = 0, 1
    while node >= 0:
        start, stop = nodes[node, START], nodes[node, STOP]
        axis, widest = 0, 0.0
        for feature in range(n_features):
            low = high = points[start, feature]
            for slot in range(start + 1, stop):
                low, high = min(low, points[slot, feature]), max(high, points[slot, feature])
            boxes[node, feature], boxes[node, n_features + feature] = low, high
            if high - low > widest:
                axis, widest = feature, high - low
        nodes[node, LEFT] = -1
        if stop - start <= _LEAF_SIZE:
            # On to the right sibling of the nearest left child. Left children are odd.
            while node > 0 and node % 2 == 0:
                node = nodes[node, PARENT]
            node = node + 1 if node > 0 else -1
            continue
        is_deep = nodes[node, DEPTH] > _MIDPOINT_DEPTH
        pivot = points[(start + stop) // 2, axis] if is_deep else boxes[node, axis] + widest / 2
        left, right = start, stop - 1
        while left <= right:
            if points[left, axis] < pivot:
                left += 1
            elif points[right, axis] > pivot:
                right -= 1
            else:
                ids[left], ids[right] = ids[right], ids[left]
                for feature in range(n_features):
                    points[left, feature], points[right, feature] = points[right, feature], points[left, feature]
                left, right = left + 1, right - 1
        middle = min(max(left, start + 1), stop - 1)
        for child in range(count, count + 2):
            nodes[child, START], nodes[child, STOP] = (start, middle) if child == count else (middle, stop)
            nodes[child, PARENT], nodes[child, DEPTH] = node, nodes[node, DEPTH] + 1
        nodes[node, LEFT] = count
        node, count = count, count + 2
    return count


@kernel(work=always)
def _summarise(nodes: Ints, by_slot: Rule, by_node: Rule) -> None:
    for node in range(len(nodes) - 1, -1, -1):
        left = nodes[node, LEFT]
        groups, floors, sizes, _ = by_slot if left < 0 else by_node
        start, stop = (nodes[node, START], nodes[node, STOP]) if left < 0 else (left, left + 2)
        group, floor, size = groups[start] if len(groups) else -1, np.inf, np.inf
        for part in range(start, stop):
            if len(groups) and groups[part] != group:
                group = -1
            if len(floors):
                floor = min(floor, floors[part])
            if len(sizes):
                size = min(size, sizes[part])
        if len(groups):
            by_node.groups[node] = group
        if len(floors):
            by_node.floors[node] = floor
        if len(sizes):
            by_node.sizes[node] = size


@kernel(work=always)
def search(layout: Layout, by_slot: Rule, by_node: Rule, slots: Ints, found: Ints, costs: Floats) -> int:
    """Fill a row of `found` and `costs` for each slot. Returns the number of points measured.

    Threads race to lower the bounds. That changes only how much is searched, since ties are never ruled out.
    A point whose size is 0 is gone.
    """
    points, ids, nodes, boxes, depth = layout
    groups, floors, sizes, bounds = by_slot
    node_groups, node_floors, node_sizes, _ = by_node
    n_features, last, measured = points.shape[1], found.shape[1] - 1, 0
    stack, stack_costs = np.empty(depth + 2, np.int64), np.empty(depth + 2)
    for query in range(len(slots)):
        own = slots[query]
        group = groups[own] if len(groups) else -2
        floor = floors[own] if len(floors) else 0.0
        size = sizes[own] if len(sizes) else 1.0
        limit = bounds[group] if len(bounds) else np.inf
        for place in range(last + 1):
            found[query, place], costs[query, place] = -1, limit
        stack[0], stack_costs[0], height = 0, 0.0, 1
        while height > 0:
            height -= 1
            node = stack[height]
            if stack_costs[height] > limit:
                continue
            left, base = nodes[node, LEFT], height
            for child in range(left, left + 2 if left >= 0 else left):
                if len(groups) and node_groups[child] == group:
                    continue
                cost = 0.0
                for feature in range(n_features):
                    value = points[own, feature]
                    gap = max(boxes[child, feature] - value, value - boxes[child, n_features + feature], 0.0)
                    cost += gap * gap
                if len(sizes):
                    cost *= 2 * size * node_sizes[child] / (size + node_sizes[child])
                if cost <= limit and (len(floors) == 0 or node_floors[child] <= limit):
                    # The nearer child goes on top.
                    place = height - (height > base and stack_costs[base] < cost)
                    stack[height], stack_costs[height] = stack[base], stack_costs[base]
                    stack[place], stack_costs[place], height = child, cost, height + 1
            if left >= 0:
                continue
            measured += nodes[node, STOP] - nodes[node, START]
            for slot in range(nodes[node, START], nodes[node, STOP]):
                cost = 0.0
                for feature in range(n_features):
                    gap = points[slot, feature] - points[own, feature]
                    cost += gap * gap
                if cost > limit or slot == own or (len(groups) and groups[slot] == group):
                    continue
                if len(sizes):
                    if sizes[slot] == 0:
                        continue
                    cost *= 2 * size * sizes[slot] / (size + sizes[slot])
                if len(floors):
                    cost = max(cost, floor, floors[slot])
                place, rank = last + 1, ids[slot] ^ ids[own]
                while place > 0 and cost <= costs[query, place - 1]:
                    held = found[query, place - 1]
                    if cost == costs[query, place - 1] and held >= 0 and held ^ ids[own] < rank:
                        break
                    place -= 1
                    if place < last:
                        found[query, place + 1], costs[query, place + 1] = held, costs[query, place]
                if place <= last:
                    found[query, place], costs[query, place] = ids[slot], cost
                    limit = costs[query, last]
        if len(bounds) and limit < bounds[group]:
            bounds[group] = limit
    return measured
