"""Tables that keep their text and their gaps. Each column holds numbers, dates or categories.

The header, the titles and the delimiter are told from where the numbers are, as in a table of features. Where no
column is read as numbers, the rules are stricter: the first row is the header, and all rows have its length.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from ...._support.arrays import Array
from ...._support.errors import TreePruneError, warn
from ...._warnings import plain_spellings, show_both
from ...console import listing, say
from ..columns import find_column, find_columns
from ..items import Items, counted_ids
from ..settings import Settings
from ..text.delimited import Text, split_text
from ..text.grid import Grid
from ..text.numbers import is_missing, is_missing_word, is_number, is_numeric_column, looks_like_ids
from ..text.unicode_forms import all_composed, composed
from .hierarchy import hierarchy_columns, is_all_words, read_paths
from .id_titles import names_an_id
from .layout import Layout, find_layout
from .roles import UNITS, Roles
from .table import (
    complete_rows,
    has_other_numbering,
    parse_numbers,
    report,
    report_empty_rows,
    warn_of_row_numbers_and_totals,
)
from .text_layout import text_layout

# The types of columns, as pandas names them. Text is a category too, but only --categories says so to the loss.
_NUMBERS = "float64"
_DATES = "datetime64[us]"
_TEXT = "object"
_CATEGORIES = "category"
_KINDS = {"numbers": (_NUMBERS,), "dates": (_DATES,), "categories": (_TEXT, _CATEGORIES)}

_TIME = r"(?:[T ]\d\d?:\d\d.*)?"
_ISO_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d{_TIME}")
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_FORMS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.]\d{4}",
    r"\d\d?/\d\d?/\d\d",
    rf"\d\d?[ -]{_MONTH}[ -]\d{{2,4}}",
    rf"{_MONTH} \d\d?, \d{{4}}",
)
_ANY_DATE = re.compile(f"(?:{'|'.join(_DATE_FORMS)}){_TIME}")
_SAMPLE_CELLS = 500
# Among fewer rows, categories all differ too easily by chance.
_LEAST_ROWS_TO_TELL_IDS = 3


def read_typed_table(content: Text | Grid, settings: Settings, is_all_text: bool = False) -> Items:
    """Read a table, and say what was read. With `is_all_text`, each cell is the text that it is, a number too."""
    import pandas as pd

    if is_all_text or is_all_words(content, settings):
        layout = text_layout(content, settings)
    else:
        layout = find_layout(content if isinstance(content, Grid) else split_text(content, settings), settings.header)
    for remark in layout.remarks:
        say(remark)
    titles = layout.titles
    stated = [] if settings.categories is None else find_columns(settings.categories, titles, "--categories")
    roles = _assign_roles(layout, settings, stated, is_all_text)

    types = dict.fromkeys(roles.features, _TEXT) | dict.fromkeys(stated, _CATEGORIES)
    if not is_all_text:
        types |= {column: _type_of(layout, column) for column in roles.features if column not in stated}
    numeric = [column for column in roles.features if types[column] == _NUMBERS]
    cells: dict[int, Array] = parse_numbers(layout, numeric, roles.weights, settings)
    for column in roles.features:
        if types[column] == _DATES:
            cells[column] = _dates(layout.cells[column], partial(layout.place, column))
        elif types[column] != _NUMBERS:
            cells[column] = _words(layout.cells[column])
            _warn_of_near_repeats(layout.cells[column], titles[column])
    if roles.classes is not None:
        cells[roles.classes] = _words(layout.cells[roles.classes])

    # A gap in a feature is for the loss to deal with, and so is no reason to refuse its row.
    must_be_there = [column for column in cells if column in (roles.classes, roles.weights) or settings.drop_missing]
    missing = {column: pd.isna(cells[column]) for column in must_be_there}
    if roles.ids is not None and not is_all_text:
        missing[roles.ids] = np.array([not cell for cell in layout.cells[roles.ids]])
    is_kept = complete_rows(missing, layout.place, layout.lines, "line", settings)
    report_empty_rows(layout, has_counted_ids=roles.ids is None)

    ids = counted_ids(len(is_kept)) if roles.ids is None else layout.cells[roles.ids]
    features = [titles[column] for column in roles.features]
    id_title = None if roles.ids is None else titles[roles.ids]
    report(layout.grid.name, int(is_kept.sum()), features, roles.left_out, id_title, settings)
    if not is_all_text:
        for kind, its_types in _KINDS.items():
            if of_kind := [titles[column] for column in roles.features if types[column] in its_types]:
                say(f"Read as {kind}: {listing(of_kind)}.")
        numbers = np.column_stack([np.empty((len(ids), 0)), *(cells[column] for column in numeric)])
        warn_of_row_numbers_and_totals(layout, roles.ids, numeric, numbers[is_kept], is_kept[-1], settings)
        if is_kept[-1]:
            _warn_of_footer(layout)

    paths = read_paths(layout, settings)
    return Items(
        list(compress(ids, is_kept.tolist())),
        np.column_stack([cells[column] for column in roles.features])[is_kept],
        classes=None if roles.classes is None else cells[roles.classes][is_kept],
        weights=None if roles.weights is None else cells[roles.weights][is_kept],
        has_unused_numbering=not is_all_text and roles.ids is None and has_other_numbering(layout, ids),
        features=features,
        types=[types[column] for column in roles.features],
        paths=None if paths is None else paths[is_kept],
        has_counted_ids=roles.ids is None,
    )


def _assign_roles(layout: Layout, settings: Settings, stated: list[int], is_all_text: bool) -> Roles:
    """Every column that has no other role is a feature. `stated` are the columns of --categories."""
    titles = layout.titles
    classes = None if settings.classes is None else find_column(settings.classes, titles, "--classes")
    weights = None if settings.weights is None else find_column(settings.weights, titles, "--option weights")
    named = None if settings.columns is None else find_columns(settings.columns, titles)
    levels = hierarchy_columns(layout, settings)
    ids = _id_column(layout, settings, [classes, weights, *levels, *stated, *(named or ())], is_all_text)
    others = [column for column in range(len(titles)) if column not in (ids, classes, weights, *levels)]

    if named is None:
        features = [column for column in others if any(layout.cells[column])]
        if not is_all_text and settings.id != "none":
            features = [column for column in features if column in stated or not names_an_id(titles[column], False)]
    elif {ids, classes, weights}.intersection(named):
        raise TreePruneError("--columns has the column of the ids, the classes or the weights. Leave that out.")
    else:
        features = named
    if not features:
        raise TreePruneError(f"{layout.grid.name} has no column to use beside the ids and the classes.")
    if unused := [titles[column] for column in stated if column not in features]:
        raise TreePruneError(f"--categories has columns that are not among the features: {listing(unused)}.")
    return Roles(ids, classes, weights, features, [titles[column] for column in others if column not in features])


def _id_column(layout: Layout, settings: Settings, taken: list[int | None], is_all_text: bool) -> int | None:
    """Unless a flag says so, ids are in a column whose cells all differ: the first, or one that is titled so."""
    if settings.id == "none" and "none" not in layout.titles:
        return None
    if settings.id is not None:
        return find_column(settings.id, layout.titles, "--id")
    first = layout.cells[0]
    # Measurements and dates often all differ too.
    is_first_text = is_all_text or (looks_like_ids(first) and not _are_most(first, _ANY_DATE.fullmatch))
    is_first_likely = is_first_text and len(first) >= _LEAST_ROWS_TO_TELL_IDS
    for column, cells in enumerate(layout.cells):
        is_titled_so = layout.header is not None and names_an_id(layout.header[column], column == 0)
        is_likely = is_titled_so or (column == 0 and is_first_likely)
        if is_likely and column not in taken and len(set(cells)) == len(cells):
            return column
    return None


def _type_of(layout: Layout, column: int) -> str:
    """Return the type that half the column's values or more have. Another value among those is an error."""
    cells = layout.cells[column]
    has_units = _are_most(cells, lambda cell: is_number(cell.strip(UNITS)))
    if not (has_units or is_numeric_column(cells)):
        return _DATES if _are_most(cells, _ANY_DATE.fullmatch) else _TEXT
    for row, cell in enumerate(cells):
        if not is_number(cell) and not is_missing(cell):
            raise _stray_cell_error(layout.place(column, row), cell, "a plain number")
    return _NUMBERS


def _are_most(cells: Sequence[str], fits: Callable[[str], Any]) -> bool:
    """Tell whether half the values or more fit, in a sample from all through the column."""
    values = [cell for cell in cells if not is_missing(cell)]
    sample = values[:: max(1, len(values) // _SAMPLE_CELLS)]
    return 2 * sum(bool(fits(cell)) for cell in sample) >= max(1, len(sample))


def _stray_cell_error(place: str, cell: str, expected: str) -> TreePruneError:
    return TreePruneError(
        f"{place}: {cell[:40]!r} is not {expected}. Correct it or, if the column holds categories, name it in "
        "--categories. To do without the column, leave it out of --columns."
    )


def _dates(cells: Sequence[str], place: Callable[[int], str]) -> Array:
    """Return the dates as objects, with NaT for a gap. A time with an offset becomes the time in UTC."""
    import pandas as pd

    # Any other form could have the day or the month first.
    written = [cell if _ISO_DATE.fullmatch(cell) else None for cell in cells]
    dates = pd.to_datetime(written, format="ISO8601", errors="coerce", utc=True).tz_localize(None)
    for row in np.flatnonzero(dates.isna()).tolist():
        if not is_missing(cells[row]):
            raise _stray_cell_error(place(row), cells[row], "a date in the form 2024-12-31")
    return np.asarray(dates.astype(object))


def _words(cells: Sequence[str]) -> Array:
    """Return the cells as objects, with None for a gap."""
    missing = set(filter(is_missing_word, set(cells)))
    return np.array([None if cell in missing else composed(cell) for cell in cells], dtype=object)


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


def _warn_of_footer(layout: Layout) -> None:
    """Rows with gaps are kept, so a note below the table would pass for one."""
    first, *others = (cells[-1] for cells in layout.cells)
    if others and not any(others) and first not in layout.cells[0][:-1] and not is_number(first):
        warn(f"Line {layout.lines[-1]} has only its first cell. If it is a note, delete it: it is used as data.")
