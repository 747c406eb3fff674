"""The confusion matrix of a vote."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._analysis.vote import Vote
from .._support.arguments import require_type
from ._style import INK, LARGEST_FONT, SMALLEST_FONT, axes_or_new, font_size_for, name_ticks, width_in_points

_MOST_NUMBERED_CLASSES = 30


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
    counts, columns = v.confusion, v.classes.tolist()
    if v.unassigned.any():
        counts, columns = np.column_stack([counts, v.unassigned]), [*columns, "(set aside)"]
    side = float(np.clip(2.5 + 0.28 * len(columns), 4, 12))
    ax = axes_or_new(ax, side, side)
    image = ax.imshow(counts, cmap="Blues", vmin=0, interpolation="nearest")
    ax.apply_aspect()
    # The names themselves will take up to a third of the room.
    size = min(LARGEST_FONT, 0.6 * width_in_points(ax) / len(columns))
    if size >= SMALLEST_FONT:
        name_ticks(ax.xaxis, columns, size, rotation=0 if max(len(str(name)) for name in columns) <= 3 else 90)
        name_ticks(ax.yaxis, v.classes.tolist(), size)
    else:
        ax.set(xticks=[], yticks=[])
    if len(columns) <= _MOST_NUMBERED_CLASSES:
        number_size = font_size_for(ax, len(columns) * max(1, len(str(counts.max())) * 2 // 3))
        for row, column in np.argwhere(counts):
            colour = "white" if counts[row, column] > 0.55 * counts.max() else INK
            ax.text(column, row, str(counts[row, column]), ha="center", va="center", color=colour, size=number_size)
    else:
        ax.figure.colorbar(image, ax=ax, label="Leaves", shrink=0.7)
    ax.spines[:].set_visible(True)
    ax.set_xlabel(f"Predicted class (error {v.error:.1%})")
    ax.set_ylabel("True class")
    return ax
