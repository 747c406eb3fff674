"""Which matrix some rows are: square or triangular, with or without the diagonal, names, a header or a count."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import dropwhile, pairwise

from ...._support.errors import TreePruneError, count_of
from ..settings import Settings
from ..text.grid import Row
from ..text.numbers import is_missing, is_number
from .matrix_reading import BELOW_DIAGONAL, SQUARE, WITH_DIAGONAL, Reading, numbers_stand_apart


def best_reading(name: str, rows: list[Row], settings: Settings) -> Reading | None:
    """Of the readings that fit the rows, the one with the best evidence. Where names could be distances, ask."""
    choices = (False, True) if settings.id is None else (settings.id != "none",)
    fitting = [reading for is_named in choices for reading in _readings(rows, is_named) if reading.fits()]

    def evidence(reading: Reading) -> tuple[bool, ...]:
        has_diagonal = reading.shape != BELOW_DIAGONAL and reading.has_zero_diagonal
        is_as_told = settings.header in (None, reading.header is not None)
        return has_diagonal, is_as_told, not reading.has_distances_for_header, reading.is_announced

    best = max(fitting, key=evidence, default=None)
    if best is None or best.shape != BELOW_DIAGONAL or best.is_announced:
        return best
    # With no diagonal and no header, a triangle with numbers for names is as well one item larger with none.
    if any(reading.is_named != best.is_named for reading in fitting):
        body = rows[len(best.above) :]
        first_cells = [row.cells[0] for row in body]
        other_cells = [cell for row in body for cell in row.cells[1:]]
        if numbers_stand_apart(first_cells, other_cells):
            raise TreePruneError(f"{name}: the first column could be names or distances. Pass --id 1, or --id none.")
    return best


def _readings(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    yield from _squares_and_lower_triangles(rows, is_named)
    yield from _square_with_blank_diagonal(rows, is_named)
    yield from _upper_triangles(rows, is_named)


def _size_shown_by(longest_row: Row, is_named: bool, shape: str) -> int:
    n_distances = len(longest_row.cells) - int(is_named)
    return n_distances + 1 if shape == BELOW_DIAGONAL else n_distances


def _squares_and_lower_triangles(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    for shape in (SQUARE, WITH_DIAGONAL, BELOW_DIAGONAL):
        size = _size_shown_by(rows[-1], is_named, shape)
        row_counts = [size]
        if shape == BELOW_DIAGONAL:
            # The first item's row has no distance, so it is there only if it has a name, and may not be even then.
            row_counts = [size, size - 1] if is_named else [size - 1]
        for n_rows in row_counts:
            if size > 1 and n_rows <= len(rows):
                yield Reading(shape, is_named, is_upper=False, size=size, above=rows[:-n_rows], body=rows[-n_rows:])


def _square_with_blank_diagonal(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    """The last row has then lost its last cell with the padding."""
    last_row = Row(rows[-1].line, [*rows[-1].cells, ""])
    size = _size_shown_by(last_row, is_named, SQUARE)
    if not 2 < size <= len(rows):
        return
    body = [*rows[-size:-1], last_row]
    is_square = all(len(row.cells) == len(last_row.cells) for row in body)
    if is_square and all(is_missing(row.cells[int(is_named) + item]) for item, row in enumerate(body)):
        yield Reading(SQUARE, is_named, is_upper=False, size=size, above=rows[:-size], body=body)


def _upper_triangles(rows: list[Row], is_named: bool) -> Iterator[Reading]:
    turned = [_turned(row, is_named) for row in reversed(rows)]
    n_growing = 1
    while n_growing < len(turned) and len(turned[n_growing].cells) == len(turned[n_growing - 1].cells) + 1:
        n_growing += 1
    # The header may be the last of the rows that grow.
    for n_rows in (n_growing, n_growing - 1):
        if n_rows < 2:
            continue
        for shape in (WITH_DIAGONAL, BELOW_DIAGONAL):
            size = _size_shown_by(turned[n_rows - 1], is_named, shape)
            if size == n_rows or (size == n_rows + 1 and shape == BELOW_DIAGONAL):
                yield Reading(shape, is_named, is_upper=True, size=size, above=rows[:-n_rows], body=turned[:n_rows])


def _turned(row: Row, is_named: bool) -> Row:
    """The row with its distances in reverse, and without the padding before them."""
    names = row.cells[: int(is_named)]
    distances = list(dropwhile(is_missing, row.cells[len(names) :]))
    return Row(row.line, names + distances[::-1])


def describe_misfit(name: str, rows: list[Row]) -> str:
    """The message for rows that make no matrix."""
    kinds = "a square or lower-triangular matrix with 0 on its diagonal, nor an upper triangle or a list of pairs"
    has_late_words = any(not all(map(is_number, row.cells[2:])) for row in rows[1:])
    if has_late_words:
        return (
            f"{name} is not {kinds}. Names must come first on each line, with only distances after them. "
            "For a list of pairs in another order, pass --columns ID,ID,DISTANCE."
        )
    return f"{name} is not {kinds}. {_describe_lengths(rows)}"


def _describe_lengths(rows: list[Row]) -> str:
    """Point to where the rows break their pattern. One faulty row breaks it twice, above and below itself."""
    n_numbers = {row.line: count for row in rows if (count := sum(map(is_number, row.cells)))}
    neighbours = list(pairwise(n_numbers))
    steps = [n_numbers[lower] - n_numbers[upper] for upper, lower in neighbours]
    usual_step = max((0, 1, -1), key=steps.count)
    breaks = [lines for lines, step in zip(neighbours, steps) if step != usual_step]
    if not breaks:
        n_cells = count_of(len(rows[-1].cells), "cell")
        return f"It has {count_of(len(n_numbers), 'row')} of numbers, and the last has {n_cells}."
    upper, lower = breaks[-2:][0]
    return f"Line {upper} has {count_of(n_numbers[upper], 'number')}, and line {lower} has {n_numbers[lower]}."
