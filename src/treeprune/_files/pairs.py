"""From a list of pairs (id, id, distance) to a distance matrix."""

from __future__ import annotations

import math
import re
from unicodedata import normalize

import numpy as np

from .._support.console import count_of, listing, say
from .._support.errors import TreePruneError
from .grid import Grid, Row
from .numbers import is_missing, is_number, parse_columns, rough_value
from .settings import Settings
from .table import Items


def is_list_of_pairs(rows: list[Row]) -> bool:
    """Its second cell is an id. Where ids are numbers, it has three columns that make no matrix of three items."""
    if rows[0].cells == [str(len(rows) - 1)]:
        return False  # PHYLIP's count of its rows.
    # R and pandas number the rows, under no title.
    if len(rows[0].cells) == 4 and not rows[0].cells[0] and not is_number(rows[-1].cells[:3][-1]):
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    body = [row.cells for row in rows[-50:] if len(row.cells) > 2 and any(map(is_number, row.cells[2:]))]
    if not body or 2 * len(body) < len(rows[-50:]) or len({len(cells) for cells in body}) > 1:
        return False
    if all(not is_number(cells[1]) and not is_missing(cells[1]) for cells in body[1:] or body):
        # Names with spaces, in a matrix that was split at them, leave as many numbers as there are rows.
        return len(body[0]) == 3 or (
            len(body) > 2 and len(body[0]) < 8 and len({cells[0] for cells in body}) < len(body)
        )
    are_whole = all(cells[0].isdecimal() and cells[1].isdecimal() for cells in body)
    has_diagonal = len(body) < 4 and all(rough_value(cells[place - len(body)]) == 0 for place, cells in enumerate(body))
    return len(body[0]) == 3 and are_whole and len(body) > 2 and not has_diagonal


def read_pairs(grid: Grid, settings: Settings) -> Items:
    rows = [row for row in grid.rows if not row.is_remark]
    width = max(row.width for row in rows[-50:])
    start = next(p for p, row in enumerate(rows) if len(row.cells) >= width and any(map(is_number, row.cells[2:])))
    # A line above the first number is a pair all the same if it names the items, whatever its distance is.
    named = {cell for row in rows[start:] for cell in row.cells[:3] if cell}
    while start and len(named.intersection(rows[start - 1].cells[:3])) > 1:
        start -= 1
    start += bool(settings.header and start == 0)
    header, body = rows[start - 1].cells if start and rows[start - 1].width >= width - 1 else [], rows[start:]
    if titles := rows[: start - bool(header)]:
        say(f"{grid.name}: skipped as titles: line {listing([row.line for row in titles], 10)}.")
    first = int(width > 3 and bool(header) and (not header[0] or len(header) == width - 1))
    titled = [
        column
        for column, title in enumerate(header[-width:], width - len(header[-width:]))
        if re.match(r"(?i)dis[ts]", title)
    ]
    column = titled[0] if len(titled) == 1 and titled[0] > first + 1 else first + 2
    cells = [[*row.cells, *[""] * (width - len(row.cells))] for row in body]
    for row, each in zip(body, cells):
        if row.width > width or not each[first] or not each[first + 1]:
            raise TreePruneError(
                f"{grid.name}, line {row.line}: a list of pairs has two ids and a distance in each line."
            )
    (values,) = parse_columns(
        [[each[column] for each in cells]],
        lambda _, row: grid.place(body[row].line, column),
        settings.decimal,
        grid.delimiter,
    )
    place_of: dict[str, int] = {}
    typed = [name for each in cells for name in each[first : first + 2]]
    # An accent can be spelled in two ways that look the same.
    ends = np.reshape([place_of.setdefault(normalize("NFC", name), len(place_of)) for name in typed], (-1, 2))
    ids, (low, high) = [typed[place] for place in np.unique(ends, return_index=True)[1]], np.sort(ends).T

    def pair(row: int) -> str:
        return f"{grid.name}, line {body[row].line}: the pair {ids[ends[row, 0]]!r}, {ids[ends[row, 1]]!r}"

    for row in np.flatnonzero((values < -1e-5) | ((low == high) & (values > 1e-5)))[:1]:
        rule = (
            "An item's distance to itself must be 0; are these similarities?"
            if values[row] > 0
            else "It cannot be negative."
        )
        raise TreePruneError(f"{pair(row)} has the distance {values[row]:g}. {rule}")
    known = np.flatnonzero((low != high) & ~np.isnan(values))
    # The place of each pair in a lower triangle.
    places, firsts, inverse = np.unique((high * (high - 1) // 2 + low)[known], return_index=True, return_inverse=True)
    earlier = known[firsts][inverse]
    for row in np.flatnonzero(~np.isclose(values[known], values[earlier], rtol=1e-9, atol=0))[:1]:
        other = f"line {body[earlier[row]].line} gives it {values[earlier[row]]:.10g}"
        raise TreePruneError(f"{pair(known[row])} has two values: here {values[known[row]]:.10g}, but {other}.")
    if missing := len(ids) * (len(ids) - 1) // 2 - len(places):
        place = int(np.argmax(np.append(places, -1) != np.arange(len(places) + 1)))
        later = (1 + math.isqrt(1 + 8 * place)) // 2
        raise TreePruneError(
            f"{grid.name} has no distance for the pair {ids[place - later * (later - 1) // 2]!r}, {ids[later]!r}. "
            f"Each pair of its {len(ids):,} ids needs one, and {missing:,} {'has' if missing == 1 else 'have'} none."
        )
    matrix = np.zeros((len(ids), len(ids)))
    matrix[low[known], high[known]] = matrix[high[known], low[known]] = np.maximum(values[earlier], 0)
    used = f", from column {column + 1}" if width > 3 else ""
    say(f"Read distances between {count_of(len(ids), 'row')} from {grid.name}: a list of pairs{used}, with its names.")
    return Items(ids, matrix)
