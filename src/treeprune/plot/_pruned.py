"""The tree that is left after pruning."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._analysis.summarize import cluster_weights
from .._engine.cut import Cut, cluster_names, has_nodes, has_path_names, named_nodes
from .._layout import centre_over_children, node_heights, wedge_bases
from .._support.arguments import require_type
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.types import Data
from .._trees.tree import leaf_names
from ._branches import (
    THICK_LINE,
    THIN_LINE,
    Canvas,
    draw_branches,
    draw_wedges,
    main_nodes,
    set_up_axes,
    write_names_if_legible,
)
from ._palette import MIXED, cluster_colours
from ._style import axes_or_new, shortened, shortened_path

_MOST_CLUSTERS_WITH_THICK_LINES = 100
# Clusters stand 1 apart, so the widest wedges do not touch.
_LARGEST_HALF_WIDTH = 0.45
_LEAST_WITHOUT_DECIMALS = 100


@public_call
def pruned(
    cut: Cut, *, names: Sequence[Any] | None = None, weights: Data | None = None, ax: Axes | None = None
) -> Axes:
    """The tree down to its clusters. Each is a wedge, wider if it is larger, labelled with its size.

    Parameters
    ----------
    cut : Cut
        The clusters to draw. Leaves that are set aside are not drawn. If the clusters are not subtrees, as after
        refining, each stands at the largest branch that lies wholly in it. What a roll-up leaves of a node hangs from
        that node.
    names : sequence, optional
        A name for each cluster, in the order of their labels. By default, the name or path of the cluster's
        node if it has one, or else its label, as in ``#0``.
    weights : array_like, Series or mapping, optional
        A number for each leaf, matched as data is. The wedges' widths and labels then show the clusters' weights.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("cut", cut, Cut)
    tree = cut.tree
    if cut.k == 0:
        raise TreePruneError("This cut has no clusters, so it leaves no pruned tree. Use dendrogram.")
    nodes, is_remainder = named_nodes(cut) if has_nodes(cut) else (main_nodes(cut), np.zeros(cut.k, bool))
    amounts = cut.sizes if weights is None else cluster_weights(cut, weights)
    names = _cluster_names(cut, names)
    figure_width = float(np.clip(1.5 + 0.35 * cut.k, 5, 12))
    ax = axes_or_new(ax, width=figure_width, height=6.5 if has_path_names(cut) else 4.8)
    canvas = Canvas(ax)

    # Each remainder gets a node of its own, as the last child of its node. Those come first, before their parents.
    n_added = np.count_nonzero(is_remainder)
    parents = n_added + np.append(nodes[is_remainder], tree.parents)
    parents[-1] = -1
    origins = np.append(nodes[is_remainder], np.arange(tree.n_nodes))
    wedges = n_added + nodes
    wedges[is_remainder] = np.arange(n_added)

    is_marked = np.zeros(tree.n_nodes, bool)
    is_marked[nodes] = True
    shown = tree.accumulate(tree.by_key(is_marked), "max", of="nodes")[origins] > 0
    is_open = shown.copy()
    is_open[wedges] = False
    places = tree.leaf_starts[nodes] + is_remainder * (tree.sizes[nodes] - 0.5)
    left_to_right = np.lexsort((nodes, places))
    x = np.zeros(len(parents))
    x[wedges[left_to_right]] = np.arange(cut.k)
    centre_over_children(x, is_open, shown, parents)
    heights = node_heights(tree)
    y = heights.y[origins]
    labels = np.full(len(parents), MIXED)
    labels[wedges] = np.arange(cut.k)
    colours = cluster_colours(cut, ax=ax)

    line_width = THICK_LINE if cut.k <= _MOST_CLUSTERS_WITH_THICK_LINES else THIN_LINE
    draw_branches(canvas, parents, shown, x, y, labels, colours, line_width)
    half_widths = _LARGEST_HALF_WIDTH * amounts / (amounts.max() or 1)
    draw_wedges(
        canvas,
        left=x[wedges] - half_widths,
        right=x[wedges] + half_widths,
        top=y[wedges],
        base=wedge_bases(tree, heights.y)[nodes],
        colours=colours[: cut.k],
        line_width=line_width,
    )
    style = ",.0f" if (amounts % 1 == 0).all() or amounts.min() >= _LEAST_WITHOUT_DECIMALS else ",.4g"
    captions = [f"{names[label]} ({amounts[label]:{style}})" for label in left_to_right]
    title = "Cluster (number of leaves)" if weights is None else "Cluster (weight)"
    if not has_nodes(cut):
        title += ", at its largest branch"
    set_up_axes(canvas, cut.k, title, heights)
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
