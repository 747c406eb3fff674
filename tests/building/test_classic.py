import _thread
import io
import queue
import sys
import threading

import fastcluster
import joblib
import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

import treeprune as tp
from treeprune._building import classic
from treeprune._building.build import build_tree
from treeprune._support import memory, progress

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


def hold_fastcluster(monkeypatch, name, at_the_clock):
    """Make a function of fastcluster wait for an event, and call `at_the_clock` with it once a clock is shown.

    Return the event, and the queue that gets what the function returns or raises.
    """
    may_go_on = threading.Event()
    outcome = queue.Queue()
    real = getattr(fastcluster, name)

    def held(*arguments, **options):
        assert may_go_on.wait(60)
        try:
            result = real(*arguments, **options)
        except FloatingPointError as error:
            result = error
        outcome.put(result)
        return result

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if text.startswith("\rmerging: "):
                at_the_clock(may_go_on)

    monkeypatch.setattr(classic, "SMALL", 10)
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr(fastcluster, name, held)
    monkeypatch.setattr(sys, "stderr", Terminal())
    return may_go_on, outcome


@pytest.mark.parametrize(("name", "metric"), [("linkage_vector", "euclidean"), ("linkage", "precomputed")])
def test_long_merging_shows_a_clock(name, metric, monkeypatch):
    hold_fastcluster(monkeypatch, name, at_the_clock=threading.Event.set)
    tree = build_tree(pdist(POINTS) if metric == "precomputed" else POINTS, "centroid", metric=metric)
    assert tree.parents.tolist() == tp.as_tree(linkage(POINTS, "centroid")).parents.tolist()


@pytest.mark.parametrize(("method", "metric"), [("centroid", None), ("median", None), ("single", "cityblock")])
def test_ctrl_c_ends_the_merging_and_spares_the_data(method, metric, monkeypatch):
    may_go_on, outcome = hold_fastcluster(monkeypatch, "linkage_vector", lambda _: _thread.interrupt_main())
    points = POINTS.copy()
    with pytest.raises(KeyboardInterrupt):
        build_tree(points, method, metric=metric)
    may_go_on.set()
    assert isinstance(outcome.get(timeout=60), FloatingPointError)
    assert np.array_equal(points, POINTS)
