"""Names for a cut's clusters, for people to read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._support.arrays import Array
from .._trees.keys import Levels, Rest, has_own_name, made_distinct, name_of
from .._trees.tree import Tree
from .cut import Cut, cluster_nodes


def cluster_names(cut: Cut, leaf_names: Sequence[Any] | Array | None = None) -> list[str]:
    """Return a distinct name for each cluster: that of its node if it has one, or else its label, as in "#0".

    `leaf_names` stand in for the keys of a hierarchy's leaves.
    """
    nodes = cluster_nodes(cut)
    if nodes is None:
        return [f"#{label}" for label in range(cut.k)]
    if leaf_names is None:
        leaf_names = cut.tree.keys
    names = [_node_name(cut.tree, node, leaf_names) or f"#{label}" for label, node in enumerate(nodes.tolist())]
    return made_distinct(names, may_change=[not isinstance(key, str) for key in cut.tree.keys[nodes]])


def has_path_names(cut: Cut) -> bool:
    """Tell whether the clusters are nodes of a hierarchy, or some are the rest of a named node."""
    nodes = cluster_nodes(cut)
    if nodes is None:
        return False
    keys = cut.tree.keys
    return isinstance(keys[-1], Levels) or any(isinstance(key, Rest) and key.is_of_named_node for key in keys[nodes])


def _node_name(tree: Tree, node: int, leaf_names: Sequence[Any] | Array) -> str | None:
    """A row of a hierarchy is named by its path, and by its own key too where that tells more."""
    key = tree.keys[node]
    parent = tree.parents[node]
    is_only_a_support = isinstance(key, str) and node >= tree.n_leaves and not any(map(str.isalpha, key))
    if is_only_a_support and tree.supports is not None:
        return None
    if node >= tree.n_leaves or parent < 0 or has_own_name(key):
        return name_of(key)
    path = tree.keys[parent]
    if isinstance(path, Rest):
        _, path, _ = path
    if not isinstance(path, Levels):
        return name_of(key)
    is_the_only_row = tree.sizes[parent] == 1
    if is_the_only_row:
        return str(path)
    return f"{path}: {leaf_names[node]}"
