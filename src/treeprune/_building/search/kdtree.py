"""The `Search` on a k-d tree. It turns points into slots, and shares the queries out among threads."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.threads import run_all
from .interface import Found
from .kd_layout import fill_group_by_node, fill_least_by_node, lay_out
from .kd_walk import Components, Scratch, Sizes, find_nearest_by_ward, find_neighbours, find_ways_out

_PROBES = 64
_PROBE_NEIGHBOURS = 4
# A thread takes the queries in pieces that last some hundredths of a second, so that Ctrl-C is soon heard.
_COORDINATES_PER_PIECE = 6e7
_LEAST_PIECE = 16
_USUAL_PIECE = 2**11
_GREATEST_PIECE = 2**12


class KdTree:
    """The search for points with few intrinsic dimensions, on which a query takes about O(log n) time."""

    def __init__(self, points: Floats, n_threads: int) -> None:
        self.layout = lay_out(points)
        self._slot_of = np.empty(len(points), np.int64)
        self._slot_of[self.layout.ids] = np.arange(len(points))
        self._n_threads = n_threads
        self._piece_size = _USUAL_PIECE

    def renumber(self) -> Ints:
        """Name each point by its slot from now on, so that near points have near ids. Return the old ids."""
        old_ids = self.layout.ids
        self._slot_of = np.arange(len(old_ids))
        self.layout = self.layout._replace(ids=self._slot_of)
        return old_ids

    def probe(self) -> float:
        """Try a few queries, and return how many points each measures on average."""
        n_points = len(self._slot_of)
        slots = np.arange(0, n_points, max(1, n_points // _PROBES))
        found = np.full((len(slots), _PROBE_NEIGHBOURS), -1)
        costs = np.full(found.shape, np.inf)
        scratch = Scratch.for_layout(self.layout)
        n_leaves_read = find_neighbours(self.layout, scratch, np.empty(_PROBE_NEIGHBOURS + 1), slots, found, costs)

        points_per_query = n_leaves_read * len(scratch.squares) / len(slots)
        coordinates_per_query = 1 + points_per_query * len(scratch.query)
        self._piece_size = int(np.clip(_COORDINATES_PER_PIECE / coordinates_per_query, _LEAST_PIECE, _GREATEST_PIECE))
        return points_per_query

    def neighbours(self, queries: Ints, count: int) -> Found:
        def search(scratch: Scratch, slots: Ints, found: Ints, costs: Floats) -> None:
            found.fill(-1)
            costs.fill(np.inf)
            find_neighbours(self.layout, scratch, np.empty(count + 1), slots, found, costs)

        return self._in_pieces(search, queries, (len(queries), count))

    def nearest_in_other_group(self, queries: Ints, groups: Ints) -> Found:
        no_bounds = np.full(groups.max() + 1, np.inf)
        return self._ways_out(queries, groups, np.zeros(len(groups)), no_bounds, shares_bounds=False)

    def ways_out(self, queries: Ints, components: Ints, cores: Floats, bounds: Floats) -> Found:
        return self._ways_out(queries, components, cores, bounds, shares_bounds=True)

    def _ways_out(self, queries: Ints, components: Ints, cores: Floats, bounds: Floats, shares_bounds: bool) -> Found:
        of_slot = components.take(self.layout.ids)
        of_node = np.empty(len(self.layout.nodes), np.int64)
        fill_group_by_node(self.layout.nodes, of_slot, of_node)
        in_tree = Components(of_slot, of_node, *self._by_slot_and_least_by_node(cores), bounds, shares_bounds)

        def search(scratch: Scratch, slots: Ints, found: Ints, costs: Floats) -> None:
            find_ways_out(self.layout, scratch, in_tree, slots, found, costs)

        return self._in_pieces(search, queries, (len(queries),))

    def nearest_by_ward(self, queries: Ints, sizes: Floats) -> Found:
        in_tree = self.sizes_in_tree(sizes)

        def search(scratch: Scratch, slots: Ints, found: Ints, costs: Floats) -> None:
            find_nearest_by_ward(self.layout, scratch, in_tree, slots, found, costs)

        return self._in_pieces(search, queries, (len(queries),))

    def sizes_in_tree(self, sizes: Floats) -> Sizes:
        """The clusters' sizes, in the form that the search by Ward's cost takes."""
        return Sizes(*self._by_slot_and_least_by_node(sizes))

    def _by_slot_and_least_by_node(self, values: Floats) -> tuple[Floats, Floats]:
        by_slot = values.take(self.layout.ids)
        by_node = np.empty(len(self.layout.nodes))
        fill_least_by_node(self.layout.nodes, by_slot, by_node)
        return by_slot, by_node

    def _in_pieces(
        self, search: Callable[[Scratch, Ints, Ints, Floats], None], queries: Ints, shape: tuple[int, ...]
    ) -> Found:
        """Have `search` fill the answers, whose shape this is, for one piece of the queries at a time."""
        slots = self._slot_of[queries]
        found = Found(np.empty(shape, np.int64), np.empty(shape))

        def search_piece(start: int) -> None:
            piece = slice(start, start + self._piece_size)
            search(Scratch.for_layout(self.layout), slots[piece], found.points[piece], found.costs[piece])

        run_all(search_piece, range(0, len(slots), self._piece_size), self._n_threads, "nearest points")
        return found
