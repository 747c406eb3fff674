from contextlib import nullcontext

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage
from sklearn.cluster import HDBSCAN
from sklearn.datasets import make_blobs

import treeprune as tp
from oracles import FIVE_LINKAGE, all_prunings, first_appearance, trees


def noisy_blobs(seed):
    points = make_blobs(300, centers=5, cluster_std=[0.3, 0.5, 0.8, 1, 1.2], random_state=seed)[0]
    return np.vstack([points, np.random.default_rng(seed).uniform(-12, 12, (40, 2))])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("min_size", [2, 5, 25])
@pytest.mark.slow
def test_at_alpha_0_excess_of_mass_is_hdbscan(both_kernels, seed, min_size):
    points = noisy_blobs(seed)
    model = HDBSCAN(min_cluster_size=min_size, min_samples=5, copy=True).fit(points)
    # Ties under mutual reachability can fall either way, so this is on scikit-learn's own tree.
    theirs = model._single_linkage_tree_.tolist()
    assert tp.prune(theirs, loss="excess-of-mass", min_size=min_size, alpha=0).labels.tolist() == first_appearance(
        model.labels_
    )
    # With one neighbour there are none.
    untied = HDBSCAN(min_cluster_size=min_size, min_samples=2, copy=True).fit_predict(points)
    ours = tp.prune(
        tp.build_tree(points, "reachability", n_neighbors=1), loss="excess-of-mass", min_size=min_size, alpha=0
    )
    assert ours.labels.tolist() == first_appearance(untied)


@given(trees(max_nodes=24, heights=True), st.integers(2, 3))
def test_excess_of_mass_is_its_definition_on_any_tree(tree, min_size):
    inner = tree.heights[tree.n_leaves :]
    heights = np.maximum(tree.heights, min(inner[inner > 0], default=np.inf))

    def big_children(node):
        return [child for child in tree.children(node) if tree.sizes[child] >= min_size]

    def leaves_at(node, leaf):
        while len(below := big_children(node)) == 1 and leaf in tree.leaves(below[0]):
            node = below[0]
        return heights[node]

    has_real_split = any(len(big_children(node)) > 1 for node in range(tree.n_nodes))
    with nullcontext() if has_real_split else pytest.warns(UserWarning, match="no real split"):
        losses = tp.get_loss("excess-of-mass").node_losses(tree, None, min_size=min_size)
    for node in frozenset().union(*all_prunings(tree, min_size)) - {tree.root}:
        stability = sum(1 / leaves_at(node, leaf) - 1 / heights[tree.parents[node]] for leaf in tree.leaves(node))
        assert losses[node] == pytest.approx(-stability)
    assert losses[-1] == 0


def test_excess_of_mass_gives_exactly_k_clusters_and_needs_min_size():
    tree = tp.build_tree(noisy_blobs(0), "reachability")
    assert [tp.prune(tree, loss="excess-of-mass", min_size=5, k=k).k for k in range(1, 8)] == list(range(1, 8))
    for min_size in (None, 1):
        with pytest.raises(tp.TreePruneError, match="min_size of 2 or more"):
            tp.prune(tree, loss="excess-of-mass", k=2, min_size=min_size)


def test_excess_of_mass_warns_of_a_tree_with_no_real_split_where_hdbscan_finds_no_cluster():
    points = np.vstack([np.random.default_rng(0).normal(size=(40, 2)), [[1e3, 1e3], [np.nan, np.nan]]])
    model = HDBSCAN(min_cluster_size=25, copy=True).fit(points)
    assert model.labels_.max() < 0
    for tree in (model, tp.build_tree(points[:-1], "reachability")):
        with pytest.warns(UserWarning, match="no real split.*min_size=25.*outliers included"):
            assert tp.prune(tree, loss="excess-of-mass", min_size=25, alpha=0).k == 1
        with pytest.warns(UserWarning, match="no real split"):
            tp.pruning_path(tree, loss="excess-of-mass", min_size=25)


def communities(cut):
    return [set(cut.tree.keys[: cut.tree.n_leaves][cut.labels == label].tolist()) for label in range(cut.k)]


@pytest.mark.parametrize("resolution", [0.5, 1, 2])
@pytest.mark.parametrize(
    "graph", [nx.karate_club_graph(), nx.les_miserables_graph(), nx.MultiGraph([(1, 0), (0, 1), (1, 2), (3, 4)])]
)
def test_modularity_is_that_of_networkx_with_weights_and_loops(graph, resolution):
    graph = graph.copy()
    graph.add_edge(*[next(iter(graph))] * 2, weight=3)
    tree = tp.build_tree(graph, "graph")
    matrix = nx.to_scipy_sparse_array(graph, tree.keys[: tree.n_leaves].tolist())
    for data in (graph, matrix, matrix.toarray()):
        ordered = tp.as_tree(tree, leaves=tree.keys[: tree.n_leaves])
        for request in ({"alpha": 0}, {"k": 2}, {"k": 4, "strategy": "horizontal"}):
            cut = tp.prune(
                tree if data is graph else ordered, data, loss="modularity", resolution=resolution, **request
            )
            assert -cut.loss == pytest.approx(nx.community.modularity(graph, communities(cut), resolution=resolution))


def test_at_alpha_0_no_pruning_has_a_greater_modularity():
    graph = nx.florentine_families_graph()
    tree = tp.build_tree(graph, "graph")
    best = max(
        nx.community.modularity(graph, [tree.keys[tree.leaves(node)] for node in nodes]) for nodes in all_prunings(tree)
    )
    assert -tp.prune(tree, graph, loss="modularity", alpha=0).loss == pytest.approx(best)


def test_communities_that_are_not_subtrees_have_their_modularity():
    graph, labels = nx.cycle_graph(5), np.array([0, 0, 1, 1, 1])
    cut = tp.prune(
        FIVE_LINKAGE, graph, loss="modularity", k=2, strategy=lambda problem, k: problem.cut_from_labels(labels)
    )
    assert cut.nodes is None and -cut.loss == pytest.approx(nx.community.modularity(graph, communities(cut)))


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (None, {}, "A graph is needed"),
        (nx.empty_graph(5), {}, "no edges"),
        (nx.path_graph(4), {}, "nothing for 1 of the 5"),
        (nx.path_graph(6), {}, "6 nodes, but the tree has 5"),
        (nx.path_graph(5, nx.DiGraph), {}, "directed"),
        (nx.path_graph(5), {"resolution": -1}, "resolution"),
        (nx.path_graph(5), {"loss": None}, "graph, not points"),
        (np.ones((5, 2)), {}, "square"),
    ],
)
def test_modularity_names_bad_input(data, arguments, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.prune(linkage(np.arange(5)[:, None]), data, k=2, **{"loss": "modularity", **arguments})
