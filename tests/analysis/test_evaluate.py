import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.cluster import KMeans

import treeprune as tp
from oracles import blobs

POINTS, _ = blobs(spread=3)
TREE = tp.build_tree(POINTS)
LABELS = np.random.default_rng(0).choice([-3, -1, 2, 7, 2**60], len(POINTS))
GROUPS = [POINTS[np.equal(LABELS, label)] for label in (2, 7, 2**60)]


def test_the_inertia_is_that_of_k_means():
    model = KMeans(4, n_init=1, random_state=0).fit(POINTS)
    assert tp.evaluate(model.labels_, POINTS, loss="inertia").sum() == pytest.approx(model.inertia_)


@pytest.mark.parametrize(
    ("data", "options", "of_group"),
    [
        (POINTS, {}, lambda rows: pdist(rows, "sqeuclidean").sum()),
        (sparse.csr_array(POINTS), {}, lambda rows: pdist(rows, "sqeuclidean").sum()),
        (POINTS, {"metric": "cosine"}, lambda rows: pdist(rows, "cosine").sum()),
        (pdist(POINTS), {"metric": "precomputed"}, lambda rows: pdist(rows).sum()),
        (POINTS, {"loss": lambda rows: pdist(rows).max()}, lambda rows: pdist(rows).max()),
        (POINTS, {"weights": np.full(len(POINTS), 2)}, lambda rows: 4 * pdist(rows, "sqeuclidean").sum()),
    ],
)
def test_losses_come_in_the_order_of_the_sorted_labels_without_the_negative_ones(data, options, of_group):
    assert tp.evaluate(LABELS, data, **options) == pytest.approx([of_group(rows) for rows in GROUPS])


@pytest.mark.parametrize("options", [{}, {"loss": "pairwise"}, {"loss": "gaussian", "spread": 0.1}])
@pytest.mark.parametrize("request_", [{"k": 4}, {"k": 2, "min_size": 6}, {"strategy": "dynamic-hybrid", "min_size": 4}])
def test_a_cut_and_its_labels_have_the_cuts_own_losses(options, request_):
    cut = tp.prune(TREE, POINTS, **options, **request_)
    for clusters in (cut, cut.labels, cut.to_dict(), pd.Series(cut.labels)):
        assert tp.evaluate(
            clusters, POINTS if not isinstance(clusters, dict) else pd.DataFrame(POINTS)[::-1], **options
        ) == pytest.approx(cut.losses)


@pytest.mark.parametrize("options", [{}, {"loss": "patristic"}, {"loss": "excess-of-mass", "min_size": 4}])
def test_a_loss_of_the_tree_takes_a_cut_and_refuses_labels(options):
    cut = tp.prune(TREE, k=3, **options)
    assert tp.evaluate(cut, None, **options).tolist() == cut.losses.tolist()
    with pytest.raises(tp.TreePruneError, match=r"Pass the Cut|scored from their data"):
        tp.evaluate(cut.labels, None, **options)


def test_the_modularity_of_any_labels_is_networkxs():
    graph = nx.relabel_nodes(nx.karate_club_graph(), str)
    labels = {node: int(club == "Officer") for node, club in graph.nodes(data="club")}
    expected = nx.community.modularity(graph, [{node for node in labels if labels[node] == side} for side in (0, 1)])
    for clusters in (labels, list(labels.values())):
        assert -tp.evaluate(clusters, graph, loss="modularity").sum() == pytest.approx(expected)


def test_no_clusters_have_no_losses():
    assert tp.evaluate([-1, -1], [0, 1]).shape == (0,)


def test_labels_with_names_are_matched_by_name_and_positions_in_another_order_draw_a_warning():
    data = pd.Series([10, 1, 3], list("cab"))
    assert tp.evaluate(pd.Series([0, 0, 1], list("abc")), data).tolist() == [4, 0]
    with pytest.warns(UserWarning, match="another order"):
        assert tp.evaluate(pd.Series([0, 0, 1]), data.set_axis([2, 0, 1])).tolist() == [81, 0]


@pytest.mark.parametrize(
    ("clusters", "options", "cause"),
    [
        (LABELS, {"loss": "gaussian"}, r"choose spread anew.*\*\*cut.chosen"),
        (tp.prune(TREE, POINTS, k=2), {"loss": "gaussian"}, "choose spread anew"),
        (LABELS, {"loss": "cophenetic"}, "Pass the Cut"),
        (
            tp.prune(TREE, POINTS, strategy=lambda problem, k: problem.cut_from_labels(np.arange(30) % 2), k=2),
            {"loss": "excess-of-mass", "min_size": 3},
            "not subtrees",
        ),
        (LABELS[1:], {}, "29 labels, but the data is for 30"),
        (["a"] * 30, {}, "not text"),
        (np.full(30, 0.5), {}, "whole numbers"),
        ([], {}, "no labels"),
        (LABELS, {"k": 3}, "Unknown option 'k'"),
    ],
)
def test_bad_input_is_refused(clusters, options, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        tp.evaluate(clusters, POINTS, **options)


def test_labels_meet_a_graph_by_name_and_plain_ones_warn_if_its_nodes_are_numbers_in_another_order():
    graph = nx.Graph([(0, 3), (1, 4), (0, 2), (2, 3), (1, 5), (4, 5), (3, 4)])
    cut = tp.prune(tp.build_tree(graph, "graph"), graph, k=2, loss="modularity")
    right = [-nx.community.modularity(graph, [{0, 2, 3}, {1, 4, 5}]) / 2] * 2
    for labels in (cut, cut.to_series(), cut.to_series().iloc[::-1], cut.to_dict()):
        assert tp.evaluate(labels, graph, loss="modularity") == pytest.approx(right)
    with pytest.warns(tp.TreePruneWarning, match="graph's own order.*to_series"):
        assert tp.evaluate(cut.labels[list(graph)], graph, loss="modularity") == pytest.approx(right)

    named = nx.relabel_nodes(graph, dict(enumerate("abcdef")))
    by_name = pd.Series(cut.labels, list("abcdef"))
    for labels in (by_name, by_name[list(named)].to_numpy(), by_name[list(named)].reset_index(drop=True)):
        assert tp.evaluate(labels, named, loss="modularity") == pytest.approx(right)
