"""`evaluate`: one loss for clusters from any tree or tool."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.distances import Distances
from .._data.edges import warn_if_graph_has_two_orders
from .._engine.cut import Cut
from .._engine.problem import bound_loss
from .._plugins.interfaces import LossInput
from .._pruning.prune import Method
from .._support.arrays import Floats, Ints, as_indices, axis_labels
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.types import Data, Graph
from .._trees.flat import star_tree
from .._trees.ids import as_index, names_of_rows, places_of, warn_if_ids_disagree
from .._trees.matching import as_table, is_labelled, is_mapping
from .._trees.readers.arrays import with_names
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, make_tree

_INTEGERS = np.iinfo(np.int64)


@public_call
def evaluate(
    clusters: Cut | Data, data: Data | Graph | None, *, loss: LossInput | None = None, **options: Any
) -> Floats:
    """Each cluster's loss, for a `Cut` or for any labels, so that all can be held to one measure.

    Parameters
    ----------
    clusters : Cut, array_like, Series or mapping
        A cut, or an integer label for each row of the data, such as those of k-means. Negative labels are left out.
    data : array_like, sparse matrix, DataFrame or mapping
        It is matched to a cut's leaves as in `prune`, by key to labels in a mapping or in a Series with an index of
        its own, and to other labels by position. A graph's nodes meet a Series by name, and plain labels in the
        graph's own order. It may be None for a loss that reads only the tree.
    loss : str, function or Loss, optional
        By default, that of `prune`. A loss that reads the tree takes only a `Cut`, whose clusters are subtrees.
    **options
        The loss's options. A loss that would choose one from the data must be given it, as in ``**cut.chosen``.
        ``min_size`` is for a loss that reads that limit, as ``excess-of-mass`` does.

    Returns
    -------
    ndarray
        In the order of the sorted labels.

    Examples
    --------
    >>> tp.evaluate([7, 2, 7, 2, 2], X).tolist()
    [14.0, 9.0]
    """
    if _goes_by_name(clusters, data):
        clusters = dict(zip(axis_labels(clusters) or (), np.asarray(clusters).tolist()))
    min_size = options.pop("min_size", None)
    given_tree = clusters.tree if isinstance(clusters, Cut) else None
    method = Method([], options, tree=given_tree, data=data, loss=loss, min_size=min_size)
    if isinstance(clusters, Cut):
        tree = clusters.tree
        labels = clusters.labels
        nodes = clusters.indices
        if nodes is None:
            _require_loss_of_data(method, data, is_cut=True)
    else:
        labels = _ranked(clusters)
        nodes = None
        _require_loss_of_data(method, data, is_cut=False)
        _require_label_for_each_row(clusters, len(labels), data, method.precomputed)
        tree = _tree_without_clusters(clusters, len(labels), data)

    bound = bound_loss(method.problem(tree, data))
    bound.require_given_options("for each set of clusters")
    k = int(labels.max()) + 1
    if k == 0:
        return np.empty(0)
    if nodes is None:
        return bound.of_clusters(labels, k, method.min_size).copy()
    return bound.of_some_nodes(nodes, method.min_size)


def _goes_by_name(clusters: Any, data: Any) -> bool:
    """Tell whether these labels are a Series that meets the data by its index."""
    names = axis_labels(clusters)
    if names is None or len(set(names)) < len(names):
        return False
    may_be_positions = names == list(range(len(names)))
    if not is_graph(data):
        return is_labelled(data) and not may_be_positions
    are_nodes = places_of(as_index(names), as_index(list(data))) >= 0
    return bool(are_nodes.all() if may_be_positions else are_nodes.any())


def _ranked(clusters: Any) -> Ints:
    """Return each label's place among the sorted labels, or -1 for a negative one."""
    given = list(clusters.values()) if is_mapping(clusters) else clusters
    labels = as_indices(given, "clusters, if it is no Cut,", _INTEGERS.min, _INTEGERS.max)
    if len(labels) == 0:
        raise TreePruneError("clusters has no labels.")
    ranks = np.searchsorted(np.unique(labels[labels >= 0]), labels)
    return np.where(labels < 0, -1, ranks)


def _require_loss_of_data(method: Method, data: Any, is_cut: bool) -> None:
    parts = () if method.loss is None else method.loss.parts
    for part in parts:
        if part.can.needs_tree and not (is_cut and part.can.cluster_losses):
            fault = "This cut's clusters are not subtrees." if is_cut else "Pass the Cut, and not its labels."
            raise TreePruneError(f"{part.title} scores the nodes of a tree. {fault}")
    needs_data = any(part.can.reads != "nothing" and not part.can.is_of_leaf_options for part in parts)
    if data is None and (needs_data or not parts):
        raise TreePruneError(
            "Clusters that are not the nodes of a tree are scored from their data, and none was given."
        )


def _require_label_for_each_row(clusters: Any, n_labels: int, data: Any, precomputed: bool) -> None:
    if data is None or is_mapping(clusters) or is_mapping(data):
        return
    if is_graph(data):
        n_rows = len(data)
    elif precomputed:
        n_rows = Distances(data, "precomputed").n_points
    else:
        n_rows = as_table(data, "The data").shape[0]
    if n_rows != n_labels:
        raise TreePruneError(f"There are {n_labels:,} labels, but the data is for {n_rows:,} items.")


def _tree_without_clusters(clusters: Any, n_labels: int, data: Any) -> Tree:
    """Return a root with one leaf for each label, which says how the data is matched to the labels."""
    # Plain labels follow the data's rows, and so have their names.
    names = names_of_rows(clusters if is_labelled(clusters) else data)
    star = star_tree(n_labels, names)
    if is_mapping(clusters):
        return make_tree(replace(with_names(star, list(clusters), "clusters"), matching="key"))
    if is_graph(data):
        warn_if_graph_has_two_orders(data, np.asarray(clusters), "clusters", is_taken_sorted=False)
        warn_if_ids_disagree(names_of_rows(clusters), as_index(list(data)), "clusters", clusters, owner="the graph")
        return make_tree(with_names(star, list(data), "The graph"))
    return make_tree(star)
