"""Finding columns by the names or numbers that flags give."""

from __future__ import annotations

from ..._support.errors import TreePruneError, did_you_mean
from ..console import listing
from .text.numbers import is_count
from .text.unicode_forms import composed


def find_column(wanted: str, titles: list[str], flag: str) -> int:
    """Find a column by its title, in any letter case if that is clear; or else by its number, from 1."""
    wanted = wanted.strip()
    found = [column for column, title in enumerate(titles) if title == wanted]
    if not found:
        found = [column for column, title in enumerate(titles) if composed(title).lower() == composed(wanted).lower()]
    if len(found) > 1:
        raise TreePruneError(f"{flag}: {len(found)} columns are called {wanted!r}. Give the number of one.")
    if found:
        return found[0]
    if is_count(wanted) and 1 <= int(wanted) <= len(titles):
        return int(wanted) - 1
    raise TreePruneError(
        f"{flag}: there is no column {wanted!r}.{did_you_mean(wanted, titles)} The columns are: {listing(titles)}."
    )


def find_columns(wanted: str, titles: list[str], flag: str = "--columns") -> list[int]:
    """Find the columns in a list with commas, in which FIRST:LAST is a range. A title may hold either mark."""
    parts = [wanted] if wanted in titles else wanted.split(",")
    columns: list[int] = []
    for part in parts:
        ends = [part] if part.strip() in titles else part.split(":", 1)
        first = find_column(ends[0], titles, flag)
        last = find_column(ends[-1], titles, flag)
        if first > last:
            raise TreePruneError(f"{flag}: the range {part!r} runs backwards.")
        columns += range(first, last + 1)
    return list(dict.fromkeys(columns))
