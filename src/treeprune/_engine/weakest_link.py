"""The one strategy that the core has itself."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._support.arguments import cut_request
from .._support.errors import TreePruneError
from .alphas import NoPath, collapse_alphas, split_weights
from .cut import Cut
from .path import Path
from .problem import Problem
from .steps import clusters_where
from .sums import split_gains


class WeakestLink:
    """The nested prunings that minimise loss + alpha * k; each is the best of its size.

    For each ``alpha >= 0``, the path's member is the smallest pruning T that minimises ``sum(R(t) + alpha)``
    over its nodes t, where R is the loss. With a ``penalty`` P, it minimises ``sum(R(t) + alpha * P(t))``.

    It cuts by k or by alpha, and has no options. Given the node losses, it takes O(n log n) time and O(n)
    memory.

    References
    ----------
    Breiman, Friedman, Olshen and Stone, *Classification and Regression Trees* (1984), chapter 3.

    Ge and Tibshirani, "Weakest link pruning of a dendrogram", arXiv:2212.05367.
    """

    needs_request = True
    uses_penalty = True

    def solve(self, problem: Problem) -> Path | AtOneAlpha:
        problem = problem.reduced(finite=True)
        try:
            return problem.path(problem.alphas)
        except NoPath as error:
            return AtOneAlpha(problem, str(error))


@dataclass(frozen=True)
class AtOneAlpha:
    """Under a penalty whose best prunings are not nested, each alpha still has one."""

    problem: Problem
    why_no_path: str

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> Cut:
        alpha, tree = cut_request(k, alpha, height).get("alpha", math.inf), self.problem.tree
        if alpha == math.inf or self.problem.penalty is None:
            raise TreePruneError(self.why_no_path)
        costs = self.problem.losses + alpha * self.problem.penalty
        if not np.abs(costs).max() < np.finfo(np.float64).max / (4 * len(costs)):
            raise TreePruneError(f"alpha={alpha:g} times the penalty is too large to add up.")
        must_open = self.problem.must_open
        # A node is open if that gains anything at all.
        gains = collapse_alphas(tree, costs, split_gains(tree, costs), split_weights(tree, must_open), must_open)
        return self.problem.cut(clusters_where(gains > 0, tree.parents))
