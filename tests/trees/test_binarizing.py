import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from oracles import FIVE_LINKAGE, trees


def children_by_key(tree):
    return {tree.keys[node]: tree.keys[tree.children(node)].tolist() for node in range(tree.n_nodes)}


@given(trees(heights=True), st.data())
def test_a_wide_node_gives_up_its_children_from_the_heaviest(tree, data):
    weights = np.array(data.draw(st.lists(st.integers(0, 3), min_size=tree.n_leaves, max_size=tree.n_leaves)))
    expected = {}
    heights = {}
    for node, key in enumerate(tree.keys.tolist()):
        left = tree.children(node).tolist()
        if len(left) > 2:
            left.sort(key=lambda child: -weights[tree.leaves(child)].sum())
        left = tree.keys[left].tolist()
        holder = key
        for given_up in range(1, len(left) - 1):
            heights[holder] = tree.heights[node]
            expected[holder] = [left.pop(0), ("rest", key, given_up)]
            holder = ("rest", key, given_up)
        expected[holder] = left
        heights[holder] = tree.heights[node]

    binary = tree.binarized(dict(zip(tree.keys.tolist(), weights)))
    assert children_by_key(binary) == expected
    assert dict(zip(binary.keys.tolist(), binary.heights)) == heights
    assert binary.keys[: tree.n_leaves].tolist() == tree.keys[: tree.n_leaves].tolist()
    assert (binary.parents[:-1] > np.arange(binary.root)).all()
    assert all((binary.parents[binary.children(node)] == node).all() for node in range(binary.n_nodes))
    assert [tp.prune(binary, k=k).k for k in range(1, tree.n_leaves + 1)] == list(range(1, tree.n_leaves + 1))


def test_a_rest_has_no_length_and_is_no_clade():
    tree = tp.Tree.from_newick("((a:1,b:2,(c:1,d:1)80:1,e:3)95:1,f:4);").binarized()
    assert tree.to_newick() == "(((c:1.0,d:1.0)80:1.0,(a:1.0,(b:2.0,e:3.0)0:0.0)0:0.0)95:1.0,f:4.0);"
    cut = tp.prune(tree, loss="patristic", min_support=50, k=5)
    assert sorted(cut.sizes) == [1, 1, 1, 1, 2] and cut.to_dict()["c"] == cut.to_dict()["d"]


def test_a_binary_tree_stays_as_it_is():
    tree = tp.as_tree(FIVE_LINKAGE)
    assert tree.binarized([1, 2, 3, 4, 5]) is tree


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, 2], "2 rows"),
        ([1, -1, 1], "leaf 1 has -1"),
        ([1, 1, np.nan], "leaf 2 has nan"),
        (np.eye(3), "sum of each row"),
    ],
)
def test_bad_weights_are_refused(weights, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        tp.Tree.from_parents([3, 3, 3, -1]).binarized(weights)


@pytest.mark.parametrize("options", [{}, {"if_skipped": "raise"}, {"strategy": "dp"}, {"strategy": "horizontal"}])
def test_a_size_that_wide_nodes_rule_out_names_the_cure(options):
    tree = tp.Tree.from_paths([("A",), ("B",), ("C",)])
    with pytest.raises(tp.NoSuchCut, match="binarized"):
        tp.prune(tree, k=2, **options)
    with pytest.raises(tp.NoSuchCut) as caught:
        tp.prune(tree, k=4, **options)
    assert "binarized" not in str(caught.value)
