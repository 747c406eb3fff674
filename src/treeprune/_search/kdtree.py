"""A k-d tree, split at the midpoint of each box's widest side, with its points stored in its own order."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.kernel import kernel
from .._support.threads import run_all
from .rule import Rule

# With few features and with more, where boxes rule less out.
_LEAF_SIZES = (48, 64)
# Below this depth boxes are split at one of their points, so that gaps that keep growing make no long chain.
_MIDPOINT_DEPTH = 48
_FIRST_PIECE = 2**11
# The columns of a node. A leaf's LEFT is -1, and the right child follows the left.
START, STOP, LEFT, AXIS, PARENT, DEPTH = range(6)


class Layout(NamedTuple):
    """Slot i holds the point ids[i]. A row of `boxes` has a node's least coordinates, and then its greatest.

    `columns` has a row for each feature, so that a leaf is measured with vector instructions, and is padded so that
    every leaf can be read as a full one. `unrolled` has an item for each feature if there are very few: its length
    is part of its type, so the compiler then knows their number.
    """

    columns: Floats
    ids: Ints
    nodes: Ints
    boxes: Floats
    depth: int
    unrolled: tuple[int, ...]


def always(*_: object) -> float:
    """The work of a kernel that is too slow to run plain. Blocks stand in for it until compiling pays."""
    return math.inf


class KdTree:
    def __init__(self, points: Floats, threads: int) -> None:
        n, n_features = points.shape
        stored, ids = points.copy(), np.arange(n)
        # Only the rows that are written to take up memory.
        nodes, boxes = np.empty((2 * n, 6), np.int64), np.empty((2 * n, 2 * n_features))
        width, unrolled = _LEAF_SIZES[n_features > 4], (0,) * n_features * (n_features in (2, 3))
        count = _build(stored, ids, nodes, boxes, width, unrolled)
        columns = np.zeros((n_features, n + width))
        columns[:, :n] = stored.T
        self.layout = Layout(columns, ids, nodes[:count], boxes[:count], int(nodes[:count, DEPTH].max()), unrolled)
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
        self._piece = int(np.clip(6e7 / (1 + measured * len(self.layout.columns)), 16, 2 * _FIRST_PIECE))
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
def _build(points: Floats, ids: Ints, nodes: Ints, boxes: Floats, leaf_size: int, unrolled: tuple[int, ...]) -> int:
    """Depth first, so that a node's points are split while they are in the cache. Returns the number of nodes."""
    n_features = len(unrolled) or points.shape[1]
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
        nodes[node, LEFT], nodes[node, AXIS] = -1, axis
        if stop - start <= leaf_size:
            # On to the right sibling of the nearest left child. Left children are odd.
            while node > 0 and node % 2 == 0:
                node = nodes[node, PARENT]
            node = node + 1 if node > 0 else -1
            continue
        is_deep = nodes[node, DEPTH] > _MIDPOINT_DEPTH
        pivot = points[(start + stop) // 2, axis] if is_deep else boxes[node, axis] + widest / 2
        # Every point is swapped, since a branch on its side could not be predicted.
        middle = start
        for slot in range(start, stop):
            is_left = points[slot, axis] < pivot
            ids[slot], ids[middle] = ids[middle], ids[slot]
            for feature in range(n_features):
                points[slot, feature], points[middle, feature] = points[middle, feature], points[slot, feature]
            middle += is_left
        if not start < middle < stop:
            # The pivot is the least value. The boxes of these halves overlap, which only costs time.
            middle = (start + stop) // 2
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
    A point whose size is 0 is gone, and so are all those of a node whose least size is infinite.
    """
    columns, ids, nodes, boxes, depth, unrolled = layout
    groups, floors, sizes, bounds = by_slot
    node_groups, node_floors, node_sizes, _ = by_node
    n_features, last, measured = len(unrolled) or len(columns), found.shape[1] - 1, 0
    stack, stack_costs = np.empty(depth + 2, np.int64), np.empty(depth + 2)
    # The loop over a leaf is vectorised only if its length is no constant, and its indices cannot be negative.
    width = columns.shape[1] - len(ids)
    point, squares, near = np.empty(n_features), np.empty(width), np.empty(width, np.int64)
    least = np.empty(last + 2)
    # The last query that had no other group within its bound. Those near it have none either, and need no search.
    anchor, anchor_group, clearance = np.empty(n_features), -3, 0.0
    for query in range(len(slots)):
        own = slots[query]
        group = groups[own] if len(groups) else -2
        floor = floors[own] if len(floors) else 0.0
        size = sizes[own] if len(sizes) else 1.0
        limit = bounds[group] if len(bounds) else np.inf
        for feature in range(n_features):
            point[feature] = columns[feature, own]
        for place in range(last + 1):
            found[query, place], costs[query, place] = -1, limit
        if group == anchor_group:
            cost = 0.0
            for feature in range(n_features):
                cost += (point[feature] - anchor[feature]) ** 2
            cost = max(np.sqrt(clearance) * (1 - 1e-9) - np.sqrt(cost), 0.0) ** 2
            if cost > limit:
                costs[query, 0] = cost
                continue
        stack[0], stack_costs[0], height, passed_over = 0, 0.0, 1, np.inf
        while height > 0:
            height -= 1
            node = stack[height]
            if (len(groups) and node_groups[node] == group) or (len(sizes) and node_sizes[node] == np.inf):
                continue
            if stack_costs[height] > limit or (len(floors) and node_floors[node] > limit):
                passed_over = min(passed_over, stack_costs[height])
                continue
            cost = 0.0
            for feature in range(n_features):
                gap = max(
                    boxes[node, feature] - point[feature], point[feature] - boxes[node, n_features + feature], 0.0
                )
                cost += gap * gap
            # Ward's factor for the smallest cluster in the box.
            factor = 2 * size * node_sizes[node] / (size + node_sizes[node]) if len(sizes) else 1.0
            if cost * factor > limit:
                passed_over = min(passed_over, cost)
                continue
            # Down the nearer side of each split. The gap across it bounds the other side, until that is looked at.
            while nodes[node, LEFT] >= 0 and not (len(groups) and node_groups[node] == group):
                left, axis = nodes[node, LEFT], nodes[node, AXIS]
                to_left, to_right = point[axis] - boxes[left, n_features + axis], boxes[left + 1, axis] - point[axis]
                side, gap = to_right < to_left, max(to_left, to_right, 0.0)
                node, stack[height], stack_costs[height] = left + side, left + 1 - side, gap * gap * factor
                height += 1
            if len(groups) and node_groups[node] == group:
                continue

            start, count, passed_over = nodes[node, START], 0, min(passed_over, cost)
            measured += width
            for lane in range(width):
                squares[lane] = 0.0
            for feature in range(n_features):
                value = point[feature]
                for lane in range(width):
                    gap = columns[feature, np.uint64(start) + np.uint64(lane)] - value
                    squares[lane] += gap * gap
            if last > 0 and limit == np.inf and len(groups) + len(floors) + len(sizes) == 0:
                limit = _last_of_least(squares, nodes[node, STOP] - start, least)
            # Without a branch, which could not be predicted.
            for lane in range(nodes[node, STOP] - start):
                near[count] = lane
                count += squares[lane] * factor <= limit
            for candidate in range(count):
                slot, cost = start + near[candidate], squares[near[candidate]]
                if slot == own or (len(groups) and groups[slot] == group) or (len(sizes) and sizes[slot] == 0):
                    continue
                if len(sizes):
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
                    limit = min(limit, costs[query, last])
        if len(bounds) and passed_over > limit:
            anchor_group, clearance, costs[query, 0] = group, passed_over, passed_over
            for feature in range(n_features):
                anchor[feature] = point[feature]
        if len(bounds) and limit < bounds[group]:
            bounds[group] = limit
    return measured


@kernel
def _last_of_least(values: Floats, count: int, least: Floats) -> float:
    """Sort the least of the first `count` values into `least`, with no branch. That gives a first limit cheaply."""
    for place in range(len(least)):
        least[place] = np.inf
    for lane in range(count):
        value = values[lane]
        for place in range(len(least)):
            held = least[place]
            least[place], value = (value if value < held else held), (value if value > held else held)
    return least[-1]
