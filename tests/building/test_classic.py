import joblib
import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

import treeprune as tp
from treeprune._building import classic
from treeprune._building.build import build_tree
from treeprune._support import memory

POINTS = np.random.default_rng(0).normal(size=(60, 4))
CASES = [
    (method, "euclidean") for method in ("single", "complete", "average", "weighted", "centroid", "median", "ward")
]
METRICS = ("sqeuclidean", "cityblock", "chebyshev", "cosine", "correlation", "seuclidean", "mahalanobis", "canberra")
CASES += [("single", metric) for metric in METRICS] + [("average", "cosine")]


@pytest.mark.parametrize("small", [10, 100], ids=["large", "small"])
@pytest.mark.parametrize(("method", "metric"), CASES)
def test_every_route_builds_scipys_tree(small, method, metric, monkeypatch):
    monkeypatch.setattr(classic, "SMALL", small)
    expected = tp.as_tree(linkage(POINTS, method, metric))
    for data, name in ((POINTS, metric), (pdist(POINTS, metric), "precomputed")):
        tree = build_tree(data, method, metric=name)
        assert tree.parents.tolist() == expected.parents.tolist()
        np.testing.assert_allclose(tree.heights, expected.heights, atol=1e-12)


def test_a_copy_of_distances_that_cannot_fit_is_refused_with_the_linkages_that_need_none(monkeypatch):
    monkeypatch.setattr(classic, "available_bytes", lambda: 50e6)
    with pytest.raises(tp.TreePruneError, match="distance matrix of 100 MB.*'reachability'"):
        build_tree(np.ones(5000 * 4999 // 2, np.float32), metric="precomputed")


def test_points_whose_lists_of_candidates_cannot_fit_are_refused_at_once(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2e9)
    with pytest.raises(tp.TreePruneError, match="'average' on 2,000,000 points.*'ward'"):
        tp.choose_k(np.arange(2_000_000))


@pytest.mark.parametrize("metric", ["euclid", "eu", "e", "L2", "minkowski"])
def test_ward_knows_the_other_names_of_its_metric(metric):
    assert build_tree(POINTS, "ward", metric=metric).heights[60:] == pytest.approx(linkage(POINTS, "ward")[:, 2])


def test_the_guard_counts_the_jobs_of_a_parallel_config(monkeypatch):
    monkeypatch.setattr(classic, "available_bytes", lambda: 150e6)
    with joblib.parallel_config(n_jobs=2), pytest.raises(tp.TreePruneError, match="for 2 jobs at once"):
        tp.choose_k(np.arange(5000))
