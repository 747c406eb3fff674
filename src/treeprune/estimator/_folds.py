"""Dividing the samples into folds for cross-validation."""

from __future__ import annotations

import warnings
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, KFold, StratifiedGroupKFold, StratifiedKFold, check_cv

from .._support.arguments import whole_number
from .._support.arrays import Array, Ints
from .._support.errors import TreePruneError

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
