"""A heatmap with clustered columns, several strips, or a size of its own."""

import io
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

import treeprune as tp
from treeprune import plot

X = np.random.default_rng(0).normal(size=(20, 12))
FRAME = pd.DataFrame(X, columns=[f"$g{column}$" for column in range(12)])
CUT = tp.prune(tp.build_tree(X), X, k=3)
COLUMNS = tp.prune(tp.build_tree(FRAME.T), FRAME.T, k=4)
ROW_ORDER = hierarchy.leaves_list(hierarchy.linkage(X, "average"))
COLUMN_ORDER = hierarchy.leaves_list(hierarchy.linkage(X.T, "average"))


def texts(labels):
    return [label.get_text() for label in labels]


@pytest.mark.parametrize(
    "data",
    [X, sparse.csr_array(X), FRAME, FRAME.iloc[:, ::-1].assign(more=1)],
    ids=["array", "sparse", "frame", "mixed"],
)
def test_the_columns_stand_in_their_trees_order(data):
    cells = plot.heatmap(CUT, data, columns=COLUMNS).axes[-2]
    assert np.array_equal(cells.images[0].get_array(), X[np.ix_(ROW_ORDER, COLUMN_ORDER)])
    assert texts(cells.get_xticklabels()) == FRAME.columns[COLUMN_ORDER].tolist()


def test_the_columns_tree_and_strip_line_up_with_the_cells():
    figure = plot.heatmap(CUT, X, columns=COLUMNS)
    figure.canvas.draw()
    tree, strip, *_, cells, _ = figure.axes
    assert list(map(to_hex, strip.images[0].get_array()[0])) == plot.colors(COLUMNS)[COLUMN_ORDER].tolist()
    for ax in (tree, strip):
        assert ax.get_xlim() == cells.get_xlim() and ax.bbox.intervalx == pytest.approx(cells.bbox.intervalx)


@pytest.mark.slow
def test_each_column_of_classes_has_a_strip_and_missing_ones_are_grey():
    classes = pd.DataFrame({"$\\a{$": ["x", "y", None, "x"] * 5, "_b": pd.array([1, None] * 10), "none": np.nan})
    figure = plot.heatmap(CUT, X, classes=classes)
    figure.savefig(io.BytesIO(), dpi=40)
    legend = figure.axes[-1].get_legend()
    titles = texts(legend.get_texts())
    for ax, (heading, column) in zip(figure.axes[2:-2], classes.items(), strict=True):
        assert texts(ax.get_xticklabels()) == [heading]
        colours = np.array([to_hex(row[0]) for row in ax.images[0].get_array()])
        in_order = column.iloc[ROW_ORDER]
        assert np.array_equal(colours == "#bbbbbb", in_order.isna())
        wanted = ["(missing)" if pd.isna(each) else str(each) for each in in_order]
        entries = [legend.get_patches()[titles.index(title, titles.index(heading))] for title in wanted]
        assert colours.tolist() == [to_hex(patch.get_facecolor()) for patch in entries]
    plot.heatmap(CUT, X, classes=classes.iloc[:, :1]).savefig(io.BytesIO(), dpi=40)


def test_a_larger_or_finer_figure_averages_fewer_cells():
    wide = np.random.default_rng(0).normal(size=(20, 1000))

    def n_drawn(figsize):
        figure = plot.heatmap(CUT, wide, figsize=figsize)
        assert tuple(figure.get_size_inches()) == figsize
        return figure.axes[-2].images[0].get_array().shape[1]

    assert n_drawn((5, 5)) < n_drawn((9, 5)) < n_drawn((30, 30)) == 1000
    with pyplot.rc_context({"savefig.dpi": 300}):
        assert n_drawn((7, 5)) == 1000


@pytest.mark.parametrize("figsize", [None, (6, 3.5), (30, 30), "shrunk"], ids=str)
@pytest.mark.slow
def test_names_never_overprint(figsize):
    frame = FRAME.set_axis(["WWW"] * 12, axis=1)
    classes = pd.DataFrame({"a": np.arange(20) % 9, "b": np.arange(20) % 5})
    figure = plot.heatmap(CUT, frame, classes=classes, figsize=None if figsize == "shrunk" else figsize)
    if figsize == "shrunk":
        figure = plot.heatmap(CUT, frame)
        figure.set_size_inches(5, 2.5)
    figure.draw_without_rendering()
    *_, cells, key = figure.axes
    for labels, count in ((cells.get_xticklabels(), 12), (cells.get_yticklabels(), 20)):
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) == count and not any(one.overlaps(other) for one, other in pairwise(boxes))
    if figsize != "shrunk":
        legend = key.get_legend().get_window_extent()
        assert not legend.overlaps(cells.images[0].colorbar.ax.get_tightbbox()) and not legend.count_overlaps(boxes)
        assert all(figure.bbox.contains(*corner) for corner in legend.corners())


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (X, {"columns": CUT}, "cut of the data's 12 features"),
        (X, {"columns": 3}, "columns must be a"),
        (pdist(X), {"columns": COLUMNS}, "distances have none"),
        (X, {"figsize": 7}, "a width and a height"),
        (X, {"figsize": (7, np.nan)}, "a width and a height"),
        (X, {"figsize": (1, 1)}, "no room"),
        (X, {"classes": pd.DataFrame({"a": [1, None]})}, "Bad classes"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_figure(data, options, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        plot.heatmap(CUT, data, **options)
    assert pyplot.get_fignums() == []
