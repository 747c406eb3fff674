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
        nodes = self.strategy.function(self.problem, whole_number("k", k), **self.strategy.options)
        if isinstance(nodes, Cut):
            return nodes
        return self.problem.cut(list(nodes) if isinstance(nodes, Iterator) else nodes)
