"""Silhouette widths of several cuts, in one pass over the distances."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data.distances import Distances
from .._engine.cut import Cut
from .._support.arrays import Floats, Ints
from .._support.progress import with_progress

# So many distances are in memory at a time.
_BLOCK_CELLS = 2**21


def silhouette_widths(distances: Distances, cuts: Sequence[Cut], progress: bool | None) -> Floats:
    """Return each leaf's silhouette width in each cut, with a row for each cut.

    The distances are read a block of leaves at a time. One sparse product sums them over every cluster of every
    cut, so each distance is computed once however many cuts there are.
    """
    n_leaves = distances.n_points
    leaves = np.arange(n_leaves)
    # The clusters of all cuts are numbered in one run. Those of cut i start at offsets[i].
    offsets = np.cumsum([0] + [cut.k for cut in cuts])
    membership = _membership_matrix(cuts, offsets, n_leaves)

    widths = np.zeros((len(cuts), n_leaves))
    block_size = max(1, _BLOCK_CELLS // n_leaves)
    starts = range(0, n_leaves, block_size)
    for start in with_progress(starts, len(starts), "silhouette", progress):
        block = leaves[start : start + block_size]
        sums = membership @ distances.between(leaves, block)
        for place, cut in enumerate(cuts):
            sums_of_cut = sums[offsets[place] : offsets[place + 1]]
            widths[place, block] = _widths_from_sums(sums_of_cut, cut.labels[block], cut.sizes)
    return widths


def _membership_matrix(cuts: Sequence[Cut], offsets: Ints, n_leaves: int) -> Any:
    """Return a sparse matrix with a row for each cluster of each cut, and a 1 in the column of each of its leaves."""
    from scipy import sparse

    clusters_by_cut = []
    leaves_by_cut = []
    for offset, cut in zip(offsets, cuts):
        clustered = np.flatnonzero(cut.labels >= 0)
        clusters_by_cut.append(offset + cut.labels[clustered])
        leaves_by_cut.append(clustered)
    rows = np.concatenate(clusters_by_cut)
    columns = np.concatenate(leaves_by_cut)
    return sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), shape=(offsets[-1], n_leaves))


def _widths_from_sums(sums: Floats, labels: Ints, sizes: Ints) -> Floats:
    """Return the widths of some leaves, given sums[c, i], the summed distance from the i-th of them to cluster c.

    The width is (b - a) / max(a, b), for the mean distance a to the rest of the leaf's cluster, and b to the nearest
    other cluster. A leaf that is alone in its cluster, or set aside, has the width 0.
    """
    columns = np.arange(len(labels))
    n_others = sizes[labels] - 1
    to_own = sums[labels, columns] / np.maximum(n_others, 1)
    means = sums / sizes[:, None]
    means[labels, columns] = np.inf
    to_nearest = means.min(axis=0)

    larger = np.maximum(to_own, to_nearest)
    is_defined = (labels >= 0) & (n_others > 0) & (larger > 0)
    widths = np.zeros(len(labels))
    widths[is_defined] = (to_nearest - to_own)[is_defined] / larger[is_defined]
    return widths
