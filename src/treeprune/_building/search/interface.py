"""The four questions that the linkages ask about nearest points. A k-d tree and blocks both answer them."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from ..._support.arrays import Floats, Ints


class Found(NamedTuple):
    """What a search found for each query, and at what cost."""

    points: Ints
    costs: Floats


class Search(Protocol):
    """An exact search among the points of one space, by that space's costs. A query is a point's index.

    A point never finds itself. Of equal costs from a, the b with the least a ^ b wins. That rule is fixed, and
    unlike "the least b" it does not send all ties to one point.
    """

    def neighbours(self, queries: Ints, count: int) -> Found:
        """For each query, a row of its `count` nearest points, the nearest first."""

    def nearest_in_other_group(self, queries: Ints, groups: Ints) -> Found:
        """For each query, the nearest point whose entry in `groups` differs from its own."""

    def ways_out(self, queries: Ints, components: Ints, cores: Floats, bounds: Floats) -> Found:
        """For each query, the cheapest point of another component, by the cost max(cost, core of either end).

        Only a component's cheapest way out is wanted. `bounds` has, for each component, a cost above which no
        answer is needed, and the search may lower that as it goes. A query with no answer within the bound may
        get the point -1, and a cost that no point beats.
        """

    def nearest_by_ward(self, queries: Ints, sizes: Floats) -> Found:
        """For each query, the cheapest cluster to merge with. The points are centroids of clusters of these sizes.

        Ward's cost is the squared distance between the centroids, times 2ab / (a + b) for the sizes a and b.
        """
