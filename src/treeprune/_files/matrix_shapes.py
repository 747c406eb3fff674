"""Which matrix some rows are: square or triangular, with or without the diagonal, names, a header or a count.

An upper triangle, read from its last cell back to its first, is a lower one.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, pairwise

import numpy as np

from .._support.console import count_of
from .._support.errors import TreePruneError
from .grid import Row
from .numbers import could_number_rows, is_count, is_missing, is_number, looks_like_ids, rough_value
from .settings import Settings

SQUARE, _WITH_DIAGONAL, _BELOW_DIAGONAL = "square", "lower-triangular", "lower-triangular, without its diagonal"

# Zero, or what rounding leaves of it.
_ZERO = re.compile(r"[-+]?(?:0+|0*[.,]0+|0[.,]0{6}\d+|\d[.,]?\d*[eE]-(?:0*[789]|0*[1-9]\d+))(?:[eE][-+]?0+)?")


@dataclass(frozen=True)
class Reading:
    """One way to take the rows. `body` has the last items' rows: the first item's may be empty, and absent."""

    shape: str
    is_named: bool
    is_upper: bool
    size: int
    above: list[Row]
    body: list[Row]

    @property
    def header(self) -> list[str] | None:
        cells = self.above[-1].cells if self.above else []
        if cells and (not cells[0] or (len(cells) == self.size + 1 and not is_number(cells[0]))):
            cells = cells[1:]
        cells = cells[::-1] if self.is_upper else cells
        if not _could_be_names(cells):
            return None
        # R prints a `dist` without the first item's row, and without the last one's column.
        if self.is_named and len(self.body) == len(cells) == self.size - 1:
            return [*cells, self.body[-1].cells[0]] if cells[1:] == [row.cells[0] for row in self.body[:-1]] else None
        return cells if len(cells) == self.size else None

    @property
    def titles(self) -> list[Row]:
        """The lines above that are neither the header nor, as in PHYLIP, the number of items."""
        return [row for row in self.above[: -1 if self.header else None] if row.cells != [str(self.size)]]

    @property
    def is_announced(self) -> bool:
        """By a header or a count."""
        return len(self.titles) < len(self.above)

    @property
    def has_distances_for_header(self) -> bool:
        """The first row of an upper triangle of whole numbers passes for a header."""
        if not self.header or self.is_named or not all(map(is_number, self.header)):
            return False
        header = self.header[::-1] if self.is_upper else self.header
        return not _stand_apart(header, [cell for row in self.body for cell in row.cells])

    @property
    def has_odd_names(self) -> bool:
        """As when names such as `Strain 1` were split, and their numbers, or the count above, taken for distances."""
        names = [row.cells[0] for row in self.body] if self.is_named else []
        top = self.body[0].cells
        is_count = top == [str(self.size - 1)] and not self.is_upper and not all(map(is_number, names))
        return is_count or len(set(names)) < len(names)

    @property
    def has_zero_diagonal(self) -> bool:
        return all(_ZERO.fullmatch(row.cells[self.is_named + item]) for item, row in enumerate(self.body))

    def fits(self) -> bool:
        first = self.size - len(self.body)
        for item, row in enumerate(self.body, first):
            count = {SQUARE: self.size, _WITH_DIAGONAL: item + 1, _BELOW_DIAGONAL: item}[self.shape]
            if len(row.cells) != self.is_named + count:
                return False
        below = (cell for item, row in enumerate(self.body) for cell in row.cells[self.is_named :][:item])
        if self.shape == SQUARE and all(map(is_missing, below)):
            return False  # It is an upper triangle, padded.
        firsts = [row.cells[0] for row in self.body]
        values = [cell for row in self.body for cell in row.cells[self.is_named :][:1] + row.cells[1:][-1:]]
        if 2 * sum(is_number(cell) or is_missing(cell) for cell in values) <= len(values):
            return False
        if not self.is_named and (looks_like_ids(firsts) or not (is_number(firsts[0]) or self.header)):
            return False
        if self.is_named and not _could_be_names(firsts):
            return False
        if self.is_named and first and (self.header or [])[1:] != firsts:
            return False
        if self.is_named and first and all(map(is_number, firsts)) and len(self.above[-1].cells) == self.size:
            return False
        if self.is_named and self.header and all(map(is_number, self.header)) and not set(firsts) <= set(self.header):
            return False
        # A line that is half numbers is no title, and must not be dropped as one.
        if any(2 * sum(map(is_number, row.cells)) >= sum(not is_missing(c) for c in row.cells) for row in self.titles):
            return False
        return self.shape != _WITH_DIAGONAL or self.has_zero_diagonal


def _could_be_names(cells: list[str]) -> bool:
    """Numbers pass as names only if they are whole and all differ."""
    are_numbers = all(is_number(cell) or is_missing(cell) for cell in cells)
    return not are_numbers or could_number_rows(cells)


def best_reading(name: str, rows: list[Row], settings: Settings) -> Reading | None:
    named = (False, True) if settings.id is None else (settings.id != "none",)
    fitting = [reading for is_named in named for reading in _readings(rows, is_named) if reading.fits()]

    def evidence(reading: Reading) -> tuple[bool, ...]:
        has_diagonal = reading.shape != _BELOW_DIAGONAL and reading.has_zero_diagonal
        is_as_told = settings.header in (None, reading.header is not None)
        return has_diagonal, is_as_told, not reading.has_distances_for_header, reading.is_announced

    best = max(fitting, key=evidence, default=None)
    if best and best.shape == _BELOW_DIAGONAL and not best.is_announced:
        rivals = [each for each in fitting if each.is_named != best.is_named]
        body = rows[len(best.above) :]
        if rivals and _stand_apart([row.cells[0] for row in body], [cell for row in body for cell in row.cells[1:]]):
            raise TreePruneError(f"{name}: the first column could be names or distances. Pass --id 1, or --id none.")
    return best


def _readings(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    """The last row of a lower triangle, and the first of an upper one, show the size."""
    for shape in (SQUARE, _WITH_DIAGONAL, _BELOW_DIAGONAL):
        size = len(rows[-1].cells) - is_named + (shape == _BELOW_DIAGONAL)
        counts = [size] * (is_named or shape != _BELOW_DIAGONAL) + [size - 1] * (shape == _BELOW_DIAGONAL)
        for count in (count for count in counts if 0 < count <= len(rows) and size > 1):
            yield Reading(shape, is_named, False, size, rows[:-count], rows[-count:])
    # A square's diagonal may be blank, and then the last row has lost it with the padding.
    if 2 < (size := len(rows[-1].cells) - is_named + 1) <= len(rows):
        body = [*rows[-size:-1], Row(rows[-1].line, [*rows[-1].cells, ""])]
        if all(len(row.cells) == is_named + size and is_missing(row.cells[is_named + i]) for i, row in enumerate(body)):
            yield Reading(SQUARE, is_named, False, size, rows[:-size], body)
    turned = [
        Row(row.line, [*row.cells[:is_named], *list(dropwhile(is_missing, row.cells[is_named:]))[::-1]]) for row in rows
    ]
    run = 1
    while run < len(rows) and len(turned[-run - 1].cells) == len(turned[-run].cells) + 1:
        run += 1
    # The header may go on with the run.
    for count in (count for count in (run, run - 1) if count > 1):
        for shape in (_WITH_DIAGONAL, _BELOW_DIAGONAL):
            size = len(turned[-count].cells) - is_named + (shape == _BELOW_DIAGONAL)
            if count <= size <= count + (shape == _BELOW_DIAGONAL):
                yield Reading(shape, is_named, True, size, rows[:-count], turned[-count:][::-1])


def _stand_apart(firsts: list[str], cells: list[str]) -> bool:
    """Whether numbers that could be names count up, or are unlike the other cells in kind or in size."""
    if not all(map(is_count, firsts)):
        return False
    if all(int(b) - int(a) == 1 for a, b in pairwise(firsts)):
        return True
    others = [rough_value(cell) for cell in cells if is_number(cell)]
    return any(value % 1 for value in others) or min(map(rough_value, firsts)) > 2 * max(others, default=np.inf)


def describe_misfit(name: str, rows: list[Row]) -> str:
    counts = [(row.line, count) for row in rows if (count := sum(map(is_number, row.cells)))]
    steps = [lower[1] - upper[1] for upper, lower in pairwise(counts)]
    usual = max((0, 1, -1), key=steps.count)
    found = (
        f"It has {count_of(len(counts), 'row')} of numbers, and the last has {count_of(len(rows[-1].cells), 'cell')}."
    )
    for place in reversed([place for place, step in enumerate(steps) if step != usual][-2:]):
        (upper, many), (lower, others) = counts[place : place + 2]
        found = f"Line {upper} has {count_of(many, 'number')}, and line {lower} has {others}."
    kinds = "a square or lower-triangular matrix with 0 on its diagonal, nor an upper triangle or a list of pairs"
    order = (
        "Names must come first on each line, with only distances after them. "
        "For a list of pairs in another order, pass --columns ID,ID,DISTANCE."
    )
    has_late_names = any(not all(map(is_number, row.cells[2:])) for row in rows[1:])
    return f"{name} is not {kinds}. {order if has_late_names else found}"
