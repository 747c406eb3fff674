"""The loss `categorical`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats
from ._bayes import ModelLoss
from ._counts import CONCENTRATIONS, log_marginals_of_counts


@dataclass(frozen=True)
class Categorical(ModelLoss):
    """Each cluster has its own shares of each column's categories. With alpha=0 it finds k.

    The data is one column or several, of any hashable values. Inside a cluster, the columns are independent. The
    model is that of ``multinomial`` on each column's indicators, with one concentration for all. A missing value
    (None, NaN or NA) counts for nothing.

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
