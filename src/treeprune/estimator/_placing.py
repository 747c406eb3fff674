"""Placing new rows in the cluster whose loss they raise least."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.column_kinds import rows_without_values
from .._data.tables import as_frame
from .._partitions.added import terms_of, weighted_sum
from .._partitions.partition import Partition
from .._partitions.sum_partition import parts_of
from .._sums.anchored import Anchored
from .._sums.fitted import Fitted
from .._support.arrays import Ints, dense
from .._support.errors import TreePruneError, show_some, warn
from .._support.threads import one_blas_thread


def summed_clusters(partition: Partition, was_sparse: bool) -> dict[str, Any]:
    """Return all that placing needs, in plain types, since a fitted estimator's pickle holds it."""
    terms = []
    for factor, term in terms_of(partition):
        fitted, sums = parts_of(term)
        terms.append({"factor": factor, "loss": fitted.loss, "sums": sums, "origin": getattr(fitted, "origin", None)})
    return {"terms": terms, "sizes": np.array(partition.sizes), "was_sparse": was_sparse}


def cheapest_clusters(clusters: dict[str, Any], X: Any, checked: Any) -> Ints:
    """Return each new row's cluster. `checked` is X as an array or a CSR matrix."""
    terms, sizes = clusters["terms"], clusters["sizes"]
    fits = [_with_new_rows(term, X, checked, clusters["was_sparse"]) for term in terms]
    ways = [fitted.way_to_costs(term["sums"], sizes) for fitted, term in zip(fits, terms)]
    widest = max(fits, key=lambda fitted: (not fitted.is_sparse, fitted.width))
    labels = np.empty(widest.rows.count, np.int64)
    for block in widest.blocks(np.arange(len(labels)), len(sizes)):
        with one_blas_thread():
            costs = weighted_sum([term["factor"] for term in terms], (costs_of(block, None) for costs_of in ways))
        costs[np.isnan(costs)] = np.inf
        fits_nowhere = costs.min(axis=1) == np.inf
        if fits_nowhere.any():
            row = block[fits_nowhere.argmax()]
            raise TreePruneError(f"Row {row} of X gives every cluster a loss that is not finite.")
        labels[block] = costs.argmin(axis=1)
    return labels


def _with_new_rows(term: dict[str, Any], X: Any, checked: Any, was_sparse: bool) -> Fitted:
    from scipy import sparse

    loss = term["loss"]
    # The loss gets new rows in the form that it was fitted on.
    if loss.reads == "table":
        rows = X
        if empty := rows_without_values(as_frame(X)):
            warn(f"These rows have no value, so their clusters are arbitrary: {show_some(empty)}. Drop them.")
    elif was_sparse:
        rows = sparse.csr_array(checked)
    else:
        rows = dense(checked) if loss.reads == "array" else checked
    if term["origin"] is None:
        return Fitted(loss, None, rows, stays_sparse=was_sparse)
    return Anchored(loss, None, rows, stays_sparse=was_sparse, origin=term["origin"])
