"""From a grid to a distance matrix: square or lower-triangular, with or without names."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._data.distances import Distances
from .._support.arrays import Array
from .._support.console import count_of, listing, say
from .._support.errors import TreePruneError
from .grid import Grid, Row
from .numbers import could_number_rows, is_missing, is_number, looks_like_ids, parse_columns, rough_value
from .settings import Settings
from .table import Items, counted_ids

_SQUARE, _WITH_DIAGONAL, _BELOW_DIAGONAL = "square", "lower-triangular", "lower-triangular, without its diagonal"

# Zero, or what rounding leaves of it.
_ZERO = re.compile(r"[-+]?(?:0+|0*[.,]0+|0[.,]0{7}\d+|\d[.,]?\d*[eE]-(?:0*[89]|0*[1-9]\d+))(?:[eE][-+]?0+)?")


@dataclass(frozen=True)
class _Reading:
    """One way to take the grid. `body` has the last items' rows: the first item's may be empty, and absent."""

    shape: str
    is_named: bool
    size: int
    above: list[Row]
    body: list[Row]

    @property
    def header(self) -> list[str] | None:
        cells = self.above[-1].cells if self.above else []
        if cells and (not cells[0] or (len(cells) == self.size + 1 and not is_number(cells[0]))):
            cells = cells[1:]
        if not _could_be_names(cells):
            return None
        # R prints a `dist` without the first item's row, and without the last one's column.
        if self.is_named and len(self.body) == len(cells) == self.size - 1:
            return [*cells, self.body[-1].cells[0]] if cells[1:] == [row.cells[0] for row in self.body[:-1]] else None
        return cells if len(cells) == self.size else None

    @property
    def is_counted(self) -> bool:
        """PHYLIP starts with the number of items."""
        return bool(self.above) and self.above[-1].cells == [str(self.size)]

    @property
    def has_zero_diagonal(self) -> bool:
        cells = [row.cells[self.is_named + item] for item, row in enumerate(self.body)]
        return all(map(_ZERO.fullmatch, cells))

    def fits(self) -> bool:
        first = self.size - len(self.body)
        for item, row in enumerate(self.body, first):
            count = {_SQUARE: self.size, _WITH_DIAGONAL: item + 1, _BELOW_DIAGONAL: item}[self.shape]
            if len(row.cells) != self.is_named + count:
                return False
        firsts = [row.cells[0] for row in self.body]
        if not self.is_named and (looks_like_ids(firsts) or not is_number(firsts[0])):
            return False
        if self.is_named and not _could_be_names(firsts):
            return False
        if self.is_named and first and (self.header or [])[1:] != firsts:
            return False
        if self.is_named and first and all(map(is_number, firsts)) and len(self.above[-1].cells) == self.size:
            return False
        if self.is_named and self.header and all(map(is_number, self.header)) and not set(firsts) <= set(self.header):
            return False
        titles = self.above[:-1] if self.header is not None or self.is_counted else self.above
        # A line that is half numbers is no title, and must not be dropped as one.
        if any(2 * sum(map(is_number, row.cells)) >= len(row.cells) for row in titles):
            return False
        return self.shape != _WITH_DIAGONAL or self.has_zero_diagonal


def _could_be_names(cells: list[str]) -> bool:
    """Numbers pass as names only if they are whole and all differ."""
    are_numbers = all(is_number(cell) or is_missing(cell) for cell in cells)
    return not are_numbers or could_number_rows(cells)


def read_matrix(grid: Grid, settings: Settings) -> Items:
    reading = _choose_reading(grid, settings)
    size, body = reading.size, reading.body
    if skipped := reading.above[:-1] if reading.header or reading.is_counted else reading.above:
        say(f"{grid.name}: skipped as titles: line {listing([row.line for row in skipped], 10)}.")

    def place(row: int, column: int) -> str:
        return grid.place(body[row].line, reading.is_named + column)

    matrix = np.zeros((size, size))
    rows = parse_columns([row.cells[reading.is_named :] for row in body], place, settings.decimal, grid.delimiter)
    for row, values in enumerate(rows):
        for column in np.flatnonzero(~(values >= -1e-5))[:1].tolist():
            raise TreePruneError(
                f"{place(row, column)}: the distance is {'negative' if values[column] < 0 else 'missing'}."
            )
        matrix[size - len(body) + row, : len(values)] = values
    shape = reading.shape
    if shape == _SQUARE and size > 2 and not np.triu(matrix).any():
        shape = "lower-triangular, with zeros above"
    if shape != _SQUARE:
        matrix += np.tril(matrix, -1).T

    header = reading.header
    ids = [row.cells[0] for row in body] if reading.is_named and len(body) == size else header or counted_ids(size)
    if header is not None and header != ids and sorted(header) == sorted(ids):
        if shape != _SQUARE:
            raise TreePruneError(f"{grid.name}: a triangle's columns must be in the order of its rows.")
        column_of = {name: column for column, name in enumerate(header)}
        matrix = matrix[:, [column_of[name] for name in ids]]
    _check(matrix, ids, f"{grid.name}, read as {size} rows from line {body[0].line} on")
    names = "its names" if reading.is_named or header else "ids that count the rows from 1"
    say(f"Read distances between {count_of(size, 'row')} from {grid.name}: {shape}, with {names}.")
    return Items(ids, matrix)


def read_array_matrix(array: Array, name: str) -> Items:
    size = Distances(array, "precomputed").n_points
    say(f"Read distances between {count_of(size, 'row')} from {name}, with ids that count the rows from 1.")
    return Items(counted_ids(size), array)


def _check(matrix: Array, ids: list[str], source: str) -> None:
    """Here, so that a fault is reported by the names in the file."""
    import pandas as pd

    try:
        Distances(pd.DataFrame(matrix, ids, ids, copy=False), "precomputed")
    except TreePruneError as error:
        raise TreePruneError(f"{source}: {error}") from None


def _trimmed(row: Row) -> Row:
    """Without the empty or NA cells of an upper triangle."""
    width = len(row.cells)
    while width > 1 and is_missing(row.cells[width - 1]):
        width -= 1
    return Row(row.line, row.cells[:width])


def _unwrapped(rows: list[Row]) -> list[Row]:
    """After PHYLIP's count, a line that starts with a number goes on with the row above."""
    named = [row for row in rows[1:] if not is_number(row.cells[0])]
    if rows[0].cells != [str(len(named))] or named[:1] != rows[1:2]:
        return rows
    joined = rows[:1]
    for row in rows[1:]:
        if is_number(row.cells[0]):
            joined[-1].cells.extend(row.cells)
        else:
            joined.append(row)
    return joined


def _choose_reading(grid: Grid, settings: Settings) -> _Reading:
    rows = [_trimmed(row) for row in grid.rows if not row.is_remark]
    rows = [row for row in rows if not all(map(is_missing, row.cells))] or grid.rows
    rows = _unwrapped(rows)
    fitting = []
    for shape in (_SQUARE, _WITH_DIAGONAL, _BELOW_DIAGONAL):
        for is_named in (False, True) if settings.id is None else (settings.id != "none",):
            size = len(rows[-1].cells) - is_named + (shape == _BELOW_DIAGONAL)
            counts = [size] * (is_named or shape != _BELOW_DIAGONAL) + [size - 1] * (shape == _BELOW_DIAGONAL)
            readings = [
                _Reading(shape, is_named, size, rows[:-n], rows[-n:]) for n in counts if 0 < n <= len(rows) and size > 1
            ]
            fitting += [reading for reading in readings if reading.fits()]
    if not fitting:
        raise TreePruneError(_describe_misfit(grid, rows))
    # A true diagonal, then a header or a count, are evidence for a reading.
    best = max(
        fitting, key=lambda r: (r.shape != _BELOW_DIAGONAL and r.has_zero_diagonal, bool(r.header or r.is_counted))
    )
    is_in_doubt = best.shape == _BELOW_DIAGONAL and len(fitting) > 1 and not (best.header or best.is_counted)
    if is_in_doubt and _first_column_stands_apart(best.body):
        raise TreePruneError(f"{grid.name}: the first column could be names or distances. Pass --id 1, or --id none.")
    return best


def _first_column_stands_apart(body: list[Row]) -> bool:
    """Whether it counts the rows, or is unlike the other cells in kind or in size."""
    firsts = [row.cells[0] for row in body]
    if all(map(str.isdecimal, firsts)) and all(int(b) - int(a) == 1 for a, b in pairwise(firsts)):
        return True
    others = [rough_value(cell) for row in body for cell in row.cells[1:]]
    return any(value % 1 for value in others) or min(map(rough_value, firsts)) > 2 * max(others, default=np.inf)


def _describe_misfit(grid: Grid, rows: list[Row]) -> str:
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    steps = [len(lower.cells) - len(upper.cells) for upper, lower in pairwise(numeric)]
    usual = max((0, 1), key=steps.count)
    odd = next((place for place, step in enumerate(steps) if step != usual), None)
    found = (
        f"It has {count_of(len(numeric), 'row')} of numbers, and the last has {count_of(len(rows[-1].cells), 'cell')}."
    )
    if odd is not None:
        upper, lower = numeric[odd : odd + 2]
        found = (
            f"Line {upper.line} has {count_of(len(upper.cells), 'cell')}, and line {lower.line} has {len(lower.cells)}."
        )
    return f"{grid.name} is not a square or lower-triangular matrix with 0 on its diagonal. {found}"
