"""Calls that are allowed, but whose answer is likely not the one that was meant."""

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X

POINTS = np.random.default_rng(0).normal(size=(12, 3))
WEAK_PAIR = "((a:0.005,b:0.035)99:0.1,(c:0.03,d:0.03)60:0.1);"


def test_a_height_without_a_strategy_for_it_is_told_of_both():
    with pytest.raises(tp.TreePruneError, match=r'bound the loss.*"minimax".*whatever the loss.*"horizontal"'):
        tp.prune(tp.Tree.from_newick(WEAK_PAIR), loss="patristic", summary="max", height=0.045)


def test_a_cluster_that_the_loss_rules_out_draws_a_warning():
    tree, options = tp.Tree.from_newick(WEAK_PAIR), {"loss": "patristic", "min_support": 70, "height": 0.1}
    with pytest.warns(UserWarning, match="'horizontal' chose a cluster that the loss rules out"):
        assert tp.prune(tree, strategy="horizontal", **options).labels.tolist() == [0, 0, 1, 1]
    assert tp.prune(tree, strategy="minimax", **options).labels.tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize("build", [tp.build_tree, lambda data: tp.choose_k(data, criterion="silhouette")])
def test_condensed_distances_as_points_draw_a_warning(build):
    with pytest.warns(UserWarning, match="66 scalar points.*distances of 12 items"):
        build(pdist(POINTS))


def test_what_cannot_be_condensed_distances_or_is_declared_draws_none():
    distances = pdist(POINTS)
    sizes = [tp.build_tree(data).n_leaves for data in (distances[:, None], distances[1:], distances - 1)]
    assert sizes == [66, 65, 66] and tp.build_tree(distances, metric="precomputed").n_leaves == 12


def test_a_square_of_distances_as_the_points_of_a_function_draws_a_warning():
    tree, square = linkage(POINTS), squareform(pdist(POINTS))
    with pytest.warns(UserWarning, match="being read as points"):
        tp.prune(tree, square, k=1, loss=np.sum)
    cut = tp.prune(tree, square, k=1, loss=lambda block, metric: block.sum(), metric="precomputed")
    assert cut.loss == pytest.approx(square.sum())


def test_an_option_with_the_name_of_a_request_draws_a_warning_whose_advice_works():
    def span(points, alpha=1):
        return np.ptp(points) ** alpha

    with pytest.warns(UserWarning, match=r"alpha says where to cut.*get_loss\(loss, alpha="):
        assert tp.prune(Z, X, loss=span, alpha=100).loss == 13
    assert tp.prune(Z, X, loss=tp.get_loss(span, alpha=2), alpha=1000).loss == 169


@pytest.mark.parametrize("word", ["no", "Off", "F"])
def test_a_word_for_false_as_a_switch_draws_a_warning(word):
    def total(points, mean=False):
        return points.mean() if mean else points.sum()

    with pytest.warns(UserWarning, match="which Python takes for true"):
        assert tp.prune(Z, X, k=1, loss=total, mean=word).loss == 5.4


@pytest.mark.parametrize("make", [dict, pd.Series])
def test_data_for_an_inner_node_draws_a_warning_unless_it_is_missing(make):
    tree = tp.Tree.from_newick("(a,b)r;")
    with pytest.warns(tp.TreePruneWarning, match="inner nodes 'r'.*loss={node: cost}"):
        assert tp.prune(tree, make({"r": 100, "a": 1, "b": 2}), loss=np.sum, k=1).loss == 3
    tp.prune(tree, make({"r": np.nan, "a": 1, "b": 2, "c": 5}), loss=np.sum, k=1)
    assert tp.prune(tree, loss=make({"r": 100, "a": 1, "b": 2}), k=1).loss == 100


@pytest.mark.parametrize("request_", [{"k": 2}, {"alpha": 1e9}])
def test_a_cluster_that_spans_unconnected_parts_draws_one_warning_with_their_number(request_):
    points = np.arange(7.0)
    distances = np.where(points[:, None] // 3 == points // 3, abs(points[:, None] - points), np.inf)
    tree = tp.build_tree(distances, "single", metric="precomputed")
    path = tp.pruning_path(tree, points, loss="inertia")
    for cut in (lambda: tp.prune(tree, points, **request_), lambda: path.cut(**request_, if_skipped="smaller")):
        with pytest.warns(tp.TreePruneWarning, match="3 parts that nothing connects") as caught:
            cut()
        assert len(caught) == 1
    assert tp.prune(tree, points, k=3).sizes.tolist() == [3, 3, 1]
