"""The linkages that search: single, ward, reachability and neighbors."""

import os
import subprocess
import sys

import joblib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.optimize import brentq
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import HDBSCAN
from threadpoolctl import threadpool_limits

import treeprune as tp
from oracles import assert_is_average_linkage_on, blobs, meeting_heights
from treeprune._building import classic
from treeprune._building.search import blocks, choice, kdtree
from treeprune._support import threads

pytestmark = pytest.mark.slow

N = 4200


def sample(kind, n):
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(n, 3))
    return {
        "normal": lambda: normal,
        "far from the origin": lambda: normal + 1e9,
        "one feature": lambda: normal[:, :1],
        "heavy tails": lambda: rng.standard_cauchy((n, 2)) ** 3,
        "growing gaps": lambda: np.arange(n)[:, None] ** 2.1,
        "tight clusters": lambda: rng.normal(size=(n, 20)) + 1e5 * rng.normal(size=(5, 20))[np.arange(n) % 5],
        "groups 1e7 apart": lambda: rng.normal(size=(n, 20)) + 1e7 * (np.arange(n) % 5)[:, None],
        "a fill value": lambda: np.vstack([rng.normal(size=(n - 1, 20)), np.full(20, 9.97e36)]),
        "unlike scales": lambda: rng.normal(size=(n, 30)) * rng.lognormal(size=(n, 1)),
        "many features": lambda: rng.normal(size=(n, 40)),
        "duplicates": lambda: normal[rng.integers(n // 10, size=n)],
        "grid": lambda: rng.integers(0, 70, (n, 2)) * 1.0,
    }[kind]()


UNTIED = ["normal", "far from the origin", "one feature", "heavy tails", "growing gaps", "tight clusters"]
UNTIED += ["a fill value", "many features", "duplicates"]


@pytest.fixture
def by_both_searches(monkeypatch):
    """Builds a tree on the k-d tree and through blocks, and requires the very same."""

    def build(*arguments, **keywords):
        trees = []
        for uses_tree in (True, False):
            with monkeypatch.context() as patch:
                patch.setenv("TREEPRUNE_KERNELS", "compiled")
                patch.setattr(kdtree.KdTree, "probe", lambda self, cost=0 if uses_tree else np.inf: cost)
                trees.append(tp.build_tree(*arguments, **keywords))
        assert np.array_equal(trees[0].parents, trees[1].parents) and np.array_equal(trees[0].heights, trees[1].heights)
        return trees[0]

    return build


def assert_same_tree(tree, expected, rtol=1e-9):
    np.testing.assert_allclose(meeting_heights(tree), cophenet(expected), rtol=rtol)


@pytest.mark.parametrize(
    ("method", "kind"), [*(("single", kind) for kind in [*UNTIED, "grid"]), *(("ward", kind) for kind in UNTIED)]
)
def test_above_the_size_that_scipy_builds_the_tree_is_still_scipys(method, kind, by_both_searches):
    points = sample(kind, N)
    assert_same_tree(by_both_searches(points, method), linkage(points, method))


# A centroid near 4e7 is stored to 7e-9, like the points themselves, and Ward's heights are no finer than that.
@pytest.mark.parametrize(("method", "rtol"), [("single", 1e-9), ("ward", 2e-8)])
def test_groups_too_far_apart_for_any_matrix_product(method, rtol, by_both_searches, handed_over, monkeypatch):
    # Without room for a distance matrix, the searches must do the work.
    monkeypatch.setattr(classic, "available_bytes", lambda: 10**7)
    points = sample("groups 1e7 apart", N)
    assert_same_tree(by_both_searches(points, method), linkage(points, method), rtol)
    assert not handed_over


def assert_each_merge_is_wards_cheapest(points, tree):
    clusters = {leaf: points[[leaf]] for leaf in range(len(points))}

    def cost(a, b):
        return np.sqrt(2 * len(a) * len(b) / (len(a) + len(b))) * np.linalg.norm(a.mean(axis=0) - b.mean(axis=0))

    for node in range(tree.n_leaves, tree.n_nodes):
        least = min(cost(clusters[a], clusters[b]) for a in clusters for b in clusters if a < b)
        parts = [clusters.pop(child) for child in tree.children(node)]
        assert cost(*parts) == pytest.approx(least, abs=1e-9) == tree.heights[node]
        clusters[node] = np.vstack(parts)


def reachability(distances, n_neighbors):
    cores = np.sort(distances, axis=1)[:, n_neighbors]
    return linkage(squareform(np.maximum(distances, np.maximum.outer(cores, cores)), checks=False), "single")


TIED = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 4)), min_size=2, max_size=30).map(
    lambda rows: np.array(rows, float)
)


@given(TIED, st.integers(1, 6))
def test_among_ties_every_merge_is_one_of_the_cheapest(by_both_searches, monkeypatch, points, n_neighbors):
    monkeypatch.setattr(classic, "SMALL", 1)
    monkeypatch.setattr(blocks, "_LANES", 1)
    assert_each_merge_is_wards_cheapest(points, by_both_searches(points, "ward"))
    assert_same_tree(by_both_searches(points, "single"), linkage(pdist(points), "single"))
    count = min(n_neighbors, len(points) - 1)
    tree = by_both_searches(points, "reachability", n_neighbors=count)
    assert_same_tree(tree, reachability(squareform(pdist(points)), count))


@pytest.mark.parametrize("method", ["single", "ward", "reachability"])
def test_points_that_are_put_in_the_trees_order_give_the_same_tree_in_both_forms(method, both_kernels, monkeypatch):
    monkeypatch.setattr(classic, "SMALL", 1)
    monkeypatch.setattr(choice, "MANY", 1)
    monkeypatch.setattr(kdtree.KdTree, "probe", lambda self: 0)
    points = np.vstack([sample("duplicates", 150), sample("growing gaps", 450) * [1e-3, 0, 0] + 9])
    expected = reachability(squareform(pdist(points)), 4) if method == "reachability" else linkage(points, method)
    assert_same_tree(tp.build_tree(points, method), expected)


@pytest.mark.parametrize("kind", ["normal", "grid", "duplicates", "many features"])
@pytest.mark.parametrize("n_neighbors", [None, 20])
def test_reachability_is_its_definition_and_hdbscans_tree(kind, n_neighbors, by_both_searches):
    points = sample(kind, 1200)
    tree = by_both_searches(points, "reachability", n_neighbors=n_neighbors)
    assert_same_tree(tree, reachability(squareform(pdist(points)), n_neighbors or 4))
    theirs = HDBSCAN(min_samples=(n_neighbors or 4) + 1, copy=True).fit(points)._single_linkage_tree_["value"]
    np.testing.assert_allclose(tree.heights[len(points) :], theirs)


def neighbour_graph(distances, m):
    weights = np.zeros_like(distances)
    for row, own in enumerate(distances + np.diag(np.full(len(distances), np.inf))):
        nearest = np.argsort(own)[:m]
        gaps = own[nearest] - own[nearest[0]]
        if (gaps == 0).sum() >= np.log2(m):
            weights[row, nearest] = gaps == 0
        else:
            sigma = brentq(lambda sigma, gaps=gaps: np.exp(-gaps / sigma).sum() - np.log2(m), 1e-12, 1e6, xtol=1e-15)
            weights[row, nearest] = np.exp(-gaps / sigma)
    return weights + weights.T - weights * weights.T


WIDE = sparse.random(150, 300, 0.1, "csr", random_state=0)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "correlation", "cityblock", "seuclidean", "precomputed"])
@pytest.mark.parametrize("form", [WIDE, WIDE.toarray()], ids=["sparse", "dense"])
def test_reachability_and_neighbors_take_any_metric_and_sparse_data(metric, form, monkeypatch):
    monkeypatch.setattr(blocks, "_LANES", 2)
    distances = squareform(pdist(WIDE.toarray(), metric.replace("precomputed", "canberra")))
    data = distances if metric == "precomputed" else form
    assert_same_tree(tp.build_tree(data, "reachability", metric=metric), reachability(distances, 4))
    assert_is_average_linkage_on(neighbour_graph(distances, 15), tp.build_tree(data, "neighbors", metric=metric))


@pytest.mark.parametrize("n_neighbors", [1, 2, 3, 10, 500])
def test_neighbors_is_average_linkage_on_umaps_graph(n_neighbors, by_both_searches):
    points = sample("normal", 120)
    weights = neighbour_graph(squareform(pdist(points)), min(n_neighbors, 119))
    assert_is_average_linkage_on(weights, by_both_searches(points, "neighbors", n_neighbors=n_neighbors))


@pytest.mark.parametrize("metric", [None, "cityblock", "precomputed", lambda a, b: abs(a - b).sum()])
@pytest.mark.parametrize("spread", [0, 1])
def test_parts_that_no_edge_connects_join_last_and_the_nearer_first(metric, spread):
    parts = np.arange(90) % 3
    points = spread * sample("normal", 90) + np.array([0, 1000, 100])[parts, None]
    tree = tp.build_tree(pdist(points) if metric == "precomputed" else points, "neighbors", metric=metric)
    assert tp.prune(tree, k=3, strategy="horizontal").labels.tolist() == parts.tolist()
    assert tp.prune(tree, k=2, strategy="horizontal").labels.tolist() == (parts % 2).tolist()
    assert tree.heights[-3] < tree.heights[-2] < tree.heights[-1] < np.inf


def test_items_that_are_no_points_are_linked_by_a_function():
    words = ["a", "ab", "abc", "x" * 20, "x" * 21, "x" * 23]
    for method in ("reachability", "neighbors"):
        tree = tp.build_tree(words, method, metric=lambda a, b: abs(len(a) - len(b)), n_neighbors=2)
        assert tp.prune(tree, k=2, strategy="horizontal").labels.tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("method", ["single", "ward", "reachability", "neighbors"])
@pytest.mark.parametrize(
    "points", [np.ones((1, 2)), np.eye(2) + 1, np.ones((5000, 2))], ids=["one", "two", "all equal"]
)
def test_the_smallest_inputs_give_a_tree(method, points):
    tree = tp.build_tree(points, method)
    assert tree.n_leaves == len(points) and np.isfinite(tree.heights).all()


@pytest.mark.parametrize("method", ["single", "ward", "reachability", "neighbors"])
@pytest.mark.parametrize("shape", [(40_000, 2), (5000, 30)])
def test_the_number_of_threads_changes_nothing(method, shape, monkeypatch):
    points = np.random.default_rng(0).integers(0, 300 if shape[1] == 2 else 2, shape)
    trees = []
    for count in (1, 5):
        monkeypatch.setattr(choice, "thread_count", lambda count=count: count)
        trees.append(tp.build_tree(points, method))
    assert np.array_equal(trees[0].parents, trees[1].parents) and np.array_equal(trees[0].heights, trees[1].heights)


def test_the_usual_limits_on_threads_hold(monkeypatch):
    monkeypatch.setattr(threads, "_cores", lambda: 8)
    for name in threads._LIMITS:
        monkeypatch.delenv(name, raising=False)
    with threadpool_limits(4):
        assert threads.thread_count() > 1
        assert joblib.Parallel(2, "threading")(joblib.delayed(threads.thread_count)() for _ in "ab") == [1, 1]
        with threadpool_limits(1):
            assert threads.thread_count() == 1
        monkeypatch.setenv("OMP_NUM_THREADS", "1")
        assert threads.thread_count() == 1


def test_a_first_tree_of_ten_thousand_points_compiles_nothing(tmp_path):
    code = "import sys, numpy as np, treeprune as tp\n"
    code += "tp.build_tree(np.random.default_rng(0).random((10_000, 3)), 'single')\nprint('numba' in sys.modules)"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "TREEPRUNE_KERNELS": "auto"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == "False\n"


POINTS = blobs()[0]


@pytest.mark.parametrize(
    ("data", "method", "arguments", "message"),
    [
        (POINTS, "neighbours", {}, "Did you mean 'neighbors'"),
        (POINTS, "neighbors", {"n_neighbors": 0}, "n_neighbors must be a whole number"),
        (POINTS, "reachability", {"n_neighbors": 2.5}, "n_neighbors must be a whole number"),
        (POINTS, "reachability", {"n_neighbors": 30}, "only 29"),
        (POINTS, "ward", {"n_neighbors": 3}, "'reachability' and 'neighbors' alone"),
        (np.arange(10**6), "neighbors", {"n_neighbors": 10**5}, "neighbours for each point takes"),
        (np.r_[POINTS, [[np.nan, 0]]], "reachability", {}, "NaN at row 30"),
        (sparse.csr_array(np.diag([1, np.inf, *[1] * 200])), "neighbors", {}, "inf at row 1"),
        (np.r_[POINTS, [[0, 0]]], "neighbors", {"metric": "cosine"}, "not defined for row 30"),
        (POINTS * 1e200, "reachability", {}, "too large"),
        (linkage(POINTS), "single", {}, "linkage matrix, not points"),
    ],
)
def test_bad_input_is_named(data, method, arguments, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.build_tree(data, method, **arguments)


@pytest.fixture
def handed_over(monkeypatch):
    """Lists the linkages that fastcluster is asked for."""
    methods = []
    link = classic.link
    monkeypatch.setattr(classic, "link", lambda method, request: methods.append(method) or link(method, request))
    return methods


@pytest.mark.parametrize(
    ("kind", "method", "is_handed_over"),
    [
        ("unlike scales", "ward", True),
        ("groups 1e7 apart", "ward", True),
        ("groups 1e7 apart", "single", True),
        ("unlike scales", "single", False),
        ("many features", "ward", False),
    ],
)
def test_fastcluster_takes_over_only_where_the_search_is_slow(handed_over, kind, method, is_handed_over):
    points = sample(kind, N)
    tree = tp.build_tree(points, method)
    expected = linkage(points, method)
    assert handed_over == [method] * is_handed_over
    assert tree.parents.tolist() == tp.as_tree(expected).parents.tolist()
    np.testing.assert_allclose(tree.heights[N:], expected[:, 2], rtol=1e-12)
