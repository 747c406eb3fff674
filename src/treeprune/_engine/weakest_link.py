"""The one strategy that the core has itself."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._support.arguments import cut_request
from .._support.errors import TreePruneError
from .alphas import NoPath, clusters_where, collapse_alphas, split_weights
from .cut import Cut
from .path import Path
from .problem import Problem
from .sums import largest_summable, split_gains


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
    exact_strategy = "dp"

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
        problem = self.problem
        alpha = cut_request(k, alpha, height).get("alpha", math.inf)
        if alpha == math.inf or problem.penalty is None:
            raise TreePruneError(self.why_no_path)
        costs = problem.losses + alpha * problem.penalty
        if not np.abs(costs).max() < largest_summable(len(costs)):
            raise TreePruneError(f"alpha={alpha:g} times the penalty is too large to add up.")

        # With the penalty counted into the loss, the answer is the best pruning at the alpha 0.
        tree = problem.tree
        weights = split_weights(tree, problem.must_open)
        alphas = collapse_alphas(tree, costs, split_gains(tree, costs), weights, problem.must_open)
        return problem.cut(clusters_where(alphas > 0, tree.parents))
