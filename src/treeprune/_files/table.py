"""From a grid or an array to items: ids, features, and what the flags set apart."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from .._support.arrays import Array, Bools
from .._support.console import count_of, listing, say
from .._support.errors import TreePruneError, warn
from .columns import find_column, find_columns
from .delimited import Text, split_text
from .grid import Grid
from .id_titles import names_an_id
from .layout import Layout, find_layout
from .numbers import is_missing, is_numeric_column, looks_like_ids, parse_columns
from .quick import quick_layout
from .settings import Settings


@dataclass(frozen=True)
class Items:
    """`values` has a row for each id, or is their distance matrix."""

    ids: list[str]
    values: Array
    classes: Array | None = None
    weights: Array | None = None
    has_unused_numbering: bool = False  # the ids count the rows, and a column has those numbers in another order
    features: Sequence[str] = ()


def counted_ids(count: int) -> list[str]:
    return list(map(str, range(1, count + 1)))


def read_table(content: Text | Grid, settings: Settings) -> Items:
    if settings.transpose and (settings.classes or settings.weights):
        raise TreePruneError(
            "With --transpose, the items are the columns, so no column can give their classes or weights."
        )
    layout = quick_layout(content, settings) if isinstance(content, Text) else None
    layout = layout or find_layout(
        split_text(content, settings) if isinstance(content, Text) else content, settings.header
    )
    grid, cells = layout.grid, layout.cells
    for remark in layout.remarks:
        say(remark)
    titles = [
        title or f"column {grid.margin + place + 1}" for place, title in enumerate(layout.header or [""] * len(cells))
    ]
    id_column = _find_id_column(layout, cells, titles, settings)
    flags = {"--classes": settings.classes, "--option weights": settings.weights}
    classes, weights = (None if name is None else find_column(name, titles, flag) for flag, name in flags.items())
    features, left_out = _choose_features(layout, cells, titles, {id_column, classes, weights}, settings)
    if not features:
        raise TreePruneError(f"{grid.name} has no column of numbers to use. Left out: {listing(left_out) or 'none'}.")

    def place(column: int, row: int) -> str:
        return grid.place(layout.lines[row], column, layout.header[column] if layout.header else "")

    numeric = features if weights is None else [*features, weights]
    parsed = parse_columns(
        [cells[c] for c in numeric],
        lambda c, row: place(numeric[c], row),
        settings.decimal,
        grid.delimiter,
        [layout.numbers.get(c) for c in numeric],
    )
    missing = {column: np.isnan(values) for column, values in zip(numeric, parsed)}
    if classes is not None:
        missing[classes] = np.array([is_missing(cell) and cell.lower() != "none" for cell in cells[classes]])
    if id_column is not None and not settings.transpose:
        missing[id_column] = np.array([not cell for cell in cells[id_column]])
        if missing[id_column].all():
            raise TreePruneError(
                f"{place(id_column, 0)}: the column of ids is empty. Pass another as --id, or --id none."
            )
    kept = _complete_rows(missing, place, layout.lines, "line", settings)

    ids = counted_ids(len(kept)) if id_column is None else cells[id_column]
    source = "count the rows from 1" if id_column is None else f"from {titles[id_column]}"
    _report(grid.name, int(kept.sum()), [titles[c] for c in features], left_out, source, settings)
    values = np.column_stack(parsed[: len(features)])
    values = values if kept.all() else values[kept]
    kept_ids = list(compress(ids, kept.tolist()))
    if id_column is None and settings.id is None and settings.columns is None and _counts_rows(values):
        warn(f"{titles[features[0]]} counts up by 1, but is a feature. If it holds ids, pass --id {features[0] + 1}.")
    if kept[-1] and _is_a_total(ids[-1], values):
        warn(f"Line {layout.lines[-1]} looks like a total. If it is one, delete it: it is used as data.")
    if settings.transpose:
        return Items(
            [titles[c] for c in features] if layout.header else counted_ids(len(features)), values.T, features=kept_ids
        )
    return Items(
        kept_ids,
        values,
        None if classes is None else np.array(cells[classes], dtype=object)[kept],
        None if weights is None else parsed[-1][kept],
        id_column is None and any(_numbers_the_rows_otherwise(layout, column, ids) for column in range(len(cells))),
        [titles[c] for c in features],
    )


def read_array_table(array: Array, name: str, settings: Settings) -> Items:
    if settings.id not in (None, "none") or settings.classes or settings.weights:
        raise TreePruneError(f"{name} is an array of features alone. For ids, classes or weights, use a CSV file.")
    array = array.reshape(len(array), -1)
    titles = counted_ids(array.shape[1])
    features = list(range(len(titles))) if settings.columns is None else find_columns(settings.columns, titles)
    values = array if settings.columns is None else array[:, features]
    unusable = ~np.isfinite(values)
    missing = {features[column]: unusable[:, column] for column in np.flatnonzero(unusable.any(axis=0))}
    ids = counted_ids(len(values))
    kept = _complete_rows(
        missing,
        lambda column, row: f"{name}, row {row + 1}, column {column + 1}",
        range(1, len(ids) + 1),
        "row",
        settings,
    )
    left_out = [titles[column] for column in sorted(set(range(len(titles))) - set(features))]
    used = [titles[column] for column in features]
    _report(name, int(kept.sum()), used, left_out, "count the rows from 1", settings)
    values = values if kept.all() else values[kept]
    ids = list(compress(ids, kept.tolist()))
    return Items(used, values.T, features=ids) if settings.transpose else Items(ids, values, features=used)


def _numbers_the_rows_otherwise(layout: Layout, column: int, ids: Sequence[str]) -> bool:
    if not all(map(str.isdecimal, (cells := layout.cells[column])[:50])):
        return False
    if column in layout.numbers:
        cells = (
            list(map(str, layout.numbers[column].astype(np.int64).tolist()))
            if layout.numbers[column].max() == len(ids)
            else ids
        )
    return list(cells) != ids and set(cells) == set(ids)


def _counts_rows(values: Array) -> bool:
    return len(values) > 3 and values.shape[1] > 1 and bool((np.diff(values[:, 0]) == 1).all())


def _is_a_total(name: str, values: Array) -> bool:
    adds_up = (
        len(values) > 4 and values[-1].all() and np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-9, atol=0)
    )
    return bool(adds_up or re.fullmatch(r"(?i)(grand )?totals?:?|sum|mean|average", name))


def _find_id_column(layout: Layout, cells: list[Any], titles: list[str], settings: Settings) -> int | None:
    if settings.id is not None:
        return None if settings.id == "none" and "none" not in titles else find_column(settings.id, titles, "--id")
    named = [column for column, title in enumerate(layout.header or ()) if names_an_id(title, column == 0)]
    named = [column for column in named if column == 0 or not settings.transpose]
    taken = {(name or "").lower() for name in (settings.classes, settings.weights)} - {""}
    candidates = [0, *named] if layout.n_annotations or looks_like_ids(cells[0]) else named
    return next((column for column in candidates if not taken & {titles[column].lower(), str(column + 1)}), None)


def _choose_features(
    layout: Layout, cells: list[Any], titles: list[str], set_apart: set[int | None], settings: Settings
) -> tuple[list[int], list[str]]:
    """The columns to use, and the others with the reason."""
    chosen = None if settings.columns is None else find_columns(settings.columns, titles)
    if chosen is not None and (both := set_apart.intersection(chosen)):
        raise TreePruneError(
            f"--columns has {titles[both.pop() or 0]}, which gives the ids, classes or weights. "
            "Leave it out or, if it is no id, pass --id none."
        )
    features, left_out, wanted = [], [], set(chosen or ())
    for column, title in enumerate(titles):
        if column in set_apart or column in wanted:
            continue
        if all(map(is_missing, cells[column])):
            left_out += [f"{title} (empty)"] if layout.header and layout.header[column] else []
        elif chosen is None and 0 < column <= layout.n_annotations:
            left_out.append(f"{title} (annotation)")
        elif chosen is not None:
            left_out.append(title)
        elif not is_numeric_column(cells[column]):
            bare = [cell.strip("%$€£ ") for cell in cells[column][:500]]
            left_out.append(f"{title} ({'text: remove the units to use it' if is_numeric_column(bare) else 'text'})")
        elif (
            layout.header
            and settings.id != "none"
            and not settings.transpose
            and names_an_id(layout.header[column], column == 0)
        ):
            left_out.append(f"{title} (named like an id)")
        else:
            features.append(column)
    return features if chosen is None else chosen, left_out


def _complete_rows(
    missing: dict[int, Bools],
    place: Callable[[int, int], str],
    row_numbers: Sequence[int],
    noun: str,
    settings: Settings,
) -> Bools:
    incomplete = np.zeros(len(row_numbers), dtype=bool)
    for flags in missing.values():
        incomplete |= flags
    rows = np.flatnonzero(incomplete)
    if len(rows) and not settings.drop_missing:
        column = min(column for column, flags in missing.items() if flags[rows[0]])
        raise TreePruneError(
            f"{place(column, rows[0])}: the value is missing. Fill it in, or pass --drop-missing to leave out "
            f"the {count_of(len(rows), 'row')} with missing values."
        )
    if incomplete.all():
        raise TreePruneError("Every row has a missing value, so --drop-missing leaves none. Choose other --columns.")
    if len(rows):
        places = listing([f"{noun} {row_numbers[row]}" for row in rows.tolist()])
        say(f"Dropped {count_of(len(rows), 'row')} with missing values: {places}.")
    return ~incomplete


def _report(name: str, n_rows: int, used: list[str], left_out: list[str], id_source: str, settings: Settings) -> None:
    say(f"Read {count_of(n_rows, 'row')} and {count_of(len(used), 'column')} from {name}: {listing(used)}.")
    ids = "Transposed: the columns are the items" if settings.transpose else f"Ids {id_source}"
    apart = "".join(
        f" {what} from {name}." for what, name in (("Classes", settings.classes), ("Weights", settings.weights)) if name
    )
    say(f"{ids}.{apart} Columns left out: {listing(left_out, 200) or 'none'}.")
