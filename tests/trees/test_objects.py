from types import SimpleNamespace

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from sklearn.cluster import AgglomerativeClustering
from sklearn.tree import DecisionTreeRegressor

import treeprune as tp
from oracles import blobs, first_appearance


def test_any_object_with_root_and_children_is_a_tree_however_deep():
    n = 50_000
    chain = SimpleNamespace(
        root=n, children=lambda node: iter([node - 1, f"x{node}"] if isinstance(node, int) and node else [])
    )
    tree = tp.as_tree(chain)
    assert (tree.n_leaves, tree.keys[:2].tolist(), tree.heights, tree.source) == (
        n + 1,
        [0, "x1"],
        None,
        chain,
    )


@pytest.mark.parametrize(
    ("children", "message"),
    [
        ({0: [1], 1: [0]}.get, "0 is reached a second time"),
        ({0: [1, 2], 1: [2]}.get, "two parents"),
        (lambda _: [[]], "hashable"),
    ],
)
def test_an_object_that_is_no_tree_is_named(children, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.as_tree(SimpleNamespace(root=0, children=children))


def test_agglomerative_clustering_is_its_linkage():
    points, _ = blobs(spread=1)
    model = AgglomerativeClustering(4, linkage="average", compute_distances=True).fit(points)
    assert tp.prune(model, k=4, strategy="horizontal").labels.tolist() == first_appearance(model.labels_)
    expected = tp.pruning_path(linkage(points, "average"), points).losses
    np.testing.assert_allclose(tp.pruning_path(model, points).losses, expected)


@pytest.mark.parametrize("model", [AgglomerativeClustering(), DecisionTreeRegressor()])
def test_an_unfitted_model_is_named(model):
    with pytest.raises(tp.TreePruneError, match="not fitted"):
        tp.as_tree(model)
