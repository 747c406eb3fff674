"""Merges in any order, each named by a point from either side, and the linkage that they make."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._engine.alphas import sort_positive
from .._support.arrays import Floats, Ints
from .._support.kernel import kernel
from .search.duplicates import Distinct

# The columns of a SciPy linkage.
_LOWER_ID, _HIGHER_ID, _HEIGHT, _SIZE = range(4)


class Merges(NamedTuple):
    """Merge i joins the cluster that holds the point `first[i]` to the one that holds `second[i]`."""

    first: Ints
    second: Ints
    heights: Floats

    @classmethod
    def room_for(cls, count: int) -> Merges:
        """Empty arrays, for a kernel to fill."""
        return cls(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))

    def up_to(self, count: int) -> Merges:
        """A copy of the first few, which lets the unused room be freed."""
        return Merges(self.first[:count].copy(), self.second[:count].copy(), self.heights[:count].copy())

    def renamed(self, names: Ints) -> Merges:
        """With `names[p]` for each point p."""
        return Merges(names[self.first], names[self.second], self.heights)


def joined(*parts: Merges) -> Merges:
    """All these merges, one part after the other."""
    return Merges(
        np.concatenate([part.first for part in parts]),
        np.concatenate([part.second for part in parts]),
        np.concatenate([part.heights for part in parts]),
    )


def merges_of_duplicates(distinct: Distinct, heights: Floats) -> Merges:
    """Join each distinct point's other rows to its first, at that point's entry in `heights`."""
    rows, points, ranks = distinct.rows_by_point()
    is_repeat = ranks > 0
    repeated = points[is_repeat]
    return Merges(distinct.first_rows[repeated], rows[is_repeat], heights[repeated])


def to_linkage(merges: Merges) -> Floats:
    """The SciPy linkage, in the order of height. Merges of equal height keep their order."""
    n_points = len(merges.heights) + 1
    linkage = np.empty((n_points - 1, 4))
    # The sort reads the floats' bits, so -0 must become 0.
    order, linkage[:, _HEIGHT] = sort_positive(np.abs(merges.heights))
    leaders = np.full(n_points, -1)
    _name_clusters(merges.first[order], merges.second[order], leaders, np.arange(n_points), linkage)
    return linkage


@kernel
def _name_clusters(first: Ints, second: Ints, leaders: Ints, ids: Ints, linkage: Floats) -> None:
    """Fill in the linkage's ids and sizes. `ids` has SciPy's id for the cluster of each leader."""
    n_points = len(leaders)
    for row in range(len(first)):
        one = find(leaders, first[row])
        other = find(leaders, second[row])
        linkage[row, _LOWER_ID] = min(ids[one], ids[other])
        linkage[row, _HIGHER_ID] = max(ids[one], ids[other])
        leader = unite(leaders, one, other)
        ids[leader] = n_points + row
        linkage[row, _SIZE] = -leaders[leader]


# Disjoint sets in one array, `leaders`. A leader holds minus its set's size, and any other point its parent.


@kernel
def find(leaders: Ints, point: int) -> int:
    """The leader of a point's set. The path is shortened on the way."""
    while leaders[point] >= 0:
        above = leaders[point]
        if leaders[above] >= 0:
            leaders[point] = leaders[above]
        point = above
    return point


@kernel
def unite(leaders: Ints, first: int, second: int) -> int:
    """Join two leaders' sets, and return the leader that stays: that of the larger."""
    if leaders[first] > leaders[second]:
        first, second = second, first
    leaders[first] += leaders[second]
    leaders[second] = first
    return first
