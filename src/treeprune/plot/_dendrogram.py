"""The whole tree, with its clusters coloured."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.transforms import Affine2D, ScaledTranslation, blended_transform_factory

from .._engine.cut import Cut, cluster_names, has_path_names, n_set_aside
from .._engine.path import Path
from .._layout import node_heights, node_places, range_or_one, wedge_bases
from .._support.arguments import one_of, require_type
from .._support.arrays import Array, Bools, Floats
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.types import Data
from .._trees.tree import aligned, leaf_names
from ._branches import (
    ORIENTATIONS,
    THICK_LINE,
    THIN_LINE,
    Canvas,
    draw_branches,
    draw_wedges,
    main_nodes,
    node_labels,
    set_up_axes,
    write_names_if_legible,
)
from ._cells import bin_starts
from ._numbers import cluster_numbers, collapse_numbers, hide_overlaps
from ._palette import MIXED, Palette, cluster_colours
from ._style import (
    POINTS_PER_INCH,
    SMALLEST_FONT,
    axes_or_new,
    font_size_for,
    ink_on,
    longest_label_in_points,
    shortened,
    shortened_path,
    warn_once_of_missing_glyphs,
)

_POINTS_PER_VISIBLE_LEAF = 1.5
# Nothing is drawn that is finer than one part in so many of the plot's width or height.
_RESOLUTION = 4000
_MOST_UNTHINNED_NODES = 4 * _RESOLUTION
# Up to so many leaves, a new figure is made wide enough for their names.
_MOST_NAMED_LEAVES = 140
# In points: how far a cluster's number moves up its stem, to clear a leaf's name or a collapse's number.
LIFT_AT_A_LEAF = 8
_LIFT_OVER_A_NUMBER = 15
# The band under clusters that are not subtrees has this share of the range of heights.
_BAND_SHARE = 0.04


@public_call
def dendrogram(
    cut: Cut,
    path: Path | None = None,
    *,
    names: Data | None = None,
    orientation: str = "top",
    numbers: bool = False,
    palette: Palette = None,
    ax: Axes | None = None,
) -> Axes:
    """The tree, with each cluster in a colour and what is set aside in grey.

    Where leaves would be too close to see, clusters are drawn as wedges. The clusters of a hierarchy are named by
    their paths. Clusters that are not subtrees, as after refining, also get a band with each leaf's colour.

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
    numbers : bool
        Whether to write each cluster's label at its node, or at its largest branch if it is no subtree. Where labels
        would overlap, the larger cluster's is kept. At most 150 are written.
    palette : list of colours or str, optional
        The clusters' colours, or the name of a Matplotlib colormap, such as ``"tab20"``. They repeat from left to
        right, and clusters that lie side by side never share one: if need be, colours are added. A gradient gives up to
        20 evenly spaced colours.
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
    by_leaf = leaf_names(tree) if names is None else aligned(tree, names, "names")
    # A bad palette is refused before a figure is made.
    colours = cluster_colours(cut, palette)
    ax = axes_or_new(ax, *figure_size(cut, orientation))
    canvas = Canvas(ax, orientation)

    layout = draw_tree(canvas, cut, palette)
    if cut.indices is None:
        _draw_band(canvas, cut, palette, layout.y)
    write_names_if_legible(canvas, by_leaf[tree.leaf_order], as_text=shortened)
    if has_path_names(cut):
        _name_clusters(canvas, cut, by_leaf, colours)

    texts = []
    total = 0
    if numbers:
        nodes = main_nodes(cut)
        lifts = np.where(nodes < tree.n_leaves, LIFT_AT_A_LEAF, 0 if path is None else _LIFT_OVER_A_NUMBER)
        texts += cluster_numbers(canvas, cut.sizes, layout.x[nodes], layout.y[nodes], colours, lifts, range(cut.k))
        total += cut.k
    if path is not None:
        places = canvas.turned(layout.x, layout.y)
        of_collapses, n_collapses = collapse_numbers(ax, path, layout.in_a_cluster, layout.shown, *places)
        texts += of_collapses
        total += n_collapses
    if numbers or path is not None:
        root_x, _ = canvas.turned(layout.x[-1], layout.y[-1])
        hide_overlaps(ax, texts, total=total, noun="numbers", root_x=root_x)
    return ax


def colors(cut: Cut, *, palette: Palette = None) -> Array:
    """Each leaf's colour in `dendrogram`, for a scatter plot or for seaborn's ``row_colors``.

    Parameters
    ----------
    cut : Cut
        The clusters. Leaves that are set aside are grey.
    palette : list of colours or str, optional
        As in `dendrogram`.

    Returns
    -------
    ndarray of shape (n_leaves,)
        Text such as ``"#0072b2"``, by leaf index.
    """
    require_type("cut", cut, Cut)
    distinct, places = np.unique(cluster_colours(cut, palette), axis=0, return_inverse=True)
    hex_codes = np.array([to_hex(colour) for colour in distinct], object)
    return hex_codes[places.ravel()[cut.labels]]


class Places(NamedTuple):
    """Where each node was drawn."""

    x: Floats
    y: Floats
    shown: Bools
    in_a_cluster: Bools


def draw_tree(canvas: Canvas, cut: Cut, palette: Palette = None) -> Places:
    """Draw the branches and the axes. The leaves stand at 0, 1, 2 and so on."""
    tree = cut.tree
    n_leaves = tree.n_leaves
    labels = node_labels(cut)
    colours = cluster_colours(cut, palette, canvas.ax)

    is_open = np.arange(tree.n_nodes) >= n_leaves
    points_per_leaf = canvas.length_in_points / n_leaves
    if points_per_leaf < _POINTS_PER_VISIBLE_LEAF:
        is_open &= (labels == MIXED) & (tree.sizes > n_leaves / _RESOLUTION)
    shown, x = node_places(tree, is_open)
    heights = node_heights(tree)
    y = heights.y

    line_width = float(np.clip(points_per_leaf / 2, THIN_LINE, THICK_LINE))
    draw_branches(canvas, tree.parents, _thinned(shown, x, y, n_leaves), x, y, labels, colours, line_width)
    wedges = np.flatnonzero(shown & ~is_open & (tree.sizes > 1))
    if len(wedges):
        left = tree.leaf_starts[wedges].astype(np.float64) - 0.5
        draw_wedges(
            canvas,
            left=left,
            right=left + tree.sizes[wedges],
            top=y[wedges],
            base=wedge_bases(tree, y)[wedges],
            colours=colours[labels[wedges]],
            line_width=line_width,
        )
    set_up_axes(canvas, n_leaves, describe(cut), heights)
    return Places(x, y, shown, in_a_cluster=labels >= 0)


def figure_size(cut: Cut, orientation: str) -> tuple[float, float]:
    """Return the width and the height of a new figure, in inches."""
    n_leaves = cut.tree.n_leaves
    along_leaves = 10.0 if n_leaves > _MOST_NAMED_LEAVES else max(5.0, 1.5 + 0.13 * n_leaves)
    toward_root = 7.0 if has_path_names(cut) else 4.8
    if orientation in ("top", "bottom"):
        return along_leaves, toward_root
    return toward_root, along_leaves


def _draw_band(canvas: Canvas, cut: Cut, palette: Palette, y: Floats) -> None:
    """Draw each leaf's colour below the tree, where a cluster shows even if its leaves are scattered."""
    n_leaves = cut.tree.n_leaves
    # A leaf is picked for each bin, since a mixed colour would be no cluster's.
    leaves = cut.tree.leaf_order[bin_starts(n_leaves, _RESOLUTION)]
    colours = cluster_colours(cut, palette, canvas.ax)[cut.labels[leaves]]
    top = min(0.0, y.min())
    foot = top - _BAND_SHARE * range_or_one(y)
    leaf_limits = canvas.leaf_axis.get_view_interval().copy()
    height_limit = canvas.height_axis.get_view_interval().max()
    along, across = canvas.turned((-0.5, n_leaves - 0.5), (foot, top))
    image = colours[None] if canvas.is_upright else colours[:, None]
    canvas.ax.imshow(image, aspect="auto", interpolation="nearest", origin="lower", extent=(*along, *across))
    canvas.set_limits(leaves=leaf_limits, heights=(foot, height_limit))


def describe(cut: Cut, things: str = "leaves") -> str:
    noun = "cluster" if cut.k == 1 else "clusters"
    title = f"{cut.tree.n_leaves:,} {things} in {cut.k:,} {noun}"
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


# Names for a dendrogram's clusters, each at the end of a line from its leaves.

# In points: the space before a line, and its reach away from the leaves.
_SPACE = 5.0
_LINE_REACH = 14.0
# Names stand at least so many times their font's size apart.
_SPACING = 1.1


def _name_clusters(canvas: Canvas, cut: Cut, leaf_names: Array, colours: Floats) -> None:
    """Write the names beyond those of the leaves, unless they are too many to read."""
    size = font_size_for(canvas.length_in_points / _SPACING, cut.k)
    if size < SMALLEST_FONT:
        return
    tree = cut.tree
    nodes = main_nodes(cut)
    labels = np.argsort(tree.leaf_starts[nodes])
    centres = tree.leaf_starts[nodes[labels]] + (tree.sizes[nodes[labels]] - 1) / 2
    least_space = _SPACING * size * tree.n_leaves / canvas.length_in_points
    places = _spread(centres, least_space, low=-0.5, high=tree.n_leaves - 0.5)

    axis = canvas.leaf_axis
    start = longest_label_in_points(axis, canvas.is_upright) + _SPACE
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


def _spread(wanted: Floats, least_space: float, low: float, high: float) -> Floats:
    """Move these ascending places a little, so that they are `least_space` apart and within the bounds."""
    steps = least_space * np.arange(len(wanted))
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
