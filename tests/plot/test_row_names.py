"""Plots call the leaves as the table that the tree was built from calls its rows."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import treeprune as tp
from treeprune import plot

WIDER = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 2)), list("abcdefgh"))
FRAME = WIDER.iloc[:6]
CUT = tp.prune(tp.build_tree(FRAME), FRAME, k=2)
IN_ORDER = FRAME.index[CUT.tree.leaf_order].tolist()


def texts(labels):
    return [label.get_text() for label in labels]


def cells_and_names(*arguments, **options):
    ax = plot.heatmap(*arguments, **options).axes[-2]
    return ax.images[0].get_array().filled(np.nan), texts(ax.get_yticklabels()), texts(ax.get_xticklabels())


@pytest.mark.parametrize("index", [list("abcdef"), [1, 2, 4, 7, 8, 9]], ids=["text", "integers"])
def test_leaves_have_the_names_of_their_rows_unless_others_are_given(index):
    cut = tp.prune(tp.build_tree(FRAME.set_axis(index)), k=2)
    expected = [str(index[leaf]) for leaf in cut.tree.leaf_order]
    assert texts(plot.dendrogram(cut).get_xticklabels()) == expected
    assert cells_and_names(cut, FRAME.to_numpy())[1] == expected
    given = list("ABCDEF")
    expected = [given[leaf] for leaf in cut.tree.leaf_order]
    assert texts(plot.dendrogram(cut, names=given).get_xticklabels()) == expected
    assert cells_and_names(cut, FRAME.to_numpy(), names=given)[1] == expected


@pytest.mark.parametrize("built_from", [FRAME.to_numpy(), FRAME.reset_index(drop=True)], ids=["array", "frame"])
def test_a_heatmap_takes_the_datas_labels_if_the_tree_has_only_positions(built_from):
    assert cells_and_names(tp.prune(tp.build_tree(built_from), k=2), FRAME)[1] == IN_ORDER


@pytest.mark.parametrize("rows", ["fedcba", "hcagfbed"], ids=["reordered", "further rows"])
@pytest.mark.slow
def test_a_heatmap_finds_each_row_by_name(rows):
    cells, row_names, _ = cells_and_names(CUT, WIDER.loc[list(rows)])
    assert row_names == IN_ORDER and cells == pytest.approx(WIDER.loc[IN_ORDER].to_numpy())

    distances = pd.DataFrame(cdist(WIDER, WIDER), WIDER.index, WIDER.index)
    for columns in (list(rows), sorted(rows)):
        cells, row_names, column_names = cells_and_names(CUT, distances.loc[list(rows), columns])
        assert row_names == column_names == IN_ORDER
        assert cells == pytest.approx(distances.loc[IN_ORDER, IN_ORDER].to_numpy())


def test_a_cluster_of_one_row_in_a_hierarchy_has_that_rows_name():
    paths = pd.DataFrame({"genus": ["Acer", "Acer", "Pinus"]}, ["red", "sugar", "scots"])
    cut = tp.prune(tp.Tree.from_paths(paths), np.arange(3.0), k=3)
    assert "Acer: sugar (1)" in texts(plot.pruned(cut).get_xticklabels())
    assert "Acer: sugar" in texts(plot.dendrogram(cut).get_xticklabels(minor=True))
