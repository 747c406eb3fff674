"""A hierarchy in a table of its own, as QIIME and mothur write it, and matching that to the rows by their ids."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from ...._support.errors import TreePruneError, count_of, show
from ...console import listing, say
from ..items import Items
from ..opening import display_name, read_file
from ..settings import Settings
from ..tables.hierarchy import hierarchy_columns, read_paths
from ..tables.id_titles import names_an_id
from ..tables.layout import Layout
from ..tables.text_layout import grid_of_words, text_layout
from ..text.delimited import Text
from ..text.grid import Grid, Row
from .tree_file import respellings

_IDS_SHOWN = 100
_EXAMPLES_SHOWN = 3


def with_paths_from(path: str, items: Items, settings: Settings, is_distances: bool) -> Items:
    """Return those items that the table at `path` has, with their paths."""
    name = display_name(path)
    if items.has_counted_ids and settings.id is None:
        raise TreePruneError(
            f"The rows are matched to {name} by their ids, and no column was taken as those. Name it with --id or, "
            "if the ids are the rows' positions, from 1, pass --id none."
        )
    # The flags for reading describe FILE, and this table may have been saved in another way.
    own = Settings(encoding=settings.encoding, hierarchy=settings.hierarchy, separator=settings.separator)
    grid = _grid_in(path, own, settings.delimiter)
    try:
        layout = text_layout(grid, replace(own, header=True))
        id_column = _id_column(layout, items.ids, own)
    except TreePruneError as error:
        raise TreePruneError(f"--tree {name}: {error}") from None
    if layout.titles[id_column] in items.ids:
        layout = text_layout(grid, replace(own, header=False))
    paths = read_paths(layout, own)
    assert paths is not None

    spelling = respellings(list(layout.cells[id_column]), items.ids)
    row_of: dict[str, int] = {}
    in_table = set(items.ids)
    for row, cell in enumerate(layout.cells[id_column]):
        item = spelling.get(cell, cell)
        first = row_of.setdefault(item, row)
        if first != row and item in in_table and paths[first].tolist() != paths[row].tolist():
            lines = f"{layout.lines[first]} and {layout.lines[row]}"
            raise TreePruneError(f"{name}, lines {lines}: the id {show(cell)} has two paths. Delete one.")

    matched = [row for row, item in enumerate(items.ids) if item in row_of]
    if not matched:
        raise TreePruneError(
            f"No row's id is in {name}. The rows have ids such as {listing(items.ids, _EXAMPLES_SHOWN)}, and it has "
            f"{listing(list(row_of), _EXAMPLES_SHOWN)}. Name the rows' ids with --id, or pass --transpose."
        )
    say(f"Matched {count_of(len(matched), 'row')} to {name} by its ids in {layout.titles[id_column]}.")
    if without_path := [item for item in items.ids if item not in row_of]:
        say(f"Left out {len(without_path):,} not in {name}: {listing(without_path, _IDS_SHOWN)}.")
        items = items.only_rows(matched, is_distances)
    return replace(items, paths=paths[[row_of[item] for item in items.ids]])


def _grid_in(path: str, settings: Settings, delimiter: str | None) -> Grid:
    """Return the cells from the table's first row on. `delimiter` is that of FILE, and settles a doubt."""
    content = read_file(path, Settings(encoding=settings.encoding))
    if not isinstance(content, Text | Grid):
        raise TreePruneError(f"--hierarchy names columns of a table, and {display_name(path)} is none. Leave it out.")
    try:
        grid = grid_of_words(content, settings)
    except TreePruneError:
        if delimiter is None:
            raise
        grid = grid_of_words(content, replace(settings, delimiter=delimiter))

    # The table starts at the row that has a title which --hierarchy names, or else at the first of full width.
    hierarchy = (settings.hierarchy or "").lower()
    named = {title.strip() for title in (hierarchy, *re.split("[,:]", hierarchy)) if not title.strip().isdecimal()}
    usual_width = Counter(row.width for row in grid.rows).most_common(1)[0][0]
    titled = (place for place, row in enumerate(grid.rows) if named.intersection(map(str.lower, row.cells)))
    full = (place for place, row in enumerate(grid.rows) if row.width >= usual_width)
    header, *body = grid.rows[next(titled, next(full)) :]
    body = [row for row in body if not row.is_remark]
    if not grid.is_split_at_spaces:
        # A row may end early, as when a lineage is short. A footer then is a row that matches no id.
        body = [Row(row.line, row.cells + [""] * (header.width - len(row.cells))) for row in body]
    return replace(grid, rows=[header, *body])


def _id_column(layout: Layout, ids: list[str], settings: Settings) -> int:
    """Of the first column, those titled as ids and the last level, return the one that has the most of these ids."""
    titled = [column for column, title in enumerate(layout.titles) if names_an_id(title, is_first=True)]
    last_level = hierarchy_columns(layout, settings)[-1]
    wanted = set(ids)
    return max([*titled, 0, last_level], key=lambda column: len(wanted.intersection(layout.cells[column])))
