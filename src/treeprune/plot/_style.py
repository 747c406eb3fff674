"""The look that all plots share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from .._support.arguments import require_type

# From Okabe and Ito's palette for colour-blind readers, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
INK = "#333333"
ASIDE = "#BBBBBB"
SMALLEST_FONT = 5.0
LARGEST_FONT = 9.0
_LONGEST_NAME = 32
_POINTS_PER_INCH = 72
# Labels that stand side by side fill this share of the width.
_FILLED_SHARE = 0.9


def axes_or_new(ax: Axes | None, width: float = 6.0, height: float = 4.0) -> Axes:
    """Return the caller's axes, or those of a new figure of this size in inches, without top and right spines."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    require_type("ax", ax, Axes)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def width_in_points(ax: Axes) -> float:
    return ax.get_window_extent().width * _POINTS_PER_INCH / ax.figure.dpi


def font_size_for(ax: Axes, count: int) -> float:
    """Return the size at which this many upright labels fit side by side."""
    return min(LARGEST_FONT, _FILLED_SHARE * width_in_points(ax) / count)


def name_ticks(axis: Any, names: Iterable[Any], size: float, rotation: float = 0) -> None:
    """Set one tick for each name, at 0, 1, 2... A dollar sign in a name stays a dollar sign."""
    texts = [_tick_text(name) for name in names]
    axis.set_ticks(range(len(texts)), texts, fontsize=size, rotation=rotation, parse_math=False, usetex=False)
    axis.set_tick_params(length=0)


def _tick_text(name: Any) -> str:
    """Return the name on one line, cut short if it is long."""
    text = " ".join(str(name).split())
    if len(text) > _LONGEST_NAME:
        return text[: _LONGEST_NAME - 1] + "…"
    return text
