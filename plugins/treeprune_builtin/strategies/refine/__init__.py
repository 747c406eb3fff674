"""The strategy `refine`."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

import treeprune as tp

from ..dp import ExactSize
from .moves import Limits, is_lower, move_rows
from .regrowing import regrow


@dataclass(frozen=True)
class Refine:
    """Starts from the best pruning, and lowers its loss further, with clusters that need not be subtrees.

    It takes turns at two steps. It moves rows to the clusters where they cost least. And it regrows the top of the
    tree: it breaks the clusters into pieces along the old tree, merges those greedily under the loss, and prunes that
    small tree exactly. A step is kept only if it lowers the objective, which is the loss for a given k, and
    ``loss + alpha * k`` for an alpha. So the result is never worse than the pruning, and has no random start.

    Rows move under a `SumLoss` and under ``pairwise``. Any other loss that can score plain labels gets the second step
    alone, with fewer pieces. Size limits hold, and rows that the pruning set aside stay so. A model's option stays as
    it was chosen for the pruning.

    Under a `SumLoss` with w statistics, a pass over the rows takes O(n k w) time, and there are some dozens of them.
    Under ``pairwise``, each round takes O(n^2) distances. Beyond 750 clusters, it only moves rows.

    Parameters
    ----------
    rounds : int
        The number of regrowings.
    """

    rounds: int = 5

    needs_request = True
    moves_rows = True

    def __post_init__(self) -> None:
        if not isinstance(self.rounds, Integral) or isinstance(self.rounds, bool) or self.rounds < 0:
            raise tp.TreePruneError(f"rounds must be a whole number, 0 or more; got {self.rounds!r}.")

    def solve(self, problem: tp.Problem) -> "_Solution":
        return _Solution(problem, self.rounds)


class _Solution:
    def __init__(self, problem: tp.Problem, rounds: int) -> None:
        self._problem = problem
        self._rounds = rounds
        self._limits = Limits(problem.min_size or 1, problem.max_size or problem.tree.n_leaves)
        self._reduced = problem.reduced(finite=True)
        self._by_size: tp.Solution | None = None

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if height is not None or (k is None) == (alpha is None):
            raise tp.TreePruneError("The strategy 'refine' cuts by k or by alpha.")
        pruning = self._best_pruning(k, alpha)
        # At an infinite price, the pruning has as few clusters as there can be.
        price = None if alpha == math.inf else alpha

        best = move_rows(self._problem.partition(pruning.labels), self._limits)
        for round_number in tp.progress(range(self._rounds), "refining"):
            regrown = regrow(self._problem, best, self._limits, round_number, price)
            if regrown is None:
                continue
            regrown = move_rows(regrown, self._limits)
            n_fewer = len(best.sizes) - len(regrown.sizes)
            if is_lower(regrown.losses, best.losses, allowance=(price or 0) * n_fewer):
                best = regrown
        best = move_rows(best, self._limits, to_the_end=True)

        # The loss's own way to score has the last word, since it may be more accurate than sums.
        refined = self._problem.cut_from_labels(best.labels)
        assert refined.losses is not None and pruning.losses is not None
        is_better = is_lower(refined.losses, pruning.losses, allowance=(price or 0) * (pruning.k - refined.k))
        return refined if is_better else pruning

    def _best_pruning(self, k: int | None, alpha: float | None) -> tp.Cut:
        if alpha is None:
            self._by_size = self._by_size or ExactSize().solve(self._problem)
            return self._by_size.cut(k=k)
        reduced = self._reduced
        is_open = (reduced.alphas > alpha) | reduced.must_open
        has_open_parent = np.append(is_open[reduced.tree.parents[:-1]], True)
        return reduced.cut(np.flatnonzero(has_open_parent & ~is_open))
