"""Every method's result on every data set."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._layout import COLOURS
from .._support.arrays import Floats, is_instance
from .._support.call import public_call
from .._support.errors import TreePruneError, show
from ._style import LARGEST_FONT, axes_or_new, ink_on, legend_beside, name_ticks, shortened, without_scale

_TITLES = {
    "ari": "Adjusted Rand index",
    "loss": "Loss",
    "k": "Number of clusters",
    "set_aside": "Rows set aside",
    "seconds": "Seconds",
}
# Seven markers and six colours give 42 data sets a look of their own.
_MARKERS = "os^DvPX"
# Methods stand 1 apart. Within this reach each data set has a level of its own, so that equal values all show.
_REACH = 0.25
# In inches.
_WIDTH = 7.5
_MARGIN = 0.9
_METHOD_HEIGHT = 0.5
_LEGEND_ROW_HEIGHT = 0.2


@public_call
def benchmark(table: Any, *, value: str = "ari", ax: Axes | None = None) -> Axes:
    """Every method on every data set, with each method's mean.

    A method that lacks a value, as after a failed run, gets no mean, since leaving out a hard data set would flatter
    it. Its label says how many values are missing. A data set on which no method has a value counts for none.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `treeprune.benchmark`, or some of its rows. The methods keep their order, from the top down.
    value : str
        The column to draw, such as ``"ari"``, ``"loss"`` or ``"seconds"``. An infinite value counts as missing.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    methods, datasets, values = _by_method_and_dataset(table, value)
    is_scored = np.isfinite(values).sum(axis=0) > 0
    means = values[:, is_scored].mean(axis=1)
    n_missing = np.isnan(values[:, is_scored]).sum(axis=1)

    height = _MARGIN + max(_METHOD_HEIGHT * len(methods), _LEGEND_ROW_HEIGHT * (len(datasets) + 1))
    ax = axes_or_new(ax, _WIDTH, height)
    rows = np.arange(len(methods))
    levels = np.linspace(-_REACH, _REACH, len(datasets)) if len(datasets) > 1 else [0]
    handles = []
    for of_dataset, level, colour, marker in zip(values.T, levels, cycle(COLOURS), cycle(_MARKERS)):
        handles += ax.plot(of_dataset, rows + level, color=colour, marker=marker, markersize=5, linestyle="none")
    # The means lie behind the data sets' markers.
    bar = {"marker": "|", "markersize": 20, "markeredgewidth": 2, "linestyle": "none", "zorder": 1.9}
    handles += ax.plot(means, rows, color=ink_on(ax), **bar)  # type: ignore[arg-type]
    titles = [shortened(name) + ("" if scored else " (no values)") for name, scored in zip(datasets, is_scored)]
    legend_beside(ax, handles, [*titles, "Mean"])
    ax.get_legend().legend_handles[-1].set_markersize(LARGEST_FONT)  # type: ignore[union-attr]

    captions = []
    for name, mean, count in zip(methods, means, n_missing):
        note = f"{count} of {is_scored.sum()} missing: no mean" if count else f"mean {_rounded(mean)}"
        captions.append(f"{shortened(name)}\n({note})")
    name_ticks(ax.yaxis, captions, LARGEST_FONT)
    without_scale(ax.yaxis)
    for between in rows[1:] - 0.5:
        ax.axhline(between, color=ink_on(ax), alpha=0.2, linewidth=0.5)
    ax.set_ylim(len(methods) - 0.5, -0.5)
    ax.set_ylabel("Method")
    ax.set_xlabel(_TITLES.get(value, str(value)), parse_math=False, usetex=False)
    return ax


def _by_method_and_dataset(table: Any, value: str) -> tuple[list[Any], list[Any], Floats]:
    """Return the methods, the data sets, and a value for each pair, which is NaN where the table has no finite one."""
    import pandas as pd

    if not is_instance(table, "pandas", "DataFrame") or not {"dataset", "method"} <= set(table.columns):
        raise TreePruneError("table must be a DataFrame with the columns dataset and method, as benchmark returns.")
    numeric = [title for title, dtype in table.dtypes.items() if dtype.kind in "iuf"]
    if value not in numeric:
        raise TreePruneError(f"value must be one of the table's columns of numbers, {numeric}; got {show(value)}.")
    repeated = table[table.duplicated(["dataset", "method"])]
    if len(repeated):
        first = repeated.iloc[0]
        raise TreePruneError(
            f"The table has several rows for {show(first['method'])} on {show(first['dataset'])}. "
            "Keep one, or give each run a name of its own."
        )
    numbers = table[value].to_numpy(dtype=np.float64, na_value=np.nan)
    if not np.isfinite(numbers).any():
        raise TreePruneError(
            f"The column {show(value)} has no values to draw. ari needs data sets with classes, loss needs "
            "benchmark's argument loss, and the column error says why a run failed."
        )
    rows, methods = pd.factorize(table["method"], use_na_sentinel=False)
    columns, datasets = pd.factorize(table["dataset"], use_na_sentinel=False)
    values = np.full((len(methods), len(datasets)), np.nan)
    values[rows, columns] = np.where(np.isfinite(numbers), numbers, np.nan)
    return list(methods), list(datasets), values


def _rounded(mean: float) -> str:
    """Return three significant digits, or all that stand before the point."""
    return f"{mean:,.0f}" if 100 <= abs(mean) < 1e9 else f"{mean:.3g}"
