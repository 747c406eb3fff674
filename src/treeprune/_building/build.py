"""From data and the name of a linkage to a tree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data.metrics import check_metric, is_precomputed
from .._data.precomputed import items_of_condensed
from .._pruning.adapt import as_tree
from .._search.spaces import is_euclidean_at_heart
from .._support.arguments import one_of, whole_number
from .._support.arrays import Floats
from .._support.errors import TreePruneError, warn
from .._support.messages import message
from .._support.types import Data, Graph, Metric
from .._trees.matching import as_table, is_mapping
from .._trees.readers.graphs import is_graph
from .._trees.readers.merges import is_linkage
from .._trees.row_labels import labels_to_keep
from .._trees.tree import Tree, make_tree, structure_of
from . import classic, graph, neighbors, spanning, ward
from .request import Request


class Linkage(NamedTuple):
    """`link` gives a SciPy linkage, or a tree."""

    link: Callable[[Request], Floats | Tree]
    is_euclidean: bool = False
    takes_neighbors: bool = False
    searches: bool = False
    reads_graph: bool = False


# The name of one of LINKAGES, or a function from data to a tree.
LinkageInput: TypeAlias = str | Callable[[Any], Any]

LINKAGES = {
    "single": Linkage(spanning.link_single, searches=True),
    "complete": Linkage(partial(classic.link, "complete")),
    "average": Linkage(partial(classic.link, "average")),
    "weighted": Linkage(partial(classic.link, "weighted")),
    "centroid": Linkage(partial(classic.link, "centroid"), is_euclidean=True),
    "median": Linkage(partial(classic.link, "median"), is_euclidean=True),
    "ward": Linkage(ward.link, is_euclidean=True, searches=True),
    "reachability": Linkage(spanning.link_reachability, takes_neighbors=True, searches=True),
    "neighbors": Linkage(neighbors.link, takes_neighbors=True, searches=True),
    "graph": Linkage(graph.link, reads_graph=True),
}
FOR_POINTS = [name for name, linkage in LINKAGES.items() if not linkage.reads_graph]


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
    return _tree_of_rows(LINKAGES[linkage].link(Request(data, None, None, 1)), data)


def tree_of_points(data: Any, linkage: Any, metric: Any, n_neighbors: Any = None, *, at_once: int = 1) -> Tree:
    """`linkage` may also be a function from the data to a tree, or a ready `Tree`."""
    chosen = check_linkage(linkage, metric, n_neighbors)
    if chosen is None:
        return _tree_of_rows(linkage(data), data) if callable(linkage) else linkage
    if not is_precomputed(metric) or is_graph(data):
        refuse_tree_as_points(data)
        _doubt_condensed(data)
    request = Request(data, check_metric(metric), n_neighbors and int(n_neighbors), at_once)
    return _tree_of_rows(chosen.link(request), data)


def _tree_of_rows(built: Any, data: Any) -> Tree:
    """What a linkage built from the data, as a tree that remembers the labels of the data's rows."""
    tree = as_tree(built)
    structure = structure_of(tree)
    labels = labels_to_keep(data)
    # A function may return a tree that it built from the rows in another order, and that knows its own.
    if labels is None or len(labels) != tree.n_leaves or structure.row_labels is not None:
        return tree
    return make_tree(replace(structure, row_labels=labels), tree)


def check_linkage(linkage: Any, metric: Any, n_neighbors: Any) -> Linkage | None:
    """For points or distances. Returns its row of the table, if it is a name."""
    if isinstance(linkage, str) and linkage in LINKAGES and linkage not in FOR_POINTS:
        raise TreePruneError(
            f"The linkage {linkage!r} reads a graph, not points. Use 'neighbors', or call build_tree and then prune."
        )
    is_given = callable(linkage) or isinstance(linkage, Tree)
    chosen = None if is_given else LINKAGES[one_of("linkage", linkage, FOR_POINTS)]
    if chosen and chosen.is_euclidean and check_metric(metric) not in ("euclidean", "precomputed"):
        raise TreePruneError(f"The linkage {linkage!r} is defined for the Euclidean metric alone. Try 'average'.")
    if n_neighbors is not None and whole_number("n_neighbors", n_neighbors) and not (chosen and chosen.takes_neighbors):
        raise TreePruneError(message("`n_neighbors` is for the linkages 'reachability' and 'neighbors' alone."))
    return chosen


def takes_quadratic_time(linkage: str, metric: Any) -> bool:
    """Even for points with few features."""
    return not (LINKAGES[linkage].searches and is_euclidean_at_heart(check_metric(metric)))


def refuse_tree_as_points(data: Any) -> None:
    if is_graph(data):
        raise TreePruneError("The data is a graph, not points. Use build_tree with the linkage 'graph'.")
    if isinstance(data, Tree) or (not is_mapping(data) and is_linkage(as_table(data, "The data"))):
        kind = "Tree" if isinstance(data, Tree) else "linkage matrix"
        raise TreePruneError(f"The data is a {kind}, not points. Pass the points that the tree was built from.")


def _doubt_condensed(data: Any) -> None:
    """SciPy's linkage takes a vector for distances, and here it is scalar points."""
    if isinstance(data, np.ndarray) and data.ndim == 1 and data.dtype.kind == "f":
        n_items = items_of_condensed(len(data))
        if n_items > 2 and (data >= 0).all():
            template = (
                "The data is read as {:,} scalar points, but could be the condensed distances of {:,} items. "
                'If so, pass `metric="precomputed"`; if not, pass it as one column.'
            )
            warn(message(template, len(data), n_items))
