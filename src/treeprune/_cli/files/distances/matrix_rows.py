"""From the lines of a distance matrix to one row for each item."""

from __future__ import annotations

from collections.abc import Iterator

from ..text.grid import Grid, Row
from ..text.numbers import is_missing, is_number

# A header and two rows.
_LEAST_BLOCK_SIZE = 3


def tidy_rows(grid: Grid) -> list[Row]:
    """The rows without remarks, and without the empty or NA cells that pad a lower triangle."""
    rows = []
    for row in grid.rows:
        width = len(row.cells)
        while width and is_missing(row.cells[width - 1]):
            width -= 1
        if width and not row.is_remark:
            rows.append(Row(row.line, row.cells[:width]))
    return rows or grid.rows


def joinings(rows: list[Row]) -> Iterator[list[Row]]:
    """Yield each way to join the lines. An item's row may be spread over several blocks, or over several lines."""
    yield joined_blocks(rows)
    unwrapped = _unwrapped(rows)
    if len(unwrapped) < len(rows):
        yield unwrapped


def joined_blocks(rows: list[Row]) -> list[Row]:
    """R prints a wide matrix in blocks of columns, each with a header and all the rows' names. Join those up."""
    # Titles may stand above, so the blocks are counted from the end.
    names = [row.cells[0] for row in reversed(rows)]
    # The last name comes back once in each block. It may head a column too, so its second return is tried as well.
    returns = [place for place in range(1, len(names)) if names[place] == names[0]]
    for block_size in returns[:2]:
        n_blocks = _count_blocks(names, block_size)
        if n_blocks > 1:
            top = len(rows) - n_blocks * block_size
            header = _joined(rows[top::block_size], skips_names=False)
            body = [_joined(rows[top + place :: block_size], skips_names=True) for place in range(1, block_size)]
            return [*rows[:top], header, *body]
    return rows


def _count_blocks(names: list[str], block_size: int) -> int:
    """How many blocks of this size list the same distinct names. `names` is upside down, so a header comes last."""
    listed = names[: block_size - 1]
    if block_size < _LEAST_BLOCK_SIZE or len(set(listed)) < len(listed):
        return 1
    n_blocks = 1
    while len(names) >= (n_blocks + 1) * block_size:
        start = n_blocks * block_size
        if names[start : start + len(listed)] != listed:
            break
        n_blocks += 1
    return n_blocks


def _joined(parts: list[Row], skips_names: bool) -> Row:
    cells = list(parts[0].cells)
    for part in parts[1:]:
        cells += part.cells[1:] if skips_names else part.cells
    return Row(parts[0].line, cells)


def _unwrapped(rows: list[Row]) -> list[Row]:
    """Join each line that starts with a distance to the named row above. Whole numbers may be the names."""
    are_names_words = any(not is_number(row.cells[0]) and _ends_in_a_distance(row) for row in rows)
    joined: list[Row] = []
    for row in rows:
        first = row.cells[0]
        starts_with_distance = is_number(first) and (are_names_words or not first.isdecimal())
        if starts_with_distance and joined and _ends_in_a_distance(joined[-1]):
            joined[-1].cells.extend(row.cells)
        else:
            joined.append(Row(row.line, list(row.cells)))
    return joined


def _ends_in_a_distance(row: Row) -> bool:
    return len(row.cells) > 1 and is_number(row.cells[-1])
