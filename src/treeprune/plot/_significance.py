"""The tree, with the p-value of each tested split."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._analysis.significance import Significance
from .._support.arguments import require_type
from .._support.call import public_call
from .._support.types import Data
from .._trees.tree import aligned, leaf_names
from ._branches import Canvas, write_names_if_legible
from ._dendrogram import draw_tree, figure_size
from ._numbers import hide_overlaps
from ._style import LARGEST_FONT, axes_or_new, ink_on, literal_legend, paper_on, shortened

_FONT = 8
# A normal's tail rounds to 0 not far below this p-value.
_SMALLEST_P_VALUE = 1e-300


@public_call
def significance(s: Significance, *, names: Data | None = None, ax: Axes | None = None) -> Axes:
    """The dendrogram of the clusters that the real splits leave, with the p-value at each tested node.

    A real split has a bold p-value in a filled box, and any other a plain one in a hollow box. Where boxes would
    overlap, the one that is fewer splits from the root is kept. The other node keeps a filled or hollow dot, and a note
    says how many p-values are shown. A larger figure, or zooming in, brings them back.

    Parameters
    ----------
    s : Significance
        The result of `treeprune.significance`.
    names : array_like, Series or mapping, optional
        The leaves' names, as in `dendrogram`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("s", s, Significance)
    tree = s.cut.tree
    by_leaf = leaf_names(tree) if names is None else aligned(tree, names, "names")
    ax = axes_or_new(ax, *figure_size(s.cut, "top"))
    canvas = Canvas(ax)
    layout = draw_tree(canvas, s.cut)
    write_names_if_legible(canvas, by_leaf[tree.leaf_order], as_text=shortened)

    tests = s.to_frame()
    nodes = np.array([tree.index(key) for key in tests["node"]])
    is_real = tests["is_real"].to_numpy()
    # A node inside a wedge has no place of its own.
    is_shown = layout.shown[nodes]
    ink = ink_on(ax)
    paper = paper_on(ax)

    dots = []
    for is_of_kind, fill in ((is_real, ink), (~is_real, paper)):
        marked = nodes[is_of_kind & is_shown]
        dots.append(ax.scatter(layout.x[marked], layout.y[marked], s=20, color=fill, edgecolor=ink, lw=0.8, zorder=2.5))
    titles = ["p-value of a real split", "p-value of another tested split"]
    literal_legend(ax, dots, titles, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=LARGEST_FONT)

    labels = []
    for node, p_value, is_filled in zip(nodes[is_shown], tests["p_value"][is_shown], is_real[is_shown]):
        text = f"{p_value:.2g}" if p_value >= _SMALLEST_P_VALUE else f"<{_SMALLEST_P_VALUE:g}"
        style = _label_style(is_filled, ink, paper)
        labels.append(ax.text(layout.x[node], layout.y[node], text, ha="center", va="center", in_layout=False, **style))
    hide_overlaps(ax, labels, total=len(nodes), noun="p-values", root_x=layout.x[-1])
    return ax


def _label_style(is_real: bool, ink: str, paper: str) -> dict[str, Any]:
    box = {"boxstyle": "round,pad=0.25", "edgecolor": ink, "linewidth": 0.8}
    # LaTeX would turn "<" into another sign.
    font = {"fontsize": _FONT, "usetex": False}
    if is_real:
        return font | {"fontweight": "bold", "color": paper, "bbox": box | {"facecolor": ink}}
    return font | {"fontweight": "normal", "color": ink, "bbox": box | {"facecolor": paper}}
