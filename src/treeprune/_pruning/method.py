"""The one way from a tree and its data to a cut: `Method.of(...).solve(tree, data).cut(request)`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._data.metrics import is_precomputed
from .._engine.cut import Cut
from .._engine.limits import check_limits
from .._engine.path import Path, require_members
from .._engine.plugin import Plugin
from .._engine.problem import Problem, make_problem, most_clusters
from .._engine.scorer import Scorer
from .._engine.weakest_link import WeakestLink
from .._plugins.registry import look_up
from .._plugins.resolve import prepare, require_known_options
from .._support.arguments import one_of
from .._support.cached import cached_property
from .._support.errors import NoSuchCut, TreePruneError, show, warn
from .._support.foreign import axis_labels
from .._support.messages import message
from .._trees.matching import is_labelled
from .._trees.readers.estimators import is_decision_tree
from .._trees.tree import Tree, structure_of


@dataclass(frozen=True)
class Method:
    """How to prune: a loss, strategies, their options, and limits. It is checked once, and can be pickled."""

    loss: Plugin | None  # None where the caller named none, and none can be computed
    strategies: tuple[Plugin, ...]
    penalty: Plugin | None
    min_size: int | None
    max_size: int | None
    if_skipped: str
    metric: Any
    option_labels: dict[str, list[Hashable]]

    @classmethod
    def of(
        cls,
        strategies: Sequence[Any],
        options: Mapping[str, Any],
        *,
        loss: Any = None,
        penalty: Any = None,
        min_size: Any = None,
        max_size: Any = None,
        if_skipped: str = "exact",
        tree: Tree | None = None,
        has_data: bool = True,
        metric_builds_tree: bool = False,
    ) -> Method:
        """`tree` and `has_data` only choose the default loss. A metric that builds the tree needs no taker."""
        one_of("if_skipped", if_skipped, ("exact", "larger", "smaller", "raise"))
        options = {name: value for name, value in options.items() if name != "metric" or value is not None}
        chosen = tuple(prepare("strategy", strategy, options) for strategy in strategies)
        stated = [options.get("metric"), *(strategy.can.metric for strategy in chosen)]
        metric = next((metric for metric in stated if metric is not None), None)
        if loss is None:
            loss = _default_loss(tree, has_data, metric)
            options |= {} if metric is None else {"metric": metric}
        losses = [] if loss is None else [prepare("loss", loss, options)]
        require_known_options(
            [name for name in options if name != "metric" or not metric_builds_tree], [*losses, *chosen]
        )
        for each in losses:
            if is_precomputed(each.can.metric):
                metric = "precomputed"
            elif is_precomputed(metric) and each.can.reads != "nothing":
                template = (
                    'The loss {!r} reads points, but with `metric="precomputed"` the data is distances. '
                    "Use 'pairwise', 'cophenetic', or a loss of your own that has the option metric."
                )
                raise TreePruneError(message(template, each.name))
        limits = check_limits(min_size, max_size)
        penalty = None if penalty is None else _checked_penalty(penalty, chosen, min_size)
        labels = {name: labels for name, value in options.items() if (labels := axis_labels(value))}
        return cls(next(iter(losses), None), chosen, penalty, *limits, if_skipped, metric, labels)

    @property
    def strategy(self) -> Plugin:
        return self.strategies[0]

    @property
    def precomputed(self) -> bool:
        return is_precomputed(self.metric)

    def solve(self, tree: Tree, data: Any) -> Solver:
        return self.solver(self.problem(tree, data))

    def solver(self, problem: Problem, strategy: Plugin | None = None) -> Solver:
        return Solver(strategy or self.strategy, problem, self.if_skipped)

    def problem(self, tree: Tree, data: Any) -> Problem:
        """The strategies share one, so that the node losses are computed once."""
        self._check_data(tree, data)
        scorer = Scorer(tree, data, self.loss, self.precomputed)
        penalty = None if self.penalty is None else Scorer(tree, data, self.penalty, self.precomputed).node_losses
        return make_problem(scorer, self.min_size, self.max_size, penalty)

    def _check_data(self, tree: Tree, data: Any) -> None:
        matching = structure_of(tree).matching
        if matching == "position" and self.option_labels and (rows := axis_labels(data)):
            for name, labels in self.option_labels.items():
                if labels != rows and set(labels) == set(rows):
                    warn(
                        f"{name} has the data's index in another order, but this tree takes both by position. "
                        f"To match them by label, pass {name}.loc[data.index]."
                    )
        if data is not None and is_decision_tree(tree.source) and matching == "key" and not is_labelled(data):
            raise TreePruneError(
                "A decision tree needs no data: its loss 'impurity' comes from the fitted model. "
                "Data for another loss has one row for each leaf, by node id, not one for each sample."
            )


def _default_loss(tree: Tree | None, has_data: bool, metric: Any) -> str | None:
    if metric is not None:
        return "pairwise"
    if has_data or tree is None:
        return "wss"
    if is_decision_tree(tree.source):
        return "impurity"
    return None if tree.heights is None and structure_of(tree).why_no_heights is None else "cophenetic"


def _checked_penalty(penalty: Any, strategies: Sequence[Plugin], min_size: Any) -> Plugin:
    if min_size is not None:
        raise TreePruneError("penalty cannot be combined with min_size: what is set aside has no penalty.")
    for strategy in strategies:
        if not strategy.can.uses_penalty:
            raise TreePruneError(f"{strategy.title} has no use for a penalty; 'weakest-link' has.")
    return prepare("penalty", penalty, {})


class Solver:
    """One strategy's solution of one problem. It asks that for cuts, checks them, and deals with skipped sizes."""

    def __init__(self, strategy: Plugin, problem: Problem, if_skipped: str) -> None:
        self._strategy, self._problem, self._if_skipped = strategy, problem, if_skipped
        self._solution = strategy.worker.solve(problem)
        if not callable(getattr(self._solution, "cut", None)):
            raise TreePruneError(
                f"solve of the strategy {strategy.name!r} must return an object with the method cut; "
                f"got {show(self._solution)}."
            )

    def path(self) -> Path:
        if not isinstance(self._solution, Path):
            raise TreePruneError(
                message("{} has no path of nested cuts. Use `prune`, or compare.", self._strategy.title)
            )
        return require_members(self._solution)

    def cut(self, request: Mapping[str, Any]) -> Cut:
        """`request` has one of k, alpha and height, or nothing."""
        try:
            return self._ask(request)
        except NoSuchCut as error:
            if "k" not in request:
                raise
            can_be_exact = isinstance(self._strategy.worker, WeakestLink) and self._problem.penalty is None
            exact = self._if_skipped == "exact" and can_be_exact
            nearest = {"larger": error.larger, "smaller": error.smaller}.get(self._if_skipped)
            if not exact and (nearest is None or request["k"] > self._problem.tree.n_leaves):
                raise
        return self._exact.cut(request) if exact else self._ask({"k": nearest})

    @cached_property
    def _exact(self) -> Solver:
        # The installed dp: registering another under its name must not change what "exact" means.
        return Solver(prepare("strategy", look_up("strategy", "dp", installed_only=True), {}), self._problem, "raise")

    def _ask(self, request: Mapping[str, Any]) -> Cut:
        k, problem, title = request.get("k"), self._problem, self._strategy.title
        if k is not None and k > problem.tree.n_leaves:
            raise problem.no_such_cut(k, smaller=most_clusters(problem), larger=None)
        cut = self._solution.cut(**request)
        if not isinstance(cut, Cut):
            raise TreePruneError(f"{title} must give a Cut, as problem.cut(nodes) builds; got {show(cut)}.")
        if k is not None and cut.k != k:
            raise TreePruneError(
                f"{title} gave {cut.k} clusters for k={k}. "
                "Where it has no pruning of that size, it must raise NoSuchCut."
            )
        return cut
