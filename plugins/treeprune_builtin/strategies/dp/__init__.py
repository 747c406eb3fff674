"""The strategy `dp`: the best pruning with exactly k clusters.

The textbook method gives each node a table of its least loss for each number of clusters, and merges the tables
from the leaves up. That takes O(n k) time. This is the same recurrence, kept to the few entries that can matter.

At the alpha where the weakest-link path passes k, a pruning's *excess* is how far its loss + alpha * k lies above
the minimum. Among prunings of one size, the least excess is the least loss. A node's *margin* is what it gains, at
that alpha, by being opened into its children. A pruning's excess is the sum of ``abs(margin)`` over the nodes that
it opens or closes against their margin. No term is negative, so a part of a pruning that is already over a bound on
the excess can be dropped, and whatever is found under the bound is the best of its size.

1. `sizes` tells whether any pruning has k clusters.
2. `reference` gives each node at most two children, and finds a pruning with no excess and nearly k clusters. If it
   has exactly k, it is the answer.
3. `search` raises the bound until k appears. For each bound, `plan` picks the nodes and sizes that need a table, and
   `search` fills the tables.
"""

import numpy as np

import treeprune as tp

from .reference import binary_form, find_reference, list_clusters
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
        has_two_children = self._binary.pairs[:, 1] >= 0
        owners = self._binary.owners[has_two_children]
        self._split_alphas = problem.alphas[owners]

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if k is None or alpha is not None or height is not None:
            raise tp.TreePruneError("The strategy 'dp' cuts by k alone.")
        smaller, larger = self._sizes.nearest(k)
        if smaller != k:
            raise self._problem.no_such_cut(k, smaller=smaller, larger=larger)
        binary = self._binary
        reference = find_reference(binary, self._alpha_passing(k), k)
        opened = reference.opened
        if reference.shortfall != 0:
            opened = find_best(binary, reference, k)
        return self._problem.cut(binary.in_tree[list_clusters(binary.pairs, opened, binary.n_leaves)])

    def _alpha_passing(self, k: int) -> float:
        """Return an alpha between the k - 1 strongest splits and the rest: the one nearest 0, which rounds least."""
        n_closed = len(self._split_alphas) - (k - 1)
        if n_closed == 0:
            return float(self._split_alphas.min(initial=0.0))
        alphas = np.partition(self._split_alphas, n_closed - 1)
        strongest_closed = alphas[n_closed - 1]
        weakest_open_or_zero = alphas[n_closed:].min(initial=0.0)
        return float(max(strongest_closed, weakest_open_or_zero))
