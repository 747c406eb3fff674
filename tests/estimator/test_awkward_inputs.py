"""What scikit-learn's trees can be fitted on can be pruned, and a refit leaves nothing of the last fit."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn.datasets import load_diabetes
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import treeprune as tp
from treeprune.estimator import PrunedTreeClassifier, PrunedTreeRegressor, TreePruneClustering, pruned_model

X, Y = load_diabetes(return_X_y=True)
AGES = np.arange(len(Y))[::-1]
FRAME = pd.DataFrame(X[:40, :3], columns=list("abc"))


@pytest.mark.parametrize("loss", ["impurity", "error"])
@pytest.mark.parametrize("decay", [0.92, 0.8, 0.5, 0.1])
def test_under_decaying_weights_a_cuts_loss_is_its_weighted_squared_error(loss, decay):
    weights = decay**AGES
    model = DecisionTreeRegressor(random_state=0).fit(X, Y, weights)
    path = tp.pruning_path(model, loss=loss)
    for k in [*path.ks[:6], path.ks[-1]]:
        cut = path.cut(k=k)
        squares = (pruned_model(cut).predict(X) - Y) ** 2
        assert cut.loss == pytest.approx(np.average(squares, weights=weights), abs=1e-9)


@pytest.mark.parametrize(
    "grown",
    [
        DecisionTreeRegressor(random_state=0),
        DecisionTreeRegressor(criterion="poisson", random_state=0),
        DecisionTreeClassifier(random_state=0),
    ],
)
def test_no_impurity_that_was_lost_to_rounding_reaches_a_loss_or_a_pruned_model(grown):
    model = grown.fit(X, Y // 50 + 1, 0.8**AGES)
    whole = tp.prune(model, k=model.get_n_leaves(), strategy="dp")
    # Under squared error, scikit-learn 1.6 stops short of pure leaves here, and that error is real.
    is_squared = model.criterion == "squared_error"
    squares = (model.predict(X) - (Y // 50 + 1)) ** 2
    assert whole.loss == pytest.approx(np.average(squares, weights=0.8**AGES) if is_squared else 0, abs=1e-9)
    small = pruned_model(whole)
    assert small.predict(X).tolist() == model.predict(X).tolist()
    assert small.feature_importances_.sum() == pytest.approx(1)


@pytest.mark.parametrize("loss", ["impurity", "error"])
def test_the_held_out_error_under_decaying_weights_is_scikit_learns(loss):
    weights = 0.92**AGES
    folds = KFold(10, shuffle=True, random_state=0)
    guesses = cross_val_predict(
        DecisionTreeRegressor(random_state=0), X, Y, cv=folds, params={"sample_weight": weights}
    )
    results = PrunedTreeRegressor(cv=folds, loss=loss).fit(X, Y, weights).cv_results_
    assert results["error"][-1] == pytest.approx(np.average((guesses - Y) ** 2, weights=weights))
    assert np.isfinite(PrunedTreeRegressor(loss=loss).fit(X, Y, weights).cv_results_["error"]).all()


def test_decaying_weights_do_not_hide_that_boosting_has_rewritten_the_leaves():
    boosted = GradientBoostingRegressor(loss="absolute_error", n_estimators=1, max_depth=None, random_state=0)
    model = boosted.fit(X, Y, 0.8**AGES).estimators_[0, 0]
    with pytest.warns(UserWarning, match="given new values"):
        tp.prune(model, k=2)


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "boolean", "int64[pyarrow]"])
@pytest.mark.parametrize("n_outputs", [1, 2])
@pytest.mark.slow
def test_nullable_targets_give_the_results_of_plain_ones(dtype, n_outputs):
    plain = np.column_stack([Y > 100, Y > 200])[:, :n_outputs].astype(int)
    nullable = pd.DataFrame(plain).astype(dtype)
    for kind in (PrunedTreeClassifier, PrunedTreeRegressor):
        expected = kind(cv=3).fit(X, plain).cv_results_["error"]
        assert kind(cv=3).fit(X, nullable).cv_results_["error"].tolist() == expected.tolist()
    model = DecisionTreeClassifier(max_depth=3).fit(X, nullable)
    cut = tp.prune(model, loss="error", validation=(X, nullable), k=model.get_n_leaves())
    assert cut.loss == pytest.approx(np.mean(model.predict(X).reshape(plain.shape) != plain))


def test_a_refit_on_condensed_distances_forgets_the_features():
    model = TreePruneClustering().fit(FRAME)
    model.set_params(metric="precomputed").fit(pdist(FRAME))
    fresh = TreePruneClustering(metric="precomputed").fit(pdist(FRAME))
    assert vars(model).keys() == vars(fresh).keys()
    assert model.predict(cdist(FRAME, FRAME)).tolist() == fresh.labels_.tolist()


@pytest.mark.parametrize(
    ("model", "bad"), [(TreePruneClustering(), {"n_clusters": 99}), (PrunedTreeRegressor(), {"cv": 1})]
)
def test_a_fit_that_fails_leaves_the_estimator_as_it_was(model, bad):
    good = model.get_params()
    with pytest.raises(tp.TreePruneError):
        model.set_params(**bad).fit(FRAME, Y[:40])
    with pytest.raises(NotFittedError):
        model.predict(FRAME)

    expected = model.set_params(**good).fit(FRAME, Y[:40]).predict(FRAME)
    with pytest.raises(tp.TreePruneError):
        model.set_params(**bad).fit(X[:40], Y[:40])
    assert model.n_features_in_ == 3
    assert model.feature_names_in_.tolist() == list("abc")
    assert model.predict(FRAME).tolist() == expected.tolist()
