"""Which columns of a table hold numbers and which hold categories, and the faults that such a table can have.

Infinity is an error. There is a warning for a column without values, for text in which nearly every value differs,
and for a word among numbers or numbers written as text, which are read as categories. Up to 12 different numbers as
text pass for codes, unless they have fractions and seldom repeat. A row without values is an error under the
metrics, and draws a warning from ``"mixed"``, as do numbers with a few irregular values or with many rows at one.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import compress
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._support.arrays import Bools, Floats, as_floats
from .._support.call import public_call
from .._support.errors import TreePruneError, did_you_mean, show, show_some, warn
from .._support.messages import message
from .._support.pickling import Public
from .._support.types import Data
from .tables import as_frame, refuse_rows_as_mappings

# What pandas calls the values of a column, by what they are here. All else is a category, booleans included.
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")
_DATES = ("datetime64", "datetime", "date", "period")
_DURATIONS = ("timedelta64", "timedelta")
# A column of text is an id if it has so many values, and this share of them differ.
_LEAST_IDS = 20
_DISTINCT_SHARE_OF_IDS = 0.9
# A number that is written as text. One with a leading zero, such as 007, is a code.
_NUMERAL = re.compile(r"\s*[-+]?(?!0\d)(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*")
# So many different numerals may well be codes.
_MOST_CODES = 12


class ColumnKinds(Public):
    """Which columns of a table hold numbers and which hold categories, as ``gower`` and ``mixed`` read them.

    It keeps none of the data. It refuses infinity, and warns of a column that has no values, that is an id, that has
    a few words among its numbers, or whose numbers are written as text.

    Parameters
    ----------
    data : array_like or DataFrame
        One row per item. A gap is None, NaN, NA, NaT or a masked cell.
    categories : iterable, optional
        Further columns to read as categories, each by its name, or else by its position from 0.

    Attributes
    ----------
    numbers, categories : tuple of int
        The positions of the columns of numbers, dates or durations, and of all others. Booleans are categories. A
        column without values is in neither.

    Examples
    --------
    >>> rows = [["oak", 12.5], ["elm", None]]
    >>> kinds = tp.ColumnKinds(rows)
    >>> kinds.categories, kinds.as_numbers(rows).tolist()
    ((0,), [[12.5], [nan]])
    """

    @public_call
    def __init__(self, data: Data, *, categories: Iterable[Hashable] | None = None) -> None:
        table = as_frame(data)
        refuse_rows_as_mappings(table)
        stated = _positions_of(categories, table.columns.tolist())
        # For each column of numbers, by its position: "numbers", "dates" or "durations".
        self._units: dict[int, str] = {}
        others = []
        empty = []
        numbers_as_text = []
        for position, (name, column) in enumerate(table.items()):
            kind = _kind_of(column)
            if kind == "empty":
                empty.append(name)
            elif kind == "categories" or position in stated:
                others.append(position)
                if position in stated or column.dtype == "category":
                    continue
                present = column.dropna()
                is_number = _numbers_among(present)
                if is_number.all():
                    numbers_as_text.append(name)
                elif 2 * is_number.sum() > len(present):
                    _warn_of_stray_cell(present, int(is_number.argmin()))
                else:
                    _warn_if_ids(present)
            else:
                self._units[position] = kind
        if len(empty) == table.shape[1]:
            raise TreePruneError("The data has no values: every cell is a gap.")
        if empty:
            warn(f"These columns have no values, and count for nothing: {show_some(empty)}. Leave them out.")
        if numbers_as_text:
            warn(
                f"These columns have numbers written as text, and are read as categories: {show_some(numbers_as_text)}."
                " Convert them, as with pd.to_numeric. If they hold codes, give them the type 'category'."
            )

        self.numbers: tuple[int, ...] = tuple(self._units)
        self.categories: tuple[int, ...] = tuple(others)
        self.as_numbers(table)

    def as_numbers(self, rows: Data) -> Floats:
        """The columns of numbers, as float64 with NaN for a gap. Dates and durations are in seconds.

        Parameters
        ----------
        rows : array_like or DataFrame
            Any rows with the table's columns, in the same order.
        """
        table = as_frame(rows)
        numbers = np.empty((len(table), len(self._units)))
        for place, (position, unit) in enumerate(self._units.items()):
            column = table.iloc[:, position]
            if _kind_of(column) not in (unit, "empty"):
                stray = next((value for value in column.dropna() if _kind_of_values([value]) != unit), column.iloc[0])
                raise TreePruneError(f"Column {show(column.name)} holds {unit}, but has {show(stray)}.")
            numbers[:, place] = _as_floats(column, unit)

        if np.isinf(numbers).any():
            row, place = np.argwhere(np.isinf(numbers))[0]
            raise TreePruneError(
                f"The data has {numbers[row, place]} at row {show(table.index[row])}, column "
                f"{show(table.columns[self.numbers[place]])}. Put a number there, or make it a gap."
            )
        return numbers


def _positions_of(wanted: Any, names: list[Hashable]) -> set[int]:
    if wanted is None:
        return set()
    if isinstance(wanted, str) or not np.iterable(wanted):
        wanted = [wanted]
    positions = set()
    for each in wanted:
        named = {position for position, name in enumerate(names) if name == each}
        is_position = isinstance(each, Integral) and 0 <= int(each) < len(names)
        if isinstance(each, bool | np.bool_) or not (named or is_position):
            hint = did_you_mean(each, map(str, names))
            template = "`categories` has {}, which is no column's name or position.{} The columns are {}."
            raise TreePruneError(message(template, show(each), hint, show_some(names, 20)))
        positions |= named or {int(each)}
    return positions


def _kind_of(column: Any) -> str:
    """Return "numbers", "dates", "durations", "categories" or "empty"."""
    present = column.dropna()
    if len(present) == 0:
        return "empty"
    if column.dtype.kind in "iuf":
        return "numbers"
    return _kind_of_values(present)


def _kind_of_values(values: Any) -> str:
    import pandas as pd

    inferred = pd.api.types.infer_dtype(values)
    for kind, names in (("numbers", _NUMBERS), ("dates", _DATES), ("durations", _DURATIONS)):
        if inferred in names:
            return kind
    # pandas has no name for numbers of several types, such as Decimals beside a filled-in 0.
    if inferred in ("mixed", "mixed-integer") and all(map(_is_number, values)):
        return "numbers"
    return "categories"


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def _as_floats(column: Any, unit: str) -> Floats:
    import pandas as pd

    is_present = column.notna().to_numpy(dtype=bool)
    present = column[is_present]
    values = np.full(len(column), np.nan)
    if len(present) == 0:
        return values
    if unit == "numbers":
        cells = present.to_numpy(dtype=object if present.dtype.kind == "O" else np.float64)
        values[is_present] = as_floats(cells, f"Column {show(column.name)} of the data")
        return values
    if isinstance(present.dtype, pd.PeriodDtype) or isinstance(present.iloc[0], pd.Period):
        present = _starts_of_periods(present)
    try:
        if unit == "dates":
            present = pd.to_datetime(present, utc=True) - pd.Timestamp(0, tz="UTC").as_unit("s")
        values[is_present] = (pd.to_timedelta(present) / pd.Timedelta(seconds=1)).to_numpy(dtype=np.float64)
    except (pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta, OverflowError):
        # Nanoseconds, in which pandas may count, reach only 292 years from 1970.
        values[is_present] = [_seconds_of(time) for time in present]
    return values


def _starts_of_periods(periods: Any) -> Any:
    import pandas as pd

    if isinstance(periods.dtype, pd.PeriodDtype):
        with suppress(pd.errors.OutOfBoundsDatetime):
            return periods.dt.to_timestamp()
    starts = (period.asfreq("s", "start") for period in periods)
    return pd.Series([np.datetime64(start.ordinal, "s") for start in starts])


def _seconds_of(time: Any) -> float:
    """Return a duration in seconds, or a date in seconds since 1970. A date without a time zone is in UTC."""
    if isinstance(time, timedelta):
        return time.total_seconds()
    if isinstance(time, datetime) and time.tzinfo is not None:
        return time.timestamp()
    duration = time if isinstance(time, np.timedelta64) else np.datetime64(time) - np.datetime64(0, "s")
    return float(duration / np.timedelta64(1, "s"))


def _numbers_among(cells: Any) -> Bools:
    """Tell which cells of a complete column are numbers. Those written as text count, unless they may be codes."""
    import pandas as pd

    try:
        places, distinct = pd.factorize(cells)
    except TypeError as error:
        raise TreePruneError(f"Categories must be hashable, but column {show(cells.name)} has an {error}.") from None
    texts = [value.decode("latin-1") if isinstance(value, bytes) else value for value in distinct.tolist()]
    is_numeral = np.array([isinstance(text, str) and _NUMERAL.fullmatch(text) is not None for text in texts])
    numerals = list(compress(texts, is_numeral))
    is_written = is_numeral[places]

    # A short column has few values in any case. There, measurements have fractions, and seldom repeat.
    has_fractions = not all(numeral.strip().lstrip("+-").isdecimal() for numeral in numerals)
    seldom_repeat = 2 * len(numerals) > is_written.sum()
    are_measurements = len(numerals) > _MOST_CODES or (has_fractions and seldom_repeat)
    is_number = is_written & are_measurements
    if cells.dtype == object:
        is_number |= np.array([_is_number(value) for value in cells])
    return is_number


def _warn_of_stray_cell(cells: Any, row: int) -> None:
    warn(
        f"Column {show(cells.name)} is read as categories, since among its numbers it has {show(cells.iloc[row])}, in "
        f"row {show(cells.index[row])}. Correct that cell, or make it a gap, and convert the column to numbers. If it "
        "holds codes, give it the type 'category'."
    )


def _warn_if_ids(cells: Any) -> None:
    if len(cells) >= _LEAST_IDS and cells.nunique() >= _DISTINCT_SHARE_OF_IDS * len(cells):
        warn(
            f"Nearly every value of column {show(cells.name)} differs, so it is an id, or numbers or dates that are "
            "written as text. As categories they tell nothing. Leave the column out, or convert it."
        )


def rows_without_values(table: Any) -> list[Hashable]:
    """Return the labels of the rows in which every value is missing."""
    return table.index[table.isna().all(axis=1).to_numpy(dtype=bool)].tolist()
