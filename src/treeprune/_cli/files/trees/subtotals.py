"""Rows that are the sums of others, as in a table that has a row for every rank."""

from __future__ import annotations

import numpy as np

from ...._support.arrays import Array, Bools
from ...._support.errors import count_of, warn
from ...._trees.readers.paths import PathNodes
from ...console import listing, say
from ..items import Items

_MOST_DECIMALS = 8
# Many programs print six significant digits.
_RELATIVE_ROUNDING = 1e-5
# One row is the sum of two others too easily by chance.
_LEAST_SUMS_TO_TELL = 3
_IDS_SHOWN = 5


def without_subtotals(items: Items, nodes: PathNodes, is_distances: bool) -> Items:
    """Drop the rows whose paths others extend, if each is the sum of the rows below it. `nodes` are of those paths."""
    is_extended = nodes.is_extended()
    if not is_extended.any():
        return items
    has_all_ranks = nodes.has_rows_for_all_ranks()
    extended = np.flatnonzero(is_extended)
    finding = "Nearly every inner node of the hierarchy has a row of its own"
    advice = f"If those {len(extended):,} rows are subtotals, delete them: they are used as data."
    has_numbers = items.values.size > 0 and items.is_all_numbers and not is_distances
    if not has_numbers:
        if has_all_ranks:
            warn(f"{finding}. {advice}")
        return items

    parts = np.where(is_extended[:, None], 0, items.values)
    sums = nodes.sums_below(parts)[nodes.ends[extended]]
    n_parts = nodes.sums_below(parts != 0)[nodes.ends[extended]]
    n_rows_below = nodes.sums_below(~is_extended[:, None])[nodes.ends[extended]]
    adds_up = _equal_but_for_rounding(items.values[extended], sums, n_rows_below, _last_place(items.values))
    is_no_chance = has_all_ranks or np.count_nonzero(n_parts[adds_up] > 1) >= _LEAST_SUMS_TO_TELL
    if not is_no_chance:
        return items
    if adds_up.all():
        ids = listing([items.ids[row] for row in extended], _IDS_SHOWN)
        say(f"Dropped {count_of(len(extended), 'subtotal')}, each the sum of the rows below it. Their ids: {ids}.")
        return items.only_rows(np.flatnonzero(~is_extended).tolist(), is_distances)
    if has_all_ranks:
        ids = listing([items.ids[row] for row in extended[~adds_up]], _IDS_SHOWN)
        warn(f"{finding}, but those with these ids are not the sums of the rows below them: {ids}. {advice}")
    elif adds_up.mean() > 0.5:
        ids = listing([items.ids[row] for row in extended[adds_up]], _IDS_SHOWN)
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
