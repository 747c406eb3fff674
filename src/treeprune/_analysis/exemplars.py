"""The most central leaf of each cluster, with no n x n matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.distances import Distances
from .._data.points import Points, sparse_rows
from .._engine.cut import Cut, n_set_aside
from .._support.arrays import Floats, Ints, exponents_for_squaring
from .._support.foreign import is_sparse
from .._support.progress import with_progress

_BLOCK_CELLS = 2**21
# Leaves tie if their scores differ by less than this share of the terms that make them up.
_TIE = 1e-10
# A distance is known to within this share of its size.
_ROUNDING = 1e-15


def nearest_to_means(cut: Cut, data: Any) -> Ints:
    """Return, for each cluster, the leaf that is nearest to its mean."""
    members, starts = _members_by_cluster(cut)
    if is_sparse(data):
        rows = sparse_rows(data, cut.tree)[members]
        labels = cut.labels[members]
        # Offsets from a cluster's sparsest row lose no digits far from 0, and at most double the stored cells.
        anchors = _first_least(np.diff(rows.indptr).astype(np.float64), np.zeros(len(members)), starts)
        return members[_first_least(*_sparse_scores(rows - rows[anchors[labels]], labels, cut.sizes), starts)]
    points = Points(data, cut.tree)
    scores, errors = _dense_scores(points, members, starts, anchor_leaves=members[starts[:-1]])
    least = _places_of_least(scores, errors, starts)
    if len(least) > cut.k:
        # A cluster's first leaf may be a far one, from which all others look alike. No leaf that ties is far.
        scores, errors = _dense_scores(points, members, starts, members[_first_least(scores, errors, starts)])
    return members[_first_least(scores, errors, starts)]


def medoids(cut: Cut, distances: Distances) -> Ints:
    """Return, for each cluster, the leaf with the least summed distance to the others."""
    members, starts = _members_by_cluster(cut)
    sums = np.zeros(len(members))
    # In a cluster of one or two, all tie.
    labels = np.flatnonzero(cut.sizes > 2).tolist()
    blocks = [
        (label, block)
        for label in labels
        for block in _blocks(starts[label], starts[label + 1], _BLOCK_CELLS // cut.sizes[label])
    ]
    for label, block in with_progress(blocks, len(blocks), "exemplars"):
        cluster = members[starts[label] : starts[label + 1]]
        sums[block] = distances.between(members[block], cluster).sum(axis=1)

    winners = members[starts[:-1]]
    for label in labels:
        span = slice(starts[label], starts[label + 1])
        least = sums[span].min()
        tied = members[span][sums[span] <= least + _TIE * abs(least)]
        winners[label] = tied[0] if len(tied) == 1 else _best_of_tied(tied, members[span], distances)
    return winners


def _best_of_tied(tied: Ints, cluster: Ints, distances: Distances) -> int:
    """Compare the leaves distance by distance, since one far leaf takes the digits of their sums."""
    of_first = distances.between(tied[:1], cluster)
    excesses = np.empty(len(tied))
    errors = np.empty(len(tied))
    for block in _blocks(0, len(tied), _BLOCK_CELLS // len(cluster)):
        differences = distances.between(tied[block], cluster) - of_first
        excesses[block] = differences.sum(axis=1)
        rounding = _ROUNDING * np.where(differences != 0, np.abs(of_first), 0)
        errors[block] = (_TIE * np.abs(differences) + rounding).sum(axis=1)
    (place,) = _first_least(excesses, errors, np.array([0, len(tied)]))
    return int(tied[place])


def _members_by_cluster(cut: Cut) -> tuple[Ints, Ints]:
    """Return the clustered leaves, sorted by label, and where each cluster starts. The last start is the end."""
    by_label = np.argsort(cut.labels, kind="stable")
    return by_label[n_set_aside(cut) :], np.append(0, np.cumsum(cut.sizes))


def _blocks(start: int, stop: int, length: int) -> list[slice]:
    length = max(1, length)
    return [slice(first, min(first + length, stop)) for first in range(start, stop, length)]


def _places_of_least(scores: Floats, errors: Floats, starts: Ints) -> Ints:
    """Return the places of all scores that, within their errors, may be the least of their cluster."""
    bounds = np.minimum.reduceat(scores + errors, starts[:-1])
    return np.flatnonzero(scores - errors <= np.repeat(bounds, np.diff(starts)))


def _first_least(scores: Floats, errors: Floats, starts: Ints) -> Ints:
    """Return the place of each cluster's least score; of several that tie, the first."""
    least = _places_of_least(scores, errors, starts)
    return least[np.searchsorted(least, starts[:-1])]


def _dense_scores(points: Points, members: Ints, starts: Ints, anchor_leaves: Ints) -> tuple[Floats, Floats]:
    """Return |x - m|^2 - |m|^2 and its error, for each point x and its cluster's mean m, as offsets from an anchor.

    It takes so many clusters at a time that their means fit in a block, and reads their rows twice.
    """
    block_rows = _BLOCK_CELLS // points.n_features
    sizes = np.diff(starts)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    scores = np.empty(len(members))
    errors = np.empty(len(members))
    for batch in _blocks(0, len(sizes), block_rows):
        # Offsets from one of a cluster's points lose no digits to data that lies far from 0.
        anchors = points.rows(anchor_leaves[batch])
        blocks = _blocks(starts[batch.start], starts[batch.stop], block_rows)
        means = np.zeros_like(anchors)
        largest = np.zeros(len(anchors))
        for block in blocks:
            places = labels[block] - batch.start
            present, firsts = np.unique(places, return_index=True)
            offsets = points.rows(members[block]) - anchors[places]
            means[present] += np.add.reduceat(offsets / sizes[labels[block], None], firsts)
            np.maximum.at(largest, places, np.abs(offsets).max(axis=1))
        exponents = exponents_for_squaring(largest)[:, None]
        means = np.ldexp(means, exponents)
        for block in blocks:
            places = labels[block] - batch.start
            offsets = np.ldexp(points.rows(members[block]) - anchors[places], exponents[places])
            terms, term_errors = _terms(offsets, means[places])
            scores[block] = terms.sum(axis=1)
            errors[block] = term_errors.sum(axis=1)
    return scores, errors


def _sparse_scores(rows: Any, labels: Ints, sizes: Ints) -> tuple[Floats, Floats]:
    """Do as `_dense_scores` on sparse offsets, of which only the stored cells count. `rows` is scaled in place."""
    from scipy import sparse

    n_rows = len(labels)
    if rows.nnz == 0:
        return np.zeros(n_rows), np.zeros(n_rows)
    rows.data = np.ldexp(rows.data, exponents_for_squaring(np.abs(rows.data).max()))
    averaging = sparse.csr_array((1 / sizes[labels], (labels, np.arange(n_rows))))
    means = sparse.csr_matrix(averaging @ rows)
    means.sort_indices()
    cells = rows.tocoo()
    terms, errors = _terms(cells.data, np.asarray(means[labels[cells.row], cells.col]).ravel())
    scores = np.bincount(cells.row, terms, n_rows).astype(np.float64)
    return scores, np.bincount(cells.row, errors, n_rows).astype(np.float64)


def _terms(values: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Return (value - mean)^2 - mean^2 for each cell, and its error."""
    sizes = np.abs(values)
    return values * (values - 2 * means), _TIE * sizes * (sizes + 2 * np.abs(means))
