import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform

import treeprune as tp
from oracles import assert_is_average_linkage_on, meeting_heights
from treeprune._building import graph as building
from treeprune.estimator import TreePruneClustering


def weighted(graph, seed):
    rng = np.random.default_rng(seed)
    nx.set_edge_attributes(graph, {edge: rng.random() for edge in graph.edges}, "weight")
    return graph


GRAPHS = [nx.gnp_random_graph(60, p, seed) for seed, p in enumerate([0.01, 0.03, 0.1, 0.3, 1])]
GRAPHS += [
    nx.star_graph(50),
    nx.path_graph(50),
    nx.complete_bipartite_graph(3, 40),
    nx.barabasi_albert_graph(300, 3, 0),
]


@pytest.mark.parametrize("rounds", [0, 2, 1000], ids=["chain", "both", "rounds"])
@pytest.mark.parametrize("seed", range(len(GRAPHS)))
@pytest.mark.slow
def test_it_is_scipys_average_linkage_on_one_less_the_weights(both_kernels, seed, rounds, monkeypatch):
    monkeypatch.setattr(building, "_ROUNDS_PER_CHAIN", rounds)
    graph = weighted(GRAPHS[seed], seed)
    matrix = nx.to_numpy_array(graph)
    expected = 1 - cophenet(linkage(squareform(1 - matrix, checks=False), "average"))
    connected = expected > 1e-12
    for data in (graph, matrix + np.diag(np.full(len(matrix), np.nan)), sparse.coo_matrix(matrix)):
        heights = meeting_heights(tp.build_tree(data, "graph"))
        np.testing.assert_allclose(np.exp(-heights[connected]) * matrix.max(), expected[connected], rtol=1e-9)
        assert np.isfinite(heights).all() and (heights[~connected] > heights[connected].max()).all()


def test_a_graphs_tree_takes_data_by_key_and_a_matrixs_by_position():
    graph = nx.Graph([("c", "d"), ("b", "c", {"weight": 0.1}), ("a", "b")])
    cut = tp.prune(tp.build_tree(graph, "graph"), {"a": 0, "b": 1, "c": 10, "d": 12}, k=2)
    assert (cut.to_dict(), cut.loss) == ({"c": 0, "d": 0, "b": 1, "a": 1}, 5)
    frame = nx.to_pandas_adjacency(graph)[list("abcd")]
    assert tp.prune(tp.build_tree(frame, "graph"), [10, 12, 1, 0], k=2).loss == 5
    numbered = tp.build_tree(nx.relabel_nodes(graph, dict(zip("abcd", range(4)))), "graph")
    for data in ([0, 1, 10, 12], pd.Series([12, 10, 1, 0], [3, 2, 1, 0])):
        assert tp.prune(numbered, data, k=2).labels.tolist() == [0, 0, 1, 1]


def test_parallel_edges_add_up_and_a_graph_may_have_none():
    tree = tp.build_tree(nx.MultiGraph([(0, 1), (1, 2), (2, 1)]), "graph")
    assert tree.heights[3:] == pytest.approx([0, np.log(4)]) and tree.children(3).tolist() == [1, 2]
    assert [tp.build_tree(nx.empty_graph(n), "graph").n_leaves for n in (1, 3)] == [1, 3]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (nx.DiGraph([(0, 1)]), "directed"),
        (nx.Graph(), "no nodes"),
        (nx.Graph([("a", "b", {"weight": -1})]), "between 'a' and 'b' is -1"),
        (nx.Graph([("a", "b", {"weight": "high"})]), "real numbers"),
        ([[0, np.nan], [np.nan, 0]], "between 0 and 1 is nan"),
        (sparse.csr_array([[0, np.inf], [np.inf, 0]]), "is inf"),
        (sparse.csr_array([[0, 1], [0, 0]]), "not symmetric"),
        (np.ones((3, 2)), "square.*'neighbors'"),
    ],
)
def test_what_is_no_graph_of_similarities_is_named(data, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.build_tree(data, "graph")


def test_graphs_and_points_are_not_mixed_up():
    with pytest.raises(tp.TreePruneError, match="linkage 'graph'"):
        tp.build_tree(nx.path_graph(3))
    with pytest.raises(tp.TreePruneError, match="no metric"):
        tp.build_tree(np.eye(3), "graph", metric="cosine")
    with pytest.raises(tp.TreePruneError, match="reads a graph"):
        TreePruneClustering(linkage="graph").fit(np.eye(3))


@pytest.mark.parametrize("rounds", [0, 1000], ids=["chain", "rounds"])
def test_among_ties_every_merge_is_one_of_the_most_similar(rounds, monkeypatch):
    monkeypatch.setattr(building, "_ROUNDS_PER_CHAIN", rounds)
    for graph in (nx.grid_2d_graph(7, 9), nx.complete_graph(12), nx.barabasi_albert_graph(80, 2, 0)):
        assert_is_average_linkage_on(nx.to_numpy_array(graph), tp.build_tree(graph, "graph"))
