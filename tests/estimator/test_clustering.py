import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import treeprune as tp
from oracles import blobs
from treeprune.estimator import TreePruneClustering

POINTS, CLASSES = blobs(per_cluster=40)
WITH_OUTLIERS = np.vstack([POINTS, [[200, 0], [-200, 0]]])


@parametrize_with_checks([TreePruneClustering()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_outliers_do_not_use_up_the_clusters():
    kept = TreePruneClustering(3, outliers="keep").fit(WITH_OUTLIERS)
    assert (kept.labels_.tolist(), kept.min_size_) == ([*CLASSES, -1, -1], 122 // 12)
    assert TreePruneClustering(3).fit_predict(WITH_OUTLIERS).tolist() == [*CLASSES, 2, 0]
    assert TreePruneClustering(3, min_size=None).fit(WITH_OUTLIERS).cut_.sizes.tolist() == [120, 1, 1]


def test_it_works_in_a_pipeline():
    points, moons = make_moons(400, noise=0.05, random_state=0)
    assert adjusted_rand_score(moons, make_pipeline(StandardScaler(), TreePruneClustering()).fit_predict(points)) == 1


def test_precomputed_distances_give_the_metrics_result():
    expected = TreePruneClustering(5, metric="cityblock").fit_predict(WITH_OUTLIERS).tolist()
    condensed = pdist(WITH_OUTLIERS, "cityblock")
    for distances in (condensed, squareform(condensed)):
        assert TreePruneClustering(5, metric="precomputed").fit_predict(distances).tolist() == expected


def test_auto_shrinks_until_the_clusters_fit():
    chain = (1.1 ** np.arange(80))[:, None]
    model = TreePruneClustering(3).fit(chain)
    assert (model.min_size_, model.cut_.k) == (1, 3)
    assert TreePruneClustering(3, max_size=40).fit(POINTS).min_size_ is None


def test_a_strategy_may_pick_the_number_itself():
    labels = TreePruneClustering(None, strategy="dynamic-hybrid", linkage="average").fit_predict(POINTS)
    assert labels.tolist() == CLASSES.tolist()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"min_size": 5, "max_size": 90}, 'outliers="keep"'),
        ({"min_size": "Auto"}, "Did you mean 'auto'"),
        ({"n_clusters": 4, "min_size": 30}, "allows 3 at most"),
        ({"n_clusters": 500}, "n_samples=120"),
        ({"strategy": "dynamic-tree"}, "n_clusters=None"),
        ({"alpha": 1}, "n_clusters=None"),
        ({"n_clusters": None, "alpha": 1, "height": 1}, "only one"),
        ({"n_clusters": None, "height": 1}, 'strategy="horizontal"'),
        ({"n_neighbors": 3}, "'neighbors' alone"),
        ({"metric": "precomputed", "loss": "wss"}, "reads points"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(tp.TreePruneError, match=message):
        TreePruneClustering(**parameters).fit(POINTS)


def test_alpha_or_height_can_set_the_number_of_clusters():
    by_alpha = TreePruneClustering(None, alpha=1e5).fit(WITH_OUTLIERS)
    assert (by_alpha.labels_.tolist(), by_alpha.min_size_) == ([*CLASSES, 2, 0], 11)
    by_height = TreePruneClustering(None, height=10, strategy="horizontal").fit(WITH_OUTLIERS)
    assert (by_height.labels_.tolist(), by_height.min_size_) == ([*CLASSES, 3, 4], None)


@pytest.mark.parametrize("linkage", ["reachability", "neighbors"])
def test_it_builds_the_tree_that_build_tree_does(linkage):
    model = TreePruneClustering(3, linkage=linkage, n_neighbors=7).fit(POINTS)
    assert model.tree_.heights.tolist() == tp.build_tree(POINTS, linkage, n_neighbors=7).heights.tolist()
    assert model.labels_.tolist() == CLASSES.tolist()


@pytest.mark.parametrize("metric", [None, "cityblock", "cosine", "seuclidean", "mahalanobis", "precomputed"])
def test_a_new_point_gets_the_label_of_its_nearest_training_point(metric):
    rng = np.random.default_rng(0)
    old, new = rng.normal(size=(200, 3)), rng.normal(size=(50, 3)) * [1, 1, 9]
    fitted = {"seuclidean": {"V": old.var(axis=0)}, "mahalanobis": {"VI": np.linalg.inv(np.cov(old.T))}}.get(metric, {})
    distances = cdist(new, old, "euclidean" if metric in (None, "precomputed") else metric, **fitted)
    training = squareform(pdist(old)) if metric == "precomputed" else old
    model = TreePruneClustering(12, linkage="average", metric=metric, min_size=6, outliers="keep").fit(training)
    training[:] = 0
    expected = model.labels_[distances.argmin(axis=1)]
    assert model.predict(distances if metric == "precomputed" else new).tolist() == expected.tolist()
    assert len(set(expected)) > 2 and (-1 in expected or metric == "cosine")


def test_a_height_that_leaves_no_cluster_draws_a_warning():
    model = TreePruneClustering(None, height=1e-9, strategy="horizontal", min_size=5)
    with pytest.warns(UserWarning, match="every label is -1"):
        assert set(model.fit_predict(POINTS)) == {-1}


def test_a_ready_tree_warns_of_numbered_rows_in_another_order():
    frame = pd.DataFrame({"x": [5.0, 0, 9, 1, 6, 10]})
    model = TreePruneClustering(2, linkage=tp.build_tree(frame), min_size=None).fit(frame)
    with pytest.warns(UserWarning, match="another order"):
        model.fit(frame.sort_values("x"))


def test_a_cut_of_infinite_loss_draws_the_warning_here_and_in_choose_k():
    points = np.array([[0.0], [1], [2], [10], [11], [12]])

    def no_triples(rows):
        return np.inf if len(rows) == 3 else 0.0

    with pytest.warns(UserWarning, match="loss is infinite"):
        TreePruneClustering(2, loss=no_triples, strategy="horizontal", min_size=None).fit(points)
    with pytest.warns(UserWarning, match="loss is infinite"):
        tp.choose_k(points, criterion="silhouette", loss=no_triples, strategy="horizontal")
