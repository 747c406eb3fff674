"""What a search minimises. One rule covers neighbours, spanning trees and Ward's method."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from .._support.arrays import Floats, Ints

NO_FLOATS, NO_INTS = np.empty(0), np.empty(0, np.int64)


class Rule(NamedTuple):
    """The cost from a to b is max(c * 2 sa sb / (sa + sb), floor a, floor b), for the space's own cost c.

    Each array has an entry for each point, or is empty and not used. A point never finds itself, or one of its
    group. Of equal costs, the b with the least a ^ b wins, so that ties do not all go to one point.
    """

    groups: Ints = NO_INTS
    floors: Floats = NO_FLOATS
    sizes: Floats = NO_FLOATS
    # For each group, a cost above which no answer is needed. A search may lower it to a cost that it finds.
    bounds: Floats = NO_FLOATS


class Search(Protocol):
    def nearest(self, queries: Ints, count: int, rule: Rule) -> tuple[Ints, Floats]:
        """For each query, a row of the cheapest points and one of their costs, ascending.

        Where there is none within the bound, the point is -1, and the cost one that no point beats.
        """
