"""Readers for fitted scikit-learn models."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from ..._support.arrays import Bools, Floats, Ints, is_instance
from ..._support.errors import TreePruneError
from ..._warnings import warn_of_rewritten_leaves, warn_that_limits_count_leaves
from ..matching import is_labelled, is_mapping
from ..source import SourceKind
from ..structure import Structure, arrange
from .arrays import read_merges

# A node with less than this share of the weight can be lost in the rounding of scikit-learn's sums.
_NEGLIGIBLE_SHARE = 1e-10
# A node's value may differ from the mean of its children's by this share of the values' scale.
_ROUNDING_OF_MEANS = 1e-6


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
    """Tell whether some node of a decision tree should hold the mean of its children's values, and does not."""
    splits_at_means = model.criterion in ("squared_error", "friedman_mse")
    if not splits_at_means or np.any(getattr(model, "monotonic_cst", 0)):
        return False
    fitted = model.tree_
    has_weight = ~_is_negligible(fitted)
    is_split = (fitted.children_left >= 0) & has_weight

    values = fitted.value[:, 0, 0]
    weights = fitted.weighted_n_node_samples
    sums = values * weights
    sums_of_children = sums[fitted.children_left[is_split]] + sums[fitted.children_right[is_split]]
    differences = sums_of_children / weights[is_split] - values[is_split]

    largest_deviation = np.sqrt(np.abs(fitted.impurity[has_weight]).max(initial=0))
    scale = np.abs(values).max() + largest_deviation
    return bool(np.abs(differences).max(initial=0) > _ROUNDING_OF_MEANS * scale)


def is_agglomerative(obj: Any) -> bool:
    return is_instance(obj, "sklearn.cluster", "AgglomerativeClustering")


class AgglomerativeKind(SourceKind):
    """An ordinary tree, from a model that can be fitted again."""

    fitted_attribute = "children_"


class DecisionTreeKind(SourceKind):
    """A decision tree has its loss in the model. Its leaves are not its samples, but callers often pass those."""

    fitted_attribute = "tree_"
    takes_data_for_all_nodes = True

    def default_loss(self, structure: Structure) -> str:
        return "impurity"

    def warn_if_default_loss_misleads(self, structure: Structure) -> None:
        """The impurity suits every decision tree."""

    def warn_before_pruning(self, source: Any, has_limits: bool) -> None:
        if has_limits:
            warn_that_limits_count_leaves()
        if has_rewritten_leaves(source):
            warn_of_rewritten_leaves()

    def check_data_for_pruning(self, structure: Structure, data: Any) -> None:
        if structure.matching == "key" and not is_labelled(data):
            raise TreePruneError(
                "A decision tree needs no data: its loss 'impurity' comes from the fitted model. "
                "Data for another loss has one row for each leaf, by node id, not one for each sample."
            )

    def check_rows(self, structure: Structure, values: Any) -> None:
        # The row numbers of the training samples would pass for node ids.
        if is_labelled(values) and len(values) > len(structure.parents):
            raise _rows_are_samples_error(len(values), structure.n_leaves)

    def explain_unlabelled_rows(self, structure: Structure, values: Any) -> None:
        n_rows = _count_rows(values)
        if n_rows > structure.n_leaves:
            raise _rows_are_samples_error(n_rows, structure.n_leaves)

    def explain_unmatched_classes(self, structure: Structure, classes: Any) -> None:
        n_leaves = structure.n_leaves
        is_by_leaf = is_mapping(classes) or (is_labelled(classes) and len(classes) <= n_leaves)
        if not is_by_leaf:
            raise TreePruneError(
                f"A decision tree's leaves are not its samples, so classes needs one class for each of its {n_leaves} "
                "leaves, by node id, and not one for each sample. To score a cut on samples, compare their classes "
                "with treeprune.estimator.pruned_model(cut).predict(X)."
            ) from None


def _count_rows(values: Any) -> int:
    """Count the rows of a table or the items of a list; 0 for anything else."""
    shape = getattr(values, "shape", ())
    if shape:
        return shape[0]
    return len(values) if isinstance(values, Sequence) else 0


def _rows_are_samples_error(n_rows: int, n_leaves: int) -> TreePruneError:
    return TreePruneError(
        f"The data has {n_rows} rows, but this decision tree has {n_leaves} leaves, whose keys are "
        "node ids and not samples. To prune it by its training samples, pass no data."
    )


def _fitted(model: Any, attribute: str) -> Any:
    """Return an attribute that the model has only once it is fitted."""
    if not hasattr(model, attribute):
        raise TreePruneError(f"This {type(model).__name__} is not fitted. Call its fit method first.")
    return getattr(model, attribute)


def read_agglomerative(model: Any) -> Structure:
    pairs = np.asarray(_fitted(model, "children_"), dtype=np.float64).reshape(-1, 2)
    if len(pairs) != model.n_leaves_ - 1:
        raise TreePruneError("This model stopped before its tree was whole. Fit it with compute_full_tree=True.")
    # A fit that computes no distances leaves an earlier fit's distances in place.
    has_distances = model.compute_distances or model.distance_threshold is not None
    heights = getattr(model, "distances_", None) if has_distances else None
    return read_merges(pairs, heights, "children_")


def read_decision_tree(model: Any) -> Structure:
    fitted = _fitted(model, "tree_")
    parents, siblings = _parents_and_siblings(fitted)
    structure = arrange(parents, np.arange(fitted.node_count), sibling_order=siblings)
    return replace(structure, matching="key")


def _parents_and_siblings(fitted: Any) -> tuple[Ints, Ints]:
    """Return by node id each node's parent, and all nodes but the root, with each left child before its right one."""
    splits = np.flatnonzero(fitted.children_left >= 0)
    pairs = np.column_stack([fitted.children_left[splits], fitted.children_right[splits]])
    siblings = pairs.ravel().astype(np.int64)
    parents = np.full(fitted.node_count, -1)
    parents[siblings] = np.repeat(splits, 2)
    return parents, siblings


# A forest is one tree, in which the members stand under one root.

_FORESTS = ("RandomForestClassifier", "RandomForestRegressor", "ExtraTreesClassifier", "ExtraTreesRegressor")
_BOOSTED = re.compile(r"Boost|^XGB|^LGBM")


def is_forest(obj: Any) -> bool:
    return is_instance(obj, "sklearn.ensemble", *_FORESTS)


class ForestKind(DecisionTreeKind):
    fitted_attribute = "estimators_"

    def warn_before_pruning(self, source: Any, has_limits: bool) -> None:
        if has_limits:
            warn_that_limits_count_leaves()


def read_forest(model: Any) -> Structure:
    members = [member.tree_ for member in _fitted(model, "estimators_")]
    root = sum(member.node_count for member in members)
    parents, siblings, keys = [], [], []
    start = 0
    for number, member in enumerate(members):
        own_parents, own_siblings = _parents_and_siblings(member)
        parents.append(np.where(own_parents < 0, root, start + own_parents))
        siblings.append(start + np.append(0, own_siblings))
        keys.append(np.column_stack([np.full(member.node_count, number), np.arange(member.node_count)]))
        start += member.node_count

    # The places in the list serve as keys for now, to tell where `arrange` has put each node.
    listed = arrange(np.concatenate([*parents, [-1]]), np.arange(root + 1), sibling_order=np.concatenate(siblings))
    return replace(listed, keys=np.concatenate([*keys, [[-1, -1]]])[listed.all_keys], matching="key")


def is_list_of_trees(obj: Any) -> bool:
    if isinstance(obj, np.ndarray):
        first = obj.flat[0] if obj.dtype == object and obj.size else None
    else:
        first = obj[0] if isinstance(obj, list | tuple) and obj else None
    return is_decision_tree(first) or is_instance(first, "treeprune", "Tree")


def refuse_list_of_trees(trees: Any) -> NoReturn:
    raise TreePruneError(
        "This is a list of trees. Pass one of them or, if they are a random forest's estimators_, the forest itself. "
        "Any other trees can be joined under one root with Tree.from_parents, and that root given the loss inf."
    )


def refuse_ensemble(model: Any) -> None:
    """Refuse an ensemble that is no forest, and say why."""
    name = type(model).__name__
    if any(_BOOSTED.search(kind.__name__) for kind in type(model).__mro__):
        raise TreePruneError(
            f"This {name} cannot be pruned as a whole: each boosted tree was fitted to what the unpruned trees before "
            "it left. Fit it again with a limit, such as max_leaf_nodes or ccp_alpha."
        )
    if hasattr(model, "estimators_") or is_instance(model, "sklearn.ensemble", "BaseEnsemble"):
        raise TreePruneError(
            f"This {name} cannot be pruned as a whole. The ensembles that can are {', '.join(_FORESTS)}. If it holds "
            "such a forest or a decision tree, pass model.estimators_[i]."
        )
