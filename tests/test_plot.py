import io

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import PolyCollection
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from oracles import blobs, chain_linkage
from treeprune import plot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert ax.get_xlabel() and ax.get_ylabel()
    return ax


def ticks(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


def test_each_plot_draws_on_the_axes_it_is_given():
    cut = tp.prune(Z, X, k=3)
    results = {
        plot.dendrogram: cut,
        plot.pruned: cut,
        plot.path: tp.pruning_path(Z, X),
        plot.comparison: tp.compare(Z, X),
        plot.choice: tp.choose_k(blobs()[0], seed=0, n_refs=5),
        plot.confusion: tp.majority_vote(cut, list("babab")),
    }
    for function, result in results.items():
        _, ax = pyplot.subplots()
        assert drawn(function(result, ax=ax)) is ax and ax.has_data()
        with pytest.raises(tp.TreePruneError, match="must be a"):
            function(Z)


def test_the_dendrogram_has_scipys_shape_and_one_colour_to_a_cluster():
    cut = tp.prune(Z, X, k=3)
    ax = plot.dendrogram(cut)
    theirs = hierarchy.dendrogram(Z, no_plot=True)
    assert ticks(ax) == theirs["ivl"]
    stems = ax.collections[0]
    expected = {((xs[i] - 5) / 10, ys[i]) for xs, ys in zip(theirs["icoord"], theirs["dcoord"]) for i in (0, 3)}
    assert {tuple(segment[1]) for segment in stems.get_segments()} == expected
    colours = [tuple(colour) for colour in stems.get_colors()[:5]]
    assert len(set(colours)) == len(set(zip(colours, cut.labels))) == 3


def test_collapses_are_numbered_in_the_paths_order():
    path = tp.pruning_path(Z, X)
    texts = plot.dendrogram(path.cut(k=3), path).texts
    assert [(text.get_text(), text.get_position()[1]) for text in texts] == list(zip("1234", Z[[0, 2, 1, 3], 2]))
    assert [text.get_fontweight() for text in texts].index("bold") == 1


def test_the_pruned_tree_names_its_clusters_and_their_sizes():
    tree = tp.Tree.from_newick("(((a,b)ab,(c,d,e)cde),f);")
    cut = tp.prune(tree, dict(zip("abcdef", range(6))), k=2, min_size=2)
    assert ticks(drawn(plot.pruned(cut))) == ["ab (2)", "cde (3)"]


@pytest.mark.parametrize("k", [1, 5, 50_000])
def test_a_long_chain_is_drawn_with_wedges_and_few_lines(k):
    ax = drawn(plot.dendrogram(tp.prune(chain_linkage(100_000), k=k)))
    assert isinstance(ax.collections[-1], PolyCollection) and ticks(ax) == []
    assert len(ax.collections[0].get_segments()) < 20_000


def test_names_stay_text():
    names = ["$\\bad{$", "_b", "$x$", "d", "e"]
    cut = tp.prune(Z, X, k=5)
    assert set(ticks(drawn(plot.dendrogram(cut, names=names)))) == set(names)
    assert ticks(drawn(plot.confusion(tp.majority_vote(cut, names)))) == sorted(names)
    legend = drawn(plot.comparison(tp.compare(Z, X, strategies=dict.fromkeys(names[:2], "dp")))).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == names[:2]


def test_clusters_that_are_no_subtrees_have_a_dendrogram_but_no_pruned_tree():
    points = np.random.default_rng(0).normal(size=(80, 2))
    cut = tp.prune(hierarchy.linkage(points, "average"), points, strategy="dynamic-hybrid", min_size=8)
    assert f"{cut.k} clusters" in drawn(plot.dendrogram(cut)).get_xlabel()
    with pytest.raises(tp.TreePruneError, match="not subtrees"):
        plot.pruned(cut)


def test_a_single_leaf_draws():
    cut = tp.prune(np.empty((0, 4)), k=1)
    assert ticks(drawn(plot.dendrogram(cut))) == ["0"] and ticks(drawn(plot.pruned(cut))) == ["#0 (1)"]


def test_a_comparison_can_show_the_agreement():
    table, classes = tp.compare(Z, X, ks=[2, 3]), list("abacb")
    ax = plot.comparison(table, classes=classes)
    assert [line.get_ydata().tolist() for line in ax.lines] == [
        each.tolist() for each in table.agreement(classes).values()
    ]
    assert ax.get_ylabel() == "Adjusted Rand index"


def stems(ax):
    """Each drawn node's (x, y), and the y of its parent."""
    return sorted((*segment[1], segment[0][1]) for segment in ax.collections[0].get_segments())


def test_tips_are_drawn_at_their_true_depth():
    cut = tp.prune(tp.Tree.from_newick("((a:1,b:3):2,c:1);"), k=2, loss="patristic")
    assert stems(plot.dendrogram(cut)) == [(0, 2, 3), (0.5, 3, 5), (1, 0, 3), (2, 4, 5)]


def test_an_infinite_merge_is_drawn_at_a_tick_of_its_own():
    for draw in (plot.dendrogram, plot.pruned):
        ax = draw(tp.prune([[0, 1, 5, 2], [2, 3, np.inf, 3]], k=2))
        assert (
            ax.get_yticklabels()[-1].get_text() == "∞" and ax.get_yticks()[-1] == max(top for *_, top in stems(ax)) > 5
        )
