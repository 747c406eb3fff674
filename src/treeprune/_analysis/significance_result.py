"""The `Significance`, which `significance` returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._engine.cut import Cut
from .._support.arrays import Array, Floats, Ints
from .._support.frozen import Frozen
from .._support.html_table import html_table
from .._support.text_table import text_table


class Test(NamedTuple):
    """The test of one node's split."""

    node: int
    statistic: float
    p_value: float
    threshold: float

    @property
    def is_real(self) -> bool:
        return self.p_value <= self.threshold


class Significance(Frozen):
    """The result of `significance`. It prints as a table, with a row for each tested node from the root down.

    Attributes
    ----------
    cut : Cut
        The clusters that the real splits leave.
    p_value : float
        That of the root: whether the data is more than one cluster at all.
    """

    cut: Cut
    p_value: float
    # For each test: its node's index, and its statistic, p-value and threshold.
    _nodes: Ints
    _figures: Floats

    _comes_from = "A Significance comes from significance."

    def __init__(self, *, cut: Cut, tests: Sequence[Test]) -> None:
        self.cut = cut
        self.p_value = tests[0].p_value
        self._nodes = np.array([test.node for test in tests])
        self._figures = np.array([(test.statistic, test.p_value, test.threshold) for test in tests])

    def _columns(self) -> dict[str, Array]:
        tree = self.cut.tree
        statistics, p_values, thresholds = self._figures.T
        return {
            "node": tree.keys[self._nodes],
            "size": tree.sizes[self._nodes],
            "statistic": statistics,
            "p_value": p_values,
            "threshold": thresholds,
            "is_real": p_values <= thresholds,
        }

    def to_frame(self) -> Any:
        """A DataFrame of the tests: ``node``, ``size``, ``statistic``, ``p_value``, ``threshold`` and ``is_real``."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def __str__(self) -> str:
        columns = self._columns()
        rows = [tuple(columns)]
        for node, size, statistic, p_value, threshold, is_real in zip(*columns.values()):
            rows.append(
                (str(node), f"{size:,}", f"{statistic:.3f}", f"{p_value:.2g}", f"{threshold:.2g}", str(is_real))
            )
        return text_table(rows)

    def __repr__(self) -> str:
        return f"Significance(k={self.cut.k}, p_value={self.p_value:.2g})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return html_table(repr(self), self._columns().items())
