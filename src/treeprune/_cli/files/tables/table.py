"""From a grid or an array to items: ids, features, and what the flags set apart."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Sequence
from itertools import compress

import numpy as np

from ...._support.arrays import Array, Bools, Floats
from ...._support.errors import TreePruneError, count_of, warn
from ...console import listing, say
from ..columns import find_columns
from ..items import Items, counted_ids
from ..settings import Settings
from ..text.delimited import Text, split_text
from ..text.grid import Grid
from ..text.numbers import is_missing_word, parse_columns
from ..text.unicode_forms import all_composed
from .hierarchy import is_all_words, read_paths
from .layout import Layout, find_layout
from .quick import quick_layout
from .roles import TO_USE_TEXT, Roles, assign_roles
from .text_layout import text_layout

_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum|mean|average")
# With fewer rows, a column counts up, or a row is the sum of the others, too easily by chance.
_LEAST_ROWS_TO_COUNT = 4
_LEAST_ROWS_TO_ADD_UP = 5
_SAMPLE_CELLS = 50


def read_table(content: Text | Grid, settings: Settings, keeps_gaps: bool = False) -> Items:
    """Read a table of features, and say what was read and what was left out."""
    if settings.transpose and (settings.classes or settings.weights):
        raise TreePruneError(
            "With --transpose, the items are the columns, so no column can give their classes or weights."
        )
    layout = _layout_of(content, settings)
    for remark in layout.remarks:
        say(remark)
    roles = assign_roles(layout, settings)
    numbers = parse_numbers(layout, roles.features, roles.weights, settings)
    missing = _missing_cells(layout, roles, numbers, settings)
    if keeps_gaps and not settings.drop_missing:
        missing = {column: is_gap for column, is_gap in missing.items() if column not in roles.features}
    is_kept = complete_rows(missing, layout.place, layout.lines, "line", settings, roles.features)
    if keeps_gaps:
        report_empty_rows(layout, has_counted_ids=roles.ids is None and not settings.transpose)

    ids = counted_ids(len(is_kept)) if roles.ids is None else layout.cells[roles.ids]
    id_title = None if roles.ids is None else layout.titles[roles.ids]
    features = [layout.titles[column] for column in roles.features]
    report(layout.grid.name, int(is_kept.sum()), features, roles.left_out, id_title, settings)
    if roles.leaves_text_out and not settings.transpose:
        say(TO_USE_TEXT)

    paths = read_paths(layout, settings)
    no_columns = np.empty((len(is_kept), 0))
    values = _kept_rows(np.column_stack([no_columns, *(numbers[column] for column in roles.features)]), is_kept)
    kept_ids = list(compress(ids, is_kept.tolist()))
    warn_of_row_numbers_and_totals(layout, roles.ids, roles.features, values, is_kept[-1], settings)

    if settings.transpose:
        column_ids = features if layout.header else counted_ids(len(features))
        return Items(column_ids, values.T, features=kept_ids, has_counted_ids=not layout.header)
    return Items(
        kept_ids,
        values,
        classes=None if roles.classes is None else np.array(all_composed(layout.cells[roles.classes]), object)[is_kept],
        weights=None if roles.weights is None else numbers[roles.weights][is_kept],
        has_unused_numbering=roles.ids is None and has_other_numbering(layout, ids),
        features=features,
        paths=None if paths is None else paths[is_kept],
        has_counted_ids=roles.ids is None,
    )


def read_array_table(array: Array, name: str, settings: Settings, keeps_gaps: bool = False) -> Items:
    """As `read_table`, for an array. Its rows and columns go by their numbers."""
    names_columns = settings.classes or settings.weights or settings.hierarchy or settings.categories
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

    is_unusable = np.isinf(values) if keeps_gaps and not settings.drop_missing else ~np.isfinite(values)
    missing = {columns[feature]: is_unusable[:, feature] for feature in np.flatnonzero(is_unusable.any(axis=0))}
    with_gaps = [column for column in missing if not np.isinf(values[:, columns.index(column)]).any()]
    is_kept = complete_rows(missing, place, range(1, len(values) + 1), "row", settings, with_gaps)

    features = [titles[column] for column in columns]
    left_out = [titles[column] for column in sorted(set(range(len(titles))) - set(columns))]
    report(name, int(is_kept.sum()), features, left_out, None, settings)
    ids = list(compress(counted_ids(len(values)), is_kept.tolist()))
    values = _kept_rows(values, is_kept)
    if settings.transpose:
        return Items(features, values.T, features=ids, has_counted_ids=True)
    return Items(ids, values, features=features, has_counted_ids=True)


def _layout_of(content: Text | Grid, settings: Settings) -> Layout:
    if settings.hierarchy is not None and is_all_words(content, settings):
        return text_layout(content, settings)
    if isinstance(content, Grid):
        return find_layout(content, settings.header)
    # The quick reader does not keep a column of numbers as it was typed, which a level needs.
    layout = quick_layout(content, settings) if settings.hierarchy is None else None
    return layout or find_layout(split_text(content, settings), settings.header)


def parse_numbers(layout: Layout, features: list[int], weights: int | None, settings: Settings) -> dict[int, Floats]:
    """The values of the features and the weights, by column, with NaN for a missing one."""
    columns = features if weights is None else [*features, weights]
    parsed = parse_columns(
        [layout.cells[column] for column in columns],
        lambda which, row: layout.place(columns[which], row),
        settings.decimal,
        layout.grid.delimiter,
        known=[layout.numbers.get(column) for column in columns],
    )
    return dict(zip(columns, parsed))


def _missing_cells(layout: Layout, roles: Roles, numbers: dict[int, Floats], settings: Settings) -> dict[int, Bools]:
    """For each column that is used, which of its cells are missing."""
    missing = {column: np.isnan(values) for column, values in numbers.items()}
    if roles.classes is not None:
        missing[roles.classes] = np.array([is_missing_word(cell) for cell in layout.cells[roles.classes]])
    if roles.ids is not None and not settings.transpose:
        missing[roles.ids] = np.array([not cell for cell in layout.cells[roles.ids]])
        if missing[roles.ids].all():
            raise TreePruneError(
                f"{layout.place(roles.ids, 0)}: the column of ids is empty. Pass another as --id, or --id none."
            )
    return missing


def complete_rows(
    missing: dict[int, Bools],
    place: Callable[[int, int], str],
    row_numbers: Sequence[int],
    noun: str,
    settings: Settings,
    features: Container[int] = (),
) -> Bools:
    """Which rows have no missing cell. The others are an error, or else are announced as "`noun` `row_number`".

    `features` are the columns whose gaps another loss or metric would take.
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


def report_empty_rows(layout: Layout, has_counted_ids: bool) -> None:
    """Say which rows inside the table were dropped for having no value. Those above and below it are its margin."""
    top = layout.lines[0]
    if layout.header is not None:
        top = max((row.line for row in layout.grid.rows if row.line < top), default=top)
    places = [f"line {line}" for line in layout.grid.empty_rows if top < line < layout.lines[-1]]
    if places:
        shift = " The ids count only the rows that are left." if has_counted_ids else ""
        say(f"Dropped {count_of(len(places), 'row')} without values: {listing(places)}.{shift}")


def _kept_rows(values: Array, is_kept: Bools) -> Array:
    """Without a copy, if all are kept."""
    return values if is_kept.all() else values[is_kept]


def report(
    name: str, n_rows: int, used: list[str], left_out: list[str], id_title: str | None, settings: Settings
) -> None:
    """Say what was read. `id_title` is that of the column of ids, if there is one."""
    features = listing(used) or "no features"
    id_source = "count the rows from 1" if id_title is None else f"from {id_title}"
    say(f"Read {count_of(n_rows, 'row')} and {count_of(len(used), 'column')} from {name}: {features}.")
    sentences = ["Transposed: the columns are the items." if settings.transpose else f"Ids {id_source}."]
    if settings.classes:
        sentences.append(f"Classes from {settings.classes}.")
    if settings.weights:
        sentences.append(f"Weights from {settings.weights}.")
    sentences.append(f"Columns left out: {listing(left_out, 200) or 'none'}.")
    say(" ".join(sentences))


def has_other_numbering(layout: Layout, counted: Sequence[str]) -> bool:
    """Whether some column holds the numbers of the rows, but in another order."""
    for column, cells in enumerate(layout.cells):
        if not all(map(str.isdecimal, cells[:_SAMPLE_CELLS])):
            continue
        if column in layout.numbers:
            values = layout.numbers[column]
            if values.max() != len(counted):
                continue
            cells = [str(value) for value in values.astype(np.int64).tolist()]
        if list(cells) != counted and set(cells) == set(counted):
            return True
    return False


def warn_of_row_numbers_and_totals(
    layout: Layout, ids: int | None, columns: list[int], values: Array, has_last_row: bool, settings: Settings
) -> None:
    """Warn of numbers that are likely no data. `values` has the kept rows of these `columns`."""
    n_rows, n_columns = values.shape
    is_unguided = ids is None and settings.id is None and settings.columns is None
    if is_unguided and n_rows >= _LEAST_ROWS_TO_COUNT and n_columns > 1 and (np.diff(values[:, 0]) == 1).all():
        title = layout.titles[columns[0]]
        warn(f"{title} counts up by 1, but is a feature. If it holds ids, pass --id {columns[0] + 1}.")

    is_called_total = ids is not None and _TOTAL.fullmatch(layout.cells[ids][-1])
    could_be_sum = n_rows >= _LEAST_ROWS_TO_ADD_UP and n_columns > 0 and values[-1].all()
    above = values[:-1]
    is_sum = could_be_sum and np.allclose(above.sum(axis=0, where=~np.isnan(above)), values[-1], rtol=1e-9, atol=0)
    if has_last_row and (is_called_total or is_sum):
        warn(f"Line {layout.lines[-1]} looks like a total. If it is one, delete it: it is used as data.")
