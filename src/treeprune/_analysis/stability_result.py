"""The `Stability`, which `stability` returns."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._engine.cut import Cut
from .._support.arrays import Floats
from .._support.frozen import Frozen
from .._support.html_table import html_table
from .._support.plurals import count_of
from .._support.text_table import text_table


class Stability(Frozen):
    """The result of `stability`. It prints as a table.

    Attributes
    ----------
    cut : Cut
        The cut of the whole data.
    jaccard : ndarray of shape (k,)
        Each cluster's mean Jaccard index to its match; NaN if no subset held any of its leaves.
    confidence : ndarray of shape (n_leaves,)
        For each leaf, the share of the subsets that held it in which it lay in its cluster's match; NaN if it is
        set aside, or was never drawn.
    n_resamples : int
        The number of subsets that were drawn.
    n_without_cut : int
        How many of those had no cut as requested, and so count for nothing.
    """

    cut: Cut
    jaccard: Floats
    confidence: Floats
    n_resamples: int
    n_without_cut: int

    _comes_from = "A Stability comes from stability."

    def __init__(self, *, cut: Cut, jaccard: Floats, confidence: Floats, n_resamples: int, n_without_cut: int) -> None:
        self.cut = cut
        self.jaccard = jaccard
        self.confidence = confidence
        self.n_resamples = n_resamples
        self.n_without_cut = n_without_cut

    def to_frame(self) -> Any:
        """A DataFrame with each cluster's ``size`` and ``jaccard``, by label."""
        import pandas as pd

        columns = {"size": self.cut.sizes, "jaccard": self.jaccard}
        return pd.DataFrame(columns, index=pd.RangeIndex(self.cut.k, name="cluster"))

    def _subsets_used(self) -> str:
        if self.n_without_cut == 0:
            return count_of(self.n_resamples, "subset")
        n_used = self.n_resamples - self.n_without_cut
        return f"{n_used:,} of {self.n_resamples:,} subsets; the others had no such cut"

    def __str__(self) -> str:
        rows = [("cluster", "size", "jaccard")]
        for label, (size, index) in enumerate(zip(self.cut.sizes, self.jaccard)):
            rows.append((str(label), f"{size:,}", "-" if np.isnan(index) else f"{index:.3f}"))
        table = text_table(rows)
        if self.n_without_cut:
            return f"{table}\nFrom {self._subsets_used()}."
        return table

    def __repr__(self) -> str:
        return f"Stability(k={self.cut.k}, {self._subsets_used()})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return html_table(
            repr(self), [("cluster", range(self.cut.k)), ("size", self.cut.sizes), ("jaccard", self.jaccard)]
        )
