"""`summarize`: what is in each cluster."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.distances import Distances
from .._data.points import Points
from .._engine.cut import Cut, cluster_nodes
from .._engine.names import cluster_names, has_path_names
from .._support.arguments import require_type
from .._support.arrays import Array, Ints
from .._support.errors import TreePruneError
from .._support.messages import message
from .._support.types import Data, Graph, Metric
from .._trees.matching import warn_if_left_behind
from .._trees.readers.graphs import is_graph
from .._trees.tree import match_rows, require_matchable, structure_of
from .classes import encode_classes, most_common_classes
from .exemplars import medoids, nearest_to_means


def summarize(
    cut: Cut, data: Data | Graph | None = None, *, classes: Data | None = None, metric: Metric | None = None
) -> Any:
    """A DataFrame with one row for each cluster, by label. Leaves that are set aside are in no row.

    It has the cluster's ``size`` and, where the cut has them, its ``loss``, its ``node``, that node's ``height``, and
    for a hierarchy its ``name``.

    Parameters
    ----------
    cut : Cut
        The clusters to describe.
    data : array_like, sparse matrix, DataFrame or mapping, optional
        If it is all numbers, or there is a `metric`, the column ``exemplar`` has the key of each cluster's most
        central leaf. That is the one nearest to the mean, or of several the first.
    classes : array_like, Series or mapping, optional
        Each leaf's known class. The column ``class`` then has each cluster's most common one, or of several the
        first in sorted order, and ``purity`` the share of its leaves that have it.
    metric : str or callable, optional
        As in `Distances`. The exemplar is then the leaf with the least summed distance to its cluster, which takes
        O(size ** 2) time.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> tp.summarize(tp.prune(Z, X, k=2), X).to_dict("list")
    {'size': [2, 3], 'loss': [9.0, 14.0], 'node': [7, 6], 'height': [3.0, 2.5], 'exemplar': [0, 3]}
    """
    import pandas as pd

    require_type("cut", cut, Cut)
    tree = cut.tree
    columns: dict[str, Any] = {"size": cut.sizes}
    if cut.losses is not None and not np.isnan(cut.losses).any():
        columns["loss"] = cut.losses
    nodes = cluster_nodes(cut)
    if nodes is not None:
        columns["node"] = tree.keys[nodes]
        if tree.heights is not None:
            columns["height"] = tree.heights[nodes]
    if has_path_names(cut):
        columns["name"] = cluster_names(cut)
    exemplars = _find_exemplars(cut, data, metric)
    if exemplars is not None:
        columns["exemplar"] = tree.keys[exemplars]
    if classes is not None:
        warn_if_left_behind(data, structure_of(tree), {"classes": classes})
        columns["class"], columns["purity"] = _classes_and_purities(cut, classes)
    return pd.DataFrame(columns, index=pd.RangeIndex(cut.k, name="cluster"))


def _find_exemplars(cut: Cut, data: Any, metric: Any) -> Ints | None:
    """Return each cluster's most central leaf; None if the data gives no way to tell."""
    if data is None and metric is not None:
        raise TreePruneError(message("`metric` measures the data, and none was given."))
    if data is None or (is_graph(data) and metric is None):
        return None
    require_matchable(cut.tree, data)
    if metric is None and not _is_numbers(cut, data):
        return None
    if cut.k == 0:
        return np.empty(0, np.int64)
    if metric is None:
        return nearest_to_means(cut, data)
    return medoids(cut, Distances(data, metric, cut.tree))


def _is_numbers(cut: Cut, data: Any) -> bool:
    # Data that does not fit the tree is an error whatever it holds.
    table, _ = match_rows(cut.tree, data)
    try:
        Points(table)
    except TreePruneError:
        return False
    return True


def _classes_and_purities(cut: Cut, classes: Any) -> tuple[Array, Array]:
    names, codes = encode_classes(cut.tree, classes)
    is_clustered = cut.labels >= 0
    labels = cut.labels[is_clustered]
    codes = codes[is_clustered]
    winners = most_common_classes(labels, codes, cut.k, len(names))
    n_agreeing = np.bincount(labels[codes == winners[labels]], minlength=cut.k)
    return names[winners], n_agreeing / cut.sizes
