"""A hierarchy's paths from a table of their own, as QIIME and mothur write it, and the rows that are subtotals."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ..._support.arrays import Array, Bools
from ..._support.errors import TreePruneError, count_of, show, warn
from ..._trees.readers.paths import PathNodes
from ..console import listing, say
from .cells import names_an_id
from .delimited import Text, grid_of_words
from .grid import Grid, Row
from .items import Items
from .opening import display_name, read_file
from .settings import Settings, find_columns
from .table import Table, table_of_words
from .table_items import read_paths
from .tree_file import respellings

_IDS_SHOWN = 100
_EXAMPLES_SHOWN = 3


def with_paths_from(path: str, items: Items, settings: Settings, is_distances: bool) -> Items:
    """Return the items that the table at `path` has, with their paths."""
    name = display_name(path)
    hierarchy = settings.hierarchy or ""
    if items.has_counted_ids and settings.id is None:
        raise TreePruneError(
            f"The rows are matched to {name} by their ids, and no column was taken as those. Name it with --id or, "
            "if the ids are the rows' positions, from 1, pass --id none."
        )
    # The flags for reading describe FILE, and this table may have been saved in another way.
    own = Settings(encoding=settings.encoding, hierarchy=settings.hierarchy, separator=settings.separator)
    grid = _grid_in(path, own, settings.delimiter)
    try:
        table = table_of_words(grid, has_header=True)
        levels = find_columns(hierarchy, table.titles, "--hierarchy")
    except TreePruneError as error:
        raise TreePruneError(f"--tree {name}: {error}") from None
    id_column = _id_column(table, items.ids, levels[-1])
    if table.titles[id_column] in items.ids:
        table = table_of_words(grid, has_header=False)
        levels = find_columns(hierarchy, table.titles, "--hierarchy")
    paths = read_paths(table, levels, own)

    spelling = respellings(list(table.cells[id_column]), items.ids)
    row_of: dict[str, int] = {}
    in_table = set(items.ids)
    for row, cell in enumerate(table.cells[id_column]):
        item = spelling.get(cell, cell)
        first = row_of.setdefault(item, row)
        if first != row and item in in_table and paths[first].tolist() != paths[row].tolist():
            lines = f"{table.lines[first]} and {table.lines[row]}"
            raise TreePruneError(f"{name}, lines {lines}: the id {show(cell)} has two paths. Delete one.")

    matched = [row for row, item in enumerate(items.ids) if item in row_of]
    if not matched:
        raise TreePruneError(
            f"No row's id is in {name}. The rows have ids such as {listing(items.ids, _EXAMPLES_SHOWN)}, and it has "
            f"{listing(list(row_of), _EXAMPLES_SHOWN)}. Name the rows' ids with --id, or pass --transpose."
        )
    say(f"Matched {count_of(len(matched), 'row')} to {name} by its ids in {table.titles[id_column]}.")
    if without_path := [item for item in items.ids if item not in row_of]:
        say(f"Left out {len(without_path):,} not in {name}: {listing(without_path, _IDS_SHOWN)}.")
        items = items.only_rows(matched, is_distances)
    return replace(items, paths=paths[[row_of[item] for item in items.ids]])


def _grid_in(path: str, settings: Settings, delimiter: str | None) -> Grid:
    """Return the cells from the table's first row on. FILE's `delimiter` settles a doubt."""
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


def _id_column(table: Table, ids: list[str], last_level: int) -> int:
    """Return the column with the most of the ids, among the first, the last level and any that are titled as ids."""
    titled = [column for column, title in enumerate(table.titles) if names_an_id(title, is_first=True)]
    wanted = set(ids)
    return max([*titled, 0, last_level], key=lambda column: len(wanted.intersection(table.cells[column])))


# Rows that are the sums of others, as in a table that has a row for every rank.

_MOST_DECIMALS = 8
# Many programs print six significant digits.
_RELATIVE_ROUNDING = 1e-5
# One row is the sum of two others too easily by chance.
_LEAST_SUMS_TO_TELL = 3
_SUBTOTALS_SHOWN = 5


def without_subtotals(items: Items, nodes: PathNodes, is_distances: bool) -> Items:
    """Drop the rows whose paths others extend, if each is the sum of the rows below it. `nodes` are of the paths."""
    is_extended = nodes.is_extended()
    if not is_extended.any():
        return items
    has_all_ranks = nodes.has_rows_for_all_ranks()
    extended = np.flatnonzero(is_extended)
    finding = "Nearly every inner node of the hierarchy has a row of its own"
    advice = f"If those {len(extended):,} rows are subtotals, delete them: they are used as data."
    # Where the weights are the table's only numbers, they are the counts.
    counts = items.values
    if counts.size == 0 and items.weights is not None:
        counts = items.weights[:, None]
    if counts.size == 0 or not items.is_all_numbers or is_distances:
        if has_all_ranks:
            warn(f"{finding}. {advice}")
        return items

    parts = np.where(is_extended[:, None], 0, counts)
    sums = nodes.sums_below(parts)[nodes.ends[extended]]
    n_parts = nodes.sums_below(parts != 0)[nodes.ends[extended]]
    n_rows_below = nodes.sums_below(~is_extended[:, None])[nodes.ends[extended]]
    adds_up = _equal_but_for_rounding(counts[extended], sums, n_rows_below, _last_place(counts))
    is_no_chance = has_all_ranks or np.count_nonzero(n_parts[adds_up] > 1) >= _LEAST_SUMS_TO_TELL
    if not is_no_chance:
        return items
    if adds_up.all():
        ids = listing([items.ids[row] for row in extended], _SUBTOTALS_SHOWN)
        say(f"Dropped {count_of(len(extended), 'subtotal')}, each the sum of the rows below it. Their ids: {ids}.")
        return items.only_rows(np.flatnonzero(~is_extended).tolist(), is_distances)
    if has_all_ranks:
        ids = listing([items.ids[row] for row in extended[~adds_up]], _SUBTOTALS_SHOWN)
        warn(f"{finding}, but those with these ids are not the sums of the rows below them: {ids}. {advice}")
    elif adds_up.mean() > 0.5:
        ids = listing([items.ids[row] for row in extended[adds_up]], _SUBTOTALS_SHOWN)
        warn(
            f"Of the rows with short paths, only some are the sums of the rows below them. Their ids: {ids}. "
            "If they are subtotals, delete them: they are used as data."
        )
    return items


def _last_place(values: Array) -> float:
    """Return the unit to which the values were rounded; 0 for counts, which are exact, or if there is none."""
    for decimals in range(_MOST_DECIMALS + 1):
        if np.array_equal(np.round(values, decimals), values):
            return 10.0**-decimals if decimals else 0.0
    return 0.0


def _equal_but_for_rounding(totals: Array, sums: Array, n_rows_below: Array, last_place: float) -> Bools:
    """Each part, and the total itself, may be off by half a unit in the last place."""
    tolerance = (n_rows_below + 1) * last_place / 2
    if (totals % 1).any() or (sums % 1).any():
        tolerance = tolerance + _RELATIVE_ROUNDING * np.abs(totals)
    return np.asarray((np.abs(totals - sums) <= tolerance).all(axis=1))
