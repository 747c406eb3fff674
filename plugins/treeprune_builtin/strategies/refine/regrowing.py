"""Regrowing the top of the tree: break the clusters into pieces, merge those under the loss, and prune that tree."""

import heapq
from typing import NamedTuple

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints
from .moves import Limits, settle


class _Plan(NamedTuple):
    parts: tuple[int, ...]  # into so many the old tree is split, round by round
    few_clusters: int  # with more clusters than this, the parts grow in proportion
    most_pieces: int  # every pair of pieces is scored


_WITH_MOVES = _Plan((100, 30, 60, 15, 150), few_clusters=30, most_pieces=1500)
# Where no row can move, each union is scored from its rows, which is slow.
_WITHOUT_MOVES = _Plan((24, 8, 16, 12, 32), few_clusters=6, most_pieces=150)
_SETTLING_PASSES = 5


def regrow(
    problem: tp.Problem, clusters: tp.Partition, limits: Limits, round_number: int, price: float | None
) -> tp.Partition | None:
    """Return the regrown tree's best pruning at this price for a cluster, or else of the same size; None if none."""
    pieces = _pieces(problem, clusters, round_number)
    if pieces is None:
        return None
    if pieces.can_move:
        pieces = settle(pieces, Limits(1, limits.most), _SETTLING_PASSES)

    tree, losses = pieces.grown()
    sizes = tree.accumulate(pieces.sizes)
    losses[(sizes < limits.least) | (sizes > limits.most)] = np.inf
    try:
        cut = tp.prune(tree, loss=losses, k=len(clusters.sizes) if price is None else None, alpha=price)
    except tp.NoSuchCut:
        return None
    # The spare last label is for the rows that are set aside.
    return problem.partition(np.append(cut.labels, -1)[pieces.labels])


def _pieces(problem: tp.Problem, clusters: tp.Partition, round_number: int) -> tp.Partition | None:
    """Return the clusters' intersections with the largest parts of the old tree; None if those are too many."""
    plan = _WITH_MOVES if clusters.can_move else _WITHOUT_MOVES
    k = len(clusters.sizes)
    lap, place = divmod(round_number, len(plan.parts))
    # Later laps take other numbers, since a round that failed would fail again.
    n_parts = (plan.parts[place] + 7 * lap) * max(1, k / plan.few_clusters)
    n_parts = int(min(n_parts, plan.most_pieces / 2))
    if k > plan.most_pieces / 2:
        return None

    parts = _largest_parts(problem.tree, problem.losses, n_parts)
    labels = _numbered(clusters.labels * len(parts) + parts, clusters.labels)
    if labels.max() >= plan.most_pieces:
        return None
    pieces = problem.partition(labels)

    # A piece that the loss rules out joins the largest piece of its cluster. If that fails, the cluster stays whole.
    owners = np.zeros(len(pieces.sizes), np.int64)
    owners[labels[labels >= 0]] = clusters.labels[labels >= 0]
    is_ruled_out = ~np.isfinite(pieces.losses)
    if is_ruled_out.any():
        by_size = np.argsort(pieces.sizes, kind="stable")
        largest = np.empty(k, np.int64)
        largest[owners[by_size]] = by_size
        joined = np.where(is_ruled_out, largest[owners], np.arange(len(owners)))
        pieces = problem.partition(_numbered(joined[labels], labels))
        is_in_bad_piece = np.append(~np.isfinite(pieces.losses), False)[pieces.labels]
        stays_whole = np.isin(clusters.labels, clusters.labels[is_in_bad_piece])
        pieces = problem.partition(_numbered(np.where(stays_whole, -1 - clusters.labels, pieces.labels), labels))
    return pieces if np.isfinite(pieces.losses).all() else None


def _largest_parts(tree: tp.Tree, losses: Floats, n_parts: int) -> Ints:
    """Split the tree, the largest node first, into at least so many parts. Return each leaf's part."""
    # Ties in size go by the loss, so that the numbering of the nodes has no say.
    parts = [(-tree.n_leaves, 0.0, tree.root)]
    while len(parts) < n_parts and parts[0][0] < -1:
        _, _, node = heapq.heappop(parts)
        for child in tree.children(node).tolist():
            heapq.heappush(parts, (-int(tree.sizes[child]), -float(losses[child]), child))
    part_of_leaf = np.empty(tree.n_leaves, np.int64)
    for part, (_, _, node) in enumerate(parts):
        part_of_leaf[tree.leaves(node)] = part
    return part_of_leaf


def _numbered(keys: Ints, old_labels: Ints) -> Ints:
    """Number the distinct keys from 0. Rows that were set aside stay so."""
    is_clustered = old_labels >= 0
    labels = np.full(len(keys), -1, np.int64)
    _, labels[is_clustered] = np.unique(keys[is_clustered], return_inverse=True)
    return labels
