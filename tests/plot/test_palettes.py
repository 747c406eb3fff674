"""Clusters' colours and numbers, also where clusters are not subtrees."""

import io
from itertools import pairwise

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy.cluster import hierarchy

import treeprune as tp
from treeprune import plot

POINTS = np.random.default_rng(0).normal(size=(120, 5))
LINKAGE = hierarchy.linkage(POINTS, "average")
ORDER = hierarchy.leaves_list(LINKAGE)
UNDER = [node.pre_order() for node in hierarchy.to_tree(LINKAGE, rd=True)[1]]
HEIGHTS = np.append(np.zeros(120), LINKAGE[:, 2])
PLAIN = tp.prune(LINKAGE, POINTS, k=20)
REFINED = tp.prune(LINKAGE, POINTS, k=20, strategy="refine", loss="inertia")
WITH_GAPS = tp.prune(LINKAGE, POINTS, k=8, min_size=5, strategy="dp")
CUTS = pytest.mark.parametrize("cut", [PLAIN, REFINED, WITH_GAPS], ids=["plain", "refined", "with gaps"])


@CUTS
@pytest.mark.parametrize("palette", [None, ["red"], ["red", "#ff0000", (0, 0, 1)], "Set1", "hsv"], ids=str)
def test_each_cluster_has_one_colour_and_neighbours_differ(cut, palette):
    colours = plot.colors(cut, palette=palette)
    for left, right in pairwise(ORDER[cut.labels[ORDER] >= 0]):
        assert (colours[left] == colours[right]) == (cut.labels[left] == cut.labels[right])
    assert len(set(zip(cut.labels, colours))) == len(set(cut.labels))
    assert np.array_equal(colours == "#bbbbbb", cut.labels < 0)


@pytest.mark.parametrize("cut", [PLAIN, REFINED], ids=["plain", "refined"])
def test_twenty_clusters_all_differ_under_twenty_colours(cut):
    assert set(plot.colors(cut, palette="tab20")) == set(map(to_hex, colormaps["tab20"].colors))
    assert len(set(plot.colors(cut, palette="viridis"))) == 20
    assert len(set(plot.colors(cut))) == (20 if cut is REFINED else 6)


@pytest.mark.parametrize("orientation", ["top", "left", "right", "bottom"])
@pytest.mark.slow
def test_the_band_of_a_refined_cut_has_each_leafs_colour(orientation):
    assert REFINED.nodes is None
    ax = plot.dendrogram(REFINED, palette="tab20", orientation=orientation)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    places = np.column_stack([np.arange(120), np.full(120, -0.02 * HEIGHTS[-1])])
    columns, rows = ax.transData.transform(places if orientation in ("top", "bottom") else places[:, ::-1]).T
    seen = pixels[len(pixels) - 1 - rows.astype(int), columns.astype(int)] / 255
    assert list(map(to_hex, seen)) == plot.colors(REFINED, palette="tab20")[ORDER].tolist()


def test_the_heatmap_takes_the_palette():
    strip = plot.heatmap(REFINED, POINTS, palette="tab20").axes[1].images[0].get_array()
    assert [to_hex(row[0]) for row in strip] == plot.colors(REFINED, palette="tab20")[ORDER].tolist()


@pytest.mark.parametrize("cut", [PLAIN, REFINED], ids=["plain", "refined"])
@pytest.mark.slow
def test_numbers_and_wedges_stand_at_each_clusters_largest_branch(cut):
    ax = plot.dendrogram(cut, numbers=True)
    places = {int(text.get_text()): text.get_position() for text in ax.texts if text.get_text()}
    wedges = plot.pruned(cut).collections[-1].get_paths()
    assert sorted(places) == list(range(20))
    for label, (x, y) in places.items():
        within = [node for node, leaves in enumerate(UNDER) if set(cut.labels[leaves]) == {label}]
        most = max(len(UNDER[node]) for node in within)
        assert y in [HEIGHTS[node] for node in within if len(UNDER[node]) == most]
        assert cut.labels[ORDER[round(x)]] == label and wedges[label].vertices[1, 1] == y


def test_the_numbers_of_clusters_and_of_collapses_never_overlap():
    ax = plot.dendrogram(PLAIN, tp.pruning_path(LINKAGE, POINTS), numbers=True)
    ax.figure.savefig(io.BytesIO())
    boxes = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(boxes) > 20 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_stability_of_a_refined_cut_has_its_colours():
    found = tp.stability(POINTS, k=8, strategy="refine", loss="inertia", n_resamples=2, seed=0)
    colours = dict(zip(found.cut.labels, plot.colors(found.cut)))
    assert [to_hex(bar.get_facecolor()) for bar in plot.stability(found).patches] == [colours[at] for at in range(8)]


@pytest.mark.parametrize("palette", ["red", [], ["nocolour"], 3], ids=str)
def test_a_bad_palette_is_refused(palette):
    with pytest.raises(tp.TreePruneError, match="palette"):
        plot.dendrogram(PLAIN, palette=palette)
