import numpy as np
import pytest
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS, blobs, chain_linkage

MERGE, HEIGHT = [[-2, -4], [-5, 1], [-1, -3], [2, 3]], FIVE_LINKAGE[:, 2]


def test_a_linkage_and_its_cluster_nodes_keep_scipys_ids_and_order(both_kernels):
    linkage = hierarchy.linkage(blobs()[0], "centroid", optimal_ordering=True)
    for source in (linkage, linkage.tolist(), hierarchy.to_tree(linkage)):
        tree = tp.as_tree(source)
        assert tree.keys.tolist() == list(range(59))
        assert tree.leaf_order.tolist() == hierarchy.leaves_list(linkage).tolist()
        assert tree.sizes[30:].tolist() == linkage[:, 3].tolist()
        assert tree.heights[30:].tolist() == linkage[:, 2].tolist()


def test_a_deep_cluster_node_needs_no_recursion():
    assert tp.as_tree(hierarchy.to_tree(chain_linkage(3000))).n_leaves == 3000


def test_a_branch_of_a_cluster_node_takes_data_by_key():
    branch = hierarchy.to_tree(FIVE_LINKAGE).left
    assert tp.prune(branch, dict(enumerate(FIVE_POINTS)), k=1).loss == 14
    with pytest.raises(tp.TreePruneError, match="have names"):
        tp.prune(branch, [0, 1, 3], k=1)


def test_an_empty_linkage_is_one_leaf():
    for strategy in ("weakest-link", "dp", "horizontal"):
        assert tp.prune(np.empty((0, 4)), [3.0], k=1, strategy=strategy).labels.tolist() == [0]


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ((1, 0), 1, "Row 1 .* id 1, which is repeated: row 0"),
        ((0, 1), 1, "Row 0 .* repeated"),
        ((2, 0), -1, "Row 2 .* negative"),
        ((2, 1), 1.5, "Row 2 .* not a whole number"),
        ((0, 0), 5, "Row 0 .* out of range"),
        ((3, 0), 1e30, "Row 3 .* out of range"),
        ((3, 0), np.nan, "Row 3 .* not a whole number"),
        ((1, 2), np.nan, "nan at row 1"),
        ((3, 2), -np.inf, "-inf at row 3"),
        ((2, 2), -1, "Row 2 .* negative height"),
    ],
)
def test_a_bad_linkage_is_named_with_its_row(both_kernels, cell, value, message):
    linkage = FIVE_LINKAGE.copy()
    linkage[cell] = value
    with pytest.raises(tp.TreePruneError, match=message):
        tp.as_tree(linkage)


def test_hclust_is_the_same_tree_as_the_linkage():
    assert tp.Tree.from_hclust(MERGE, HEIGHT).parents.tolist() == tp.as_tree(FIVE_LINKAGE).parents.tolist()
    named = tp.Tree.from_hclust(MERGE, HEIGHT, list("edcba"))
    for data in (FIVE_POINTS, dict(sorted(zip("edcba", FIVE_POINTS)))):
        assert tp.prune(named, data, k=3).to_dict() == dict(zip("edcba", [0, 1, 0, 1, 2]))


@pytest.mark.parametrize(
    ("merge", "labels", "message"),
    [
        ([[-2, 0], *MERGE[1:]], None, "Row 0 of merge has 0"),
        ([[-2, 1], *MERGE[1:]], None, "Row 0 of merge has 1"),
        ([[-2, -5], *MERGE[1:]], None, "-5 more than once, in rows 0, 1"),
        (MERGE[1:], None, "shape"),
        (MERGE, list("abc"), "3 names"),
        (MERGE, list("abcda"), "repeats 'a'"),
    ],
)
def test_a_bad_hclust_is_named(merge, labels, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.Tree.from_hclust(merge, HEIGHT, labels)


@pytest.mark.parametrize("height", [-2e-16, -2e-7])
def test_a_height_that_rounding_put_below_zero_is_zero(height):
    assert tp.as_tree([[0, 1, height, 2], [2, 3, 0.5, 3]]).heights.tolist() == [0, 0, 0, 0, 0.5]


def test_matlabs_and_rs_three_columns_are_the_same_tree_as_scipys_four(both_kernels):
    linkage = hierarchy.linkage(blobs()[0], "average")
    from_r = np.column_stack([MERGE, HEIGHT])
    for given, expected in ((hierarchy.to_mlab_linkage(linkage), linkage), (from_r, FIVE_LINKAGE)):
        tree = tp.as_tree(given)
        assert tree.leaf_order.tolist() == hierarchy.leaves_list(expected).tolist()
        assert tree.heights[tree.n_leaves :].tolist() == expected[:, 2].tolist()


@pytest.mark.parametrize("table", [FIVE_LINKAGE[:, :3], np.arange(12.0).reshape(4, 3) - 5, np.ones((4, 3))])
def test_other_tables_of_three_columns_are_refused(table):
    with pytest.raises(tp.TreePruneError, match="Nor is this.*To cluster points"):
        tp.as_tree(table)
