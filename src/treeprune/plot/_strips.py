"""The strips of colour beside a heatmap, for clusters and for classes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from .._analysis.classes import encode_classes
from .._engine.cut import Cut
from .._support.arrays import Floats, Ints
from .._trees.tree import Tree
from ._branches import cluster_colours, palette_on
from ._cells import bin_starts
from ._style import LARGEST_FONT, POINTS_PER_INCH, is_dark, literal_legend, name_ticks, shortened, without_scale

# Strong and pale colours take turns, so that classes next to one another in the legend differ. None is grey.
_CLASS_COLOURS = (
    *("#1F3A93", "#F4C542", "#C0272D", "#8FD3F4", "#1B7F3B", "#F7A8C4", "#6A2C91", "#B5E06B", "#E8710A", "#17BEBB"),
    *("#111111", "#FFD9B3", "#8C5A2B", "#C3A6F0", "#D6249F", "#BFF2D9", "#7D7D00", "#3E8EF7", "#5C0A25", "#FFFF8C"),
)
_COLOUR_OF_OTHER_CLASSES = "#FFFFFF"
_NUMBER_FONT = 6.0


class ClassColours(NamedTuple):
    """The legend's entries, and each leaf's place among them."""

    titles: list[str]
    colours: Floats
    entries: Ints

    @classmethod
    def of(cls, tree: Tree, classes: Any) -> ClassColours:
        names, codes = encode_classes(tree, classes)
        most_common = np.sort(np.argsort(-np.bincount(codes), kind="stable")[: len(_CLASS_COLOURS)])
        titles = [shortened(name) for name in names[most_common]]
        colours = list(_CLASS_COLOURS[: len(titles)])
        entry_of_code = np.full(len(names), len(titles))
        entry_of_code[most_common] = np.arange(len(titles))
        if len(names) > len(titles):
            titles.append(f"({len(names) - len(titles):,} more)")
            colours.append(_COLOUR_OF_OTHER_CLASSES)
        return cls(titles, to_rgba_array(colours), entry_of_code[codes])


def draw_cluster_strip(ax: Axes, cut: Cut, most_rows: int, height: float) -> None:
    """Draw the clusters' colours, and each one's label where it fits. `height` is in inches."""
    labels = cut.labels[cut.tree.leaf_order]
    colours = palette_on(ax)[cluster_colours(cut)[labels]]
    _draw_strip(ax, colours, most_rows, "Cluster")
    starts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
    lengths = np.diff(starts, append=len(labels))
    has_room = lengths * height * POINTS_PER_INCH / len(labels) >= _NUMBER_FONT
    for start, length in zip(starts[has_room], lengths[has_room]):
        if labels[start] >= 0:
            middle = start + (length - 1) / 2
            ink = "white" if is_dark(colours[start]) else "black"
            ax.text(0, middle, labels[start], color=ink, size=_NUMBER_FONT, ha="center", va="center_baseline")


def draw_class_strip(ax: Axes, tree: Tree, classes: ClassColours, most_rows: int) -> None:
    _draw_strip(ax, classes.colours[classes.entries[tree.leaf_order]], most_rows, "Class")


def add_class_legend(ax: Axes, classes: ClassColours) -> None:
    patches = [Patch(facecolor=colour, edgecolor="#777777", linewidth=0.3) for colour in classes.colours]
    style = {"fontsize": LARGEST_FONT - 1, "title_fontsize": LARGEST_FONT, "handlelength": 1, "alignment": "left"}
    literal_legend(ax, patches, classes.titles, loc="upper left", title="Class", **style)


def _draw_strip(ax: Axes, colours: Floats, most_rows: int, title: str) -> None:
    """Draw a colour for each row, and mix those of rows that share a pixel."""
    n_rows = len(colours)
    starts = bin_starts(n_rows, most_rows)
    mixed = np.add.reduceat(colours, starts) / np.diff(starts, append=n_rows)[:, None]
    extent = (-0.5, 0.5, n_rows - 0.5, -0.5)
    ax.imshow(mixed.clip(0, 1)[:, None], aspect="auto", interpolation="nearest", origin="upper", extent=extent)
    without_scale(ax.xaxis, ax.yaxis)
    ax.spines[:].set_visible(False)
    ax.set_yticks([])
    name_ticks(ax.xaxis, [title], LARGEST_FONT - 1, rotation=90)
