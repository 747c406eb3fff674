"""A table of any hashable values, read as numbered categories one column at a time."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from .._support.arguments import whole_number
from .._support.arrays import Floats, Ints, is_masked, is_sparse
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.frozen import upgraded
from .._support.pickling import Public
from .._support.types import Data
from .._trees.matching import as_table
from .._trees.tree import Tree
from .points import table_and_rows, with_vectors_spread
from .tables import ADVICE_ON_RECORDS, as_frame, has_mappings_as_rows


class Categories(Public):
    """Data whose cells are categories: text, numbers or any other hashable values.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame, Series or mapping
        One row per item. A 1-D array is one column.
    tree : Tree, optional
        Item i is then leaf i. Labelled data is matched as by `Tree.align`; a plain array is taken to be in leaf
        index order.

    Attributes
    ----------
    n_points, n_features : int

    Examples
    --------
    >>> tp.Categories(["oak", None, "elm", "oak"]).codes(0).tolist()
    [0, -1, 1, 0]
    """

    @public_call
    def __init__(self, data: Data | None, tree: Tree | None = None) -> None:
        self._rows: Ints | None = None
        if is_sparse(data):
            table, self._rows = table_and_rows(data, tree)
            table = table.tocsc()
        else:
            table = as_frame(data, tree)
        if 0 in table.shape:
            raise TreePruneError(f"The data must be a table of items by features; its shape is {table.shape}.")
        self._table = table
        self.n_points: int = table.shape[0] if self._rows is None else len(self._rows)
        self.n_features: int = table.shape[1]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded("Categories", self, state))

    def codes(self, column: int) -> Ints:
        """Each item's category in one column, numbered from 0 by first appearance; -1 for None, NaN, NA or a mask.

        Parameters
        ----------
        column : int
            The column's place, counted from 0.
        """
        import pandas as pd

        if whole_number("column", column, least=0) >= self.n_features:
            raise TreePruneError(f"There is no column {column}: the data has {self.n_features}.")
        values = self._values(column)
        if self._rows is not None:
            values = values.take(self._rows)
        try:
            codes, _ = pd.factorize(values)
        except TypeError as error:
            advice = f" {ADVICE_ON_RECORDS}" if has_mappings_as_rows(self._table) else ""
            raise TreePruneError(
                f"Categories must be hashable, but column {column} of the data has an {error}.{advice}"
            ) from None
        return codes.astype(np.int64)

    def _values(self, column: int) -> Any:
        """Return a column in a form that pandas can number."""
        if is_sparse(self._table):
            return self._table[:, [column]].toarray().ravel()
        return self._table.iloc[:, column]


def as_numbered_points(data: Any, tree: Tree | None) -> Floats:
    """Return the categories as numbers, which are equal where the values are. A missing value is one more category."""
    table = as_frame(data, tree)
    # A column of vectors gives a feature for each entry, as it does for points. Other tuples are categories.
    with suppress(TreePruneError):
        table = with_vectors_spread(table)
    categories = Categories(table)
    points = np.empty((categories.n_points, categories.n_features))
    for column in range(categories.n_features):
        points[:, column] = categories.codes(column)
    return points


def with_numbered_cells(matrix: Any) -> Any:
    """Do as `as_numbered_points` for a sparse matrix, which stays sparse: its zeros keep the number 0."""
    import pandas as pd

    numbered = as_table(matrix, "The data").copy()
    numbered.sum_duplicates()
    numbered.eliminate_zeros()
    codes, _ = pd.factorize(numbered.data, use_na_sentinel=False)
    numbered.data = codes + 1.0
    return numbered


def are_finite_numbers(table: Any) -> bool:
    """Tell whether a table that Hamming's distance is to read could be read as points too."""
    values = table.data if is_sparse(table) else np.asarray(table)
    return values.dtype.kind in "biuf" and not is_masked(table) and bool(np.isfinite(values).all())
