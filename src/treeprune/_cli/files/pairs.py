"""From a list of pairs (id, id, distance) to a distance matrix.

Programs such as Mash and mothur write one line for each pair of items. A pair may be listed once or both ways, and
an item may be paired with itself. Every pair needs a distance, and a pair that is repeated must have the same one.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import TreePruneError, count_of, warn
from ..console import listing, say
from .cells import ROUNDED_ZERO, composed, is_missing, is_number, is_numeric_column, parse_columns, rough_value
from .grid import Grid, Row, refuse_skipping_data
from .items import Items
from .settings import Settings, find_columns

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


def read_pairs(grid: Grid, pair_list: PairList, settings: Settings) -> Items:
    """Read the list that `find_pair_list` found in the grid, and say what was read."""
    refuse_skipping_data(grid.name, pair_list.skipped, len(pair_list.body))
    if pair_list.skipped:
        say(f"{grid.name}: skipped as titles: line {listing([row.line for row in pair_list.skipped], 10)}.")

    pairs = _parse(grid, pair_list, settings)
    if pair_list.is_distance_guessed:
        _check_guessed_column(pairs, pair_list)
    _refuse_impossible_distances(pairs)
    # What is still below 0 is a rounded 0.
    matrix = _to_matrix(replace(pairs, distances=np.maximum(pairs.distances, 0)))

    form = "a list of pairs"
    if pair_list.width > 3:
        form += f", from {_name_of(pair_list, pair_list.distance_column)}"
    say(f"Read distances between {count_of(len(pairs.ids), 'row')} from {grid.name}: {form}, with its names.")
    return Items(pairs.ids, matrix)


def _name_of(pair_list: PairList, column: int) -> str:
    title = pair_list.titles[column]
    return f"column {column + 1} ({title})" if title else f"column {column + 1}"


def _check_guessed_column(pairs: _Pairs, pair_list: PairList) -> None:
    """The distance was taken from the column after the ids. Refuse the guess, or warn, if there is cause for doubt."""
    column = pair_list.distance_column
    taken = f"{pairs.file_name}: {_name_of(pair_list, column)}"
    later_columns = range(column + 1, pair_list.width)
    # With no later column, there is no other that could be the distance.
    if later_columns and _depends_on_one_id(pairs):
        raise TreePruneError(
            f"{taken} describes one item of each pair, so it is no distance. "
            "Name the two ids and the distance: --columns ID,ID,DISTANCE."
        )
    # Only a title makes a rival: Mash, for one, writes further numbers without any.
    rivals = [pair_list.titles[other] for other in later_columns if is_number(pair_list.body[-1].cell(other))]
    if _SIMILARITY_TITLE.search(pair_list.titles[column]):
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
        # Keep one value for each item, and see whether the kept values give back every row's.
        value_of_item = np.empty(len(pairs.ids))
        value_of_item[items] = values
        if np.array_equal(value_of_item[items], values):
            return True
    return False


def _parse(grid: Grid, pair_list: PairList, settings: Settings) -> _Pairs:
    """Turn the cells into items' numbers and distances."""
    lines = [row.line for row in pair_list.body]
    names: list[str] = []
    for row in pair_list.body:
        first = row.cell(pair_list.first_column)
        second = row.cell(pair_list.second_column)
        if row.width > pair_list.width or not first or not second:
            raise TreePruneError(
                f"{grid.name}, line {row.line}: a list of pairs has two ids and a distance in each line."
            )
        names += (first, second)
    ids, items = _number_items(names)

    def place(_column: int, row: int) -> str:
        return grid.place(lines[row], pair_list.distance_column)

    cells = [row.cell(pair_list.distance_column) for row in pair_list.body]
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


# Whether a file of distances is a list of pairs, and where its ids and distances stand.
#
# A list has lines of one width however many items there are, and two columns that name the same items. A matrix is as
# wide as it is long.

_SAMPLE_ROWS = 1000
# Two ids and a distance.
_LEAST_WIDTH = 3
# A list with a few pairs missing or repeated is still known as one, so that the error can name them.
_LEAST_COMPLETE_SHARE = 0.9
_DISTANCE_TITLE = re.compile(r"(?i)dist(?!ri)|(?<![a-z])diss")


@dataclass(frozen=True)
class PairList:
    """Where the parts of a list of pairs stand. Columns count from 0."""

    skipped: list[Row]  # the rows above the header
    titles: list[str]  # one for each column, and empty where the header has none
    body: list[Row]
    first_column: int
    second_column: int
    distance_column: int
    is_distance_guessed: bool  # neither a flag nor a title says which column it is

    @property
    def width(self) -> int:
        return len(self.titles)


def find_pair_list(grid: Grid, settings: Settings) -> PairList | None:
    """Return None if the grid is no list of pairs."""
    rows = [row for row in grid.rows if not row.is_remark]
    if not rows:
        return None
    # PHYLIP starts with a count of the rows below.
    starts_as_phylip = rows[0].width == 1 and rows[0].cells[0] == str(len(rows) - 1)
    if starts_as_phylip:
        return None
    width = _usual_width(rows)
    if width is None:
        return None
    start = _first_pair(rows, width, settings.header)
    body = rows[start:]
    full_rows = [row.cells for row in body if len(row.cells) >= width and row.width <= width]
    if not full_rows or 2 * len(full_rows) < len(body) or _is_square_matrix(full_rows, width):
        return None

    header = []
    skipped = rows[:start]
    if skipped and skipped[-1].width >= width - 1:
        header = skipped.pop().cells
    # R's header is one cell short.
    titles = [""] * (width - len(header)) + header[:width]

    chosen = _chosen_columns(settings.columns, titles)
    if len(chosen) == _LEAST_WIDTH:
        return PairList(skipped, titles, body, chosen[0], chosen[1], chosen[2], is_distance_guessed=False)
    first = _find_id_column(full_rows, header, width)
    if first is None:
        return None
    after_ids = range(first + 2, width)
    named = chosen or [column for column in after_ids if _DISTANCE_TITLE.search(titles[column])]
    is_guessed = len(named) != 1
    distance_column = after_ids[0] if is_guessed else named[0]
    return PairList(skipped, titles, body, first, first + 1, distance_column, is_guessed)


def _chosen_columns(wanted: str | None, titles: list[str]) -> list[int]:
    """What --columns names: nothing, the distance, or the two ids and the distance."""
    if wanted is None:
        return []
    chosen = find_columns(wanted, [title or f"column {number}" for number, title in enumerate(titles, 1)])
    if len(chosen) not in (1, _LEAST_WIDTH):
        raise TreePruneError("For a list of pairs, --columns names the distance, or the two ids and then the distance.")
    return chosen


def _has_a_distance(row: Row) -> bool:
    return any(map(is_number, row.cells[2:]))


def _usual_width(rows: list[Row]) -> int | None:
    """The most common width of the rows that could hold a pair, all through the file."""
    sample = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
    counts = Counter(row.width for row in sample if _has_a_distance(row))
    return max(counts, key=lambda width: (counts[width], width), default=None)


def _first_pair(rows: list[Row], width: int, has_header: bool | None) -> int:
    """The place of the first row below the titles and the header."""
    start = next(place for place, row in enumerate(rows) if len(row.cells) >= width and _has_a_distance(row))
    # pandas gives a column that has no name the title 0.
    has_pandas_title = rows[start].cells[width - 1] == "0"
    if start == 0 and has_header:
        return 1
    if start == 0 and not has_pandas_title:
        return 0

    # The ids are among a row's first three cells.
    named = {cell for row in rows[start + 1 :] for cell in row.cells[:3] if cell}
    if has_pandas_title and named and named.isdisjoint(rows[start].cells[: min(3, width - 1)]):
        return start + 1
    # A line above the first number is a pair all the same if it names the items, whatever its distance is.
    named.update(filter(None, rows[start].cells[:3]))
    while start and sum(cell in named for cell in rows[start - 1].cells[:3]) > 1:
        start -= 1
    return start


def _is_square_matrix(rows: list[list[str]], width: int) -> bool:
    """Whether the rows have a diagonal of zeros or blanks, with or without names before them and a header above."""
    for size in (width, width - 1):
        if size <= len(rows) <= size + 1:
            square = [cells[width - size : width] for cells in rows[-size:]]
            diagonal = [square[item][item] for item in range(size)]
            if all(is_missing(cell) or rough_value(cell) == 0 for cell in diagonal):
                return True
    return False


def _find_id_column(rows: list[list[str]], header: list[str], width: int) -> int | None:
    """The first of two columns that hold the pairs' ids. R and pandas put the rows' own names before them."""
    if width == _LEAST_WIDTH:
        return 0 if _are_ids(rows, 0, is_only_choice=True) else None
    has_row_names = bool(header) and (not header[0] or len(header) == width - 1)
    if has_row_names and _are_ids(rows, 1, is_only_choice=width == _LEAST_WIDTH + 1):
        return 1
    return next((column for column in (0, 1) if _are_ids(rows, column, is_only_choice=False)), None)


def _are_ids(rows: list[list[str]], column: int, is_only_choice: bool) -> bool:
    """Whether this column and the next name pairs. Less proof is needed if the list has no other columns."""
    firsts = [cells[column] for cells in rows]
    seconds = [cells[column + 1] for cells in rows]
    if 2 * sum(map(is_missing, seconds[:: max(1, len(rows) // _SAMPLE_ROWS)])) > min(len(rows), _SAMPLE_ROWS):
        return False
    share_items = not set(firsts).isdisjoint(seconds)
    if not is_numeric_column(seconds):
        # Names with spaces, in a matrix that was split at them, also leave two columns of text, but with other words.
        return is_only_choice or share_items or len(rows) == 1
    if len(rows) < 3:
        return False
    if is_only_choice and all(map(str.isdecimal, {*firsts, *seconds})):
        return True
    return share_items and _lists_each_pair(firsts, seconds)


def _lists_each_pair(firsts: list[str], seconds: list[str]) -> bool:
    """Whether nearly all pairs of the items are there, and nearly all rows differ. Columns of distances fail this."""
    n_items = len({*firsts, *seconds})
    n_wanted = n_items * (n_items - 1) // 2
    if len(firsts) < _LEAST_COMPLETE_SHARE * n_wanted:
        return False
    listed = set(zip(firsts, seconds))
    n_found = sum(first < second or (second, first) not in listed for first, second in listed)
    return n_found >= _LEAST_COMPLETE_SHARE * n_wanted and len(listed) >= _LEAST_COMPLETE_SHARE * len(firsts)
