"""Which colour each cluster gets. Clusters that lie side by side never share one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count, product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, to_hex, to_rgba_array

from .._engine.cut import Cut
from .._layout import COLOURS
from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError, show
from ._style import ASIDE, INK, aside_on, ink_on

Palette = Sequence[Any] | str | Colormap | None

# In place of a label, for a node whose leaves do not all have the same one.
MIXED = -2
# About so many colours can be told apart.
_MOST_DISTINCT = 20
# A colormap with more colours than this is a gradient, and no list.
_LONGEST_LIST = 64
# Further colours come from a grid with at least so many levels of red, green and blue, between these bounds.
_LEAST_LEVELS = 6
_LEVEL_BOUNDS = (0.1, 0.75)
# How much the eye makes of a difference in red, green and blue.
_SENSITIVITY = (2, 4, 3)


def cluster_colours(cut: Cut, palette: Palette = None, ax: Axes | None = None) -> Floats:
    """Return RGBA rows, to be indexed by label. MIXED gives the ink and -1 the grey that suit these axes."""
    runs = cut.labels[cut.tree.leaf_order]
    runs = runs[runs >= 0]
    runs = runs[np.diff(runs, prepend=-1) != 0]
    _, first_runs = np.unique(runs, return_index=True)
    ranks = np.argsort(np.argsort(first_runs))

    colours = _listed(palette, cut.k)
    is_scattered = len(runs) > cut.k
    if is_scattered and palette is None:
        # A stray leaf has only its colour to tell its cluster.
        colours = _extended(colours, min(cut.k, _MOST_DISTINCT))
    if is_scattered or len(colours) == 1:
        numbers = _numbers_unlike_neighbours(ranks[runs], cut.k, len(colours))[ranks]
        colours = _extended(colours, numbers.max(initial=0) + 1)
    else:
        numbers = ranks % len(colours)
    plain = [INK, ASIDE] if ax is None else [ink_on(ax), aside_on(ax)]
    return np.vstack([colours[numbers], to_rgba_array(plain)])


def _listed(palette: Palette, k: int) -> Floats:
    """Return the palette's distinct colours. A gradient gives evenly spaced ones, for k clusters."""
    given: Any = COLOURS if palette is None else palette
    if isinstance(given, str):
        if given not in colormaps:
            raise TreePruneError(f"palette names no Matplotlib colormap: {show(given)}. Try 'tab20', or give a list.")
        given = colormaps[given]
    if isinstance(given, Colormap):
        n_colours = given.N if given.N <= _LONGEST_LIST else int(np.clip(k, 1, _MOST_DISTINCT))
        given = given((np.arange(n_colours) + 0.5) / n_colours)
    try:
        codes = [to_hex(colour) for colour in given]
    except (TypeError, ValueError):
        codes = []
    if not codes:
        raise TreePruneError(f"palette must be a list of colours, or a colormap's name; got {show(palette)}.")
    return to_rgba_array(list(dict.fromkeys(codes)))


def _numbers_unlike_neighbours(runs: Ints, k: int, n_colours: int) -> Ints:
    """Return a colour's number for each cluster. In `runs`, clusters are numbered as they first occur.

    Each takes its turn in the cycle, or else the next colour that no earlier neighbour has. If they have all, it gets a
    number beyond the palette.
    """
    earlier = np.minimum(runs[:-1], runs[1:])
    later = np.maximum(runs[:-1], runs[1:])
    later, earlier = np.divmod(np.unique(later * k + earlier), max(k, 1))
    starts = np.searchsorted(later, np.arange(k + 1))
    numbers = np.zeros(k, np.int64)
    for cluster in range(k):
        taken = set(numbers[earlier[starts[cluster] : starts[cluster + 1]]].tolist())
        in_turn = ((cluster + step) % n_colours if step < n_colours else step for step in count())
        numbers[cluster] = next(number for number in in_turn if number not in taken)
    return numbers


def _extended(colours: Floats, n_wanted: int) -> Floats:
    """Add colours until there are so many. Each is the farthest from those before it, and from ink, grey and paper."""
    if len(colours) >= n_wanted:
        return colours
    n_levels = max(_LEAST_LEVELS, int(np.cbrt(n_wanted)) + 2)
    grid = np.array(list(product(np.linspace(*_LEVEL_BOUNDS, n_levels), repeat=3)))
    grid = grid[np.ptp(grid, axis=1) > 0]

    def distances_to(colour: Floats) -> Floats:
        return (grid - colour[:3]) ** 2 @ _SENSITIVITY

    chosen = list(colours)
    in_use = [*chosen, *to_rgba_array([INK, ASIDE, "white", "black"])]
    nearest = np.min([distances_to(colour) for colour in in_use], axis=0)
    while len(chosen) < n_wanted:
        chosen.append(np.append(grid[nearest.argmax()], 1))
        nearest = np.minimum(nearest, distances_to(chosen[-1]))
    return np.array(chosen)
