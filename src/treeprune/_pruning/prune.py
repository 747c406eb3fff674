"""`prune`, `pruning_path`, and the one way to a cut: a `Method` poses a `Problem`, and a `Solver` cuts it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from .._data.metrics import is_precomputed
from .._engine.bound_loss import bind
from .._engine.cut import Cut, n_set_aside, warn_if_ruled_out, with_remainders
from .._engine.declarations import Plugin
from .._engine.limits import check_limits
from .._engine.path import Path, cut_or_nearest, require_members
from .._engine.problem import Problem, bound_loss, most_clusters, pose
from .._plugins.interfaces import LossInput, StrategyInput, TreeInput
from .._plugins.registry import look_up
from .._plugins.resolve import prepare, require_known_options
from .._support.arguments import cut_request, one_of
from .._support.call import call_with, public_call
from .._support.errors import TreePruneError, show
from .._support.frozen import cached_property
from .._support.messages import message
from .._support.types import Data, IfSkipped, Number, Whole
from .._trees.matching import is_labelled
from .._trees.structure import NOT_SHAPED_BY_DATA, SEQUENCES
from .._trees.tree import (
    Tree,
    check_before_pruning,
    default_loss,
    match_rows,
    origin_of,
    warn_if_left_behind,
)
from .._warnings import (
    warn_if_model_cut_misleads,
    warn_if_option_is_shadowed,
    warn_that_clusters_leave_the_tree,
    warn_that_min_size_drops_rows_of_a_sequence,
    warn_that_min_size_ignores_weights,
    warn_that_runs_leave_the_tree,
)
from .adapt import as_tree


@public_call
def prune(
    tree: TreeInput,
    data: Data | None = None,
    *,
    k: Whole | None = None,
    alpha: Number | None = None,
    height: Number | None = None,
    loss: LossInput | None = None,
    strategy: StrategyInput = "weakest-link",
    if_skipped: IfSkipped = "exact",
    min_size: Whole | None = None,
    max_size: Whole | None = None,
    penalty: LossInput | None = None,
    **options: Any,
) -> Cut:
    """Cut a tree into clusters. By default: the k clusters with the least loss that any k subtrees have.

    Parameters
    ----------
    tree : object
        A `Tree`, or anything that `as_tree` reads, such as a SciPy linkage matrix.
    data : array_like, sparse matrix, DataFrame, Series or mapping, optional
        One row for each leaf, matched by position or by name. Some losses need no data.
    k : int, optional
        The number of clusters. Give one of `k`, `alpha` and `height`, unless the strategy picks its own k.
    alpha : float, optional
        The cost of each cluster. The result is the pruning that minimises ``loss + alpha * k``.
    height : float, optional
        The height of the cut, for a strategy that takes one, such as ``"horizontal"``.
    loss : str, function, Loss, mapping or array, optional
        What scores a node as a cluster. By default it is ``"pairwise"`` if a ``metric`` is given, else
        ``"wss"`` if there is data, else ``"impurity"`` for a decision tree, else ``"cophenetic"``. A mapping or
        an array gives one number for each node, by key.
    strategy : str, function or Strategy
        How the clusters are chosen. The command ``treeprune plugins`` lists the names.
    if_skipped : {"exact", "larger", "smaller", "raise"}
        The path can jump from 2 clusters to 4. This says what to do if you ask for 3: return the best pruning
        of exactly that size, return the next larger or smaller member, or raise `NoSuchCut`. ``"exact"`` is for
        weakest-link without a penalty, and raises elsewhere.
    min_size : int, optional
        The fewest leaves that a cluster may have. Smaller branches are set aside, with the label -1.
    max_size : int, optional
        The most leaves that a cluster may have.
    penalty : mapping or array, optional
        What each node costs as a cluster, in place of 1. It is given in the same forms as a loss.
    **options
        Options for the loss and the strategy, such as ``weights`` or ``metric``.

    Returns
    -------
    Cut

    Raises
    ------
    NoSuchCut
        If no pruning fits. Any other bad input raises `TreePruneError`.

    Examples
    --------
    >>> X = np.array([13, 0, 10, 1, 3])
    >>> Z = linkage(X[:, None], "average")
    >>> cut = tp.prune(Z, X, k=3)
    >>> cut, cut.labels.tolist()
    (Cut(k=3, loss=10), [0, 1, 0, 1, 2])
    """
    request = cut_request(k, alpha, height)
    tree = as_tree(tree)
    method = Method(
        [strategy],
        options,
        tree=tree,
        data=data,
        loss=loss,
        penalty=penalty,
        min_size=min_size,
        max_size=max_size,
        if_skipped=if_skipped,
    )
    require_request(method, request)
    return method.cut(tree, data, request)


@public_call
def pruning_path(
    tree: TreeInput,
    data: Data | None = None,
    *,
    loss: LossInput | None = None,
    strategy: StrategyInput = "weakest-link",
    min_size: Whole | None = None,
    max_size: Whole | None = None,
    penalty: LossInput | None = None,
    **options: Any,
) -> Path:
    """All of a strategy's nested prunings at once.

    Given the node losses, the weakest-link path takes O(n log n) time and O(n) memory.

    Parameters
    ----------
    tree : object
        A `Tree`, or anything that `as_tree` reads, such as a SciPy linkage matrix.
    data : array_like, sparse matrix, DataFrame, Series or mapping, optional
        One row for each leaf, matched by position or by name. Some losses need no data.
    loss : str, function, Loss, mapping or array, optional
        What scores a node as a cluster. By default it is ``"pairwise"`` if a ``metric`` is given, else
        ``"wss"`` if there is data, else ``"impurity"`` for a decision tree, else ``"cophenetic"``. A mapping or
        an array gives one number for each node, by key.
    strategy : str or Strategy
        How the clusters are chosen. It must give nested prunings, as ``"weakest-link"``, ``"horizontal"`` and
        ``"minimax"`` do.
    min_size : int, optional
        The fewest leaves that a cluster may have. Smaller branches are set aside, with the label -1.
    max_size : int, optional
        The most leaves that a cluster may have.
    penalty : mapping or array, optional
        What each node costs as a cluster, in place of 1. It is given in the same forms as a loss.
    **options
        Options for the loss and the strategy, such as ``weights`` or ``metric``.

    Returns
    -------
    Path

    Notes
    -----
    Links whose alphas agree to a relative 1e-12 collapse together. A subtree that gains nothing beyond rounding stays
    closed. So with duplicate points, or a loss that can rise on a split, the last member has fewer clusters than there
    are leaves.

    Examples
    --------
    >>> path = tp.pruning_path(Z, X)
    >>> path.ks.tolist(), path.losses.tolist(), path.alphas.tolist()
    ([1, 2, 3, 4, 5], [666.0, 23.0, 10.0, 1.0, 0.0], [643.0, 13.0, 9.0, 1.0, 0.0])
    """
    for name in ("k", "alpha", "height", "if_skipped"):
        if name in options:
            template = "A path holds every size, so it takes no `{}`. Use path.cut({}=...)."
            raise TreePruneError(message(template, name, name))
    tree = as_tree(tree)
    method = Method(
        [strategy], options, tree=tree, data=data, loss=loss, penalty=penalty, min_size=min_size, max_size=max_size
    )
    return method.solve(tree, data).path()


# What every entry point uses, those of the analyses and the estimators too.

IF_SKIPPED = ("exact", "larger", "smaller", "raise")
# Options of these names have a value for each leaf, also where a plugin does not declare that.
OPTIONS_OF_LEAVES = ("weights", "classes")
# The arguments of `prune` that a `Method` takes by name. The others are the strategy, and options of the plugins.
_SETTINGS = ("loss", "penalty", "min_size", "max_size", "if_skipped")


class Method:
    """How to prune: a loss, strategies, their options, and limits. It is checked once, and can be pickled.

    Parameters
    ----------
    strategies : sequence
        `cut` and `solve` use the first. `compare` gives each a `Solver` of its own.
    options : mapping
        Each goes to the loss and to every strategy that takes it.
    tree, data : optional
        These only choose the default loss, and are not kept.
    loss, penalty, min_size, max_size, if_skipped
        As in `prune`.
    builds_tree : bool
        Whether the option ``metric`` also builds the tree, and so has a use even if no plugin takes it.
    """

    def __init__(
        self,
        strategies: Sequence[StrategyInput],
        options: Mapping[str, Any],
        *,
        tree: Tree | None = None,
        data: Any = None,
        loss: LossInput | None = None,
        penalty: LossInput | None = None,
        min_size: Whole | None = None,
        max_size: Whole | None = None,
        if_skipped: str = "exact",
        builds_tree: bool = False,
    ) -> None:
        self.if_skipped = one_of("if_skipped", if_skipped, IF_SKIPPED)
        self.min_size, self.max_size = check_limits(min_size, max_size)

        options = dict(options)
        if options.get("metric") is None:
            options.pop("metric", None)
        self._values_of_rows = {
            name: value for name, value in options.items() if name in OPTIONS_OF_LEAVES or is_labelled(value)
        }
        self.strategies = [prepare("strategy", strategy, options) for strategy in strategies]
        metric = _stated_metric(options, self.strategies)

        self._uses_loss_of_tree = False
        if loss is None:
            if metric is not None:
                loss = "pairwise"
                options["metric"] = metric
            elif tree is None or data is not None:
                loss = "wss"
            else:
                loss = default_loss(tree)
                self._uses_loss_of_tree = loss is not None
        # None where the caller named no loss, and none can be computed.
        self.loss = None if loss is None else prepare("loss", loss, options)

        if builds_tree:
            options.pop("metric", None)
        plugins = [plugin for plugin in (self.loss, *self.strategies) if plugin is not None]
        require_known_options(options, plugins)

        self.metric = _agreed_metric(self.loss, metric)
        self.precomputed = self.metric is not None and is_precomputed(self.metric)
        for strategy in self.strategies:
            if strategy.can.moves_rows:
                _require_loss_of_rows(self.loss, strategy)

        self.penalty = None
        if penalty is not None:
            self.penalty = _checked_penalty(penalty, self.strategies, min_size)
        self._values_of_rows |= self.leaf_values

    @property
    def leaf_values(self) -> dict[str, Any]:
        """The options that some plugin declares to have a value for each leaf."""
        plugins = [plugin for plugin in (self.loss, self.penalty, *self.strategies) if plugin is not None]
        return {name: value for plugin in plugins for part in plugin.parts for name, value in part.leaf_values.items()}

    def change_plugins(self, change: Callable[[Plugin], Plugin]) -> None:
        """Put another in the place of each loss, term and strategy."""
        self.loss, self.penalty = (each and each.with_each_part(change) for each in (self.loss, self.penalty))
        self.strategies = [change(strategy) for strategy in self.strategies]
        self._values_of_rows |= self.leaf_values

    @classmethod
    def for_new_trees(cls, prune_arguments: Mapping[str, Any]) -> Method:
        """Return the method that these arguments of `prune` describe, for trees that are yet to be built."""
        options = dict(prune_arguments)
        strategy = options.pop("strategy", "weakest-link")
        settings = {name: options.pop(name) for name in _SETTINGS if name in options}
        return cls([strategy], options, builds_tree=True, **settings)

    def cut(self, tree: Tree, data: Any, request: Mapping[str, Any]) -> Cut:
        """Make one cut. `request` has one of k, alpha and height, or nothing."""
        self.warn_if_shadowed(request)
        return self.cut_problem(self.problem(tree, data), request)

    def warn_if_shadowed(self, request: Mapping[str, Any]) -> None:
        if self.loss is not None and not request.keys().isdisjoint(self.loss.options or ()):
            warn_if_option_is_shadowed(request, self.loss.options or ())

    def cut_problem(self, problem: Problem, request: Mapping[str, Any]) -> Cut:
        cut = Solver(self.strategies[0], problem, self.if_skipped).cut(request)
        warn_if_ruled_out(cut, self.strategies[0].title, request.get("k"), self.min_size)
        origin = origin_of(problem.tree)
        if self.min_size and origin in NOT_SHAPED_BY_DATA and n_set_aside(cut):
            if origin in SEQUENCES:
                warn_that_min_size_drops_rows_of_a_sequence(n_set_aside(cut))
            elif self._values_of_rows.get("weights") is not None:
                warn_that_min_size_ignores_weights(n_set_aside(cut))
        return cut

    def solve(self, tree: Tree, data: Any) -> Solver:
        """Do the work that all cuts of this tree share."""
        return Solver(self.strategies[0], self.problem(tree, data), self.if_skipped)

    def problem(self, tree: Tree, data: Any) -> Problem:
        """Pose the problem. Several solvers can share it, so that the node losses are computed once."""
        self._check_input(tree, data)
        penalties = None if self.penalty is None else bind(self.penalty, tree, data, self.precomputed).of_nodes(None)
        return pose(bind(self.loss, tree, data, self.precomputed), self.min_size, self.max_size, penalties)

    def _check_input(self, tree: Tree, data: Any) -> None:
        """Warn of likely mistakes, and let the tree's reader refuse data that does not suit it."""
        # A roll-up's clusters do not depend on the loss.
        is_loss_idle = any(strategy.can.has_remainders for strategy in self.strategies[:1])
        check_before_pruning(
            tree,
            data,
            has_limits=bool(self.min_size or self.max_size),
            has_default_loss=self._uses_loss_of_tree and not is_loss_idle,
            reads_rows=self.loss is not None and self.loss.can.reads != "nothing" and not self.precomputed,
        )
        needs_classes = any(each.can.needs_classes and not each.leaf_values for each in self.strategies)
        if "classes" in self._values_of_rows and needs_classes:
            # A strategy that does not declare them matches them itself, but only here can a warning name them.
            with suppress(TreePruneError):
                match_rows(tree, self._values_of_rows["classes"], "classes")
        if self._values_of_rows:
            warn_if_left_behind(tree, data, self._values_of_rows)
        for strategy in self.strategies:
            if strategy.can.moves_rows and origin_of(tree) in (*NOT_SHAPED_BY_DATA, "regions"):
                warn_that_clusters_leave_the_tree(strategy.title)
            if strategy.can.keeps_order and origin_of(tree) in ("given", "regions"):
                warn_that_runs_leave_the_tree(strategy.title)


def require_request(method: Method, request: Mapping[str, Any]) -> None:
    """Refuse, before any work, to cut without being told where."""
    strategy = method.strategies[0]
    if not request and strategy.can.needs_request:
        template = "Say where to cut: give `k`, or `alpha` or `height` if the strategy {!r} takes it."
        raise TreePruneError(message(template, strategy.name))


def _stated_metric(options: Mapping[str, Any], strategies: Sequence[Plugin]) -> Any:
    """Return the option ``metric``, or else the first metric that a strategy has of its own, or None."""
    if "metric" in options:
        return options["metric"]
    for strategy in strategies:
        if strategy.can.metric is not None:
            return strategy.can.metric
    return None


def _agreed_metric(loss: Plugin | None, metric: Any) -> Any:
    """Return the metric by which the data is read. The loss and the caller must agree on whether it is distances."""
    if loss is None or (metric is None and loss.can.metric is None):
        return metric
    if any(is_precomputed(part.can.metric) for part in loss.parts):
        metric = "precomputed"
    for part in loss.parts:
        if is_precomputed(metric) and not is_precomputed(part.can.metric) and part.can.reads != "nothing":
            template = 'The loss {!r} reads points, but with `metric="precomputed"` the data is distances. Use {}.'
            others = "'pairwise', 'cophenetic', or a loss of your own that has the option metric"
            raise TreePruneError(message(template, part.name, others))
    return metric


def _require_loss_of_rows(loss: Plugin | None, strategy: Plugin) -> None:
    """Refuse a loss under which a strategy could not move rows."""
    template = "{} makes clusters that are not subtrees, and {}. Pass `data`, and a `loss` that reads it."
    if loss is None:
        raise TreePruneError(message(template, strategy.title, "there is no loss"))
    for part in loss.parts:
        if part.can.needs_tree:
            raise TreePruneError(message(template, strategy.title, f"the loss {part.name!r} needs the tree"))
    _refuse_tree_prior({part.can.partition_prior for part in loss.parts}, strategy)


def _refuse_tree_prior(priors: set[str | None], strategy: Plugin) -> None:
    if "tree" in priors:
        subject = f"{strategy.title} makes clusters that are not subtrees"
        template = (
            '{}, so it refuses `partition_prior="tree"`, which is only for a tree that was not built from this data, '
            'or for a sequence. Pass `partition_prior="mixture"`, or use another strategy.'
        )
        raise TreePruneError(message(template, subject))


def _checked_penalty(penalty: Any, strategies: Sequence[Plugin], min_size: Any) -> Plugin:
    """Prepare the penalty, unless the limits or a strategy cannot work with one."""
    if min_size is not None:
        raise TreePruneError(message("`penalty` cannot be combined with `min_size`: what is set aside has no penalty."))
    for strategy in strategies:
        if not strategy.can.uses_penalty:
            raise TreePruneError(f"{strategy.title} has no use for a penalty; 'weakest-link' and 'budget' have.")
    return prepare("penalty", penalty, {})


class Solver:
    """One strategy's solution of one problem. It asks that for cuts, checks them, and deals with skipped sizes."""

    def __init__(self, strategy: Plugin, problem: Problem, if_skipped: str = "raise") -> None:
        self._strategy = strategy
        self._problem = problem
        self._if_skipped = if_skipped
        if strategy.can.moves_rows:
            # A loss shows which models it wraps only when it is called.
            bound_loss(problem).of_nodes(problem.min_size)
            _refuse_tree_prior(bound_loss(problem).priors, strategy)
        with call_with(is_choosing=True):
            self._solution = strategy.on_leaves(problem.tree).worker.solve(problem)
        if not callable(getattr(self._solution, "cut", None)):
            fault = f"must return an object with the method cut; got {show(self._solution)}"
            raise TreePruneError(f"solve of the strategy {strategy.name!r} {fault}.")

    def path(self) -> Path:
        """Return the solution as a `Path`, or say why it is none."""
        if isinstance(self._solution, Path):
            return require_members(self._solution)
        why_no_path = getattr(self._solution, "why_no_path", None)
        if isinstance(why_no_path, str):
            raise TreePruneError(why_no_path)
        raise TreePruneError(message("{} has no path of nested cuts. Use `prune`, or compare.", self._strategy.title))

    def cut(self, request: Mapping[str, Any]) -> Cut:
        """Make one cut. `request` has one of k, alpha and height, or nothing."""
        has_exact = self._strategy.can.exact_strategy is not None and self._problem.penalty is None
        ask_exactly = self._ask_exact_strategy if has_exact else None
        return cut_or_nearest(self._ask, request, self._if_skipped, self._problem.tree.n_leaves, ask_exactly)

    def _ask_exact_strategy(self, request: Mapping[str, Any]) -> Cut:
        return self._exact_solver.cut(request)

    @cached_property
    def _exact_solver(self) -> Solver:
        # The installed one: registering another under its name must not change what "exact" means.
        exact = look_up("strategy", str(self._strategy.can.exact_strategy), installed_only=True)
        return Solver(prepare("strategy", exact, {}), self._problem)

    def _ask(self, request: Mapping[str, Any]) -> Cut:
        """Ask the solution for a cut, and check that it gives what was asked for."""
        k = request.get("k")
        problem = self._problem
        if k is not None and k > problem.tree.n_leaves and not (self._strategy.can.keeps_order and problem.min_size):
            raise problem.no_such_cut(k, smaller=most_clusters(problem), larger=None)
        with call_with(is_choosing=True):
            cut = self._solution.cut(**request)
        if not isinstance(cut, Cut):
            raise TreePruneError(
                f"{self._strategy.title} must give a Cut, as problem.cut(nodes) builds; got {show(cut)}."
            )
        if k is not None and cut.k != k:
            advice = "Where it has no pruning of that size, it must raise NoSuchCut."
            raise TreePruneError(f"{self._strategy.title} gave {cut.k} clusters for k={k}. {advice}")
        loss = bound_loss(problem)
        if "alpha" in request and loss.plugin.can.is_model:
            # Clusters that need not be subtrees are chosen among all partitions, whatever the tree.
            doubts_prior = loss.doubts_prior and not self._strategy.can.moves_rows
            # Only where it sets rows aside does min_size bend a model's choice.
            min_size = None if self._strategy.can.keeps_order else problem.min_size
            warn_if_model_cut_misleads(cut.k, problem.tree.n_leaves, min_size, problem.max_size, doubts_prior)
        return with_remainders(cut) if self._strategy.can.has_remainders else cut
