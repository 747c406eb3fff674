"""The most central leaf of each cluster, with no n x n matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.distances import Distances
from .._data.points import Points, sparse_rows
from .._engine.cut import Cut, n_set_aside
from .._support.arrays import Floats, Ints
from .._support.foreign import is_sparse
from .._support.progress import with_progress

_BLOCK_CELLS = 2**21
# Leaves tie if their scores differ by less than this share of the largest in their cluster.
_TIE = 1e-10


def nearest_to_means(cut: Cut, data: Any) -> Ints:
    """Return, for each cluster, the leaf that is nearest to its mean."""
    members, starts = _members_by_cluster(cut)
    if is_sparse(data):
        scores = _sparse_scores(sparse_rows(data, cut.tree)[members], cut.labels[members], cut.sizes)
    else:
        scores = _squared_distances_to_means(Points(data, cut.tree), members, starts)
    return members[_first_least(scores, starts)]


def medoids(cut: Cut, distances: Distances) -> Ints:
    """Return, for each cluster, the leaf with the least summed distance to the others."""
    members, starts = _members_by_cluster(cut)
    sums = np.zeros(len(members))
    # In a cluster of one or two, all tie.
    blocks = [
        (label, block)
        for label in np.flatnonzero(cut.sizes > 2).tolist()
        for block in _blocks(starts[label], starts[label + 1], _BLOCK_CELLS // cut.sizes[label])
    ]
    for label, block in with_progress(blocks, len(blocks), "exemplars"):
        cluster = members[starts[label] : starts[label + 1]]
        sums[block] = distances.between(members[block], cluster).sum(axis=1)
    return members[_first_least(sums, starts)]


def _members_by_cluster(cut: Cut) -> tuple[Ints, Ints]:
    """Return the clustered leaves, sorted by label, and where each cluster starts. The last start is the end."""
    by_label = np.argsort(cut.labels, kind="stable")
    return by_label[n_set_aside(cut) :], np.append(0, np.cumsum(cut.sizes))


def _blocks(start: int, stop: int, length: int) -> list[slice]:
    length = max(1, length)
    return [slice(first, min(first + length, stop)) for first in range(start, stop, length)]


def _first_least(scores: Floats, starts: Ints) -> Ints:
    """Return the place of each cluster's least score; of several that tie, the first."""
    firsts = starts[:-1]
    bounds = np.minimum.reduceat(scores, firsts) + _TIE * np.maximum.reduceat(np.abs(scores), firsts)
    least = np.flatnonzero(scores <= np.repeat(bounds, np.diff(starts)))
    return least[np.searchsorted(least, firsts)]


def _squared_distances_to_means(points: Points, members: Ints, starts: Ints) -> Floats:
    """Take so many clusters at a time that their means fit in a block, and read their rows twice."""
    block_rows = _BLOCK_CELLS // points.n_features
    sizes = np.diff(starts)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    squares = np.empty(len(members))
    for batch in _blocks(0, len(sizes), block_rows):
        # Offsets from a cluster's first point lose no digits to data that lies far from 0.
        anchors = points.rows(members[starts[batch]])
        blocks = _blocks(starts[batch.start], starts[batch.stop], block_rows)
        sums = np.zeros_like(anchors)
        for block in blocks:
            places = labels[block] - batch.start
            present, firsts = np.unique(places, return_index=True)
            sums[present] += np.add.reduceat(points.rows(members[block]) - anchors[places], firsts)
        means = sums / sizes[batch, None]
        for block in blocks:
            places = labels[block] - batch.start
            offsets = points.rows(members[block]) - anchors[places] - means[places]
            squares[block] = np.einsum("ij,ij->i", offsets, offsets)
    return squares


def _sparse_scores(rows: Any, labels: Ints, sizes: Ints) -> Floats:
    """Return |x - m|^2 - |m|^2 for each row x and its cluster's mean m, which needs only the stored cells of x."""
    from scipy import sparse

    n_rows = len(labels)
    if rows.nnz == 0:
        return np.zeros(n_rows)
    averaging = sparse.csr_array((1 / sizes[labels], (labels, np.arange(n_rows))))
    means = sparse.csr_matrix(averaging @ rows)
    means.sort_indices()
    cells = rows.tocoo()
    mean_at_cells = np.asarray(means[labels[cells.row], cells.col]).ravel()
    return np.bincount(cells.row, cells.data * (cells.data - 2 * mean_at_cells), n_rows).astype(np.float64)
