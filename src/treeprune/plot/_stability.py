"""Each cluster's stability."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._analysis.stability import Stability
from .._support.arguments import require_type
from .._support.call import public_call
from ._branches import Canvas, write_names_if_legible
from ._palette import cluster_colours
from ._style import axes_or_new, ink_on, legend_beside, without_scale

# Hennig's marks, and the style of each one's line.
_MARKS = (("stable: over 0.75", 0.75, "--"), ("dissolved: up to 0.5", 0.5, ":"))


@public_call
def stability(s: Stability, *, ax: Axes | None = None) -> Axes:
    """Each cluster's mean Jaccard index, with Hennig's marks at 0.5 and 0.75.

    Parameters
    ----------
    s : Stability
        The result of `treeprune.stability`. Each cluster is a bar, in its colour in `dendrogram`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("s", s, Stability)
    cut = s.cut
    ax = axes_or_new(ax, width=float(np.clip(3.5 + 0.3 * cut.k, 6, 12)))
    ax.bar(np.arange(cut.k), s.jaccard, color=cluster_colours(cut)[: cut.k])
    without_scale(ax.xaxis)
    for title, level, dashes in _MARKS:
        ax.axhline(level, color=ink_on(ax), linestyle=dashes, linewidth=1, label=title)
    ax.set(ylim=(0, 1.02), xlabel="Cluster (number of leaves)", ylabel="Mean Jaccard index")
    legend_beside(ax, *ax.get_legend_handles_labels())
    if cut.k:
        captions = [f"{label} ({size:,})" for label, size in enumerate(cut.sizes)]
        write_names_if_legible(Canvas(ax), captions, as_text=str)
    if len(ax.get_xticks()) != cut.k:
        ax.set_xlabel("Cluster")
    return ax
