"""`posterior`: how sure the best cut is, among all prunings of its tree."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._engine import all_prunings
from .._engine.cut import Cut, cut_of_nodes, n_set_aside, nodes_left
from .._engine.problem import Problem
from .._engine.sums import largest_summable
from .._plugins.interfaces import LossInput, TreeInput
from .._pruning.adapt import as_tree
from .._pruning.prune import Method
from .._support.arguments import real_number, require_type, seed_sequence, whole_number
from .._support.arrays import Bools, Floats, Ints, as_floats, read_only
from .._support.call import public_call
from .._support.errors import TreePruneError, show, warn
from .._support.frozen import Frozen, cached_property
from .._support.memory import require_room
from .._support.messages import message
from .._support.printing import html_table, number_style, text_table
from .._support.progress import with_progress
from .._support.types import Data, Number, Whole
from .._trees.tree import Tree, child_counts, is_same_tree, values_of_nodes

# An only child costs what its parent does, if they differ by less than this share.
_ROUNDING = 2e-13
# What a `Cut` takes beside its arrays, with its part in finding it.
_BYTES_PER_CUT = 2000
# Before more cuts than these are refused for the memory, the prunings are counted: there may not be so many.
_FEW_CUTS = 100
_LOG_OF_TOO_MANY = 50.0
# The arguments of `prune` that have no use here, with the reasons.
_REFUSED = {
    "min_size": "what is set aside would cost nothing",
    **dict.fromkeys(["k", "height", "if_skipped", "strategy"], "it weighs all prunings, at the price `alpha`"),
}


@public_call
def posterior(
    tree: TreeInput,
    data: Data | None = None,
    *,
    loss: LossInput | None = None,
    alpha: Number | None = None,
    temperature: Number | None = None,
    penalty: LossInput | None = None,
    max_size: Whole | None = None,
    **options: Any,
) -> Posterior:
    """Weigh all prunings of a tree at once, for the best cut's runners-up, margins and probabilities.

    A pruning's cost is ``loss + alpha * k``, and its probability is in proportion to ``exp(-cost / temperature)``. For
    a model that is the exact posterior over the prunings. It takes the tree as true, so on a tree that was built from
    the same data it is too sure.

    Parameters
    ----------
    tree : object
        A `Tree`, or anything that `as_tree` reads.
    data : array_like, sparse matrix, DataFrame, Series or mapping, optional
        One row for each leaf, as in `prune`.
    loss : str, function, Loss, mapping or array, optional
        As in `prune`.
    alpha : float, optional
        The cost of each cluster, by default 0. With a `penalty` it must be given.
    temperature : float, optional
        By default it is 1 for a model, and for a loss that is given as numbers, which are taken to be in nats. Any
        other loss has no default, and then only ``cut``, ``top`` and ``margins`` work.
    penalty : mapping or array, optional
        What each node costs as a cluster, in place of 1.
    max_size : int, optional
        The most leaves that a cluster may have.
    **options
        Options for the loss.

    Returns
    -------
    Posterior

    Notes
    -----
    An only child that costs what its parent does, but for rounding, is the same cluster, and only the parent counts.
    The child has the probability 0 and the margin +inf. Where the loss is given as numbers, every node counts.

    As in `prune`, costs that differ only in their last digits tie, so ``cut`` and ``top`` may have either first. The
    probabilities are given the options that a model has chosen, which ``cut.chosen`` holds.

    Examples
    --------
    >>> p = tp.posterior(Z, X, alpha=10)
    >>> p.top(3)
    [Cut(k=3, loss=10), Cut(k=4, loss=1), Cut(k=2, loss=23)]
    >>> p.margins[p.cut.indices].tolist()
    [1.0, 3.0, 3.0]
    """
    for name, reason in _REFUSED.items():
        if options.pop(name, None) is not None:
            raise TreePruneError(message(f"posterior takes no `{name}`: {reason}."))
    tree = as_tree(tree)
    method = Method(["weakest-link"], options, tree=tree, data=data, loss=loss, penalty=penalty, max_size=max_size)
    return posterior_by(method, tree, data, alpha, checked_temperature(temperature, method))


def checked_temperature(temperature: Any, method: Method) -> float | None:
    """Return the temperature, or its default; None if the loss's unit is not known."""
    if temperature is None:
        if method.loss is None:
            return None
        parts = method.loss.parts
        is_in_nats = method.loss.can.is_model or all(part.can.is_model or part.can.form == "numbers" for part in parts)
        return 1.0 if is_in_nats else None
    number = real_number("temperature", temperature)
    if not 0 < number < math.inf:
        raise TreePruneError(message("`temperature` must be a finite number above 0; got {}.", show(temperature)))
    return number


def no_temperature_error() -> TreePruneError:
    template = (
        "Probabilities need a `temperature`, since this loss is no model, and its unit is not known. It is the rise in "
        "cost that makes a pruning e times less probable: for inertia, twice the variance of the noise."
    )
    return TreePruneError(message(template))


def posterior_by(method: Method, tree: Tree, data: Any, alpha: Any, temperature: float | None) -> Posterior:
    if alpha is None and method.penalty is not None:
        raise TreePruneError(message("With a `penalty`, give `alpha` too, or the penalty would count for nothing."))
    price = 0.0 if alpha is None else real_number("alpha", alpha, least=0)
    if alpha is not None:
        method.warn_if_shadowed({"alpha": price})
    problem = method.problem(tree, data)
    if not price * (1 if problem.penalty is None else float(np.abs(problem.penalty).max())) < largest_summable(
        tree.n_nodes
    ):
        raise TreePruneError(message("`alpha={}` makes the costs too large to add up.", show(alpha)))
    cut = method.cut_problem(problem, {"alpha": price})
    has_own_price = method.loss is None or method.loss.can.is_model or method.loss.can.form == "numbers"
    if alpha is None and not has_own_price and cut.k == tree.n_leaves > 1:
        template = (
            "Without `alpha`, clusters cost nothing, so every leaf is one. Give the price of a cluster: the path has "
            "the alpha for each k."
        )
        warn(message(template))

    is_repeat = np.zeros(tree.n_nodes, bool)
    if method.loss is not None and any(part.can.form != "numbers" for part in method.loss.parts):
        is_repeat = _repeats_its_parent(problem, price)
    return Posterior(cut=cut, problem=problem, alpha=price, temperature=temperature, is_repeat=is_repeat)


def _prices(alpha: float, penalties: Floats | None, n_nodes: int) -> Floats:
    return np.full(n_nodes, alpha) if penalties is None else alpha * penalties


def _repeats_its_parent(problem: Problem, alpha: float) -> Bools:
    """Tell which nodes are an only child, and cost what their parent does."""
    tree = problem.tree
    parents = tree.n_leaves + np.flatnonzero(child_counts(tree) == 1)
    children = tree.child_indices[tree.child_offsets[parents]]
    is_finite = np.maximum(problem.losses[parents], problem.losses[children]) < np.inf
    parents, children = parents[is_finite], children[is_finite]

    losses, prices = problem.losses, _prices(alpha, problem.penalty, tree.n_nodes)
    changes = (losses[children] - losses[parents]) + (prices[children] - prices[parents])
    is_repeat = np.zeros(tree.n_nodes, bool)
    is_repeat[children] = np.abs(changes) <= _ROUNDING * (np.abs(losses[parents]) + np.abs(prices[parents]))
    return is_repeat


def _opened_by(cut: Cut) -> Bools:
    is_open = nodes_left(cut)
    is_open[cut.indices] = False
    return is_open


class Posterior(Frozen):
    """The result of `posterior`. Each member is computed when it is first asked for.

    ``str`` gives a table of the best cut's clusters.

    Attributes
    ----------
    cut : Cut
        The pruning of least cost, as `prune` gives it.
    temperature : float or None
        None if it was not given, and the loss has no default.
    """

    cut: Cut
    temperature: float | None
    _alpha: float
    _losses: Floats  # +inf where a node cannot be a cluster, or does not count as one
    _penalties: Floats | None
    _is_repeat: Bools

    _comes_from = "A Posterior comes from posterior."

    def __init__(
        self, *, cut: Cut, problem: Problem, alpha: float, temperature: float | None, is_repeat: Bools
    ) -> None:
        self._hold(
            cut=cut,
            temperature=temperature,
            _alpha=alpha,
            _losses=np.where(problem.must_open | is_repeat, np.inf, problem.losses),
            _penalties=problem.penalty,
            _is_repeat=is_repeat,
        )
        if is_repeat[cut.indices].any():
            self._hold(cut=self._as_it_counts(cut))

    # What needs no temperature.

    @cached_property
    def margins(self) -> Floats:
        """By node index, how much more it would cost to decide otherwise about the node; +inf if no pruning does.

        For a cluster of `cut`, that is how much more the best pruning without it costs. For any other node, it is how
        much more the best pruning with it costs.
        """
        tree = self.cut.tree
        return read_only(all_prunings.find_margins(self._least[0], tree.parents, tree.n_leaves))

    def top(self, m: Whole) -> list[Cut]:
        """The m prunings of least cost, in order, with `cut` first; fewer if no more have a finite cost.

        Parameters
        ----------
        m : int
            How many to list. Each has a label for every leaf, so they must fit in memory.
        """
        m = whole_number("m", m)
        tree = self.cut.tree
        advantages = self._least[0].copy()
        if m > _FEW_CUTS:
            m = self._at_most_all(m)
        self._require_room_for(m, self.cut.k, "m")

        # Where `cut` has broken a near tie the other way, that counts as a tie.
        is_open = (advantages > 0) | _opened_by(self.cut)
        is_open[self.cut.indices] = False
        advantages[is_open != (advantages > 0)] = 0
        others = all_prunings.runners_up(tree, self.cut.indices, advantages, is_open, m - 1)
        return [self.cut, *map(self._cut_of, with_progress(others, m - 1, "prunings"))]

    # Probabilities.

    @cached_property
    def probabilities(self) -> Floats:
        """By node index, the probability that the node is a cluster."""
        return read_only(self._of_cluster_and_open[0])

    @cached_property
    def k_probabilities(self) -> Floats:
        """Entry k is the probability of k clusters, to within 1e-12. The array ends where the rest is below that."""
        tree = self.cut.tree
        shares = all_prunings.find_k_probabilities(*self._of_cluster_and_open, tree.parents, tree.n_leaves)
        # Over very many nodes, rounding adds up in the total.
        return read_only(shares / shares.sum())

    @property
    def log_sum(self) -> float:
        """``ln sum(exp(-cost / temperature))``, over all prunings."""
        return self._chances[1] - self._least[1] / self._temperature()

    def probability(self, cut: Cut) -> float:
        """The probability of one whole pruning.

        Parameters
        ----------
        cut : Cut
            Of this same tree, with subtrees as its clusters and no leaf set aside.
        """
        require_type("cut", cut, Cut)
        temperature = self._temperature()
        if not is_same_tree(cut.tree, self.cut.tree):
            raise TreePruneError("This cut is of another tree than the posterior.")
        if cut.indices is None or n_set_aside(cut):
            raise TreePruneError("This cut is no pruning: it sets leaves aside, or its clusters are not subtrees.")
        cut = self._as_it_counts(cut)
        if cut.loss == np.inf:
            return 0.0
        advantages = self._least[0]
        excess = np.maximum(advantages[cut.indices], 0).sum() + np.maximum(-advantages[_opened_by(cut)], 0).sum()
        return math.exp(-float(excess) / temperature - self._chances[1])

    @public_call
    def average(self, values: Data) -> Floats:
        """For each leaf, the value of its cluster, averaged over all prunings.

        Parameters
        ----------
        values : array_like of shape (n_nodes, ...), mapping or Series
            A number or an array for each node, as ``Tree.accumulate(of="nodes")`` takes them. No node may be left out,
            but the value of one that has the probability 0 is not read.

        Returns
        -------
        ndarray of shape (n_leaves, ...)
            By leaf index.
        """
        tree = self.cut.tree
        weights = self.probabilities[:, None]
        numbers = as_floats(values_of_nodes(tree, values, "values"), "values")
        rows = np.zeros((tree.n_nodes, numbers[0].size))
        np.multiply(weights, numbers.reshape(rows.shape), out=rows, where=weights > 0)
        all_prunings.add_from_above(rows, tree.parents)
        return rows[: tree.n_leaves].reshape(tree.n_leaves, *numbers.shape[1:])

    def sample(self, n: Whole, seed: Whole | np.random.Generator | None = None) -> list[Cut]:
        """So many prunings, drawn independently and exactly.

        Parameters
        ----------
        n : int
            How many to draw. Each has a label for every leaf, so they must fit in memory.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same prunings.
        """
        n = whole_number("n", n, least=0)
        rng = np.random.default_rng(seed_sequence(seed))
        self._require_room_for(n, self.probabilities.sum(), "n")
        tree = self.cut.tree
        chances_to_open = self._chances[0][:, 1]
        is_open = np.zeros(tree.n_nodes, bool)
        cuts = []
        for _ in with_progress(range(n), n, "prunings"):
            is_open[tree.n_leaves :] = rng.random(len(chances_to_open)) < chances_to_open
            nodes = all_prunings.clusters_reached(tree.root, is_open, tree.child_offsets, tree.child_indices)
            cuts.append(self._cut_of(nodes))
        return cuts

    # Showing it.

    def to_frame(self) -> Any:
        """A DataFrame with a row for each cluster of `cut`: its ``node``, ``size``, ``probability`` and ``margin``."""
        import pandas as pd

        return pd.DataFrame(self._columns()).rename_axis("cluster")

    def _columns(self) -> dict[str, Any]:
        columns = {"node": self.cut.nodes, "size": self.cut.sizes}
        if self.temperature is not None:
            columns["probability"] = self.probabilities[self.cut.indices]
        return columns | {"margin": self.margins[self.cut.indices]}

    def __repr__(self) -> str:
        return f"Posterior(k={self.cut.k}, temperature={self.temperature})"

    def __str__(self) -> str:
        columns = self._columns()
        styles = {"size": ",", "probability": ".3f", "margin": number_style(columns["margin"])}
        cells = [["cluster", *map(str, range(self.cut.k))], ["node", *map(str, columns.pop("node"))]]
        cells += [[title, *(format(value, styles[title]) for value in values)] for title, values in columns.items()]
        return text_table(list(zip(*cells)))

    def _repr_html_(self) -> str:
        return html_table(repr(self), [("cluster", range(self.cut.k)), *self._columns().items()])

    # The passes that the members share.

    @cached_property
    def _least(self) -> tuple[Floats, float]:
        """Each node's advantage, and the least cost."""
        tree = self.cut.tree
        prices = _prices(self._alpha, self._penalties, tree.n_nodes)
        advantages, least_cost = all_prunings.find_advantages(self._losses, prices, tree.parents, tree.n_leaves)
        return advantages, float(least_cost)

    @cached_property
    def _chances(self) -> tuple[Floats, float]:
        tree = self.cut.tree
        temperature = self._temperature()
        chances, log_sum = all_prunings.find_chances(self._least[0], temperature, tree.parents, tree.n_leaves)
        return chances, float(log_sum)

    @cached_property
    def _of_cluster_and_open(self) -> tuple[Floats, Floats]:
        tree = self.cut.tree
        return all_prunings.find_probabilities(self._chances[0], tree.parents, tree.n_leaves)

    def _temperature(self) -> float:
        if self.temperature is None:
            raise no_temperature_error()
        return self.temperature

    def _at_most_all(self, m: int) -> int:
        """Return m, or the number of prunings of finite cost if that is less. It is their sum if all of them tie."""
        tree = self.cut.tree
        ties = np.where(np.isfinite(self._least[0]), 0, self._least[0])
        _, log_count = all_prunings.find_chances(ties, 1.0, tree.parents, tree.n_leaves)
        return m if log_count > min(math.log(m), _LOG_OF_TOO_MANY) else round(math.exp(log_count))

    def _require_room_for(self, n_cuts: int, k: float, argument: str) -> None:
        # A label for each leaf, and a node, a size and a loss for each cluster.
        bytes_per_cut = _BYTES_PER_CUT + 8 * (self.cut.tree.n_leaves + 3 * k)
        needed = min(n_cuts, math.exp(_LOG_OF_TOO_MANY)) * bytes_per_cut
        require_room(needed, f"A list of {n_cuts:,} cuts", f"Pass a smaller {argument}.")

    def _as_it_counts(self, cut: Cut) -> Cut:
        """Return the same clusters under this loss. A node that repeats its parent gives way to that."""
        parents = cut.tree.parents
        highest = np.arange(len(parents))
        for node in np.flatnonzero(self._is_repeat)[::-1]:
            highest[node] = highest[parents[node]]
        return self._cut_of(highest[cut.indices])

    def _cut_of(self, nodes: Ints) -> Cut:
        return cut_of_nodes(self.cut.tree, nodes, self._losses, tuple(self.cut.chosen.items()), None, self._penalties)
