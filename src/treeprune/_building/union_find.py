"""Disjoint sets in one array, `leaders`. A leader holds minus its set's size, and any other point its parent."""

from __future__ import annotations

from .._support.arrays import Ints
from .._support.kernel import kernel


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
