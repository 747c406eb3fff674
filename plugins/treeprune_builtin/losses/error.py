"""The loss `error`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, warn
from ._meetings import add_upward
from ._models import fitted_tree, weighted_impurities


@dataclass(frozen=True, eq=False)
class Error:
    """A scikit-learn decision tree's error where a node is made a leaf, as a share of all samples' weight.

    R(t) is the weight that t misclassifies, or its squared error, over the whole weight; with several outputs,
    the mean over those. t predicts from its training samples. It takes O(n) time and memory, and that of
    following any validation samples down the tree.

    Parameters
    ----------
    validation : tuple (X, y), optional
        Count the error on these, and not on the training samples: reduced-error pruning.

    References
    ----------
    Quinlan, "Simplifying decision trees" (1987).
    """

    validation: Any = None
    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        fitted, model = fitted_tree(tree, "error"), tree.source
        if self.validation is not None:
            return _held_out_errors(tree, model, self.validation)
        is_classifier = hasattr(model, "classes_")
        has_moments = is_classifier or model.criterion in ("squared_error", "friedman_mse")
        if not has_moments or np.any(model.monotonic_cst):
            raise tp.TreePruneError(
                "A tree with this criterion, or with monotonic_cst, does not keep its training error. "
                "Use the loss 'impurity' or, with prune, pass the training samples as validation=(X, y)."
            )
        weights, values = fitted.weighted_n_node_samples[tree.keys], fitted.value[tree.keys]
        if is_classifier:
            return _misclassified(tree, weights, values) / weights[-1]
        within = np.where(tree.sizes == 1, np.maximum(weighted_impurities(fitted)[tree.keys], 0), 0)
        between = weights[:-1] * np.square(values[:-1] - values[tree.parents[:-1]]).mean(axis=(1, 2))
        return add_upward(within + np.bincount(tree.parents[:-1], between, tree.n_nodes), tree.parents) / weights[-1]


def _misclassified(tree: tp.Tree, weights: Floats, shares: Floats) -> Floats:
    # Counted in whole steps, so that a split which changes no prediction gains exactly nothing.
    step = 2.0 ** (np.frexp(weights[-1] * shares.shape[1])[1] - 48)
    counts = tree.accumulate(np.rint(shares * weights[:, None, None] / step).astype(np.int64)[: tree.n_leaves])
    return (counts.sum(axis=2) - counts.max(axis=2)).mean(axis=1) * step


def _held_out_errors(tree: tp.Tree, model: Any, validation: Any) -> Floats:
    if not isinstance(validation, tuple | list) or len(validation) != 2:
        raise tp.TreePruneError("validation must be a pair (X, y).")
    # Not by decision_path, which in some versions of scikit-learn sends missing values the wrong way.
    nodes, truths = np.argsort(tree.keys)[model.apply(validation[0])], np.asarray(validation[1])
    if len(truths.shape) == 0 or truths.size != len(nodes) * model.n_outputs_ or len(truths) != len(nodes):
        raise tp.TreePruneError(f"validation has {len(nodes)} samples, but a y of shape {truths.shape}.")
    truths, values, sums = truths.reshape(len(truths), -1), model.tree_.value[tree.keys], np.zeros(tree.n_nodes)
    if hasattr(model, "classes_"):
        outputs = [model.classes_] if model.n_outputs_ == 1 else model.classes_
        truths = np.column_stack([_codes(column, classes) for column, classes in zip(truths.T, outputs)])
    else:
        truths = tp.Points(truths).rows(np.arange(len(truths)))
    guesses, count = values.argmax(axis=2), len(truths)
    while len(nodes):
        errors = guesses[nodes] != truths if hasattr(model, "classes_") else np.square(values[nodes, :, 0] - truths)
        np.add.at(sums, nodes, errors.mean(axis=1))
        goes_on = nodes != tree.root
        nodes, truths = tree.parents[nodes[goes_on]], truths[goes_on]
    return sums / count


def _codes(labels: Any, classes: Any) -> Any:
    """-1 for a class that the tree has not seen, and so always gets wrong."""
    import pandas as pd

    # scikit-learn makes numbers of nullable booleans. Python holds True equal to 1.0, and a pandas Index does not.
    code_of = {label: code for code, label in enumerate(classes.tolist())}
    codes = np.array([code_of.get(label, -1) for label in labels.tolist()])
    is_numbered = classes.dtype.kind == "f" and np.array_equal(classes, np.arange(len(classes)))
    hint = " If the tree is from a forest, give each class as its position in the forest's classes_." * is_numbered
    if pd.isna(labels).any() or codes.max() < 0:
        raise tp.TreePruneError(
            f"validation's y has missing values, or none of the tree's classes: {classes.tolist()[:5]}.{hint}"
        )
    if unseen := pd.unique(labels[codes < 0]).tolist():
        warn(f"validation's y has classes that the tree has not seen, and always gets wrong: {unseen[:5]}.{hint}")
    return codes
