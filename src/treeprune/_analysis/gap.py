"""The gap statistic: the data's log loss against that of uniform reference sets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.cut import Cut
from .._support.arrays import Floats
from .._support.errors import NoSuchCut, TreePruneError
from .._support.progress import with_progress

RULES = ("guarded", "global-se", "first-se", "max")
_GUARD = 2.5

# From points and sizes to the cuts of those sizes that exist. It must pickle.
FindCuts = Callable[[Floats, list[int]], dict[int, Cut]]


@dataclass(frozen=True)
class Box:
    """The box around the points, along the features or along the principal axes."""

    n_points: int
    centre: Floats
    low: Floats
    high: Floats
    axes: Floats | None

    @classmethod
    def around(cls, points: Floats, reference: str) -> Box:
        if reference == "box":
            return cls(len(points), np.zeros(points.shape[1]), points.min(axis=0), points.max(axis=0), None)
        centre = points.mean(axis=0)
        left, spreads, axes = np.linalg.svd(points - centre, full_matrices=False)
        turned = left * spreads
        return cls(len(points), centre, turned.min(axis=0), turned.max(axis=0), axes)

    def draw(self, seed: np.random.SeedSequence) -> Floats:
        points = np.random.default_rng(seed).uniform(self.low, self.high, (self.n_points, len(self.low)))
        # einsum, not BLAS, whose rounding varies with the number of threads that a worker is given.
        return points if self.axes is None else np.einsum("ij,jk->ik", points, self.axes) + self.centre


def log_losses(losses: Floats, what: str) -> Floats:
    """NaN stays. A loss of 0 counts as one far below all others, so that the gap is large but finite."""
    if np.isinf(losses).any():
        raise TreePruneError(f"The gap statistic compares losses, but {what} has a cut whose loss is infinite.")
    if (losses < 0).any() or not (losses > 0).any():
        fault = "a negative loss" if (losses < 0).any() else "a loss of 0 at every k, as when all points are equal"
        raise TreePruneError(f"The gap statistic takes the logarithm of the loss, but {what} has {fault}.")
    floor = np.log(losses[losses > 0].min()) + np.log(np.finfo(np.float64).eps)
    return np.log(losses, out=np.full(len(losses), floor), where=losses != 0)


def _reference_losses(find_cuts: FindCuts, box: Box, seed: np.random.SeedSequence, ks: list[int]) -> Floats:
    try:
        cuts = find_cuts(box.draw(seed), ks)
    except NoSuchCut:
        return np.full(len(ks), np.nan)
    return log_losses(np.array([cuts[k].loss if k in cuts else np.nan for k in ks]), "a reference set")


def reference_log_losses(
    find_cuts: FindCuts,
    box: Box,
    seeds: list[np.random.SeedSequence],
    ks: list[int],
    n_jobs: Any,
    progress: bool | None,
) -> Floats:
    """One row for each seed. Each set has a seed of its own, so it does not matter where it runs."""
    from joblib import Parallel, delayed

    try:
        run = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:
        # This back end hands over its results only at the end.
        run = Parallel(n_jobs=n_jobs)
    rows = run(delayed(_reference_losses)(find_cuts, box, seed, ks) for seed in seeds)
    return np.array(list(with_progress(rows, len(seeds), "reference sets", progress)))


def apply_rule(rule: str, gaps: Floats, errors: Floats) -> int:
    """The position of the chosen k."""
    peak = int(np.argmax(gaps))
    if rule == "max":
        return peak
    if rule == "first-se":
        return int(np.argmax(np.append(gaps[:-1] >= gaps[1:] - errors[1:], True)))
    if rule == "guarded" and gaps[peak] - gaps[0] <= _GUARD * errors[peak]:
        return 0
    return int(np.argmax(gaps >= gaps[peak] - errors[peak]))
