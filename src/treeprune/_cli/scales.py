"""Features on different scales: the warning of them, and --standardize."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Array, Floats
from .._support.errors import warn
from .console import listing, say
from .files.items import Items

_DOMINANT_SHARE = 0.99
_MOST_DOMINANT_FEATURES = 3
_SAMPLE_CELLS = 10**7
# A mean within so many spreads of the median leaves the values nine digits.
_FARTHEST_MEAN = 1e7


def warn_if_few_features_dominate(items: Items) -> None:
    """No rule can tell positions, lengths or numeric ids from features, but they mostly dwarf the real ones."""
    if items.values.dtype == object:
        return
    sample = items.values[:: 1 + items.values.size // _SAMPLE_CELLS]
    with np.errstate(all="ignore"):
        variances = np.ma.masked_invalid(sample).var(axis=0, dtype=np.float64).filled(0)
        largest = np.argsort(-variances, kind="stable")[:_MOST_DOMINANT_FEATURES]
        is_enough = np.cumsum(variances[largest]) > _DOMINANT_SHARE * variances.sum()
    if not is_enough.any():
        return
    dominant = np.sort(largest[: is_enough.argmax() + 1])
    n_others = len(variances) - len(dominant)
    if n_others <= len(dominant):
        return
    names = listing([items.features[feature] for feature in dominant])
    if len(dominant) == 1:
        finding = f"{names} carries over {_DOMINANT_SHARE:.0%} of the variance, and so decides the clusters"
    else:
        finding = f"{names} carry over {_DOMINANT_SHARE:.0%} of the variance, and so decide the clusters"
    warn(
        f"{finding}; the other {n_others:,} features hardly count. Choose the features with --columns, "
        "or give them all one scale with --standardize."
    )


def standardized(values: Array) -> Floats:
    """A copy in which each feature has the mean 0 and the standard deviation 1, or is 0 if it was constant.

    A missing value counts for nothing, and stays missing. Where a far value has pulled the mean so far away that
    subtracting it would round off the other values, the median becomes 0.
    """
    scaled = values.astype(np.float64)
    is_missing = np.isnan(scaled)
    counts = len(scaled) - is_missing.sum(axis=0)
    is_constant = ~(np.fmin.reduce(scaled, axis=0) < np.fmax.reduce(scaled, axis=0))
    scaled[is_missing] = 0
    # A power of two rounds nothing, and keeps the squares within range.
    _, exponents = np.frexp(np.abs(scaled).max(axis=0))
    scaled = np.ldexp(scaled, -exponents)
    medians, spreads = _medians_and_spreads(np.where(is_missing, np.nan, scaled))
    scaled = np.where(is_missing, 0, scaled - medians)

    means = scaled.sum(axis=0) / np.maximum(1, counts)
    variances = np.square(np.where(is_missing, 0, scaled - means)).sum(axis=0) / np.maximum(1, counts - 1)
    keeps_digits = np.abs(means) <= _FARTHEST_MEAN * spreads
    scaled -= np.where(keeps_digits, means, 0)
    scaled /= np.where(is_constant, 1, np.sqrt(variances))
    scaled[is_missing] = np.nan
    if is_constant.any():
        say(f"Standardized each feature; {is_constant.sum()} constant became 0.")
    else:
        say("Standardized each feature.")
    return scaled


def _medians_and_spreads(values: Floats) -> tuple[Floats, Floats]:
    """Return each column's lower median, and the median distance from it of the values that differ from it."""
    import pandas as pd

    frame = pd.DataFrame(values)
    medians = frame.quantile(interpolation="lower").fillna(0)
    distances = (frame - medians).abs()
    return medians.to_numpy(), distances[distances > 0].quantile(interpolation="lower").fillna(0).to_numpy()
