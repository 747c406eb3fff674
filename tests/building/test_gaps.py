"""Distances with gaps: sparse matrices, and dense ones that hold +inf."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

import treeprune as tp
from oracles import meeting_heights
from treeprune.estimator import TreePruneClustering

INF = np.inf
TWO_PARTS = np.array([[0, 1, INF, INF], [1, 0, INF, INF], [INF, INF, 0, 2], [INF, INF, 2, 0]])


def stored(matrix):
    rows, columns = np.nonzero(matrix != INF)
    return sparse.coo_array((matrix[rows, columns], (rows, columns)), matrix.shape)


def lowest_passes(matrix, n_neighbors):
    """For each pair, the least over all paths of the path's costliest edge, by Floyd and Warshall."""
    costs = np.minimum(matrix, matrix.T)
    np.fill_diagonal(costs, INF)
    if n_neighbors:
        cores = np.sort(costs, axis=1)[:, n_neighbors - 1]
        costs = np.maximum(costs, np.maximum.outer(cores, cores))
    for via in range(len(costs)):
        costs = np.minimum(costs, np.maximum.outer(costs[:, via], costs[via]))
    return costs[np.triu_indices(len(costs), 1)]


@given(st.integers(3, 12), st.integers(0, 2), st.floats(0, 1), st.integers(0, 1000))
def test_every_form_gives_the_tree_of_the_definition(n, n_neighbors, share_stored, seed):
    rng = np.random.default_rng(seed)
    matrix = np.where(rng.random((n, n)) < share_stored, rng.integers(0, 5, (n, n)), INF)
    matrix[0, 1] = matrix[1, 0] = INF
    condensed = np.minimum(matrix, matrix.T)[np.triu_indices(n, 1)]
    method = "reachability" if n_neighbors else "single"
    for form in (matrix, matrix.astype(np.float32), condensed, stored(matrix), sparse.csc_matrix(stored(matrix))):
        tree = tp.build_tree(form, method, metric="precomputed", n_neighbors=n_neighbors or None)
        assert meeting_heights(tree).tolist() == lowest_passes(matrix, n_neighbors).tolist()


def test_a_graph_of_neighbours_gives_hdbscans_clusters():
    points = np.random.default_rng(0).normal(size=(300, 2)) + 12 * (np.arange(300) % 3)[:, None]
    tree = tp.build_tree(kneighbors_graph(points, 30, mode="distance"), "reachability", metric="precomputed")
    cut = tp.prune(tree, loss="excess-of-mass", alpha=0, min_size=20)
    expected = HDBSCAN(min_cluster_size=20, min_samples=5, copy=True).fit_predict(points)
    assert np.isinf(tree.heights).sum() == 2
    assert cut.k == 3 and adjusted_rand_score(cut.labels, expected) == 1


def test_parts_that_nothing_connects_come_apart_first():
    tree = tp.build_tree(TWO_PARTS, "single", metric="precomputed")
    assert tree.heights[4:].tolist() == [1, 2, INF]
    assert tp.prune(tree, k=2).labels.tolist() == [0, 0, 1, 1]
    assert tp.prune(tree, k=3).labels.tolist() == [0, 0, 1, 2]
    assert tp.prune(tree, height=1e300, strategy="horizontal").labels.tolist() == [0, 0, 1, 1]


def test_the_columns_of_a_frame_are_matched_to_its_rows():
    frame = pd.DataFrame(TWO_PARTS, list("abcd"), list("abcd"))[list("dbca")]
    assert tp.build_tree(frame, "single", metric="precomputed").heights[4:].tolist() == [1, 2, INF]


@pytest.mark.parametrize(
    "form", [TWO_PARTS, stored(TWO_PARTS), squareform(TWO_PARTS)], ids=["square", "sparse", "flat"]
)
def test_all_else_refuses_them_and_names_the_two_linkages(form):
    for method in ("average", "complete", "weighted", "ward", "centroid", "median", "neighbors"):
        with pytest.raises(tp.TreePruneError, match="'single' and 'reachability'"):
            tp.build_tree(form, method, metric="precomputed")
    tree = tp.build_tree(form, "single", metric="precomputed")
    with pytest.raises(tp.TreePruneError, match="without data"):
        tp.prune(tree, form, metric="precomputed", k=2)
    with pytest.raises(tp.TreePruneError, match="without data"):
        TreePruneClustering(2, metric="precomputed").fit(form)


@pytest.mark.parametrize("form", [np.asarray, stored])
@pytest.mark.parametrize("value", [-1.0, -INF, np.nan])
def test_a_value_that_is_no_distance_is_refused_with_its_place(value, form):
    matrix = TWO_PARTS.copy()
    matrix[3, 1] = value
    with pytest.raises(tp.TreePruneError, match=f"has {value} at row 3, column 1"):
        tp.build_tree(form(matrix), "single", metric="precomputed")


def test_a_sparse_matrix_must_be_square():
    with pytest.raises(tp.TreePruneError, match="must be square"):
        tp.build_tree(sparse.csr_array(pdist(np.eye(4))[None]), "single", metric="precomputed")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_sparse", [False, True])
def test_unconnected_points_form_no_cluster_wherever_they_stand(seed, is_sparse):
    places = np.concatenate([1000 + 100 * np.arange(10), np.arange(10), 50 + np.arange(10)]).astype(float)
    if seed:
        np.random.default_rng(seed).shuffle(places)
    distances = np.abs(places[:, None] - places)
    matrix = sparse.csr_array(distances * (distances <= 5)) if is_sparse else np.where(distances > 5, np.inf, distances)
    tree = tp.build_tree(matrix, "single", metric="precomputed")
    for cut in (tp.prune(tree, loss="excess-of-mass", alpha=0, min_size=5), tp.prune(tree, k=2, min_size=5)):
        assert cut.sizes.tolist() == [10, 10] and np.array_equal(cut.labels < 0, places >= 1000)


def test_a_graph_with_too_few_neighbours_draws_a_warning():
    chain = sparse.csr_array(np.eye(30, k=1))
    with pytest.warns(UserWarning, match="30 of the 30 points have fewer than n_neighbors=4"):
        tp.build_tree(chain, "reachability", metric="precomputed")
