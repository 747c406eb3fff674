"""Drawing a tree's branches and wedges, as a few collections however many there are."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator, NullLocator

from .._engine.cut import Cut
from .._layout import Heights
from .._support.arrays import Bools, Floats, Ints
from ._palette import MIXED
from ._style import ASIDE, POINTS_PER_INCH, SMALLEST_FONT, font_size_for, name_ticks, without_scale

THIN_LINE = 0.6
THICK_LINE = 1.4
_HEADROOM = 0.05
# Names lie flat if that leaves them this share of the size that they would have upright.
_LEAST_FLAT_SIZE = 0.65


def draw_branches(
    canvas: Canvas, parents: Ints, shown: Bools, x: Floats, y: Floats, labels: Ints, colours: Floats, line_width: float
) -> None:
    """Draw each shown node's stem in its own colour, and the bar from there to its parent in the parent's."""
    nodes = np.flatnonzero(shown[:-1])
    # Bars at one height can overlap, as a rest's and its parent's do. Those within a cluster then lie on top.
    nodes = nodes[np.argsort(labels[parents[nodes]] != MIXED, kind="stable")]
    corners = canvas.points(x[nodes], y[parents[nodes]])
    for ends in (nodes, parents[nodes]):
        end_points = canvas.points(x[ends], y[ends])
        segments: Any = np.stack([corners, end_points], axis=1)
        lines = LineCollection(segments, colors=colours[labels[ends]], linewidths=line_width, capstyle="projecting")
        canvas.ax.add_collection(lines, autolim=False)


def draw_wedges(
    canvas: Canvas, *, left: Floats, right: Floats, top: Floats, base: Floats, colours: Floats, line_width: float
) -> None:
    """Draw triangles that stand on their bases, each in place of a subtree."""
    left_corners = canvas.points(left, base)
    apexes = canvas.points((left + right) / 2, top)
    right_corners = canvas.points(right, base)
    triangles: Any = np.stack([left_corners, apexes, right_corners], axis=1)
    wedges = PolyCollection(triangles, facecolors=colours, edgecolors=colours, linewidths=line_width)
    canvas.ax.add_collection(wedges, autolim=False)


def set_up_axes(canvas: Canvas, n_places: int, title: str, heights: Heights) -> None:
    """Set the limits and labels for a tree over so many things that stand side by side."""
    margin = max(0.7, n_places / 200)
    low = min(0.0, heights.y.min())
    high = heights.y.max()
    top = high + _HEADROOM * (high - low) if high > low else low + 1
    canvas.set_limits(leaves=(-margin, n_places - 1 + margin), heights=(low, top))
    canvas.put_names_at_the_leaves()
    canvas.leaf_axis.set_ticks([])
    without_scale(canvas.leaf_axis)
    canvas.leaf_axis.set_label_text(title)
    canvas.height_axis.set_label_text(heights.title)
    are_whole_numbers = (heights.y % 1 == 0).all()
    if are_whole_numbers:
        canvas.height_axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    if heights.infinity is not None:
        _mark_infinity(canvas, low, heights.infinity)


def write_names_if_legible(canvas: Canvas, names: Collection[Any], as_text: Callable[[Any], str]) -> None:
    size = font_size_for(canvas.length_in_points, len(names))
    if size < SMALLEST_FONT:
        return
    texts = [as_text(name) for name in names]
    longest = max(1, *map(len, texts))
    fits_flat = font_size_for(canvas.length_in_points, len(names) * longest) >= _LEAST_FLAT_SIZE * size
    must_turn = canvas.is_upright and not fits_flat
    name_ticks(canvas.leaf_axis, texts, size, rotation=90 if must_turn else 0)


def _mark_infinity(canvas: Canvas, low: float, infinity: float) -> None:
    """Give infinity a tick of its own, above a dashed line where the scale breaks."""
    scale_break = infinity - (infinity - low) / 12
    ticks = [tick for tick in canvas.height_axis.get_majorticklocs() if low <= tick < scale_break]
    labels = [f"{tick:g}" for tick in ticks]
    canvas.height_axis.set_ticks([*ticks, infinity], [*labels, "∞"])
    # Minor ticks would carry the scale on beyond its break.
    canvas.height_axis.set_minor_locator(NullLocator())
    draw_line = canvas.ax.axhline if canvas.is_upright else canvas.ax.axvline
    draw_line(scale_break, color=ASIDE, linestyle="--", linewidth=1)


# Axes on which a tree is drawn with its root at any side.

ORIENTATIONS = ("top", "left", "right", "bottom")
_OPPOSITE = {"top": "bottom", "bottom": "top", "left": "right", "right": "left"}


@dataclass(frozen=True)
class Canvas:
    """The drawing code thinks of a node's x along the leaves, and its y toward the root. This turns them as needed."""

    ax: Axes
    root_side: str = "top"

    @property
    def is_upright(self) -> bool:
        return self.root_side in ("top", "bottom")

    @property
    def leaf_side(self) -> str:
        return _OPPOSITE[self.root_side]

    @property
    def leaf_axis(self) -> Any:
        return self.ax.xaxis if self.is_upright else self.ax.yaxis

    @property
    def height_axis(self) -> Any:
        return self.ax.yaxis if self.is_upright else self.ax.xaxis

    @property
    def length_in_points(self) -> float:
        """The length of the axis along the leaves."""
        box = self.ax.get_window_extent()
        pixels = box.width if self.is_upright else box.height
        return pixels * POINTS_PER_INCH / self.ax.figure.dpi

    def turned(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return the two in the order of the axes: horizontal, and then vertical."""
        return (x, y) if self.is_upright else (y, x)

    def points(self, x: Floats, y: Floats) -> Floats:
        return np.column_stack(self.turned(x, y))

    def set_limits(self, leaves: tuple[float, float], heights: tuple[float, float]) -> None:
        if self.root_side in ("bottom", "left"):
            heights = heights[::-1]
        horizontal, vertical = self.turned(leaves, heights)
        self.ax.set_xlim(horizontal)
        self.ax.set_ylim(vertical)

    def put_names_at_the_leaves(self) -> None:
        """Move the leaves' axis to their side. Only the axis of heights keeps its line."""
        self.leaf_axis.set_ticks_position(self.leaf_side)
        self.leaf_axis.set_label_position(self.leaf_side)
        self.ax.spines["bottom" if self.is_upright else "left"].set_visible(False)


# Where clusters lie in the tree, whether or not they are subtrees.


def node_labels(cut: Cut) -> Ints:
    """Return each node's label: that of its leaves if they all have the same, and else MIXED."""
    lowest_label = cut.tree.accumulate(cut.labels, "min")
    highest_label = cut.tree.accumulate(cut.labels, "max")
    return np.where(lowest_label == highest_label, lowest_label, MIXED)


def main_nodes(cut: Cut) -> Ints:
    """Return each cluster's node. If clusters are not subtrees, return the largest branch that lies wholly in each."""
    nodes = cut.indices
    if nodes is not None:
        return nodes
    labels = node_labels(cut)
    by_label_then_size = np.lexsort((cut.tree.sizes, labels))
    last_of_each = np.searchsorted(labels[by_label_then_size], np.arange(cut.k), side="right") - 1
    return by_label_then_size[last_of_each]
