"""Which matrix some rows are: square or triangular, with or without the diagonal, names, a header or a count."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, pairwise

import numpy as np

from ..._support.errors import TreePruneError, count_of
from .cells import could_number_rows, is_count, is_missing, is_number, looks_like_ids, rough_value
from .grid import Row
from .settings import Settings


def best_reading(name: str, rows: list[Row], settings: Settings) -> Reading | None:
    """Of the readings that fit the rows, the one with the best evidence. Where names could be distances, ask."""
    choices = (False, True) if settings.id is None else (settings.id != "none",)
    fitting = [reading for is_named in choices for reading in _readings(rows, is_named) if reading.fits()]

    def evidence(reading: Reading) -> tuple[bool, ...]:
        has_diagonal = reading.shape != _BELOW_DIAGONAL and reading.has_zero_diagonal
        is_as_told = settings.header in (None, reading.header is not None)
        return has_diagonal, is_as_told, not reading.has_distances_for_header, reading.is_announced

    best = max(fitting, key=evidence, default=None)
    if best is None or best.shape != _BELOW_DIAGONAL or best.is_announced:
        return best
    # With no diagonal and no header, a triangle with numbers for names is as well one item larger with none.
    if any(reading.is_named != best.is_named for reading in fitting):
        body = rows[len(best.above) :]
        first_cells = [row.cells[0] for row in body]
        other_cells = [cell for row in body for cell in row.cells[1:]]
        if _numbers_stand_apart(first_cells, other_cells):
            raise TreePruneError(f"{name}: the first column could be names or distances. Pass --id 1, or --id none.")
    return best


def _readings(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    yield from _squares_and_lower_triangles(rows, is_named)
    yield from _square_with_blank_diagonal(rows, is_named)
    yield from _upper_triangles(rows, is_named)


def _size_shown_by(longest_row: Row, is_named: bool, shape: str) -> int:
    n_distances = len(longest_row.cells) - int(is_named)
    return n_distances + 1 if shape == _BELOW_DIAGONAL else n_distances


def _squares_and_lower_triangles(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    for shape in (SQUARE, _WITH_DIAGONAL, _BELOW_DIAGONAL):
        size = _size_shown_by(rows[-1], is_named, shape)
        row_counts = [size]
        if shape == _BELOW_DIAGONAL:
            # The first item's row has no distance, so it is there only if it has a name, and may not be even then.
            row_counts = [size, size - 1] if is_named else [size - 1]
        for n_rows in row_counts:
            if size > 1 and n_rows <= len(rows):
                yield Reading(shape, is_named, is_upper=False, size=size, above=rows[:-n_rows], body=rows[-n_rows:])


def _square_with_blank_diagonal(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    """The last row has then lost its last cell with the padding."""
    last_row = Row(rows[-1].line, [*rows[-1].cells, ""])
    size = _size_shown_by(last_row, is_named, SQUARE)
    if not 2 < size <= len(rows):
        return
    body = [*rows[-size:-1], last_row]
    is_square = all(len(row.cells) == len(last_row.cells) for row in body)
    if is_square and all(is_missing(row.cells[int(is_named) + item]) for item, row in enumerate(body)):
        yield Reading(SQUARE, is_named, is_upper=False, size=size, above=rows[:-size], body=body)


def _upper_triangles(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    turned = [_turned(row, is_named) for row in reversed(rows)]
    n_growing = 1
    while n_growing < len(turned) and len(turned[n_growing].cells) == len(turned[n_growing - 1].cells) + 1:
        n_growing += 1
    # The header may be the last of the rows that grow.
    for n_rows in (n_growing, n_growing - 1):
        if n_rows < 2:
            continue
        for shape in (_WITH_DIAGONAL, _BELOW_DIAGONAL):
            size = _size_shown_by(turned[n_rows - 1], is_named, shape)
            if size == n_rows or (size == n_rows + 1 and shape == _BELOW_DIAGONAL):
                yield Reading(shape, is_named, is_upper=True, size=size, above=rows[:-n_rows], body=turned[:n_rows])


def _turned(row: Row, is_named: bool) -> Row:
    """The row with its distances in reverse, and without the padding before them."""
    names = row.cells[: int(is_named)]
    distances = list(dropwhile(is_missing, row.cells[len(names) :]))
    return Row(row.line, names + distances[::-1])


def describe_misfit(name: str, rows: list[Row]) -> str:
    """The message for rows that make no matrix."""
    kinds = "a square or lower-triangular matrix with 0 on its diagonal, nor an upper triangle or a list of pairs"
    has_late_words = any(not all(map(is_number, row.cells[2:])) for row in rows[1:])
    if has_late_words:
        return (
            f"{name} is not {kinds}. Names must come first on each line, with only distances after them. "
            "For a list of pairs in another order, pass --columns ID,ID,DISTANCE."
        )
    return f"{name} is not {kinds}. {_describe_lengths(rows)}"


def _describe_lengths(rows: list[Row]) -> str:
    """Point to where the rows break their pattern. One faulty row breaks it twice, above and below itself."""
    n_numbers = {row.line: count for row in rows if (count := sum(map(is_number, row.cells)))}
    neighbours = list(pairwise(n_numbers))
    steps = [n_numbers[lower] - n_numbers[upper] for upper, lower in neighbours]
    usual_step = max((0, 1, -1), key=steps.count)
    breaks = [lines for lines, step in zip(neighbours, steps) if step != usual_step]
    if not breaks:
        n_cells = count_of(len(rows[-1].cells), "cell")
        return f"It has {count_of(len(n_numbers), 'row')} of numbers, and the last has {n_cells}."
    upper, lower = breaks[-2:][0]
    return f"Line {upper} has {count_of(n_numbers[upper], 'number')}, and line {lower} has {n_numbers[lower]}."


# One way to take some rows as a distance matrix, and what speaks for or against it.
#
# An upper triangle, read from its last cell back to its first, is a lower one. So only lower triangles need rules.

# The shapes, as messages name them.
SQUARE = "square"
_WITH_DIAGONAL = "lower-triangular"
_BELOW_DIAGONAL = "lower-triangular, without its diagonal"

# Zero, or what rounding leaves of it.
_ZERO = re.compile(r"[-+]?(?:0+|0*[.,]0+|0[.,]0{6}\d+|\d[.,]?\d*[eE]-(?:0*[789]|0*[1-9]\d+))(?:[eE][-+]?0+)?")


@dataclass(frozen=True)
class Reading:
    shape: str
    is_named: bool  # each row starts with its item's name
    is_upper: bool  # and so `body` is turned round already
    size: int  # the number of items
    above: list[Row]  # titles, a count or a header
    body: list[Row]

    @property
    def n_name_columns(self) -> int:
        return int(self.is_named)

    @property
    def n_absent_rows(self) -> int:
        """Below the diagonal, the first item has no distance, and may have no row."""
        return self.size - len(self.body)

    @property
    def _first_cells(self) -> list[str]:
        return [row.cells[0] for row in self.body]

    def distances_in(self, row: Row) -> list[str]:
        return row.cells[self.n_name_columns :]

    @property
    def header(self) -> list[str] | None:
        """The items' names, if the row above the body lists them."""
        if not self.above:
            return None
        cells = self.above[-1].cells
        has_corner = not cells[0] or (len(cells) == self.size + 1 and not is_number(cells[0]))
        if has_corner:
            cells = cells[1:]
        if self.is_upper:
            cells = cells[::-1]
        if not _could_be_names(cells):
            return None
        # R prints a `dist` without the first item's row, and without the last one's column.
        if self.is_named and len(self.body) == len(cells) == self.size - 1:
            *all_but_last, last = self._first_cells
            return [*cells, last] if cells[1:] == all_but_last else None
        return cells if len(cells) == self.size else None

    @property
    def titles(self) -> list[Row]:
        """The lines above that are neither the header nor, as in PHYLIP, the number of items."""
        others = self.above[:-1] if self.header else self.above
        return [row for row in others if row.cells != [str(self.size)]]

    @property
    def is_announced(self) -> bool:
        """Whether a header or a count confirms the size."""
        return len(self.titles) < len(self.above)

    @property
    def has_distances_for_header(self) -> bool:
        """The first row of an upper triangle of whole numbers passes for a header."""
        header = self.header
        if not header or self.is_named or not all(map(is_number, header)):
            return False
        as_typed = header[::-1] if self.is_upper else header
        return not _numbers_stand_apart(as_typed, [cell for row in self.body for cell in row.cells])

    @property
    def has_odd_names(self) -> bool:
        """As when names such as `Strain 1` were split, and their numbers, or the count above, taken for distances."""
        if not self.is_named:
            return False
        names = self._first_cells
        starts_with_count = self.body[0].cells == [str(self.size - 1)] and not self.is_upper
        return (starts_with_count and not all(map(is_number, names))) or len(set(names)) < len(names)

    @property
    def has_zero_diagonal(self) -> bool:
        return all(_ZERO.fullmatch(row.cells[self.n_name_columns + item]) for item, row in enumerate(self.body))

    def fits(self) -> bool:
        """Whether nothing rules this reading out."""
        return (
            self._has_right_lengths()
            and not self._is_padded_upper_triangle()
            and self._has_mostly_distances()
            and (self._names_fit() if self.is_named else self._starts_with_distances())
            and not any(map(_is_half_numbers, self.titles))
            and (self.shape != _WITH_DIAGONAL or self.has_zero_diagonal)
        )

    def _has_right_lengths(self) -> bool:
        for item, row in enumerate(self.body, self.n_absent_rows):
            n_distances = {SQUARE: self.size, _WITH_DIAGONAL: item + 1, _BELOW_DIAGONAL: item}[self.shape]
            if len(row.cells) != self.n_name_columns + n_distances:
                return False
        return True

    def _is_padded_upper_triangle(self) -> bool:
        below_diagonal = (cell for item, row in enumerate(self.body) for cell in self.distances_in(row)[:item])
        return self.shape == SQUARE and all(map(is_missing, below_diagonal))

    def _has_mostly_distances(self) -> bool:
        """Judged by the first and the last distance in each row."""
        cells = []
        for row in self.body:
            cells += self.distances_in(row)[:1]
            cells += row.cells[1:][-1:]
        return 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) > len(cells)

    def _starts_with_distances(self) -> bool:
        firsts = self._first_cells
        return not looks_like_ids(firsts) and (is_number(firsts[0]) or bool(self.header))

    def _names_fit(self) -> bool:
        names = self._first_cells
        header = self.header or []
        if not _could_be_names(names):
            return False
        if self.n_absent_rows:
            # Only a header can name the first item. Above numbers, a row that lists them all is more likely data.
            if header[1:] != names:
                return False
            if all(map(is_number, names)) and len(self.above[-1].cells) == self.size:
                return False
        is_header_of_numbers = header and all(map(is_number, header))
        return not is_header_of_numbers or set(names) <= set(header)


def _could_be_names(cells: list[str]) -> bool:
    """Numbers pass as names only if they are whole and all differ."""
    are_numbers = all(is_number(cell) or is_missing(cell) for cell in cells)
    return not are_numbers or could_number_rows(cells)


def _is_half_numbers(row: Row) -> bool:
    """Such a line is no title, and must not be dropped as one."""
    n_filled = len(row.cells) - sum(map(is_missing, row.cells))
    return 2 * sum(map(is_number, row.cells)) >= n_filled


def _numbers_stand_apart(names: list[str], cells: list[str]) -> bool:
    """Whether numbers that could be names count up, or are unlike the other cells in kind or in size."""
    if not all(map(is_count, names)):
        return False
    if all(int(later) - int(earlier) == 1 for earlier, later in pairwise(names)):
        return True
    distances = [rough_value(cell) for cell in cells if is_number(cell)]
    has_fractions = any(distance % 1 for distance in distances)
    return has_fractions or min(map(int, names)) > 2 * max(distances, default=np.inf)
