import numpy as np
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from treeprune._building.search import blocks, choice


@pytest.mark.parametrize("most_features", [0, 9], ids=["ours", "scipys"])
@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "cosine", "seuclidean"])
def test_each_outlier_takes_its_nearest_clustered_points_label(metric, most_features, both_kernels, monkeypatch):
    monkeypatch.setattr(blocks, "_ROWS", 7)
    monkeypatch.setattr(blocks, "_LANES", 2)
    monkeypatch.setattr(choice, "_MOST_FEATURES", most_features)
    points = np.random.default_rng(0).normal(size=(200, 2))[np.arange(230) % 200]
    cut = tp.prune(linkage(points), points, k=4, min_size=8)
    assert (cut.labels < 0).sum() > 20
    distances = squareform(pdist(points, metric))
    expected = cut.labels[np.where(cut.labels >= 0, distances, np.inf).argmin(axis=1)].tolist()
    assert tp.assign_outliers(cut, points, metric).tolist() == expected
    assert tp.assign_outliers(cut, sparse.csr_matrix(points), metric).tolist() == expected
    assert tp.assign_outliers(cut, distances, "precomputed").tolist() == expected


def test_named_leaves_need_named_data():
    tree = tp.Tree.from_newick("(((a,b),(c,d)),e);")
    data = {"e": -9, "d": 11, "c": 10, "b": 1, "a": 0}
    cut = tp.prune(tree, data, k=2, min_size=2)
    assert tp.assign_outliers(cut, data).tolist() == [0, 0, 1, 1, 0]
    assert tp.assign_outliers(tp.prune(tree, data, k=1), data).tolist() == [0] * 5
    with pytest.raises(tp.TreePruneError, match="inf at leaf 4"):
        tp.assign_outliers(cut, data | {"e": 1e200})
    with pytest.raises(tp.TreePruneError, match="have names"):
        tp.assign_outliers(cut, list(data.values()))
