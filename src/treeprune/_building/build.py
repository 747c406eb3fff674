"""From data and the name of a linkage to a tree."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .._data.metrics import check_metric, is_precomputed
from .._pruning.adapt import as_tree
from .._support.arguments import one_of
from .._support.errors import TreePruneError
from .._support.types import Data, Graph, Metric
from .._trees.matching import as_table, is_mapping
from .._trees.readers.graphs import is_graph
from .._trees.readers.merges import is_linkage
from .._trees.tree import Tree, make_tree, structure_of
from .._warnings.distances import warn_if_condensed_distances
from .._warnings.row_order import labels_to_keep
from .linkages import FOR_POINTS, LINKAGES, check_linkage
from .request import Request


def build_tree(
    data: Data | Graph, linkage: str = "average", *, metric: Metric | None = None, n_neighbors: int | None = None
) -> Tree:
    """Build a tree from points, distances or a graph. It is exact, and the same on any number of threads.

    Parameters
    ----------
    data : array_like, sparse matrix, DataFrame or networkx.Graph
        One row for each point; or distances, with ``metric="precomputed"``; or, for the linkage ``"graph"``,
        an undirected graph or a symmetric matrix of similarities.
    linkage : str
        One of SciPy's seven methods; ``"reachability"``, which is HDBSCAN's tree; ``"graph"``, which is average
        linkage on similarities; or ``"neighbors"``, which is that on the graph of nearest neighbours.
    metric : str or callable, optional
        A name that SciPy's ``cdist`` knows, ``"precomputed"``, or a function of two items. Euclidean by default.
    n_neighbors : int, optional
        For ``"reachability"``, which other point gives a point's core distance: by default its 4th nearest.
        For ``"neighbors"``, how many each point is joined to: by default 15, and n - 1 at most.

    Returns
    -------
    Tree
        It takes its data by position, and warns if the index of `data` comes back in another order. That of a
        NetworkX graph has the nodes as its leaves' keys.

    Examples
    --------
    >>> tree = tp.build_tree(X, "single")
    >>> tree.heights[5:].tolist(), tp.prune(tree, X, k=2).labels.tolist()
    ([1.0, 2.0, 3.0, 7.0], [0, 1, 0, 1, 1])
    """
    if one_of("linkage", linkage, LINKAGES) in FOR_POINTS:
        return tree_of_points(data, linkage, metric, n_neighbors)
    if metric is not None or n_neighbors is not None:
        raise TreePruneError(f"The linkage {linkage!r} reads similarities, so it takes no metric or n_neighbors.")
    built = LINKAGES[linkage].link(Request(data))
    return _tree_of_rows(built, data)


def tree_of_points(data: Any, linkage: Any, metric: Any, n_neighbors: Any = None, *, n_jobs: int = 1) -> Tree:
    """Do as `build_tree`, but `linkage` may also be a function from the data to a tree, or a ready `Tree`.

    `n_jobs` such trees will be in the making together, and must fit in memory together.
    """
    named_linkage = check_linkage(linkage, metric, n_neighbors)
    if isinstance(linkage, Tree):
        return linkage
    if named_linkage is None:
        return _tree_of_rows(linkage(data), data)
    if not is_precomputed(metric) or is_graph(data):
        refuse_tree_as_points(data)
        warn_if_condensed_distances(data)
    if n_neighbors is not None:
        n_neighbors = int(n_neighbors)
    request = Request(data, check_metric(metric), n_neighbors, n_jobs)
    return _tree_of_rows(named_linkage.link(request), data)


def _tree_of_rows(built: Any, data: Any) -> Tree:
    """Return what a linkage built from the data, as a tree that remembers the labels of the data's rows."""
    tree = as_tree(built)
    structure = structure_of(tree)
    labels = labels_to_keep(data)
    if labels is None or len(labels) != tree.n_leaves:
        return tree
    if structure.row_labels is not None:
        # A function may return a tree that it built from the rows in another order, and that knows its own.
        return tree
    return make_tree(replace(structure, row_labels=labels), tree)


def refuse_tree_as_points(data: Any) -> None:
    """Refuse a graph, a tree or a linkage matrix where points are expected."""
    if is_graph(data):
        raise TreePruneError("The data is a graph, not points. Use build_tree with the linkage 'graph'.")
    advice = "Pass the points that the tree was built from."
    if isinstance(data, Tree):
        raise TreePruneError(f"The data is a Tree, not points. {advice}")
    if not is_mapping(data) and is_linkage(as_table(data, "The data")):
        raise TreePruneError(f"The data is a linkage matrix, not points. {advice}")
