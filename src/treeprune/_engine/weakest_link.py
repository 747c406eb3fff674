"""The one strategy that the core has itself."""

from __future__ import annotations

from .path import Path
from .problem import Problem


class WeakestLink:
    """The nested prunings that minimise loss + alpha * k; each is the best of its size."""

    needs_request = True
    uses_penalty = True

    def solve(self, problem: Problem) -> Path:
        problem = problem.reduced()
        return problem.path(problem.alphas)
