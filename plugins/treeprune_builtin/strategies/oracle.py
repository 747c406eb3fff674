"""The strategy `oracle`."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Ints, alike_pairs, count_pairs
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
    leaf_options = ("classes",)
    needs_request = True
    needs_classes = True

    def solve(self, problem: tp.Problem) -> "_Solution":
        if problem.min_size is not None:
            raise tp.TreePruneError(tp.message("The strategy 'oracle' sets nothing aside, so it takes no `min_size`."))
        return _Solution(problem, _class_codes(problem.tree, self.classes))


class _Solution:
    """Dinkelbach's method on the adjusted Rand index.

    Say that a pruning has P pairs of leaves within its clusters, of which A are *alike*: they share a class. Its
    index is ``(A - chance * P) / ((P + all_alike) / 2 - chance * P)``. That exceeds a given index exactly if
    ``P * (chance + index * (1/2 - chance)) - A`` is under a constant, and this is a sum over the clusters. So `dp`
    can minimise it. Each round finds a better pruning, or proves that there is none.
    """

    def __init__(self, problem: tp.Problem, classes: Ints) -> None:
        self._problem = problem
        self._pairs = count_pairs(problem.tree.sizes)
        self._alike = alike_pairs(problem.tree, classes)
        self._all_alike = int(self._alike[-1])
        self._chance = Fraction(self._all_alike, max(int(self._pairs[-1]), 1))

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if k is None or alpha is not None or height is not None:
            raise tp.TreePruneError("The strategy 'oracle' cuts by k alone.")
        best = self._best_against(Fraction(0), k)
        best_index = self._adjusted_rand_index(best)
        while True:
            cut = self._best_against(best_index, k)
            index = self._adjusted_rand_index(cut)
            if index <= best_index:
                return self._problem.cut_from_labels(best.labels)
            best = cut
            best_index = index

    def _best_against(self, index: Fraction, k: int) -> tp.Cut:
        """Return a pruning of size k that beats this index, if any does."""
        cost_of_a_pair = float(self._chance + index * (Fraction(1, 2) - self._chance))
        loss = self._problem.tree.by_key(self._pairs * cost_of_a_pair - self._alike)
        return tp.prune(self._problem.tree, k=k, loss=loss, strategy=ExactSize, max_size=self._problem.max_size)

    def _adjusted_rand_index(self, cut: tp.Cut) -> Fraction:
        pairs = int(count_pairs(cut.sizes).sum())
        alike = int(self._alike[cut.indices].sum())
        expected = pairs * self._chance
        greatest = Fraction(pairs + self._all_alike, 2)
        if greatest == expected:
            return Fraction(1)
        return (alike - expected) / (greatest - expected)


def _class_codes(tree: tp.Tree, classes: Any) -> Ints:
    """Check the classes, and return each leaf's as a number from 0."""
    import pandas as pd

    values = tree.align(classes)
    if values.size != tree.n_leaves:
        raise tp.TreePruneError(f"classes must have one value for each leaf; got shape {values.shape}.")
    codes, _ = pd.factorize(np.array(values).ravel())
    is_missing = (codes < 0) | np.ma.getmaskarray(values).ravel()
    if is_missing.any():
        key = tree.keys.item(int(is_missing.argmax()))
        raise tp.TreePruneError(f"classes has a missing value at leaf {key!r}.")
    return codes
