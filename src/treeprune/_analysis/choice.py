"""The `Choice`, which `choose_k` returns."""

from __future__ import annotations

from .._engine.cut import Cut
from .._support.arrays import Floats, Ints
from .._support.frozen import Frozen
from .._support.html_table import html_table


class Choice(Frozen):
    """The result of `choose_k`.

    Attributes
    ----------
    k : int
        The number of clusters of `cut`.
    cut : Cut
    ks, scores, errors : ndarray
        Each size that was scored, its gap or mean silhouette width, and the standard error of that.
    criterion : str
    """

    k: int
    cut: Cut
    ks: Ints
    scores: Floats
    errors: Floats
    criterion: str

    _comes_from = "A Choice comes from choose_k."

    def __init__(self, *, cut: Cut, ks: Ints, scores: Floats, errors: Floats, criterion: str) -> None:
        self.k = cut.k
        self.cut = cut
        self.ks = ks
        self.scores = scores
        self.errors = errors
        self.criterion = criterion

    def __repr__(self) -> str:
        return f"Choice(k={self.k}, criterion={self.criterion!r})"

    def _repr_html_(self) -> str:
        return html_table(repr(self), [("k", self.ks), (self.criterion, self.scores), ("error", self.errors)])
