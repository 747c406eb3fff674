"""Names for a dendrogram's clusters, each at the end of a line from its leaves."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D, ScaledTranslation, blended_transform_factory

from .._engine.cut import Cut, cluster_nodes
from .._engine.names import cluster_names
from .._support.arrays import Array, Floats
from ._branches import THIN_LINE
from ._canvas import Canvas
from ._fonts import warn_once_of_missing_glyphs
from ._style import POINTS_PER_INCH, SMALLEST_FONT, font_size_for, ink_on, longest_label_in_points, shortened_path

# In points: the gap before a line, and its reach away from the leaves.
_GAP = 5.0
_LINE_REACH = 14.0
# Names stand at least so many times their font's size apart.
_SPACING = 1.1


def name_clusters(canvas: Canvas, cut: Cut, leaf_names: Array, colours: Floats) -> None:
    """Write the names beyond those of the leaves, unless they are too many to read."""
    size = font_size_for(canvas.length_in_points / _SPACING, cut.k)
    if size < SMALLEST_FONT:
        return
    tree = cut.tree
    nodes = np.asarray(cluster_nodes(cut))
    labels = np.argsort(tree.leaf_starts[nodes])
    centres = tree.leaf_starts[nodes[labels]] + (cut.sizes[labels] - 1) / 2
    least_gap = _SPACING * size * tree.n_leaves / canvas.length_in_points
    places = _spread(centres, least_gap, low=-0.5, high=tree.n_leaves - 0.5)

    axis = canvas.leaf_axis
    start = longest_label_in_points(axis, canvas.is_upright) + _GAP
    names = cluster_names(cut, leaf_names)
    axis.remove_overlapping_locs = False
    axis.set_tick_params(which="minor", length=0, pad=start + _LINE_REACH + 2)
    axis.set_ticks(
        places,
        [shortened_path(names[label]) for label in labels],
        minor=True,
        fontsize=size,
        color=ink_on(canvas.ax),
        rotation=90 if canvas.is_upright else 0,
        parse_math=False,
        usetex=False,
    )
    warn_once_of_missing_glyphs(axis.get_minorticklabels())
    _draw_lines(canvas, centres, places, start, colours[labels])


def _spread(wanted: Floats, least_gap: float, low: float, high: float) -> Floats:
    """Move these ascending places a little, so that they are `least_gap` apart and within the bounds."""
    steps = least_gap * np.arange(len(wanted))
    # Less the steps, the places only have to ascend. Take the mean of pushing them up and pushing them down.
    level = wanted - steps
    pushed_up = np.maximum.accumulate(level)
    pushed_down = np.minimum.accumulate(level[::-1])[::-1]
    return np.clip((pushed_up + pushed_down) / 2, low, high - steps[-1]) + steps


def _draw_lines(canvas: Canvas, centres: Floats, places: Floats, start: float, colours: Floats) -> None:
    """Draw outside the axes, in data along the leaves and in points away from them."""
    ax = canvas.ax
    is_far_side = canvas.leaf_side in ("top", "right")
    outward = 1 if is_far_side else -1
    edge = ScaledTranslation(is_far_side, is_far_side, ax.transAxes)  # type: ignore[arg-type]
    in_points = Affine2D().scale(outward / POINTS_PER_INCH) + ax.figure.dpi_scale_trans + edge
    near_ends = canvas.points(centres, np.full(len(centres), start))
    far_ends = canvas.points(places, np.full(len(places), start + _LINE_REACH))
    segments: Any = np.stack([near_ends, far_ends], axis=1)
    transform = blended_transform_factory(*canvas.turned(ax.transData, in_points))
    lines = LineCollection(segments, colors=colours, linewidths=2 * THIN_LINE, transform=transform, clip_on=False)
    lines.set_in_layout(False)
    ax.add_collection(lines, autolim=False)
