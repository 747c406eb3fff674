"""Plots of a number against k."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._analysis.choice import Choice
from .._analysis.comparison import Comparison
from .._engine.path import Path
from .._support.arguments import require_type
from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError, show
from .._support.types import Data
from ._style import COLOURS, INK, axes_or_new

_MOST_MARKERS = 100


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
    ax.plot(path.ks, path.losses, color=COLOURS[0], marker="o" if len(path) <= _MOST_MARKERS else "", markersize=3.5)
    _label(ax, path.ks, "Loss")
    _scale_losses(ax, path.losses)
    return ax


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
    ax = axes_or_new(ax)
    lines, titles = [], []
    # Markers and dashes differ too, since curves often lie on one another.
    looks = zip(cycle(COLOURS), cycle("os+^xDv"), cycle(["-", "--", ":", "-."]))
    for (name, losses), (colour, marker, dashes) in zip(curves.items(), looks):
        known = np.isfinite(losses)
        marker = marker if known.sum() <= _MOST_MARKERS else ""
        lines += ax.plot(c.ks[known], losses[known], color=colour, marker=marker, linestyle=dashes, fillstyle="none")
        lines[-1].set_label(name)
        most_aside = c.unassigned[name][known].max(initial=0)
        bound = "up to " if known.sum() > 1 else ""
        titles.append(f"{name} ({bound}{most_aside:,.0f} set aside)" if most_aside else name)
    for text, title in zip(ax.legend(lines, ["-"] * len(lines), frameon=False).get_texts(), titles):
        text.set(text=title, parse_math=False, usetex=False)
    _label(ax, c.ks, "Loss" if classes is None else "Adjusted Rand index")
    if classes is None:
        _scale_losses(ax, np.concatenate(list(c.losses.values())))
    return ax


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
    ax = axes_or_new(ax)
    ax.errorbar(ch.ks, ch.scores, ch.errors, color=COLOURS[0], marker="o", markersize=4, capsize=3)
    ax.axvline(ch.k, color=INK, linestyle="--", linewidth=1, label=f"chosen: k = {ch.k}")
    ax.legend(frameon=False)
    _label(ax, ch.ks, "Gap statistic" if ch.criterion == "gap" else "Mean silhouette width")
    return ax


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
    sizes, error, se = results["n_leaves"], results["error"], results["se"]
    ax, chosen = axes_or_new(ax), model.estimator_.get_n_leaves()
    ax.fill_between(sizes, error - se, error + se, color=COLOURS[0], alpha=0.2, linewidth=0)
    ax.plot(sizes, error, color=COLOURS[0], marker="o" if len(sizes) <= _MOST_MARKERS else "", markersize=3.5)
    ax.axhline((error + se)[error.argmin()], color=INK, linestyle=":", linewidth=1, label="least error + 1 se")
    ax.axvline(
        chosen,
        color=INK,
        linestyle="--",
        linewidth=1,
        label=f"chosen: {chosen:,} {'leaf' if chosen == 1 else 'leaves'}",
    )
    ax.legend(frameon=False)
    _label(ax, sizes, "Held-out share misclassified" if hasattr(model, "classes_") else "Held-out squared error")
    ax.set_xlabel("Number of leaves")
    return ax


def _label(ax: Axes, ks: Ints, title: str) -> None:
    ax.set_xlabel("Number of clusters, k")
    ax.set_ylabel(title)
    if len(ks) and ks[-1] > 200 * ks[0]:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _scale_losses(ax: Axes, losses: Floats) -> None:
    """Losses that span orders of magnitude get a log scale, with room for 0 if one is 0."""
    positive = losses[(losses > 0) & (losses < np.inf)]
    if len(positive) == 0 or (losses < 0).any() or positive.max() < 30 * positive.min():
        return
    if (losses == 0).any():
        lowest_decade = 10 ** np.floor(np.log10(positive.min()))
        ax.set_yscale("symlog", linthresh=lowest_decade, linscale=0.5)
        ax.set_yticks([0, *(tick for tick in ax.get_yticks() if tick >= 0.99 * lowest_decade)])
        ax.set_ylim(0, 2 * positive.max())
        for line in ax.lines:
            line.set_clip_on(False)
    else:
        ax.set_yscale("log")
