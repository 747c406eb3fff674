"""Readers for the hierarchies of Higra, igraph, and the HDBSCAN of scikit-learn or of hdbscan."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.errors import TreePruneError
from ..._support.foreign import is_instance
from ..structure import Structure
from .merges import read_linkage, read_merges, with_names
from .parent_array import read_parents


def is_higra(obj: Any) -> bool:
    """Higra's functions return a tree and its altitudes as a pair."""
    return is_instance(obj[0] if isinstance(obj, tuple) and len(obj) == 2 else obj, "higra", "Tree")


def is_igraph(obj: Any) -> bool:
    return is_instance(obj, "igraph", "Dendrogram")


def is_hdbscan(obj: Any) -> bool:
    return is_instance(obj, "sklearn.cluster", "HDBSCAN") or is_instance(obj, "hdbscan", "HDBSCAN")


def read_higra(obj: Any) -> Structure:
    tree, altitudes = obj if isinstance(obj, tuple) else (obj, None)
    return replace(read_parents(tree.parents(), altitudes), matching="position")


def read_igraph(dendrogram: Any) -> Structure:
    """A merge's height is its step, from 1. Parts that igraph left apart are joined at infinity."""
    pairs = [list(pair) for pair in dendrogram.merges]
    graph = dendrogram.as_clustering().graph if hasattr(dendrogram, "as_clustering") else None
    n, heights = len(pairs) + 1 if graph is None else graph.vcount(), np.arange(1.0, len(pairs) + 1)
    top, *others = sorted(set(range(n + len(pairs))).difference(*pairs))
    for other in others:
        pairs.append([top, other])
        top = n + len(pairs) - 1
    structure = read_merges(
        np.array(pairs, np.float64).reshape(-1, 2), np.append(heights, [np.inf] * len(others)), "merges"
    )
    return with_names(structure, graph.vs["name"], "name") if graph and "name" in graph.vs.attributes() else structure


def read_hdbscan(model: Any) -> Structure:
    if not hasattr(model, "labels_"):
        raise TreePruneError("This HDBSCAN is not fitted. Call its fit method first.")
    # scikit-learn keeps the tree, but under no public name.
    merges = getattr(model, "_single_linkage_tree_", None)
    if merges is None:
        if not hasattr(model, "single_linkage_tree_"):
            raise TreePruneError("This version of HDBSCAN does not keep its tree. Use build_tree(X, 'reachability').")
        merges = model.single_linkage_tree_.to_numpy()
    try:
        structure = read_linkage(merges.tolist())
    except TreePruneError:
        structure = None
    if structure is None or structure.n_leaves != len(model.labels_):
        raise TreePruneError("This HDBSCAN's tree does not hold every row. Fit it on rows that are all finite.")
    return structure
