"""One file for each kind of source, and the table from which `as_tree` picks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ..structure import Structure
from . import estimators, graphs, merges, objects


class Reader(NamedTuple):
    recognises: Callable[[Any], bool]
    read: Callable[[Any], Structure]
    # Plugins' adapters are asked first, but for the kinds that they have never been offered.
    before_plugins: bool = False


READERS = (
    Reader(merges.is_array, merges.read_linkage, before_plugins=True),
    Reader(graphs.is_graph, graphs.read_graph, before_plugins=True),
    Reader(objects.is_cluster_node, objects.read_cluster_node, before_plugins=True),
    Reader(estimators.is_agglomerative, estimators.read_agglomerative, before_plugins=True),
    Reader(estimators.is_decision_tree, estimators.read_decision_tree, before_plugins=True),
    Reader(objects.is_tree_like, objects.read_tree_like),
    Reader(merges.is_rows, merges.read_linkage),
)
