"""Readers for fitted scikit-learn models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._support.arrays import is_instance
from .._support.errors import TreePruneError
from .merges import read_merges
from .structure import Structure, arrange


def is_decision_tree(obj: Any) -> bool:
    return is_instance(obj, "sklearn.tree", "BaseDecisionTree")


def is_agglomerative(obj: Any) -> bool:
    return is_instance(obj, "sklearn.cluster", "AgglomerativeClustering")


def _fitted(model: Any, attribute: str) -> Any:
    if not hasattr(model, attribute):
        raise TreePruneError(f"This {type(model).__name__} is not fitted. Call its fit method first.")
    return getattr(model, attribute)


def read_agglomerative(model: Any) -> Structure:
    pairs = np.asarray(_fitted(model, "children_"), dtype=np.float64).reshape(-1, 2)
    if len(pairs) != model.n_leaves_ - 1:
        raise TreePruneError("This model stopped before its tree was whole. Fit it with compute_full_tree=True.")
    return read_merges(pairs, getattr(model, "distances_", None), "children_")


def read_decision_tree(model: Any) -> Structure:
    fitted = _fitted(model, "tree_")
    splits = np.flatnonzero(fitted.children_left >= 0)
    siblings = np.column_stack([fitted.children_left[splits], fitted.children_right[splits]]).ravel()
    parents = np.full(fitted.node_count, -1)
    parents[siblings] = np.repeat(splits, 2)
    structure = arrange(parents, np.arange(fitted.node_count), sibling_order=siblings.astype(np.int64))
    return replace(structure, matching="key")
