"""Equal points, which are searched as one: else each would have to look at all the others."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Ints
from .spaces import Dense, Space

# An odd number with well-mixed bits, and a shift that brings the high bits of a product down.
_MIXER = 0x2545F4914F6CDD1D
_MIXING_SHIFT = 29


class RowsByPoint(NamedTuple):
    """Every row of the data, point by point."""

    rows: Ints
    points: Ints  # the distinct point of each
    ranks: Ints  # its place among that point's rows


class Distinct:
    """The distinct points of a space. Point i of `space` stands for `counts[i]` rows of the data."""

    def __init__(self, space: Space) -> None:
        self.space = space
        # Equal rows follow one another in `_rows`, and point i's begin at `_starts[i]`.
        self._rows = np.arange(len(space))
        self._starts = self._rows
        if isinstance(space, Dense):
            fingerprints = _fingerprints(space.points)
            has_repeats = not np.diff(np.sort(fingerprints)).all()
            if has_repeats:
                self._rows = _order_by(fingerprints)
                self._starts = _starts_of_runs(space.points, self._rows)
                self.space = replace(space, points=space.points.take(self.first_rows, axis=0))
        self.counts = np.diff(self._starts, append=len(space))

    def reorder(self, order: Ints) -> None:
        """Number the points as a searcher does. From then on, use its space."""
        self._starts = self._starts[order]
        self.counts = self.counts[order]

    @property
    def first_rows(self) -> Ints:
        """One row of the data for each point."""
        return self._rows[self._starts]

    def rows_by_point(self) -> RowsByPoint:
        points = np.repeat(np.arange(len(self.counts)), self.counts)
        ranks = places_in_runs(self.counts)
        return RowsByPoint(self._rows[self._starts[points] + ranks], points, ranks)


def places_in_runs(lengths: Ints) -> Ints:
    """0, 1, 2... for each run of these lengths."""
    starts = np.cumsum(lengths) - lengths
    return np.arange(lengths.sum()) - np.repeat(starts, lengths)


def _fingerprints(points: Floats) -> Ints:
    """A number for each row: equal for equal rows, and seldom otherwise."""
    fingerprints = np.zeros(len(points), np.int64)
    for column in points.T:
        # Adding 0 makes -0 a 0.
        bits = (column + 0.0).view(np.int64)
        fingerprints = (fingerprints ^ bits) * _MIXER
        fingerprints ^= fingerprints >> _MIXING_SHIFT
    return fingerprints


def _order_by(fingerprints: Ints) -> Ints:
    """With its row in the last bits, a plain sort of the fingerprints is stable, and much the fastest."""
    row_bits = len(fingerprints).bit_length()
    packed = fingerprints << row_bits | np.arange(len(fingerprints))
    return np.sort(packed) & (2**row_bits - 1)


def _starts_of_runs(points: Floats, rows: Ints) -> Ints:
    """The places in `rows` at which the point differs from the one before."""
    is_new = np.zeros(len(rows), np.bool_)
    for column in points.T:
        is_new |= np.diff(column[rows], prepend=np.nan) != 0
    return np.flatnonzero(is_new)
