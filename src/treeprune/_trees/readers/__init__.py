"""One file for each kind of source, and the table from which `as_tree` picks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ..source import PLAIN, SourceKind
from ..structure import Origin, Structure
from . import arrays, cluster_libraries, estimators, graphs, objects, phylo_libraries


class Reader(NamedTuple):
    """How to tell one kind of source, and how to read it."""

    recognises: Callable[[Any], bool]
    read: Callable[[Any], Structure]
    # Whether this reader is tried before the plugins' adapters, which then never see such a source.
    before_plugins: bool = False
    # The trees' default loss, and how they take data.
    kind: SourceKind = PLAIN
    # Whether its trees come from elsewhere than the data that they are pruned with.
    origin: Origin | None = None


READERS = (
    Reader(estimators.is_list_of_trees, estimators.refuse_list_of_trees),
    Reader(arrays.is_array, arrays.read_linkage, before_plugins=True),
    Reader(graphs.is_graph, graphs.read_graph, before_plugins=True, origin="likely given"),
    Reader(objects.is_cluster_node, objects.read_cluster_node, before_plugins=True),
    Reader(
        estimators.is_agglomerative,
        estimators.read_agglomerative,
        before_plugins=True,
        kind=estimators.AgglomerativeKind(),
    ),
    Reader(
        estimators.is_decision_tree,
        estimators.read_decision_tree,
        before_plugins=True,
        kind=estimators.DecisionTreeKind(),
    ),
    Reader(estimators.is_forest, estimators.read_forest, kind=estimators.ForestKind()),
    Reader(cluster_libraries.is_higra, cluster_libraries.read_higra),
    Reader(objects.is_tree_like, objects.read_tree_like, origin="likely given"),
    Reader(cluster_libraries.is_igraph, cluster_libraries.read_igraph),
    Reader(cluster_libraries.is_hdbscan, cluster_libraries.read_hdbscan),
    Reader(phylo_libraries.is_biopython, phylo_libraries.read_biopython, origin="given"),
    Reader(phylo_libraries.is_dendropy, phylo_libraries.read_dendropy, origin="given"),
    Reader(phylo_libraries.is_scikit_bio, phylo_libraries.read_scikit_bio, origin="given"),
    Reader(arrays.is_rows, arrays.read_linkage),
)
