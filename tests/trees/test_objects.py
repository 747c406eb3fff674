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


@pytest.mark.parametrize("n_rows", [30, 20])
def test_distances_left_by_an_earlier_fit_are_not_read(n_rows):
    model = AgglomerativeClustering(compute_distances=True).fit(blobs()[0])
    assert tp.as_tree(model.set_params(compute_distances=False).fit(blobs(seed=1)[0][:n_rows])).heights is None


def test_heights_of_the_wrong_length_make_no_tree():
    model = AgglomerativeClustering(compute_distances=True).fit(blobs()[0])
    model.distances_ = model.distances_[1:]
    with pytest.raises(tp.TreePruneError, match="needs 59 heights"):
        tp.as_tree(model)


@pytest.mark.parametrize("targets", [[0, 10, 50, 60], [0, 0, 0, 1]])
def test_a_tree_keeps_the_fit_that_it_was_read_from(targets):
    rows = np.arange(4)[:, None]
    model = DecisionTreeRegressor().fit(rows, [0, 1, 5, 6])
    tree = tp.as_tree(model)
    reordered = tp.as_tree(tree, leaves=tree.keys[:4][::-1])
    assert tree.source is model
    model.fit(rows, targets)
    assert tp.pruning_path(tree).losses.tolist() == tp.pruning_path(reordered).losses.tolist() == [6.5, 0.25, 0]


def test_an_object_without_some_heights_is_refused_only_where_they_are_read():
    source = SimpleNamespace(root=0, children={0: [1, 2]}.get, height={0: 1}.get)
    assert tp.prune(source, {1: 0, 2: 3}, k=1).loss == 9
    with pytest.raises(tp.TreePruneError, match="needs heights.*missing or NaN at 1, 2"):
        tp.prune(source, k=1)
