"""Merges in any order, each named by a point from either side, and the linkage that they make."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._engine.sorting import sort_positive
from .._search.duplicates import Distinct
from .._support.arrays import Floats, Ints
from .._support.kernel import kernel


class Merges(NamedTuple):
    first: Ints
    second: Ints
    heights: Floats

    @classmethod
    def room_for(cls, count: int) -> Merges:
        return cls(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))

    def up_to(self, count: int) -> Merges:
        return Merges(self.first[:count].copy(), self.second[:count].copy(), self.heights[:count].copy())

    def renamed(self, names: Ints) -> Merges:
        return Merges(names[self.first], names[self.second], self.heights)


def joined(*parts: Merges) -> Merges:
    return Merges(*map(np.concatenate, zip(*parts)))


def merges_of_duplicates(distinct: Distinct, heights: Floats) -> Merges:
    """Of each point's other rows with its first, at that point's height."""
    rows, points, places = distinct.all_rows()
    return Merges(distinct.first_rows[points[places > 0]], rows[places > 0], heights[points[places > 0]])


def to_linkage(merges: Merges) -> Floats:
    """In the order of height. Merges of equal height keep theirs."""
    linkage = np.empty((len(merges.heights), 4))
    order, linkage[:, 2] = sort_positive(np.abs(merges.heights))
    n = len(order) + 1
    _name_clusters(merges.first[order], merges.second[order], np.full(n, -1), np.arange(n), linkage)
    return linkage


@kernel
def find(leaders: Ints, point: int) -> int:
    """The leader of a point's set, for which `leaders` holds minus the set's size."""
    while leaders[point] >= 0:
        above = leaders[point]
        if leaders[above] >= 0:
            leaders[point] = leaders[above]
        point = above
    return point


@kernel
def unite(leaders: Ints, first: int, second: int) -> int:
    """Join two leaders' sets, and return the leader that stays."""
    if leaders[first] > leaders[second]:
        first, second = second, first
    leaders[first] += leaders[second]
    leaders[second] = first
    return first


@kernel
def _name_clusters(first: Ints, second: Ints, leaders: Ints, names: Ints, linkage: Floats) -> None:
    for row in range(len(first)):
        one, other = find(leaders, first[row]), find(leaders, second[row])
        linkage[row, 0], linkage[row, 1] = min(names[one], names[other]), max(names[one], names[other])
        leader = unite(leaders, one, other)
        names[leader], linkage[row, 3] = len(leaders) + row, -leaders[leader]
