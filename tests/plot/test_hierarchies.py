from itertools import pairwise

import numpy as np
import pytest
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS
from treeprune import plot

NAMES = ["Bacteria/Firmicutes/Bacilli", "Bacteria/other Firmicutes", "Archaea", "$x$"]


def taxonomy_cut(n_bacilli):
    firmicutes = [f"Bacteria;Firmicutes;{name}" for name in ["Bacilli"] * n_bacilli + ["Clostridia", "Mollicutes"]]
    tree = tp.Tree.from_paths([*firmicutes, "Archaea", "$x$"], separator=";").binarized()
    return tp.prune(tree, [0] * n_bacilli + [10, 10, 50, 90], k=4)


def test_the_pruned_tree_names_its_clusters_by_their_paths():
    captions = [label.get_text() for label in plot.pruned(taxonomy_cut(3)).get_xticklabels()]
    assert captions == [f"{name} ({size})" for name, size in zip(NAMES, [3, 2, 1, 1])]


@pytest.mark.parametrize("n_bacilli", [3, 5000])
@pytest.mark.parametrize("orientation", ["top", "left", "right", "bottom"])
@pytest.mark.slow
def test_the_dendrogram_names_its_clusters_and_no_names_overlap(n_bacilli, orientation):
    ax = plot.dendrogram(taxonomy_cut(n_bacilli), orientation=orientation)
    ax.figure.canvas.draw()
    axis = ax.xaxis if orientation in ("top", "bottom") else ax.yaxis
    labels = axis.get_minorticklabels()
    assert [label.get_text() for label in labels] == NAMES
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))
    assert not any(label.get_window_extent().count_overlaps(boxes) for label in axis.get_majorticklabels())
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_long_path_keeps_its_last_levels():
    tree = tp.Tree.from_paths([["a long level"] * 5 + [last] for last in ("oak", "oak", "elm")])
    first, _ = plot.pruned(tp.prune(tree, k=2)).get_xticklabels()
    assert first.get_text() == "…/a long level/a long level/oak (2)"


@pytest.mark.parametrize("orientation", ["top", "left", "right", "bottom"])
def test_each_orientation_is_scipys(orientation):
    from matplotlib import pyplot

    ours = plot.dendrogram(tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=2), orientation=orientation)
    _, theirs = pyplot.subplots()
    hierarchy.dendrogram(FIVE_LINKAGE, orientation=orientation, ax=theirs)
    assert (ours.xaxis_inverted(), ours.yaxis_inverted()) == (theirs.xaxis_inverted(), theirs.yaxis_inverted())
    along = 0 if orientation in ("top", "bottom") else 1
    our_axis, their_axis = ((ax.xaxis, ax.yaxis)[along] for ax in (ours, theirs))
    assert our_axis.majorTicks[0].label2.get_visible() == their_axis.majorTicks[0].label2.get_visible()
    assert [each.get_text() for each in our_axis.get_ticklabels()] == [
        each.get_text() for each in their_axis.get_ticklabels()
    ]
    heights = np.concatenate(ours.collections[0].get_segments())[:, 1 - along]
    assert set(heights) == {0, *FIVE_LINKAGE[:, 2]}
