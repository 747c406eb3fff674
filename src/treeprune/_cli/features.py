"""Features that would mislead the clustering: the warnings of scales, times and metadata, and --standardize."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._support.arrays import Array, Floats
from .._support.errors import warn
from .._warnings import is_monotonic
from .console import listing, say
from .files.items import Items

_DOMINANT_SHARE = 0.99
_MOST_DOMINANT_FEATURES = 3
_SAMPLE_CELLS = 10**7
# A mean within so many spreads of the median leaves the values nine digits.
_FARTHEST_MEAN = 1e7
# With fewer rows, a measurement rises throughout too easily by chance.
_LEAST_ROWS_OF_TIMES = 12
_LINEAGE_SEPARATORS = ";|"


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


def warn_if_times_are_features(items: Items) -> None:
    """A column of times never stops changing, so a loss cuts it into segments of its own."""
    if len(items.features) < 2 or len(items.ids) < _LEAST_ROWS_OF_TIMES:
        return
    for place, (title, column) in enumerate(items.as_frame(None).items()):
        holds_numbers_or_dates = column.dtype.kind in "iufM"
        if not (holds_numbers_or_dates and is_monotonic(column) and column.is_unique):
            continue
        # The table's reader warns of a first column that counts the rows.
        could_be_ids = place == 0 and items.has_counted_ids
        if could_be_ids and (column.diff()[1:] == 1).all():
            return
        warn(
            f"{title} only rises or only falls, as times do, but is a feature, and so can add false segments. "
            "Name it with --id, or choose the features with --columns."
        )
        return


def warn_of_columns_beside_lineages(titles: Sequence[str]) -> bool:
    """Warn of metadata: most columns are named by lineages, but not all. Tell whether a warning was given."""
    for mark in _LINEAGE_SEPARATORS:
        # Lineages share their first levels, which names such as TP53|7157 do not.
        first_levels = Counter(title.partition(mark)[0] for title in titles if mark in title)
        n_sharing = sum(count for count in first_levels.values() if count > 1)
        others = [title for title in titles if mark not in title]
        if others and 2 * n_sharing > len(titles):
            warn(
                f"Most column names are lineages. These are not, and yet count as taxa: {listing(others)}. "
                "If they describe the samples, choose the taxa with --columns FIRST:LAST."
            )
            return True
    return False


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
