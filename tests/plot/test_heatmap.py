import io
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from scipy.stats import zscore

import treeprune as tp
from oracles import blobs
from treeprune import plot
from treeprune.plot import _cells

pytestmark = pytest.mark.slow

POINTS, CLASSES = blobs(features=4, spread=3)
CUT = tp.prune(tp.build_tree(POINTS, "single"), POINTS, strategy="horizontal", height=2, min_size=4)
ORDER = CUT.tree.leaf_order


def cells_of(figure):
    return figure.axes[-2].images[0]


def values_of(*arguments, **options):
    return cells_of(plot.heatmap(*arguments, **options)).get_array().filled(np.nan)


def strip_of(figure, place):
    return [to_hex(row[0]) for row in figure.axes[place].images[0].get_array()]


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, sparse.csc_array, lambda rows: dict(enumerate(rows))])
def test_the_cells_are_the_rows_in_the_trees_order(form):
    data = np.column_stack([POINTS, np.full(30, 0.1)])
    assert np.array_equal(values_of(CUT, form(data)), data[ORDER])
    expected = np.column_stack([zscore(POINTS, ddof=1), np.zeros(30)])[ORDER]
    assert values_of(CUT, form(data), standardize=True) == pytest.approx(expected)


def test_labelled_rows_and_columns_are_matched_by_name():
    names = [f"leaf {leaf}" for leaf in range(30)]
    cut = tp.prune(tp.as_tree(CUT.tree, names=names), POINTS, k=3)
    figure = plot.heatmap(cut, pd.DataFrame(POINTS, names, ["$a$", "b", "c", "d"])[::-1])
    figure.savefig(io.BytesIO())
    assert np.array_equal(cells_of(figure).get_array(), POINTS[ORDER])
    assert [label.get_text() for label in figure.axes[-2].get_yticklabels()] == [names[leaf] for leaf in ORDER]
    assert [label.get_text() for label in figure.axes[-2].get_xticklabels()] == ["$a$", "b", "c", "d"]
    square = squareform(pdist(POINTS))
    shuffled = pd.DataFrame(square, names, names).iloc[::-1, ORDER]
    assert np.array_equal(values_of(cut, shuffled), square[np.ix_(ORDER, ORDER)])


@pytest.mark.parametrize("form", [lambda each: each, squareform, lambda each: sparse.csr_array(squareform(each))])
def test_distances_are_in_the_trees_order_both_ways(form):
    assert np.array_equal(values_of(CUT, form(pdist(POINTS))), squareform(pdist(POINTS))[np.ix_(ORDER, ORDER)])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_rows_and_columns_that_would_share_a_pixel_are_averaged(form, monkeypatch):
    monkeypatch.setattr(_cells, "_BLOCK_CELLS", 7000)
    data = np.random.default_rng(0).poisson(0.1, (1800, 1000))
    cut = tp.prune(tp.build_tree(np.random.default_rng(0).random((1800, 2))), k=3)
    assert values_of(cut, form(data)) == pytest.approx(data[cut.tree.leaf_order].reshape(600, 3, 500, 2).mean((1, 3)))


def test_missing_cells_are_left_out():
    data = pd.DataFrame(POINTS).astype("Float64").mask(POINTS > 5)
    expected = ((data - data.mean()) / data.std()).to_numpy(float, na_value=np.nan)
    np.testing.assert_allclose(values_of(CUT, data, standardize=True), expected[ORDER])


@pytest.mark.parametrize("outlier", [1e9, -1e9])
def test_the_scale_suits_the_sign_and_ignores_an_outlier(outlier):
    def scale_of(data):
        data = data.copy()
        data[0, 0] = outlier
        image = cells_of(plot.heatmap(CUT, data))
        assert image.colorbar.extend in ("both", "max" if outlier > 0 else "min")
        return image.get_cmap().name, *image.get_clim()

    name, low, high = scale_of(POINTS - 1)
    assert name == "RdBu_r" and low == -high and 0.8 < high / np.abs(POINTS - 1).max() <= 1
    name, low, high = scale_of(POINTS + 100)
    assert name == "viridis" and 0.8 < (high - low) / np.ptp(POINTS) <= 1


def test_mostly_zeros_keep_a_scale():
    data = np.zeros((30, 400))
    data[:4, 0] = [1, 2, 3, 1e9]
    assert cells_of(plot.heatmap(CUT, data)).get_clim() == (0, 3)


def test_the_strips_have_the_dendrograms_colours_and_the_legends():
    names = np.array(["_a", "$b", "c"])[CLASSES]
    figure = plot.heatmap(CUT, POINTS, classes=names)
    figure.savefig(io.BytesIO())
    colours = plot.colors(CUT)
    assert strip_of(figure, 1) == colours[ORDER].tolist()
    assert set(colours[CUT.labels < 0]) == {"#bbbbbb"} and len(set(colours)) == CUT.k + 1 > 2
    stems = plot.dendrogram(CUT).collections[0]
    at_leaves = {
        end[0]: to_hex(colour) for (_, end), colour in zip(stems.get_segments(), stems.get_colors()) if not end[1]
    }
    assert [at_leaves[place] for place in range(30)] == colours[ORDER].tolist()
    legend = figure.axes[-1].get_legend()
    by_name = {
        text.get_text(): to_hex(patch.get_facecolor()) for text, patch in zip(legend.get_texts(), legend.get_patches())
    }
    assert strip_of(figure, 2) == [by_name[name] for name in names[ORDER]]
    assert {ax.get_ylim() for ax in figure.axes[:-1]} == {(29.5, -0.5)}


@pytest.mark.parametrize(("n_rows", "n_classes"), [(2, 2), (64, 14), (140, 60)])
def test_names_and_the_legend_are_legible_and_whole(n_rows, n_classes):
    data = np.random.default_rng(0).normal(size=(n_rows, 900))
    names = [f"cell line number {row}" for row in range(n_rows)]
    classes = [f"cancer type {row % n_classes}" for row in range(n_rows)]
    figure = plot.heatmap(tp.prune(tp.build_tree(data), data, k=2), data, names=names, classes=classes)
    figure.canvas.draw()
    labels = figure.axes[-2].get_yticklabels()
    legend = figure.axes[-1].get_legend()
    assert len(labels) == n_rows and labels[0].get_fontsize() >= 7
    assert len({patch.get_facecolor() for patch in legend.get_patches()}) == min(n_classes, 21)
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))
    keys = [legend.get_window_extent(), cells_of(figure).colorbar.ax.get_tightbbox()]
    assert not keys[0].overlaps(keys[1]) and not any(key.count_overlaps(boxes) for key in keys)
    assert all(figure.bbox.contains(*corner) for box in boxes + keys for corner in box.corners())


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (None, {}, "none was given"),
        (POINTS[1:], {}, "29 rows"),
        (pd.DataFrame({"a": ["x"] * 30}), {}, "real numbers"),
        (pdist(POINTS), {"standardize": True}, "no features to standardize"),
    ],
)
def test_bad_input_is_refused(data, options, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        plot.heatmap(CUT, data, **options)


def test_each_bar_is_a_clusters_index():
    found = tp.stability(POINTS, k=4, n_resamples=9, seed=0)
    ax = plot.stability(found)
    assert [bar.get_height() for bar in ax.patches] == found.jaccard.tolist()
    assert [to_hex(bar.get_facecolor()) for bar in ax.patches] == [
        plot.colors(found.cut)[found.cut.labels == label][0] for label in range(4)
    ]
    assert sorted(line.get_ydata()[0] for line in ax.lines) == [0.5, 0.75]


@pytest.mark.parametrize("own_axes", [False, True])
def test_no_legend_covers_a_curve_or_leaves_the_figure(own_axes):
    from matplotlib import pyplot

    from treeprune.estimator import PrunedTreeClassifier

    results = {
        plot.stability: tp.stability(POINTS, k=4, n_resamples=2),
        plot.comparison: tp.compare(CUT.tree, POINTS, min_size=3),
        plot.choice: tp.choose_k(POINTS, criterion="silhouette"),
        plot.cross_validation: PrunedTreeClassifier().fit(POINTS, CLASSES),
    }
    for draw, result in results.items():
        ax = draw(result, ax=pyplot.subplots()[1] if own_axes else None)
        ax.figure.canvas.draw()
        box = ax.get_legend().get_window_extent()
        assert ax.bbox.x1 <= box.x0 and box.x1 <= ax.figure.bbox.x1


def test_a_square_table_that_is_not_symmetric_keeps_its_columns():
    flows = pd.DataFrame([[9, 0, 1], [8, 2, 0], [0, 7, 6]], list("abc"), list("cab"))
    cut = tp.prune(tp.build_tree(flows), flows, k=2)
    figure = plot.heatmap(cut, flows)
    assert np.array_equal(cells_of(figure).get_array(), flows.iloc[cut.tree.leaf_order])
    assert [label.get_text() for label in figure.axes[-2].get_xticklabels()] == list("cab")


@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame, sparse.csr_array])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_distances_that_prune_takes_as_symmetric_have_their_columns_ordered(container, dtype):
    rng = np.random.default_rng(0)
    # Rows that correlate fully are 0 apart, but for rounding.
    rows = rng.normal(size=(4, 6))[np.arange(20) % 4] * rng.uniform(1, 9, (20, 1))
    distances = 1 - np.corrcoef(rows, dtype=dtype)
    assert not np.allclose(distances, distances.T, atol=0)
    cut = tp.prune(tp.build_tree(distances, metric="precomputed"), distances, k=4, metric="precomputed")
    order = cut.tree.leaf_order
    assert values_of(cut, container(distances)) == pytest.approx(distances[np.ix_(order, order)])
    distances[3, 4] += 0.01
    assert values_of(cut, container(distances)) == pytest.approx(distances[order])


@pytest.mark.parametrize("standardize", [False, True])
def test_a_missing_cell_of_sparse_data_is_missing_alone(standardize):
    table = np.where(POINTS > 0, POINTS, 0)
    table[3, 1] = table[:, 2] = np.nan
    expected = zscore(table, ddof=1, nan_policy="omit") if standardize else table
    given = sparse.csr_array(table)
    np.testing.assert_allclose(values_of(CUT, given, standardize=standardize), expected[ORDER], atol=1e-12)
    averaged = [_cells.read_cells(_cells.ordered_table(CUT.tree, data), standardize, 7, 3) for data in (given, table)]
    np.testing.assert_allclose(*averaged, atol=1e-12)
    np.testing.assert_array_equal(given.toarray(), table)


@pytest.mark.parametrize(("library", "make"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_columns_of_polars_and_arrow_keep_their_names(library, make):
    frame = getattr(pytest.importorskip(library), make)(dict(zip("wxyz", POINTS.T)))
    assert [label.get_text() for label in cells_of(plot.heatmap(CUT, frame)).axes.get_xticklabels()] == list("wxyz")
