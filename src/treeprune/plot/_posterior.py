"""The best cut, with how sure each of its clusters is."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._analysis.posterior import Posterior
from .._support.arguments import require_type
from .._support.call import public_call
from .._support.types import Data
from .._trees.tree import aligned, leaf_names
from ._branches import Canvas, write_names_if_legible
from ._dendrogram import LIFT_AT_A_LEAF, describe, draw_tree, figure_size
from ._numbers import cluster_numbers, hide_overlaps
from ._palette import cluster_colours
from ._style import axes_or_new, shortened


@public_call
def posterior(p: Posterior, *, names: Data | None = None, ax: Axes | None = None) -> Axes:
    """The dendrogram of the best cut, with each cluster's probability at its node, or else its margin.

    Where numbers would overlap, the larger cluster's is kept, and a note says how many are shown.

    Parameters
    ----------
    p : Posterior
        The result of `treeprune.posterior`. Margins are shown if it has no temperature.
    names : array_like, Series or mapping, optional
        The leaves' names, as in `dendrogram`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("p", p, Posterior)
    cut, tree, nodes = p.cut, p.cut.tree, p.cut.indices
    by_leaf = leaf_names(tree) if names is None else aligned(tree, names, "names")
    ax = axes_or_new(ax, *figure_size(cut, "top"))
    canvas = Canvas(ax)
    places = draw_tree(canvas, cut)
    write_names_if_legible(canvas, by_leaf[tree.leaf_order], as_text=shortened)

    if p.temperature is None:
        noun, captions = (
            "margins",
            [f"{margin:,.0f}" if margin >= 100 else f"{margin:.2g}" for margin in p.margins[nodes]],
        )
    else:
        noun, captions = "probabilities", [f"{probability:.2f}" for probability in p.probabilities[nodes]]
    lifts = np.where(nodes < tree.n_leaves, LIFT_AT_A_LEAF, 0)
    colours = cluster_colours(cut, ax=ax)
    texts = cluster_numbers(canvas, cut.sizes, places.x[nodes], places.y[nodes], colours, lifts, captions)
    hide_overlaps(ax, texts, total=cut.k, noun=noun, root_x=places.x[-1])
    ax.set_xlabel(f"{describe(cut)}, with their {noun}")
    return ax
