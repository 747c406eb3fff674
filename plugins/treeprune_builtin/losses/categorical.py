"""The loss `categorical`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, warn
from ._bayes import ModelLoss
from ._counts import CONCENTRATIONS, log_marginals_of_counts

# Numbers are taken for measurements if they have more distinct values than this: with fractions, and without.
_MOST_FRACTIONAL_CATEGORIES = 10
_MOST_WHOLE_CATEGORIES = 20
# Whole numbers must also have fewer rows than this for each value.
_LEAST_ROWS_PER_CATEGORY = 10
# Whole numbers of this size are ids.
_LEAST_ID = 2**53


@dataclass(frozen=True)
class Categorical(ModelLoss):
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

    References
    ----------
    Heller and Ghahramani, "Bayesian hierarchical clustering" (2005).
    """

    concentration: float | None = None
    option = "concentration"
    candidates = CONCENTRATIONS
    reads = "table"

    def node_losses(self, tree: tp.Tree, data: Any, **chosen: float) -> Floats:
        import pandas as pd

        if isinstance(data, pd.DataFrame):
            _warn_of_measurements(data)
        return super().node_losses(tree, data, **chosen)

    def log_marginals(self, tree: tp.Tree, data: Any, priors: Sequence[float]) -> Floats:
        from scipy import sparse

        table = tp.Categories(data, tree)
        log_marginals = np.zeros((len(priors), tree.n_nodes))
        for column in range(table.n_features):
            codes = table.codes(column)[tree.leaf_order]
            rows = np.flatnonzero(codes >= 0)
            if len(rows):
                shape = (tree.n_leaves, codes.max() + 1)
                indicators = sparse.coo_array((np.ones(len(rows)), (rows, codes[rows])), shape)
                log_marginals += log_marginals_of_counts(tree, indicators, priors)
        return log_marginals


def _warn_of_measurements(table: Any) -> None:
    names = [name for name, column in table.items() if _holds_measurements(column)]
    if names:
        more = f" and {len(names) - 10} more" if len(names) > 10 else ""
        warn(
            f"The columns {', '.join(map(repr, names[:10]))}{more} look like measurements, but the loss 'categorical' "
            "takes each of their values for a category of its own, which hides the clusters. Leave them out, or bin "
            "them. If they are codes, give them pandas' type 'category'."
        )


def _holds_measurements(column: Any) -> bool:
    """Tell whether a column has numbers with too many values to be the codes of categories."""
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    try:
        present = column.dropna()
        distinct = present.unique()
        if len(distinct) <= _MOST_FRACTIONAL_CATEGORIES or any(isinstance(value, str) for value in distinct):
            return False
        numbers = np.array([float(value) for value in distinct])
    except (TypeError, ValueError):
        return False
    if not np.abs(numbers).max() < _LEAST_ID:
        return False
    most_whole = max(_MOST_WHOLE_CATEGORIES, len(present) / _LEAST_ROWS_PER_CATEGORY)
    return bool((numbers % 1).any()) or len(numbers) > most_whole
