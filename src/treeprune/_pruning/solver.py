"""One strategy at work on one problem: asking it for cuts, and checking what comes back."""

from __future__ import annotations

from typing import Any

from .._engine.cut import Cut
from .._engine.problem import Problem
from .._engine.weakest_link import WeakestLink
from .._plugins.registry import look_up
from .._support.cached import cached_property
from .._support.errors import NoSuchCut, TreePruneError, show

IF_SKIPPED = ("exact", "larger", "smaller", "raise")


def picks_k(strategy: Any) -> bool:
    return bool(getattr(strategy, "picks_k", False))


class Solver:
    def __init__(self, strategy: Any, name: str, problem: Problem) -> None:
        self._name = name
        self._problem = problem
        self._can_be_exact = isinstance(strategy, WeakestLink) and problem.penalty is None
        self.solution = strategy.solve(problem)
        if not callable(getattr(self.solution, "cut", None)):
            raise TreePruneError(
                f"solve of the strategy {name!r} must return an object with the method cut; got {show(self.solution)}."
            )

    @cached_property
    def _exact(self) -> Solver:
        # The installed dp: registering another under its name must not change what "exact" means.
        return Solver(look_up("strategy", "dp", installed_only=True)(), "dp", self._problem)

    def cut(self, request: dict[str, Any], if_skipped: str = "raise") -> Cut:
        try:
            return self._ask(request)
        except NoSuchCut as error:
            if "k" not in request:
                raise
            exact = if_skipped == "exact" and self._can_be_exact
            nearest = {"larger": error.larger, "smaller": error.smaller}.get(if_skipped)
            if not exact and (nearest is None or request["k"] > self._problem.tree.n_leaves):
                raise
        return self._exact.cut(request) if exact else self._ask({"k": nearest})

    def _ask(self, request: dict[str, Any]) -> Cut:
        k, problem = request.get("k"), self._problem
        if k is not None and k > problem.tree.n_leaves:
            raise problem.no_such_cut(k, smaller=problem._bounds.most, larger=None)
        cut = self.solution.cut(**request)
        if not isinstance(cut, Cut):
            raise TreePruneError(
                f"The strategy {self._name!r} must give a Cut, as problem.cut(nodes) builds; got {show(cut)}."
            )
        if k is not None and cut.k != k:
            raise TreePruneError(
                f"The strategy {self._name!r} gave {cut.k} clusters for k={k}. "
                "Where it has no pruning of that size, it must raise NoSuchCut."
            )
        return cut
