"""`summarize`: what is in each cluster."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.distances import Distances
from .._data.points import Points, leaf_weights, sparse_rows
from .._engine.cut import Cut, cluster_names, has_path_names, n_set_aside
from .._support.arguments import require_type
from .._support.arrays import Array, Floats, Ints, exponents_for_squaring, is_sparse
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.messages import message
from .._support.progress import with_progress
from .._support.types import Data, Graph, Metric
from .._trees.readers.graphs import is_graph
from .._trees.tree import match_rows, require_matchable, warn_if_left_behind
from .classes import encode_classes, most_common_classes


@public_call
def summarize(
    cut: Cut,
    data: Data | Graph | None = None,
    *,
    classes: Data | None = None,
    metric: Metric | None = None,
    weights: Data | None = None,
) -> Any:
    """A DataFrame with one row for each cluster, by label. Leaves that are set aside are in no row.

    It has the cluster's ``size`` and, where the cut has them, its ``loss``, its ``node``, that node's ``height``, and
    for a hierarchy its ``name``.

    Parameters
    ----------
    cut : Cut
        The clusters to describe.
    data : array_like, sparse matrix, DataFrame or mapping, optional
        If it is all numbers, or there is a `metric`, the column ``exemplar`` has the key of each cluster's most
        central leaf. That is the one nearest to the mean, or of several the first.
    classes : array_like, Series or mapping, optional
        Each leaf's known class. The column ``class`` then has each cluster's most common one, or of several the
        first in sorted order, and ``purity`` the share of its leaves that have it.
    metric : str or callable, optional
        As in `Distances`. The exemplar is then the leaf with the least summed distance to its cluster, which takes
        O(size ** 2) time.
    weights : array_like, Series or mapping, optional
        A number for each leaf, matched as data is. The column ``weight`` then has each cluster's sum. They change no
        other column.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> tp.summarize(tp.prune(Z, X, k=2), X).to_dict("list")
    {'size': [2, 3], 'loss': [9.0, 14.0], 'node': [7, 6], 'height': [3.0, 2.5], 'exemplar': [0, 3]}
    """
    import pandas as pd

    require_type("cut", cut, Cut)
    tree = cut.tree
    columns: dict[str, Any] = {"size": cut.sizes}
    if weights is not None:
        warn_if_left_behind(tree, data, {"weights": weights})
        columns["weight"] = cluster_weights(cut, weights)
    if cut.losses is not None and not np.isnan(cut.losses).any():
        columns["loss"] = cut.losses
    nodes = cut.indices
    if nodes is not None:
        columns["node"] = tree.keys[nodes]
        if tree.heights is not None:
            columns["height"] = tree.heights[nodes]
    if has_path_names(cut):
        columns["name"] = cluster_names(cut)
    exemplars = _find_exemplars(cut, data, metric)
    if exemplars is not None:
        columns["exemplar"] = tree.keys[exemplars]
    if classes is not None:
        warn_if_left_behind(tree, data, {"classes": classes})
        columns["class"], columns["purity"] = _classes_and_purities(cut, classes)
    return pd.DataFrame(columns, index=pd.RangeIndex(cut.k, name="cluster"))


def cluster_weights(cut: Cut, weights: Any) -> Floats:
    return np.bincount(cut.labels + 1, leaf_weights(cut.tree, weights), cut.k + 1)[1:].astype(np.float64)


def _find_exemplars(cut: Cut, data: Any, metric: Any) -> Ints | None:
    """Return each cluster's most central leaf; None if the data gives no way to tell."""
    if data is None and metric is not None:
        raise TreePruneError(message("`metric` measures the data, and none was given."))
    if data is None or (is_graph(data) and metric is None):
        return None
    require_matchable(cut.tree, data)
    if metric is None and not _is_numbers(cut, data):
        return None
    if cut.k == 0:
        return np.empty(0, np.int64)
    if metric is None:
        return _nearest_to_means(cut, data)
    return medoids(cut, Distances(data, metric, cut.tree))


def _is_numbers(cut: Cut, data: Any) -> bool:
    # Data that does not fit the tree is an error whatever it holds.
    table, _ = match_rows(cut.tree, data)
    try:
        Points(table)
    except TreePruneError:
        return False
    return True


def _classes_and_purities(cut: Cut, classes: Any) -> tuple[Array, Array]:
    names, codes = encode_classes(cut.tree, classes)
    is_clustered = cut.labels >= 0
    labels = cut.labels[is_clustered]
    codes = codes[is_clustered]
    winners = most_common_classes(labels, codes, cut.k, len(names))
    n_agreeing = np.bincount(labels[codes == winners[labels]], minlength=cut.k)
    return names[winners], n_agreeing / cut.sizes


# The most central leaf of each cluster, with no n x n matrix.

_BLOCK_CELLS = 2**21
# Leaves tie if their scores differ by less than this share of the terms that make them up.
_TIE = 1e-10
# A distance is known to within this share of its size.
_ROUNDING = 1e-15


def _nearest_to_means(cut: Cut, data: Any) -> Ints:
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
