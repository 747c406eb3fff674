"""The whole tree, with its clusters coloured."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._engine.cut import Cut, n_set_aside
from .._engine.path import Path
from .._support.arguments import require_type
from .._support.arrays import Bools, Floats
from .._support.errors import TreePruneError
from .._support.types import Data
from .._trees.tree import leaf_keys
from ._branches import (
    MIXED,
    centre_over_children,
    cluster_colours,
    draw_branches,
    draw_wedges,
    frame,
    lowest_leaves,
    mark_infinity,
    node_heights,
)
from ._numbers import number_collapses
from ._style import axes_or_new, width_in_points

_POINTS_PER_VISIBLE_LEAF = 1.5
_MOST_WEDGES = 4000


def dendrogram(cut: Cut, path: Path | None = None, *, names: Data | None = None, ax: Axes | None = None) -> Axes:
    """The tree, with each cluster in a colour and what is set aside in grey.

    Where leaves would be too close to see, clusters are drawn as wedges.

    Parameters
    ----------
    cut : Cut
        The clusters to colour. The whole of its tree is drawn.
    path : Path, optional
        A path of the same tree, whose collapses are numbered in order from the leaves up. Those within a
        cluster are dark, and the last of them is bold. Where numbers would overlap, the bold one is kept, or
        else the later one, and a note says how many are shown. Of more than 150, at most 20 are shown.
    names : array_like, Series or mapping, optional
        The leaves' names, matched to the leaves as data is. By default, their keys.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("cut", cut, Cut)
    tree, n = cut.tree, cut.tree.n_leaves
    if path is not None:
        require_type("path", path, Path)
        if not np.array_equal(path.tree.parents, tree.parents):
            raise TreePruneError("The cut and the path are of different trees.")
    leaf_names = (leaf_keys(tree) if names is None else tree.align(names))[tree.leaf_order]
    ax = axes_or_new(ax, width=max(5.0, 1.5 + 0.13 * n) if n <= 140 else 10.0, height=4.8)
    lowest, highest = tree.accumulate(cut.labels, "min"), tree.accumulate(cut.labels, "max")
    colours = np.where(lowest == highest, cluster_colours(cut)[lowest], MIXED)

    spacing = width_in_points(ax) / n
    is_open = np.arange(tree.n_nodes) >= n
    if spacing < _POINTS_PER_VISIBLE_LEAF:
        is_open &= (colours == MIXED) & (tree.sizes > n / _MOST_WEDGES)
    shown = np.append(is_open[tree.parents[:-1]], True)
    x = tree.leaf_starts + (tree.sizes - 1) / 2
    centre_over_children(x, is_open, shown, tree.parents)
    y, height_title, infinity = node_heights(tree)

    width = float(np.clip(spacing / 2, 0.6, 1.4))
    draw_branches(ax, tree, _thinned(shown, x, y, n), x, y, colours, width)
    wedges = np.flatnonzero(shown & ~is_open & (tree.sizes > 1))
    if len(wedges):
        left = tree.leaf_starts[wedges].astype(np.float64) - 0.5
        draw_wedges(
            ax, left, left + tree.sizes[wedges], y[wedges], lowest_leaves(tree, y)[wedges], colours[wedges], width
        )
    aside = n_set_aside(cut)
    title = f"{n:,} leaves in {cut.k:,} cluster{'s' * (cut.k != 1)}" + (
        f"; {aside:,} set aside (grey)" if aside else ""
    )
    frame(ax, n, leaf_names, y, height_title, title)
    mark_infinity(ax, infinity)
    if path is not None:
        number_collapses(ax, path, colours >= 0, shown, x, y)
    return ax


def _thinned(shown: Bools, x: Floats, y: Floats, n_leaves: int) -> Bools:
    """On a long chain, thousands of nodes fall on one pixel. Keep one of each."""
    nodes = np.flatnonzero(shown)
    if len(nodes) <= 4 * _MOST_WEDGES:
        return shown
    column = (x[nodes] / n_leaves * _MOST_WEDGES).astype(np.int64)
    row = ((y[nodes] - y.min()) / (np.ptp(y) or 1) * _MOST_WEDGES).astype(np.int64)
    # From the root down, so that the node kept in a cell is the one whose branch leaves it.
    _, firsts = np.unique((column * (_MOST_WEDGES + 1) + row)[::-1], return_index=True)
    kept = np.zeros(len(shown), dtype=bool)
    kept[nodes[::-1][firsts]] = True
    return kept
