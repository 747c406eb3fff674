"""The two criteria by which `choose_k` scores the sizes: the gap statistic, and the silhouette."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.distances import Distances
from .._engine.cut import Cut
from .._support.arrays import Floats, Ints
from .._support.errors import NoSuchCut, TreePruneError
from .._support.messages import message
from .._support.progress import with_progress
from .resampling import Trials

RULES = ("guarded", "global-se", "first-se", "max")
# Under the rule "guarded", the largest gap must exceed the first by so many standard errors.
_GUARD_IN_ERRORS = 2.5

# From points and sizes to the cuts of those sizes that exist. It must pickle.
FindCuts = Callable[[Floats, list[int]], dict[int, Cut]]


@dataclass(frozen=True)
class Box:
    """The box around the points, along the features or along the principal axes."""

    n_points: int
    centre: Floats
    low: Floats
    high: Floats
    axes: Floats | None  # one in each row; None if they are the features

    @classmethod
    def around(cls, points: Floats, reference: str) -> Box:
        """Return the box along the features if `reference` is "box", and else along the principal axes."""
        n_points, n_features = points.shape
        if reference == "box":
            return cls(n_points, np.zeros(n_features), low=points.min(axis=0), high=points.max(axis=0), axes=None)
        centre = points.mean(axis=0)
        left_vectors, singular_values, axes = np.linalg.svd(points - centre, full_matrices=False)
        rotated = left_vectors * singular_values
        return cls(n_points, centre, low=rotated.min(axis=0), high=rotated.max(axis=0), axes=axes)

    def draw(self, seed: np.random.SeedSequence) -> Floats:
        """Return a reference set: as many points as the data has, uniform in the box."""
        shape = (self.n_points, len(self.low))
        points = np.random.default_rng(seed).uniform(self.low, self.high, shape)
        if self.axes is None:
            return points
        # einsum, not BLAS, whose rounding varies with the number of threads that a worker is given.
        return np.einsum("ij,jk->ik", points, self.axes) + self.centre


def log_losses(losses: Floats, what: str) -> Floats:
    """Return the logarithms of the losses. NaN stays, and `what` names their owner in an error.

    A loss of 0 counts as one far below all others, so that the gap is large but finite.
    """
    if np.isinf(losses).any():
        raise TreePruneError(f"The gap statistic compares losses, but {what} has a cut whose loss is infinite.")
    needs_logarithm = "The gap statistic takes the logarithm of the loss"
    if (losses < 0).any():
        advice = 'Use another loss, or `criterion="silhouette"`.'
        raise TreePruneError(message(f"{needs_logarithm}, but {what} has a negative loss. {advice}"))
    positive = losses[losses > 0]
    if len(positive) == 0:
        raise TreePruneError(f"{needs_logarithm}, but {what} has a loss of 0 at every k, as when all points are equal.")
    floor = np.log(positive.min()) + np.log(np.finfo(np.float64).eps)
    return np.log(losses, out=np.full(len(losses), floor), where=losses != 0)


def _log_losses_of_one_set(find_cuts: FindCuts, box: Box, seed: np.random.SeedSequence, ks: list[int]) -> Floats:
    """Draw a reference set, and return its log loss at each k; NaN where it has no cut."""
    try:
        cuts = find_cuts(box.draw(seed), ks)
    except NoSuchCut:
        return np.full(len(ks), np.nan)
    losses = np.array([cuts[k].loss if k in cuts else np.nan for k in ks])
    return log_losses(losses, "a reference set")


def reference_log_losses(find_cuts: FindCuts, box: Box, ks: list[int], trials: Trials, n_refs: int) -> Floats:
    """Return the log losses of the reference sets, with a row for each set and a column for each k."""
    sets = ((find_cuts, box, seed, ks) for seed in trials.seeds(n_refs))
    with trials.reporting():
        return np.array(list(trials.run(_log_losses_of_one_set, sets, n_refs)))


def apply_rule(rule: str, gaps: Floats, errors: Floats) -> int:
    """Return the position of the k that the rule chooses. `choose_k` describes the rules."""
    peak = int(np.argmax(gaps))
    if rule == "max":
        return peak
    if rule == "first-se":
        rivals_next = gaps[:-1] >= gaps[1:] - errors[1:]
        # The last k is taken if no earlier one is.
        return int(np.argmax(np.append(rivals_next, True)))
    if rule == "guarded" and gaps[peak] - gaps[0] <= _GUARD_IN_ERRORS * errors[peak]:
        return 0
    rivals_peak = gaps >= gaps[peak] - errors[peak]
    return int(np.argmax(rivals_peak))


# Silhouette widths of several cuts, in one pass over the distances.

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
