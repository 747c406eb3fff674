"""The Dirichlet-multinomial model of the counts under each node, in a time that grows with the counts that are not 0.

With the prior's parameters a_j, which sum to A, and a cluster's counts c_j, which sum to N,

    ln m = sum(ln rising(a_j, c_j)) - ln rising(A, N),  where rising(a, c) = Gamma(a + c) / Gamma(a).

A column's term changes only at the nodes where two groups of its counts meet, and there are fewer of those than it has
counts. So each change is put at its node, and the changes are then added up toward the root.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ._meetings import add_upward

# The values that a model of counts tries for its prior.
CONCENTRATIONS = (100.0, 10.0, 1.0, 0.1, 0.01)
_LEAST_COUNTS_PER_BATCH = 2**20
# Stands between the last count of one column and the first of the next.
_NO_MEETING = -1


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
    for batch in _batches(by_column.indptr, max(tree.n_leaves, _LEAST_COUNTS_PER_BATCH)):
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
