"""The metrics for tables with missing values: Gower's, which takes text too, and `nan_euclidean`.

Each is fitted to one table, and encodes rows as float64 with NaN where a value is missing. A pair is measured over the
columns that both rows have.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._support.arrays import LEAST_SQUARABLE, MOST_SQUARABLE, Bools, Floats, Ints, as_floats
from .._support.errors import TreePruneError, show, show_some, warn
from .._support.frozen import upgraded
from .._support.kernel import kernel
from .._support.memory import require_room
from .._support.messages import message
from .column_kinds import ColumnKinds, rows_without_values
from .integers import integer_origins, with_origins_subtracted
from .tables import refuse_rows_as_mappings

# So many rows are measured to together, which keeps their running sums in the fastest cache.
_LANES = 512
_BLOCK_CELLS = 2**20
# Stands for a category that the table does not have.
_UNSEEN = math.inf
# A column's least value is far if it is so many times the size of a typical one.
_FAR = 1e6

_LARGEST_DISTANCE = 1e290


class TableMetric(ABC):
    """`table` is a DataFrame."""

    # For each column of integers that float64 would round, by its position.
    _origins: dict[int, int]

    def __init__(self, table: Any) -> None:
        require_room(16 * table.size, "Reading this table", "Use fewer columns.")
        self._names = table.index
        # Column by column, so that a row is measured to many others at once.
        self._columns = np.ascontiguousarray(self._checked_encoding(table).T)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded("TableMetric", self, state))

    def between(self, rows: Ints, others: Ints) -> Floats:
        """Return the distances from some of the table's rows to others."""
        return self._measure(self._columns.T[rows], self._names, rows, others)

    def nearest(self, new_table: Any) -> Ints:
        """Return the table's row that is nearest to each new one; of several, the first."""
        encoded = self._checked_encoding(new_table)
        everyone = np.arange(self._columns.shape[1])
        step = max(1, _BLOCK_CELLS // len(everyone))
        blocks = [np.arange(start, min(start + step, len(encoded))) for start in range(0, len(encoded), step)]
        return np.concatenate([self._measure(encoded[b], new_table.index, b, everyone).argmin(axis=1) for b in blocks])

    def _checked_encoding(self, table: Any) -> Floats:
        refuse_rows_as_mappings(table)
        if empty := rows_without_values(table):
            raise TreePruneError(f"These rows have no value, and so no distance: {show_some(empty)}. Drop them.")
        return self._encode(with_origins_subtracted(table, self._origins))

    def _measure(self, encoded: Floats, names: Any, rows: Ints, others: Ints) -> Floats:
        """`encoded` are the `rows` of a table whose index is `names`."""
        block = self._distances(np.ascontiguousarray(encoded), self._columns.take(others, axis=1))
        if np.isnan(block.max(initial=0)):
            row, other = np.argwhere(np.isnan(block))[0]
            template = (
                "The rows {} and {} have no feature in common, so nan_euclidean gives them no distance. Drop one, or "
                'pass `metric="gower"`, which puts such rows far apart.'
            )
            raise TreePruneError(message(template, show(names[rows[row]]), show(self._names[others[other]])))
        return block

    @abstractmethod
    def _encode(self, table: Any) -> Floats: ...

    @abstractmethod
    def _distances(self, rows: Floats, columns: Floats) -> Floats:
        """Return the distances from encoded rows to others, which are transposed. NaN stands for none."""


class Gower(TableMetric):
    """The mean, over the columns, of the difference as a share of the range; or of whether the categories differ."""

    def __init__(self, table: Any) -> None:
        self._kinds = ColumnKinds(table)
        # By the column's position: each category's code. Ordered categories count as further numbers.
        self._codes: dict[int, dict[Any, int]] = {}
        is_ordered = []
        for position in self._kinds.categories:
            column = table.iloc[:, position]
            is_ordered.append(bool(getattr(column.dtype, "ordered", False)) and hasattr(column.dtype, "categories"))
            categories = column.dtype.categories if is_ordered[-1] else column.dropna().unique()
            self._codes[position] = {category: code for code, category in enumerate(categories.tolist())}
        self._is_number: Bools = np.array([True] * len(self._kinds.numbers) + is_ordered)

        # Halved, so that the range of two huge numbers cannot overflow.
        self._origins = integer_origins(table)
        halves = self._unscaled(with_origins_subtracted(table, self._origins)) / 2
        self._lows = np.nanmin(halves, axis=0)
        self._ranges = np.nanmax(halves, axis=0) - self._lows
        # Offsets from a far value, such as an error code, would all round to the same number.
        self._lows[[_has_far_low(column) for column in halves.T]] = 0
        super().__init__(table)

    def _unscaled(self, table: Any) -> Floats:
        import pandas as pd

        columns = [self._kinds.as_numbers(table)]
        for position, code_of in self._codes.items():
            places, categories = pd.factorize(table.iloc[:, position])
            # The spare last code is for a missing value.
            codes = np.array([*(code_of.get(category, _UNSEEN) for category in categories.tolist()), np.nan])
            columns.append(codes[places])
        return np.column_stack(columns)

    def _encode(self, table: Any) -> Floats:
        values = self._unscaled(table)
        is_scaled = self._is_number & np.isfinite(values)
        shares = (np.where(is_scaled, values, 0) / 2 - self._lows) / np.where(self._ranges > 0, self._ranges, np.inf)
        return np.where(is_scaled, shares, values)

    def _distances(self, rows: Floats, columns: Floats) -> Floats:
        block = np.zeros((len(rows), columns.shape[1]))
        _gower(rows, columns, self._is_number, np.empty(_LANES), block)
        return block


def _has_far_low(column: Floats) -> bool:
    low = np.nanmin(column)
    if low >= 0:
        return False
    sizes = np.unique(np.abs(column[np.abs(column) > 0]))
    return bool(-low / _FAR > sizes[(len(sizes) - 1) // 2])


@kernel(work=lambda rows, columns, *_: rows.size * columns.shape[1])
def _gower(rows: Floats, columns: Floats, is_number: Bools, counts: Floats, block: Floats) -> None:
    for left in range(0, columns.shape[1], _LANES):
        # The loops over lanes are vectorised only if their indices cannot be negative.
        first = np.uint64(left)
        n_lanes = np.uint64(min(_LANES, columns.shape[1] - left))
        for row in range(len(rows)):
            counts[:] = 0
            for column in range(len(columns)):
                value = rows[row, column]
                # Codes that differ do so by 1 or more. A new row's number may lie beyond the range.
                most = math.inf if is_number[column] and value != _UNSEEN else 1.0
                for lane in range(n_lanes):
                    other = first + np.uint64(lane)
                    difference = abs(value - columns[column, other])
                    is_shared = difference == difference
                    capped = most if difference > most else difference
                    block[row, other] += capped if is_shared else 0.0
                    counts[lane] += 1.0 if is_shared else 0.0
            for lane in range(n_lanes):
                other = first + np.uint64(lane)
                block[row, other] = block[row, other] / counts[lane] if counts[lane] > 0 else 1.0


class NanEuclidean(TableMetric):
    """The Euclidean distance over the shared features, scaled up as if the others differed as much."""

    # Whether all rows so far have only numbers whose differences can be squared.
    _can_square = True

    def __init__(self, table: Any) -> None:
        self._origins = integer_origins(table)
        super().__init__(table)
        if empty := table.columns[np.isnan(self._columns).all(axis=1)].tolist():
            warn(f"These columns have no values, and only scale up every distance: {show_some(empty)}. Leave them out.")

    def _encode(self, table: Any) -> Floats:
        numbers = np.empty(table.shape)
        for position, (name, column) in enumerate(table.items()):
            is_plain = column.dtype.kind in "biuf"
            cells = column.to_numpy(dtype=np.float64 if is_plain else object, na_value=np.nan)
            try:
                numbers[:, position] = as_floats(cells, f"Column {show(name)} of the data")
            except TreePruneError as error:
                raise TreePruneError(message('{} For text and dates, pass `metric="gower"`.', error)) from None
        if np.isinf(numbers).any():
            row, position = np.argwhere(np.isinf(numbers))[0]
            where = f"row {show(table.index[row])}, column {show(table.columns[position])}"
            raise TreePruneError(f"The data has {numbers[row, position]} at {where}. Put a number there, or a gap.")
        sizes = np.abs(numbers[numbers != 0])
        if ((sizes < LEAST_SQUARABLE) | (sizes > MOST_SQUARABLE)).any():
            self._can_square = False
        return numbers

    def _distances(self, rows: Floats, columns: Floats) -> Floats:
        block = np.zeros((len(rows), columns.shape[1]))
        if self._can_square:
            _nan_euclidean(rows, columns, np.empty(_LANES), block)
            return block
        # hypot is slower than a sum of squares, but holds at any size.
        counts = np.zeros_like(block)
        with np.errstate(all="ignore"):
            for values, others in zip(rows.T, columns):
                differences = values[:, None] - others
                is_shared = ~np.isnan(differences)
                np.hypot(block, differences, out=block, where=is_shared)
                counts += is_shared
            block *= np.sqrt(len(columns) / counts)
        # Linkages add distances up, so one near the largest float counts as infinite, and is refused.
        return np.where(block > _LARGEST_DISTANCE, np.inf, block)


@kernel(work=lambda rows, columns, *_: rows.size * columns.shape[1])
def _nan_euclidean(rows: Floats, columns: Floats, counts: Floats, block: Floats) -> None:
    for left in range(0, columns.shape[1], _LANES):
        first = np.uint64(left)
        n_lanes = np.uint64(min(_LANES, columns.shape[1] - left))
        for row in range(len(rows)):
            counts[:] = 0
            for column in range(len(columns)):
                value = rows[row, column]
                for lane in range(n_lanes):
                    other = first + np.uint64(lane)
                    difference = value - columns[column, other]
                    is_shared = difference == difference
                    block[row, other] += difference * difference if is_shared else 0.0
                    counts[lane] += 1.0 if is_shared else 0.0
            for lane in range(n_lanes):
                other = first + np.uint64(lane)
                # With nothing shared, this is 0 / 0.
                block[row, other] = np.sqrt(block[row, other] * len(columns) / counts[lane])


TABLE_METRICS: dict[Any, type[TableMetric]] = {"gower": Gower, "nan_euclidean": NanEuclidean}


def is_table_metric(metric: Any) -> bool:
    return isinstance(metric, str) and metric.lower() in TABLE_METRICS
