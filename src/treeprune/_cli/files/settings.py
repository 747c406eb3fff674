"""The flags that settle how a file is read, and the limits of size."""

from __future__ import annotations

from dataclasses import dataclass

from ..._support.errors import TreePruneError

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
    weights: str | None = None
    hierarchy: str | None = None
    separator: str | None = None
    drop_missing: bool = False
    transpose: bool = False


def require_few_cells(count: int, name: str) -> None:
    if count > MOST_CELLS:
        raise TreePruneError(f"{name} has more than {MOST_CELLS:,} cells, the limit. Save it as .npy, or use Python.")
