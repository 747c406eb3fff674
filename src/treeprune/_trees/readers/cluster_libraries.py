"""Readers for the hierarchies of Higra, igraph, and the HDBSCAN of scikit-learn or of hdbscan."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.arrays import is_instance
from ..._support.errors import TreePruneError
from ..structure import Structure
from .arrays import read_linkage, read_merges, read_parents, with_names


def is_higra(obj: Any) -> bool:
    """Tell whether this is a tree of Higra, alone or paired with its altitudes, as Higra's functions return it."""
    is_pair = isinstance(obj, tuple) and len(obj) == 2
    tree = obj[0] if is_pair else obj
    return is_instance(tree, "higra", "Tree")


def is_igraph(obj: Any) -> bool:
    return is_instance(obj, "igraph", "Dendrogram")


def is_hdbscan(obj: Any) -> bool:
    return is_instance(obj, "sklearn.cluster", "HDBSCAN") or is_instance(obj, "hdbscan", "HDBSCAN")


def read_higra(obj: Any) -> Structure:
    if isinstance(obj, tuple):
        tree, altitudes = obj
    else:
        tree = obj
        altitudes = None
    structure = read_parents(tree.parents(), altitudes)
    return replace(structure, matching="position")


def read_igraph(dendrogram: Any) -> Structure:
    """Read a dendrogram. A merge's height is its step, from 1. Parts that igraph left apart are joined at infinity."""
    pairs = [list(pair) for pair in dendrogram.merges]
    heights = np.arange(1.0, len(pairs) + 1)
    graph = None
    if hasattr(dendrogram, "as_clustering"):
        graph = dendrogram.as_clustering().graph
    n_leaves = len(pairs) + 1 if graph is None else graph.vcount()

    nodes = set(range(n_leaves + len(pairs)))
    root, *other_roots = sorted(nodes.difference(*pairs))
    for other_root in other_roots:
        pairs.append([root, other_root])
        root = n_leaves + len(pairs) - 1
    heights = np.append(heights, [np.inf] * len(other_roots))

    structure = read_merges(np.array(pairs, np.float64).reshape(-1, 2), heights, "merges")
    if graph is not None and "name" in graph.vs.attributes():
        return with_names(structure, graph.vs["name"], "name")
    return structure


def read_hdbscan(model: Any) -> Structure:
    if not hasattr(model, "labels_"):
        raise TreePruneError("This HDBSCAN is not fitted. Call its fit method first.")
    merges = _single_linkage_merges(model)
    try:
        structure = read_linkage(merges.tolist())
    except TreePruneError:
        structure = None
    if structure is None or structure.n_leaves != len(model.labels_):
        raise TreePruneError("This HDBSCAN's tree does not hold every row. Fit it on rows that are all finite.")
    return structure


def _single_linkage_merges(model: Any) -> Any:
    """Return the rows of a fitted HDBSCAN's linkage matrix."""
    # scikit-learn keeps the tree, but under no public name.
    merges = getattr(model, "_single_linkage_tree_", None)
    if merges is not None:
        return merges
    if not hasattr(model, "single_linkage_tree_"):
        raise TreePruneError("This version of HDBSCAN does not keep its tree. Use build_tree(X, 'reachability').")
    return model.single_linkage_tree_.to_numpy()
