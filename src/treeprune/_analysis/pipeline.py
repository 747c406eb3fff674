"""From data to cuts of several sizes, in a form that can be sent to another process."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._engine.cut import Cut
from .._pruning.plan import Plan
from .._pruning.solver import Solver
from .._support.errors import NoSuchCut
from .linkage import build_tree


@dataclass(frozen=True)
class Pipeline:
    linkage: Any
    plan: Plan
    if_skipped: str
    min_size: Any
    max_size: Any
    penalty: Any
    trees_at_once: int

    def cuts(self, data: Any, ks: list[int]) -> dict[int, Cut]:
        """Sizes that have no cut are left out. If that is all of them, the last one's error says why."""
        tree = build_tree(data, self.linkage, self.plan.metric, at_once=self.trees_at_once)
        problem = self.plan.problem(tree, data, self.min_size, self.max_size, self.penalty)
        solver = Solver(self.plan.strategies[0], self.plan.strategy_names[0], problem)
        cuts = {}
        for k in ks:
            try:
                cuts[k] = solver.cut({"k": k}, self.if_skipped)
            except NoSuchCut as error:
                if k == ks[-1] and not cuts:
                    message = f"No k from {ks[0]} to {k} has a cut: {error}"
                    raise NoSuchCut(message, smaller=error.smaller, larger=error.larger) from None
        return cuts
