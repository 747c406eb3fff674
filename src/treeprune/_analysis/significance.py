"""`significance`: whether each split of the tree is stronger than one cluster would give."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._building.build import metric_for_tree
from .._building.linkages import LinkageInput
from .._data.column_kinds import ColumnKinds
from .._data.metrics import OF_CATEGORIES, check_metric
from .._data.points import ADVICE_ON_TINY_POINTS, Points, all_rows, is_points, sparse_rows
from .._data.table_metrics import is_table_metric
from .._data.tables import column_names
from .._engine.bound_loss import bind
from .._engine.cut import Cut
from .._engine.problem import Problem
from .._plugins.interfaces import LossInput
from .._pruning.prune import Method
from .._support.arguments import one_of, real_number, whole_number
from .._support.arrays import LEAST_SQUARABLE, Array, Floats, Ints, is_pandas, is_sparse, with_plain_arrow_types
from .._support.call import public_call
from .._support.errors import TreePruneError, show_some, warn
from .._support.frozen import Frozen
from .._support.memory import jobs_on_this_machine
from .._support.messages import message
from .._support.printing import html_table, text_table
from .._support.types import Data, Metric, Whole
from .._trees.tree import Tree, with_notes
from . import nulls
from .resampling import Trials
from .subsets import Builder, Subsets, as_rows, require_method_for_subsets, take_rows

# Arguments that say where to cut, which here the tests decide.
_ARGUMENTS_OF_PRUNE = ("k", "alpha", "height", "strategy", "if_skipped", "min_size", "max_size", "penalty")
# Statistics, which are ratios near 1, count as equal within this tolerance.
_ROUNDING = 1e-12
# A column has very few values if it has at most so many, and so many rows for each.
_FEW_VALUES = 4
_LEAST_ROWS_PER_VALUE = 5
# Values count as one if they differ by less than this share of their typical distance from the median.
_FLOAT_NOISE = 1e-9
# Under these metrics, a tree's heights are in the data's units.
_PROPORTIONAL_METRICS = ("euclidean", "cityblock", "chebyshev")


@public_call
def significance(
    data: Data,
    *,
    linkage: LinkageInput = "ward",
    metric: Metric | None = None,
    n_neighbors: int | None = None,
    loss: LossInput = "inertia",
    null: str | Callable[[Any, np.random.Generator], Any] = "gaussian",
    level: float = 0.05,
    n_simulations: Whole = 100,
    min_rows: int = 10,
    seed: Whole | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Significance:
    """Build the data's tree, and test from the root down whether each split is more than one cluster would give.

    A node's statistic is its children's summed loss over its own. It is compared with the root's in trees that are
    built the same way from simulated rows of one cluster. A split that passes is *real*, and only then are its children
    tested. Under the default null, "real" means "not one Gaussian", which skewed or uniform data can be too.

    Parameters
    ----------
    data : array_like, sparse matrix or DataFrame
        One row for each point. Precomputed distances are refused.
    linkage : str or callable
        A name that `build_tree` takes, or a function from data to a tree.
    metric : str or callable, optional
        It builds the trees, and goes to the loss if that takes one.
    n_neighbors : int, optional
        As in `build_tree`.
    loss : str, function or Loss
        Any loss that is never negative. Models are refused.
    null : {"gaussian", "shuffle"} or callable
        What one cluster is. ``"gaussian"`` has the mean and covariance of the node's rows, and warns of a column with
        very few values. ``"shuffle"`` permutes the values of each column by itself, and takes text and gaps. It tests
        whether the columns are independent, which is less than "one cluster": correlated columns can pass for clusters.
        On a table with categories it often misses real clusters. A function ``(rows, rng)`` returns as many rows.
        ``"gaussian"`` is refused under a metric for categories, such as ``hamming``.
    level : float
        The chance of any false split. A node with m of the n rows is real if its p-value is at most
        ``level * (m - 1) / (n - 1)``.
    n_simulations : int
        The number of simulated sets for each node.
    min_rows : int
        Smaller nodes are not tested.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same result for any `n_jobs` and any joblib back end.
    n_jobs : int, optional
        How many sets are worked on at once. None is one, unless a joblib context says otherwise, and -1 uses all cores.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a notebook.
    **options
        The loss's options. One with a value for each row, such as ``weights``, follows the node's rows.

    Returns
    -------
    Significance

    Notes
    -----
    The p-value is the lower tail of a normal that is fitted to the simulated statistics. If those have a long lower
    tail (a skewness two standard errors below 0), and c > 0 of them are as low as the node's, it is at least
    ``(c + 1) / (n_simulations + 1)``. If they have a long upper tail, it is at most that, for any c. If they all agree,
    it is 1, or ``1 / (n_simulations + 1)`` for a statistic below them. A node whose loss is 0 has the statistic and the
    p-value 1.

    With at least as many features as rows, the sample's eigenvalues are too large, and each becomes
    ``max(eigenvalue - tau, noise)``, where tau keeps their sum. The noise is the median of the n - 1 largest times
    ``(n - 1) / p``, and at most the mean of all p. Constant features do not count. Where only Euclidean distances
    matter, the sets are drawn in fewer than 2n dimensions.

    References
    ----------
    Kimes, Liu, Hayes and Marron, "Statistical significance for hierarchical clustering" (2017). Huang, Liu, Yuan and
    Marron, "Statistical significance of clustering using soft thresholding" (2015).

    Examples
    --------
    >>> points = np.random.default_rng(0).normal(size=(40, 2)) + [[0, 0], [9, 0]] * 20
    >>> tp.significance(points, seed=0).cut.sizes.tolist()
    [20, 20]
    """
    trials = Trials("simulated sets", seed=seed, n_jobs=n_jobs, progress=progress)
    n_simulations = whole_number("n_simulations", n_simulations, least=2)
    min_rows = whole_number("min_rows", min_rows, least=2)
    if not 0 < real_number("level", level) < 1:
        raise TreePruneError(message("`level` must lie between 0 and 1; got {}.", level))
    if not callable(null):
        one_of("null", null, ("gaussian", "shuffle"))

    arguments = {**options, "loss": loss, "metric": metric}
    method = _checked_method(arguments)
    if null == "gaussian":
        _refuse_categories(data, check_metric(metric))
    builder = Builder.checked("significance", linkage, metric_for_tree(method, data, linkage), n_neighbors)
    data = with_plain_arrow_types(data)
    given = data
    factor = 1.0
    # A function of the caller's may count on the data's own units.
    if check_metric(metric) in _PROPORTIONAL_METRICS and all(isinstance(each, str) for each in (linkage, loss, null)):
        data, factor = _in_squarable_units(data)
    tree = builder.tree(data, n_jobs=min(jobs_on_this_machine(n_jobs), n_simulations))
    require_method_for_subsets("significance", method, tree, arguments)
    if tree.n_leaves < min_rows:
        raise TreePruneError(message("The data has {} rows, fewer than `min_rows={}`.", tree.n_leaves, min_rows))

    try:
        problem = method.problem(tree, data)
        losses = problem.losses
    except TreePruneError as error:
        if not is_table_metric(metric) or loss != "inertia":
            raise
        template = 'The loss "inertia" takes numbers without gaps. To measure clusters by {!r}, pass `loss="pairwise"`.'
        raise TreePruneError(message(template, metric)) from error
    _require_usable(losses, method)
    table = as_rows(data, precomputed=False)
    if null == "gaussian":
        _warn_of_few_values(data)
    methods = Subsets(arguments, method, tree, is_data_square=table.shape == (tree.n_leaves, tree.n_leaves))

    def p_value_of(node: int, statistic: float) -> float:
        leaves = np.sort(tree.leaves(node))
        own_method = methods.method_for(leaves)
        simulation = _Simulation(
            _fitted_null(null, take_rows(table, leaves, False), builder, method), builder, own_method
        )
        runs = trials.run(simulation.statistic, zip(trials.seeds(n_simulations)), n_simulations)
        return _lower_tail(statistic, np.fromiter(runs, np.float64))

    tests = []
    clusters = []
    waiting = deque([tree.root])
    with trials.reporting():
        while waiting:
            node = waiting.popleft()
            size = int(tree.sizes[node])
            if size >= min_rows:
                if losses[node] < LEAST_SQUARABLE:
                    _refuse_tiny_differences(take_rows(table, np.sort(tree.leaves(node)), False))
                statistic = _ratio(losses[tree.children(node)].sum(), losses[node])
                p_value = p_value_of(node, statistic) if losses[node] > 0 else 1.0
                tests.append(Test(node, statistic, p_value, threshold=level * (size - 1) / (tree.n_leaves - 1)))
            if size >= min_rows and tests[-1].is_real:
                waiting.extend(tree.children(node).tolist())
            else:
                clusters.append(node)
    if factor != 1:
        problem = _in_own_units(method, tree, given, factor)
    return Significance(cut=problem.cut(clusters), tests=tests)


def _checked_method(arguments: dict[str, Any]) -> Method:
    for name in _ARGUMENTS_OF_PRUNE:
        if name in arguments:
            raise TreePruneError(message("significance cuts where its tests say, so it takes no `{}`.", name))
    method = Method.for_new_trees(arguments)
    assert method.loss is not None
    if method.precomputed:
        raise TreePruneError("significance simulates rows like the data's, so it cannot take precomputed distances.")
    if method.loss.can.is_model:
        template = (
            "significance compares ratios of losses, and the loss {!r} is a model, which can be negative. Pass "
            '`loss="inertia"`, or for a table with text or gaps `loss="pairwise"`, `metric="gower"`, '
            '`linkage="average"` and `null="shuffle"`.'
        )
        raise TreePruneError(message(template, method.loss.name))
    return method


def _refuse_categories(data: Any, metric: Any) -> None:
    """No two Gaussian values are equal, so beside those any table of categories would seem to have clusters."""
    reads_categories = metric in OF_CATEGORIES
    if metric == "gower" and not is_sparse(data):
        reads_categories = bool(ColumnKinds(data).categories)
    if reads_categories:
        template = (
            "The metric {!r} reads this data as categories, and a Gaussian has none, so noise would pass for clusters. "
            'To test such a table, pass `null="shuffle"`.'
        )
        raise TreePruneError(message(template, metric))


def _warn_of_few_values(data: Any) -> None:
    """Such a column splits more sharply than any Gaussian does, whether or not the rows have clusters."""
    points = nulls.gaussian_points(data)
    names = column_names(data)
    if names is None or len(names) != points.shape[1]:
        names = list(range(points.shape[1]))
    ascending = np.sort(points, axis=0)
    spreads = np.quantile(np.abs(ascending - ascending[len(points) // 2]), 0.9, axis=0, method="lower")
    n_values = 1 + (np.diff(ascending, axis=0) > _FLOAT_NOISE * spreads).sum(axis=0)
    has_few = (n_values > 1) & (n_values <= min(_FEW_VALUES, len(points) / _LEAST_ROWS_PER_VALUE))
    if has_few.any():
        template = (
            "These columns have only a few distinct values: {}. No two values of a Gaussian are equal, so noise can "
            'pass for clusters. Leave the columns out, or pass `null="shuffle"`.'
        )
        warn(message(template, show_some([names[column] for column in np.flatnonzero(has_few)])))


def _values_of(data: Any) -> Floats:
    """Return the dense points, or the stored values of sparse ones; a 0 if the data is not all finite numbers."""
    if not is_points(data):
        return np.zeros(1)
    return np.append(sparse_rows(data, None).data, 0) if is_sparse(data) else all_rows(Points(data))


def _in_squarable_units(data: Any) -> tuple[Any, float]:
    """Return the data times a factor, and that factor. It is 1 unless squares would underflow, and changes no ratio."""
    largest = np.abs(_values_of(data)).max()
    if not np.finfo(np.float64).tiny < largest < LEAST_SQUARABLE:
        return data, 1.0
    # A power of two rounds nothing.
    factor = math.ldexp(1, -math.frexp(largest)[1])
    rows = data if is_sparse(data) or is_pandas(data) else all_rows(Points(data))
    return rows * factor, factor


def _in_own_units(method: Method, tree: Tree, data: Any, factor: float) -> Problem:
    """Return the problem on the caller's tiny data, for a tree that was built from that times the factor."""
    tree = with_notes(tree, heights=tree.require_heights() / factor)
    problem = method.problem(tree, data)
    try:
        _require_usable(problem.losses, method)
    except TreePruneError:
        # The losses underflow, so 0 is the nearest float.
        return Method([], {}, loss=np.zeros(tree.n_nodes)).problem(tree, None)
    return problem


def _refuse_tiny_differences(rows: Any) -> None:
    """Refuse rows so close that their loss, or their null's variance, may have underflowed."""
    if 0 < np.ptp(_values_of(rows), axis=0).max() < LEAST_SQUARABLE:
        raise TreePruneError(
            f"Some rows differ by less than {LEAST_SQUARABLE:g}, so the squares of their differences may be lost to "
            f"rounding. {ADVICE_ON_TINY_POINTS}"
        )


def _require_usable(losses: Floats, method: Method) -> None:
    assert method.loss is not None
    # A sum of squares may round to just below 0.
    if not (losses.max() < np.inf and losses.min() >= -1e-9 * losses.max()):
        value = losses.min() if losses.max() < np.inf else losses.max()
        raise TreePruneError(
            f"significance takes ratios of losses, which must be finite and never negative. {method.loss.title} "
            f"gives {value:g}."
        )


def _fitted_null(null: Any, rows: Any, builder: Builder, method: Method) -> nulls.Null:
    if callable(null):
        return nulls.Function(null, rows)
    if null == "shuffle":
        return nulls.Shuffle.of(rows)
    assert method.loss is not None
    is_tree_euclidean = isinstance(builder.linkage, str) and check_metric(builder.metric) in (
        "euclidean",
        "sqeuclidean",
    )
    is_loss_euclidean = all(part.can.is_euclidean or part.can.reads == "nothing" for part in method.loss.parts)
    return nulls.Gaussian.of(rows, is_euclidean=is_tree_euclidean and is_loss_euclidean)


class _Simulation(NamedTuple):
    null: nulls.Null
    builder: Builder
    method: Method

    def statistic(self, seed: np.random.SeedSequence) -> float:
        """Draw a set, build its tree, and return its root's statistic."""
        rows = self.null.draw(np.random.default_rng(seed))
        try:
            tree = self.builder.tree(rows)
            losses = bind(self.method.loss, tree, rows).of_top_split()
        except TreePruneError as error:
            raise TreePruneError(message("On a simulated set: {}", error)) from error
        _require_usable(losses, self.method)
        return _ratio(losses[:-1].sum(), losses[-1])


def _ratio(of_children: float, own: float) -> float:
    return float(of_children / own) if own > 0 else 1.0


def _lower_tail(statistic: float, simulated: Floats) -> float:
    """Return the p-value: how often one cluster gives a statistic as low as this."""
    mean = float(simulated.mean())
    deviation = float(simulated.std(ddof=1))
    if deviation <= _ROUNDING:
        return 1 / (len(simulated) + 1) if statistic < mean - _ROUNDING else 1.0
    of_normal = math.erfc((mean - statistic) / deviation / math.sqrt(2)) / 2

    n_as_low = int((simulated <= statistic + _ROUNDING).sum())
    of_monte_carlo = (n_as_low + 1) / (len(simulated) + 1)

    # Under average linkage some roots split off a few outliers, and others split in the middle. No normal fits both.
    skewness = float(np.mean(((simulated - mean) / deviation) ** 3))
    standard_error_of_skewness = math.sqrt(6 / len(simulated))
    has_long_lower_tail = skewness < -2 * standard_error_of_skewness
    has_long_upper_tail = skewness > 2 * standard_error_of_skewness
    if has_long_lower_tail and n_as_low > 0:
        # The normal has too little weight among the strong splits, and would call one rare that is not.
        return max(of_normal, of_monte_carlo)
    if has_long_upper_tail:
        # A few weak splits widen the normal, which would call a split common that no simulated set comes near.
        return min(of_normal, of_monte_carlo)
    return of_normal


# The `Significance`, which `significance` returns.


class Test(NamedTuple):
    """The test of one node's split."""

    node: int
    statistic: float
    p_value: float
    threshold: float

    @property
    def is_real(self) -> bool:
        return self.p_value <= self.threshold


class Significance(Frozen):
    """The result of `significance`. It prints as a table, with a row for each tested node from the root down.

    Attributes
    ----------
    cut : Cut
        The clusters that the real splits leave.
    p_value : float
        That of the root: whether the data is more than one cluster at all.
    """

    cut: Cut
    p_value: float
    # For each test: its node's index, and its statistic, p-value and threshold.
    _nodes: Ints
    _figures: Floats

    _comes_from = "A Significance comes from significance."

    def __init__(self, *, cut: Cut, tests: Sequence[Test]) -> None:
        self._hold(
            cut=cut,
            p_value=tests[0].p_value,
            _nodes=np.array([test.node for test in tests]),
            _figures=np.array([(test.statistic, test.p_value, test.threshold) for test in tests]),
        )

    def _columns(self) -> dict[str, Array]:
        tree = self.cut.tree
        statistics, p_values, thresholds = self._figures.T
        return {
            "node": tree.keys[self._nodes],
            "size": tree.sizes[self._nodes],
            "statistic": statistics,
            "p_value": p_values,
            "threshold": thresholds,
            "is_real": p_values <= thresholds,
        }

    def to_frame(self) -> Any:
        """A DataFrame of the tests: ``node``, ``size``, ``statistic``, ``p_value``, ``threshold`` and ``is_real``."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def __str__(self) -> str:
        columns = self._columns()
        rows = [tuple(columns)]
        for node, size, statistic, p_value, threshold, is_real in zip(*columns.values()):
            rows.append(
                (str(node), f"{size:,}", f"{statistic:.3f}", f"{p_value:.2g}", f"{threshold:.2g}", str(is_real))
            )
        return text_table(rows)

    def __repr__(self) -> str:
        return f"Significance(k={self.cut.k}, p_value={self.p_value:.2g})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return html_table(repr(self), self._columns().items())
