"""The whole tree, with its clusters coloured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from .._engine.cut import Cut, n_set_aside
from .._engine.names import has_path_names
from .._engine.path import Path
from .._support.arguments import one_of, require_type
from .._support.arrays import Array, Bools, Floats, Ints
from .._support.errors import TreePruneError
from .._support.types import Data
from .._trees.tree import leaf_names
from ._branches import (
    MIXED,
    PALETTE,
    THICK_LINE,
    THIN_LINE,
    centre_over_children,
    cluster_colours,
    draw_branches,
    draw_wedges,
    node_heights,
    range_or_one,
    set_up_axes,
    wedge_bases,
    write_names_if_legible,
)
from ._canvas import ORIENTATIONS, Canvas
from ._cluster_names import name_clusters
from ._numbers import number_collapses
from ._style import axes_or_new, shortened

_POINTS_PER_VISIBLE_LEAF = 1.5
# Nothing is drawn that is finer than one part in so many of the plot's width or height.
_RESOLUTION = 4000
_MOST_UNTHINNED_NODES = 4 * _RESOLUTION
# Up to so many leaves, a new figure is made wide enough for their names.
_MOST_NAMED_LEAVES = 140


def dendrogram(
    cut: Cut, path: Path | None = None, *, names: Data | None = None, orientation: str = "top", ax: Axes | None = None
) -> Axes:
    """The tree, with each cluster in a colour and what is set aside in grey.

    Where leaves would be too close to see, clusters are drawn as wedges. The clusters of a hierarchy are named by
    their paths.

    Parameters
    ----------
    cut : Cut
        The clusters to colour. The whole of its tree is drawn.
    path : Path, optional
        A path of the same tree, whose collapses are numbered in order from the leaves up. Those within a
        cluster are dark, and the last of them is bold. Where numbers would overlap, the bold one is kept, or
        else the later one, and a note says how many are shown. Of more than 150, at most 20 are shown.
        A collapse inside a wedge has none. Overlaps are checked at each draw, so a larger figure, zooming in, or
        ``ax.set_yscale("symlog")`` can bring hidden numbers back.
    names : array_like, Series or mapping, optional
        The leaves' names, matched to the leaves as data is. By default, the names of the rows that the tree
        was built from, or else the leaves' keys.
    orientation : {"top", "left", "right", "bottom"}
        The side of the root, as in SciPy's ``dendrogram``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("cut", cut, Cut)
    one_of("orientation", orientation, ORIENTATIONS)
    tree = cut.tree
    if path is not None:
        require_type("path", path, Path)
        if not np.array_equal(path.tree.parents, tree.parents):
            raise TreePruneError("The cut and the path are of different trees.")
    by_leaf = leaf_names(tree) if names is None else tree.align(names)
    ax = axes_or_new(ax, *figure_size(cut, orientation))
    canvas = Canvas(ax, orientation)

    layout = draw_tree(canvas, cut)
    write_names_if_legible(canvas, by_leaf[tree.leaf_order], as_text=shortened)
    if has_path_names(cut):
        name_clusters(canvas, cut, by_leaf)
    if path is not None:
        number_collapses(ax, path, layout.in_a_cluster, layout.shown, *canvas.turned(layout.x, layout.y))
    return ax


def colors(cut: Cut) -> Array:
    """Each leaf's colour in `dendrogram`, for a scatter plot or for seaborn's ``row_colors``.

    Parameters
    ----------
    cut : Cut
        The clusters. Their six colours repeat from left to right, and leaves that are set aside are grey.

    Returns
    -------
    ndarray of shape (n_leaves,)
        Text such as ``"#0072b2"``, by leaf index.
    """
    require_type("cut", cut, Cut)
    hex_codes = np.array([to_hex(colour) for colour in PALETTE], object)
    return hex_codes[cluster_colours(cut)[cut.labels]]


class Layout(NamedTuple):
    """Where each node was drawn."""

    x: Floats
    y: Floats
    shown: Bools
    in_a_cluster: Bools


def draw_tree(canvas: Canvas, cut: Cut) -> Layout:
    """Draw the branches and the axes. The leaves stand at 0, 1, 2 and so on."""
    tree = cut.tree
    n_leaves = tree.n_leaves
    colours = _node_colours(cut)

    # An open node is drawn with its children. Any other that is shown is a leaf or a wedge.
    is_open = np.arange(tree.n_nodes) >= n_leaves
    points_per_leaf = canvas.length_in_points / n_leaves
    if points_per_leaf < _POINTS_PER_VISIBLE_LEAF:
        is_open &= (colours == MIXED) & (tree.sizes > n_leaves / _RESOLUTION)
    shown = np.append(is_open[tree.parents[:-1]], True)
    x = tree.leaf_starts + (tree.sizes - 1) / 2
    centre_over_children(x, is_open, shown, tree.parents)
    heights = node_heights(tree)
    y = heights.y

    line_width = float(np.clip(points_per_leaf / 2, THIN_LINE, THICK_LINE))
    draw_branches(canvas, tree, _thinned(shown, x, y, n_leaves), x, y, colours, line_width)
    wedges = np.flatnonzero(shown & ~is_open & (tree.sizes > 1))
    if len(wedges):
        left = tree.leaf_starts[wedges].astype(np.float64) - 0.5
        draw_wedges(
            canvas,
            left=left,
            right=left + tree.sizes[wedges],
            top=y[wedges],
            base=wedge_bases(tree, y)[wedges],
            colours=colours[wedges],
            line_width=line_width,
        )
    set_up_axes(canvas, n_leaves, describe(cut), heights)
    return Layout(x, y, shown, in_a_cluster=colours >= 0)


def figure_size(cut: Cut, orientation: str) -> tuple[float, float]:
    """Return the width and the height of a new figure, in inches."""
    n_leaves = cut.tree.n_leaves
    along_leaves = 10.0 if n_leaves > _MOST_NAMED_LEAVES else max(5.0, 1.5 + 0.13 * n_leaves)
    toward_root = 7.0 if has_path_names(cut) else 4.8
    if orientation in ("top", "bottom"):
        return along_leaves, toward_root
    return toward_root, along_leaves


def _node_colours(cut: Cut) -> Ints:
    """Return the number of each node's colour: that of its leaves if they have one label, and else MIXED."""
    lowest_label = cut.tree.accumulate(cut.labels, "min")
    highest_label = cut.tree.accumulate(cut.labels, "max")
    return np.where(lowest_label == highest_label, cluster_colours(cut)[lowest_label], MIXED)


def describe(cut: Cut) -> str:
    noun = "cluster" if cut.k == 1 else "clusters"
    title = f"{cut.tree.n_leaves:,} leaves in {cut.k:,} {noun}"
    n_aside = n_set_aside(cut)
    if n_aside:
        title += f"; {n_aside:,} set aside (grey)"
    return title


def _thinned(shown: Bools, x: Floats, y: Floats, n_leaves: int) -> Bools:
    """Return which nodes to draw. On a long chain thousands fall on one pixel, so keep one in each cell of a grid."""
    nodes = np.flatnonzero(shown)
    if len(nodes) <= _MOST_UNTHINNED_NODES:
        return shown
    # From the root down, so that the node kept in a cell is the one whose branch leaves it.
    nodes = nodes[::-1]
    columns = (x[nodes] / n_leaves * _RESOLUTION).astype(np.int64)
    rows = ((y[nodes] - y.min()) / range_or_one(y) * _RESOLUTION).astype(np.int64)
    cells = columns * (_RESOLUTION + 1) + rows
    _, first_in_each_cell = np.unique(cells, return_index=True)
    is_kept = np.zeros(len(shown), dtype=bool)
    is_kept[nodes[first_in_each_cell]] = True
    return is_kept
