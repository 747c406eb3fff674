import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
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
        ({"metric": "precomputed", "loss": "wss"}, "reads points"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(tp.TreePruneError, match=message):
        TreePruneClustering(**parameters).fit(POINTS)
