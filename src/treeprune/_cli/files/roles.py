"""What each column of a table is for: the ids, the classes, the weights, a level, a feature, or nothing."""

from __future__ import annotations

from dataclasses import dataclass

from ..._support.errors import TreePruneError
from ..console import listing
from .cells import UNITS, is_date_column, is_missing, is_numeric_column, looks_like_ids, names_an_id
from .settings import Settings, find_column, find_columns
from .table import Table, TableKind

TO_USE_TEXT = "To use columns of text, pass --loss mixed or --metric gower."
# The flags that name columns, in the order in which a wrong name is reported.
_FLAGS_FOR_NUMBERS = ("hierarchy", "id", "classes", "by", "weights", "columns")
_FLAGS_FOR_TYPES = ("categories", "classes", "by", "weights", "columns", "hierarchy", "id")
_SAMPLE_CELLS = 500
# Among fewer rows, categories all differ too easily by chance.
_LEAST_ROWS_TO_TELL_IDS = 3


@dataclass(frozen=True)
class Roles:
    """Columns count from 0, and None means that no column has the role."""

    ids: int | None
    classes: int | None
    series: int | None  # what --by names
    weights: int | None
    levels: list[int]  # of the paths
    features: list[int]
    categories: list[int]  # the features that --categories names
    left_out: list[str]  # the titles of the other columns; in a table of numbers, each with the reason

    @property
    def leaves_text_out(self) -> bool:
        return any(title.endswith(" (text)") for title in self.left_out)


def assign_roles(table: Table, settings: Settings, kind: TableKind) -> Roles:
    """Give the columns the roles that the flags name. Guess the ids and the features, if no flag names them."""
    flags = _FLAGS_FOR_TYPES if kind.is_typed else _FLAGS_FOR_NUMBERS
    named = {flag: _columns_named_by(flag, settings, table.titles) for flag in flags}
    ids, classes, series, weights = (min(named[flag], default=None) for flag in ("id", "classes", "by", "weights"))
    levels = named["hierarchy"]
    categories = named.get("categories", [])
    if settings.id is None:
        ids = _ids_among_types(table, named, kind) if kind.is_typed else _ids_among_numbers(table, settings, levels)
    set_apart = {column for column in (ids, classes, series, weights) if column is not None}
    others = [column for column in range(len(table.titles)) if column not in (*set_apart, *levels)]

    features = named["columns"]
    if both := set_apart.intersection(features):
        if kind.is_typed:
            raise TreePruneError("--columns has the column of the ids, the classes or the weights. Leave that out.")
        raise TreePruneError(
            f"--columns has {table.titles[min(both)]}, which gives the ids, classes or weights. "
            "Leave it out or, if it is no id, pass --id none."
        )
    if settings.columns is None and kind.is_typed:
        features = [column for column in others if _is_typed_feature(table, column, settings, categories, kind)]
    elif settings.columns is None:
        features = [column for column in others if _why_no_feature(table, column, settings) is None]
    unused = sorted(set(others) - set(features))
    left_out = [table.titles[column] for column in unused] if kind.is_typed else _with_reasons(table, unused, settings)

    roles = Roles(ids, classes, series, weights, levels, features, categories, left_out)
    if kind.is_typed and not features:
        raise TreePruneError(f"{table.grid.name} has no column to use beside the ids and the classes.")
    # A hierarchy can be pruned by its shape alone.
    if not features and not levels:
        fault = f"{table.grid.name} has no column of numbers to use. Left out: {listing(left_out) or 'none'}."
        raise TreePruneError(f"{fault} {TO_USE_TEXT}" if roles.leaves_text_out else fault)
    if strays := [table.titles[column] for column in categories if column not in features]:
        raise TreePruneError(f"--categories has columns that are not among the features: {listing(strays)}.")
    return roles


def _columns_named_by(flag: str, settings: Settings, titles: list[str]) -> list[int]:
    wanted = getattr(settings, flag)
    if wanted is None or (flag == "id" and wanted == "none" and "none" not in titles):
        return []
    if flag in ("columns", "categories", "hierarchy"):
        return find_columns(wanted, titles, f"--{flag}")
    return [find_column(wanted, titles, "--option weights" if flag == "weights" else f"--{flag}")]


def _ids_among_numbers(table: Table, settings: Settings, levels: list[int]) -> int | None:
    """Text is no feature here, so a first column of text holds the ids. Else a column that is titled so does."""
    candidates = [column for column in range(len(table.titles)) if table.is_titled_as_ids(column)]
    if settings.transpose:
        # The other titles are then the items' own ids.
        candidates = [column for column in candidates if column == 0]
    if table.n_annotations or looks_like_ids(table.cells[0]):
        candidates.insert(0, 0)
    taken = {name.lower() for name in (settings.classes, settings.by, settings.weights) if name}
    taken |= {str(column + 1) for column in levels}
    for column in candidates:
        if table.titles[column].lower() not in taken and str(column + 1) not in taken:
            return column
    return None


def _ids_among_types(table: Table, named: dict[str, list[int]], kind: TableKind) -> int | None:
    """Text can be a feature here, so ids must all differ. They are in the first column, or one that is titled so."""
    taken = {column for columns in named.values() for column in columns}
    first = table.cells[0]
    # Measurements and dates often all differ too.
    is_first_text = kind.is_all_text or (looks_like_ids(first) and not is_date_column(first))
    is_first_likely = is_first_text and len(first) >= _LEAST_ROWS_TO_TELL_IDS
    for column, cells in enumerate(table.cells):
        is_likely = table.is_titled_as_ids(column) or (column == 0 and is_first_likely)
        if is_likely and column not in taken and len(set(cells)) == len(cells):
            return column
    return None


def _is_typed_feature(table: Table, column: int, settings: Settings, categories: list[int], kind: TableKind) -> bool:
    heeds_title = not kind.is_all_text and settings.id != "none" and column not in categories
    return any(table.cells[column]) and not (heeds_title and names_an_id(table.titles[column], False))


def _why_no_feature(table: Table, column: int, settings: Settings) -> str | None:
    """The reason why a table of numbers leaves a column out, if no flag chooses the features; None for a feature."""
    cells = table.cells[column]
    if all(map(is_missing, cells)):
        return "empty"
    if 0 < column <= table.n_annotations:
        return "annotation"
    if not is_numeric_column(cells):
        without_units = [cell.strip(UNITS) for cell in cells[:_SAMPLE_CELLS]]
        return "text: remove the units to use it" if is_numeric_column(without_units) else "text"
    heeds_titles = settings.id != "none" and not settings.transpose
    if heeds_titles and table.is_titled_as_ids(column):
        return "named like an id"
    return None


def _with_reasons(table: Table, unused: list[int], settings: Settings) -> list[str]:
    left_out = []
    for column in unused:
        title = table.titles[column]
        reason = _why_no_feature(table, column, settings)
        has_title = table.header and table.header[column]
        if reason == "empty" and not has_title:
            continue
        left_out.append(f"{title} ({reason})" if reason == "empty" or settings.columns is None else title)
    return left_out
