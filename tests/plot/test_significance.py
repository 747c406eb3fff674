from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from scipy.cluster import hierarchy

import treeprune as tp
from treeprune import plot


def groups(n_groups, size):
    points = np.random.default_rng(0).normal(size=(n_groups * size, n_groups))
    points += 30 * np.repeat(np.eye(n_groups), size, axis=0)
    return points, tp.significance(points, n_simulations=10, seed=0)


def labels_and_notes(ax):
    ax.figure.draw_without_rendering()
    texts = [text for text in ax.texts if text.get_visible() and text.get_text()]
    return [text for text in texts if text.get_bbox_patch()], [text for text in texts if not text.get_bbox_patch()]


def test_each_p_value_stands_at_its_node_in_scipys_dendrogram():
    points, found = groups(2, 12)
    labels, notes = labels_and_notes(plot.significance(found))
    linkage = hierarchy.linkage(points, "ward")
    theirs = hierarchy.dendrogram(linkage, no_plot=True)
    x_at = {ys[1]: (np.mean(xs) - 5) / 10 for xs, ys in zip(theirs["icoord"], theirs["dcoord"])}
    assert len(labels) == 3 and notes == []
    for label, test in zip(labels, found.to_frame().itertuples()):
        height = linkage[test.node - len(points), 2]
        assert label.get_position() == pytest.approx((x_at[height], height))
        assert float(label.get_text()) == pytest.approx(test.p_value, rel=0.05, abs=0)


def test_a_wedge_has_its_p_value_at_its_tip():
    _, found = groups(2, 200)
    ax = plot.significance(found, ax=pyplot.subplots(figsize=(5, 4))[1])
    (_, *of_clusters), _ = labels_and_notes(ax)
    tips = [tuple(wedge.vertices[1]) for wedge in ax.collections[2].get_paths()]
    assert len(tips) == 2 and sorted(label.get_position() for label in of_clusters) == sorted(tips)


def test_a_p_value_that_rounds_to_zero_is_written_as_a_bound():
    def two_close_pairs(rows, rng):
        return np.array([0, 1, 3, 4]) + rng.normal(scale=1e-6, size=4)

    found = tp.significance([0, 1, 90, 91], null=two_close_pairs, min_rows=4, n_simulations=5, seed=0)
    (label,), _ = labels_and_notes(plot.significance(found))
    assert found.p_value == 0 and label.get_text() == "<1e-300"


@pytest.mark.parametrize("style", ["default", "dark_background"])
def test_only_a_real_split_is_bold_and_filled_and_all_are_legible(style):
    _, found = groups(2, 12)
    with pyplot.style.context(style):
        ax = plot.significance(found)
    labels, _ = labels_and_notes(ax)
    for label, is_real in zip(labels, [True, False, False], strict=True):
        fill = np.array(label.get_bbox_patch().get_facecolor()[:3])
        assert abs(fill - to_rgb(label.get_color())).min() > 0.7
        assert (abs(fill - ax.get_facecolor()[:3]).min() > 0.7) == is_real == (label.get_fontweight() == "bold")


def test_crowded_p_values_never_overlap_and_each_node_keeps_its_dot():
    _, found = groups(6, 40)
    ax = plot.significance(found, ax=pyplot.subplots(figsize=(2.5, 2))[1])
    labels, (note,) = labels_and_notes(ax)
    boxes = [label.get_bbox_patch().get_window_extent() for label in labels] + [note.get_window_extent()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert note.get_text() == f"{len(labels)} of 11 p-values shown"
    assert [len(dots.get_offsets()) for dots in ax.collections[-2:]] == [5, 6]
