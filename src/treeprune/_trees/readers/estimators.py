"""Readers for fitted scikit-learn models."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.arrays import Bools, Floats
from ..._support.errors import TreePruneError
from ..._support.foreign import is_instance
from ..structure import Structure, arrange
from .merges import read_merges

# A node with less than this share of the weight can be lost in the rounding of scikit-learn's sums.
_NEGLIGIBLE_SHARE = 1e-10


def is_decision_tree(obj: Any) -> bool:
    return is_instance(obj, "sklearn.tree", "BaseDecisionTree")


def _is_negligible(fitted: Any) -> Bools:
    """Tell, by node id, which nodes of a model's `tree_` have next to none of the weight."""
    weights = fitted.weighted_n_node_samples
    return weights < _NEGLIGIBLE_SHARE * weights[0]


def impurities(fitted: Any) -> Floats:
    """Return the impurities of a model's `tree_`, with 0 where a negligible weight has left NaN or infinity."""
    is_lost = _is_negligible(fitted) & ~np.isfinite(fitted.impurity)
    return np.where(is_lost, 0.0, fitted.impurity)


def has_rewritten_leaves(model: Any) -> bool:
    """Whether some node of a decision tree should hold the mean of its children's values, and does not."""
    if model.criterion not in ("squared_error", "friedman_mse") or np.any(getattr(model, "monotonic_cst", 0)):
        return False
    fitted = model.tree_
    counts = ~_is_negligible(fitted)
    splits = (fitted.children_left >= 0) & counts
    values = fitted.value[:, 0, 0]
    weights = fitted.weighted_n_node_samples
    sums = values * weights
    gaps = (sums[fitted.children_left[splits]] + sums[fitted.children_right[splits]]) / weights[splits] - values[splits]
    scale = np.abs(values).max() + np.sqrt(np.abs(fitted.impurity[counts]).max(initial=0))
    return bool(np.abs(gaps).max(initial=0) > 1e-6 * scale)


def is_agglomerative(obj: Any) -> bool:
    return is_instance(obj, "sklearn.cluster", "AgglomerativeClustering")


class Source:
    """What a tree was made from. A model's next fit replaces its attributes, so a shallow copy keeps the old ones."""

    def __init__(self, given: Any) -> None:
        self._given = given
        self._fitted_part = "tree_" if is_decision_tree(given) else "children_" if is_agglomerative(given) else ""
        self._as_it_was = copy.copy(given) if self._fitted_part else given

    def get(self) -> Any:
        now, then = (getattr(each, self._fitted_part, None) for each in (self._given, self._as_it_was))
        return self._given if not self._fitted_part or now is then else self._as_it_was


def _fitted(model: Any, attribute: str) -> Any:
    if not hasattr(model, attribute):
        raise TreePruneError(f"This {type(model).__name__} is not fitted. Call its fit method first.")
    return getattr(model, attribute)


def read_agglomerative(model: Any) -> Structure:
    pairs = np.asarray(_fitted(model, "children_"), dtype=np.float64).reshape(-1, 2)
    if len(pairs) != model.n_leaves_ - 1:
        raise TreePruneError("This model stopped before its tree was whole. Fit it with compute_full_tree=True.")
    # A fit that computes no distances leaves those of an earlier fit in place.
    has_distances = model.compute_distances or model.distance_threshold is not None
    return read_merges(pairs, getattr(model, "distances_", None) if has_distances else None, "children_")


def read_decision_tree(model: Any) -> Structure:
    fitted = _fitted(model, "tree_")
    splits = np.flatnonzero(fitted.children_left >= 0)
    siblings = np.column_stack([fitted.children_left[splits], fitted.children_right[splits]]).ravel()
    parents = np.full(fitted.node_count, -1)
    parents[siblings] = np.repeat(splits, 2)
    structure = arrange(parents, np.arange(fitted.node_count), sibling_order=siblings.astype(np.int64))
    return replace(structure, matching="key")
