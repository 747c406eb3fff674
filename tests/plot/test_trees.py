import io
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from oracles import chain_linkage
from treeprune import plot

INK, GREY = "#333333", "#bbbbbb"


def drawn(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert ax.get_xlabel() and ax.get_ylabel()
    return ax


def ticks(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


def stems(ax):
    """Each drawn node's (x, y), and the y of its parent."""
    return sorted((*segment[1], segment[0][1]) for segment in ax.collections[0].get_segments())


def random_tree(n):
    points = np.random.default_rng(0).normal(size=(n, 2))
    return hierarchy.linkage(points, "average"), points


def leaves_under(linkage):
    return [node.pre_order() for node in hierarchy.to_tree(linkage, rd=True)[1]]


def segments(collection):
    return {
        tuple(sorted(map(tuple, segment.round(9).tolist()))): to_hex(colour)
        for segment, colour in zip(collection.get_segments(), collection.get_colors())
    }


def wedges(ax):
    """From left to right: the corners, and the colour."""
    shapes = zip(ax.collections[-1].get_paths(), ax.collections[-1].get_facecolors())
    return sorted((path.vertices[:3].tolist(), to_hex(colour)) for path, colour in shapes)


@pytest.mark.parametrize("options", [{"k": 1}, {"k": 9}, {"k": 6, "min_size": 4, "strategy": "dp"}], ids=str)
def test_the_dendrogram_has_scipys_lines_in_the_colours_of_their_clusters(options):
    linkage, points = random_tree(40)
    cut = tp.prune(linkage, points, **options)
    ax = plot.dendrogram(cut)
    theirs = hierarchy.dendrogram(linkage, no_plot=True, link_color_func=str)
    assert ticks(ax) == theirs["ivl"] and ax.get_xticks().tolist() == list(range(40))

    upright, level = map(segments, ax.collections)
    at_foot = {low[0]: colour for (low, _), colour in upright.items() if low[1] == 0}
    leaf_colours = {leaf: at_foot[place] for place, leaf in enumerate(theirs["leaves"])}
    for left, right in pairwise(theirs["leaves"]):
        assert (leaf_colours[left] == leaf_colours[right]) == (cut.labels[left] == cut.labels[right])
    aside = np.flatnonzero(cut.labels < 0).tolist()
    assert sorted(leaf for leaf in leaf_colours if leaf_colours[leaf] == GREY) == aside
    assert bool(aside) == ("min_size" in options) == (f"; {len(aside)} set aside" in ax.get_xlabel())

    under = leaves_under(linkage)
    colours = [leaf_colours[each[0]] if len(set(cut.labels[each])) == 1 else INK for each in under]
    expected_upright, expected_level = {}, {}
    for xs, ys, node in zip(theirs["icoord"], theirs["dcoord"], map(int, theirs["color_list"])):
        xs, ys = (np.array(xs) - 5) / 10, np.round(ys, 9)
        left, middle, right = np.round([xs[0], xs.mean(), xs[3]], 9)
        for x, foot, child in zip((left, right), ys[[0, 3]], linkage[node - 40, :2].astype(int)):
            expected_upright[(x, foot), (x, ys[1])] = colours[child]
            expected_level[(min(x, middle), ys[1]), (max(x, middle), ys[1])] = colours[node]
    assert upright == expected_upright and level == expected_level


def test_given_names_stand_under_their_leaves():
    names = np.array(["ash", "elm", "fir", "oak", "yew"])
    assert ticks(plot.dendrogram(tp.prune(Z, X, k=3), names=names)) == names[hierarchy.leaves_list(Z)].tolist()


def test_a_wedge_spans_its_clusters_leaves_and_reaches_its_height():
    linkage, points = random_tree(600)
    cut = tp.prune(linkage, points, k=5)
    labels = cut.labels[hierarchy.leaves_list(linkage)]
    expected = []
    for label in dict.fromkeys(labels):
        places = np.flatnonzero(labels == label)
        height = hierarchy.cophenet(linkage)[np.outer(*[cut.labels == label] * 2)[np.triu_indices(600, 1)]].max()
        expected.append([[places[0] - 0.5, 0], [places.mean(), height], [places[-1] + 0.5, 0]])
    corners, colours = zip(*wedges(plot.dendrogram(cut)))
    np.testing.assert_allclose(corners, expected)
    assert len(set(colours) - {INK, GREY}) == 5


def test_the_pruned_tree_is_scipys_truncated_dendrogram_with_a_wedge_for_each_cluster():
    linkage, points = random_tree(40)
    cut = tp.prune(linkage, points, k=5, strategy="horizontal")
    ax = plot.pruned(cut, names=list("abcde"))
    theirs = hierarchy.dendrogram(linkage, 5, "lastp", no_plot=True)
    under, heights = leaves_under(linkage), np.append(np.zeros(40), linkage[:, 2])
    clusters = [under[node] for node in theirs["leaves"]]
    assert ticks(ax) == [f"{'abcde'[cut.labels[leaves[0]]]} ({len(leaves)})" for leaves in clusters]

    # SciPy runs a cluster's stem down to 0, where here its wedge begins.
    tops = heights[theirs["leaves"]]
    ends = [((xs[i] - 5) / 10, ys[i], ys[1]) for xs, ys in zip(theirs["icoord"], theirs["dcoord"]) for i in (0, 3)]
    np.testing.assert_allclose(stems(ax), sorted((x, foot or tops[int(x)], top) for x, foot, top in ends))

    corners, colours = zip(*wedges(ax))
    halves = [0.45 * len(leaves) / max(map(len, clusters)) for leaves in clusters]
    np.testing.assert_allclose(corners, [[[x - half, 0], [x, tops[x]], [x + half, 0]] for x, half in enumerate(halves)])
    whole = {low[0]: colour for (low, _), colour in segments(plot.dendrogram(cut).collections[0]).items() if not low[1]}
    assert list(colours) == [whole[place] for place in np.cumsum([len(leaves) for leaves in clusters]) - 1]


def test_the_pruned_tree_names_its_clusters_and_their_sizes():
    tree = tp.Tree.from_newick("(((a,b)ab,(c,d,e)cde),f);")
    cut = tp.prune(tree, dict(zip("abcdef", range(6))), k=2, min_size=2)
    assert ticks(drawn(plot.pruned(cut))) == ["ab (2)", "cde (3)"]


@pytest.mark.parametrize("k", [1, 5, 50_000])
def test_a_long_chain_is_drawn_with_wedges_and_few_lines(k):
    ax = drawn(plot.dendrogram(tp.prune(chain_linkage(100_000), k=k)))
    assert isinstance(ax.collections[-1], PolyCollection) and ticks(ax) == []
    assert len(ax.collections[0].get_segments()) < 20_000


def test_clusters_that_are_no_subtrees_have_a_dendrogram_and_a_pruned_tree():
    points = np.random.default_rng(0).normal(size=(80, 2))
    cut = tp.prune(hierarchy.linkage(points, "average"), points, strategy="dynamic-hybrid", min_size=8)
    assert f"{cut.k} clusters" in drawn(plot.dendrogram(cut)).get_xlabel()
    assert sorted(ticks(drawn(plot.pruned(cut)))) == [f"#{label} ({size})" for label, size in enumerate(cut.sizes)]


def test_a_single_leaf_draws():
    cut = tp.prune(np.empty((0, 4)), k=1)
    assert ticks(drawn(plot.dendrogram(cut))) == ["0"] and ticks(drawn(plot.pruned(cut))) == ["#0 (1)"]


def test_tips_are_drawn_at_their_true_depth():
    cut = tp.prune(tp.Tree.from_newick("((a:1,b:3):2,c:1);"), k=2, loss="patristic")
    assert stems(plot.dendrogram(cut)) == [(0, 2, 3), (0.5, 3, 5), (1, 0, 3), (2, 4, 5)]


def test_an_infinite_merge_is_drawn_at_a_tick_of_its_own():
    for draw in (plot.dendrogram, plot.pruned):
        ax = draw(tp.prune([[0, 1, 5, 2], [2, 3, np.inf, 3]], k=2))
        assert (
            ax.get_yticklabels()[-1].get_text() == "∞" and ax.get_yticks()[-1] == max(top for *_, top in stems(ax)) > 5
        )
