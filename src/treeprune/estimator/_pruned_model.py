"""`pruned_model`. This is the one file that leans on the layout of scikit-learn's fitted trees."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import sklearn

from .._engine.cut import Cut, cluster_nodes, n_set_aside, nodes_left
from .._support.arguments import require_type
from .._support.arrays import Bools, Ints
from .._support.errors import TreePruneError
from .._trees.folds import longest_ways_down
from .._trees.readers.estimators import has_rewritten_leaves, impurities, is_decision_tree
from .._trees.tree import Tree

# The keys of the pickled state of a model's `tree_`.
_STATE = {"max_depth", "node_count", "nodes", "values"}
# The fields of a node that describe its samples.
_OF_SAMPLES = {"impurity", "n_node_samples", "weighted_n_node_samples"}
# For each layout, the other fields of a node, which describe its split, with what a leaf has in them.
_NUMERIC = {"left_child": -1, "right_child": -1, "feature": -2, "threshold": -2, "missing_go_to_left": 0}
_CATEGORICAL_TOO = _NUMERIC | {"split_kind": -1, "left_cat_bitset": 0}  # from scikit-learn 1.10


def pruned_model(cut: Cut) -> Any:
    """A new, fitted decision tree that holds only the nodes that a cut leaves.

    Parameters
    ----------
    cut : Cut
        One of a fitted scikit-learn decision tree. That model is not changed.

    Returns
    -------
    DecisionTreeClassifier or DecisionTreeRegressor
        Of the same class, with the same parameters. So fitting it again grows the whole tree again.

    Notes
    -----
    Missing values, and the categorical splits of scikit-learn 1.10, go the same way as in the original. This function
    has to know how scikit-learn lays out a tree. It knows versions 1.6 to 1.10, and raises an error on a layout that it
    does not know.

    A forest's trees can be pruned one by one. They know each class by its position in the forest's ``classes_``.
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
    tree_class, arguments, state = model.tree_.__reduce__()
    leaf_fields = _leaf_fields(state)

    is_kept = nodes_left(cut)
    # scikit-learn numbers a tree that it has pruned itself in preorder.
    kept_ids = _ids_in_preorder(cut.tree, is_kept)
    new_id = np.full(state["node_count"], -1)
    new_id[kept_ids] = np.arange(len(kept_ids))

    nodes = state["nodes"][kept_ids]
    # One NaN would spread to all the feature importances.
    nodes["impurity"] = impurities(model.tree_)[kept_ids]
    for side in ("left_child", "right_child"):
        nodes[side] = new_id[nodes[side]]
    new_leaves = new_id[cut.nodes]
    for field, value in leaf_fields.items():
        nodes[field][new_leaves] = value

    depth = longest_ways_down(cut.tree.parents, is_kept.astype(np.float64), cut.tree.n_leaves)[-1]
    pruned = tree_class(*arguments)
    pruned.__setstate__(
        {"max_depth": int(depth), "node_count": len(kept_ids), "nodes": nodes, "values": state["values"][kept_ids]}
    )
    # The memo makes deepcopy take the pruned tree for its copy of the whole one.
    return copy.deepcopy(model, memo={id(model.tree_): pruned})


def _ids_in_preorder(tree: Tree, is_kept: Bools) -> Ints:
    """Return the node ids of the kept nodes, from left to right, and each before those under it."""
    nodes = np.flatnonzero(is_kept)
    preorder = np.lexsort((-tree.sizes[nodes], tree.leaf_starts[nodes]))
    return tree.keys[nodes[preorder]]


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
    """Return the decision tree that was cut, or say why this cut makes no model."""
    if is_decision_tree(cut):
        raise TreePruneError("cut must be a Cut, not the model itself: pruned_model(tp.prune(model, k=...)).")
    require_type("cut", cut, Cut)
    model = cut.tree.source
    if model is None:
        raise TreePruneError(
            "This cut's tree has no model: a pickle or a copy drops that. Store the pruned model instead."
        )
    if not is_decision_tree(model) or model.tree_.node_count != cut.tree.n_nodes:
        raise TreePruneError(
            f"pruned_model takes a cut of a scikit-learn decision tree, not of a {type(model).__name__}."
        )
    if has_rewritten_leaves(model):
        raise TreePruneError(
            "This tree's inner nodes predict on another scale than its leaves, as after gradient boosting, so they "
            "cannot become leaves. Give the boosting model a ccp_alpha or max_leaf_nodes instead."
        )
    if n_set_aside(cut):
        raise TreePruneError(
            "This cut sets leaves aside, and a model must predict for every sample. Prune without min_size."
        )
    if cluster_nodes(cut) is None:
        raise TreePruneError("This cut's clusters are not subtrees, so they make no decision tree.")
    return model
