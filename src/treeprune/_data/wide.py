"""SciPy's metrics between sparse rows with very many columns, which are never made dense.

No metric by name cares about the order of the columns, as long as both rows of a pair have the same. So a few rows
are *packed* to just the columns in which any of them has a value, and each row that they are measured to has its other
values put behind those. The columns that are left out are 0 on both sides. One more column stands for them all, for
the metrics that count such columns.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints
from .._support.kernel import kernel
from .metrics import named_distances

# Packing pays if there are at least this many columns, and this many for each value in an average row.
LEAST_COLUMNS = 2048
_LEAST_COLUMNS_PER_VALUE = 16
# With more rows in a pack it is wider, and with fewer the other side is packed more often.
_ROWS_PER_PACK = 4
_CELLS_PER_PACK = 2**18
_NOT_IN_PACK = -1
# Metrics that count the columns in which both rows are 0. They take weights for the columns.
_COUNTING_ZEROS = ("hamming", "rogerstanimoto", "russellrao", "sokalmichener", "yule")


def is_wide(table: Any) -> bool:
    """Tell whether this sparse table is measured faster packed than dense."""
    if table.ndim != 2:
        return False
    n_rows, n_columns = table.shape
    return n_columns >= LEAST_COLUMNS and n_rows * n_columns >= _LEAST_COLUMNS_PER_VALUE * table.nnz


class WideRows:
    """`rows` is a CSR matrix of finite floats, in which no cell is stored twice."""

    def __init__(self, rows: Any) -> None:
        self._n_columns = rows.shape[1]
        self._starts = rows.indptr.astype(np.int64)
        self._values = rows.data
        # Only the columns that are in use get a number, since hashed features can run into billions.
        used, self._columns = np.unique(rows.indices, return_inverse=True)
        self._n_used = len(used)
        self._lengths = np.diff(self._starts)

    def measure(self, rows: Ints, others: Ints, metric: str) -> Floats:
        block = np.empty((len(rows), len(others)))
        place_of_column = np.full(self._n_used, _NOT_IN_PACK)
        # Rows of like length are packed together, since the longest sets the width.
        by_length = np.argsort(self._lengths[others], kind="stable")
        for top in range(0, len(rows), _ROWS_PER_PACK):
            span = slice(top, top + _ROWS_PER_PACK)
            shared = self._columns_of(rows[span])
            place_of_column[shared] = np.arange(len(shared))
            widest = len(shared) + self._lengths[others].max(initial=0) + 1
            step = max(1, _CELLS_PER_PACK // widest)
            for left in range(0, len(others), step):
                places = by_length[left : left + step]
                block[span, places] = self._measure_pack(
                    rows[span], others[places], place_of_column, len(shared), metric
                )
            place_of_column[shared] = _NOT_IN_PACK
        return block

    def _columns_of(self, rows: Ints) -> Ints:
        return np.unique(np.concatenate([self._columns[self._starts[row] : self._starts[row + 1]] for row in rows]))

    def _measure_pack(self, rows: Ints, others: Ints, place_of_column: Ints, n_shared: int, metric: str) -> Floats:
        width = min(n_shared + self._lengths[others].max(), self._n_columns)
        n_left_out = self._n_columns - width
        packed = np.zeros((len(rows) + len(others), width + 1))
        _pack(self._starts, self._columns, self._values, np.append(rows, others), place_of_column, n_shared, packed)

        parameters = {}
        if metric in _COUNTING_ZEROS:
            parameters["w"] = np.append(np.ones(width), n_left_out)
        elif metric == "correlation":
            # It is the cosine distance between the centred rows. The last column adds to every sum of products just
            # what those that are left out would.
            packed -= packed.sum(axis=1, keepdims=True) / self._n_columns
            packed[:, -1] *= np.sqrt(n_left_out)
            metric = "cosine"
        return named_distances(packed[: len(rows)], packed[len(rows) :], metric, parameters)


@kernel(work=lambda starts, columns, values, rows, *_: 3 * len(rows) * len(values) / len(starts))
def _pack(
    starts: Ints, columns: Array, values: Floats, rows: Ints, place_of_column: Ints, n_shared: int, packed: Floats
) -> None:
    for place in range(len(rows)):
        next_free = n_shared
        for cell in range(starts[rows[place]], starts[rows[place] + 1]):
            column = place_of_column[columns[cell]]
            if column == _NOT_IN_PACK:
                column = next_free
                next_free += 1
            packed[place, column] = values[cell]
