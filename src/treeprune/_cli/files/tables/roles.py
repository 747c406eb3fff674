"""What each column of a table is for: the ids, the classes, the weights, a feature, or nothing."""

from __future__ import annotations

from dataclasses import dataclass

from ...._support.errors import TreePruneError
from ...console import listing
from ..columns import find_column, find_columns
from ..settings import Settings
from ..text.numbers import is_missing, is_numeric_column, looks_like_ids
from .hierarchy import hierarchy_columns
from .id_titles import names_an_id
from .layout import Layout

# What may stand around a number.
UNITS = "%$€£ "
TO_USE_TEXT = "To use columns of text, pass --loss mixed or --metric gower."
_SAMPLE_CELLS = 500


@dataclass(frozen=True)
class Roles:
    """Columns count from 0, and None means that no column has the role."""

    ids: int | None
    classes: int | None
    weights: int | None
    features: list[int]
    left_out: list[str]  # the titles of the others, each with the reason

    @property
    def leaves_text_out(self) -> bool:
        return any(title.endswith(" (text)") for title in self.left_out)


def assign_roles(layout: Layout, settings: Settings) -> Roles:
    titles = layout.titles
    levels = hierarchy_columns(layout, settings)
    ids = _find_id_column(layout, settings, levels)
    classes = None if settings.classes is None else find_column(settings.classes, titles, "--classes")
    weights = None if settings.weights is None else find_column(settings.weights, titles, "--option weights")
    set_apart = {column for column in (ids, classes, weights) if column is not None}

    if settings.columns is None:
        others = [column for column in range(len(titles)) if column not in (*set_apart, *levels)]
        features = [column for column in others if _why_no_feature(layout, column, settings) is None]
    else:
        features = find_columns(settings.columns, titles)
        if both := set_apart.intersection(features):
            raise TreePruneError(
                f"--columns has {titles[min(both)]}, which gives the ids, classes or weights. "
                "Leave it out or, if it is no id, pass --id none."
            )
    left_out = _describe_left_out(layout, set_apart.union(features, levels), settings)
    roles = Roles(ids, classes, weights, features, left_out)
    # A hierarchy can be pruned by its shape alone.
    if not features and not levels:
        fault = f"{layout.grid.name} has no column of numbers to use. Left out: {listing(left_out) or 'none'}."
        raise TreePruneError(f"{fault} {TO_USE_TEXT}" if roles.leaves_text_out else fault)
    return roles


def _find_id_column(layout: Layout, settings: Settings, levels: list[int]) -> int | None:
    titles = layout.titles
    if settings.id == "none" and "none" not in titles:
        return None
    if settings.id is not None:
        return find_column(settings.id, titles, "--id")

    candidates = [column for column, title in enumerate(layout.header or ()) if names_an_id(title, column == 0)]
    if settings.transpose:
        # The other titles are then the items' own ids.
        candidates = [column for column in candidates if column == 0]
    if layout.n_annotations or looks_like_ids(layout.cells[0]):
        candidates.insert(0, 0)
    taken = {name.lower() for name in (settings.classes, settings.weights) if name}
    taken |= {str(column + 1) for column in levels}
    for column in candidates:
        if titles[column].lower() not in taken and str(column + 1) not in taken:
            return column
    return None


def _why_no_feature(layout: Layout, column: int, settings: Settings) -> str | None:
    """The reason why a column is left out if no flag chooses the features; None if it is one."""
    cells = layout.cells[column]
    if all(map(is_missing, cells)):
        return "empty"
    if 0 < column <= layout.n_annotations:
        return "annotation"
    if not is_numeric_column(cells):
        without_units = [cell.strip(UNITS) for cell in cells[:_SAMPLE_CELLS]]
        return "text: remove the units to use it" if is_numeric_column(without_units) else "text"
    heeds_titles = settings.id != "none" and not settings.transpose
    if heeds_titles and layout.header and names_an_id(layout.header[column], column == 0):
        return "named like an id"
    return None


def _describe_left_out(layout: Layout, used: set[int], settings: Settings) -> list[str]:
    left_out = []
    for column, title in enumerate(layout.titles):
        if column in used:
            continue
        reason = _why_no_feature(layout, column, settings)
        has_title = layout.header and layout.header[column]
        if reason == "empty" and not has_title:
            continue
        if reason == "empty" or settings.columns is None:
            left_out.append(f"{title} ({reason})")
        else:
            left_out.append(title)
    return left_out
