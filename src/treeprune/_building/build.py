"""From data and the name of a linkage to a tree."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from .._data.metrics import check_metric, is_precomputed
from .._pruning.adapt import as_tree
from .._support.arguments import one_of
from .._support.arrays import Floats
from .._support.errors import TreePruneError
from .._trees.matching import as_table, is_mapping
from .._trees.readers.merges import is_linkage
from .._trees.tree import Tree
from . import classic


class Linkage(NamedTuple):
    """`link(data, metric, at_once)` gives a SciPy linkage."""

    link: Callable[[Any, Any, int], Floats]
    is_euclidean: bool = False


# The name of one of LINKAGES, or a function from data to a tree.
LinkageInput: TypeAlias = str | Callable[[Any], Any]

LINKAGES = {
    "single": Linkage(partial(classic.link, "single")),
    "complete": Linkage(partial(classic.link, "complete")),
    "average": Linkage(partial(classic.link, "average")),
    "weighted": Linkage(partial(classic.link, "weighted")),
    "centroid": Linkage(partial(classic.link, "centroid"), is_euclidean=True),
    "median": Linkage(partial(classic.link, "median"), is_euclidean=True),
    "ward": Linkage(partial(classic.link, "ward"), is_euclidean=True),
}


def build_tree(data: Any, linkage: Any, metric: Any, *, at_once: int = 1) -> Tree:
    """`at_once` is the number of such trees that will be in the making together."""
    if callable(linkage) or isinstance(linkage, Tree):
        return as_tree(linkage(data)) if callable(linkage) else linkage
    chosen, metric = LINKAGES[one_of("linkage", linkage, LINKAGES)], check_metric(metric)
    if chosen.is_euclidean and metric not in ("euclidean", "precomputed"):
        raise TreePruneError(f"The linkage {linkage!r} is defined for the Euclidean metric alone. Try 'average'.")
    if not is_precomputed(metric):
        refuse_tree_as_points(data)
    return as_tree(chosen.link(data, metric, at_once))


def refuse_tree_as_points(data: Any) -> None:
    if isinstance(data, Tree) or (not is_mapping(data) and is_linkage(as_table(data, "The data"))):
        kind = "Tree" if isinstance(data, Tree) else "linkage matrix"
        raise TreePruneError(f"The data is a {kind}, not points. Pass the points that the tree was built from.")
