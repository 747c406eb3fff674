"""The look that all plots share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from .._support.arguments import require_type

# From Okabe and Ito's palette for colour-blind readers, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
INK, ASIDE = "#333333", "#BBBBBB"
SMALLEST_FONT, LARGEST_FONT = 5.0, 9.0
_LONGEST_NAME = 32


def axes_or_new(ax: Axes | None, width: float = 6.0, height: float = 4.0) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    require_type("ax", ax, Axes)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def width_in_points(ax: Axes) -> float:
    return ax.get_window_extent().width * 72 / ax.figure.dpi


def font_size_for(ax: Axes, count: int) -> float:
    """The size at which this many upright labels fit side by side."""
    return min(LARGEST_FONT, 0.9 * width_in_points(ax) / count)


def name_ticks(axis: Any, names: Iterable[Any], size: float, rotation: float = 0) -> None:
    """One tick for each name, at 0, 1, 2... A dollar sign in a name stays a dollar sign."""
    texts = [" ".join(str(name).split()) for name in names]
    texts = [text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…" for text in texts]
    axis.set_ticks(range(len(texts)), texts, fontsize=size, rotation=rotation, parse_math=False, usetex=False)
    axis.set_tick_params(length=0)
