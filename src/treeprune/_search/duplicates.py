"""Equal points, which are searched as one: else each would have to look at all the others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support.arrays import Floats, Ints
from .spaces import Dense, Space


class Distinct:
    """`space` has the distinct points. Its point i stands for `counts[i]` rows, from `rows[starts[i]]` on."""

    def __init__(self, space: Space) -> None:
        self.space, self.rows = space, np.arange(len(space))
        self.starts = self.rows
        if isinstance(space, Dense):
            marks = _fingerprints(space.points)
            if not np.diff(np.sort(marks)).all():
                # With its row in the last digits, a plain sort of the marks is stable, and much the fastest.
                digits = len(marks).bit_length()
                self.rows = np.sort(marks << digits | self.rows) & (2**digits - 1)
                is_new = np.zeros(len(space), np.bool_)
                for column in space.points.T:
                    is_new |= np.diff(column[self.rows], prepend=np.nan) != 0
                self.starts = np.flatnonzero(is_new)
                self.space = replace(space, points=space.points.take(self.first_rows, axis=0))
        self.counts = np.diff(self.starts, append=len(space))

    def reorder(self, order: Ints) -> None:
        """To follow a searcher, which has its own space."""
        self.starts, self.counts = self.starts[order], self.counts[order]

    @property
    def first_rows(self) -> Ints:
        return self.rows[self.starts]

    def all_rows(self) -> tuple[Ints, Ints, Ints]:
        """Every row, point by point; its point; and its place among that point's rows."""
        points, places = np.repeat(np.arange(len(self.counts)), self.counts), places_in_runs(self.counts)
        return self.rows[self.starts[points] + places], points, places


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
