"""The one way to a cut: a `Method` makes a `Problem` of a tree and its data, and a `Solver` cuts that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .._data.metrics import is_precomputed
from .._engine.cut import Cut
from .._engine.limits import check_limits
from .._engine.path import Path, require_members
from .._engine.plugin import Plugin
from .._engine.problem import Problem, make_problem, most_clusters
from .._engine.ruled_out import caller_reports_infinite_loss, warn_if_infinite
from .._engine.scorer import Scorer
from .._engine.weakest_link import AtOneAlpha, WeakestLink
from .._plugins.registry import look_up
from .._plugins.resolve import prepare, require_known_options
from .._support.arguments import one_of
from .._support.cached import cached_property
from .._support.errors import NoSuchCut, TreePruneError, show
from .._support.foreign import axis_labels
from .._support.messages import message
from .._trees.matching import is_labelled
from .._trees.readers.estimators import is_decision_tree
from .._trees.tree import Tree, structure_of
from .doubts import doubt_cophenetic, doubt_order, doubt_request, doubt_tree

IF_SKIPPED = ("exact", "larger", "smaller", "raise")


class Method:
    """How to prune: a loss, strategies, their options, and limits. It is checked once, and can be pickled.

    `settings` are prune's loss, penalty, min_size, max_size and if_skipped; and `builds_tree`, which says that the
    metric has that use even if no plugin takes it. A `bare_tree` has no data, and so chooses the default loss.
    """

    def __init__(
        self, strategies: Sequence[Any], options: Mapping[str, Any], bare_tree: Tree | None = None, **settings: Any
    ) -> None:
        loss, penalty, min_size, max_size = map(settings.get, ("loss", "penalty", "min_size", "max_size"))
        self.if_skipped = one_of("if_skipped", settings.get("if_skipped", "exact"), IF_SKIPPED)
        self.min_size, self.max_size = check_limits(min_size, max_size)
        options = {name: value for name, value in options.items() if name != "metric" or value is not None}
        self._option_labels = {name: labels for name, value in options.items() if (labels := axis_labels(value))}
        self.strategies = [prepare("strategy", strategy, options) for strategy in strategies]
        stated = [options.get("metric"), *(strategy.can.metric for strategy in self.strategies)]
        self.metric = next((metric for metric in stated if metric is not None), None)
        self._is_cophenetic_by_default = False
        if loss is None:
            loss = _default_loss(bare_tree, self.metric)
            self._is_cophenetic_by_default = loss == "cophenetic"
            options |= {} if self.metric is None else {"metric": self.metric}
        # None where the caller named no loss, and none can be computed.
        self.loss = None if loss is None else prepare("loss", loss, options)
        takers = [plugin for plugin in (self.loss, *self.strategies) if plugin]
        require_known_options([name for name in options if name != "metric" or not settings.get("builds_tree")], takers)
        self.metric = _agreed_metric(self.loss, self.metric)
        self.precomputed = is_precomputed(self.metric)
        self.penalty = None if penalty is None else _checked_penalty(penalty, self.strategies, min_size)

    def cut(self, tree: Tree, data: Any, request: Mapping[str, Any]) -> Cut:
        doubt_request(request, self.loss)
        cut = self.solve(tree, data).cut(request)
        warn_if_infinite(cut.loss, self.strategies[0].title)
        return cut

    def solve(self, tree: Tree, data: Any) -> Solver:
        return Solver(self.strategies[0], self.problem(tree, data), self.if_skipped)

    def problem(self, tree: Tree, data: Any) -> Problem:
        """Several solvers can share one, so that the node losses are computed once."""
        self._check_data(tree, data)
        penalty = None if self.penalty is None else Scorer(tree, data, self.penalty, self.precomputed).losses(None)
        return make_problem(Scorer(tree, data, self.loss, self.precomputed), self.min_size, self.max_size, penalty)

    def _check_data(self, tree: Tree, data: Any) -> None:
        doubt_tree(tree, bool(self.min_size or self.max_size))
        doubt_order(tree, data, self._option_labels)
        if self._is_cophenetic_by_default:
            doubt_cophenetic(tree)
        is_by_position = data is not None and not is_labelled(data)
        if is_by_position and is_decision_tree(tree.source) and structure_of(tree).matching == "key":
            raise TreePruneError(
                "A decision tree needs no data: its loss 'impurity' comes from the fitted model. "
                "Data for another loss has one row for each leaf, by node id, not one for each sample."
            )


def bare(tree: Tree | None, data: Any) -> Tree | None:
    """The tree, if it comes without data."""
    return tree if data is None else None


def _default_loss(bare_tree: Tree | None, metric: Any) -> str | None:
    if metric is not None or bare_tree is None:
        return "wss" if metric is None else "pairwise"
    if is_decision_tree(bare_tree.source):
        return "impurity"
    return None if bare_tree.heights is None and structure_of(bare_tree).why_no_heights is None else "cophenetic"


def _agreed_metric(loss: Plugin | None, metric: Any) -> Any:
    if loss is not None and is_precomputed(loss.can.metric):
        return "precomputed"
    if loss is not None and is_precomputed(metric) and loss.can.reads != "nothing":
        template = 'The loss {!r} reads points, but with `metric="precomputed"` the data is distances. Use {}.'
        others = "'pairwise', 'cophenetic', or a loss of your own that has the option metric"
        raise TreePruneError(message(template, loss.name, others))
    return metric


def _checked_penalty(penalty: Any, strategies: Sequence[Plugin], min_size: Any) -> Plugin:
    if min_size is not None:
        raise TreePruneError(message("`penalty` cannot be combined with `min_size`: what is set aside has no penalty."))
    for strategy in strategies:
        if not strategy.can.uses_penalty:
            raise TreePruneError(f"{strategy.title} has no use for a penalty; 'weakest-link' has.")
    return prepare("penalty", penalty, {})


class Solver:
    """One strategy's solution of one problem. It asks that for cuts, checks them, and deals with skipped sizes."""

    def __init__(self, strategy: Plugin, problem: Problem, if_skipped: str = "raise") -> None:
        self._strategy, self._problem, self._if_skipped = strategy, problem, if_skipped
        with caller_reports_infinite_loss():
            self._solution = strategy.worker.solve(problem)
        if not callable(getattr(self._solution, "cut", None)):
            fault = f"must return an object with the method cut; got {show(self._solution)}"
            raise TreePruneError(f"solve of the strategy {strategy.name!r} {fault}.")

    def path(self) -> Path:
        if isinstance(self._solution, Path):
            return require_members(self._solution)
        if isinstance(self._solution, AtOneAlpha):
            raise TreePruneError(self._solution.why_no_path)
        raise TreePruneError(message("{} has no path of nested cuts. Use `prune`, or compare.", self._strategy.title))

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
        return Solver(prepare("strategy", look_up("strategy", "dp", installed_only=True), {}), self._problem)

    def _ask(self, request: Mapping[str, Any]) -> Cut:
        k, problem, title = request.get("k"), self._problem, self._strategy.title
        if k is not None and k > problem.tree.n_leaves:
            raise problem.no_such_cut(k, smaller=most_clusters(problem), larger=None)
        with caller_reports_infinite_loss():
            cut = self._solution.cut(**request)
        if not isinstance(cut, Cut):
            raise TreePruneError(f"{title} must give a Cut, as problem.cut(nodes) builds; got {show(cut)}.")
        if k is not None and cut.k != k:
            advice = "Where it has no pruning of that size, it must raise NoSuchCut."
            raise TreePruneError(f"{title} gave {cut.k} clusters for k={k}. {advice}")
        return cut
