"""Placing new rows in the cluster whose loss they raise least."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.column_kinds import rows_without_values
from .._data.tables import as_frame
from .._partitions.of_sums import SumPartition, parts_of
from .._partitions.partition import Partition
from .._partitions.summed import AnchoredClusters, AnchoredSummed, costs_of_adding, offsets_from
from .._sums.methods import Methods
from .._sums.rows import Rows
from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError, show_some, warn
from .._support.foreign import is_sparse
from .._support.threads import one_blas_thread

_BLOCK_CELLS = 2**20
_LEAST_SPARSE_ROWS = 1024
_LOOKS_FROM_ANCHORS = 2


def summed_clusters(partition: Partition, was_sparse: bool) -> dict[str, Any]:
    """Return all that placing needs, in plain types, since a fitted estimator's pickle holds it."""
    assert isinstance(partition, SumPartition)
    summed, sums = parts_of(partition)
    return {
        "loss": summed.fitted.loss,
        "shape": summed.fitted.shape,
        "sums": sums,
        "sizes": np.array(partition.sizes),
        "was_sparse": was_sparse,
        "has_sparse_statistics": summed.is_sparse,
        "origin": summed.origin if isinstance(summed, AnchoredSummed) else None,
    }


def cheapest_clusters(clusters: dict[str, Any], X: Any, checked: Any) -> Ints:
    """Return each new row's cluster. `checked` is X as an array or a CSR matrix."""
    from scipy import sparse

    methods = Methods(clusters["loss"], clusters["shape"])
    sums, sizes = clusters["sums"], clusters["sizes"]
    reads = methods.loss.reads
    rows = Rows(X if reads == "table" else checked, None, reads)
    if reads == "table" and (empty := rows_without_values(as_frame(X))):
        warn(f"These rows have no value, so their clusters are arbitrary: {show_some(empty)}. Drop them.")
    step = max(1, _BLOCK_CELLS // max(methods.width, len(sizes)))
    if clusters["has_sparse_statistics"]:
        step = max(step, _LEAST_SPARSE_ROWS)

    labels = np.empty(rows.count, np.int64)
    for start in range(0, rows.count, step):
        numbers = np.arange(start, min(start + step, rows.count))
        block = rows.take(numbers)
        # The loss gets new rows in the form that it was fitted on.
        if reads != "table" and is_sparse(block) != clusters["was_sparse"]:
            block = block.toarray() if is_sparse(block) else sparse.csr_array(block)
        with one_blas_thread():
            costs = _costs(methods, block, numbers, sums, sizes, clusters.get("origin"))
        costs = np.where(np.isnan(costs), np.inf, costs)
        fits_nowhere = costs.min(axis=1) == np.inf
        if fits_nowhere.any():
            row = numbers[fits_nowhere.argmax()]
            raise TreePruneError(f"Row {row} of X gives every cluster a loss that is not finite.")
        labels[numbers] = costs.argmin(axis=1)
    return labels


def _costs(methods: Methods, block: Any, numbers: Ints, sums: Floats, sizes: Ints, origin: Floats | None) -> Floats:
    """Return what each row would cost in each cluster. With an `origin`, the sums are measured from anchors."""

    def costs_of(rows: Any, places: Any, sums: Floats) -> Floats:
        statistics = methods.statistics_of_rows(rows, numbers[places])
        return np.array(costs_of_adding(methods, statistics, sums, sizes, int(sizes.sum())))

    if origin is None:
        return costs_of(block, slice(None), sums)
    clusters = AnchoredClusters(methods, sums, sizes, origin)
    costs = costs_of(offsets_from(block, origin), slice(None), clusters.from_origin)
    # Far from the origin, those costs only lead to a cluster nearby. Each look from a nearer anchor gains digits.
    for _ in range(_LOOKS_FROM_ANCHORS):
        for places, anchor in clusters.far_groups(costs.argmin(axis=1)):
            costs[places] = costs_of(offsets_from(block[places], anchor), places, clusters.sums_from(anchor))
    return costs
