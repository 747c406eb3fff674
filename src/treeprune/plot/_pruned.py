"""The tree that is left after pruning."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._engine.cut import Cut, cluster_nodes, nodes_left
from .._support.arguments import require_type
from .._support.errors import TreePruneError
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
from ._style import axes_or_new


def pruned(cut: Cut, *, names: Sequence[Any] | None = None, ax: Axes | None = None) -> Axes:
    """The tree down to its clusters. Each is a wedge, wider if it is larger, labelled with its size.

    Parameters
    ----------
    cut : Cut
        The clusters to draw, which must be subtrees. Leaves that are set aside are not drawn.
    names : sequence, optional
        A name for each cluster, in the order of their labels. By default, the name of the cluster's node if it
        has one, or else its label, as in ``#0``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("cut", cut, Cut)
    tree, nodes = cut.tree, cluster_nodes(cut)
    if nodes is None or cut.k == 0:
        fault = "has no clusters" if cut.k == 0 else "has clusters that are not subtrees"
        raise TreePruneError(f"This cut {fault}, so it leaves no pruned tree. Use dendrogram.")
    if names is None:
        names = [key if isinstance(key, str) else f"#{label}" for label, key in enumerate(tree.keys[nodes].tolist())]
    if not np.iterable(names) or len(names := list(names)) != cut.k:
        raise TreePruneError(f"names must have one entry for each of the cut's {cut.k} clusters.")
    ax = axes_or_new(ax, width=float(np.clip(1.5 + 0.35 * cut.k, 5, 12)), height=4.8)

    shown = nodes_left(cut)
    is_open = shown.copy()
    is_open[nodes] = False
    left_to_right = np.argsort(tree.leaf_starts[nodes])
    x = np.zeros(tree.n_nodes)
    x[nodes[left_to_right]] = np.arange(cut.k)
    centre_over_children(x, is_open, shown, tree.parents)
    y, height_title, infinity = node_heights(tree)
    colours = np.full(tree.n_nodes, MIXED)
    colours[nodes] = cluster_colours(cut)[:-1]

    width = 1.4 if cut.k <= 100 else 0.6
    draw_branches(ax, tree, shown, x, y, colours, width)
    half_widths = 0.45 * cut.sizes / cut.sizes.max()
    draw_wedges(
        ax,
        x[nodes] - half_widths,
        x[nodes] + half_widths,
        y[nodes],
        lowest_leaves(tree, y)[nodes],
        colours[nodes],
        width,
    )
    labels = [f"{names[label]} ({cut.sizes[label]:,})" for label in left_to_right]
    frame(ax, cut.k, labels, y, height_title, "Cluster (number of leaves)")
    mark_infinity(ax, infinity)
    return ax
