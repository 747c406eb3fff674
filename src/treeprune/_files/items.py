"""What the readers of tables and of distances return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .._support.arrays import Array


@dataclass(frozen=True)
class Items:
    """`values` has a row for each id, or is their distance matrix."""

    ids: list[str]
    values: Array
    classes: Array | None = None
    weights: Array | None = None
    has_unused_numbering: bool = False  # the ids count the rows, and a column has those numbers in another order
    features: Sequence[str] = ()  # the titles of the columns of `values`
    paths: Array | None = None  # the cells of the columns that --hierarchy names


def counted_ids(count: int) -> list[str]:
    """The ids of items that have none: their places, from 1."""
    return [str(place) for place in range(1, count + 1)]
