"""The loss `error`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, add_upward
from ._models import VARIANCE_CRITERIA, fitted_tree, of_each_member, weighted_impurities

# The whole weight is about 2 ** 48 steps, so that sums of steps are exact in float64 too.
_STEP_BITS = 48


@dataclass(frozen=True, eq=False)
class Error:
    """A scikit-learn decision tree's error where a node is made a leaf, as a share of all samples' weight.

    R(t) is the weight that t misclassifies, or its squared error, over the whole weight; with several outputs,
    the mean over those. t predicts from its training samples. It takes O(n) time and memory, and that of
    following any validation samples down the tree. In a forest, each tree has its own errors, and the root over the
    trees has +inf.

    Parameters
    ----------
    validation : tuple (X, y), optional
        Count the error on these, and not on the training samples: reduced-error pruning.

    Notes
    -----
    On the training samples, it counts ``sample_weight`` and ``class_weight``. Validation samples all weigh the same.

    A regressor with another criterion than the squared error, and a tree with ``monotonic_cst``, do not keep their
    training error. For those, give the training samples as `validation`; the two estimators need ``impurity``. The
    notes on that loss hold here too.

    References
    ----------
    Quinlan, "Simplifying decision trees" (1987).
    """

    validation: Any = None
    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        if self.validation is None:
            return of_each_member(tree, lambda member, _: _training_errors(member))
        model = tree.source
        if not hasattr(model, "estimators_"):
            fitted_tree(tree, "error")
        leaf_ids, truths = _checked_validation(model, self.validation)
        leaf_ids = leaf_ids.reshape(len(truths), -1)

        def validation_errors(member: tp.Tree, number: int) -> Floats:
            sums = np.zeros(member.n_nodes)
            for _, nodes, errors in _sample_errors(member, leaf_ids[:, number], truths, model):
                np.add.at(sums, nodes, errors)
            return sums / len(truths)

        return of_each_member(tree, validation_errors)


def _sample_errors(tree: tp.Tree, leaf_ids: Ints, truths: Any, whole: Any) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Follow samples from their leaves up to the root, and yield (samples, nodes, errors) at each step.

    `leaf_ids` is what the model's `apply` gives, and `truths` has a column for each output. An error is that
    of the node's prediction for the sample. A forest's trees know their classes only through the `whole` model.
    """
    model = tree.source
    values = model.tree_.value[tree.keys]
    is_classifier = hasattr(model, "classes_")
    if is_classifier:
        predictions = values.argmax(axis=2)
        outputs = zip(truths.T, _classes_of_each_output(whole))
        truths = np.column_stack([_class_codes(labels, classes) for labels, classes in outputs])
    else:
        predictions = values[:, :, 0]
        truths = truths.astype(np.float64)

    # Not by decision_path, which in some versions of scikit-learn sends missing values the wrong way.
    samples = np.arange(len(leaf_ids))
    nodes = np.argsort(tree.keys)[leaf_ids]
    while len(nodes):
        if is_classifier:
            errors = predictions[nodes] != truths[samples]
        else:
            errors = np.square(predictions[nodes] - truths[samples])
        yield samples, nodes, errors.mean(axis=1)
        goes_on = nodes != tree.root
        samples = samples[goes_on]
        nodes = tree.parents[nodes[goes_on]]


def _training_errors(tree: tp.Tree) -> Floats:
    """Return each node's error on the training samples, from what the fitted tree has kept of them."""
    fitted = fitted_tree(tree, "error")
    model = tree.source
    is_classifier = hasattr(model, "classes_")
    has_moments = is_classifier or model.criterion in VARIANCE_CRITERIA
    if not has_moments or np.any(model.monotonic_cst):
        raise tp.TreePruneError(
            "A tree with this criterion, or with monotonic_cst, does not keep its training error. "
            "Use the loss 'impurity' or, with prune, pass the training samples as validation=(X, y)."
        )
    weights = fitted.weighted_n_node_samples[tree.keys]
    values = fitted.value[tree.keys]
    if is_classifier:
        errors = _misclassified_weights(tree, weights, values)
    else:
        errors = _squared_errors(tree, weights, values, weighted_impurities(fitted)[tree.keys])
    return errors / weights[tree.root]


def _misclassified_weights(tree: tp.Tree, weights: Floats, shares: Floats) -> Floats:
    """Return the weight outside each node's largest class. `shares` is indexed by node, output and class."""
    # Counted in whole steps, so that a split which changes no prediction gains exactly nothing.
    n_outputs = shares.shape[1]
    _, exponent = np.frexp(weights[tree.root] * n_outputs)
    step = 2.0 ** (exponent - _STEP_BITS)
    steps = np.rint(shares * weights[:, None, None] / step).astype(np.int64)
    counts = tree.accumulate(steps[: tree.n_leaves])
    misclassified = counts.sum(axis=2) - counts.max(axis=2)
    return misclassified.mean(axis=1) * step


def _squared_errors(tree: tp.Tree, weights: Floats, means: Floats, impurities: Floats) -> Floats:
    """Return each node's sum of squares: that within its leaves, plus that between the children of each split."""
    parents = tree.parents[:-1]
    within = np.where(tree.sizes == 1, np.maximum(impurities, 0), 0)
    to_parent = weights[:-1] * np.square(means[:-1] - means[parents]).mean(axis=(1, 2))
    between = np.bincount(parents, to_parent, tree.n_nodes)
    return add_upward(within + between, tree.parents)


def _checked_validation(model: Any, validation: Any) -> tuple[Ints, Any]:
    """Return the id of the leaf that each sample reaches, and the targets with a column for each output."""
    if not isinstance(validation, tuple | list) or len(validation) != 2:
        raise tp.TreePruneError("validation must be a pair (X, y).")
    X, y = validation
    leaf_ids = model.apply(X)
    n_samples = len(leaf_ids)
    truths = np.asarray(y)
    if truths.ndim == 0 or len(truths) != n_samples or truths.size != n_samples * model.n_outputs_:
        raise tp.TreePruneError(
            f"validation has {n_samples} samples of {model.n_outputs_} output(s), but a y of shape {truths.shape}."
        )
    truths = truths.reshape(n_samples, -1)
    if not hasattr(model, "classes_"):
        return leaf_ids, tp.Points(truths).rows(np.arange(n_samples))
    for labels, classes in zip(truths.T, _classes_of_each_output(model)):
        _check_labels(labels, classes)
    return leaf_ids, truths


def _classes_of_each_output(model: Any) -> list[Any]:
    return [model.classes_] if model.n_outputs_ == 1 else model.classes_


def _class_codes(labels: Any, classes: Any) -> Ints:
    """Return each label's position in `classes`, or -1 for one that the tree has not seen, and always gets wrong."""
    # scikit-learn makes numbers of nullable booleans. Python holds True equal to 1.0, and a pandas Index does not.
    code_of = {label: code for code, label in enumerate(classes.tolist())}
    return np.array([code_of.get(label, -1) for label in labels.tolist()])


def _check_labels(labels: Any, classes: Any) -> None:
    """Refuse labels that are missing or all unknown to the tree, and warn if only some are unknown."""
    import pandas as pd

    is_unseen = _class_codes(labels, classes) < 0
    hint = ""
    if classes.dtype.kind == "f" and np.array_equal(classes, np.arange(len(classes))):
        hint = " If the tree is from a forest, give each class as its position in the forest's classes_."
    if pd.isna(labels).any() or is_unseen.all():
        raise tp.TreePruneError(
            f"validation's y has missing values, or none of the tree's classes: {classes.tolist()[:5]}.{hint}"
        )
    if is_unseen.any():
        unseen = pd.unique(labels[is_unseen]).tolist()
        tp.warn(f"validation's y has classes that the tree has not seen, and always gets wrong: {unseen[:5]}.{hint}")
