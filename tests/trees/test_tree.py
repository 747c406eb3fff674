import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp
from oracles import FIVE_LINKAGE, grown_tree, trees


def leaves_under(tree, node):
    children = tree.children(node).tolist()
    return [leaf for child in children for leaf in leaves_under(tree, child)] if children else [node]


@given(trees(), st.randoms())
def test_any_numbering_of_the_nodes_gives_a_well_formed_tree(both_kernels, shape, random):
    name = random.sample(range(shape.n_nodes), shape.n_nodes)
    parents = np.empty(shape.n_nodes, dtype=int)
    parents[name] = [name[parent] if parent >= 0 else name[-1] for parent in shape.parents]
    tree = tp.Tree.from_parents(parents)
    assert tree.parents[tree.root] == -1
    assert (tree.parents[:-1] > np.arange(tree.root)).all()
    assert tree.keys[tree.parents[:-1]].tolist() == parents[tree.keys[:-1]].tolist()
    for node in range(tree.n_nodes):
        assert (len(tree.children(node)) == 0) == (node < tree.n_leaves)
        assert tree.leaves(node).tolist() == leaves_under(tree, node)
        assert tree.sizes[node] == len(tree.leaves(node))
        assert tree.index(tree.keys[node]) == node


@pytest.mark.parametrize("op", ["sum", "min", "max"])
@pytest.mark.parametrize("dtype", [np.int8, bool, np.float32])
@given(trees())
def test_accumulate_folds_the_rows_under_each_node(both_kernels, op, dtype, tree):
    values = np.random.default_rng(0).integers(-100, 100, (tree.n_leaves, 2, 3)).astype(dtype)
    expected = [getattr(np, op)(values[tree.leaves(node)], axis=0) for node in range(tree.n_nodes)]
    np.testing.assert_array_equal(tree.accumulate(values, op), expected)


def test_accumulate_neither_hides_nan_nor_overflows(both_kernels):
    tree = tp.Tree.from_parents([3, 3, 3, -1])
    for op in ("min", "max"):
        assert np.isnan(tree.accumulate([1, np.nan, 2], op)[-1])
    assert tree.accumulate([2**62] * 3)[-1] == 3.0 * 2**62


def test_a_tree_keeps_no_link_to_the_arrays_it_was_made_from():
    linkage = FIVE_LINKAGE.copy()
    tree = tp.as_tree(linkage)
    linkage[:] = 0
    assert tree.heights[5:].tolist() == FIVE_LINKAGE[:, 2].tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda tree: tree.children(9), "not a node index"),
        (lambda tree: tree.leaves("a"), "tree.index"),
        (lambda tree: tree.index(9), "No node has the key 9"),
        (lambda tree: tree.accumulate([1, 2]), "2 rows, but the tree has 5 leaves"),
        (lambda tree: tree.accumulate(list("abcde")), "not text"),
        (lambda tree: tree.accumulate(np.ones(5), "mean"), "op must be one of"),
        (lambda _: tp.Tree.from_parents([]), "no nodes"),
        (lambda _: tp.Tree.from_parents([-1, -1]), "forest"),
        (lambda _: tp.Tree.from_parents([1, 0]), "cycle through 0, 1"),
        (lambda _: tp.Tree.from_parents([-1, 2, 1, 1]), "cycle through 1, 2"),
        (lambda _: tp.Tree.from_parents([-1, 7]), "7 at position 1"),
        (lambda _: tp.Tree.from_parents([-1, 0.5]), "0.5 at position 1"),
        (lambda _: tp.Tree.from_parents([-1, 0], [1, np.nan]), "nan at node 1"),
        (lambda _: tp.Tree.from_parents([-1, 0], [1]), "each of 2 nodes"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(tp.TreePruneError, match=message):
        call(tp.as_tree(FIVE_LINKAGE))


@pytest.mark.parametrize("child_counts", [[2], [1, 2, 5]])
@pytest.mark.parametrize("n_splits", [0, 5, 150])
def test_the_common_ancestor_is_the_lowest_node_above_both(both_kernels, child_counts, n_splits):
    tree = grown_tree(np.random.default_rng(0), n_splits, child_counts, 20)
    lines = {tree.root: {tree.root}}
    for node in range(tree.root - 1, -1, -1):
        lines[node] = lines[tree.parents[node]] | {node}
    nodes = np.arange(tree.n_nodes)
    expected = [[min(lines[a] & lines[b]) for b in nodes] for a in nodes[::3]]
    assert tree.common_ancestors(nodes[::3, None], nodes).tolist() == expected
    with pytest.raises(tp.TreePruneError, match="b must hold whole numbers"):
        tree.common_ancestors([0], [tree.n_nodes])
