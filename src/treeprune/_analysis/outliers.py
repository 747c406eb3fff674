"""`assign_outliers`."""

from __future__ import annotations

import numpy as np

from .._building.search.choice import nearest_among
from .._data.metrics import check_metric
from .._engine.cut import Cut
from .._support.arguments import require_type
from .._support.arrays import Ints
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.types import Data, Metric
from .._trees.tree import require_matchable


@public_call
def assign_outliers(cut: Cut, data: Data, metric: Metric | None = "euclidean") -> Ints:
    """Labels in which each leaf that was set aside has the label of its nearest clustered point.

    The search is exact, and makes no n x n matrix.

    Parameters
    ----------
    cut : Cut
        The clusters, with the label -1 for each leaf that was set aside. It needs at least one cluster.
    data : array_like, sparse matrix, DataFrame or mapping
        One row for each leaf of the cut's tree, matched by position or by name.
    metric : str or callable
        A name that SciPy's ``cdist`` knows, a function of two items, or ``"precomputed"`` if the data is a
        square or condensed matrix of distances.

    Returns
    -------
    ndarray of shape (n_leaves,)
        The clusters keep their numbers.

    Examples
    --------
    >>> points = np.array([[0], [1], [10], [11], [30]])
    >>> cut = tp.prune(linkage(points), points, k=2, min_size=2)
    >>> cut.labels.tolist(), tp.assign_outliers(cut, points).tolist()
    ([0, 0, 1, 1, -1], [0, 0, 1, 1, 1])
    """
    require_type("cut", cut, Cut)
    metric = check_metric(metric)
    require_matchable(cut.tree, data)
    if cut.k == 0:
        raise TreePruneError("This cut has no cluster to assign the outliers to.")
    outliers = np.flatnonzero(cut.labels < 0)
    clustered = np.flatnonzero(cut.labels >= 0)
    nearest = nearest_among(data, metric, outliers, clustered, cut.tree)
    labels = cut.labels.copy()
    labels[outliers] = labels[nearest]
    return labels
