"""The table of linkages, and what each allows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from .._data.metrics import check_metric
from .._support.arguments import one_of, whole_number
from .._support.arrays import Floats
from .._support.errors import TreePruneError
from .._support.messages import message
from .._trees.tree import Tree
from . import classic, graph, matrix_free, neighbors, spanning, ward
from .request import Request
from .search.spaces import is_euclidean_at_heart


class Linkage(NamedTuple):
    link: Callable[[Request], Floats | Tree]  # gives a SciPy linkage, or a tree
    is_euclidean: bool = False  # it is defined for no other metric
    takes_neighbors: bool = False
    searches: bool = False  # so it need not look at every pair
    reads_graph: bool = False


# The name of one of LINKAGES, or a function from data to a tree.
LinkageInput: TypeAlias = str | Callable[[Any], Any]

LINKAGES = {
    "single": Linkage(spanning.link_single, searches=True),
    "complete": Linkage(partial(matrix_free.link, "complete")),
    "average": Linkage(partial(matrix_free.link, "average")),
    "weighted": Linkage(partial(matrix_free.link, "weighted")),
    "centroid": Linkage(partial(classic.link, "centroid"), is_euclidean=True),
    "median": Linkage(partial(classic.link, "median"), is_euclidean=True),
    "ward": Linkage(ward.link, is_euclidean=True, searches=True),
    "reachability": Linkage(spanning.link_reachability, takes_neighbors=True, searches=True),
    "neighbors": Linkage(neighbors.link, takes_neighbors=True, searches=True),
    "graph": Linkage(graph.link, reads_graph=True),
}
FOR_POINTS = [name for name, linkage in LINKAGES.items() if not linkage.reads_graph]


def check_linkage(linkage: Any, metric: Any, n_neighbors: Any) -> Linkage | None:
    """Check a linkage for points or distances. Return its row of the table, or None for a function or a ready tree."""
    chosen = None
    if not (callable(linkage) or isinstance(linkage, Tree)):
        chosen = _linkage_for_points(linkage)
        if chosen.is_euclidean and check_metric(metric) not in ("euclidean", "precomputed"):
            raise TreePruneError(f"The linkage {linkage!r} is defined for the Euclidean metric alone. Try 'average'.")
    if n_neighbors is not None:
        whole_number("n_neighbors", n_neighbors)
        if chosen is None or not chosen.takes_neighbors:
            raise TreePruneError(message("`n_neighbors` is for the linkages 'reachability' and 'neighbors' alone."))
    return chosen


def _linkage_for_points(name: Any) -> Linkage:
    if isinstance(name, str) and name in LINKAGES and LINKAGES[name].reads_graph:
        raise TreePruneError(
            f"The linkage {name!r} reads a graph, not points. Use 'neighbors', or call build_tree and then prune."
        )
    return LINKAGES[one_of("linkage", name, FOR_POINTS)]


def takes_quadratic_time(linkage: str, metric: Any) -> bool:
    """Whether the linkage looks at every pair, even of points with few features."""
    return not (LINKAGES[linkage].searches and is_euclidean_at_heart(check_metric(metric)))
