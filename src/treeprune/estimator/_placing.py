"""Placing new rows in the cluster whose loss they raise least."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.column_kinds import rows_without_values
from .._data.tables import as_frame
from .._partitions.partition import Partition
from .._partitions.sum_partition import parts_of
from .._sums.anchored import Anchored
from .._sums.fitted import Fitted
from .._support.arrays import Ints, dense
from .._support.errors import TreePruneError, show_some, warn
from .._support.threads import one_blas_thread


def summed_clusters(partition: Partition, was_sparse: bool) -> dict[str, Any]:
    """Return all that placing needs, in plain types, since a fitted estimator's pickle holds it."""
    fitted, sums = parts_of(partition)
    sizes = np.array(partition.sizes)
    origin = getattr(fitted, "origin", None)
    return {"loss": fitted.loss, "sums": sums, "sizes": sizes, "was_sparse": was_sparse, "origin": origin}


def cheapest_clusters(clusters: dict[str, Any], X: Any, checked: Any) -> Ints:
    """Return each new row's cluster. `checked` is X as an array or a CSR matrix."""
    from scipy import sparse

    loss, sizes, was_sparse = clusters["loss"], clusters["sizes"], clusters["was_sparse"]
    # The loss gets new rows in the form that it was fitted on.
    if loss.reads == "table":
        rows = X
        if empty := rows_without_values(as_frame(X)):
            warn(f"These rows have no value, so their clusters are arbitrary: {show_some(empty)}. Drop them.")
    elif was_sparse:
        rows = sparse.csr_array(checked)
    else:
        rows = dense(checked) if loss.reads == "array" else checked
    if clusters["origin"] is None:
        fitted = Fitted(loss, None, rows, stays_sparse=was_sparse)
    else:
        fitted = Anchored(loss, None, rows, stays_sparse=was_sparse, origin=clusters["origin"])

    costs_of = fitted.way_to_costs(clusters["sums"], sizes)
    labels = np.empty(fitted.rows.count, np.int64)
    for block in fitted.blocks(np.arange(len(labels)), len(sizes)):
        with one_blas_thread():
            costs = costs_of(block, None)
        costs[np.isnan(costs)] = np.inf
        fits_nowhere = costs.min(axis=1) == np.inf
        if fits_nowhere.any():
            row = block[fits_nowhere.argmax()]
            raise TreePruneError(f"Row {row} of X gives every cluster a loss that is not finite.")
        labels[block] = costs.argmin(axis=1)
    return labels
