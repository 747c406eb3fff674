"""Drawing a tree's branches and wedges, as a few collections however many there are."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from .._engine.cut import Cut
from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .._trees.folds import depths_below_root, longest_ways_down
from .._trees.tree import Tree, structure_of
from ._style import ASIDE, COLOURS, INK, SMALLEST_FONT, font_size_for, name_ticks

MIXED = -2
# Indexed by a colour's number, so that MIXED is ink and a leaf that is set aside, -1, is grey.
_PALETTE = to_rgba_array([*COLOURS, INK, ASIDE])


def node_heights(tree: Tree) -> tuple[Floats, str, float | None]:
    """The heights to draw, what to call them, and the one that stands for infinity."""
    if tree.heights is None:
        return (
            longest_ways_down(tree.parents, np.ones(tree.n_nodes), tree.n_leaves),
            "Levels above the deepest leaf",
            None,
        )
    if (lengths := structure_of(tree).lengths) is not None:
        return tree.heights[-1] - depths_below_root(tree.parents, lengths), "Height above the deepest tip", None
    if tree.heights.max() < np.inf:
        return tree.heights, "Height", None
    finite = np.append(tree.heights[tree.heights < np.inf], 0)
    infinity = float(finite.max() + 0.2 * (np.ptp(finite) or 1))
    return np.minimum(tree.heights, infinity), "Height", infinity


def mark_infinity(ax: Axes, infinity: float | None) -> None:
    """A tick of its own, above a dashed line where the scale breaks."""
    if infinity is not None:
        low, top = ax.get_ylim()[0], infinity - (infinity - ax.get_ylim()[0]) / 12
        ticks = [tick for tick in ax.get_yticks() if low <= tick < top]
        ax.set_yticks([*ticks, infinity], [*(f"{tick:g}" for tick in ticks), "∞"])
        ax.axhline(top, color=ASIDE, linestyle="--", linewidth=1)


def lowest_leaves(tree: Tree, y: Floats) -> Floats:
    """Where each node's wedge ends."""
    return (
        tree.accumulate(y[: tree.n_leaves], "min")
        if structure_of(tree).lengths is not None
        else np.full(len(y), min(0.0, y.min()))
    )


def cluster_colours(cut: Cut) -> Ints:
    """A colour's number for each label, and last for -1. They cycle from left to right, so neighbours differ."""
    labels, firsts = np.unique(cut.labels[cut.tree.leaf_order], return_index=True)
    return np.append(np.argsort(np.argsort(firsts[labels >= 0])) % len(COLOURS), -1)


@kernel
def centre_over_children(x: Floats, is_open: Bools, shown: Bools, parents: Ints) -> None:
    """Put each open node midway between its outermost shown children."""
    low, high = np.full(len(x), np.inf), np.full(len(x), -np.inf)
    for node in range(len(x)):
        if is_open[node]:
            x[node] = (low[node] + high[node]) / 2
        if shown[node] and parents[node] >= 0:
            low[parents[node]] = min(low[parents[node]], x[node])
            high[parents[node]] = max(high[parents[node]], x[node])


def draw_branches(ax: Axes, tree: Tree, shown: Bools, x: Floats, y: Floats, colours: Ints, width: float) -> None:
    """Each shown node has a stem in its own colour, and a bar to its parent in the parent's."""
    nodes = np.flatnonzero(shown[:-1])
    above = tree.parents[nodes]
    corners = np.column_stack([x[nodes], y[above]])
    for ends, owners in ((nodes, nodes), (above, above)):
        segments: Any = np.stack([corners, np.column_stack([x[ends], y[ends]])], axis=1)
        lines = LineCollection(segments, colors=_PALETTE[colours[owners]], linewidths=width, capstyle="projecting")
        ax.add_collection(lines, autolim=False)


def draw_wedges(ax: Axes, left: Floats, right: Floats, top: Floats, base: Floats, colours: Ints, width: float) -> None:
    corners = [np.column_stack(corner) for corner in ((left, base), ((left + right) / 2, top), (right, base))]
    triangles: Any = np.stack(corners, axis=1)
    paint = _PALETTE[colours]
    ax.add_collection(PolyCollection(triangles, facecolors=paint, edgecolors=paint, linewidths=width), autolim=False)


def frame(ax: Axes, count: int, names: Collection[Any], heights: Floats, height_title: str, title: str) -> None:
    """Limits and labels for `count` things side by side, which are named if the names would be legible."""
    low, high = min(0.0, heights.min()), heights.max()
    margin = max(0.7, count / 200)
    ax.set_xlim(-margin, count - 1 + margin)
    ax.set_ylim(low, high + 0.05 * (high - low) if high > low else low + 1)
    ax.set_ylabel(height_title)
    if (heights % 1 == 0).all():
        ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set_xlabel(title)
    ax.spines["bottom"].set_visible(False)
    size = font_size_for(ax, count)
    if size < SMALLEST_FONT:
        ax.set_xticks([])
    else:
        fits_flat = font_size_for(ax, count * max(len(str(name)) for name in names)) >= 0.65 * size
        name_ticks(ax.xaxis, names, size, rotation=0 if fits_flat else 90)
