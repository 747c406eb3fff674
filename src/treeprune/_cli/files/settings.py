"""The flags that settle how a file is read, the columns that they name, and the limits of size."""

from __future__ import annotations

from dataclasses import dataclass

from ..._support.errors import TreePruneError, did_you_mean
from ..console import listing
from .cells import composed, is_count

MOST_BYTES = 2**29
MOST_CELLS = 30_000_000
MOST_ARRAY_CELLS = 500_000_000
# To build a tree from: at all, and by a linkage that takes O(n^2) time.
MOST_ROWS = 10_000_000
MOST_ROWS_TO_LINK = 200_000


@dataclass(frozen=True)
class Settings:
    """None means: find out from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip: int = 0
    sheet: str | None = None
    id: str | None = None
    columns: str | None = None
    categories: str | None = None
    classes: str | None = None
    by: str | None = None
    weights: str | None = None
    hierarchy: str | None = None
    separator: str | None = None
    drop_missing: bool = False
    transpose: bool = False


def require_few_cells(count: int, name: str) -> None:
    if count > MOST_CELLS:
        raise TreePruneError(f"{name} has more than {MOST_CELLS:,} cells, the limit. Save it as .npy, or use Python.")


def find_column(wanted: str, titles: list[str], flag: str) -> int:
    """Find a column by its title, in any letter case if only one fits; or else by its number, from 1."""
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
