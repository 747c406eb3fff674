"""Plots of a number against k."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from .._analysis.choose import Choice
from .._analysis.compare import Comparison
from .._engine.path import Path
from .._layout import COLOURS
from .._support.arguments import require_type
from .._support.arrays import Floats, Ints
from .._support.call import public_call
from .._support.errors import TreePruneError, show
from .._support.types import Data
from ._style import axes_or_new, ink_on, legend_beside

_MOST_MARKERS = 100
_WIDTH_WITH_LEGEND = 7.0
# Hollow markers and the caps of error bars are all edge, which some styles leave out.
_MARKER_EDGE = 1.0
# An axis gets a log scale once its largest value is about so many times its least.
_LOG_RATIO_OF_SIZES = 200
_LOG_RATIO_OF_LOSSES = 30


@public_call
def path(path: Path, *, ax: Axes | None = None) -> Axes:
    """The loss of each member of a path. Sizes that the path skips have no marker.

    Parameters
    ----------
    path : Path
        The result of `pruning_path`. Losses that span orders of magnitude get a log scale.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("path", path, Path)
    ax = axes_or_new(ax)
    ax.plot(path.ks, path.losses, color=COLOURS[0], marker=_marker_if_few("o", len(path)), markersize=3.5)
    _label_axes(ax, path.ks, "Loss")
    _scale_losses(ax, path.losses)
    return ax


@public_call
def comparison(c: Comparison, *, classes: Data | None = None, ax: Axes | None = None) -> Axes:
    """Each strategy's loss, or its agreement with known classes, at each k.

    Parameters
    ----------
    c : Comparison
        The result of `compare`. Each strategy is a curve, and the legend says how many leaves it set aside.
    classes : array_like, Series or mapping, optional
        Each leaf's true class. The adjusted Rand index is then drawn in place of the loss.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("c", c, Comparison)
    curves = c.losses if classes is None else c.agreement(classes)
    ax = axes_or_new(ax, _WIDTH_WITH_LEGEND)
    lines = []
    titles = []
    # Markers and dashes differ too, since curves often lie on one another.
    looks = zip(cycle(COLOURS), cycle("os+^xDv"), cycle(["-", "--", ":", "-."]))
    for (name, values), (colour, marker, dashes) in zip(curves.items(), looks):
        is_drawn = np.isfinite(values)
        ks = c.ks[is_drawn]
        marker = _marker_if_few(marker, len(ks))
        (line,) = ax.plot(ks, values[is_drawn], color=colour, marker=marker, linestyle=dashes, fillstyle="none")
        line.set(label=name, markeredgewidth=_MARKER_EDGE)
        lines.append(line)
        titles.append(_legend_title(name, c.unassigned[name][is_drawn]))
    legend_beside(ax, lines, titles)
    if classes is None:
        _label_axes(ax, c.ks, "Loss")
        _scale_losses(ax, np.concatenate(list(c.losses.values())))
    else:
        _label_axes(ax, c.ks, "Adjusted Rand index")
    return ax


def _legend_title(name: str, n_unassigned: Floats) -> str:
    """Return a strategy's name, with the most leaves that any of its cuts sets aside."""
    most = n_unassigned.max(initial=0)
    if most == 0:
        return name
    if len(n_unassigned) == 1:
        return f"{name} ({most:,.0f} set aside)"
    return f"{name} (up to {most:,.0f} set aside)"


@public_call
def choice(ch: Choice, *, ax: Axes | None = None) -> Axes:
    """The score at each k, with bars of one standard error, and the chosen k.

    Parameters
    ----------
    ch : Choice
        The result of `choose_k`. Its score is the gap statistic or the mean silhouette width.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    require_type("ch", ch, Choice)
    ax = axes_or_new(ax, _WIDTH_WITH_LEGEND)
    ax.errorbar(
        ch.ks, ch.scores, ch.errors, color=COLOURS[0], marker="o", markersize=4, capsize=3, markeredgewidth=_MARKER_EDGE
    )
    ax.axvline(ch.k, color=ink_on(ax), linestyle="--", linewidth=1, label=f"chosen: k = {ch.k}")
    legend_beside(ax, *ax.get_legend_handles_labels())
    _label_axes(ax, ch.ks, "Gap statistic" if ch.criterion == "gap" else "Mean silhouette width")
    return ax


@public_call
def cross_validation(model: Any, *, ax: Axes | None = None) -> Axes:
    """The held-out error of each pruning, with a band of one standard error, and the tree that was chosen.

    Parameters
    ----------
    model : PrunedTreeClassifier or PrunedTreeRegressor
        A fitted model, whose ``cv_results_`` are drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    results = getattr(model, "cv_results_", {})
    if "n_leaves" not in results:
        raise TreePruneError(f"model must be a fitted PrunedTreeClassifier or PrunedTreeRegressor; got {show(model)}.")
    sizes = results["n_leaves"]
    error = results["error"]
    se = results["se"]
    ax = axes_or_new(ax, _WIDTH_WITH_LEGEND)
    ax.fill_between(sizes, error - se, error + se, color=COLOURS[0], alpha=0.2, linewidth=0)
    ax.plot(sizes, error, color=COLOURS[0], marker=_marker_if_few("o", len(sizes)), markersize=3.5)

    best = error.argmin()
    ax.axhline(error[best] + se[best], color=ink_on(ax), linestyle=":", linewidth=1, label="least error + 1 se")
    chosen = model.estimator_.get_n_leaves()
    noun = "leaf" if chosen == 1 else "leaves"
    ax.axvline(chosen, color=ink_on(ax), linestyle="--", linewidth=1, label=f"chosen: {chosen:,} {noun}")
    legend_beside(ax, *ax.get_legend_handles_labels())
    _label_axes(ax, sizes, "Held-out share misclassified" if hasattr(model, "classes_") else "Held-out squared error")
    ax.set_xlabel("Number of leaves")
    return ax


def _marker_if_few(marker: str, n_points: int) -> str:
    """Return the marker, or none for a curve with so many points that their markers would merge."""
    return marker if n_points <= _MOST_MARKERS else ""


def _label_axes(ax: Axes, ks: Ints, y_title: str) -> None:
    """Label both axes, and give that of k whole numbers or a log scale."""
    ax.set_xlabel("Number of clusters, k")
    ax.set_ylabel(y_title)
    if len(ks) and ks[-1] > _LOG_RATIO_OF_SIZES * ks[0]:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.xaxis.set_minor_locator(NullLocator())


def _scale_losses(ax: Axes, losses: Floats) -> None:
    """Give losses that span orders of magnitude a log scale, with room for 0 if one is 0."""
    positive = losses[(losses > 0) & (losses < np.inf)]
    if len(positive) == 0 or (losses < 0).any():
        return
    if positive.max() < _LOG_RATIO_OF_LOSSES * positive.min():
        return
    if not (losses == 0).any():
        ax.set_yscale("log")
        return

    # The scale is linear from 0 to the lowest decade, and has no tick in between.
    lowest_decade = 10 ** np.floor(np.log10(positive.min()))
    ax.set_yscale("symlog", linthresh=lowest_decade, linscale=0.5)
    decades = [tick for tick in ax.get_yticks() if tick >= 0.99 * lowest_decade]
    ax.set_yticks([0, *decades])
    ax.set_ylim(0, 2 * positive.max())
    # A marker at 0 lies on the edge, and would be cut in half.
    for line in ax.lines:
        line.set_clip_on(False)
