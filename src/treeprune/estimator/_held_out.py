"""Cross-validating every pruning of a decision tree at once: one tree to a fold, and one pass over it.

The held-out error is a weighted mean, and its variance a weighted sum of squares. Both follow from four sums over
the held-out samples, which `held_out_sums` finds for one fold, and which add up over the folds.
"""

from __future__ import annotations

import warnings
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.model_selection import GroupKFold, KFold, StratifiedGroupKFold, StratifiedKFold, check_cv
from sklearn.utils import _safe_indexing

from .._engine.alphas import TIE
from .._engine.path import Path
from .._pruning.prune import pruning_path
from .._support.arguments import whole_number
from .._support.arrays import Array, Floats, Ints
from .._support.errors import TreePruneError
from .._trees.tree import Tree


class ErrorWeights(NamedTuple):
    """How much each sample counts, whenever it is held out: in the mean error, and in that mean's variance."""

    in_mean: Floats
    in_variance: Floats

    @classmethod
    def of(cls, n_samples: int, weights: Floats | None, folds: list[Fold]) -> ErrorWeights:
        """Scale the samples' weights so that those in the mean add up to 1 over all folds."""
        held_out = np.concatenate([test for _, test in folds]) if folds else np.empty(0, int)
        times_held_out = np.bincount(held_out, minlength=n_samples)
        shares = np.ones(n_samples) if weights is None else weights / weights.max()
        total = times_held_out @ shares
        if not total > 0:
            raise TreePruneError("cv holds no sample out. If it is a generator, an earlier fit has used it up.")
        in_mean = shares / total
        # A sample that is held out many times is still one sample, so its errors do not average out.
        return cls(in_mean, in_variance=times_held_out * in_mean**2)


def held_out_sums(
    estimator: Any,
    loss: Any,
    X: Any,
    y: Array,
    weights: Floats | None,
    error_weights: ErrorWeights,
    fold: Fold,
    alphas: Floats,
) -> Floats:
    """Return this fold's part of the sums that `error_and_se` takes, with a column for each of the descending alphas.

    Under any pruning, a sample is predicted by one of the nodes on its way down the whole tree. So its error is
    found once at each of those, and added to that node's sums. A pruning's sums are those of its leaves.
    """
    train, test = fold
    model = _grow(estimator, X, y, weights, train)
    path = pruning_path(model, loss=loss)
    leaf_ids = model.apply(_safe_indexing(X, test))
    truths = y[test].reshape(len(test), -1)
    samples, nodes, errors = _errors_along_the_way(model, path.tree, leaf_ids, truths)

    in_mean = error_weights.in_mean[test][samples]
    in_variance = error_weights.in_variance[test][samples]
    terms_of_each_sum = (in_mean * errors, in_variance, in_variance * errors, in_variance * errors**2)
    starts, stops = _ranges_as_leaf(path, alphas)
    sums = []
    for terms in terms_of_each_sum:
        by_node = np.bincount(nodes, terms, path.tree.n_nodes)
        sums.append(_sum_over_ranges(by_node, starts, stops, len(alphas)))
    return np.array(sums)


def error_and_se(sums: Floats) -> tuple[Floats, Floats]:
    """Return the weighted mean of the errors, and its standard error, from the sums of all the folds."""
    mean, sum_of_weights, sum_of_errors, sum_of_squares = sums
    # The sum of weight * (error - mean) ** 2, multiplied out.
    variance = sum_of_squares - 2 * mean * sum_of_errors + mean**2 * sum_of_weights
    # Rounding can take either below 0.
    return np.maximum(mean, 0), np.sqrt(np.maximum(variance, 0))


def _grow(estimator: Any, X: Any, y: Array, weights: Floats | None, train: Ints) -> Any:
    """Return a copy of the estimator, fitted to one fold's training samples."""
    train_weights = None if weights is None else weights[train]
    try:
        return clone(estimator).fit(_safe_indexing(X, train), y[train], train_weights)
    except ValueError as error:
        raise TreePruneError(f"No tree can be grown on one fold's training samples, so change cv: {error}") from error


def _errors_along_the_way(model: Any, tree: Tree, leaf_ids: Ints, truths: Array) -> tuple[Ints, Ints, Floats]:
    """Return (samples, nodes, errors), with an entry for each sample at each node from its leaf to the root."""
    # Not by decision_path, which in some versions of scikit-learn sends missing values the wrong way.
    samples_by_step = [np.arange(len(leaf_ids))]
    nodes_by_step = [np.argsort(tree.keys)[leaf_ids]]
    while (goes_on := nodes_by_step[-1] != tree.root).any():
        samples_by_step.append(samples_by_step[-1][goes_on])
        nodes_by_step.append(tree.parents[nodes_by_step[-1][goes_on]])
    samples = np.concatenate(samples_by_step)
    nodes = np.concatenate(nodes_by_step)

    values = model.tree_.value[tree.keys]
    if not is_classifier(model):
        errors = np.square(values[nodes, :, 0] - truths.astype(np.float64)[samples])
        return samples, nodes, errors.mean(axis=1)
    errors = np.empty((len(samples), model.n_outputs_))
    for output, classes in enumerate([model.classes_] if model.n_outputs_ == 1 else model.classes_):
        # A class that this fold's tree has not seen is always wrong.
        code_of = {label: code for code, label in enumerate(classes.tolist())}
        codes = np.array([code_of.get(label, -1) for label in truths[:, output].tolist()])
        errors[:, output] = values[:, output].argmax(axis=1)[nodes] != codes[samples]
    return samples, nodes, errors.mean(axis=1)


def _ranges_as_leaf(path: Path, alphas: Floats) -> tuple[Ints, Ints]:
    """Return (starts, stops), such that node i is a leaf of the pruned tree at alphas[starts[i] : stops[i]].

    As alpha falls, a node becomes a leaf when its parent is split, and stays one until it is split itself.
    """
    stops = np.searchsorted(-alphas * (1 + TIE), -path.levels, side="right")
    # The root comes last, and is a leaf from the start.
    starts = np.append(stops[path.tree.parents[:-1]], 0)
    return starts, stops


def _sum_over_ranges(values: Array, starts: Ints, stops: Ints, n_alphas: int) -> Floats:
    """Return, for each alpha, the sum of the values of the nodes whose range holds it."""
    # A value whose range is empty would cancel itself, but leave its rounding behind.
    values = values * (starts < stops)
    changes = np.bincount(stops, values, n_alphas + 1) - np.bincount(starts, values, n_alphas + 1)
    # From the largest tree, whose errors are the smallest, so that the root's do not swamp them.
    from_largest_tree = np.cumsum(changes[:0:-1])
    return from_largest_tree[::-1]


# Dividing the samples into folds for cross-validation.

# The rows to train on, and those held out.
Fold: TypeAlias = tuple[Ints, Ints]

_FOLDS_FOR_NONE = 5


def folds_of(cv: Any, X: Any, y: Array, groups: Any, is_stratified: bool) -> list[Fold]:
    """Return the folds that `cv` asks for. Each holds out one sample or more.

    A number means that many folds, or as many as the data allows, and it keeps each group in one fold.
    """
    if groups is not None:
        missing = np.flatnonzero(pd.isna(np.asarray(groups, object)))
        if missing.size:
            raise TreePruneError(f"groups has a missing value at row {missing[0]}. Give each sample a group.")
    if cv is not None and not isinstance(cv, Integral):
        return _given_folds(cv, X, y, groups, is_stratified)

    most = len(y) if groups is None else len(np.unique(groups))
    if most < 2:
        raise TreePruneError(f"Cross-validation needs 2 samples or groups at least; got {most} sample or group.")
    asked = _FOLDS_FOR_NONE if cv is None else whole_number("cv", cv, least=2)
    n_folds = min(asked, most)
    if is_stratified:
        return _stratified_folds(n_folds, y, groups)
    return _plain_folds(n_folds, y, groups)


def _given_folds(cv: Any, X: Any, y: Array, groups: Any, is_stratified: bool) -> list[Fold]:
    """Return the folds of the caller's splitter or list as row numbers, without those that hold nothing out."""
    rows = np.arange(len(y))
    splits = check_cv(cv, y, classifier=is_stratified).split(X, y, groups)
    # The caller's own splits may be lists or masks.
    folds = [(rows[train], rows[test]) for train, test in splits]
    return [(train, test) for train, test in folds if len(test)]


def _plain_folds(n_folds: int, y: Array, groups: Any) -> list[Fold]:
    """Return scikit-learn's folds that pay no heed to the classes."""
    splitter = KFold if groups is None else GroupKFold
    return list(splitter(n_folds).split(y, y, groups))


def _stratified_folds(n_folds: int, y: Array, groups: Any) -> list[Fold]:
    """Return scikit-learn's folds, unless dealing the samples out spreads the classes better."""
    classes = np.column_stack([_codes(output) for output in y.reshape(len(y), -1).T])
    group_of = np.arange(len(y)) if groups is None else _codes(groups)
    dealt = _dealt_folds(n_folds, classes, group_of)

    if y.ndim > 1:
        usual = _plain_folds(n_folds, y, groups)
    elif np.bincount(classes[:, 0]).max() < n_folds:
        # scikit-learn refuses to stratify unless some class has a row for each fold.
        return dealt
    else:
        splitter = StratifiedKFold if groups is None else StratifiedGroupKFold
        with warnings.catch_warnings():
            # A class that is too rare for every fold does no harm here.
            warnings.filterwarnings("ignore", "The least populated class")
            usual = list(splitter(n_folds).split(y, y, groups))

    has_empty_fold = any(len(test) == 0 for _, test in usual)
    if has_empty_fold or _count_confined(dealt, classes) < _count_confined(usual, classes):
        return dealt
    return usual


def _codes(labels: Any) -> Ints:
    """Number the distinct labels from 0, in sorted order, and return each row's number."""
    return np.unique(labels, return_inverse=True)[1].ravel()


def _dealt_folds(n_folds: int, classes: Ints, group_of: Ints) -> list[Fold]:
    """Line the groups up by class, and deal them to the folds in turn, like cards.

    `classes` has a column for each output. Neighbours in the line go to different folds, so a class is spread.
    """
    # A rare class is the likeliest to end up in one fold, so the output with the most classes leads the sort,
    # and a group of several classes stands in line with its rarest.
    outputs = sorted(classes.T, key=np.max)
    class_sizes = np.bincount(outputs[-1])[outputs[-1]]
    rows_in_line = np.lexsort([*outputs, class_sizes])
    groups_in_line = pd.unique(group_of[rows_in_line])

    fold_of_group = np.empty(len(groups_in_line), np.int64)
    fold_of_group[groups_in_line] = np.arange(len(groups_in_line)) % n_folds
    fold_of = fold_of_group[group_of]
    return [(np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)) for fold in range(n_folds)]


def _count_confined(folds: list[Fold], classes: Ints) -> int:
    """Count the classes that lie wholly in one fold, whose tree therefore never sees them."""
    count = 0
    for output in classes.T:
        for train, _ in folds:
            trained_on = np.bincount(output[train], minlength=output.max() + 1)
            count += int(np.count_nonzero(trained_on == 0))
    return count
