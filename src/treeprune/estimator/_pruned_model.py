"""`pruned_model`. This is the one file that leans on the layout of scikit-learn's fitted trees."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import sklearn

from .._engine.cut import Cut, n_set_aside, nodes_left
from .._support.arguments import require_type
from .._support.arrays import Bools, Ints
from .._support.errors import TreePruneError
from .._trees.folds import depths_below_root
from .._trees.readers.estimators import has_rewritten_leaves, impurities, is_decision_tree, is_forest
from .._trees.tree import keys_as_held

# The keys of the pickled state of a model's `tree_`.
_STATE = {"max_depth", "node_count", "nodes", "values"}
# The fields of a node that describe its samples.
_OF_SAMPLES = {"impurity", "n_node_samples", "weighted_n_node_samples"}
# For each layout, the other fields of a node, which describe its split, with what a leaf has in them.
_NUMERIC = {"left_child": -1, "right_child": -1, "feature": -2, "threshold": -2, "missing_go_to_left": 0}
_CATEGORICAL_TOO = _NUMERIC | {"split_kind": -1, "left_cat_bitset": 0}  # from scikit-learn 1.10
# What a forest has measured on its unpruned trees.
_OUT_OF_BAG = ("oob_score_", "oob_prediction_", "oob_decision_function_")


def pruned_model(cut: Cut) -> Any:
    """A new, fitted decision tree or forest that holds only the nodes that a cut leaves.

    Parameters
    ----------
    cut : Cut
        One of a fitted scikit-learn decision tree or forest. That model is not changed.

    Returns
    -------
    estimator
        Of the same class, with the same parameters. So fitting it again grows the whole tree again. A forest has no
        out-of-bag figures, since those were of the unpruned trees.

    Notes
    -----
    Missing values, and the categorical splits of scikit-learn 1.10, go the same way as in the original. This function
    has to know how scikit-learn lays out a tree. It knows versions 1.6 to 1.10, and raises an error on a layout that it
    does not know.

    A forest's trees can also be pruned one by one. They know each class by its position in the forest's ``classes_``.
    Gradient boosting gives its trees' leaves new values, unless its loss is the squared error. The inner nodes then
    predict on another scale, so pruning such a tree draws a warning, and this function refuses it.

    Examples
    --------
    >>> from sklearn.tree import DecisionTreeRegressor
    >>> model = DecisionTreeRegressor().fit(X[:, None], X)
    >>> pruned_model(tp.prune(model, k=2)).predict([[2], [12]]).round(2).tolist()
    [1.33, 11.5]
    """
    model = _source_of(cut)
    tree = cut.tree
    # scikit-learn numbers a tree that it has pruned itself in preorder. A parent has the greater index.
    kept = np.flatnonzero(nodes_left(cut))
    kept = kept[np.lexsort((-kept, tree.leaf_starts[kept]))]
    is_cluster = np.zeros(tree.n_nodes, bool)
    is_cluster[cut.indices] = True
    depths = depths_below_root(tree.parents, np.ones(tree.n_nodes))

    if is_forest(model):
        members = model.estimators_
        numbers, ids = keys_as_held(tree, np.arange(tree.n_nodes)).T
        kept_by_member = np.split(kept, np.flatnonzero(np.diff(numbers[kept])) + 1)[1:]
    else:
        members, ids, kept_by_member = [model], tree.keys, [kept]

    # The memo makes deepcopy take each pruned tree for its copy of the whole one.
    memo = {}
    for member, nodes in zip(members, kept_by_member):
        memo[id(member.tree_)] = _pruned(member.tree_, ids[nodes], is_cluster[nodes], int(np.ptp(depths[nodes])))
    pruned = copy.deepcopy(model, memo)
    for name in _OUT_OF_BAG:
        vars(pruned).pop(name, None)
    return pruned


def _pruned(fitted: Any, kept_ids: Ints, is_leaf: Bools, depth: int) -> Any:
    """Return a new `tree_` with these of a model's nodes, in this order."""
    tree_class, arguments, state = fitted.__reduce__()
    leaf_fields = _leaf_fields(state)
    new_id = np.full(state["node_count"], -1)
    new_id[kept_ids] = np.arange(len(kept_ids))

    nodes = state["nodes"][kept_ids]
    # One NaN would spread to all the feature importances.
    nodes["impurity"] = impurities(fitted)[kept_ids]
    for side in ("left_child", "right_child"):
        nodes[side] = new_id[nodes[side]]
    for field, value in leaf_fields.items():
        nodes[field][is_leaf] = value

    pruned = tree_class(*arguments)
    pruned.__setstate__(
        {"max_depth": depth, "node_count": len(kept_ids), "nodes": nodes, "values": state["values"][kept_ids]}
    )
    return pruned


def _leaf_fields(state: dict[str, Any]) -> dict[str, int]:
    """Return what a leaf has in the fields that describe a split, or refuse a layout that is not known."""
    fields = np.asarray(state.get("nodes")).dtype.names or ()
    for layout in (_NUMERIC, _CATEGORICAL_TOO):
        if set(state) == _STATE and set(fields) == {*layout, *_OF_SAMPLES}:
            return layout
    raise TreePruneError(
        f"scikit-learn {sklearn.__version__} lays its trees out in a way that pruned_model does not know. "
        "Use a newer treeprune, or an older scikit-learn."
    )


def _source_of(cut: Cut) -> Any:
    """Return the decision tree or the forest that was cut, or say why this cut makes no model."""
    if is_decision_tree(cut) or is_forest(cut):
        raise TreePruneError("cut must be a Cut, not the model itself: pruned_model(tp.prune(model, k=...)).")
    require_type("cut", cut, Cut)
    model = cut.tree.source
    if model is None:
        raise TreePruneError(
            "This cut's tree has no model: a pickle or a copy drops that. Store the pruned model instead."
        )
    # A plugin may have read the forest in a way of its own.
    if is_forest(model) and keys_as_held(cut.tree, np.array([0])).ndim == 2:
        n_nodes = 1 + sum(member.tree_.node_count for member in model.estimators_)
        if n_nodes != cut.tree.n_nodes:
            raise TreePruneError("The forest has been changed since it was cut. Prune it anew.")
        if cut.indices is not None and cut.tree.root in cut.indices:
            raise TreePruneError("This cut is at the root over the forest's trees, and each tree needs a leaf.")
    elif not is_decision_tree(model) or model.tree_.node_count != cut.tree.n_nodes:
        raise TreePruneError(
            f"pruned_model takes a cut of a scikit-learn decision tree or forest, not of a {type(model).__name__}."
        )
    elif has_rewritten_leaves(model):
        raise TreePruneError(
            "This tree's inner nodes predict on another scale than its leaves, as after gradient boosting, so they "
            "cannot become leaves. Give the boosting model a ccp_alpha or max_leaf_nodes instead."
        )
    if n_set_aside(cut):
        raise TreePruneError(
            "This cut sets leaves aside, and a model must predict for every sample. Prune without min_size."
        )
    if cut.indices is None:
        raise TreePruneError("This cut's clusters are not subtrees, so they make no decision tree.")
    return model
