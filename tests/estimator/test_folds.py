"""A number as cv gives folds in which every class can be learnt, and none of which is empty."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import KFold, LeaveOneGroupOut, StratifiedGroupKFold, StratifiedKFold

from treeprune.estimator import PrunedTreeClassifier
from treeprune.estimator._held_out import folds_of


def separated(classes):
    return 100 * classes[:, None] + np.random.default_rng(0).normal(size=(len(classes), 1))


def errors(cv, X, y, groups=None):
    return PrunedTreeClassifier(cv=cv).fit(X, y, groups=groups).cv_results_["error"].tolist()


@pytest.mark.parametrize("class_size", [2, 5, 9])
@pytest.mark.parametrize("form", ["one output", "two outputs", "groups"])
def test_small_classes_in_sorted_rows_are_all_learnt(class_size, form):
    classes = np.repeat(np.arange(20), class_size)
    X = separated(classes)
    y = np.column_stack([classes // 10, classes]) if form == "two outputs" else classes
    groups = np.random.default_rng(0).permutation(len(y)) if form == "groups" else None
    model = PrunedTreeClassifier().fit(X, y, groups=groups)
    assert model.cv_results_["error"][-1] == 0
    assert model.predict(X).tolist() == y.tolist()


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(1, 6)), min_size=2, max_size=20), st.integers(2, 10))
def test_a_class_in_two_groups_or_more_is_in_every_training_set(classes_and_sizes, cv):
    classes, sizes = np.transpose(classes_and_sizes)
    y = np.repeat(classes, sizes)
    rows = np.arange(len(y))
    for groups in (None, np.repeat(np.arange(len(sizes)), sizes)):
        units = rows if groups is None else groups
        spread = {each for each in y if len(set(units[y == each])) > 1}
        folds = folds_of(cv, y[:, None], y, groups, is_stratified=True)
        assert len(folds) == min(cv, len(set(units)))
        assert sorted(np.concatenate([test for _, test in folds])) == rows.tolist()
        for train, test in folds:
            assert len(test) > 0
            assert spread <= set(y[train])
            assert set(units[train]) == set(units) - set(units[test])


def test_scikit_learns_folds_are_kept_where_they_serve():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(90, 2))
    y = rng.integers(3, size=(90, 2))
    groups = rng.integers(15, size=90)
    assert errors(4, X, y[:, 0]) == errors(StratifiedKFold(4), X, y[:, 0])
    assert errors(4, X, y[:, 0], groups) == errors(StratifiedGroupKFold(4), X, y[:, 0], groups)
    assert errors(4, X, y) == errors(KFold(4), X, y)


def test_groups_for_which_scikit_learn_leaves_a_fold_empty_are_each_held_out():
    sizes = [24, 14, 14, 17, 2]
    groups = np.repeat(np.arange(5), sizes)
    y = np.repeat([1, 2, 0, 1, 1], sizes)
    X = separated(y)
    assert errors(10, X, y, groups) == pytest.approx(errors(LeaveOneGroupOut(), X, y, groups))


def test_a_given_fold_that_holds_nothing_out_counts_for_nothing():
    y = np.arange(30) % 3
    X = separated(y)
    folds = list(KFold(3).split(X))
    assert errors([*folds, (np.arange(30), np.arange(0))], X, y) == errors(folds, X, y)
