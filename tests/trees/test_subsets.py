import pickle

import dendropy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS, chain_linkage, grown_tree


def clades(tree):
    return {frozenset(tree.keys[tree.leaves(node)]): tree.lengths[node] for node in range(tree.root)}


@given(st.integers(0, 10**6))
def test_it_agrees_with_dendropy(seed):
    rng = np.random.default_rng(seed)
    shape = grown_tree(rng, 12, [2, 2, 3], 100)
    texts = []
    for node in range(shape.n_nodes):
        below = ",".join(texts[child] for child in shape.children(node))
        texts.append(f"({below})n{node}:{rng.integers(1, 9)}" if below else f"t{node}:{rng.integers(1, 9)}")
    tree = tp.Tree.from_newick(f"[&R]{texts[-1]};")
    chosen = rng.choice(tree.keys[: tree.n_leaves], rng.integers(2, tree.n_leaves), replace=False).tolist()

    theirs = dendropy.Tree.get(data=f"[&R]{texts[-1]};", schema="newick").extract_tree_with_taxa_labels(chosen)
    ours = tree.subset(chosen)
    assert clades(ours) == clades(tp.as_tree(theirs))
    assert ours.keys[ours.leaf_order].tolist() == [key for key in tree.keys[tree.leaf_order] if key in chosen]
    assert ours.heights.tolist() == [tree.heights[tree.index(key)] for key in ours.keys]


def test_an_only_child_that_lost_no_sibling_stays_and_so_do_supports():
    tree = tp.Tree.from_newick("((((a:1,b:1)90:1,e:1)70:1)one:1,(c:1,d:1)80:1);")
    assert tree.subset({"a", "b", "c"}).to_newick() == "(((a:1.0,b:1.0)90:2.0)one:1.0,c:2.0);"
    assert tree.subset(["d"]).keys.tolist() == ["d"]


def test_a_hierarchy_keeps_its_levels_and_how_it_reads_paths():
    tree = tp.Tree.from_paths(["a/x", "a/y", "a/z", "b/x", "c/x"], separator="/")
    for each in (tree, tree.binarized()):
        smaller = each.subset([0, 4])
        assert set(smaller.keys) == {0, 4, ("a", "x"), ("a",), ("c", "x"), ("c",), ()}
        assert tp.prune(smaller, k=2).assign(["a/y", "c", "b"]).tolist() == [0, 1, -1]


def test_a_tree_of_rows_takes_those_that_are_left_and_keeps_its_keys_and_names():
    table = pd.DataFrame({"x": FIVE_POINTS}, index=list("abcde"))
    for whole, leaves in [(tp.build_tree(table), ["e", 2, "b"]), (tp.as_tree(FIVE_LINKAGE), [4, 2, 1])]:
        tree = pickle.loads(pickle.dumps(whole.subset(leaves)))
        assert tree.keys[:3].tolist() == [1, 2, 4]
        for data in (FIVE_POINTS[[1, 2, 4]], FIVE_POINTS, table.iloc[[1, 2, 4]], dict(enumerate(FIVE_POINTS))):
            assert tree.align(data).ravel().tolist() == [0, 10, 3]
        assert tree.subset([1, 4]).align(FIVE_POINTS).tolist() == [0, 3]
    cut = tp.prune(tp.build_tree(table).subset(["e", "c", "b"]), table[::-1], k=2)
    assert cut.to_series().to_dict() == {"b": 0, "c": 1, "e": 0}


def test_integers_are_keys_and_never_names():
    tree = tp.build_tree(pd.DataFrame({"x": FIVE_POINTS}, index=[4, 3, 2, 1, 40]))
    assert tp.prune(tree.subset([3, 4]), k=1).to_series().index.tolist() == [1, 40]
    with pytest.raises(tp.TreePruneError, match="match no node: 40"):
        tree.subset([40])


def test_a_subset_of_a_given_tree_is_given_and_a_chain_may_be_deep():
    tree = tp.Tree.from_newick("((a,b),(c,d));").subset(["a", "b", "c"])
    with pytest.warns(tp.TreePruneWarning, match="partition_prior"):
        tp.prune(tree, {"a": 0, "b": 0.1, "c": 9.3}, loss="gaussian", alpha=0)
    assert tp.as_tree(chain_linkage(5000)).subset([0, 4999]).lengths.tolist() == [4999, 4999, 0]


@pytest.mark.parametrize(
    ("leaves", "fault"),
    [
        (["a", "z"], "match no node: 'z'"),
        (["ab"], "inner nodes: 'ab'"),
        ([], "is empty"),
        ("ab", "must be a list"),
        (3, "must list"),
        ([True, False, True], "no mask"),
    ],
)
def test_bad_leaves_are_named(leaves, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.Tree.from_newick("((a,b)ab,c);").subset(leaves)
