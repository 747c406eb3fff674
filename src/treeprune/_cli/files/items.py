"""What the readers of tables and of distances return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support.arrays import Array


@dataclass(frozen=True)
class Items:
    """`values` has a row for each id, or is their distance matrix."""

    ids: list[str]
    values: Array
    classes: Array | None = None
    weights: Array | None = None
    series: Array | None = None  # the cells of the column that --by names
    has_unused_numbering: bool = False  # the ids count the rows, and a column has the same numbers in another order
    features: Sequence[str] = ()  # the titles of the columns of `values`
    types: Sequence[str] = ()  # the columns' types, as pandas names them; empty if all are plain numbers
    paths: Array | None = None  # the cells of the columns that --hierarchy names
    has_counted_ids: bool = False  # the table has no column of ids

    @property
    def is_all_numbers(self) -> bool:
        """Whether the values have no text or dates, and none is missing."""
        if self.values.dtype == object:
            return False
        # The least of values is NaN if any is, which takes no copy to find.
        return self.values.size == 0 or not np.isnan(self.values.min())

    def as_frame(self, index: Any) -> Any:
        """Return the values as a DataFrame, in which each column has its title and its type."""
        import pandas as pd

        if not self.types:
            return pd.DataFrame(self.values, index, list(self.features), copy=False)
        columns = [pd.Series(cells, dtype=dtype) for cells, dtype in zip(self.values.T, self.types)]
        frame = pd.concat(columns, axis=1, keys=range(len(columns))).set_axis(list(self.features), axis=1)
        return frame if index is None else frame.set_axis(index)

    def only_rows(self, rows: list[int], is_distances: bool) -> Items:
        if is_distances:
            from scipy.spatial.distance import squareform

            square = squareform(self.values) if self.values.ndim == 1 else self.values
            values = square[np.ix_(rows, rows)]
        else:
            values = self.values[rows]
        return replace(
            self,
            ids=[self.ids[row] for row in rows],
            values=values,
            classes=None if self.classes is None else self.classes[rows],
            weights=None if self.weights is None else self.weights[rows],
            paths=None if self.paths is None else self.paths[rows],
        )


def counted_ids(count: int) -> list[str]:
    """The ids of items that have none: their places, from 1."""
    return [str(place) for place in range(1, count + 1)]
