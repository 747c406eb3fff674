"""The tree that is left after pruning."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._engine.cut import Cut, cluster_nodes, nodes_left
from .._engine.names import cluster_names, has_path_names
from .._support.arguments import require_type
from .._support.errors import TreePruneError
from .._trees.tree import leaf_names
from ._branches import (
    MIXED,
    THICK_LINE,
    THIN_LINE,
    centre_over_children,
    cluster_colours,
    draw_branches,
    draw_wedges,
    node_heights,
    set_up_axes,
    wedge_bases,
    write_names_if_legible,
)
from ._canvas import Canvas
from ._style import axes_or_new, shortened, shortened_path

_MOST_CLUSTERS_WITH_THICK_LINES = 100
# Clusters stand 1 apart, so the widest wedges do not touch.
_LARGEST_HALF_WIDTH = 0.45


def pruned(cut: Cut, *, names: Sequence[Any] | None = None, ax: Axes | None = None) -> Axes:
    """The tree down to its clusters. Each is a wedge, wider if it is larger, labelled with its size.

    Parameters
    ----------
    cut : Cut
        The clusters to draw, which must be subtrees. Leaves that are set aside are not drawn.
    names : sequence, optional
        A name for each cluster, in the order of their labels. By default, the name or path of the cluster's
        node if it has one, or else its label, as in ``#0``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("cut", cut, Cut)
    tree = cut.tree
    nodes = cluster_nodes(cut)
    if nodes is None or cut.k == 0:
        fault = "has no clusters" if cut.k == 0 else "has clusters that are not subtrees"
        raise TreePruneError(f"This cut {fault}, so it leaves no pruned tree. Use dendrogram.")
    names = _cluster_names(cut, names)
    figure_width = float(np.clip(1.5 + 0.35 * cut.k, 5, 12))
    ax = axes_or_new(ax, width=figure_width, height=6.5 if has_path_names(cut) else 4.8)
    canvas = Canvas(ax)

    shown = nodes_left(cut)
    is_open = shown.copy()
    is_open[nodes] = False
    left_to_right = np.argsort(tree.leaf_starts[nodes])
    x = np.zeros(tree.n_nodes)
    x[nodes[left_to_right]] = np.arange(cut.k)
    centre_over_children(x, is_open, shown, tree.parents)
    heights = node_heights(tree)
    y = heights.y
    colours = np.full(tree.n_nodes, MIXED)
    colours[nodes] = cluster_colours(cut)[:-1]

    line_width = THICK_LINE if cut.k <= _MOST_CLUSTERS_WITH_THICK_LINES else THIN_LINE
    draw_branches(canvas, tree, shown, x, y, colours, line_width)
    half_widths = _LARGEST_HALF_WIDTH * cut.sizes / cut.sizes.max()
    draw_wedges(
        canvas,
        left=x[nodes] - half_widths,
        right=x[nodes] + half_widths,
        top=y[nodes],
        base=wedge_bases(tree, y)[nodes],
        colours=colours[nodes],
        line_width=line_width,
    )
    captions = [f"{names[label]} ({cut.sizes[label]:,})" for label in left_to_right]
    set_up_axes(canvas, cut.k, "Cluster (number of leaves)", heights)
    write_names_if_legible(canvas, captions, as_text=str)
    return ax


def _cluster_names(cut: Cut, names: Any) -> list[str]:
    """Return a short name for each cluster: the caller's, or else its node's, or else its label."""
    if names is None:
        shorten = shortened_path if has_path_names(cut) else shortened
        return [shorten(name) for name in cluster_names(cut, leaf_names(cut.tree))]
    listed = list(names) if np.iterable(names) else []
    if len(listed) != cut.k:
        raise TreePruneError(f"names must have one entry for each of the cut's {cut.k} clusters.")
    return [shortened(name) for name in listed]
