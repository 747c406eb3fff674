"""The data beside its tree.

From left to right stand the dendrogram, the strips of clusters and classes, the cells with the rows' names, and a
column for the colour bar and the legend.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._engine.cut import Cut
from .._support.arguments import require_type
from .._support.arrays import Array, object_array
from .._support.foreign import axis_labels
from .._support.types import Data
from .._trees.tree import Tree, leaf_names, structure_of
from ._canvas import Canvas
from ._cells import Cells, read_cells
from ._colour_scale import colour_scale
from ._dendrogram import describe, draw_tree
from ._strips import ClassColours, add_class_legend, draw_class_strip, draw_cluster_strip
from ._style import ASIDE, INK, LARGEST_FONT, POINTS_PER_INCH, name_ticks, shortened, without_scale

# All in inches.
_TREE_WIDTH = 1.5
_STRIP_WIDTH = 0.2
_KEY_WIDTH = 0.9
_MARGIN = 0.7
_ROW_HEIGHT = 0.115
_LEAST_HEIGHT = 3.0
_HEIGHT_WITHOUT_NAMES = 6.0
_COLUMN_WIDTH = 0.3
_LEAST_WIDTH = 1.5
_MOST_WIDTH = 5.0
_LEGEND_ROW_HEIGHT = 0.19
_BAR_HEIGHT = 1.2
_BAR_WIDTH = 0.14
_WIDTH_OF_A_LETTER = 0.065

_MOST_NAMED_ROWS = 140
_MOST_NAMED_COLUMNS = 60
_MOST_LINES_BETWEEN_CLUSTERS = 50
_PIXELS_PER_INCH = 100
# As shares of the figure: left, bottom, width and height.
_USED_PART = (0.01, 0.005, 0.98, 0.99)
# A name's font has this share of the room for its row or column.
_FONT_SHARE = 0.85


def heatmap(
    cut: Cut, data: Data, *, names: Data | None = None, classes: Data | None = None, standardize: bool = False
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
        The leaves' names, which are written for up to 140 rows. By default, the names of the rows that the tree was
        built from, or else the data's row labels, or else the leaves' keys.
    classes : array_like, Series or mapping, optional
        Each leaf's known class, for a second strip and a legend. Beyond the 20 most common, classes share a colour.
    standardize : bool
        Whether to give each column the mean 0 and the standard deviation 1.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, whose size suits the data.
    """
    from matplotlib import pyplot

    require_type("cut", cut, Cut)
    tree = cut.tree
    class_colours = None if classes is None else ClassColours.of(tree, classes)
    height = _height_of_cells(tree.n_leaves, class_colours)
    most_rows = int(height * _PIXELS_PER_INCH)
    cells = read_cells(tree, data, standardize, most_rows, most_columns=int(_MOST_WIDTH * _PIXELS_PER_INCH))
    row_names = _row_names(tree, data, names)
    column_names = _column_names(cells, row_names)

    n_strips = 1 if class_colours is None else 2
    widths = [_TREE_WIDTH, *[_STRIP_WIDTH] * n_strips, _width_of_cells(cells), _key_width(class_colours)]
    size = (sum(widths) + _MARGIN + _width_of(row_names), height + _MARGIN + _width_of(column_names))
    figure = pyplot.figure(figsize=size, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.02, wspace=0, rect=_USED_PART)  # type: ignore[union-attr, call-arg]
    tree_ax, *strip_axes, cells_ax, key_ax = figure.subplots(1, len(widths), width_ratios=widths)

    _draw_tree(tree_ax, cut)
    draw_cluster_strip(strip_axes[0], cut, most_rows, height)
    image = _draw_cells(cells_ax, cut, cells)
    _write_names(cells_ax, row_names, column_names, height, widths[-2])
    _add_colour_bar(key_ax, image, _title_of_values(cells, tree, standardize), widths[-1], height)
    if class_colours is not None:
        draw_class_strip(strip_axes[1], tree, class_colours, most_rows)
        add_class_legend(key_ax, class_colours)
    for ax in (tree_ax, *strip_axes, cells_ax):
        # The first leaf is at the top.
        ax.set_ylim(tree.n_leaves - 0.5, -0.5)
    return figure


def _height_of_cells(n_rows: int, class_colours: ClassColours | None) -> float:
    height = _HEIGHT_WITHOUT_NAMES if n_rows > _MOST_NAMED_ROWS else n_rows * _ROW_HEIGHT
    n_legend_rows = 0 if class_colours is None else len(class_colours.titles) + 2
    return max(height, _LEAST_HEIGHT, _BAR_HEIGHT + n_legend_rows * _LEGEND_ROW_HEIGHT)


def _width_of_cells(cells: Cells) -> float:
    return float(np.clip(cells.n_columns * _COLUMN_WIDTH, _LEAST_WIDTH, _MOST_WIDTH))


def _key_width(class_colours: ClassColours | None) -> float:
    if class_colours is None:
        return _KEY_WIDTH
    return max(_KEY_WIDTH, 2 * _STRIP_WIDTH + _width_of(class_colours.titles))


def _width_of(texts: list[str]) -> float:
    return _WIDTH_OF_A_LETTER * max(map(len, texts), default=0)


def _row_names(tree: Tree, data: Any, names: Any) -> list[str]:
    """Return the names from top to bottom, or none if they are too many to read."""
    by_leaf: Array = leaf_names(tree) if names is None else tree.align(names)
    if tree.n_leaves > _MOST_NAMED_ROWS:
        return []
    labels = axis_labels(data)
    has_only_positions = structure_of(tree).matching == "position" and by_leaf.tolist() == list(range(tree.n_leaves))
    if names is None and has_only_positions and labels is not None and len(labels) == tree.n_leaves:
        by_leaf = object_array(labels)
    return [shortened(name) for name in by_leaf[tree.leaf_order]]


def _column_names(cells: Cells, row_names: list[str]) -> list[str]:
    if cells.n_columns > _MOST_NAMED_COLUMNS:
        return []
    if cells.is_of_pairs:
        return row_names
    return [shortened(name) for name in cells.column_names or range(cells.n_columns)]


def _draw_tree(ax: Axes, cut: Cut) -> None:
    draw_tree(Canvas(ax, "left"), cut)
    ax.spines[["top", "right"]].set_visible(False)
    ax.yaxis.set_label_position("left")
    ax.set_ylabel(describe(cut), fontsize=LARGEST_FONT)
    ax.xaxis.label.set_fontsize(LARGEST_FONT)
    ax.tick_params(labelsize=LARGEST_FONT - 1)
    ax.tick_params(which="both", top=False)
    ax.locator_params(axis="x", nbins=3)


def _draw_cells(ax: Axes, cut: Cut, cells: Cells) -> Any:
    n_rows = cut.tree.n_leaves
    scale = colour_scale(cells.values)
    colour_map = colormaps[scale.colour_map].with_extremes(bad=ASIDE)
    colour_map.colorbar_extend = scale.extend  # type: ignore[assignment]
    image = ax.imshow(
        cells.values,
        cmap=colour_map,
        vmin=scale.low,
        vmax=scale.high,
        aspect="auto",
        interpolation="nearest",
        origin="upper",
        extent=(-0.5, cells.n_columns - 0.5, n_rows - 0.5, -0.5),
    )
    boundaries = np.flatnonzero(np.diff(cut.labels[cut.tree.leaf_order])) + 0.5
    if len(boundaries) <= _MOST_LINES_BETWEEN_CLUSTERS:
        is_diverging = scale.low == -scale.high
        ax.hlines(boundaries, -0.5, cells.n_columns - 0.5, colors=INK if is_diverging else "white", linewidths=0.5)
    ax.spines[:].set_visible(False)
    ax.set(xticks=[], yticks=[])
    without_scale(ax.xaxis, ax.yaxis)
    if cells.n_columns > _MOST_NAMED_COLUMNS:
        ax.set_xlabel(_describe_columns(cells), fontsize=LARGEST_FONT)
    return image


def _describe_columns(cells: Cells) -> str:
    if cells.is_of_pairs:
        return "The same leaves, in the same order"
    n_drawn = cells.values.shape[1]
    if n_drawn < cells.n_columns:
        return f"{cells.n_columns:,} columns, averaged in {n_drawn:,} bins"
    return f"{cells.n_columns:,} columns"


def _write_names(ax: Axes, row_names: list[str], column_names: list[str], height: float, width: float) -> None:
    def font_size(length: float, count: int) -> float:
        return min(LARGEST_FONT, _FONT_SHARE * length * POINTS_PER_INCH / count)

    if row_names:
        ax.yaxis.tick_right()
        name_ticks(ax.yaxis, row_names, font_size(height, len(row_names)))
    if column_names:
        fits_flat = _width_of(column_names) + _WIDTH_OF_A_LETTER < width / len(column_names)
        name_ticks(ax.xaxis, column_names, font_size(width, len(column_names)), rotation=0 if fits_flat else 90)


def _title_of_values(cells: Cells, tree: Tree, standardize: bool) -> str:
    title = "Standardized value" if standardize else "Value"
    is_averaged = cells.values.shape != (tree.n_leaves, cells.n_columns)
    return f"Mean {title.lower()}" if is_averaged else title


def _add_colour_bar(key_ax: Axes, image: Any, title: str, width: float, height: float) -> None:
    key_ax.set_axis_off()
    left = _BAR_WIDTH / width
    bar_ax = key_ax.inset_axes((left, 0, _BAR_WIDTH / width, _BAR_HEIGHT / height))
    bar = key_ax.figure.colorbar(image, cax=bar_ax)
    bar.set_label(title, fontsize=LARGEST_FONT)
    bar_ax.tick_params(labelsize=LARGEST_FONT - 1)
