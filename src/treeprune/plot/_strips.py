"""The strips of colour beside a heatmap, for clusters and for classes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from .._analysis.classes import encode_classes
from .._engine.cut import Cut
from .._support.arrays import Array, Floats, Ints, is_instance, object_array
from .._support.errors import TreePruneError
from .._trees.tree import Tree, aligned
from ._branches import Canvas
from ._cells import bin_starts
from ._palette import Palette, cluster_colours
from ._style import (
    ASIDE,
    LARGEST_FONT,
    POINTS_PER_INCH,
    is_dark,
    literal_legend,
    name_ticks,
    shortened,
    warn_once_of_missing_glyphs,
    without_scale,
)

# Strong and pale colours take turns, so that classes next to one another in the legend differ. None is grey.
_CLASS_COLOURS = (
    *("#1F3A93", "#F4C542", "#C0272D", "#8FD3F4", "#1B7F3B", "#F7A8C4", "#6A2C91", "#B5E06B", "#E8710A", "#17BEBB"),
    *("#111111", "#FFD9B3", "#8C5A2B", "#C3A6F0", "#D6249F", "#BFF2D9", "#7D7D00", "#3E8EF7", "#5C0A25", "#FFFF8C"),
)
_COLOUR_OF_OTHER_CLASSES = "#FFFFFF"
_NUMBER_FONT = 6.0
_LEAST_NUMBER_FONT = 5.0


class ClassColours(NamedTuple):
    """One strip's heading, its entries in the legend, and each leaf's place among them."""

    heading: str
    titles: list[str]
    colours: Floats
    entries: Ints


def class_strips(tree: Tree, classes: Any) -> list[ClassColours]:
    """Return a strip for each column of a DataFrame, or else one. Each takes up the colours where the last left off."""
    if classes is None:
        return []
    if is_instance(classes, "pandas", "DataFrame"):
        columns = list(classes.items())
    elif is_instance(classes, "polars", "DataFrame"):
        columns = list(classes.to_dict().items())
    else:
        columns = [("Class", classes)]
    strips: list[ClassColours] = []
    for heading, column in columns:
        n_used = sum(len(strip.titles) for strip in strips)
        strips.append(_class_strip(shortened(heading), *_encoded(tree, column), first_colour=n_used))
    return strips


def _encoded(tree: Tree, classes: Any) -> tuple[Array, Ints]:
    """Do as `encode_classes`, but give a missing class the code -1."""
    import pandas as pd

    try:
        values = aligned(tree, classes, "classes")
    except TreePruneError:
        # This fails too, and explains why.
        return encode_classes(tree, classes)
    is_missing = (pd.isna(np.asarray(values)) | np.ma.getmaskarray(values)).ravel()
    if values.size != tree.n_leaves or not is_missing.any():
        return encode_classes(tree, classes)
    codes = np.full(tree.n_leaves, -1)
    try:
        names, codes[~is_missing] = np.unique(np.asarray(values).ravel()[~is_missing], return_inverse=True)
    except TypeError as error:
        raise TreePruneError(f"classes must be of one kind, so that they can be sorted: {error}.") from None
    if names.dtype.kind == "f":
        # A missing value turns whole numbers into floats.
        names = object_array([int(name) if name.is_integer() else name for name in names.tolist()])
    return names, codes


def _class_strip(heading: str, names: Array, codes: Ints, first_colour: int) -> ClassColours:
    counts = np.bincount(codes[codes >= 0])
    most_common = np.sort(np.argsort(-counts, kind="stable")[: len(_CLASS_COLOURS)])
    titles = [shortened(name) for name in names[most_common]]
    colours = np.roll(_CLASS_COLOURS, -first_colour)[: len(titles)].tolist()
    # The spare last entry is for the code -1.
    entry_of_code = np.full(len(names) + 1, len(titles))
    entry_of_code[most_common] = np.arange(len(titles))
    if len(names) > len(titles):
        titles.append(f"({len(names) - len(titles):,} more)")
        colours.append(_COLOUR_OF_OTHER_CLASSES)
    if (codes < 0).any():
        entry_of_code[-1] = len(titles)
        titles.append("(missing)")
        colours.append(ASIDE)
    return ClassColours(heading, titles, to_rgba_array(colours), entry_of_code[codes])


def draw_cluster_strip(
    canvas: Canvas, cut: Cut, palette: Palette, *, most_bins: int, length: float, scale: float
) -> None:
    """Draw the clusters' colours, and each one's label where it fits. `length` is in inches."""
    labels = cut.labels[cut.tree.leaf_order]
    colours = cluster_colours(cut, palette, canvas.ax)[labels]
    draw_strip(canvas, colours, most_bins)
    starts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
    lengths = np.diff(starts, append=len(labels))
    size = max(_NUMBER_FONT * scale, _LEAST_NUMBER_FONT)
    # Side by side, labels need room for all their digits.
    needed = size * len(str(cut.k - 1)) if canvas.is_upright else size
    has_room = lengths * length * POINTS_PER_INCH / len(labels) >= needed
    for start, n_leaves in zip(starts[has_room], lengths[has_room]):
        if labels[start] >= 0:
            x, y = canvas.turned(start + (n_leaves - 1) / 2, 0)
            ink = "white" if is_dark(colours[start]) else "black"
            canvas.ax.text(x, y, labels[start], color=ink, size=size, ha="center", va="center_baseline")


def draw_strip(canvas: Canvas, colours: Floats, most_bins: int) -> None:
    """Draw a colour for each leaf, and mix those of leaves that share a pixel."""
    ax = canvas.ax
    n_leaves = len(colours)
    starts = bin_starts(n_leaves, most_bins)
    mixed = (np.add.reduceat(colours, starts) / np.diff(starts, append=n_leaves)[:, None]).clip(0, 1)
    if canvas.is_upright:
        image = mixed[None]
        extent = (-0.5, n_leaves - 0.5, 0.5, -0.5)
    else:
        image = mixed[:, None]
        extent = (-0.5, 0.5, n_leaves - 0.5, -0.5)
    ax.imshow(image, aspect="auto", interpolation="nearest", origin="upper", extent=extent)
    without_scale(ax.xaxis, ax.yaxis)
    ax.spines[:].set_visible(False)
    ax.set(xticks=[], yticks=[])


def name_strip(ax: Axes, heading: str, scale: float) -> None:
    name_ticks(ax.xaxis, [heading], (LARGEST_FONT - 1) * scale, rotation=90)


def count_legend_rows(strips: list[ClassColours]) -> int:
    """Count the entries, with a heading and a space for each strip."""
    return sum(len(strip.titles) + 2 for strip in strips)


def add_class_legend(ax: Axes, strips: list[ClassColours], n_columns: int, scale: float) -> None:
    """Add one legend. Several strips each have a bold heading in it, and a single one gives it its title."""
    blank = Patch(visible=False)
    handles: list[Patch] = []
    titles: list[str] = []
    headings = []
    for strip in strips:
        if handles:
            handles.append(blank)
            titles.append("")
        if len(strips) > 1:
            headings.append(len(titles))
            handles.append(blank)
            titles.append(strip.heading)
        handles += [Patch(facecolor=colour, edgecolor="#777777", linewidth=0.3) for colour in strip.colours]
        titles += strip.titles
    fonts = {"fontsize": (LARGEST_FONT - 1) * scale, "title_fontsize": LARGEST_FONT * scale}
    legend = literal_legend(
        ax, handles, titles, loc="upper left", ncols=n_columns, handlelength=1, alignment="left", **fonts
    )
    for place in headings:
        legend.get_texts()[place].set_fontweight("bold")
    if len(strips) == 1:
        legend.set_title(strips[0].heading)
        legend.get_title().set(parse_math=False, usetex=False)
        warn_once_of_missing_glyphs([legend.get_title()])
