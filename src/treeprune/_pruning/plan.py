"""From a call's arguments to a loss, strategies and a `Problem`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._data.metrics import is_precomputed
from .._engine.limits import check_limits
from .._engine.problem import Problem
from .._plugins.resolve import Recipe, require_known_options
from .._plugins.scores import BoundLoss, what_it_reads
from .._support.errors import TreePruneError, warn
from .._support.foreign import axis_labels
from .._trees.estimators import is_decision_tree
from .._trees.matching import is_labelled
from .._trees.tree import Tree


def default_loss(tree: Tree | None, has_data: bool, metric: Any) -> str | None:
    if metric is not None:
        return "pairwise"
    if has_data or tree is None:
        return "wss"
    if is_decision_tree(tree.source):
        return "impurity"
    return None if tree.heights is None and tree._why_no_heights is None else "cophenetic"


class Plan:
    """A loss and strategies with their options. It holds no names, so another process can use it.

    `tree` serves only to choose a default loss. `metric_builds_tree` says that the option `metric` has a
    use even if no plugin takes it.
    """

    def __init__(
        self,
        loss: Any,
        strategies: Sequence[Any],
        options: dict[str, Any],
        *,
        tree: Tree | None = None,
        has_data: bool = True,
        metric_builds_tree: bool = False,
    ) -> None:
        options = {name: value for name, value in options.items() if name != "metric" or value is not None}
        recipes = [Recipe("strategy", strategy) for strategy in strategies]
        self.strategy_names = [recipe.name for recipe in recipes]
        self.strategies = [recipe.build(options) for recipe in recipes]
        stated = [options.get("metric"), *(getattr(strategy, "metric", None) for strategy in self.strategies)]
        metric = next((metric for metric in stated if metric is not None), None)
        self._indexed_options = {name: labels for name, value in options.items() if (labels := axis_labels(value))}
        self.loss, self.loss_name = None, "none"
        loss_reads_matrix = False
        if loss is None:
            loss = default_loss(tree, has_data, metric)
            options = options if metric is None else {**options, "metric": metric}
        if loss is not None:
            recipes.insert(0, Recipe("loss", loss))
        exempt = "metric" if metric_builds_tree else None
        require_known_options({name: value for name, value in options.items() if name != exempt}, recipes)
        if loss is not None:
            self.loss, self.loss_name = recipes[0].build(options), recipes[0].name
            loss_reads_matrix = is_precomputed(getattr(self.loss, "metric", None)) or recipes[0].takes_matrix(options)
        self.precomputed = loss_reads_matrix or is_precomputed(metric)
        self.metric = "precomputed" if self.precomputed else metric
        if self.precomputed and not loss_reads_matrix and what_it_reads(self.loss) != "nothing":
            raise TreePruneError(
                f'The loss {self.loss_name!r} reads points, but with metric="precomputed" the data is distances. '
                "Use 'pairwise', 'cophenetic', or a loss of your own that has the option metric."
            )

    def bind(self, tree: Tree, data: Any) -> BoundLoss:
        if tree._matching == "position" and self._indexed_options and (rows := axis_labels(data)):
            for name, index in self._indexed_options.items():
                if index != rows and set(index) == set(rows):
                    warn(
                        f"{name} has the data's index in another order, but this tree takes both by position. "
                        f"To match them by label, pass {name}.loc[data.index]."
                    )
        if data is not None and is_decision_tree(tree.source) and tree._matching == "key" and not is_labelled(data):
            raise TreePruneError(
                "A decision tree needs no data: its loss 'impurity' comes from the fitted model. "
                "Data for another loss has one row for each leaf, by node id, not one for each sample."
            )
        title = "The loss" if self.loss_name == "given" else f"The loss {self.loss_name!r}"
        return BoundLoss(tree, data, self.loss, title, self.precomputed)

    def problem(self, tree: Tree, data: Any, min_size: Any, max_size: Any, penalty: Any = None) -> Problem:
        check_limits(min_size, max_size)
        scores = self.bind(tree, data)
        if penalty is None:
            return Problem._of(scores, min_size, max_size)
        if min_size is not None:
            raise TreePruneError("penalty cannot be combined with min_size: what is set aside has no penalty.")
        for name, strategy in zip(self.strategy_names, self.strategies):
            if not getattr(strategy, "uses_penalty", False):
                raise TreePruneError(f"The strategy {name!r} has no use for a penalty; 'weakest-link' has.")
        penalties = BoundLoss(tree, data, Recipe("penalty", penalty).build({}), "The penalty", self.precomputed)
        return Problem._of(scores, None, max_size, penalties.node_losses)
