"""From a file to a distance matrix. The first way to split it into rows that make a matrix is the one."""

from __future__ import annotations

import numpy as np

from ...._data.distances import Distances
from ...._support.arrays import Array, Floats
from ...._support.errors import TreePruneError, count_of
from ...console import listing, say
from ..items import Items, counted_ids
from ..settings import Settings
from ..text.delimited import Text
from ..text.grid import Grid
from ..text.numbers import ROUNDED_ZERO, parse_columns
from .matrix_reading import SQUARE, Reading
from .matrix_rows import joinings, tidy_rows
from .matrix_shapes import best_reading, describe_misfit
from .matrix_splits import grids_of
from .pair_layout import find_pair_layout
from .pairs import read_pairs


def read_matrix(content: Text | Grid, settings: Settings) -> Items:
    """Read a matrix or a list of pairs, and say which form it had."""
    misfits = []
    fallback = None
    for grid in grids_of(content, settings):
        pair_layout = find_pair_layout(grid, settings)
        if pair_layout is not None:
            return read_pairs(grid, pair_layout, settings)
        rows = tidy_rows(grid)
        for joined_rows in joinings(rows):
            reading = best_reading(grid.name, joined_rows, settings)
            if reading is None:
                continue
            if not reading.has_odd_names:
                return _items(grid, reading, settings)
            fallback = fallback or (grid, reading)
        misfits.append(rows)
    if fallback is not None:
        return _items(*fallback, settings)
    finest_split = max(misfits, key=lambda rows: max(len(row.cells) for row in rows))
    raise TreePruneError(describe_misfit(content.name, finest_split))


def read_array_matrix(array: Array, name: str, settings: Settings) -> Items:
    _refuse_columns(name, settings)
    size = Distances(array, "precomputed").n_points
    say(f"Read distances between {count_of(size, 'row')} from {name}, with ids that count the rows from 1.")
    return Items(counted_ids(size), array)


def _refuse_columns(name: str, settings: Settings) -> None:
    if settings.columns is not None:
        raise TreePruneError(f"--columns has no use here: {name} is a distance matrix, and no list of pairs.")


def _items(grid: Grid, reading: Reading, settings: Settings) -> Items:
    _refuse_columns(grid.name, settings)
    if reading.titles:
        say(f"{grid.name}: skipped as titles: line {listing([row.line for row in reading.titles], 10)}.")
    matrix = _parse(grid, reading, settings)
    form = _name_of_form(reading, matrix)
    if form != SQUARE:
        matrix += np.tril(matrix, -1).T + np.triu(matrix, 1).T

    header = reading.header
    names = header
    if reading.is_named and len(reading.body) == reading.size:
        names = [row.cells[0] for row in reading.body]
    if header and names and header != names and sorted(header) == sorted(names):
        if form != SQUARE:
            raise TreePruneError(f"{grid.name}: a triangle's columns must be in the order of its rows.")
        column_of = {name: column for column, name in enumerate(header)}
        matrix = matrix[:, [column_of[name] for name in names]]
    if reading.is_upper:
        matrix = matrix[::-1, ::-1].copy()
        names = names and names[::-1]

    ids = names or counted_ids(reading.size)
    first_line = min(row.line for row in reading.body)
    _check(matrix, ids, f"{grid.name}, read as {reading.size} rows from line {first_line} on")
    id_source = "its names" if names else "ids that count the rows from 1"
    say(f"Read distances between {count_of(reading.size, 'row')} from {grid.name}: {form}, with {id_source}.")
    return Items(ids, matrix)


def _parse(grid: Grid, reading: Reading, settings: Settings) -> Floats:
    """The numbers as a square, with zeros where a triangle has none."""
    body = reading.body

    def place(row: int, column: int) -> str:
        if reading.is_upper:
            return f"{grid.name}, line {body[row].line}, distance {column + 1} from its end"
        return grid.place(body[row].line, reading.n_name_columns + column)

    rows = parse_columns([reading.distances_in(row) for row in body], place, settings.decimal, grid.delimiter)
    matrix = np.zeros((reading.size, reading.size))
    for row, values in enumerate(rows):
        # A square's diagonal may be blank.
        if reading.shape == SQUARE and np.isnan(values[row]):
            values[row] = 0
        is_distance = values >= -ROUNDED_ZERO
        if not is_distance.all():
            column = int(is_distance.argmin())
            fault = "negative" if values[column] < 0 else "missing"
            raise TreePruneError(f"{place(row, column)}: the distance is {fault}.")
        matrix[reading.n_absent_rows + row, : len(values)] = values
    return matrix


def _name_of_form(reading: Reading, matrix: Floats) -> str:
    if reading.is_upper:
        return reading.shape.replace("lower", "upper")
    if reading.shape == SQUARE and reading.size > 2:
        if not np.triu(matrix).any():
            return "lower-triangular, with zeros above"
        if not np.tril(matrix).any():
            return "upper-triangular, with zeros below"
    return reading.shape


def _check(matrix: Array, ids: list[str], source: str) -> None:
    """Check the matrix here, so that a fault is reported by the names in the file."""
    import pandas as pd

    try:
        Distances(pd.DataFrame(matrix, ids, ids, copy=False), "precomputed")
    except TreePruneError as error:
        raise TreePruneError(f"{source}: {error}") from None
