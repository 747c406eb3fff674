"""The loss `categorical`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats
from ._counts import CountModel, log_marginals_of_counts

# Numbers are taken for measurements if they have more distinct values than this: with fractions, and without.
_MOST_FRACTIONAL_CATEGORIES = 10
_MOST_WHOLE_CATEGORIES = 20
# Whole numbers must also have fewer rows than this for each value.
_LEAST_ROWS_PER_CATEGORY = 10
# Whole numbers of this size are ids.
_LEAST_ID = 2**53


@dataclass(frozen=True)
class Categorical(CountModel):
    """Each cluster has its own shares of each column's categories. With alpha=0 it finds k.

    The data is one column or several, of any hashable values. Inside a cluster, the columns are independent. The
    model is that of ``multinomial`` on each column's indicators, with one concentration for all. A missing value
    (None, NaN or NA) counts for nothing. A column of numbers with many distinct values draws a warning, unless it has
    pandas' type ``category``.

    For n leaves and p columns, it takes O(n p) time, and O(n) memory beside the data.

    Parameters
    ----------
    concentration : float, optional
        The higher it is, the more alike the clusters' shares are expected to be. By default it is the one of 100,
        10, 1, 0.1 and 0.01 that makes the best pruning most probable, and ``cut.chosen`` holds it.
    partition_prior : {None, "mixture", "tree"}
        As in `ModelLoss`. ``"tree"`` is only for a tree that was not built from this data, or for a sequence.

    References
    ----------
    Heller and Ghahramani, "Bayesian hierarchical clustering" (2005).
    """

    concentration: float | None = None
    partition_prior: str | None = None

    reads = "table"
    cells = "categories"
    tree_metric = "hamming"

    def fit(self, data: Any) -> None:
        # For each column that has any value: its place, and each of its categories' number.
        self._numbers: dict[int, dict[Any, int]] = {}
        groups = []
        table = tp.Categories(data)
        for column in range(table.n_features):
            codes = table.codes(column)
            present, first_rows = np.unique(codes, return_index=True)
            categories = data.iloc[first_rows[present >= 0], column].tolist()
            if categories:
                self._numbers[column] = {category: code for code, category in enumerate(categories)}
                groups.append(np.bincount(codes[codes >= 0]).astype(np.float64))
        self.set_prior(groups)

    def statistics(self, rows: Any) -> Any:
        import pandas as pd
        from scipy import sparse

        # Each row has a 1 at its category, and at the column's total. A missing value, or a new category, has neither.
        places = np.empty((len(rows), len(self._numbers), 2), np.int64)
        start = 0
        for group, (column, numbers) in enumerate(self._numbers.items()):
            codes, categories = pd.factorize(rows.iloc[:, column])
            known = np.array([*(numbers.get(category, -1) for category in categories.tolist()), -1])[codes]
            places[:, group, 0] = np.where(known < 0, -1, start + known)
            places[:, group, 1] = np.where(known < 0, -1, start + len(numbers))
            start += len(numbers) + 1
        is_there = places >= 0
        row_ends = np.cumsum(is_there.sum(axis=(1, 2)))
        return sparse.csr_array((np.ones(row_ends[-1]), places[is_there], np.append(0, row_ends)), (len(rows), start))

    def node_log_marginals(self, tree: tp.Tree, data: Any, settings: Sequence[Mapping[str, Any]]) -> Floats:
        _warn_of_measurements(data)
        return log_marginals_of_categories(tree, tp.Categories(data), [each["concentration"] for each in settings])


def log_marginals_of_categories(tree: tp.Tree, table: tp.Categories, concentrations: Sequence[float]) -> Floats:
    """Return ln m by concentration and by node. The table's rows are in leaf index order."""
    from scipy import sparse

    log_marginals = np.zeros((len(concentrations), tree.n_nodes))
    for column in tp.progress(range(table.n_features), "columns"):
        codes = table.codes(column)[tree.leaf_order]
        rows = np.flatnonzero(codes >= 0)
        if len(rows):
            shape = (tree.n_leaves, codes.max() + 1)
            indicators = sparse.coo_array((np.ones(len(rows)), (rows, codes[rows])), shape)
            log_marginals += log_marginals_of_counts(tree, indicators, concentrations)
    return log_marginals


def _warn_of_measurements(table: Any) -> None:
    names = [name for name, column in table.items() if _holds_measurements(column)]
    if names:
        more = f" and {len(names) - 10} more" if len(names) > 10 else ""
        template = (
            "The columns {}{} look like measurements, but the loss 'categorical' takes each of their values for a "
            "category of its own, which hides the clusters. Leave them out, or bin them. If they are codes, mark them "
            "with `pandas' type 'category'`."
        )
        tp.warn(tp.message(template, ", ".join(map(repr, names[:10])), more))


def _holds_measurements(column: Any) -> bool:
    """Tell whether a column has numbers, also as text, with too many values to be the codes of categories."""
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    try:
        present = column.dropna()
        distinct = present.unique()
        if len(distinct) <= _MOST_FRACTIONAL_CATEGORIES:
            return False
        numbers = np.array([float(str(value).replace(",", ".")) for value in distinct])
    except (TypeError, ValueError):
        return False
    if not np.abs(numbers).max() < _LEAST_ID:
        return False
    most_whole = max(_MOST_WHOLE_CATEGORIES, len(present) / _LEAST_ROWS_PER_CATEGORY)
    return bool((numbers % 1).any()) or len(numbers) > most_whole
