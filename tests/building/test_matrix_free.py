"""The linkages average, complete and weighted without a matrix, with all sizes so small that every step happens."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import threadpool_limits

import treeprune as tp
from oracles import meeting_heights
from treeprune._building import classic, matrix_free
from treeprune._building.matrix_free import by_centroids, by_points, merging
from treeprune._support import progress

pytestmark = pytest.mark.slow

METHODS = ["average", "complete", "weighted"]
N = 240


@pytest.fixture(autouse=True)
def tiny_sizes(monkeypatch):
    monkeypatch.setenv("TREEPRUNE_KERNELS", "compiled")
    for name in ("SMALL", "MOST_IN_MATRIX", "MOST_IN_MATRIX_IF_SLOW"):
        monkeypatch.setattr(classic, name, 1)
    monkeypatch.setattr(matrix_free, "LEFT_TO_MATRIX", 12)
    monkeypatch.setattr(matrix_free, "N_CANDIDATES", 4)
    monkeypatch.setattr(merging, "MOST_STUCK", 8)
    monkeypatch.setattr(by_points, "N_RECENT", 12)
    monkeypatch.setattr(by_points, "CACHE_BYTES", 3 * 8 * N)
    monkeypatch.setattr(by_points, "LEAST_CACHED_POINTS", 2)
    monkeypatch.setattr(by_points, "_CELLS_PER_BLOCK", 1)
    monkeypatch.setattr(by_points, "_LEAST_ROWS_PER_BLOCK", 5)
    monkeypatch.setattr(by_points, "_DISTANCES_PER_PIECE", 1)
    monkeypatch.setattr(by_points, "_LEAST_COLUMNS_PER_PIECE", 100)
    monkeypatch.setattr(by_centroids, "_COLUMNS_PER_TILE", 100)


def sample(kind, n=N):
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(n, 6))
    return {
        "normal": normal,
        "far from the origin": normal + 1e9,
        "groups far apart": normal + 1e6 * rng.normal(size=(4, 6))[np.arange(n) % 4],
        "one hub": rng.normal(size=(n, 40)) * np.exp(rng.normal(size=(n, 1))),
        "growing gaps": np.arange(n)[:, None] ** 2.1,
        "a fill value": np.vstack([normal[1:], np.full(6, 9.97e36)]),
        "tiny": normal * 1e-120,
        "duplicates": normal[rng.integers(n // 4, size=n)],
        "grid": rng.integers(0, 12, (n, 2)) * 1.0,
    }[kind]


UNTIED = ["normal", "far from the origin", "groups far apart", "one hub", "growing gaps", "a fill value", "tiny"]


def assert_is_scipys(tree, points, method, metric, rtol=1e-8):
    np.testing.assert_allclose(meeting_heights(tree), cophenet(linkage(points, method, metric)), rtol=rtol)


def assert_each_merge_is_of_a_nearest_pair(tree, distances, method):
    """Where distances tie there are many right trees. This follows the given one through the textbook's matrix."""
    n = len(distances)
    matrix = np.full((2 * n - 1, 2 * n - 1), np.inf)
    matrix[:n, :n] = distances + np.diag(np.full(n, np.inf))
    for node in range(n, 2 * n - 1):
        one, other = tree.children(node)
        assert tree.heights[node] == pytest.approx(matrix[one, other]) == matrix.min()
        share = tree.sizes[one] / tree.sizes[node] if method == "average" else 0.5
        merged = share * matrix[one] + (1 - share) * matrix[other]
        matrix[node] = matrix[:, node] = np.maximum(matrix[one], matrix[other]) if method == "complete" else merged
        matrix[[one, other]] = matrix[:, [one, other]] = np.inf


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cityblock"])
@pytest.mark.parametrize("kind", [*UNTIED, "duplicates"])
@pytest.mark.parametrize("method", METHODS)
def test_the_tree_is_scipys(method, kind, metric):
    points = sample(kind)
    assert_is_scipys(tp.build_tree(points, method, metric=metric), points, method, metric)


def largest_gap(one, other):
    return np.abs(one - other).max()


@pytest.mark.parametrize("metric", ["cosine", "correlation", "seuclidean", "mahalanobis", "canberra", largest_gap])
@pytest.mark.parametrize("method", [*METHODS, "single"])
def test_under_any_metric(method, metric):
    points = np.abs(sample("normal", 80))
    assert_is_scipys(tp.build_tree(points, method, metric=metric), points, method, metric)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cityblock", "hamming"])
@pytest.mark.parametrize("method", METHODS)
def test_on_a_grid_each_merge_is_of_a_nearest_pair(method, metric):
    points = sample("grid", 150)
    tree = tp.build_tree(points, method, metric=metric)
    assert_each_merge_is_of_a_nearest_pair(tree, squareform(pdist(points, metric)), method)


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=2, max_size=50),
    st.sampled_from(METHODS),
    st.sampled_from(["euclidean", "sqeuclidean", "chebyshev"]),
)
def test_any_points_with_ties_get_a_right_tree(points, method, metric):
    tree = tp.build_tree(np.array(points) + 0.5, method, metric=metric)
    assert_each_merge_is_of_a_nearest_pair(tree, squareform(pdist(points, metric)), method)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "correlation", "cityblock"])
@pytest.mark.parametrize("n_columns", [30, 300, 3000])
@pytest.mark.parametrize("method", [*METHODS, "single"])
def test_sparse_points_give_the_tree_of_dense_ones(method, n_columns, metric):
    rng = np.random.default_rng(0)
    points = rng.random((70, n_columns)) * (rng.random((70, n_columns)) < 10 / n_columns)
    points[:, :2] = rng.random((70, 2))
    assert_is_scipys(tp.build_tree(sparse.csr_array(points), method, metric=metric), points, method, metric)


def test_the_tiny_sizes_do_cause_rescans_and_eviction(monkeypatch):
    scanned = []
    n_cached = []
    scan = by_points.PointScanner.scan

    def watched_scan(self, clusters, count):
        scanned.extend(clusters)
        n_cached.append(len(self._cache))
        return scan(self, clusters, count)

    monkeypatch.setattr(by_points.PointScanner, "scan", watched_scan)
    tp.build_tree(sample("normal"), "average")
    assert len(scanned) > len(set(scanned)) > by_points.N_RECENT
    assert n_cached.count(3) > 1 and max(n_cached) == 3


def test_a_hub_that_takes_in_point_after_point_does_not_have_all_scanned_anew_each_time(monkeypatch):
    n = 1500
    monkeypatch.setattr(matrix_free, "N_CANDIDATES", 32)
    monkeypatch.setattr(merging, "MOST_STUCK", 128)
    monkeypatch.setattr(by_points, "N_RECENT", 1000)
    scanned = []
    scan = by_points.PointScanner.scan
    monkeypatch.setattr(by_points.PointScanner, "scan", lambda *given: scanned.extend(given[1]) or scan(*given))
    points = sample("one hub", n)
    assert_is_scipys(tp.build_tree(points, "average"), points, "average", "euclidean")
    assert 0 < len(scanned) < 3 * n


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cityblock"])
def test_ties_fall_alike_on_any_number_of_threads(metric):
    points = sample("grid")
    with threadpool_limits(1):
        alone = tp.build_tree(points, metric=metric).to_linkage()
    assert np.array_equal(alone, tp.build_tree(points, metric=metric).to_linkage())


def test_a_long_build_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "someone_is_watching", lambda: True)
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", -1)
    tp.build_tree(sample("normal", 60))
    assert "merging" in capsys.readouterr().err


ENDLESS_BUILD = """
import signal, numpy as np, treeprune as tp
signal.signal(signal.SIGINT, signal.default_int_handler)
points = np.random.default_rng(0).random((300_000, 20))
print("starting", flush=True)
tp.build_tree(points, "average", metric="canberra")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_stops_a_build_that_would_take_hours(monkeypatch):
    monkeypatch.delenv("TREEPRUNE_KERNELS")
    with subprocess.Popen([sys.executable, "-c", ENDLESS_BUILD], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as job:
        try:
            job.stdout.readline()
            time.sleep(2)
            job.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in job.communicate(timeout=120)[1]
        finally:
            job.kill()
