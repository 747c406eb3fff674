"""Warnings of data that misleads the loss `gaussian` in a way that the number of clusters does not show.

Each makes some cluster look flat, which the smallest spread explains best. Under that spread, clusters are then
wrongly merged or split.
"""

import numpy as np

from .._shared import Floats, Ints, warn

# With fewer rows for each feature, the features can depend on one another by chance.
_LEAST_ROWS_PER_FEATURE = 5
# A direction with less variance than this, among standardized features, is flat but for rounding.
_FLAT = 1e-12
_LEAST_ROWS = 20
# A value is piled up if it holds this share of the rows, and so many times the rows of the values next to it.
_PILED_SHARE = 0.05
_PILED_RATIO = 10


def warn_if_features_are_redundant(standardized: Floats) -> None:
    n_rows, n_features = standardized.shape
    if n_features < 2 or n_rows < max(_LEAST_ROWS, _LEAST_ROWS_PER_FEATURE * n_features):
        return
    variances = np.linalg.eigvalsh(standardized.T @ standardized / n_rows)
    if variances[0] < _FLAT:
        warn(
            "Some feature follows from the others, as a copy, a total, or the last of several shares does. The loss "
            "'gaussian' then tends to merge true clusters. Leave that feature out."
        )


def warn_of_causes_of_least_spread(points: Floats) -> None:
    """Warn if an outlier or a pile of equal values may be why the least spread was chosen."""
    if len(points) < _LEAST_ROWS:
        return
    for column, values in enumerate(points.T):
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) < 3:
            continue
        if _has_one_far_value(values):
            warn(
                f"One row holds most of the variance of column {column}, so the loss 'gaussian' may merge the "
                "clusters among the others. Leave that row out, or transform the column."
            )
            return
        if _has_pile(distinct, counts):
            warn(
                f"In column {column}, many rows have the value {distinct[counts.argmax()]:g}, while others differ by "
                "very little. That happens at a limit of detection, or where a mean is filled into rounded values. "
                "The loss 'gaussian' then makes clusters of equal values. Round the column to its true precision."
            )
            return


def _has_one_far_value(values: Floats) -> bool:
    scaled = values / np.abs(values).max()
    squares = (scaled - scaled.mean()) ** 2
    return bool(squares.max() > squares.sum() / 2)


def _has_pile(distinct: Floats, counts: Ints) -> bool:
    """Tell whether one value is much more common than rounding to the least gap explains."""
    mode = counts.argmax()
    least_gap = np.diff(distinct).min()
    is_next_to_it = np.abs(distinct - distinct[mode]) < 1.5 * least_gap
    n_neighbours = counts[is_next_to_it].sum() - counts[mode]
    return bool(counts[mode] >= max(_PILED_SHARE * counts.sum(), _PILED_RATIO * (n_neighbours + 1)))
