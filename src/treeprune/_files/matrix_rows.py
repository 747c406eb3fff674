"""The ways in which programs lay a distance matrix out, each turned into one row for each item."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from .._support.errors import TreePruneError
from .delimited import Text, split_text
from .grid import Grid, Row
from .numbers import is_missing, is_number
from .settings import Settings


def grids_of(content: Text | Grid, settings: Settings) -> Iterator[Grid]:
    """As a table is split; and then, as names with spaces need, by each rule for where a name ends."""
    if isinstance(content, Grid):
        yield content
        return
    if re.match(r"(?i)\s*#mega", content.text):
        yield _mega(content)
        return
    fault = None
    try:
        yield split_text(content, settings)
    except TreePruneError as error:
        fault = error
    lines = [
        (line, text) for line, text in enumerate(content.text.split("\n"), 1) if line > settings.skip and text.strip()
    ]
    if lines and settings.delimiter in (None, "space", " ") and not re.search(r"[;|]|,\D", lines[-1][1]):
        yield split_text(content, replace(settings, delimiter="space"))
        rules = [_up_to(is_number), _up_to(lambda word: is_number(word) and not word.isdecimal())]
        # Strict PHYLIP starts with a count.
        for rule in [*[_ten_columns] * lines[0][1].strip().isdecimal(), *rules]:
            yield _with_whole_header(Grid.of(content.name, ((line, rule(text)) for line, text in lines), " "))
    if fault is not None:
        raise fault


def _up_to(is_value: Callable[[str], bool]) -> Callable[[str], list[str]]:
    def split(text: str) -> list[str]:
        words = text.split()
        start = len(words)
        while start and is_value(words[start - 1]):
            start -= 1
        return [" ".join(words[:start]), *words[start:]] if start else words

    return split


def _ten_columns(text: str) -> list[str]:
    """A line that goes on with the row above is indented, or starts with a distance."""
    goes_on = text[0].isspace() or re.match(r"\d*\.\d+(\s|$)", text)
    return text.split() if goes_on else [text[:10], *text[10:].split()]


def _with_whole_header(grid: Grid) -> Grid:
    """Names with spaces can be told apart in a header only by the rows' names. R's `dist` has one more in front."""
    start = next((place for place, row in enumerate(grid.rows) if any("." in cell for cell in row.cells[1:])), 0)
    if not start:
        return grid
    *titles, header = grid.rows[:start]
    rows = _joined_blocks(grid.rows[len(titles) :])
    text, names = " ".join(rows[0].cells), [row.cells[0] for row in rows[1:]]
    for listed in (names, names[:-1]):
        if listed and (text + " ").endswith(" ".join(listed) + " "):
            cells = list(filter(None, [text.removesuffix(" ".join(listed)).strip(), *listed]))
            return replace(grid, rows=[*grid.rows[: len(titles)], Row(header.line, cells), *rows[1:]])
    return grid


def _mega(content: Text) -> Grid:
    """Its commands and comments go, and its list of names becomes the header."""
    text = re.sub(
        r"(?i)#mega|\[[^\]]*\]|![^;]*;|\{[^}]*\}|(?m:^\s*title\b.*)",
        lambda part: "\n" * part[0].count("\n"),
        content.text,
    )
    lines = list(enumerate(text.split("\n"), 1))
    named = [(line, each.strip()[1:]) for line, each in lines if each.strip().startswith("#")]
    if not named:
        raise TreePruneError(f"{content.name} is a MEGA file that lists no #names.")
    rows = [(line, each.split()) for line, each in lines if line > named[-1][0]]
    return Grid.of(content.name, [(named[0][0], [name for _, name in named]), *rows], " ")


def tidy_rows(grid: Grid) -> list[Row]:
    """Without remarks, and without the empty or NA cells that pad a lower triangle."""
    rows = []
    for row in grid.rows:
        width = len(row.cells)
        while width and is_missing(row.cells[width - 1]):
            width -= 1
        if width and not row.is_remark:
            rows.append(Row(row.line, row.cells[:width]))
    return rows or grid.rows


def joinings(rows: list[Row]) -> Iterator[list[Row]]:
    """An item's row may be spread over several blocks, or over several lines."""
    yield _joined_blocks(rows)
    if len(unwrapped := _unwrapped(rows)) < len(rows):
        yield unwrapped


def _joined_blocks(rows: list[Row]) -> list[Row]:
    """R prints a wide matrix in blocks of columns, each with a header and all the rows' names."""
    firsts = [row.cells[0] for row in reversed(rows)]
    period = firsts.index(firsts[0], 1) if firsts[0] in firsts[1:] else 0
    # The last name may head a column too, in the last block.
    for size in (period, firsts.index(firsts[0], period + 1) if period and firsts[0] in firsts[period + 1 :] else 0):
        count = 1
        while (
            size > 2 and len(firsts) >= (count + 1) * size and firsts[count * size :][: size - 1] == firsts[: size - 1]
        ):
            count += 1
        if count > 1 and len(set(firsts[: size - 1])) == size - 1:
            top = len(rows) - count * size
            parts = [rows[top + place :: size] for place in range(size)]
            cells = [
                [cell for block, row in enumerate(part) for cell in row.cells[bool(block and place) :]]
                for place, part in enumerate(parts)
            ]
            return [*rows[:top], *(Row(part[0].line, each) for part, each in zip(parts, cells))]
    return rows


def _unwrapped(rows: list[Row]) -> list[Row]:
    """A line that starts with a distance goes on with the named row above. Whole numbers may be the names."""
    has_words = any(not is_number(row.cells[0]) and len(row.cells) > 1 and is_number(row.cells[-1]) for row in rows)
    joined: list[Row] = []
    for row in rows:
        is_value = is_number(row.cells[0]) and (has_words or not row.cells[0].isdecimal())
        if is_value and joined and len(joined[-1].cells) > 1 and is_number(joined[-1].cells[-1]):
            joined[-1].cells.extend(row.cells)
        else:
            joined.append(Row(row.line, list(row.cells)))
    return joined
