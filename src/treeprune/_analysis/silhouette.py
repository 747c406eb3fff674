"""Silhouette widths of several cuts, in one pass over the distances."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._data.distances import Distances
from .._engine.cut import Cut
from .._support.arrays import Floats
from .._support.progress import with_progress

_BLOCK_CELLS = 2**21


def silhouette_widths(distances: Distances, cuts: Sequence[Cut], progress: bool | None) -> Floats:
    """Of shape (len(cuts), n). A leaf that is alone in its cluster, or set aside, has the width 0."""
    from scipy import sparse

    leaves = np.arange(distances.n_points)
    offsets = np.cumsum([0, *(cut.k for cut in cuts)])
    clusters = np.concatenate([(offset + cut.labels)[cut.labels >= 0] for offset, cut in zip(offsets, cuts)])
    members = np.concatenate([leaves[cut.labels >= 0] for cut in cuts])
    membership = sparse.csc_matrix((np.ones(len(members)), (clusters, members)), shape=(offsets[-1], len(leaves)))

    widths = np.zeros((len(cuts), len(leaves)))
    step = max(1, _BLOCK_CELLS // len(leaves))
    tops = range(0, len(leaves), step)
    for top in with_progress(tops, len(tops), "silhouette", progress):
        block = leaves[top : top + step]
        sums = membership @ distances.between(leaves, block)
        for place, cut in enumerate(cuts):
            own, columns = cut.labels[block], np.arange(len(block))
            to_clusters = sums[offsets[place] : offsets[place + 1]]
            within = to_clusters[own, columns] / np.maximum(cut.sizes[own] - 1, 1)
            means = to_clusters / cut.sizes[:, None]
            means[own, columns] = np.inf
            nearest = means.min(axis=0)
            larger = np.maximum(within, nearest)
            defined = (own >= 0) & (cut.sizes[own] > 1) & (larger > 0)
            widths[place, block[defined]] = (nearest - within)[defined] / larger[defined]
    return widths
