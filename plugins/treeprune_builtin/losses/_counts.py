"""The Dirichlet-multinomial model of the counts under each node, in a time that grows with the counts that are not 0.

With the prior's parameters a_j, which sum to A, and a cluster's counts c_j, which sum to N,

    ln m = sum(ln rising(a_j, c_j)) - ln rising(A, N),  where rising(a, c) = Gamma(a + c) / Gamma(a).

A column's term changes only at the nodes where two groups of its counts meet, and there are fewer of those than it has
counts. So each change is put at its node, and the changes are then added up toward the root.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, add_upward, require_prior

_LEAST_COUNTS_PER_BATCH = 2**20
# Stands between the last count of one column and the first of the next.
_NO_MEETING = -1


class CountModel(tp.ModelLoss):
    """A subclass's statistics are groups of counts, and each group's total. Its `fit` calls `set_prior`."""

    concentration: float | None
    candidates: ClassVar[Mapping[str, Sequence[float]]] = {"concentration": (100.0, 10.0, 1.0, 0.1, 0.01)}
    fits_once = True

    def __post_init__(self) -> None:
        require_prior("concentration", self.concentration)

    def set_prior(self, groups: Sequence[Floats]) -> None:
        """Take each group's counts over all rows, none of them 0. In the statistics, its total stands behind them."""
        weights = [np.append(len(counts) * counts / counts.sum(), len(counts)) for counts in groups]
        signs = [np.append(np.ones(len(counts)), -1) for counts in groups]
        self._prior_weights = np.concatenate([np.empty(0), *weights])
        self._signs = np.concatenate([np.empty(0), *signs])

    def log_marginal(self, sums: Floats, sizes: Ints) -> Floats:
        from scipy.special import gammaln

        # A count of 0 adds nothing, and in a wide table most are.
        clusters, columns = np.nonzero(sums > 0)
        priors = self.concentration * self._prior_weights[columns]
        terms = gammaln(priors + sums[clusters, columns]) - gammaln(priors)
        return np.bincount(clusters, self._signs[columns] * terms, len(sums)).astype(np.float64)

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> Floats:
        from scipy import sparse
        from scipy.special import gammaln

        cells = sparse.coo_array(statistics)
        posteriors = self.concentration * self._prior_weights + sums

        # Most counts are 1, and ln rising(a, 1) is ln a. So all the ones take one product.
        is_one = cells.data == 1
        ones = sparse.csr_array((self._signs[cells.col[is_one]], (cells.row[is_one], cells.col[is_one])), cells.shape)
        gains = ones @ np.log(posteriors).T

        rows, columns, counts = cells.row[~is_one], cells.col[~is_one], cells.data[~is_one]
        for cluster, posterior in enumerate(posteriors):
            terms = gammaln(posterior[columns] + counts) - gammaln(posterior[columns])
            gains[:, cluster] += np.bincount(rows, self._signs[columns] * terms, cells.shape[0])
        return -gains


def log_marginals_of_counts(tree: tp.Tree, counts: Any, concentrations: Sequence[float]) -> Floats:
    """Return ln m by concentration and by node. `counts` is a sparse matrix with its rows in `tree.leaf_order`."""
    from scipy import sparse

    by_column = sparse.csc_array(counts)
    by_column.eliminate_zeros()
    column_totals = np.asarray(by_column.sum(axis=0)).ravel()
    n_columns = np.count_nonzero(column_totals)
    changes = np.zeros((len(concentrations), tree.n_nodes))
    if n_columns == 0:
        return changes

    shares = column_totals / column_totals.sum()
    batches = list(_batches(by_column.indptr, max(tree.n_leaves, _LEAST_COUNTS_PER_BATCH)))
    for batch in tp.progress(batches, "counts"):
        changes += _changes(tree, by_column[:, batch], n_columns * shares[batch], concentrations)
    row_totals = sparse.csc_array(np.asarray(by_column.sum(axis=1)).reshape(-1, 1))
    changes -= _changes(tree, row_totals, np.array([n_columns]), concentrations)
    for at_node in changes:
        add_upward(at_node, tree.parents)
    return changes


def _batches(column_starts: Ints, counts_per_batch: int) -> Iterator[slice]:
    """Yield runs of columns that hold about so many counts."""
    marks = np.arange(0, column_starts[-1], counts_per_batch)
    starts = np.unique(np.searchsorted(column_starts, marks, side="right") - 1).tolist()
    for start, stop in zip(starts, [*starts[1:], len(column_starts) - 1]):
        yield slice(start, stop)


def _changes(tree: tp.Tree, by_column: Any, weights: Floats, concentrations: Sequence[float]) -> Floats:
    """Return the change, at each node, in the sum over these columns of ln rising(concentration * weight, count)."""
    from scipy.special import gammaln

    by_column.sort_indices()
    counts = by_column.data
    leaves = tree.leaf_order[by_column.indices]
    columns = np.repeat(np.arange(len(weights)), np.diff(by_column.indptr))

    # Meeting i is that of the counts i and i + 1.
    is_meeting = columns[:-1] == columns[1:]
    meetings = np.full(len(counts), _NO_MEETING)
    places = np.flatnonzero(is_meeting)
    meetings[places] = tree.common_ancestors(leaves[places], leaves[places + 1])
    left = np.empty(len(counts))
    right = np.empty(len(counts))
    _add_up_sides(counts, meetings, np.empty(len(counts), np.int64), left, right)
    left = left[places]
    right = right[places]

    changes = np.empty((len(concentrations), tree.n_nodes))
    for row, concentration in enumerate(concentrations):
        priors = concentration * weights[columns]
        log_gammas = gammaln(concentration * weights)[columns]
        at_leaves = gammaln(priors + counts) - log_gammas
        priors = priors[places]
        together = gammaln(priors + left + right) + log_gammas[places]
        at_meetings = together - gammaln(priors + left) - gammaln(priors + right)
        changes[row] = np.bincount(leaves, at_leaves, tree.n_nodes)
        changes[row] += np.bincount(meetings[places], at_meetings, tree.n_nodes)
    return changes


@tp.kernel
def _add_up_sides(counts: Floats, meetings: Ints, waiting: Ints, left: Floats, right: Floats) -> None:
    """Fill `left` and `right` with the summed counts of the two groups that each meeting joins.

    A group reaches as far as the next meeting that is higher, which is one with a greater index. The stack `waiting`
    has the meetings whose right group has not ended yet, each lower than the one before.
    """
    depth = 0
    for place in range(len(counts)):
        group = counts[place]
        ends_column = meetings[place] == _NO_MEETING
        while depth > 0 and (ends_column or meetings[waiting[depth - 1]] <= meetings[place]):
            depth -= 1
            right[waiting[depth]] = group
            group += left[waiting[depth]]
        if not ends_column:
            left[place] = group
            waiting[depth] = place
            depth += 1
