"""The confusion matrix of a vote."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._analysis.classes import Vote
from .._support.arguments import require_type
from .._support.arrays import Ints
from .._support.call import public_call
from ._style import (
    INK,
    LARGEST_FONT,
    SMALLEST_FONT,
    axes_or_new,
    font_size_for,
    name_ticks,
    shortened,
    width_in_points,
    without_scale,
)

_MOST_NUMBERED_CLASSES = 30
_LONGEST_FLAT_NAME = 3
# A cell with more than this share of the largest count is dark, and gets a white number.
_DARK_SHARE = 0.55


@public_call
def confusion(v: Vote, *, ax: Axes | None = None) -> Axes:
    """True against predicted classes. Leaves that are set aside get a column of their own.

    Parameters
    ----------
    v : Vote
        The result of `majority_vote`. Each cell shows its count of leaves; with more than 30 columns, a colour
        bar gives the counts instead.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("v", v, Vote)
    counts = v.confusion
    row_names = v.classes.tolist()
    column_names = list(row_names)
    if v.unassigned.any():
        counts = np.column_stack([counts, v.unassigned])
        column_names.append("(set aside)")

    side_in_inches = float(np.clip(2.5 + 0.28 * len(column_names), 4, 12))
    ax = axes_or_new(ax, side_in_inches, side_in_inches)
    image = ax.imshow(counts, cmap="Blues", vmin=0, interpolation="nearest", origin="upper")
    without_scale(ax.xaxis, ax.yaxis)
    ax.apply_aspect()
    _write_names_if_legible(ax, row_names, column_names)
    if len(column_names) <= _MOST_NUMBERED_CLASSES:
        _write_counts(ax, counts)
    else:
        ax.figure.colorbar(image, ax=ax, label="Leaves", shrink=0.7)
    ax.spines[:].set_visible(True)
    ax.set_xlabel(f"Predicted class (error {v.error:.1%})")
    ax.set_ylabel("True class")
    return ax


def _write_names_if_legible(ax: Axes, row_names: list[Any], column_names: list[Any]) -> None:
    # The names themselves will take up to a third of the room.
    size = min(LARGEST_FONT, 0.6 * width_in_points(ax) / len(column_names))
    if size < SMALLEST_FONT:
        ax.set(xticks=[], yticks=[])
        return
    fits_flat = max(len(str(name)) for name in column_names) <= _LONGEST_FLAT_NAME
    name_ticks(ax.xaxis, [shortened(name) for name in column_names], size, rotation=0 if fits_flat else 90)
    name_ticks(ax.yaxis, [shortened(name) for name in row_names], size)


def _write_counts(ax: Axes, counts: Ints) -> None:
    """Write each count other than 0 in its cell."""
    largest = counts.max()
    # A digit is about two thirds as wide as it is high.
    ems_per_cell = max(1, len(str(largest)) * 2 // 3)
    size = font_size_for(width_in_points(ax), counts.shape[1] * ems_per_cell)
    for row, column in np.argwhere(counts):
        count = counts[row, column]
        colour = "white" if count > _DARK_SHARE * largest else INK
        ax.text(column, row, str(count), ha="center", va="center", color=colour, size=size)
