"""The strategy `dp`: the best pruning with exactly k clusters.

At the alpha where the weakest-link path passes k, a pruning's *excess* is how far its loss + alpha * k lies
above the minimum. Among prunings of one size, the least excess is the least loss. So start from a pruning
with no excess and nearly k clusters, and search the ways to depart from it under a growing bound.
"""

import numpy as np

import treeprune as tp

from .binary import binary_form
from .reference import find_reference, list_clusters
from .search import find_best
from .sizes import Sizes


class ExactSize:
    """The best pruning with exactly k clusters, by dynamic programming; not nested across k.

    It minimises ``sum(R(t))`` over the prunings with exactly k nodes t, where R is the loss. It starts from the
    nearest member of the weakest-link path, and searches only the departures from it that could still win. It
    cuts by k alone, and has no options.

    The search mostly costs less than the path, which takes O(n log n) time. At worst it takes O(n k) time and
    memory, and a search whose tables would pass 1 GiB is refused.

    References
    ----------
    Ge and Tibshirani, "Weakest link pruning of a dendrogram", arXiv:2212.05367, for the path that it starts
    from.
    """

    needs_request = True

    def solve(self, problem: tp.Problem) -> "_Solution":
        return _Solution(problem.reduced(finite=True))


class _Solution:
    def __init__(self, problem: tp.Problem) -> None:
        self._problem = problem
        self._sizes = Sizes(problem.tree, problem.must_open)
        self._binary = binary_form(problem)
        owners = self._binary.owners[self._binary.pairs[:, 1] >= 0]
        self._split_alphas = problem.alphas[owners]

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if k is None or alpha is not None or height is not None:
            raise tp.TreePruneError("The strategy 'dp' cuts by k alone.")
        smaller, larger = self._sizes.nearest(k)
        if smaller != k:
            raise self._problem.no_such_cut(k, smaller=smaller, larger=larger)
        binary = self._binary
        reference = find_reference(binary, self._alpha_passing(k), k)
        opened = reference.opened if reference.shortfall == 0 else find_best(binary, reference, k)
        nodes = list_clusters(binary.pairs, opened, binary.n_leaves)
        inner = nodes >= binary.n_leaves
        nodes[inner] = binary.owners[nodes[inner] - binary.n_leaves]
        return self._problem.cut(nodes)

    def _alpha_passing(self, k: int) -> float:
        """Of the alphas between the k - 1 strongest splits and the rest, the one nearest 0: it rounds least."""
        closed = len(self._split_alphas) - (k - 1)
        if closed == 0:
            return float(self._split_alphas.min(initial=0.0))
        parted = np.partition(self._split_alphas, closed - 1)
        return float(max(parted[closed - 1], parted[closed:].min(initial=0.0)))
