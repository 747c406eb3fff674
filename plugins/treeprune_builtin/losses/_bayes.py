"""What the model losses share: from marginal likelihoods to losses, and the choice of the prior.

A *model* gives m(t), the likelihood of the rows under the node t as one cluster, with the cluster's parameters
integrated out. With n(t) leaves under t, the loss is

    R(t) = -ln m(t) - ln Gamma(n(t)) + sum(ln m(i)) over the leaves i of t.

That is minus the log odds of "these rows are one cluster" against "each is alone", under a Chinese restaurant process.
So the best pruning at alpha = 0 is the most probable partition of a Dirichlet-process mixture that the tree holds.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Real
from typing import Any, ClassVar

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints

# Two priors tie if their scores differ by less than this, for each leaf.
_TIE = 1e-9
# Beyond these, the differences between logarithms of the gamma function keep too few digits.
_LEAST_PRIOR = 1e-9
_GREATEST_PRIOR = 1e6


class ModelLoss(ABC):
    """A subclass has one option, the prior's, which is None to have it chosen."""

    reads: ClassVar[str] = "raw"
    is_model = True
    option: ClassVar[str]
    candidates: ClassVar[tuple[float, ...]]

    def __post_init__(self) -> None:
        value = getattr(self, self.option)
        is_in_range = isinstance(value, Real) and _LEAST_PRIOR <= float(value) <= _GREATEST_PRIOR
        if value is not None and (isinstance(value, bool) or not is_in_range):
            raise tp.TreePruneError(
                f"{self.option} must be a number from {_LEAST_PRIOR:g} to {_GREATEST_PRIOR:g}, or None to have it "
                f"chosen; got {value!r}."
            )

    @abstractmethod
    def log_marginals(self, tree: tp.Tree, data: Any, priors: Sequence[float]) -> Floats:
        """Return ln m(t), with a row for each value of the option and a column for each node.

        A factor that belongs to one leaf, and is the same under all priors, may be left out.
        """

    def choose_options(self, tree: tp.Tree, data: Any) -> dict[str, float]:
        """Take the prior under which the most probable pruning is the most probable."""
        if getattr(self, self.option) is not None:
            return {}
        log_priors = _log_priors(tree)
        by_prior = self.log_marginals(tree, data, self.candidates)
        scores = np.array(
            [_least_total(-marginals - log_priors, tree.parents, tree.n_leaves) for marginals in by_prior]
        )
        is_best = scores <= scores.min() + _TIE * tree.n_leaves
        return {self.option: self.candidates[int(is_best.argmax())]}

    def node_losses(self, tree: tp.Tree, data: Any, **chosen: float) -> Floats:
        prior = getattr(self, self.option)
        if prior is None:
            prior = (chosen or self.choose_options(tree, data))[self.option]
        (together,) = self.log_marginals(tree, data, [float(prior)])
        alone = tree.accumulate(together[: tree.n_leaves])
        losses = alone - together - _log_priors(tree)
        losses[tree.sizes == 1] = 0
        return losses


def _log_priors(tree: tp.Tree) -> Floats:
    """Return each cluster's term in the Chinese restaurant process."""
    from scipy.special import gammaln

    return gammaln(tree.sizes)


@tp.kernel
def _least_total(costs: Floats, parents: Ints, n_leaves: int) -> float:
    """Return the least summed cost of any pruning."""
    if_opened = np.zeros(len(costs))
    if_opened[:n_leaves] = math.inf
    for node in range(len(costs) - 1):
        if_opened[parents[node]] += min(costs[node], if_opened[node])
    return min(costs[-1], if_opened[-1])
