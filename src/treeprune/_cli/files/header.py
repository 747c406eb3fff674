"""Which row of a table is its header. The table's shape tells, judged from rows all through it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..._support.arrays import Bools, Floats
from ..._support.errors import TreePruneError
from ..console import listing
from .cells import could_number_rows, is_missing, is_number, is_numeric_column, looks_like_ids, names_an_id, rough_value
from .grid import Grid, Row

_SAMPLE_ROWS = 300


class Shape:
    """`width` is the most common width of the rows with numbers, and `numeric` lists the columns of numbers."""

    def __init__(self, grid: Grid) -> None:
        sample = grid.rows[:: max(1, len(grid.rows) // _SAMPLE_ROWS)]
        sample = [row for row in sample if any(map(is_number, row.cells))]
        if not sample:
            raise TreePruneError(
                f"{grid.name} has no numbers. If its cells were not told apart, pass --delimiter. "
                "For a table of words, pass --loss categorical, --loss mixed, --metric gower or --hierarchy."
            )
        sample = [row for row in sample if not row.is_comment] or sample
        counts = Counter(row.width for row in sample)
        self.width = max(counts, key=lambda width: (counts[width], width))

        columns = list(zip(*(row.cells[: self.width] for row in sample if row.width == self.width)))
        self.numeric = [column for column, cells in enumerate(columns) if is_numeric_column(cells)]
        if len(self.numeric) > 1 and self.numeric[0] == 0 and looks_like_ids(columns[0]):
            del self.numeric[0]
        # A workbook does not store the empty cells at a row's end.
        self._are_short_rows_normal = grid.delimiter is None

    def _values(self, row: Row) -> list[str]:
        return [row.cells[column] for column in self.numeric if column < len(row.cells)]

    def has_number(self, row: Row) -> bool:
        return any(map(is_number, self._values(row)))

    def is_wide(self, row: Row) -> bool:
        """Whether it is as wide as the table, or as R's header, which is one cell short."""
        return row.width >= self.width - 1

    def is_data(self, row: Row) -> bool:
        """Whether it has the table's length, and numbers or missing values in all the columns of numbers."""
        is_long_enough = len(row.cells) >= self.width or self._are_short_rows_normal
        is_remark = row.is_remark or (row.is_comment and row.width != self.width)
        if is_remark or not (is_long_enough and self.is_wide(row) and self.has_number(row)):
            return False
        return all(is_number(cell) or is_missing(cell) for cell in self._values(row))

    def is_complete(self, row: Row) -> bool:
        """Whether it is data with no missing value."""
        return row.width >= self.width and self.is_data(row) and all(map(is_number, self._values(row)))

    def is_all_missing(self, row: Row) -> bool:
        return row.width == self.width and not row.is_comment and all(map(is_missing, self._values(row)))

    def might_be_data(self, row: Row) -> bool:
        """Whether it could be a row of the table, if a faulty one."""
        if row.width == self.width and not row.is_comment:
            return True
        return self.has_number(row) and len(row.cells) >= self.width - 1

    def is_wordy(self, row: Row) -> bool:
        """Whether it has more words than numbers in the columns of numbers, or no number at all."""
        values = self._values(row)
        n_numbers = sum(map(is_number, values))
        n_filled = len(values) - sum(map(is_missing, values))
        return n_numbers == 0 or 2 * n_numbers < n_filled


def find_header(grid: Grid, shape: Shape, first_data: int, is_stated: bool) -> int | None:
    """The header's place among the rows, or None. `is_stated` means that --header says that there is one.

    `first_data` is the place of the first row that looks like data. A header of numbers may be that very row.
    """
    candidates = _wide_rows_above(grid, shape, first_data, is_stated)
    wordy = [place for place in candidates if shape.is_wordy(grid.rows[place])]
    if wordy:
        return _choose_among_wordy(grid, shape, wordy, is_stated)
    if candidates:
        _require_sign_of_header(grid, shape, grid.rows[candidates[0]], is_stated)
        return candidates[0]
    if first_data and _is_commented_header(grid, shape, grid.rows[first_data - 1], is_stated):
        return first_data - 1
    if is_stated or _numbers_are_a_header(grid, first_data, shape.numeric):
        return first_data
    return None


def uncommented(row: Row) -> Row:
    """The row without its mark of a comment. NumPy and QIIME write their headers behind a #."""
    first = row.cells[0].lstrip("#/ ")
    return Row(row.line, [first, *row.cells[1:]] if first else row.cells[1:])


def _wide_rows_above(grid: Grid, shape: Shape, first_data: int, is_stated: bool) -> list[int]:
    """The places of the rows above the data that have about the table's width."""
    rows = grid.rows
    places = [place for place in range(first_data) if not rows[place].is_comment and shape.is_wide(rows[place])]

    # A header may name empty columns, but a line of prose that falls into more cells than the data is a title.
    greatest_width = max(len(rows[-1].cells), *(row.width for row in rows[first_data:]))
    places = [place for place in places if rows[place].width <= greatest_width] or places

    first_cells = [row.cells[0] for row in rows[first_data : first_data + _SAMPLE_ROWS]]
    if is_stated or looks_like_ids(first_cells) or could_number_rows(first_cells):
        return places
    # Without row names, a line that is one cell short is no header of R's.
    return [place for place in places if len(rows[place].cells) >= shape.width or shape.has_number(rows[place])]


def _is_commented_header(grid: Grid, shape: Shape, row: Row, is_stated: bool) -> bool:
    if not row.is_comment:
        return False
    # Among spaces, a # starts a comment; else it can be the title of a column of row numbers.
    titles_row_numbers = row.width == shape.width and (is_stated or not grid.is_split_at_spaces)
    return titles_row_numbers or uncommented(row).width == shape.width


def _require_sign_of_header(grid: Grid, shape: Shape, row: Row, is_stated: bool) -> None:
    """A row that is mostly numbers, with a word among them, may as well be faulty data."""
    if is_stated or row.width == shape.width - 1 or names_an_id(row.cells[0], True):
        return
    words = (column for column in shape.numeric if column < row.width and not is_number(row.cells[column]))
    column = next(words, 0)
    raise TreePruneError(
        f"{grid.place(row.line, column)}: {row.cells[column]!r} is not a "
        "number, but others in the line are. Correct it or, if the line is the header, pass --header."
    )


def _choose_among_wordy(grid: Grid, shape: Shape, places: list[int], is_stated: bool) -> int:
    """Take the widest. A title mostly has an empty line below it, and a header has not."""
    rows = grid.rows
    greatest_width = max(rows[place].width for place in places)
    widest = [place for place in places if rows[place].width == greatest_width]
    unbroken = [place for place in widest if rows[place + 1].line == rows[place].line + 1]
    if not unbroken:
        return widest[-1]
    if len(unbroken) > 1 and not is_stated:
        upper = rows[unbroken[0]]
        lower = rows[unbroken[1]]
        column = min(shape.numeric, default=0)
        raise TreePruneError(
            f"{grid.place(lower.line, column)}: {lower.cell(column)!r} is not a number, and lines {upper.line} and "
            f"{lower.line} both look like the header. Correct it or, if line {upper.line} is a title, "
            f"pass --skip {lower.line - 1}."
        )
    return unbroken[0]


# Whether a table's first row of numbers names its columns, as years, doses, times and pandas' 0, 1, 2 do.
#
# People choose such numbers, and do not measure them. So they have traits that the rows below lack: they are in order,
# evenly spaced, round, or far from the data. Years are taken as the header. On other signs we ask, as a row of data can
# have them by chance, and either mistake would be silent.

_FIRST_YEAR = 1700
_LAST_YEAR = 2100
# A trait is the first row's own if no more than this share of the rows below have it too.
_RARE_SHARE = 0.2
# With fewer, a row has a pattern too easily by chance.
_LEAST_COLUMNS = 3
_LEAST_ROWS_FOR_RANGE = 4
# Of random rows, one in 12 is in order over 4 columns, and one in 360 over 6.
_COLUMNS_FOR_ORDER = 4
_COLUMNS_FOR_SURE_ORDER = 6
# In multiples of a column's range.
_FAR = 10
# Steps such as 1, 3.16, 10 are rounded.
_STEP_TOLERANCE = 0.01


def _numbers_are_a_header(grid: Grid, place: int, numeric: list[int]) -> bool:
    """Whether the row at `place` is the header, in a table that has no other. If a header is only likely, ask."""
    first = _FirstRow(grid, place, numeric)
    title = first.row.cells[0]
    ids = [row.cells[0] for row in first.rows_below]
    # "Site_ID" is a title, but not if the ids below it look the same.
    if title and names_an_id(title, True) and not (ids and names_an_id(ids[0], True)):
        return True
    if not title and all(ids):
        # Or else the first value is missing. Row names are text, or count the rows.
        if 0 not in numeric:
            return True
        if first.rises and could_number_rows(ids) and all(map(str.isdecimal, first.cells)):
            return True
    if first.is_surely_years():
        return True
    if first.could_be_names():
        raise TreePruneError(f"{first.question} Pass --header or --no-header.")
    return False


def refuse_second_header(grid: Grid, place: int, numeric: list[int]) -> None:
    """Ask if the row at `place`, under what passes for the header, is likely the real one."""
    first = _FirstRow(grid, place, numeric)
    is_likely = first.has_odd_title and first.is_ordered and first.count_signs() > 1
    if is_likely or first.is_surely_years():
        raise TreePruneError(
            f"{first.question} If they are names, pass --skip {first.row.line - 1} --header. If they are data, "
            "pass --header alone."
        )


class _FirstRow:
    """A table's first row of numbers, held against the rows below it."""

    def __init__(self, grid: Grid, place: int, numeric: list[int]) -> None:
        self.row = grid.rows[place]
        self.rows_below = grid.rows[place + 1 : place + _SAMPLE_ROWS]
        self._columns = [column for column in numeric if is_number(self.row.cell(column))]
        self.cells = [self.row.cells[column] for column in self._columns]
        self.question = (
            f"{grid.name}, line {self.row.line}: {listing(self.cells, 4)} could be names of columns, or data."
        )
        self._values = self._values_of([self.row])
        self._below = self._values_of(self.rows_below)
        self.rises = bool((np.diff(self._values) > 0).all())
        self.is_ordered = self.rises or (len(self.cells) >= _LEAST_COLUMNS and self._has(_in_order))

        # The first cell of text is either the title of the ids, or one of them.
        texts = (column for column, cell in enumerate(self.row.cells) if cell and column not in numeric)
        column = next(texts, None)
        self.has_title = False
        self.has_odd_title = False
        if column is not None:
            title = self.row.cells[column]
            ids = [row.cell(column) for row in self.rows_below if not is_missing(row.cell(column))]
            self.has_title = not _is_one_of_a_series(title, ids)
            self.has_odd_title = _looks_unlike(title, ids)

    def _values_of(self, rows: list[Row]) -> Floats:
        values = [[rough_value(row.cell(column)) for column in self._columns] for row in rows]
        # Bounded, so that differences and ratios do not overflow.
        bounded = np.clip(np.nan_to_num(np.array(values)), -1e100, 1e100)
        return bounded.reshape(len(rows), len(self._columns))

    def _has(self, trait: Callable[[Floats], Bools]) -> bool:
        return bool(trait(self._values)[0])

    def _alone_has(self, trait: Callable[[Floats], Bools]) -> bool:
        return self._has(trait) and bool(trait(self._below).mean() <= _RARE_SHARE)

    def is_surely_years(self) -> bool:
        if len(self.cells) < _LEAST_COLUMNS or not self.rows_below:
            return False
        if not (self._has(_years) and self._has(_in_order)):
            return False
        if self._alone_has(_count_by_one):
            return not self._are_dates_below()
        return self.has_title and not self._some_below_are_near_years()

    def _are_dates_below(self) -> bool:
        return bool(_years(self._below).mean() > 0.5)

    def _some_below_are_near_years(self) -> bool:
        """Whether the first row's numbers could be ordinary values in each column."""
        is_near = (self._below > _FIRST_YEAR / 2) & (self._below < 2 * _LAST_YEAR)
        return bool(is_near.any(axis=0).all())

    def could_be_names(self) -> bool:
        if not self.cells or not self.rows_below:
            return False
        if self._could_be_years():
            return True
        if len(np.unique(self._values)) < 2:
            return False
        if self.has_title:
            # Tables with ids and no header are rare, so little evidence is enough.
            return self._is_a_short_scale() or self.count_signs() >= (1 if self.is_ordered else 2)
        return self.rises and (self.count_signs() >= 2 or self._are_pandas_titles())

    def _is_a_short_scale(self) -> bool:
        """Whether it is a few round numbers that rise, such as 0, 6, 24. So few have no other pattern to show."""
        if not self.rises or len(self.rows_below) < _LEAST_ROWS_FOR_RANGE or not self._has(_round):
            return False
        do_most_below_rise = np.all(np.diff(self._below) > 0, axis=1).mean() > 0.5
        return self._alone_has(_round) or (len(self.cells) >= _LEAST_COLUMNS and not do_most_below_rise)

    def _could_be_years(self) -> bool:
        if not self._has(_years):
            return False
        if not self.has_title:
            return self.is_ordered and len(self.cells) > 1 and self._alone_has(_years)
        return not self._are_dates_below() or (len(self.cells) > 1 and self._alone_has(_count_by_one))

    def count_signs(self) -> int:
        """How many traits of names the row has, and the rows below have not. A strong one counts twice."""
        n_columns = len(self.cells)
        is_alone_in_order = self._alone_has(_in_order)
        signs = [
            self.has_odd_title,
            is_alone_in_order and n_columns >= _COLUMNS_FOR_ORDER,
            is_alone_in_order and n_columns >= _COLUMNS_FOR_SURE_ORDER,
            self._is_outside_range(margin=1 / max(1, len(self.rows_below) - 1)),
            self._is_outside_range(margin=_FAR) and self.is_ordered,
        ]
        if n_columns >= _LEAST_COLUMNS:
            signs.append(self._alone_has(_evenly_spaced))
            signs.append(self._alone_has(_whole) or self._alone_has(_round))
        return sum(signs)

    def _is_outside_range(self, margin: float) -> bool:
        """Whether each number is beyond its column's range, by `margin` times that range."""
        if len(self.rows_below) < _LEAST_ROWS_FOR_RANGE:
            return False
        low = self._below.min(axis=0)
        high = self._below.max(axis=0)
        room = margin * (high - low)
        return bool(((self._values < low - room) | (self._values > high + room)).all())

    def _are_pandas_titles(self) -> bool:
        if self.cells != [str(number) for number in range(len(self.cells))]:
            return False
        is_alone_in_order = len(self.cells) >= _LEAST_COLUMNS and self._alone_has(_in_order)
        return is_alone_in_order or not _whole(self._below).all() or self._is_outside_range(margin=0)


def _is_one_of_a_series(name: str, ids: list[str]) -> bool:
    """As s1 is of s2 and s3, or a of b and c."""
    if ids and all(len(each) == 1 for each in [name, *ids]):
        return True
    stem = re.sub(r"\d+", "0", name)
    return "0" in stem and any(re.sub(r"\d+", "0", each) == stem for each in ids)


def _looks_unlike(name: str, ids: list[str]) -> bool:
    """Whether all the ids have digits, or one use of capitals, and the name has not."""
    if len(ids) < 3:
        return False
    if all(re.search(r"\d", each) for each in ids):
        return not re.search(r"\d", name)
    if all(each.isupper() for each in ids):
        return not name.isupper()
    return all(each[0].isupper() != name[0].isupper() for each in ids)


# The traits. Each takes rows of numbers, and says which rows have it.


def _whole(rows: Floats) -> Bools:
    return np.all(rows % 1 == 0, axis=1)


def _round(rows: Floats) -> Bools:
    """With two significant digits at most."""
    rounded = np.array([float(f"{value:.2g}") for value in rows.ravel()])
    return np.all(rounded.reshape(rows.shape) == rows, axis=1)


def _years(rows: Floats) -> Bools:
    return _whole(rows) & np.all((rows >= _FIRST_YEAR) & (rows <= _LAST_YEAR), axis=1)


def _in_order(rows: Floats) -> Bools:
    """Up or down. Replicates repeat a number, so ties are allowed, but three different numbers are needed."""
    steps = np.diff(rows)
    goes_one_way = np.all(steps >= 0, axis=1) | np.all(steps <= 0, axis=1)
    return goes_one_way & (np.count_nonzero(steps, axis=1) >= 2)


def _count_by_one(rows: Floats) -> Bools:
    steps = np.diff(rows)
    return np.all(steps == 1, axis=1) | np.all(steps == -1, axis=1)


def _evenly_spaced(rows: Floats) -> Bools:
    """By differences, or by ratios."""
    are_positive = np.all(rows > 0, axis=1)
    logarithms = np.log(np.where(rows > 0, rows, 1))
    return _have_even_steps(rows) | (are_positive & _have_even_steps(logarithms))


def _have_even_steps(rows: Floats) -> Bools:
    steps = np.diff(rows)
    first = steps[:, :1]
    return np.all((np.abs(steps - first) <= _STEP_TOLERANCE * np.abs(first)) & (first != 0), axis=1)
