"""The strategy `roll-up`."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Bools, Floats, Ints

# A cluster may fall short of the floor by this share of it.
_ALLOWANCE = 1e-12


@dataclass(frozen=True, eq=False)
class RollUp:
    """The most clusters that each weigh at least a floor, with no row set aside.

    A cluster is a node less the clusters below it, such as "other Boeing". Going up, a node that has gathered the floor
    becomes a cluster, and any other hands what it has to its parent. If rows are left at the root, the lightest cluster
    with no other above it goes back to join them. In a hierarchy, rows with the same path are never parted.

    It picks k itself, refuses the size limits, and takes O(n) time. The loss only scores the result.

    Parameters
    ----------
    floor : float
        The least total weight of a cluster. It is met to within a relative 1e-12.
    weights : array_like, Series or mapping, optional
        Each leaf's weight, matched as data is. By default each weighs 1.

    References
    ----------
    Perl and Schach, "Max-min tree partitioning" (1981).
    """

    floor: float
    weights: Any = None
    leaf_options = ("weights",)
    picks_k = True
    has_remainders = True

    def __post_init__(self) -> None:
        if isinstance(self.floor, bool) or not isinstance(self.floor, Real) or not 0 < self.floor < np.inf:
            raise tp.TreePruneError(tp.message("`floor` must be a finite number above 0; got {!r}.", self.floor))

    def solve(self, problem: tp.Problem) -> "_Solution":
        if problem.min_size is not None or problem.max_size is not None:
            template = "The strategy 'roll-up' takes no `min_size` or `max_size`. Its `floor` bounds each cluster."
            raise tp.TreePruneError(tp.message(template))
        weights = tp.leaf_weights(problem.tree, self.weights)
        return _Solution(problem, np.ones(problem.tree.n_leaves) if weights is None else weights, self.floor)


@dataclass(frozen=True)
class _Solution:
    problem: tp.Problem
    weights: Floats
    floor: float

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if k is not None or alpha is not None or height is not None:
            template = "The strategy 'roll-up' cuts by its `floor` alone, and takes no `k`, `alpha` or `height`."
            raise tp.TreePruneError(tp.message(template))
        tree = self.problem.tree
        total = float(self.weights.sum())
        if total == np.inf:
            raise tp.TreePruneError("The weights are too large to add up. Scale them, and the floor.")
        # An integer may be too large for a float.
        least = min(self.floor, 2 * total) * (1 - _ALLOWANCE)
        # A node whose parent cannot be divided is never the top of a cluster.
        may_be_top = np.append(~self.problem.indivisible[tree.parents[:-1]], True)
        is_top, gathered = _gather(self.weights, tree.parents, may_be_top, least)
        if not is_top.any():
            template = "No cluster can reach `floor={}`: all rows together weigh {}."
            if (self.weights == 1).all():
                template += " Each row weighs 1, unless you pass `weights=...` too."
            raise tp.NoSuchCut(tp.message(template, self.floor, f"{total:.15g}"))

        tops = _nearest_tops(is_top, tree.parents)
        is_left = tops[: tree.n_leaves] < 0
        if is_left.any():
            highest = np.flatnonzero(is_top & (tops[tree.parents] < 0))
            lightest = highest[gathered[highest] == gathered[highest].min()]
            # Of several, it is the leftmost, so that the nodes' numbers do not matter.
            tops[: tree.n_leaves][is_left] = lightest[tree.leaf_starts[lightest].argmin()]
        return self.problem.cut_from_labels(tops[: tree.n_leaves])


@tp.kernel
def _gather(weights: Floats, parents: Ints, may_be_top: Bools, least: float) -> tuple[Bools, Floats]:
    """Return which nodes are the top of a cluster, and the weight that each node has gathered."""
    gathered = np.zeros(len(parents))
    gathered[: len(weights)] = weights
    # What rounding has taken from each sum, so that a million tenths still make a whole number.
    lost = np.zeros(len(parents))
    is_top = np.zeros(len(parents), np.bool_)
    for node in range(len(parents)):
        gathered[node] += lost[node]
        parent = parents[node]
        if may_be_top[node] and gathered[node] >= least:
            is_top[node] = True
        elif parent >= 0:
            larger = max(gathered[parent], gathered[node])
            smaller = min(gathered[parent], gathered[node])
            gathered[parent] = larger + smaller
            lost[parent] += smaller - (gathered[parent] - larger)
    return is_top, gathered


@tp.kernel
def _nearest_tops(is_top: Bools, parents: Ints) -> Ints:
    """Return for each node the nearest top at or above it, or -1."""
    tops = np.full(len(parents), -1)
    for node in range(len(parents) - 1, -1, -1):
        tops[node] = node if is_top[node] else tops[parents[node]]
    return tops
