"""The short form of a strategy: a function (problem, k) -> node indices."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from .._engine.cut import Cut
from .._engine.problem import Problem
from .._support.arguments import whole_number
from .._support.errors import TreePruneError


@dataclass(frozen=True)
class FunctionStrategy:
    """A strategy that does no work in advance, and calls a function for each cut."""

    function: Callable[..., Any]
    name: str
    options: dict[str, Any]
    needs_request = True

    def solve(self, problem: Problem) -> _FunctionSolution:
        return _FunctionSolution(self, problem)


@dataclass(frozen=True)
class _FunctionSolution:
    strategy: FunctionStrategy
    problem: Problem

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> Cut:
        if k is None or alpha is not None or height is not None:
            raise TreePruneError(f"The strategy {self.strategy.name!r} cuts by k alone.")
        k = whole_number("k", k)
        nodes = self.strategy.function(self.problem, k, **self.strategy.options)
        if isinstance(nodes, Cut):
            return nodes
        if isinstance(nodes, Iterator):
            nodes = list(nodes)
        return self.problem.cut(nodes)
