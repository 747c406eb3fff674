"""The strategy `refine`."""

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np

import treeprune as tp

from .._shared import Bools, Floats, Ints
from .dp import ExactSize


@dataclass(frozen=True)
class Refine:
    """Starts from the best pruning, and lowers its loss further, with clusters that need not be subtrees.

    It takes turns at two steps. It moves rows to the clusters where they cost least. And it regrows the top of the
    tree: it breaks the clusters into pieces along the old tree, merges those greedily under the loss, and prunes that
    small tree exactly. A step is kept only if it lowers the objective, which is the loss for a given k, and
    ``loss + alpha * k`` for an alpha. So the result is never worse than the pruning, and has no random start.

    Rows move under a `SumLoss` and under ``pairwise``. Under any other loss that can score plain labels, such as a
    function, there are fewer pieces, and single moves are tried, the likeliest first. Each try takes two calls of the
    loss, and there are at most 20,000 tries, or 2e7 / n on n rows if that is less. Size limits hold, and rows that the
    pruning set aside stay so. A model's option stays as it was chosen for the pruning.

    Under a `SumLoss` with w statistics, a pass over the rows takes O(n k w) time, and there are some dozens of them.
    Under ``pairwise``, each round takes O(n^2) distances. Beyond 750 clusters, it only moves rows.

    Parameters
    ----------
    rounds : int
        The number of regrowings.
    """

    rounds: int = 5

    needs_request = True
    moves_rows = True

    def __post_init__(self) -> None:
        if not isinstance(self.rounds, Integral) or isinstance(self.rounds, bool) or self.rounds < 0:
            raise tp.TreePruneError(f"rounds must be a whole number, 0 or more; got {self.rounds!r}.")

    def solve(self, problem: tp.Problem) -> "_Solution":
        return _Solution(problem, self.rounds)


class _Solution:
    def __init__(self, problem: tp.Problem, rounds: int) -> None:
        self._problem = problem
        self._rounds = rounds
        self._limits = Limits(problem.min_size or 1, problem.max_size or problem.tree.n_leaves)
        self._reduced = problem.reduced(finite=True)
        self._by_size: tp.Solution | None = None

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if height is not None or (k is None) == (alpha is None):
            raise tp.TreePruneError("The strategy 'refine' cuts by k or by alpha.")
        pruning = self._best_pruning(k, alpha)
        # At an infinite price, the pruning has as few clusters as there can be.
        price = None if alpha == math.inf else alpha

        start = self._problem.partition(pruning.labels)
        move_rows = _move_rows if start.can_move else _Tries(self._problem).move_rows
        best = move_rows(start, self._limits)
        for round_number in tp.progress(range(self._rounds), "refining"):
            regrown = regrow(self._problem, best, self._limits, round_number, price)
            if regrown is None:
                continue
            regrown = move_rows(regrown, self._limits)
            n_fewer = len(best.sizes) - len(regrown.sizes)
            if _is_lower(regrown.losses, best.losses, allowance=(price or 0) * n_fewer):
                best = regrown
        best = move_rows(best, self._limits, to_the_end=True)

        # The loss's own way to score has the last word, since it may be more accurate than sums.
        refined = self._problem.cut_from_labels(best.labels)
        assert refined.losses is not None and pruning.losses is not None
        is_better = _is_lower(refined.losses, pruning.losses, allowance=(price or 0) * (pruning.k - refined.k))
        return refined if is_better else pruning

    def _best_pruning(self, k: int | None, alpha: float | None) -> tp.Cut:
        if alpha is None:
            self._by_size = self._by_size or ExactSize().solve(self._problem)
            return self._by_size.cut(k=k)
        reduced = self._reduced
        is_open = (reduced.alphas > alpha) | reduced.must_open
        has_open_parent = np.append(is_open[reduced.tree.parents[:-1]], True)
        return reduced.cut(np.flatnonzero(has_open_parent & ~is_open))


# Moving rows between clusters for as long as that lowers the loss.
#
# A *pass* finds each row's best move, as if it alone moved. All moves that gain are then made at once. Together they
# may gain less, or even lose, so that batch is halved until the exact total falls. The total therefore falls with every
# step.

# Most rows lie deep inside their clusters. So after each pass over all rows, some passes go over the likeliest alone.
_LIKELY_SHARE = 0.1
_LEAST_LIKELY_ROWS = 1000
_MOST_SHORT_PASSES = 15
# Pieces are small, so more of their rows lie near a border.
_LEAST_LIKELY_ROWS_OF_PIECES = 10_000
# A border can creep on for hundreds of passes. While regrowing, that stops once fewer than this share of the rows move.
_SETTLED_SHARE = 0.001
_MOST_PASSES = 10
_MOST_PASSES_AT_THE_END = 50
# A total counts as lower if it falls by this share of the losses' sizes.
_ROUNDING = 1e-12


class Limits(NamedTuple):
    """On a cluster's number of rows."""

    least: int
    most: int


def _move_rows(clusters: tp.Partition, limits: Limits, *, to_the_end: bool = False) -> tp.Partition:
    """Return the clusters once their rows have settled or, with `to_the_end`, once no move is left."""
    n_settled = 0 if to_the_end else _SETTLED_SHARE * len(clusters.labels)
    for _ in range(_MOST_PASSES_AT_THE_END if to_the_end else _MOST_PASSES):
        before = clusters
        rows = _likeliest_rows(clusters, limits)
        for _ in range(_MOST_SHORT_PASSES):
            clusters, n_moved, _ = _one_pass(clusters, rows, limits)
            if n_moved <= n_settled / 2:
                break
        if np.count_nonzero(clusters.labels != before.labels) <= n_settled:
            break
    return clusters


def settle(pieces: tp.Partition, limits: Limits, n_passes: int) -> tp.Partition:
    """Return the pieces after a few passes: first over all rows, and then over those that were likeliest to move."""
    rows = np.flatnonzero(pieces.labels >= 0)
    for _ in range(n_passes):
        pieces, n_moved, gains = _one_pass(pieces, rows, limits)
        if n_moved == 0:
            break
        if len(rows) > _LEAST_LIKELY_ROWS_OF_PIECES:
            rows = rows[_are_likeliest(gains, _LEAST_LIKELY_ROWS_OF_PIECES)]
    return pieces


def _is_lower(new: Floats, old: Floats, allowance: float = 0) -> bool:
    """Tell whether the new losses add up to less than the old ones and the allowance, beyond rounding."""
    if not np.isfinite(new).all():
        return False
    # A cluster that has stayed as it was adds no rounding, however large its loss is.
    changed = old[~np.isin(old, new)]
    return math.fsum([*old, allowance, *-new]) > _ROUNDING * np.abs(changed).sum()


def _likeliest_rows(clusters: tp.Partition, limits: Limits) -> Ints:
    """Return the likeliest of all rows to move, by a quick estimate of their gains."""
    rows = np.flatnonzero(clusters.labels >= 0)
    if len(rows) <= _LEAST_LIKELY_ROWS:
        return rows
    _, gains = clusters.best_moves(rows, closed=np.flatnonzero(clusters.sizes >= limits.most), exact=False)
    return rows[_are_likeliest(gains, _LEAST_LIKELY_ROWS)]


def _are_likeliest(gains: Floats, least_others: int) -> Bools:
    """Tell which rows gain by a move, or are among those others that come nearest to it."""
    n_likely = int(np.count_nonzero(gains > 0)) + max(least_others, int(_LIKELY_SHARE * len(gains)))
    bound = np.sort(gains)[-min(n_likely, len(gains))]
    return (gains >= bound) & (gains > -np.inf)


def _one_pass(clusters: tp.Partition, rows: Ints, limits: Limits) -> tuple[tp.Partition, int, Floats]:
    """Move those of these rows that gain by it. Return the new clusters, how many have moved, and each row's gain."""
    targets, gains = clusters.best_moves(rows, closed=np.flatnonzero(clusters.sizes >= limits.most))
    gaining = np.flatnonzero(gains > 0)
    best_first = gaining[np.argsort(-gains[gaining], kind="stable")]
    rows = rows[best_first]
    targets = targets[best_first]

    # Each cluster gives and takes no more than it could if it did only that, so any part of the batch keeps the limits.
    sources = clusters.labels[rows]
    can_leave = _turns(sources) < clusters.sizes[sources] - limits.least
    rows = rows[can_leave]
    targets = targets[can_leave]
    can_enter = _turns(targets) < limits.most - clusters.sizes[targets]
    rows = rows[can_enter]
    targets = targets[can_enter]

    n_moves = len(rows)
    while n_moves > 0:
        moved = clusters.moved(rows[:n_moves], targets[:n_moves])
        if _is_lower(moved.losses, clusters.losses):
            return moved, n_moves, gains
        n_moves //= 2
    return clusters, 0, gains


def _turns(labels: Ints) -> Ints:
    """Return, for each entry, how many with the same label come before it."""
    order = np.argsort(labels, kind="stable")
    in_order = labels[order]
    turns = np.empty(len(labels), np.int64)
    turns[order] = np.arange(len(labels)) - np.searchsorted(in_order, in_order)
    return turns


# Moving rows where each move has to be tried, by calling the loss on the two clusters that it changes.

_MOST_TRIES = 20_000
# A call takes longer on more rows, so the tries are also at most this number over that of the rows.
_MOST_TRIES_TIMES_ROWS = 20_000_000
# A sweep ends once so many tries in a row have failed.
_PATIENCE = 100
_PATIENCE_AT_THE_END = 1000
_MOST_CELLS = 2**24
_TARGETS_PER_ROW = 3


class _Tries:
    """Spends one budget of tries. A move is the likelier, the nearer the row lies to the other cluster's mean."""

    def __init__(self, problem: tp.Problem) -> None:
        n_rows = problem.tree.n_leaves
        self._n_left = min(_MOST_TRIES, _MOST_TRIES_TIMES_ROWS // n_rows)
        # Rows that are no numbers, or too many, stand at their places in the tree's order.
        self._points = problem.tree.leaf_starts[:n_rows, None].astype(np.float64)
        with suppress(tp.TreePruneError):
            points = tp.Points(problem.data)
            if points.n_points * points.n_features <= _MOST_CELLS:
                self._points = points.rows(np.arange(n_rows))

    def move_rows(self, clusters: tp.Partition, limits: Limits, *, to_the_end: bool = False) -> tp.Partition:
        # Each earlier call leaves half of the tries for what is to come.
        n_kept = 0 if to_the_end else self._n_left // 2
        before = None
        while clusters is not before and self._n_left > n_kept:
            before = clusters
            n_failed = 0
            for row, target in self._likeliest_moves(before):
                if n_failed >= (_PATIENCE_AT_THE_END if to_the_end else _PATIENCE) or self._n_left <= n_kept:
                    break
                source = clusters.labels[row]
                if source == target or clusters.sizes[source] <= limits.least or clusters.sizes[target] >= limits.most:
                    continue
                self._n_left -= 1
                n_failed += 1
                moved = clusters.moved([row], [target])
                if moved.losses.sum() <= clusters.losses.sum() and _is_lower(moved.losses, clusters.losses):
                    clusters, n_failed = moved, 0
        return clusters

    def _likeliest_moves(self, clusters: tp.Partition) -> Iterator[tuple[int, int]]:
        from scipy.spatial.distance import cdist

        k = len(clusters.sizes)
        rows = np.flatnonzero(clusters.labels >= 0)
        labels = clusters.labels[rows]
        means = np.zeros((k, self._points.shape[1]))
        np.add.at(means, labels, self._points[rows] / clusters.sizes[labels, None])
        nearest, rises = [], []
        for block in np.array_split(np.arange(len(rows)), 1 + len(rows) * k // _MOST_CELLS):
            distances = cdist(self._points[rows[block]], means)
            distances -= np.take_along_axis(distances, labels[block, None], axis=1)
            np.put_along_axis(distances, labels[block, None], np.inf, axis=1)
            nearest.append(np.argsort(distances, axis=1, kind="stable")[:, : min(k - 1, _TARGETS_PER_ROW)].copy())
            rises.append(np.take_along_axis(distances, nearest[-1], axis=1))
        targets = np.concatenate(nearest)
        for move in np.argsort(np.concatenate(rises), axis=None, kind="stable"):
            place, rank = divmod(move, targets.shape[1])
            yield rows[place], targets[place, rank]


# Regrowing the top of the tree: break the clusters into pieces, merge the pieces under the loss, and prune that tree.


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
