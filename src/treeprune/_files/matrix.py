"""From a file to a distance matrix. The first way to split it into rows that make a matrix is the one."""

from __future__ import annotations

import numpy as np

from .._data.distances import Distances
from .._support.arrays import Array
from .._support.console import count_of, listing, say
from .._support.errors import TreePruneError
from .delimited import Text
from .grid import Grid
from .matrix_rows import grids_of, joinings, tidy_rows
from .matrix_shapes import SQUARE, Reading, best_reading, describe_misfit
from .numbers import parse_columns
from .pair_layout import find_pair_layout
from .pairs import read_pairs
from .settings import Settings
from .table import Items, counted_ids


def read_matrix(content: Text | Grid, settings: Settings) -> Items:
    tried, odd = [], []
    for grid in grids_of(content, settings):
        if (pair_layout := find_pair_layout(grid, settings)) is not None:
            return read_pairs(grid, pair_layout, settings)
        rows = tidy_rows(grid)
        for reading in filter(None, (best_reading(grid.name, joined, settings) for joined in joinings(rows))):
            if not reading.has_odd_names:
                return _items(grid, reading, settings)
            odd.append((grid, reading))
        tried.append(rows)
    if odd:
        return _items(*odd[0], settings)
    raise TreePruneError(
        describe_misfit(content.name, max(tried, key=lambda rows: max(len(row.cells) for row in rows)))
    )


def _items(grid: Grid, reading: Reading, settings: Settings) -> Items:
    _refuse_columns(grid.name, settings)
    size, body = reading.size, reading.body
    if reading.titles:
        say(f"{grid.name}: skipped as titles: line {listing([row.line for row in reading.titles], 10)}.")

    def place(row: int, column: int) -> str:
        if reading.is_upper:
            return f"{grid.name}, line {body[row].line}, distance {column + 1} from its end"
        return grid.place(body[row].line, reading.is_named + column)

    matrix = np.zeros((size, size))
    rows = parse_columns([row.cells[reading.is_named :] for row in body], place, settings.decimal, grid.delimiter)
    for row, values in enumerate(rows):
        if reading.shape == SQUARE and np.isnan(values[row]):
            values[row] = 0
        for column in np.flatnonzero(~(values >= -1e-5))[:1].tolist():
            raise TreePruneError(
                f"{place(row, column)}: the distance is {'negative' if values[column] < 0 else 'missing'}."
            )
        matrix[size - len(body) + row, : len(values)] = values
    shape = reading.shape.replace("lower", "upper") if reading.is_upper else reading.shape
    for side, other in (
        ("lower-triangular, with zeros above", np.triu),
        ("upper-triangular, with zeros below", np.tril),
    ):
        shape = side if shape == SQUARE and size > 2 and not other(matrix).any() else shape
    if shape != SQUARE:
        matrix += np.tril(matrix, -1).T + np.triu(matrix, 1).T

    header = reading.header
    ids = [row.cells[0] for row in body] if reading.is_named and len(body) == size else header
    if header and ids and header != ids and sorted(header) == sorted(ids):
        if shape != SQUARE:
            raise TreePruneError(f"{grid.name}: a triangle's columns must be in the order of its rows.")
        column_of = {name: column for column, name in enumerate(header)}
        matrix = matrix[:, [column_of[name] for name in ids]]
    if reading.is_upper:
        matrix, ids = matrix[::-1, ::-1].copy(), ids and ids[::-1]
    names, ids = "its names" if ids else "ids that count the rows from 1", ids or counted_ids(size)
    _check(matrix, ids, f"{grid.name}, read as {size} rows from line {min(row.line for row in body)} on")
    say(f"Read distances between {count_of(size, 'row')} from {grid.name}: {shape}, with {names}.")
    return Items(ids, matrix)


def _refuse_columns(name: str, settings: Settings) -> None:
    if settings.columns is not None:
        raise TreePruneError(f"--columns has no use here: {name} is a distance matrix, and no list of pairs.")


def read_array_matrix(array: Array, name: str, settings: Settings) -> Items:
    _refuse_columns(name, settings)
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
