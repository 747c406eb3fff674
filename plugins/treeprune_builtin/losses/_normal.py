"""The normal-inverse-Wishart model: standardizing the features for it, and its marginal likelihood."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._shared import Floats, Ints

SPREADS = (1.0, 0.1, 0.01, 0.001, 0.0001)
_TABULATED_SIZES = 512
# Arithmetic turns one rounded value into a run of close floats, of which a typical run has at most so many.
_MOST_FLOATS_PER_RUN = 32
# Such a run is narrower than this share of its own value, or of the least step between runs.
_NOISE = 1e-11
# With many runs, a wider one is noise too, as in float32 or in the differences of timestamps.
_MANY_RUNS = 8
_NOISE_OF_MANY_RUNS = 1e-3


class Scales(NamedTuple):
    """What gives each feature that is not constant the mean 0 and the variance 1. NaN is passed over."""

    columns: Ints
    exponents: Ints
    anchors: Floats
    means: Floats
    deviations: Floats
    rounding: Floats  # the variance that rounding has added, after standardizing

    @classmethod
    def of(cls, points: Floats) -> "Scales":
        columns = []
        figures = []
        for column, values in enumerate(points.T):
            values = without_float_noise(values[~np.isnan(values)])
            if len(values) == 0 or values.min() == values.max():
                continue
            # A power of two rounds nothing, and keeps the squares from overflowing.
            _, exponent = np.frexp(np.abs(values).max())
            values = np.ldexp(values, -exponent)
            # Offsets from one of the values lose no digits far from the origin.
            offsets = values - values[0]
            deviation = offsets.std()
            columns.append(column)
            figures.append((exponent, values[0], offsets.mean(), deviation, (_rounding_step(values) / deviation) ** 2))
        exponents, anchors, means, deviations, squared_steps = np.reshape(figures, (-1, 5)).T
        return cls(
            np.array(columns, np.int64), exponents.astype(np.int64), anchors, means, deviations, squared_steps / 12
        )

    def standardized(self, points: Floats) -> Floats:
        offsets = np.ldexp(points[:, self.columns], -self.exponents) - self.anchors
        return (offsets - self.means) / self.deviations


def without_float_noise(values: Floats) -> Floats:
    """Return the values with each run of floats that differ only by the noise of arithmetic made equal. None is NaN.

    The noise in `after - before` is that of the operands, which are not known. So it is told by its pattern: the steps
    between neighbouring values are either tiny or large, with none between.
    """
    distinct = np.unique(values)
    has_ties = 1 < len(distinct) < len(values)
    if not has_ties or (distinct == np.rint(distinct)).all():
        return values
    # Halved, so that no step overflows.
    halves = distinct / 2
    steps = np.diff(halves)
    ascending = np.append(np.sort(steps), np.inf)
    is_break = ascending[:-1] < _NOISE_OF_MANY_RUNS * ascending[1:]
    for least_step in ascending[1:][is_break][::-1]:
        starts = np.flatnonzero(np.append(True, steps >= least_step))
        if _are_runs_of_noise(halves, starts, least_step):
            firsts = distinct[starts]
            return firsts[np.searchsorted(firsts, values, side="right") - 1]
    return values


def _are_runs_of_noise(distinct: Floats, starts: Ints, least_step: float) -> bool:
    """Tell whether these runs of sorted values are rounded values with noise, and not groups that lie far apart."""
    lengths = np.diff(starts, append=len(distinct))
    widths = distinct[starts + lengths - 1] - distinct[starts]
    noisy_lengths = lengths[lengths > 1]
    if np.median(noisy_lengths) > _MOST_FLOATS_PER_RUN:
        return False
    if (widths <= _NOISE * np.abs(distinct[starts])).all():
        return True
    # A single run may be all the ordinary values, beside an error code.
    if len(noisy_lengths) == 1:
        return False
    noise = _NOISE_OF_MANY_RUNS if len(noisy_lengths) >= _MANY_RUNS else _NOISE
    return bool(widths.max() <= noise * least_step)


def _rounding_step(values: Floats) -> float:
    """Return the least step between distinct values if some values tie, and else 0."""
    steps = np.diff(np.sort(values))
    if steps.all():
        return 0.0
    return float(steps[steps > 0].min())


def log_marginals(sizes: Ints, n_features: int, spread: float, log_determinants: Floats) -> Floats:
    """Return ln m for clusters of these sizes, from the determinants of their moments with the spread added."""
    # Most of it depends on the size alone, and most clusters in a tree are small.
    is_small = sizes < _TABULATED_SIZES
    by_size = _terms_of_small_sizes(n_features, spread)[np.where(is_small, sizes, 0)]
    if not is_small.all():
        by_size[~is_small] = _terms_of_size(sizes[~is_small], n_features, spread)
    return by_size - (n_features + 2 + sizes) / 2 * log_determinants


@lru_cache(len(SPREADS))
def _terms_of_small_sizes(n_features: int, spread: float) -> Floats:
    return _terms_of_size(np.arange(_TABULATED_SIZES), n_features, spread)


def _terms_of_size(sizes: Ints, n_features: int, spread: float) -> Floats:
    from scipy.special import gammaln

    prior_freedom = n_features + 2
    freedoms = prior_freedom - np.arange(n_features)
    log_gamma_ratios = (gammaln((sizes[..., None] + freedoms) / 2) - gammaln(freedoms / 2)).sum(axis=-1)
    # The determinant of the moments is that of the posterior's scale matrix, times its kappa.
    log_kappas = np.log(spread + sizes)
    return (
        log_gamma_ratios
        - sizes * n_features / 2 * np.log(np.pi)
        + n_features / 2 * (np.log(spread) - log_kappas)
        + prior_freedom / 2 * n_features * np.log(spread)
        + (prior_freedom + sizes) / 2 * log_kappas
    )
