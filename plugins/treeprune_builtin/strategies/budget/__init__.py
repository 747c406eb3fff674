"""The strategy `budget`: the pruning of least loss whose summed penalty is within a budget.

This is `dp`'s idea, with a penalty in place of the number of clusters. Put a *price* alpha on the penalty. One pass
finds the *reference*, a pruning with the least loss + alpha * penalty, and each node's *margin*. Any other pruning
comes from the reference by *flips*, which open or close a node against its margin, and its *excess* over that least
cost is the sum of ``abs(margin)`` over its flips. So for every pruning that fits,

    loss = lower bound + excess + alpha * (the budget that it leaves unused),

where the lower bound is the least cost, less alpha times the budget. A pruning's *gap* is how far its loss lies above
the lower bound. No pruning whose excess is more than the best gap so far can be better.

1. Here, the price is found at which the reference just fits, since that gives the highest lower bound.
2. `fronts` searches the prunings whose excess is within a bound, and raises the bound until it reaches the best gap.
"""

import math
import sys
from dataclasses import dataclass
from numbers import Real

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints
from ..dp.reference import ROUNDING, Binary, binary_form, list_clusters, open_ties
from .fronts import Reference, find_best

# A summed penalty may pass the budget by this share of it.
_ALLOWANCE = 1e-12
# Penalties with up to three decimals are counted in whole units.
_SCALES = (1, 10, 100, 1000)
# Beyond so many units, the rounding in a sum of penalties could reach a whole one.
_MOST_UNITS = 2.0**40


@dataclass(frozen=True)
class Budget:
    """The pruning of least loss whose summed penalty is within a budget.

    It minimises ``sum(R(t))`` over the prunings with ``sum(P(t)) <= budget``, where R is the loss and P the
    ``penalty``. Without a penalty each cluster costs 1. Among prunings of equal loss it takes one of least penalty.
    Penalties must not be negative, but need not grow on splitting. It picks k itself, and refuses ``min_size``.

    This is a knapsack problem. Most inputs take a few times as long as the path, but some are hard. A search is
    refused if it would need more than 1 GiB, or a billion steps.

    Parameters
    ----------
    budget : float
        The greatest summed penalty. It may be passed by a relative 1e-12, for rounding.
    tolerance : float
        Stop once the loss is proved to exceed the least by at most this share of the least's size. Ties may then
        fall either way.
    """

    budget: float
    tolerance: float = 0
    picks_k = True
    uses_penalty = True

    def __post_init__(self) -> None:
        for name, value in (("budget", self.budget), ("tolerance", self.tolerance)):
            if isinstance(value, bool) or not isinstance(value, Real) or value < 0 or value != value:
                raise tp.TreePruneError(tp.message("`{}` must be a number of 0 or more; got {!r}.", name, value))

    def solve(self, problem: tp.Problem) -> "_Solution":
        if problem.min_size is not None:
            template = "The strategy 'budget' takes no `min_size`: what is set aside would cost nothing."
            raise tp.TreePruneError(tp.message(template))
        if problem.penalty is not None and problem.penalty.min() < 0:
            node = int(problem.penalty.argmin())
            raise tp.TreePruneError(
                f"The strategy 'budget' needs penalties of 0 or more, but node {problem.tree.keys.item(node)!r} has "
                f"{problem.penalty[node]:g}."
            )
        # An integer may be too large for a float.
        budget = float(min(self.budget, sys.float_info.max))
        return _Solution(problem.reduced(finite=True), budget, float(self.tolerance))


@dataclass(frozen=True)
class _Priced:
    """A pruning of least cost at some price. `opened` and `margins` are as in `Reference`."""

    opened: Bools
    margins: Floats
    is_cluster: Bools
    penalty: float


class _Solution:
    def __init__(self, problem: tp.Problem, budget: float, tolerance: float) -> None:
        self._problem = problem
        self._budget = budget
        self._limit = budget * (1 + _ALLOWANCE)
        self._tolerance = tolerance
        self._binary: Binary = binary_form(problem)
        self._node_penalties = np.ones(problem.tree.n_nodes) if problem.penalty is None else problem.penalty
        self._penalties = self._node_penalties[self._binary.in_tree]

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if k is not None or alpha is not None or height is not None:
            template = "The strategy 'budget' cuts by its `budget` alone, and takes no `k`, `alpha` or `height`."
            raise tp.TreePruneError(tp.message(template))
        binary = self._binary
        return self._problem.cut(binary.in_tree[list_clusters(binary.pairs, self._best(), binary.n_leaves)])

    def _best(self) -> Bools:
        """Return which nodes the best pruning opens."""
        least_loss = self._priced(loss_weight=1.0, price=0.0)
        if least_loss.penalty <= self._limit:
            return least_loss.opened
        cheapest = self._priced(loss_weight=0.0, price=1.0)
        if cheapest.penalty > self._limit:
            template = "No pruning fits `budget={}`. The least budget that would do is {}."
            raise tp.NoSuchCut(tp.message(template, f"{self._budget:.15g}", f"{cheapest.penalty:.15g}"))
        price, priced = self._crossing(cheapest, least_loss)
        return find_best(self._binary, self._reference(priced, price), self._tolerance)

    def _priced(self, loss_weight: float, price: float) -> _Priced:
        binary = self._binary
        opened, margins = _least_cost(binary.pairs, binary.losses, self._penalties, loss_weight, price)
        clusters = list_clusters(binary.pairs, opened, binary.n_leaves)
        is_cluster = np.zeros(len(binary.losses), bool)
        is_cluster[clusters] = True
        return _Priced(opened, margins, is_cluster, float(self._penalties[clusters].sum()))

    def _crossing(self, fitting: _Priced, too_costly: _Priced) -> tuple[float, _Priced]:
        """Return the price at which the pruning of least cost crosses the budget, and the one there that fits."""
        while True:
            price = self._price_of_tie(fitting, too_costly)
            found = self._priced(1.0, price)
            if not fitting.penalty < found.penalty < too_costly.penalty:
                break
            if found.penalty <= self._limit:
                fitting = found
            else:
                too_costly = found
        # Rounding may have left the price just too low.
        raise_by = ROUNDING
        while found.penalty > self._limit:
            price = self._checked(price * (1 + raise_by))
            raise_by *= 2
            found = self._priced(1.0, price)
        return price, found

    def _price_of_tie(self, fitting: _Priced, too_costly: _Priced) -> float:
        """Return the price at which two prunings cost the same. Their shared clusters would only add rounding."""
        differing = np.flatnonzero(fitting.is_cluster != too_costly.is_cluster)
        signs = np.where(fitting.is_cluster[differing], 1.0, -1.0)
        losses = signs * self._binary.losses[differing]
        # The losses may differ by mere rounding, but a price must be above 0.
        loss_saved = max(float(losses.sum()), ROUNDING * float(np.abs(losses).max()))
        penalty_added = -float((signs * self._penalties[differing]).sum())
        if penalty_added <= 0:
            penalty_added = too_costly.penalty - fitting.penalty
        return self._checked(loss_saved / penalty_added)

    def _checked(self, price: float) -> float:
        if not 0 < price * float(self._penalties.sum()) < math.inf:
            raise tp.TreePruneError("The losses and the penalties lie too far apart in size. Scale one of them.")
        return price

    def _reference(self, priced: _Priced, price: float) -> Reference:
        """Use up what ties can of the budget, and say what each flip then changes."""
        binary = self._binary
        opened = priced.opened
        unit = _unit_of(self._problem, self._node_penalties)

        def penalty_added() -> Floats:
            added = _added_by_opening(binary.pairs, opened, self._penalties)
            return added if unit is None else np.rint(added / unit)

        room = self._limit - priced.penalty
        # The allowance is no part of the lower bound, or a budget that is met exactly would still leave a gap.
        allowance = self._limit - self._budget
        if unit is not None:
            room, allowance = math.floor(room / unit), 0.0
        room = open_ties(binary.pairs, opened, priced.margins, penalty_added(), binary.n_leaves, float(room))

        losses = binary.losses[list_clusters(binary.pairs, opened, binary.n_leaves)]
        return Reference(
            opened=opened,
            margins=priced.margins,
            loss_added=_added_by_opening(binary.pairs, opened, binary.losses),
            penalty_added=penalty_added(),
            is_whole=unit is not None,
            room=room,
            loss=float(losses.sum()),
            gap=price * (unit or 1) * (room - allowance),
            noise=ROUNDING * float(np.abs(losses).sum() + price * self._budget),
        )


def _unit_of(problem: tp.Problem, penalties: Floats) -> float | None:
    """Return the greatest number of which every split adds a whole multiple to the penalty; None if there is none."""
    tree = problem.tree
    may_close = ~problem.must_open & (np.arange(tree.n_nodes) >= tree.n_leaves)
    of_children = np.bincount(tree.parents[:-1], penalties[:-1], tree.n_nodes)[may_close]
    added = of_children - penalties[may_close]
    sizes = of_children + penalties[may_close]
    for scale in _SCALES:
        if scale * sizes.max() > _MOST_UNITS:
            break
        units = np.rint(scale * added)
        if (np.abs(scale * added - units) <= ROUNDING * scale * sizes).all():
            return int(np.gcd.reduce(units.astype(np.int64))) / scale or None
    return None


@tp.kernel
def _difference(after: float, before: float) -> float:
    """Return after - before, or 0 if that is mere rounding."""
    change = after - before
    return 0.0 if abs(change) <= ROUNDING * abs(after) else change


@tp.kernel
def _least_cost(
    pairs: Ints, losses: Floats, penalties: Floats, loss_weight: float, price: float
) -> tuple[Bools, Floats]:
    """Minimise loss_weight * loss + price * penalty in each subtree. Ties go to the lesser penalty, and then loss."""
    n_leaves = len(losses) - len(pairs)
    # For each node that has been passed: the loss and the penalty of its subtree's best pruning.
    best_losses = losses.copy()
    best_penalties = penalties.copy()
    opened = np.empty(len(pairs), np.bool_)
    margins = np.full(len(pairs), np.inf)
    for inner in range(len(pairs)):
        node = n_leaves + inner
        loss = best_losses[pairs[inner, 0]]
        penalty = best_penalties[pairs[inner, 0]]
        if pairs[inner, 1] >= 0:
            loss += best_losses[pairs[inner, 1]]
            penalty += best_penalties[pairs[inner, 1]]

        opens = True
        if losses[node] < np.inf:
            loss_added = _difference(loss, losses[node])
            penalty_added = _difference(penalty, penalties[node])
            margin = -loss_weight * loss_added - price * penalty_added
            if abs(margin) <= ROUNDING * (loss_weight * abs(loss) + price * penalty):
                margin = 0.0
            wins_tie = penalty_added < 0 or (penalty_added == 0 and loss_added < 0)
            opens = margin > 0 or (margin == 0 and wins_tie)
            margins[inner] = margin
        opened[inner] = opens
        if opens:
            best_losses[node] = loss
            best_penalties[node] = penalty
    return opened, margins


@tp.kernel
def _added_by_opening(pairs: Ints, opened: Bools, values: Floats) -> Floats:
    """Return for each inner node the sum over the clusters that `opened` gives below it, less its own value."""
    n_leaves = len(values) - len(pairs)
    sums = values.copy()
    added = np.empty(len(pairs))
    for inner in range(len(pairs)):
        below = sums[pairs[inner, 0]]
        if pairs[inner, 1] >= 0:
            below += sums[pairs[inner, 1]]
        added[inner] = _difference(below, values[n_leaves + inner])
        if opened[inner]:
            sums[n_leaves + inner] = below
    return added
