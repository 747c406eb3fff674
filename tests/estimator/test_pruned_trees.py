import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from sklearn.datasets import load_diabetes, load_wine
from sklearn.ensemble import BaggingClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

import treeprune as tp
from treeprune import plot
from treeprune.estimator import PrunedTreeClassifier, PrunedTreeRegressor, pruned_model

pytestmark = pytest.mark.slow

WINE, KINDS = (part[:175] for part in load_wine(return_X_y=True))
PATIENTS, PROGRESS = (part[:60] for part in load_diabetes(return_X_y=True))
FOLDS = KFold(5, shuffle=True, random_state=0)
BOTH = [
    (PrunedTreeClassifier, DecisionTreeClassifier, WINE, KINDS),
    (PrunedTreeRegressor, DecisionTreeRegressor, PATIENTS, PROGRESS),
]


@parametrize_with_checks([PrunedTreeClassifier(), PrunedTreeRegressor()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("ours", "theirs", "X", "y"), BOTH)
def test_the_errors_are_those_of_a_grid_search_over_the_candidates(ours, theirs, X, y):
    results = ours(cv=FOLDS).fit(X, y).cv_results_
    grid, is_classifier = np.minimum(results["alpha"], 1e12), ours is PrunedTreeClassifier
    scoring = "accuracy" if is_classifier else "neg_mean_squared_error"
    search = GridSearchCV(theirs(random_state=0), {"ccp_alpha": grid}, cv=FOLDS, scoring=scoring).fit(X, y)
    np.testing.assert_allclose(results["error"], is_classifier - search.cv_results_["mean_test_score"])
    assert results["n_leaves"].tolist() == [
        theirs(random_state=0, ccp_alpha=alpha).fit(X, y).get_n_leaves() for alpha in grid
    ]
    ends = tp.pruning_path(theirs(random_state=0).fit(X, y)).alphas
    np.testing.assert_allclose(results["alpha"], [np.inf, *np.sqrt(ends[1:-1] * ends[:-2]), 0])


@pytest.mark.parametrize(("ours", "theirs", "X", "y"), BOTH)
def test_weights_and_groups_reach_the_folds_and_the_errors(ours, theirs, X, y):
    weights, groups = np.random.default_rng(0).uniform(0.5, 2, len(y)), np.arange(len(y)) % 7
    results = ours(cv=GroupKFold(3), n_jobs=2).fit(X, y, weights, groups).cv_results_
    for alpha, _, error, se in zip(*results.values()):
        grown = theirs(random_state=0, ccp_alpha=min(alpha, 1e12))
        guesses = cross_val_predict(grown, X, y, groups=groups, cv=GroupKFold(3), params={"sample_weight": weights})
        errors = 1.0 * (guesses != y) if ours is PrunedTreeClassifier else (guesses - y) ** 2
        mean = np.average(errors, weights=weights)
        assert (error, se) == pytest.approx((mean, np.linalg.norm(weights * (errors - mean)) / weights.sum()))


def test_the_standard_error_is_the_spread_of_a_bootstrap_even_with_uneven_weights():
    (X, y), rng = load_diabetes(return_X_y=True), np.random.default_rng(0)
    for weights in (np.ones(len(y)), rng.lognormal(0, 1, len(y)), np.where(np.arange(len(y)) % 5, 1e-6, 1)):
        grown, draws = DecisionTreeRegressor(ccp_alpha=1e12), rng.integers(len(y), size=(2000, len(y)))
        errors = (cross_val_predict(grown, X, y, cv=FOLDS, params={"sample_weight": weights}) - y) ** 2
        spread = np.average(errors[draws], axis=1, weights=weights[draws]).std()
        assert PrunedTreeRegressor(cv=FOLDS).fit(X, y, weights).cv_results_["se"][0] == pytest.approx(spread, rel=0.1)


def test_holding_the_same_samples_out_again_does_not_shrink_the_standard_error():
    folds = list(FOLDS.split(PATIENTS))
    masks = [tuple(np.isin(np.arange(60), rows) for rows in fold) for fold in folds]
    once, again = (PrunedTreeRegressor(cv=cv).fit(PATIENTS, PROGRESS).cv_results_ for cv in (folds, folds * 8 + masks))
    errors = (cross_val_predict(DecisionTreeRegressor(random_state=0), PATIENTS, PROGRESS, cv=FOLDS) - PROGRESS) ** 2
    assert once["se"][-1] == pytest.approx(errors.std() / np.sqrt(60))
    np.testing.assert_allclose([again["error"], again["se"]], [once["error"], once["se"]])


def test_a_fold_on_which_no_tree_grows_is_named():
    grown = DecisionTreeRegressor(criterion="poisson")
    with pytest.raises(tp.TreePruneError, match="one fold's training samples.*Poisson"):
        PrunedTreeRegressor(grown).fit(PATIENTS, PROGRESS * (np.arange(60) < 4))


def test_a_number_of_folds_keeps_each_group_together():
    groups = np.arange(60) % 7
    by_number, by_splitter = (
        PrunedTreeRegressor(cv=cv).fit(PATIENTS, PROGRESS, groups=groups) for cv in (3, GroupKFold(3))
    )
    assert by_number.cv_results_["error"].tolist() == by_splitter.cv_results_["error"].tolist()


def test_the_loss_error_makes_the_path_in_every_fold():
    results, wrong = PrunedTreeClassifier(cv=FOLDS, loss="error").fit(WINE, KINDS).cv_results_, 0
    for train, test in FOLDS.split(WINE):
        path = tp.pruning_path(DecisionTreeClassifier(random_state=0).fit(WINE[train], KINDS[train]), loss="error")
        guesses = [pruned_model(path.cut(alpha=alpha)).predict(WINE[test]) for alpha in results["alpha"]]
        wrong += (np.array(guesses) != KINDS[test]).sum(axis=1)
    np.testing.assert_allclose(results["error"], wrong / len(KINDS))


@pytest.mark.parametrize(("ours", "theirs", "X", "y"), BOTH)
def test_each_rule_takes_the_smallest_tree_that_meets_it(ours, theirs, X, y):
    for rule in ("min", "one-se"):
        model = ours(cv=FOLDS, rule=rule).fit(X, y)
        alphas, sizes, error, se = model.cv_results_.values()
        limit = error.min() + (rule == "one-se") * se[error.argmin()]
        assert (
            model.estimator_.get_n_leaves() == sizes[error <= limit].min()
            and model.alpha_ == alphas[error <= limit].max()
        )


def test_it_works_in_a_pipeline_and_pickles_by_its_public_path():
    model = make_pipeline(StandardScaler(), PrunedTreeClassifier()).fit(WINE, KINDS)
    stored = pickle.dumps(model)
    assert b"treeprune.estimator._" not in stored and pickle.loads(stored).score(WINE, KINDS) > 0.9


def test_the_plot_shows_the_error_its_band_and_the_choice():
    model = PrunedTreeClassifier(cv=FOLDS).fit(WINE, KINDS)
    _, sizes, error, se = model.cv_results_.values()
    ax = plot.cross_validation(model)
    curve, limit, choice = ax.lines
    assert curve.get_xydata().tolist() == np.c_[sizes, error].tolist()
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*(error - se), *(error + se)}
    assert (limit.get_ydata()[0], choice.get_xdata()[0]) == (
        (error + se)[error.argmin()],
        model.estimator_.get_n_leaves(),
    )
    pyplot.close()
    with pytest.raises(tp.TreePruneError, match="must be a fitted"):
        plot.cross_validation(PrunedTreeClassifier())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"rule": "1se"}, "rule must be one of"),
        ({"loss": "wss"}, "loss must be one of"),
        ({"cv": 1}, "cv must be a whole number, 2 or more"),
        ({"cv": []}, "holds no sample out"),
        ({"estimator": DecisionTreeRegressor()}, "must be a DecisionTreeClassifier"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(tp.TreePruneError, match=message):
        PrunedTreeClassifier(**parameters).fit(WINE, KINDS)


@pytest.mark.parametrize("loss", ["impurity", "error"])
@pytest.mark.parametrize("offset", [1e9, -1e10])
def test_targets_whose_variance_drowns_in_rounding_draw_a_warning(loss, offset):
    model = DecisionTreeRegressor(min_samples_leaf=3, random_state=0)
    near = tp.prune(model.fit(PATIENTS, PROGRESS + 1e6), loss=loss, k=1).loss
    assert near == pytest.approx(PROGRESS.var())
    with pytest.warns(UserWarning, match="Subtract their mean"):
        tp.prune(model.fit(PATIENTS, PROGRESS + offset), loss=loss, k=1)


def test_negative_weights_are_refused_and_unseen_classes_named():
    with pytest.raises(tp.TreePruneError, match="0 or more"):
        PrunedTreeClassifier().fit(WINE, KINDS, np.r_[-1, np.ones(174)])
    with pytest.warns(UserWarning, match=r"has not seen.*\[3\]"):
        tp.prune(DecisionTreeClassifier().fit(WINE, KINDS), loss="error", validation=(WINE, KINDS + 1), alpha=0)


def test_held_out_samples_with_missing_values_go_where_predict_sends_them():
    gaps = np.where(np.random.default_rng(0).random(PATIENTS.shape) < 0.3, np.nan, PATIENTS)
    guesses = cross_val_predict(DecisionTreeRegressor(random_state=0), gaps, PROGRESS, cv=FOLDS)
    model = PrunedTreeRegressor(cv=FOLDS).fit(gaps, PROGRESS)
    assert model.cv_results_["error"][-1] == pytest.approx(np.mean((guesses - PROGRESS) ** 2))


@pytest.mark.skipif(
    "categorical_features" not in DecisionTreeRegressor().get_params(), reason="needs scikit-learn 1.10"
)
def test_held_out_categories_go_where_predict_sends_them_even_if_a_fold_has_not_seen_them():
    frame = pd.DataFrame({"age": PATIENTS[:, 0], "town": pd.qcut(PATIENTS[:, 2], 25, labels=False).astype(str)})
    grown = DecisionTreeRegressor(categorical_features=["town"], random_state=0)
    assert any(set(frame["town"][test]) - set(frame["town"][train]) for train, test in FOLDS.split(frame))
    results = PrunedTreeRegressor(grown, cv=FOLDS).fit(frame, PROGRESS).cv_results_
    for alpha, error in zip(results["alpha"][::4], results["error"][::4]):
        guesses = cross_val_predict(grown.set_params(ccp_alpha=min(alpha, 1e12)), frame, PROGRESS, cv=FOLDS)
        assert error == pytest.approx(np.mean((guesses - PROGRESS) ** 2))


def test_a_model_in_the_place_of_its_tree_or_its_cut_is_told_the_remedy():
    pruned = PrunedTreeClassifier(cv=2).fit(WINE, KINDS)
    bag, pipeline = BaggingClassifier(n_estimators=2).fit(WINE, KINDS), make_pipeline(pruned.estimator_)
    for model, place in ((pruned, "model.estimator_."), (bag, "model.estimators_[i]."), (pipeline, "model[-1].")):
        with pytest.raises(tp.TreePruneError) as caught:
            tp.prune(model, k=2)
        assert str(caught.value).endswith(place)
    with pytest.raises(tp.TreePruneError, match=r"not the model itself: pruned_model\(tp.prune"):
        pruned_model(pruned.estimator_)
    with pytest.raises(tp.TreePruneError, match="a class, not an instance"):
        PrunedTreeClassifier(DecisionTreeClassifier).fit(WINE, KINDS)


@pytest.mark.parametrize("groups", [[0.0, 1.0, 2.0, np.nan, 4.0], ["a", "b", "c", None, "e"]])
def test_a_sample_with_no_group_is_refused(groups):
    with pytest.raises(tp.TreePruneError, match="groups has a missing value at row 3"):
        PrunedTreeClassifier().fit(WINE, KINDS, groups=groups * 35)
