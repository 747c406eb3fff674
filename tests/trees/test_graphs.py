import networkx as nx
import pytest
from hypothesis import given

import treeprune as tp
from oracles import trees


def edges_of(tree):
    return set(tree.to_networkx().edges)


@given(trees(heights=True))
def test_a_tree_survives_networkx_with_edges_either_way_or_none(tree):
    graph, root = tree.to_networkx(), tree.keys[-1]
    for copy in (
        tp.as_tree(graph),
        tp.as_tree(graph.reverse(), root=root),
        tp.as_tree(nx.Graph(graph), root=root),
    ):
        assert edges_of(copy) == edges_of(tree)
        assert dict(zip(copy.keys, copy.heights)) == dict(zip(tree.keys, tree.heights))


def test_edges_point_away_from_the_root_unless_only_the_other_reading_fits():
    assert tp.as_tree(nx.DiGraph(["ab", "bc"])).keys[-1] == "a"
    assert tp.as_tree(nx.DiGraph(["ab", "bc"]), root="c").keys[-1] == "c"
    assert tp.as_tree(nx.DiGraph(["ac", "bc"])).keys[-1] == "c"


def test_leaves_go_as_listed_and_children_as_linked():
    graph = nx.DiGraph()
    graph.add_nodes_from("xyr")
    graph.add_edges_from(["ry", "rx"])
    tree = tp.as_tree(graph)
    assert tree.keys.tolist() == ["x", "y", "r"] and tree.children(2).tolist() == [1, 0]


@pytest.mark.parametrize("attribute", ["length", "weight"])
def test_a_height_is_the_longest_way_down(attribute):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([("r", "m", 1), ("m", "a", 2), ("m", "b", 5), ("r", "c", 3)], attribute)
    assert tp.as_tree(graph).heights.tolist() == [0, 0, 0, 5, 6]
    assert tp.as_tree(nx.DiGraph(list(graph.edges))).heights is None


@pytest.mark.parametrize(
    ("graph", "root", "message"),
    [
        (nx.DiGraph(["ab", "bc", "ca"]), None, "cycle"),
        (nx.DiGraph(["ra", "bb"]), None, "cycle through 'b'"),
        (nx.DiGraph(["ab", "cd"]), None, "forest"),
        (nx.DiGraph(["ra", "rb", "ac", "bc"]), None, "'c' has two parents"),
        (nx.DiGraph(["ab", "bc"]), "b", "not the root"),
        (nx.DiGraph(["ra", "rb"]), "a", "two parents"),
        (nx.DiGraph(["ab"]), "z", "not a node"),
        (nx.DiGraph(), None, "no nodes"),
        (nx.Graph(["ab"]), None, "root="),
        (nx.Graph(["ab", "bc", "ca"]), "a", "cycle"),
        (nx.Graph(["ab", "bb"]), "a", "cycle"),
        (nx.Graph(["ab", "cd"]), "a", "forest"),
        (nx.MultiDiGraph(["ab"]), None, "multigraph"),
        (nx.DiGraph([("a", "b", {"length": float("inf")})]), None, "inf at node 'b'"),
    ],
)
def test_what_is_no_tree_is_named(graph, root, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.as_tree(graph, root=root)


@pytest.mark.parametrize(
    ("heights", "length", "cause"),
    [
        ({"r": 2}, 1, "but not 'm'"),
        ({"a": "tall", "r": 2, "m": 1}, 1, "'tall'"),
        ({}, float("nan"), "NaN at 'a'"),
        ({}, "long", "'long'"),
    ],
)
def test_unusable_heights_are_refused_only_where_they_are_read(heights, length, cause):
    graph = nx.DiGraph()
    graph.add_edges_from(["rm", "ma", "mb", "rc"], length=1)
    graph.edges["m", "a"]["length"] = length
    nx.set_node_attributes(graph, heights, "height")
    data = {"a": 0, "b": 1, "c": 9}
    assert tp.prune(graph, data, k=2).loss == 1 and tp.as_tree(graph).heights is None
    for arguments in ({}, {"data": data, "strategy": "horizontal"}):
        with pytest.raises(tp.TreePruneError, match=f"needs heights.*{cause}"):
            tp.prune(graph, k=2, **arguments)
