import pickle

import numpy as np
import pytest
from sklearn import ensemble
from sklearn.base import clone
from sklearn.datasets import make_classification

import treeprune as tp
from oracles import plain_dp
from treeprune.estimator import pruned_model

X, Y = make_classification(120, 6, n_informative=4, n_classes=3, flip_y=0.2, random_state=0)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, len(X))
NAMES = np.array(["wren", "lark", "kite"])[Y]
FOREST = ensemble.RandomForestClassifier(4, random_state=0).fit(X, NAMES)
KINDS = ["RandomForestClassifier", "RandomForestRegressor", "ExtraTreesClassifier", "ExtraTreesRegressor"]


@pytest.mark.parametrize("twist", ["none", "weights", "outputs", "missing"])
@pytest.mark.parametrize("kind", KINDS)
def test_alpha_is_the_forest_s_ccp_alpha(kind, twist):
    rows = np.where(np.random.default_rng(1).random(X.shape) < 0.1, np.nan, X) if twist == "missing" else X
    targets = Y if kind.endswith("Classifier") else Y + X[:, 0]
    if twist == "outputs":
        targets = np.column_stack([targets, X[:, 1] > 0])
    weights = WEIGHTS if twist == "weights" else None
    forest = getattr(ensemble, kind)(5, random_state=0).fit(rows, targets, sample_weight=weights)
    alpha = 0.01234
    expected = clone(forest).set_params(ccp_alpha=alpha).fit(rows, targets, sample_weight=weights)

    cut = tp.prune(forest, alpha=alpha)
    pruned = pickle.loads(pickle.dumps(pruned_model(cut)))
    assert type(pruned) is type(forest)
    assert cut.k == sum(tree.get_n_leaves() for tree in expected.estimators_) < cut.tree.n_leaves
    assert np.array_equal(pruned.predict(rows), expected.predict(rows))
    assert np.array_equal(pruned.apply(rows), expected.apply(rows))
    assert pruned.feature_importances_ == pytest.approx(expected.feature_importances_)
    assert [tree.get_depth() for tree in pruned] == [tree.get_depth() for tree in expected]


def test_k_counts_the_leaves_of_all_trees_and_has_the_least_summed_loss():
    least = np.zeros(1)
    for member in FOREST.estimators_:
        tree = tp.as_tree(member)
        table = plain_dp(tree, tp.get_loss("impurity").node_losses(tree, None))
        sums = np.full(len(least) + len(table), np.inf)
        for size, loss in enumerate(table):
            sums[size : size + len(least)] = np.minimum(sums[size : size + len(least)], loss + least)
        least = sums
    for k in range(4, 60, 5):
        cut = tp.prune(FOREST, k=k)
        assert cut.loss == pytest.approx(least[k])
        assert tp.prune(FOREST, strategy="budget", budget=k).loss == pytest.approx(least[k])
        assert sum(tree.get_n_leaves() for tree in pruned_model(cut)) == k
    with pytest.raises(tp.NoSuchCut, match="nearest size is 4"):
        tp.prune(FOREST, k=3)


def test_keys_are_pairs_and_are_made_only_on_request():
    tree = tp.as_tree(FOREST)
    cut = tp.prune(tree, k=4)
    pruned_model(cut)
    assert cut.nodes.tolist() == [(0, 0), (1, 0), (2, 0), (3, 0)]
    assert "keys" not in vars(tree) and "all_keys" not in vars(tree._structure)
    assert tree.keys[tree.root] == () and tree.keys[tree.parents[tree.index((2, 1))]] == (2, 0)
    stored = pickle.loads(pickle.dumps(cut))
    assert stored.nodes.tolist() == cut.nodes.tolist() == cut.to_tree().keys[:4].tolist()


def test_the_order_of_the_leaves_does_not_matter():
    tree = tp.as_tree(FOREST)
    reordered = tp.as_tree(FOREST, leaves=tree.keys[: tree.n_leaves][::-1])
    cuts = [tp.prune(each, k=20) for each in (tree, reordered)]
    assert cuts[0].loss == pytest.approx(cuts[1].loss)
    assert np.array_equal(*(pruned_model(cut).predict_proba(X) for cut in cuts))


@pytest.mark.parametrize("n_trees", [1, 3])
def test_the_error_is_the_sum_of_the_trees_own(n_trees):
    forest = ensemble.ExtraTreesClassifier(n_trees, random_state=0).fit(X[:80], NAMES[:80])
    for validation, rows in [(None, slice(80)), ((X[80:], NAMES[80:]), slice(80, None))]:
        cut = tp.prune(forest, loss="error", validation=validation, k=6)
        votes = [forest.classes_[tree.predict(X[rows]).astype(int)] for tree in pruned_model(cut)]
        assert cut.loss == pytest.approx(sum((vote != NAMES[rows]).mean() for vote in votes))


def test_the_pruned_forest_has_no_out_of_bag_figures_and_the_original_is_untouched():
    forest = ensemble.RandomForestRegressor(25, oob_score=True, random_state=0).fit(X, Y)
    before = forest.predict(X)
    pruned = pruned_model(tp.prune(forest, k=50))
    assert not hasattr(pruned, "oob_score_") and not hasattr(pruned, "oob_prediction_")
    assert hasattr(forest, "oob_score_") and np.array_equal(forest.predict(X), before)


def test_a_cut_at_the_root_makes_no_model():
    tree = tp.as_tree(FOREST)
    with pytest.raises(tp.TreePruneError, match="at the root"):
        pruned_model(tp.prune(tree, loss=tree.by_key(tree.sizes), k=1))


def test_a_tree_keeps_the_fit_that_it_read_and_notices_added_trees():
    forest = clone(FOREST).fit(X, Y)
    tree = tp.as_tree(forest)
    loss = tp.prune(tree, k=9).loss
    forest.fit(X[:50], Y[:50])
    assert tp.prune(tree, k=9).loss == loss
    cut = tp.prune(forest, k=9)
    forest.set_params(warm_start=True, n_estimators=6).fit(X[:50], Y[:50])
    for call in (lambda: tp.prune(cut.tree, k=9), lambda: pruned_model(cut)):
        with pytest.raises(tp.TreePruneError, match="has been changed"):
            call()


@pytest.mark.parametrize(
    ("make", "fault"),
    [
        (lambda: FOREST.estimators_, "the forest itself"),
        (lambda: [tp.as_tree(FOREST)] * 2, "list of trees"),
        (lambda: ensemble.GradientBoostingRegressor(n_estimators=2).fit(X, Y), "unpruned trees before it"),
        (lambda: ensemble.GradientBoostingRegressor(n_estimators=2).fit(X, Y).estimators_, "list of trees"),
        (lambda: ensemble.HistGradientBoostingClassifier(), "unpruned trees before it"),
        (lambda: ensemble.AdaBoostClassifier(n_estimators=2).fit(X, Y), "unpruned trees before it"),
        (lambda: ensemble.BaggingClassifier(n_estimators=2).fit(X, Y), r"estimators_\[i\]"),
        (lambda: ensemble.IsolationForest(n_estimators=2).fit(X), "The ensembles that can"),
        (lambda: ensemble.RandomForestRegressor(), "not fitted"),
    ],
)
def test_other_ensembles_are_told_what_to_pass(make, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.prune(make(), k=5)
