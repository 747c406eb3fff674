"""How a heatmap's figure is shared out. All lengths are in inches."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams

from .._support.errors import TreePruneError, show
from ._strips import ClassColours, count_legend_rows
from ._style import POINTS_PER_INCH, SMALLEST_FONT

# Sizes that grow and shrink with the figure's scale, as the fonts do.
TREE_WIDTH = 1.5
COLUMN_TREE_HEIGHT = 1.0
STRIP_WIDTH = 0.2
BAR_HEIGHT = 1.2
BAR_WIDTH = 0.14
_KEY_WIDTH = 0.9
_MARGIN = 0.7
_LEGEND_ROW_HEIGHT = 0.19
_WIDTH_OF_A_LETTER = 0.065

# The cells, where no size is given.
_ROW_HEIGHT = 0.115
_LEAST_HEIGHT = 3.0
_HEIGHT_WITHOUT_NAMES = 6.0
_COLUMN_WIDTH = 0.3
_LEAST_WIDTH = 1.5
_MOST_WIDTH = 5.0
_MOST_NAMED_ROWS = 140
_MOST_NAMED_COLUMNS = 60

# A name's font has this share of the room for its row or column.
FONT_SHARE = 0.85
_PIXELS_PER_INCH = 100
# At this scale, the legend's font is just legible.
_LEAST_SCALE = 0.65
# A figure whose sides are both longer than this is seen from afar, and its text grows with it.
_PAGE_SIDE = 12.0
_LEAST_SIDE_OF_CELLS = 0.5


class Names(NamedTuple):
    """The rows or the columns: how many there are, and the width of the longest name."""

    n: int
    width: float


class Sizes(NamedTuple):
    figure: tuple[float, float]
    width: float  # of the cells
    height: float
    key_width: float
    n_legend_columns: int
    has_row_names: bool
    has_column_names: bool
    scale: float  # of the fonts, and of all but the cells
    pixels_per_inch: float

    def pixels(self, length: float) -> int:
        return int(length * self.pixels_per_inch)


def width_of(texts: list[str]) -> float:
    return _WIDTH_OF_A_LETTER * max(map(len, texts), default=0)


def fits_flat(names: list[str], sizes: Sizes) -> bool:
    return (width_of(names) + _WIDTH_OF_A_LETTER) * sizes.scale < sizes.width / len(names)


def most_names(figsize: tuple[float, float] | None) -> int:
    """Return a bound on the rows or columns that can be named."""
    if figsize is None:
        return _MOST_NAMED_ROWS
    return max(_MOST_NAMED_ROWS, _legible_count(max(figsize)))


def _legible_count(length: float) -> int:
    return int(FONT_SHARE * length * POINTS_PER_INCH / SMALLEST_FONT)


def checked_figsize(figsize: Any) -> tuple[float, float] | None:
    if figsize is None:
        return None
    try:
        width, height = figsize
        if 0 < width < math.inf and 0 < height < math.inf:
            return float(width), float(height)
    except (TypeError, ValueError):
        pass
    raise TreePruneError(f"figsize must be a width and a height in inches, such as (7, 8); got {show(figsize)}.")


def choose_sizes(
    rows: Names, columns: Names, strips: list[ClassColours], has_column_tree: bool, figsize: tuple[float, float] | None
) -> Sizes:
    """Return the sizes that suit the data, or else those that fill `figsize`."""
    n_legend_rows = count_legend_rows(strips)
    legend_width = 2 * STRIP_WIDTH + width_of([text for strip in strips for text in (strip.heading, *strip.titles)])
    beside = _MARGIN + TREE_WIDTH + STRIP_WIDTH * (1 + len(strips))
    above = _MARGIN + (COLUMN_TREE_HEIGHT + STRIP_WIDTH if has_column_tree else 0)
    # The margin has room for the heading "Cluster", and longer ones need more.
    headings = max(0, width_of([strip.heading for strip in strips]) - width_of(["Cluster"]))

    has_row_names = rows.n <= _MOST_NAMED_ROWS
    has_column_names = columns.n <= _MOST_NAMED_COLUMNS
    width = float(np.clip(columns.n * _COLUMN_WIDTH, _LEAST_WIDTH, _MOST_WIDTH))
    height = rows.n * _ROW_HEIGHT if has_row_names else _HEIGHT_WITHOUT_NAMES
    height = max(height, _LEAST_HEIGHT, BAR_HEIGHT + n_legend_rows * _LEGEND_ROW_HEIGHT)
    key_width = max(_KEY_WIDTH, legend_width)
    natural = (
        beside + width + has_row_names * rows.width + key_width,
        above + height + max(headings, has_column_names * columns.width),
    )
    if figsize is None:
        return Sizes(natural, width, height, key_width, 1, has_row_names, has_column_names, 1, _PIXELS_PER_INCH)

    if min(figsize) > _PAGE_SIDE:
        scale = min(figsize) / _PAGE_SIDE
    else:
        scale = float(np.clip(np.divide(figsize, natural).min(), _LEAST_SCALE, 1))
    may_name_columns = columns.n <= _legible_count(figsize[0] - scale * (beside + key_width))
    height = figsize[1] - scale * (above + max(headings, may_name_columns * columns.width))
    has_row_names = rows.n <= _legible_count(height)
    # A legend that is too long to stand above the colour bar gets more columns.
    rows_per_column = max(1, int((height / scale - BAR_HEIGHT) / _LEGEND_ROW_HEIGHT))
    n_legend_columns = max(1, math.ceil(n_legend_rows / rows_per_column))
    key_width = scale * max(_KEY_WIDTH, n_legend_columns * legend_width)
    width = figsize[0] - key_width - scale * (beside + has_row_names * rows.width)
    has_column_names = may_name_columns and columns.n <= _legible_count(width)
    if width < _LEAST_SIDE_OF_CELLS or height < BAR_HEIGHT * scale:
        raise TreePruneError(
            f"figsize {show(figsize)} leaves no room for the cells beside the trees, names and legend. "
            f"This heatmap's own size is ({natural[0]:.1f}, {natural[1]:.1f})."
        )
    # The default of this setting is the word "figure".
    saved_dpi = rcParams["savefig.dpi"]
    pixels_per_inch = _PIXELS_PER_INCH if isinstance(saved_dpi, str) else max(_PIXELS_PER_INCH, saved_dpi)
    return Sizes(
        figsize, width, height, key_width, n_legend_columns, has_row_names, has_column_names, scale, pixels_per_inch
    )
