"""What a plot shows does not depend on Matplotlib's style or fonts."""

import io
import pickle
import warnings

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgba

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from treeprune import plot

CUT = tp.prune(Z, X, k=3)
VOTE = tp.majority_vote(CUT, list("babab"))
TESTED = tp.significance(X, min_rows=3, n_simulations=5, seed=0)
BUSY = {
    "image.origin": "lower",
    "axes.grid": True,
    "axes.grid.which": "both",
    "xtick.minor.visible": True,
    "ytick.minor.visible": True,
}


def colour_at(ax, x, y):
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y)).astype(int)
    return pixels[len(pixels) - 1 - row, column] / 255


@pytest.mark.parametrize("style", [BUSY, "ggplot"], ids=["busy", "ggplot"])
@pytest.mark.slow
def test_each_cell_of_a_heatmap_lies_beside_its_name(style):
    with pyplot.style.context(style):
        figure = plot.heatmap(CUT, X)
        figure.canvas.draw()
    _, strip, cells, _ = figure.axes
    for tick in cells.get_yticklabels():
        leaf = int(tick.get_text())
        _, y = tick.get_position()
        assert colour_at(cells, 0, y) == pytest.approx(cells.images[0].to_rgba(X[leaf]), abs=0.01)
        assert colour_at(strip, -0.4, y) == pytest.approx(to_rgba(plot.colors(CUT)[leaf]), abs=0.01)


def test_named_axes_have_no_grid_or_minor_ticks():
    with pyplot.style.context(BUSY):
        matrix = plot.confusion(VOTE)
        for axis in (matrix.xaxis, matrix.yaxis, plot.dendrogram(CUT).xaxis, plot.pruned(CUT).xaxis):
            assert len(axis.get_minorticklocs()) == 0
            assert not any(line.get_visible() for line in axis.get_gridlines())
    assert matrix.yaxis_inverted()


@pytest.mark.parametrize("style", ["dark_background", "default", ["dark_background", {"axes.facecolor": "none"}]])
def test_the_root_stands_out_from_the_background(style):
    with pyplot.style.context(style):
        ax = plot.dendrogram(CUT)
    root_bar = ax.collections[1].get_colors()[0]
    assert abs(root_bar[:3] - ax.figure.get_facecolor()[:3]).min() > 0.7


def test_hollow_markers_keep_their_edges():
    with pyplot.style.context("seaborn-v0_8"):
        lines = plot.comparison(tp.compare(Z, X)).lines
    assert min(line.get_markeredgewidth() for line in lines) > 0


FOREIGN = ["東京", "大阪", "दिल्ली", "서울", "Zürich"]
FOREIGN_PLOTS = {
    "dendrogram": lambda: plot.dendrogram(CUT, names=FOREIGN),
    "hierarchy": lambda: plot.dendrogram(tp.prune(tp.Tree.from_paths([[name, "x"] for name in FOREIGN]), X, k=5)),
    "pruned": lambda: plot.pruned(CUT, names=FOREIGN[:3]),
    "heatmap": lambda: plot.heatmap(CUT, X, names=FOREIGN, classes=FOREIGN),
    "confusion": lambda: plot.confusion(tp.majority_vote(CUT, FOREIGN)),
    "comparison": lambda: plot.comparison(tp.compare(Z, X, strategies={"東京": "dp"})),
    "significance": lambda: plot.significance(TESTED, names=FOREIGN),
}


@pytest.mark.parametrize(("name", "form"), list(zip(FOREIGN_PLOTS, ["png", "pdf", "svg", "eps", "pdf", "png", "svg"])))
@pytest.mark.slow
def test_missing_glyphs_give_one_warning_even_when_saved_later(name, form):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure = FOREIGN_PLOTS[name]().figure
        pickle.loads(pickle.dumps(figure)).savefig(io.BytesIO(), format=form, dpi=40, bbox_inches="tight")
    # Under an old Matplotlib, its parser's notices of deprecation are UserWarnings too.
    ours = [each for each in caught if not issubclass(each.category, DeprecationWarning)]
    (warning,) = [each for each in ours if issubclass(each.category, UserWarning)]
    assert "font.family" in str(warning.message) and warning.filename == __file__


def test_a_second_font_that_has_the_glyphs_is_the_remedy():
    names = ["Ⓐ", "Жук", "λ", "é", "e"]
    with pytest.warns(UserWarning, match="DejaVu Sans lacks"):
        plot.dendrogram(CUT, names=names)
    with pyplot.rc_context({"font.family": ["DejaVu Sans", "STIXGeneral"]}):
        ax = plot.dendrogram(CUT, names=names)
        ax.figure.savefig(io.BytesIO(), dpi=40)
    assert {label.get_text() for label in ax.get_xticklabels()} == set(names)
