"""From a table or an array to items: the values of the columns, the rows that are kept, and what the user is told."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Container, Sequence
from itertools import compress

import numpy as np

from ..._support.arrays import Array, Bools
from ..._support.errors import TreePruneError, count_of, warn
from ..._warnings import plain_spellings, show_both
from ..console import listing, say
from .cells import (
    ISO_DATE,
    UNITS,
    all_composed,
    are_most,
    composed,
    is_date_column,
    is_missing,
    is_missing_word,
    is_number,
    is_numeric_column,
    parse_columns,
)
from .delimited import Text
from .grid import Grid
from .items import Items, counted_ids
from .roles import TO_USE_TEXT, Roles, assign_roles
from .settings import Settings, find_columns
from .table import Table, TableKind, find_table

# The types of columns, as pandas names them. Text is a category too, but only --categories tells the loss.
_NUMBERS = "float64"
_DATES = "datetime64[us]"
_TEXT = "object"
_CATEGORIES = "category"
_TYPES_CALLED = {"numbers": (_NUMBERS,), "dates": (_DATES,), "categories": (_TEXT, _CATEGORIES)}

_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum|mean|average")
# With fewer rows, a column counts up, or a row is the sum of the others, too easily by chance.
_LEAST_ROWS_TO_COUNT = 4
_LEAST_ROWS_TO_ADD_UP = 5
_LEAST_ROWS_TO_TELL_IDS = 10
_SAMPLE_CELLS = 50
_PLAIN_NUMBERS = TableKind()


def read_table(content: Text | Grid, settings: Settings, kind: TableKind = _PLAIN_NUMBERS) -> Items:
    """Read a table of features, and say what was read and what was left out."""
    if settings.transpose and kind.is_typed:
        raise TreePruneError("--transpose has no use here: the loss or metric reads each column by its type.")
    if settings.transpose and (settings.classes or settings.by or settings.weights):
        raise TreePruneError(
            "With --transpose, the items are the columns, so no column can give their classes or weights."
        )
    table = find_table(content, settings, kind)
    roles = assign_roles(table, settings, kind)
    types = {column: _type_of(table, column, roles, kind) for column in roles.features}
    columns = _values_by_column(table, types, roles.weights, settings)
    missing = _missing_cells(table, columns, roles, settings, kind)
    is_kept = _complete_rows(missing, table.place, table.lines, "line", settings, roles.features)
    if kind.keeps_missing:
        _report_empty_rows(table, has_counted_ids=roles.ids is None and not settings.transpose)

    features = [table.titles[column] for column in roles.features]
    id_title = None if roles.ids is None else table.titles[roles.ids]
    _report(table.grid.name, int(is_kept.sum()), features, roles.left_out, id_title, settings)
    values = _stacked([columns[column] for column in roles.features], is_kept)
    if kind.is_typed and not kind.is_all_text:
        for name, its_types in _TYPES_CALLED.items():
            if titles := [table.titles[column] for column in roles.features if types[column] in its_types]:
                say(f"Read as {name}: {listing(titles)}.")
        numeric = [column for column in roles.features if types[column] == _NUMBERS]
        numbers = _stacked([columns[column] for column in numeric], is_kept)
        _warn_of_row_numbers_and_totals(table, roles.ids, numeric, numbers, is_kept[-1], settings)
        if is_kept[-1]:
            _warn_of_footer(table)
    if not kind.is_typed and roles.leaves_text_out and not settings.transpose:
        say(TO_USE_TEXT)
    paths = read_paths(table, roles.levels, settings)[is_kept] if roles.levels else None
    if not kind.is_typed:
        _warn_of_row_numbers_and_totals(table, roles.ids, roles.features, values, is_kept[-1], settings)

    ids = counted_ids(len(is_kept)) if roles.ids is None else table.cells[roles.ids]
    kept_ids = list(compress(ids, is_kept.tolist()))
    if settings.transpose:
        column_ids = features if table.header else counted_ids(len(features))
        return Items(column_ids, values.T, features=kept_ids, has_counted_ids=not table.header)
    classes = _labels(table, roles.classes, is_kept)
    if classes is not None and kind.has_unknown_classes:
        classes[classes == "-1"] = ""
    return Items(
        kept_ids,
        values,
        classes=classes,
        series=_labels(table, roles.series, is_kept),
        weights=None if roles.weights is None else columns[roles.weights][is_kept],
        has_unused_numbering=roles.ids is None and not kind.is_all_text and _has_other_numbering(table, ids),
        features=features,
        types=list(types.values()) if kind.is_typed else (),
        paths=paths,
        has_counted_ids=roles.ids is None,
    )


def _labels(table: Table, column: int | None, is_kept: Bools) -> Array | None:
    return None if column is None else np.array(all_composed(table.cells[column]), object)[is_kept]


def read_array_table(array: Array, name: str, settings: Settings, keeps_missing: bool) -> Items:
    """As `read_table`, for an array. Its rows and columns go by their numbers."""
    names_columns = settings.classes or settings.by or settings.weights or settings.hierarchy or settings.categories
    if names_columns or settings.id not in (None, "none"):
        raise TreePruneError(
            f"{name} is an array of features alone. For ids, classes, weights, paths or categories, use a CSV file."
        )
    values = array.reshape(len(array), -1)
    titles = counted_ids(values.shape[1])
    columns = list(range(len(titles)))
    if settings.columns is not None:
        columns = find_columns(settings.columns, titles)
        values = values[:, columns]

    def place(column: int, row: int) -> str:
        return f"{name}, row {row + 1}, column {column + 1}"

    is_unusable = np.isinf(values) if keeps_missing and not settings.drop_missing else ~np.isfinite(values)
    missing = {columns[feature]: is_unusable[:, feature] for feature in np.flatnonzero(is_unusable.any(axis=0))}
    finite = [column for column in missing if not np.isinf(values[:, columns.index(column)]).any()]
    is_kept = _complete_rows(missing, place, range(1, len(values) + 1), "row", settings, finite)

    features = [titles[column] for column in columns]
    left_out = [titles[column] for column in sorted(set(range(len(titles))) - set(columns))]
    _report(name, int(is_kept.sum()), features, left_out, None, settings)
    ids = list(compress(counted_ids(len(values)), is_kept.tolist()))
    if not is_kept.all():
        values = values[is_kept]
    if settings.transpose:
        return Items(features, values.T, features=ids, has_counted_ids=True)
    return Items(ids, values, features=features, has_counted_ids=True)


def _type_of(table: Table, column: int, roles: Roles, kind: TableKind) -> str:
    """Return the type that half the column's values or more have. A word among numbers is an error."""
    if not kind.is_typed:
        return _NUMBERS
    if column in roles.categories:
        return _CATEGORIES
    if kind.is_all_text:
        return _TEXT
    cells = table.cells[column]
    has_units = are_most(cells, lambda cell: is_number(cell.strip(UNITS)))
    if not (has_units or is_numeric_column(cells)):
        return _DATES if is_date_column(cells) else _TEXT
    for row, cell in enumerate(cells):
        if not is_number(cell) and not is_missing(cell):
            raise _stray_cell_error(table, column, row, "a plain number")
    return _NUMBERS


def _stray_cell_error(table: Table, column: int, row: int, expected: str) -> TreePruneError:
    return TreePruneError(
        f"{table.place(column, row)}: {table.cells[column][row][:40]!r} is not {expected}. Correct it or, if the "
        "column holds categories, name it in --categories. To do without the column, leave it out of --columns."
    )


def _values_by_column(table: Table, types: dict[int, str], weights: int | None, settings: Settings) -> dict[int, Array]:
    """The values of the features, which have the given `types`, and of the weights."""
    # The numbers are parsed together, since one column can show the decimal mark of another.
    numeric = [column for column in types if types[column] == _NUMBERS]
    if weights is not None:
        numeric.append(weights)
    numbers = parse_columns(
        [table.cells[column] for column in numeric],
        lambda which, row: table.place(numeric[which], row),
        settings.decimal,
        table.grid.delimiter,
        known=[table.numbers.get(column) for column in numeric],
    )
    values: dict[int, Array] = dict(zip(numeric, numbers))
    for column in types:
        if types[column] == _DATES:
            values[column] = _dates(table, column)
        elif types[column] != _NUMBERS:
            values[column] = _words(table.cells[column])
            _warn_of_near_repeats(table.cells[column], table.titles[column])
    return values


def _dates(table: Table, column: int) -> Array:
    """Return the dates as objects, with NaT for a missing one. A time with an offset becomes the time in UTC."""
    import pandas as pd

    cells = table.cells[column]
    # Any other form could have the day or the month first.
    written = [cell if ISO_DATE.fullmatch(cell) else None for cell in cells]
    dates = pd.to_datetime(written, format="ISO8601", errors="coerce", utc=True).tz_localize(None)
    for row in np.flatnonzero(dates.isna()).tolist():
        if not is_missing(cells[row]):
            raise _stray_cell_error(table, column, row, "a date in the form 2024-12-31")
    return np.asarray(dates.astype(object))


def _words(cells: Sequence[str]) -> Array:
    """Return the cells as objects, with None for a missing one."""
    missing = set(filter(is_missing_word, set(cells)))
    return np.array([None if cell in missing else composed(cell) for cell in cells], dtype=object)


def _stacked(columns: list[Array], is_kept: Bools) -> Array:
    """The kept rows of the columns, side by side."""
    no_columns = np.empty((len(is_kept), 0))
    values = np.column_stack([no_columns, *columns])
    return values if is_kept.all() else values[is_kept]


def read_paths(table: Table, levels: list[int], settings: Settings) -> Array:
    """Return the cells of the columns that --hierarchy names, with None for a missing one."""
    if settings.separator is not None and len(levels) > 1:
        raise TreePruneError(f"--separator splits one column, and --hierarchy names {len(levels)}.")
    say(f"Paths from {listing([table.titles[column] for column in levels])}.")

    paths = np.column_stack([_words(table.cells[column]) for column in levels])
    missing: Counter[str] = Counter()
    for column, words in zip(levels, paths.T):
        missing.update(cell for cell, word in zip(table.cells[column], words) if cell and word is None)
    if missing:
        say(f"Read {count_of(missing.total(), 'level')} as missing: {listing(list(missing))}.")
    is_top_level_of_ids = len(levels) > 1 and len(set(paths[:, 0])) == len(paths) >= _LEAST_ROWS_TO_TELL_IDS
    if is_top_level_of_ids:
        warn(f"The top level, {table.titles[levels[0]]}, differs in every row. If it holds ids, leave it out.")
    return paths


def _missing_cells(
    table: Table, columns: dict[int, Array], roles: Roles, settings: Settings, kind: TableKind
) -> dict[int, Bools]:
    """For each column in which a row needs a value, which cells are missing."""
    missing = {}
    needs_features = settings.drop_missing or not kind.keeps_missing
    for column, values in columns.items():
        if needs_features or column == roles.weights:
            # A missing word is None. NaN and NaT differ from themselves.
            missing[column] = values != values
            if values.dtype == object:
                missing[column] |= np.array([value is None for value in values])
    for labelled in (None if kind.has_unknown_classes else roles.classes, roles.series):
        if labelled is not None:
            missing[labelled] = np.array([is_missing_word(cell) for cell in table.cells[labelled]])
    if roles.ids is not None and not settings.transpose and not kind.is_all_text:
        missing[roles.ids] = np.array([not cell for cell in table.cells[roles.ids]])
        if missing[roles.ids].all() and not kind.is_typed:
            raise TreePruneError(
                f"{table.place(roles.ids, 0)}: the column of ids is empty. Pass another as --id, or --id none."
            )
    return missing


def _complete_rows(
    missing: dict[int, Bools],
    place: Callable[[int, int], str],
    row_numbers: Sequence[int],
    noun: str,
    settings: Settings,
    features: Container[int] = (),
) -> Bools:
    """Which rows have no missing cell. The others are an error, or else are announced as "`noun` `row_number`".

    `features` are the columns whose missing values another loss or metric would take.
    """
    is_incomplete = np.zeros(len(row_numbers), dtype=bool)
    for is_cell_missing in missing.values():
        is_incomplete |= is_cell_missing
    rows = np.flatnonzero(is_incomplete)
    if len(rows) == 0:
        return ~is_incomplete

    if not settings.drop_missing:
        column = min(column for column, is_cell_missing in missing.items() if is_cell_missing[rows[0]])
        fault = (
            f"{place(column, rows[0])}: the value is missing. Fill it in, or pass --drop-missing to leave out "
            f"the {count_of(len(rows), 'row')} with missing values."
        )
        if column in features:
            fault += " To keep gaps, pass --loss mixed, --metric gower or --metric nan_euclidean."
        raise TreePruneError(fault)
    if is_incomplete.all():
        raise TreePruneError("Every row has a missing value, so --drop-missing leaves none. Choose other --columns.")
    places = listing([f"{noun} {row_numbers[row]}" for row in rows.tolist()])
    say(f"Dropped {count_of(len(rows), 'row')} with missing values: {places}.")
    return ~is_incomplete


def _report_empty_rows(table: Table, has_counted_ids: bool) -> None:
    """Say which rows inside the table were dropped for having no value. Empty rows around it are its margin."""
    top = table.lines[0]
    if table.header is not None:
        top = max((row.line for row in table.grid.rows if row.line < top), default=top)
    places = [f"line {line}" for line in table.grid.empty_rows if top < line < table.lines[-1]]
    if places:
        shift = " The ids count only the rows that are left." if has_counted_ids else ""
        say(f"Dropped {count_of(len(places), 'row')} without values: {listing(places)}.{shift}")


def _report(
    name: str, n_rows: int, used: list[str], left_out: list[str], id_title: str | None, settings: Settings
) -> None:
    """Say what was read. `id_title` is None if no column holds the ids."""
    features = listing(used) or "no features"
    id_source = "count the rows from 1" if id_title is None else f"from {id_title}"
    say(f"Read {count_of(n_rows, 'row')} and {count_of(len(used), 'column')} from {name}: {features}.")
    sentences = ["Transposed: the columns are the items." if settings.transpose else f"Ids {id_source}."]
    if settings.classes:
        sentences.append(f"Classes from {settings.classes}.")
    if settings.by:
        sentences.append(f"Series from {settings.by}.")
    if settings.weights:
        sentences.append(f"Weights from {settings.weights}.")
    sentences.append(f"Columns left out: {listing(left_out, 200) or 'none'}.")
    say(" ".join(sentences))


def _has_other_numbering(table: Table, counted: Sequence[str]) -> bool:
    """Whether some column holds the numbers of the rows, but in another order."""
    for column, cells in enumerate(table.cells):
        if not all(map(str.isdecimal, cells[:_SAMPLE_CELLS])):
            continue
        if column in table.numbers:
            values = table.numbers[column]
            if values.max() != len(counted):
                continue
            cells = [str(value) for value in values.astype(np.int64).tolist()]
        if list(cells) != counted and set(cells) == set(counted):
            return True
    return False


def _warn_of_row_numbers_and_totals(
    table: Table, ids: int | None, columns: list[int], values: Array, has_last_row: bool, settings: Settings
) -> None:
    """Warn of numbers that are likely no data. `values` has the kept rows of `columns`."""
    n_rows, n_columns = values.shape
    is_unguided = ids is None and settings.id is None and settings.columns is None
    if is_unguided and n_rows >= _LEAST_ROWS_TO_COUNT and n_columns > 1 and (np.diff(values[:, 0]) == 1).all():
        title = table.titles[columns[0]]
        advice = f"If it holds ids, pass --id {columns[0] + 1}. If it is meant as a feature, pass --id none."
        warn(f"{title} counts up by 1, but is a feature. {advice}")

    is_called_total = ids is not None and _TOTAL.fullmatch(table.cells[ids][-1])
    could_be_sum = n_rows >= _LEAST_ROWS_TO_ADD_UP and n_columns > 0 and values[-1].all()
    above = values[:-1]
    is_sum = could_be_sum and np.allclose(above.sum(axis=0, where=~np.isnan(above)), values[-1], rtol=1e-9, atol=0)
    if has_last_row and (is_called_total or is_sum):
        warn(f"Line {table.lines[-1]} looks like a total. If it is one, delete it: it is used as data.")


def _warn_of_near_repeats(cells: Sequence[str], title: str) -> None:
    """Warn of two categories that may be one, typed in two ways. They stay apart, since A and a can be two alleles."""
    first_spellings: dict[str, str] = {}
    categories = all_composed(dict.fromkeys(cells))
    for cell, plain in zip(categories, plain_spellings(categories)):
        first = first_spellings.setdefault(plain, cell)
        if first != cell and not (is_missing(first) or is_missing(cell)):
            warn(
                f"In column {title}, {show_both(first, cell)} are spelt differently, and are two categories. "
                "If they are the same, spell them in one way."
            )
            return


def _warn_of_footer(table: Table) -> None:
    """Rows with missing values are kept, so a note below the table would pass for one."""
    first, *others = (cells[-1] for cells in table.cells)
    if others and not any(others) and first not in table.cells[0][:-1] and not is_number(first):
        warn(f"Line {table.lines[-1]} has only its first cell. If it is a note, delete it: it is used as data.")
