"""Named metrics on data at which their usual formulas lose their digits."""

import numpy as np
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.special import rel_entr

import treeprune as tp
from treeprune.estimator import TreePruneClustering


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_proportional_rows_have_no_jensen_shannon_distance(form):
    rng = np.random.default_rng(0)
    counts = np.repeat(rng.random((3, 7)), 8, axis=0) * rng.uniform(0.1, 20, (24, 1))
    shares = counts / counts.sum(axis=1, keepdims=True)
    middles = (shares[:, None] + shares) / 2
    divergences = (rel_entr(shares[:, None], middles) + rel_entr(shares, middles)).sum(axis=2) / 2
    distances = tp.Distances(form(counts), "jensenshannon").between(range(24), range(24))
    np.testing.assert_allclose(distances**2, divergences, atol=1e-15)
    assert tp.prune(tp.build_tree(form(counts), metric="jensenshannon"), k=3).sizes.tolist() == [8, 8, 8]


@pytest.mark.parametrize("row", [[0, 0], [-1, 3], [-1, -2]])
def test_a_row_that_is_no_distribution_has_no_jensen_shannon_distance_at_all(row):
    with pytest.raises(tp.TreePruneError, match="'jensenshannon' gives"):
        tp.build_tree([row, [1, 2], [2, 1]], metric="jensenshannon")


def thin_and_round(n_points, length):
    """Points along a long diagonal, and their image under a linear map, which keeps Mahalanobis distances."""
    rng = np.random.default_rng(8)
    thin = rng.normal(size=(n_points, 3)) + length * rng.integers(-2, 3, (n_points, 1))
    return thin, np.column_stack([thin[:, 0] / length, thin[:, 1:] - thin[:, :1]])


@pytest.mark.parametrize("length", [1e2, 1e5, 1e7])
@pytest.mark.parametrize(("n_points", "method"), [(5000, "single"), (200, "single"), (200, "average")])
@pytest.mark.slow
def test_mahalanobis_heights_are_right_where_the_covariance_is_nearly_singular(n_points, method, length):
    thin, round_ = thin_and_round(n_points, length)
    expected = linkage(pdist(round_, "mahalanobis"), method)[:, 2]
    heights = tp.build_tree(thin, method, metric="mahalanobis").heights[n_points:]
    np.testing.assert_allclose(heights, expected, rtol=1e-6, atol=1e-7)


def test_mahalanobis_losses_and_predictions_are_right_there_too():
    thin, round_ = thin_and_round(300, 1e7)
    model = TreePruneClustering(8, linkage="average", metric="mahalanobis").fit(thin[:200])
    whole = tp.prune(model.tree_, thin[:200], k=1, metric="mahalanobis")
    assert whole.loss == pytest.approx(pdist(round_[:200], "mahalanobis").sum())
    distances = cdist(round_[200:], round_[:200], "mahalanobis", VI=np.linalg.inv(np.cov(round_[:200].T)))
    assert model.predict(thin[200:]).tolist() == model.labels_[distances.argmin(axis=1)].tolist()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_mahalanobis_distances_do_not_depend_on_the_units(scale):
    points = np.random.default_rng(0).normal(size=(20, 3))
    distances = tp.Distances(points * [1, scale, 1], "mahalanobis").between(range(20), range(20))
    np.testing.assert_allclose(distances, squareform(pdist(points, "mahalanobis")))


@pytest.mark.parametrize("method", ["average", "reachability"])
def test_a_feature_that_follows_from_the_others_is_refused_despite_rounding(method):
    for seed in range(20):
        points = np.random.default_rng(seed).normal(size=(50, 2)) + 1000
        with pytest.raises(tp.TreePruneError, match="singular"):
            tp.build_tree(np.column_stack([points, points @ [0.3, 0.7]]), method, metric="mahalanobis")
