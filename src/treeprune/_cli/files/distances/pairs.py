"""From a list of pairs (id, id, distance) to a distance matrix.

Programs such as Mash and mothur write one line for each pair of items. A pair may be listed once or both ways, and
an item may be paired with itself. Every pair needs a distance, and a pair that is repeated must have the same one.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ...._support.arrays import Floats, Ints
from ...._support.errors import TreePruneError, count_of, warn
from ...console import listing, say
from ..items import Items
from ..settings import Settings
from ..text.grid import Grid
from ..text.numbers import ROUNDED_ZERO, is_number, parse_columns
from ..text.titles import refuse_skipping_data
from ..text.unicode_forms import composed
from .pair_layout import PairLayout

# Two values of one pair may differ by this share.
_RELATIVE_TOLERANCE = 1e-9
# ANI is average nucleotide identity, and pident is BLAST's percent identity.
_SIMILARITY_TITLE = re.compile(r"(?i)(?<!dis)similarity|identity|correlation|kinship|^(?:ani|pident)$")


@dataclass(frozen=True)
class _Pairs:
    """The list as arrays, with one entry for each of its rows. Items are numbered as they first appear."""

    file_name: str
    ids: list[str]  # of the items, so not one for each row
    lines: list[int]  # the line numbers in the file
    firsts: Ints  # indices into `ids`
    seconds: Ints
    distances: Floats  # NaN where the cell is blank

    def describe(self, row: int) -> str:
        """The start of a message about one row."""
        first = self.ids[self.firsts[row]]
        second = self.ids[self.seconds[row]]
        return f"{self.file_name}, line {self.lines[row]}: the pair {first!r}, {second!r}"


def read_pairs(grid: Grid, layout: PairLayout, settings: Settings) -> Items:
    """Read the list that `find_pair_layout` found in the grid, and say what was read."""
    refuse_skipping_data(grid.name, layout.skipped, len(layout.body))
    if layout.skipped:
        say(f"{grid.name}: skipped as titles: line {listing([row.line for row in layout.skipped], 10)}.")

    pairs = _parse(grid, layout, settings)
    if layout.is_distance_guessed:
        _check_guessed_column(pairs, layout)
    _refuse_impossible_distances(pairs)
    # What is still below 0 is a rounded 0.
    matrix = _to_matrix(replace(pairs, distances=np.maximum(pairs.distances, 0)))

    form = "a list of pairs"
    if layout.width > 3:
        form += f", from {_name_of(layout, layout.distance_column)}"
    say(f"Read distances between {count_of(len(pairs.ids), 'row')} from {grid.name}: {form}, with its names.")
    return Items(pairs.ids, matrix)


def _name_of(layout: PairLayout, column: int) -> str:
    title = layout.titles[column]
    return f"column {column + 1} ({title})" if title else f"column {column + 1}"


def _check_guessed_column(pairs: _Pairs, layout: PairLayout) -> None:
    """The distance was taken from the column after the ids. Refuse that, or warn, if there is cause for doubt."""
    column = layout.distance_column
    taken = f"{pairs.file_name}: {_name_of(layout, column)}"
    later_columns = range(column + 1, layout.width)
    # With no later column, there is no other that could be the distance.
    if later_columns and _depends_on_one_id(pairs):
        raise TreePruneError(
            f"{taken} describes one item of each pair, so it is no distance. "
            "Name the two ids and the distance: --columns ID,ID,DISTANCE."
        )
    # Only a title makes a rival: Mash, for one, writes further numbers without any.
    rivals = [layout.titles[other] for other in later_columns if is_number(layout.body[-1].cell(other))]
    if _SIMILARITY_TITLE.search(layout.titles[column]):
        warn(f"{taken} is read as distances, but is titled like similarities. Convert it, or choose with --columns.")
    elif any(rivals):
        warn(f"{taken} is read as the distances, and not {listing(rivals)}. To choose, pass --columns.")


def _depends_on_one_id(pairs: _Pairs) -> bool:
    """Whether the first id alone, or the second alone, determines the value."""
    has_value = ~np.isnan(pairs.distances)
    values = pairs.distances[has_value]
    # With so few items, or so few distinct values, true distances do so by chance.
    if len(pairs.ids) < 4 or len(np.unique(values)) < 3:
        return False
    for items in (pairs.firsts[has_value], pairs.seconds[has_value]):
        # Keep one value for each item, and see whether those give back every row's.
        value_of_item = np.empty(len(pairs.ids))
        value_of_item[items] = values
        if np.array_equal(value_of_item[items], values):
            return True
    return False


def _parse(grid: Grid, layout: PairLayout, settings: Settings) -> _Pairs:
    """Turn the cells into items' numbers and distances."""
    lines = [row.line for row in layout.body]
    names: list[str] = []
    for row in layout.body:
        first = row.cell(layout.first_column)
        second = row.cell(layout.second_column)
        if row.width > layout.width or not first or not second:
            raise TreePruneError(
                f"{grid.name}, line {row.line}: a list of pairs has two ids and a distance in each line."
            )
        names += (first, second)
    ids, items = _number_items(names)

    def place(_column: int, row: int) -> str:
        return grid.place(lines[row], layout.distance_column)

    cells = [row.cell(layout.distance_column) for row in layout.body]
    (distances,) = parse_columns([cells], place, settings.decimal, grid.delimiter)
    return _Pairs(grid.name, ids, lines, firsts=items[0::2], seconds=items[1::2], distances=distances)


def _number_items(names: list[str]) -> tuple[list[str], Ints]:
    """The distinct ids, each as it was first typed, and each name's index among them."""
    ids: list[str] = []
    item_of_name = {}
    # An accent can be spelled in two ways that look the same. Both have one normal form.
    item_of_normal_form: dict[str, int] = {}
    for name in dict.fromkeys(names):
        normal_form = composed(name)
        if normal_form not in item_of_normal_form:
            item_of_normal_form[normal_form] = len(ids)
            ids.append(name)
        item_of_name[name] = item_of_normal_form[normal_form]
    return ids, np.array([item_of_name[name] for name in names], dtype=np.int64)


def _refuse_impossible_distances(pairs: _Pairs) -> None:
    is_negative = pairs.distances < -ROUNDED_ZERO
    is_far_from_itself = (pairs.firsts == pairs.seconds) & (pairs.distances > ROUNDED_ZERO)
    is_impossible = is_negative | is_far_from_itself
    if not is_impossible.any():
        return
    row = int(is_impossible.argmax())
    if is_negative[row]:
        rule = "It cannot be negative."
    else:
        rule = "An item's distance to itself must be 0; are these similarities?"
    raise TreePruneError(f"{pairs.describe(row)} has the distance {pairs.distances[row]:g}. {rule}")


def _to_matrix(pairs: _Pairs) -> Floats:
    """Check that each pair has just one distance, and then fill a square matrix."""
    rows = np.flatnonzero((pairs.firsts != pairs.seconds) & ~np.isnan(pairs.distances))
    earlier = np.minimum(pairs.firsts[rows], pairs.seconds[rows])
    later = np.maximum(pairs.firsts[rows], pairs.seconds[rows])

    # Both ways of writing a pair have one slot. The checks work on slots, and not on the matrix, because a short
    # list with many ids would need a huge matrix only to be refused.
    row_starts = _n_pairs(later)
    slots = row_starts + earlier
    filled_slots, first_mentions, slot_of_row = np.unique(slots, return_index=True, return_inverse=True)
    # For each row, the earliest that lists the same pair.
    earliest_rows = rows[first_mentions][slot_of_row]
    _refuse_two_values(pairs, rows, earliest_rows)
    _refuse_missing_pairs(pairs, filled_slots)

    distances = pairs.distances[earliest_rows]
    matrix = np.zeros((len(pairs.ids), len(pairs.ids)))
    matrix[earlier, later] = distances
    matrix[later, earlier] = distances
    return matrix


def _n_pairs(n_items: Ints) -> Ints:
    """The number of pairs among so many items.

    Slots count the cells below a matrix's diagonal, row by row: (1, 0), (2, 0), (2, 1), (3, 0), and so on.
    So this is also the first slot in the row of the item with that number.
    """
    return n_items * (n_items - 1) // 2


def _refuse_two_values(pairs: _Pairs, rows: Ints, earliest_rows: Ints) -> None:
    """Each of `rows` must agree with its entry in `earliest_rows`, which lists the same pair."""
    differs = ~np.isclose(pairs.distances[rows], pairs.distances[earliest_rows], rtol=_RELATIVE_TOLERANCE, atol=0)
    if differs.any():
        row = rows[differs.argmax()]
        earliest_row = earliest_rows[differs.argmax()]
        raise TreePruneError(
            f"{pairs.describe(row)} has two values: here {pairs.distances[row]:.10g}, "
            f"but line {pairs.lines[earliest_row]} gives it {pairs.distances[earliest_row]:.10g}."
        )


def _refuse_missing_pairs(pairs: _Pairs, filled_slots: Ints) -> None:
    """Name the first pair that has no distance. `filled_slots` is sorted, and has no repeats."""
    n_items = len(pairs.ids)
    n_missing = math.comb(n_items, 2) - len(filled_slots)
    if n_missing == 0:
        return
    # `filled_slots[i] == i` holds up to the first empty slot, and no further.
    empty_slot = int(np.count_nonzero(filled_slots == np.arange(len(filled_slots))))
    row_starts = _n_pairs(np.arange(n_items, dtype=np.int64))
    later = int(np.searchsorted(row_starts, empty_slot, side="right")) - 1
    earlier = int(empty_slot - row_starts[later])
    verb = "has" if n_missing == 1 else "have"
    raise TreePruneError(
        f"{pairs.file_name} has no distance for the pair {pairs.ids[earlier]!r}, {pairs.ids[later]!r}. "
        f"Each pair of its {n_items:,} ids needs one, and {n_missing:,} {verb} none."
    )
