import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor, RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor, ExtraTreeClassifier, export_text, plot_tree

import treeprune as tp
from oracles import FIVE_LINKAGE, all_prunings
from treeprune.estimator import _pruned_model, pruned_model

rng = np.random.default_rng(0)
X, CLASSES = make_classification(300, 5, n_informative=4, n_redundant=0, n_classes=3, flip_y=0.2, random_state=0)
WEIGHTS = rng.uniform(0.1, 3, 300)
FRAME = pd.DataFrame(np.where(rng.random(X.shape) < 0.1, np.nan, X), columns=list("abcde"))
CASES = {
    "classes": (DecisionTreeClassifier(), X, np.array(list("xyz"))[CLASSES], None),
    "names, gaps and weights": (DecisionTreeClassifier(), FRAME, CLASSES, WEIGHTS),
    "best first": (DecisionTreeClassifier(max_leaf_nodes=30, class_weight="balanced"), X, CLASSES, None),
    "random splits": (ExtraTreeClassifier(), X, CLASSES, None),
    "two labels": (DecisionTreeClassifier(), X, np.c_[CLASSES, X[:, 0] > X[:, 1]], WEIGHTS),
    "numbers": (DecisionTreeRegressor(), FRAME, CLASSES + X[:, 0], WEIGHTS),
    "two numbers": (DecisionTreeRegressor(), X, np.c_[CLASSES + X[:, 0], X[:, 1] ** 2], None),
}
if "categorical_features" in DecisionTreeClassifier().get_params():
    WORDS = FRAME.assign(b=pd.qcut(X[:, 1], 6, list("pkwcta")), d=pd.qcut(FRAME["d"], 4, list("zgmb")))
    CASES |= {
        "categories": (DecisionTreeRegressor(categorical_features="from_dtype"), WORDS, CLASSES + X[:, 1], WEIGHTS),
        "random sets of categories": (ExtraTreeClassifier(categorical_features=["b", "d"]), WORDS, CLASSES, None),
    }


def fitted(name, **parameters):
    estimator, *data = CASES[name]
    return clone(estimator).set_params(random_state=0, **parameters).fit(*data)


@pytest.mark.parametrize("name", CASES)
def test_it_is_the_tree_that_scikit_learn_grows_with_an_alpha_in_the_members_range(name):
    model, data = fitted(name), CASES[name][1]
    before, path = export_text(model, max_depth=99), tp.pruning_path(model)
    for member in (0, 1, len(path) // 3, len(path) // 2):
        alpha = path.alphas[0] * 2 if member == 0 else path.alphas[member - 1 : member + 1].mean()
        ours, theirs = pickle.loads(pickle.dumps(pruned_model(path.cut(alpha=alpha)))), fitted(name, ccp_alpha=alpha)
        assert type(ours) is type(model) and export_text(ours, max_depth=99) == export_text(theirs, max_depth=99)
        assert (ours.get_depth(), ours.tree_.node_count) == (theirs.get_depth(), 2 * path.ks[member] - 1)
        nodes, their_nodes = (each.tree_.__getstate__()["nodes"] for each in (ours, theirs))
        for field in nodes.dtype.names:
            np.testing.assert_array_equal(nodes[field], their_nodes[field], field)
        np.testing.assert_allclose(ours.feature_importances_, theirs.feature_importances_)
        for method in {"predict", "apply", "predict_proba"} & set(dir(model)):
            np.testing.assert_equal(getattr(ours, method)(data), getattr(theirs, method)(data))
    assert export_text(model, max_depth=99) == before


def test_it_keeps_its_feature_names_and_can_be_drawn():
    small = pruned_model(tp.prune(fitted("numbers"), k=3))
    assert small.feature_names_in_.tolist() == list("abcde")
    assert sum("samples" in box.get_text() for box in plot_tree(small)) == 5
    pyplot.close()


def test_a_cut_that_makes_no_model_is_named(monkeypatch):
    model = fitted("classes")
    with pytest.warns(UserWarning, match="count leaves, not samples"):
        with_outliers = tp.prune(model, alpha=0, min_size=3)
    faults = {
        "not of a ndarray": tp.prune(FIVE_LINKAGE, k=2),
        "sets leaves aside": with_outliers,
        "pickle or a copy": pickle.loads(pickle.dumps(tp.prune(model, k=2))),
        "must be a Cut": model,
    }
    for message, cut in faults.items():
        with pytest.raises(tp.TreePruneError, match=message):
            pruned_model(cut)
    monkeypatch.setattr(_pruned_model, "_OF_SAMPLES", {"impurity"})
    with pytest.raises(tp.TreePruneError, match="does not know"):
        pruned_model(tp.prune(model, k=2))


def error_of(model, data, truths, weights=None):
    guesses = model.predict(data)
    errors = guesses != truths if hasattr(model, "classes_") else (guesses - truths) ** 2
    return np.average(errors.reshape(len(errors), -1).mean(axis=1), weights=weights)


@pytest.mark.parametrize("name", [name for name in CASES if name != "best first"])
def test_the_loss_error_is_the_pruned_models_error(name):
    model, (_, data, truths, weights) = fitted(name), CASES[name]
    for k in (1, 2, 9, 30):
        cut = tp.prune(model, loss="error", k=k)
        assert cut.loss == pytest.approx(error_of(pruned_model(cut), data, truths, weights))
        cut = tp.prune(model, loss="error", k=k, validation=(data[100:], truths[:200]))
        assert cut.loss == pytest.approx(error_of(pruned_model(cut), data[100:], truths[:200]))


@pytest.mark.parametrize("name", ["classes", "names, gaps and weights"])
def test_at_alpha_0_it_drops_the_splits_that_change_no_prediction(name):
    model, data = fitted(name, min_samples_leaf=7), CASES[name][1]
    small = pruned_model(tp.prune(model, loss="error", alpha=0))
    guesses, left, right = small.tree_.value[:, 0].argmax(axis=1), small.tree_.children_left, small.tree_.children_right
    last_splits = (left >= 0) & (left[left] < 0) & (left[right] < 0)
    assert (guesses[left] != guesses[right])[last_splits].all() and small.get_n_leaves() < model.get_n_leaves()
    assert error_of(small, *CASES[name][1:]) == pytest.approx(error_of(model, data, *CASES[name][2:]))


def test_with_validation_it_is_reduced_error_pruning():
    model = DecisionTreeClassifier(max_leaf_nodes=10, random_state=0).fit(X[:150], CLASSES[:150])
    tree, paths = tp.as_tree(model), model.decision_path(X[150:]).toarray()
    wrong = (paths * (model.tree_.value[:, 0].argmax(axis=1) != CLASSES[150:, None])).sum(axis=0)[tree.keys]
    best = min((wrong[list(nodes)].sum(), len(nodes)) for nodes in all_prunings(tree))
    cut = tp.prune(model, loss="error", validation=(X[150:], CLASSES[150:]), alpha=0)
    assert (round(cut.loss * 150), cut.k) == best


@pytest.mark.parametrize(
    ("model", "validation", "message"),
    [
        (fitted("two numbers", criterion="absolute_error", max_depth=2), None, "does not keep its training error"),
        (fitted("classes"), X, "a pair"),
        (fitted("classes"), (X, CLASSES), "none of the tree's classes"),
        (fitted("classes"), (X, ["x"]), "300 samples"),
        (fitted("numbers"), (FRAME, FRAME["a"]), "NaN"),
        (FIVE_LINKAGE, None, "needs a fitted scikit-learn decision tree"),
    ],
)
def test_the_loss_error_names_bad_input(model, validation, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.prune(model, loss="error", validation=validation, k=2)


@pytest.mark.parametrize("samples", [pd.DataFrame(X), pd.Series(CLASSES), dict(enumerate(CLASSES))])
def test_training_samples_do_not_pass_for_data_by_node_id(samples):
    model = DecisionTreeClassifier(max_depth=3, random_state=0).fit(X, CLASSES)
    for options in ({}, {"loss": "pairwise"}, {"loss": np.ptp}):
        with pytest.raises(tp.TreePruneError, match="300 rows.*pass no data"):
            tp.prune(model, samples, k=3, **options)
    assert tp.prune(model, pd.Series(range(model.tree_.node_count)), k=3).k == 3


@pytest.mark.parametrize(
    "boosting",
    [
        GradientBoostingClassifier(),
        *(GradientBoostingRegressor(loss=loss) for loss in ("absolute_error", "huber", "quantile")),
    ],
)
def test_a_tree_whose_leaves_boosting_has_rewritten_makes_no_model(boosting):
    for model in boosting.set_params(n_estimators=3, random_state=0).fit(X, CLASSES).estimators_.flat:
        with pytest.warns(UserWarning, match="as gradient boosting does"):
            cut = tp.prune(model, loss="error", k=2)
        with pytest.raises(tp.TreePruneError, match="another scale"):
            pruned_model(cut)


def test_a_tree_that_boosting_leaves_as_it_was_predicts_its_samples_means():
    boosting = GradientBoostingRegressor(n_estimators=1, random_state=0).fit(X, CLASSES)
    small = pruned_model(tp.prune(boosting.estimators_[0, 0], k=3))
    means = pd.Series(CLASSES - CLASSES.mean()).groupby(small.apply(X)).transform("mean")
    np.testing.assert_allclose(small.predict(X), means)


def test_a_forests_numbering_of_its_classes_is_explained():
    model = RandomForestClassifier(1, random_state=0).fit(X, CLASSES + 1).estimators_[0]
    with pytest.warns(UserWarning, match="position in the forest's classes_"):
        tp.prune(model, loss="error", validation=(X, CLASSES + 1), alpha=0)
    with pytest.raises(tp.TreePruneError, match="position in the forest's classes_"):
        tp.prune(model, loss="error", validation=(X, CLASSES + 3), alpha=0)


def test_an_option_without_its_loss_names_that_loss():
    with pytest.raises(tp.TreePruneError, match="It is an option of the loss 'error'."):
        tp.prune(fitted("classes"), validation=(X, CLASSES), alpha=0)
