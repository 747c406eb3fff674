"""Equal points, which are searched as one: else each would have to look at all the others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._search.spaces import Dense, Space
from .._support.arrays import Floats, Ints
from .merges import Merges


class Distinct:
    """`space` has the distinct points. Its point i stands for `counts[i]` rows, from `rows[starts[i]]` on."""

    def __init__(self, space: Space) -> None:
        self.space, self.rows = space, np.arange(len(space))
        self.starts = self.rows
        if isinstance(space, Dense):
            marks = _fingerprints(space.points)
            if not np.diff(np.sort(marks)).all():
                self.rows = np.argsort(marks, kind="stable")
                is_new = np.diff(space.points[self.rows], axis=0, prepend=np.nan).any(axis=1)
                self.starts = np.flatnonzero(is_new)
                self.space = replace(space, points=space.points[self.rows[self.starts]])
        self.counts = np.diff(self.starts, append=len(space))

    def reorder(self, order: Ints) -> None:
        """To follow a searcher, which has its own space."""
        self.starts, self.counts = self.starts[order], self.counts[order]

    @property
    def first_rows(self) -> Ints:
        return self.rows[self.starts]

    def merges(self, heights: Floats) -> Merges:
        """Of each point's other rows with its first, at that point's height."""
        points = np.repeat(np.arange(len(self.counts)), self.counts - 1)
        others = self.rows[self.starts[points] + 1 + places_in_runs(self.counts - 1)]
        return Merges(self.rows[self.starts[points]], others, heights[points])


def places_in_runs(lengths: Ints) -> Ints:
    """0, 1, 2... for each run of these lengths."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def _fingerprints(points: Floats) -> Ints:
    """Equal for equal rows, and seldom otherwise. Adding 0 makes -0 a 0."""
    marks = np.zeros(len(points), np.int64)
    for column in points.T:
        marks = (marks ^ (column + 0.0).view(np.int64)) * 0x2545F4914F6CDD1D
        marks ^= marks >> 29
    return marks
