"""The look that all plots share."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import NullLocator

from .._support.arguments import require_type
from .._support.errors import warn

INK = "#333333"
ASIDE = "#BBBBBB"
_INK_ON_DARK = "#F2F2F2"
_ASIDE_ON_DARK = "#777777"
# How much red, green and blue add to what looks light.
_LUMINANCE = (0.21, 0.72, 0.07)
SMALLEST_FONT = 5.0
LARGEST_FONT = 9.0
_LONGEST_NAME = 32
_LONGEST_PATH = 40
POINTS_PER_INCH = 72
# Labels that stand side by side fill this share of the width.
_FILLED_SHARE = 0.9
# Axes that give room to a legend keep at least this share of their width.
_LEAST_KEPT_WIDTH = 0.4


def axes_or_new(ax: Axes | None, width: float = 6.0, height: float = 4.0) -> Axes:
    """Return the caller's axes, or those of a new figure of this size in inches, without top and right spines."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    require_type("ax", ax, Axes)
    ax.spines[["top", "right"]].set_visible(False)
    # Some styles put ticks on all four sides.
    if ax.xaxis.get_ticks_position() != "top":
        ax.tick_params(which="both", top=False)
    if ax.yaxis.get_ticks_position() != "right":
        ax.tick_params(which="both", right=False)
    return ax


def is_dark(colour: Any) -> bool:
    return sum(weight * part for weight, part in zip(_LUMINANCE, to_rgba(colour))) < 0.5


def ink_on(ax: Axes) -> str:
    """Return the colour for plain lines and notes, which stands out from the background of these axes."""
    return _INK_ON_DARK if _has_dark_background(ax) else INK


def paper_on(ax: Axes) -> str:
    """Return the colour that the ink stands out from, for the inside of a box or a hollow marker."""
    return "black" if _has_dark_background(ax) else "white"


def aside_on(ax: Axes) -> str:
    """Return the grey of what is set aside, which is fainter than the ink on these axes."""
    return _ASIDE_ON_DARK if _has_dark_background(ax) else ASIDE


def _has_dark_background(ax: Axes) -> bool:
    for colour in (ax.get_facecolor(), ax.figure.get_facecolor()):
        *_, opacity = to_rgba(colour)
        if opacity > 0.5:
            return is_dark(colour)
    # What lies behind a transparent figure is unknown, but the style's text was chosen to suit it.
    return not is_dark(ax.xaxis.label.get_color())


def without_scale(*axes: Any) -> None:
    """Take the grid and the minor ticks that a style may add off each axis, along which stand things and no numbers."""
    for axis in axes:
        axis.grid(False, which="both")
        axis.set_minor_locator(NullLocator())


def width_in_points(ax: Axes) -> float:
    return ax.get_window_extent().width * POINTS_PER_INCH / ax.figure.dpi


def font_size_for(length: float, count: int) -> float:
    """Return the size at which this many labels fit side by side, across an axis of this length in points."""
    return min(LARGEST_FONT, _FILLED_SHARE * length / count)


def name_ticks(axis: Any, texts: Sequence[str], size: float, rotation: float = 0) -> None:
    """Set one tick for each text, at 0, 1, 2... A dollar sign stays a dollar sign."""
    axis.set_ticks(range(len(texts)), texts, fontsize=size, rotation=rotation, parse_math=False, usetex=False)
    axis.set_tick_params(length=0)
    warn_once_of_missing_glyphs(axis.get_majorticklabels())


def literal_legend(ax: Axes, handles: Sequence[Any], titles: Sequence[str], **style: Any) -> Legend:
    """Add a legend whose titles are shown as they are, even with a leading underscore or dollar signs."""
    placeholders = ["-"] * len(handles)
    legend = ax.legend(handles, placeholders, frameon=False, **style)
    for text, title in zip(legend.get_texts(), titles):
        text.set(text=title, parse_math=False, usetex=False)
    warn_once_of_missing_glyphs(legend.get_texts())
    return legend


def legend_beside(ax: Axes, handles: Sequence[Any], titles: Sequence[str]) -> None:
    """Add a legend to the right of the axes, where it can cover nothing."""
    legend = literal_legend(ax, handles, titles, loc="upper left", bbox_to_anchor=(1, 1), fontsize=LARGEST_FONT)
    # A layout engine makes room for it. Without one, the room comes from the axes, as a colour bar's does.
    if ax.figure.figure.get_layout_engine() is None:
        overhang = (legend.get_window_extent().x1 - ax.bbox.x1) / ax.bbox.width
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom, width * max(1 - overhang, _LEAST_KEPT_WIDTH), height))
        ax.set_in_layout(True)


def longest_label_in_points(axis: Any, is_horizontal: bool) -> float:
    """Return how far the ticks' labels reach away from this axis."""
    boxes = [label.get_window_extent() for label in axis.get_majorticklabels()]
    pixels = max((box.height if is_horizontal else box.width for box in boxes), default=0)
    return pixels * POINTS_PER_INCH / axis.figure.dpi


def shortened(name: Any) -> str:
    """Return the name on one line, cut short if it is long."""
    text = " ".join(str(name).split())
    if len(text) > _LONGEST_NAME:
        return text[: _LONGEST_NAME - 1] + "…"
    return text


def shortened_path(path: str) -> str:
    """Return the path on one line. A long one loses its first levels, since the last tell the most."""
    levels = " ".join(path.split()).split("/")
    n_dropped = 0
    while n_dropped < len(levels) - 1 and len("/".join(levels[n_dropped:])) > _LONGEST_PATH:
        n_dropped += 1
    text = "/".join(levels[n_dropped:])
    if len(text) > _LONGEST_PATH:
        text = text[: _LONGEST_PATH - 1] + "…"
    return "…/" + text if n_dropped else text


# Names that the font cannot write. Matplotlib would warn of each character, whenever it measures or draws one.

_MATPLOTLIBS_WARNINGS = r"Glyph \d+ .*missing from|Matplotlib currently does not support \w+ natively"


def warn_once_of_missing_glyphs(texts: Sequence[Text]) -> None:
    """Give a figure one warning in place of Matplotlib's. The texts, all in one font, keep their characters."""
    unusual = [text for text in texts if not text.get_text().isascii()]
    if not unusual:
        return
    fonts = _fonts_of(unusual[0].get_fontproperties())
    unwritable = [text for text in unusual if not _can_write(fonts, text.get_text())]
    if not unwritable:
        return
    figure: Any = unwritable[0].figure
    was_warned = bool(figure.findobj(_QuietText))
    for text in unwritable:
        # An axis makes its own labels, and takes no class for them.
        text.__class__ = _QuietText
    if not was_warned:
        warn(
            f"The font {fonts[0].family_name} lacks characters of some names, which are drawn as boxes. Before you "
            "plot, add an installed font that has them to Matplotlib's setting font.family, in rcParams or in a file "
            "named matplotlibrc in the current folder, as in 'font.family: DejaVu Sans, Noto Sans CJK JP'."
        )


def _fonts_of(properties: FontProperties) -> list[Any]:
    """Return the fonts that Matplotlib tries in turn: one for each family that is installed, or else its default."""
    files = []
    for family in properties.get_family():
        of_one_family = properties.copy()
        of_one_family.set_family(family)
        with suppress(ValueError):
            files.append(findfont(of_one_family, fallback_to_default=False))
    return [get_font(file) for file in files or [findfont(properties)]]


def _can_write(fonts: list[Any], text: str) -> bool:
    return all(any(font.get_char_index(ord(character)) for font in fonts) for character in text)


class _QuietText(Text):
    """A text whose missing glyphs the user has been told of."""

    def draw(self, renderer: Any) -> None:
        with _no_warnings_of_glyphs():
            super().draw(renderer)

    def _get_layout(self, renderer: Any) -> Any:
        """All measuring goes through this, and a legend's through no public method."""
        with _no_warnings_of_glyphs():
            return super()._get_layout(renderer)  # type: ignore[misc]


@contextmanager
def _no_warnings_of_glyphs() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MATPLOTLIBS_WARNINGS)
        yield
