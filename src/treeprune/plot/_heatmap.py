"""The data beside its tree.

From left to right stand the dendrogram, the strips of clusters and classes, the cells with the rows' names, and a
column for the colour bar and the legend. Above the cells may stand the columns' dendrogram and strip.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure

from .._engine.cut import Cut
from .._support.arguments import require_type
from .._support.arrays import Array, Floats, axis_labels, object_array
from .._support.call import public_call
from .._support.types import Data
from .._trees.tree import Tree, aligned, leaf_names, matching_of
from ._branches import Canvas
from ._cells import Table, ordered_table, read_cells
from ._dendrogram import describe, draw_tree
from ._heatmap_sizes import (
    BAR_HEIGHT,
    BAR_WIDTH,
    COLUMN_TREE_HEIGHT,
    FONT_SHARE,
    STRIP_WIDTH,
    TREE_WIDTH,
    Names,
    Sizes,
    checked_figsize,
    choose_sizes,
    fits_flat,
    most_names,
    width_of,
)
from ._palette import Palette, cluster_colours
from ._strips import add_class_legend, class_strips, draw_cluster_strip, draw_strip, name_strip
from ._style import ASIDE, INK, LARGEST_FONT, POINTS_PER_INCH, name_ticks, shortened, without_scale

_MOST_LINES_BETWEEN_CLUSTERS = 50
# As shares of the figure: left, bottom, width and height.
_USED_PART = (0.01, 0.005, 0.98, 0.99)
# Around each part, in inches.
_PADDING = 0.02
# Names that would overlap shrink to this share of their room.
_SHRUNK_SHARE = 0.92


@public_call
def heatmap(
    cut: Cut,
    data: Data,
    *,
    names: Data | None = None,
    classes: Data | None = None,
    standardize: bool = False,
    columns: Cut | None = None,
    palette: Palette = None,
    figsize: tuple[float, float] | None = None,
) -> Figure:
    """The data's rows in the tree's order, beside the dendrogram and a strip of the clusters' colours.

    Signed data gets a diverging scale centred on 0. About 1% of the cells at each end lie beyond the scale, so that
    outliers cannot wash it out. Rows or columns that would share a pixel are averaged. Missing cells are grey, as are
    the branches and the strip of rows that are set aside.

    Parameters
    ----------
    cut : Cut
        The clusters, and the tree that orders the rows.
    data : array_like, sparse matrix, DataFrame or mapping
        One row for each leaf. Its columns keep their order, unless it is a symmetric or condensed matrix, as of
        distances. Then they are in the tree's order too.
    names : array_like, Series or mapping, optional
        The leaves' names, which are written for up to 140 rows, or for as many as `figsize` has room for. By default,
        the names of the rows that the tree was built from, or else the data's row labels, or else the leaves' keys.
    classes : array_like, Series, DataFrame or mapping, optional
        Each leaf's known class, for a second strip and a legend. A DataFrame gives a strip for each of its columns.
        A missing class is grey. Beyond the 20 most common, classes share a colour.
    standardize : bool
        Whether to give each column the mean 0 and the standard deviation 1.
    columns : Cut, optional
        A cut of the features, as from ``data.T``. They then stand in its tree's order, under its dendrogram.
    palette : list of colours or str, optional
        The clusters' colours, as in `dendrogram`.
    figsize : (float, float), optional
        The figure's width and height in inches. The text is sized to suit, and a larger figure averages fewer cells.
        An inch has 100 pixels, or more if Matplotlib's setting ``savefig.dpi`` says so.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, whose size by default suits the data.
    """
    from matplotlib import pyplot

    require_type("cut", cut, Cut)
    if columns is not None:
        require_type("columns", columns, Cut)
    figsize = checked_figsize(figsize)
    # A bad palette is refused before a figure is made.
    cluster_colours(cut, palette)
    tree = cut.tree
    strips = class_strips(tree, classes)
    table = ordered_table(tree, data, None if columns is None else columns.tree)
    n_rows = tree.n_leaves
    n_columns = len(table.columns)
    row_names = _row_names(tree, data, names, most_names(figsize))
    column_names = _column_names(table, row_names, most_names(figsize))
    along_rows = Names(n_rows, width_of(row_names))
    along_columns = Names(n_columns, width_of(column_names))
    sizes = choose_sizes(along_rows, along_columns, strips, columns is not None, figsize)
    scale = sizes.scale
    most_rows = sizes.pixels(sizes.height)
    most_columns = sizes.pixels(sizes.width)
    cells = read_cells(table, standardize, most_rows, most_columns)

    figure = pyplot.figure(figsize=sizes.figure, layout="constrained")
    figure.get_layout_engine().set(w_pad=_PADDING * scale, wspace=0, rect=_USED_PART)  # type: ignore[union-attr, call-arg]
    widths = [TREE_WIDTH * scale, *[STRIP_WIDTH * scale] * (1 + len(strips)), sizes.width, sizes.key_width]
    heights_above = [] if columns is None else [COLUMN_TREE_HEIGHT * scale, STRIP_WIDTH * scale]
    heights = [*heights_above, sizes.height]
    grid = figure.add_gridspec(len(heights), len(widths), width_ratios=widths, height_ratios=heights)
    if columns is not None:
        figure.get_layout_engine().set(h_pad=_PADDING * scale, hspace=0)  # type: ignore[union-attr, call-arg]
        _draw_tree(Canvas(figure.add_subplot(grid[0, -2]), "top"), columns, palette, scale)
        above = Canvas(figure.add_subplot(grid[1, -2]), "top")
        draw_cluster_strip(above, columns, palette, most_bins=most_columns, length=sizes.width, scale=scale)
    tree_ax, cluster_ax, *class_axes, cells_ax, key_ax = (figure.add_subplot(grid[-1, at]) for at in range(len(widths)))

    _draw_tree(Canvas(tree_ax, "left"), cut, palette, scale)
    draw_cluster_strip(Canvas(cluster_ax, "left"), cut, palette, most_bins=most_rows, length=sizes.height, scale=scale)
    name_strip(cluster_ax, "Cluster", scale)
    for ax, strip in zip(class_axes, strips):
        draw_strip(Canvas(ax, "left"), strip.colours[strip.entries[tree.leaf_order]], most_rows)
        name_strip(ax, strip.heading, scale)
    if strips:
        add_class_legend(key_ax, strips, sizes.n_legend_columns, scale)

    image = _draw_cells(cells_ax, cells, cut, columns, n_columns, line_width=max(1, scale) / 2)
    _write_names(cells_ax, row_names, column_names, sizes)
    is_told_above = columns is not None and cells.shape[1] == n_columns
    if not sizes.has_column_names and not is_told_above:
        cells_ax.set_xlabel(_describe_columns(table, n_drawn=cells.shape[1]), fontsize=LARGEST_FONT * scale)
    title = "Standardized value" if standardize else "Value"
    is_averaged = cells.shape != (n_rows, n_columns)
    _add_colour_bar(key_ax, image, f"Mean {title.lower()}" if is_averaged else title, sizes)
    for ax in figure.axes:
        ax.tick_params(axis="x", pad=rcParams["xtick.major.pad"] * scale)
        ax.tick_params(axis="y", pad=rcParams["ytick.major.pad"] * scale)
    return figure


def _row_names(tree: Tree, data: Any, names: Any, most: int) -> list[str]:
    """Return the names from top to bottom, or none if they are too many to read."""
    by_leaf: Array = leaf_names(tree) if names is None else aligned(tree, names, "names")
    if tree.n_leaves > most:
        return []
    labels = axis_labels(data)
    has_only_positions = matching_of(tree) == "position" and by_leaf.tolist() == list(range(tree.n_leaves))
    if names is None and has_only_positions and labels is not None and len(labels) == tree.n_leaves:
        by_leaf = object_array(labels)
    return [shortened(name) for name in by_leaf[tree.leaf_order]]


def _column_names(table: Table, row_names: list[str], most: int) -> list[str]:
    if len(table.columns) > most:
        return []
    if table.is_of_pairs:
        return row_names
    return [shortened(name) for name in table.column_names or range(len(table.columns))]


def _draw_tree(canvas: Canvas, cut: Cut, palette: Palette, scale: float) -> None:
    """Draw a tree whose leaves line up with the cells, and which is described on the side of its root."""
    ax = canvas.ax
    draw_tree(canvas, cut, palette)
    for branches in ax.collections:
        branches.set_linewidth(np.multiply(branches.get_linewidth(), scale).tolist())
    last = cut.tree.n_leaves - 0.5
    if canvas.is_upright:
        ax.set_xlim(-0.5, last)
    else:
        # The first leaf is at the top.
        ax.set_ylim(last, -0.5)
    ax.spines[["top", "right"]].set_visible(False)
    canvas.leaf_axis.set_label_position(canvas.root_side)
    title = describe(cut, "columns" if canvas.is_upright else "leaves")
    canvas.leaf_axis.set_label_text(title, fontsize=LARGEST_FONT * scale)
    canvas.height_axis.label.set_fontsize(LARGEST_FONT * scale)
    ax.tick_params(labelsize=(LARGEST_FONT - 1) * scale)
    ax.tick_params(which="both", top=False, right=False)
    ax.locator_params(axis="y" if canvas.is_upright else "x", nbins=3)
    if canvas.is_upright:
        # On the left, its scale would push the cells away from their strips.
        ax.yaxis.tick_right()
        ax.yaxis.set_label_position("right")
        ax.spines["left"].set_visible(False)
        ax.spines["right"].set_visible(True)


def _draw_cells(ax: Axes, cells: Floats, cut: Cut, columns: Cut | None, n_columns: int, line_width: float) -> Any:
    n_rows = cut.tree.n_leaves
    scale = _colour_scale(cells)
    colour_map = colormaps[scale.colour_map].with_extremes(bad=ASIDE)
    colour_map.colorbar_extend = scale.extend  # type: ignore[assignment]
    image = ax.imshow(
        cells,
        cmap=colour_map,
        vmin=scale.low,
        vmax=scale.high,
        aspect="auto",
        interpolation="nearest",
        origin="upper",
        extent=(-0.5, n_columns - 0.5, n_rows - 0.5, -0.5),
    )
    is_diverging = scale.low == -scale.high
    line: dict[str, Any] = {"colors": INK if is_diverging else "white", "linewidths": line_width}
    ax.hlines(_boundaries(cut), -0.5, n_columns - 0.5, **line)
    if columns is not None:
        ax.vlines(_boundaries(columns), -0.5, n_rows - 0.5, **line)
    ax.spines[:].set_visible(False)
    ax.set(xticks=[], yticks=[], xlim=(-0.5, n_columns - 0.5), ylim=(n_rows - 0.5, -0.5))
    without_scale(ax.xaxis, ax.yaxis)
    return image


def _boundaries(cut: Cut) -> Array:
    """Return the places between leaves of different clusters, or none if lines there would hide the cells."""
    boundaries = np.flatnonzero(np.diff(cut.labels[cut.tree.leaf_order])) + 0.5
    return boundaries if len(boundaries) <= _MOST_LINES_BETWEEN_CLUSTERS else boundaries[:0]


def _describe_columns(table: Table, n_drawn: int) -> str:
    n_columns = len(table.columns)
    if table.is_of_pairs:
        return "The same leaves, in the same order"
    if n_drawn < n_columns:
        return f"{n_columns:,} columns, averaged in {n_drawn:,} bins"
    return f"{n_columns:,} columns"


def _write_names(ax: Axes, row_names: list[str], column_names: list[str], sizes: Sizes) -> None:
    def write(canvas: Canvas, names: list[str], length: float, rotation: float) -> None:
        size = min(LARGEST_FONT * sizes.scale, FONT_SHARE * length * POINTS_PER_INCH / len(names))
        name_ticks(canvas.leaf_axis, names, size, rotation)
        ax.add_artist(_NameGuard(canvas, size))

    if sizes.has_row_names:
        ax.yaxis.tick_right()
        write(Canvas(ax, "left"), row_names, sizes.height, rotation=0)
    if sizes.has_column_names:
        write(Canvas(ax, "top"), column_names, sizes.width, rotation=0 if fits_flat(column_names, sizes) else 90)


class _NameGuard(Artist):
    """Shrinks names that would overlap. It acts at every draw, since only then is their room known."""

    # Below that of the axes' labels, so that its turn comes first.
    zorder = 0

    def __init__(self, canvas: Canvas, size: float) -> None:
        super().__init__()
        self._canvas = canvas
        self._size = size
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        canvas = self._canvas
        labels = canvas.leaf_axis.get_majorticklabels()
        for label in labels:
            label.set_fontsize(self._size)
        # In pixels, along the axis.
        along = 0 if canvas.is_upright else 1
        room = np.ptp(canvas.ax.transData.transform([(0, 0), (1, 1)])[:, along])
        needed = max((label.get_window_extent(renderer).size[along] for label in labels), default=0)
        if needed > room:
            for label in labels:
                label.set_fontsize(self._size * _SHRUNK_SHARE * room / needed)


def _add_colour_bar(key_ax: Axes, image: Any, title: str, sizes: Sizes) -> None:
    key_ax.set_axis_off()
    width = BAR_WIDTH * sizes.scale / sizes.key_width
    bar_ax = key_ax.inset_axes((width, 0, width, BAR_HEIGHT * sizes.scale / sizes.height))
    bar = key_ax.figure.colorbar(image, cax=bar_ax)
    bar.set_label(title, fontsize=LARGEST_FONT * sizes.scale)
    bar_ax.tick_params(labelsize=(LARGEST_FONT - 1) * sizes.scale)


# A heatmap's scale of colours.

# About this share of the cells, at each end, lies beyond the scale. The most extreme cell always does.
_CLIPPED_SHARE = 0.01
# Among so many cells, a single one of the other sign is an outlier, and does not make the data signed.
_MANY_CELLS = 50


class ColourScale(NamedTuple):
    colour_map: str
    low: float
    high: float
    extend: str  # the ends beyond which there are values, as a colour bar names them


def _colour_scale(cells: Floats) -> ColourScale:
    """Return a diverging scale around 0 for signed values, and else a sequential one."""
    values = cells[~np.isnan(cells)]
    if len(values) == 0:
        return ColourScale("viridis", 0, 1, "neither")
    n_of_rarer_sign = min(np.count_nonzero(values < 0), np.count_nonzero(values > 0))
    is_signed = n_of_rarer_sign >= (2 if len(values) >= _MANY_CELLS else 1)
    if is_signed:
        _, high = _limits(np.abs(values))
        low = -high
    else:
        low, high = _limits(values)
    extend = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}
    is_clipped = (bool(values.min() < low), bool(values.max() > high))
    return ColourScale("RdBu_r" if is_signed else "viridis", low, high, extend[is_clipped])


def _limits(values: Floats) -> tuple[float, float]:
    low, high = _inner_range(values)
    if low < high:
        return low, high
    # Nearly all cells have one value, as the zeros of sparse data do, so the others set the scale.
    common = np.median(values)
    others = values[values != common]
    if len(others) == 0:
        return common - 0.5, common + 0.5
    low, high = _inner_range(others)
    return min(low, common), max(high, common)


def _inner_range(values: Floats) -> tuple[float, float]:
    if len(values) <= 2:
        return values.min(), values.max()
    low = np.quantile(values, _CLIPPED_SHARE, method="higher")
    high = np.quantile(values, 1 - _CLIPPED_SHARE, method="lower")
    return float(low), float(high)
