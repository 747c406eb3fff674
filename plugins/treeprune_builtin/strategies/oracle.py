"""The strategy `oracle`."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ..losses._meetings import add_upward
from .dp import ExactSize


@dataclass(frozen=True, eq=False)
class Oracle:
    """The pruning of size k that agrees best with known classes: the ceiling for every strategy on this tree.

    It maximises the adjusted Rand index, exactly. That is a ratio of two sums over the nodes, so a few calls of
    ``dp`` find it, and those set its cost in time and memory. It sets nothing aside, and so refuses ``min_size``.

    Parameters
    ----------
    classes : array_like, Series or mapping
        Each leaf's true class, matched to the leaves as data is.

    References
    ----------
    Hubert and Arabie, "Comparing partitions" (1985). Dinkelbach, "On nonlinear fractional programming" (1967).
    """

    classes: Any
    needs_request = True

    def solve(self, problem: tp.Problem) -> "_Solution":
        if problem.min_size is not None:
            raise tp.TreePruneError(tp.message("The strategy 'oracle' sets nothing aside, so it takes no `min_size`."))
        return _Solution(problem, _encoded(problem.tree, self.classes))


@dataclass(frozen=True)
class _Numbers:
    numbers: Floats
    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        return self.numbers


class _Solution:
    def __init__(self, problem: tp.Problem, classes: Ints) -> None:
        tree, self._problem = problem.tree, problem
        order = tree.leaf_order[np.argsort(classes[tree.leaf_order], kind="stable")]
        meetings = np.where(np.diff(classes[order]) == 0, tree.common_ancestors(order[:-1], order[1:]), tree.n_nodes)
        # The pairs of leaves under each node, and those of them that share a class.
        self._pairs = tree.sizes * (tree.sizes - 1) // 2
        self._alike = add_upward(_count_meetings(meetings, tree.n_nodes), tree.parents)

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if k is None or alpha is not None or height is not None:
            raise tp.TreePruneError("The strategy 'oracle' cuts by k alone.")
        tree, all_alike = self._problem.tree, int(self._alike[-1])
        chance, index, best = Fraction(all_alike, max(int(self._pairs[-1]), 1)), Fraction(0), None
        while True:
            # A pruning beats this index if the sum of these is low enough.
            losses = self._pairs * float(chance + index * (Fraction(1, 2) - chance)) - self._alike
            cut = tp.prune(tree, k=k, loss=_Numbers(losses), strategy=ExactSize, max_size=self._problem.max_size)
            pairs = int((cut.sizes * (cut.sizes - 1) // 2).sum())
            alike = int(self._alike[tree.common_ancestors(*_ends(tree, cut))].sum())
            room = Fraction(pairs + all_alike, 2) - pairs * chance
            found = (alike - pairs * chance) / room if room else Fraction(1)
            if best is not None and found <= index:
                return self._problem.cut_from_labels(best.labels)
            index, best = found, cut


def _ends(tree: tp.Tree, cut: tp.Cut) -> tuple[Ints, Ints]:
    """The first and the last leaf of each cluster."""
    starts = np.flatnonzero(np.diff(cut.labels[tree.leaf_order], prepend=-1))
    return tree.leaf_order[starts], tree.leaf_order[np.append(starts[1:], tree.n_leaves) - 1]


def _encoded(tree: tp.Tree, classes: Any) -> Ints:
    import pandas as pd

    values = tree.align(classes)
    if values.size != tree.n_leaves:
        raise tp.TreePruneError(f"classes must have one value for each leaf; got shape {values.shape}.")
    codes = np.where(np.ma.getmaskarray(values).ravel(), -1, pd.factorize(np.array(values).ravel())[0])
    for key in tree.keys[np.flatnonzero(codes < 0)[:1]].tolist():
        raise tp.TreePruneError(f"classes has a missing value at leaf {key!r}.")
    return codes


@tp.kernel
def _count_meetings(meetings: Ints, n_nodes: int) -> Ints:
    """How many pairs of one class meet at each node. `meetings` are those of neighbours, or n_nodes between classes."""
    counts, stack, height = np.zeros(n_nodes + 1, np.int64), np.empty(len(meetings) + 1, np.int64), 0
    for place in range(len(meetings) + 1):
        # The pairs whose highest meeting is this gap reach as far as the higher gaps on either side.
        while height > 0 and (place == len(meetings) or meetings[stack[height - 1]] <= meetings[place]):
            height -= 1
            gap = stack[height]
            counts[meetings[gap]] += (gap - (stack[height - 1] if height else -1)) * (place - gap)
        stack[height], height = place, height + 1
    return counts[:-1]
