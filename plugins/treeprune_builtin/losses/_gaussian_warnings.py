"""Warnings of data that misleads the loss `gaussian` in a way that the number of clusters does not show.

Each makes some cluster look flat, which the smallest spread explains best. Under that spread, clusters are then
wrongly merged or split.
"""

from collections.abc import Callable

import numpy as np

from .._shared import Floats, Ints, warn

# With fewer rows for each feature, the features can depend on one another by chance.
_LEAST_ROWS_PER_FEATURE = 5
# A direction with less variance than this, among standardized features, is flat but for rounding.
_FLAT = 1e-12
_FLAT_NEARBY = 1e-6
_LEAST_ROWS = 20
# With more clusters than this that are only copies of a few rows, the copies have made them.
_MOST_CLUSTERS_OF_COPIES = 10
# A cluster is hidden from the prior if some feature has less than this share of its variance inside it.
_HIDDEN_SHARE = 1e-5
# So many clusters are tried alone, each by up to so many of its rows.
_MOST_TRIED_CLUSTERS = 5
_MOST_TRIED_ROWS = 1000
# A value is piled up if it holds this share of the rows, and so many times the rows of the values next to it.
_PILED_SHARE = 0.05
_PILED_RATIO = 10


def warn_if_features_are_redundant(standardized: Floats) -> None:
    n_rows, n_features = standardized.shape
    if n_features < 2 or n_rows < max(_LEAST_ROWS, _LEAST_ROWS_PER_FEATURE * n_features):
        return
    if _least_variance(standardized) >= _FLAT:
        return
    # Groups that lie very far apart stand on a line too, but the rows near any one row then do not.
    by_distance = np.argsort(np.abs(standardized - standardized[0]).max(axis=1))
    nearby = standardized[by_distance[: max(_LEAST_ROWS, _LEAST_ROWS_PER_FEATURE * n_features)]]
    if _least_variance(nearby) < _FLAT_NEARBY:
        warn(
            "Some feature follows from the others, as a copy, a total, or the last of several shares does. The loss "
            "'gaussian' then tends to merge true clusters. Leave that feature out."
        )


def _least_variance(points: Floats) -> float:
    """Return the variance along the flattest direction, once the features are standardized."""
    offsets = points - points.mean(axis=0)
    deviations = offsets.std(axis=0)
    standardized = offsets / np.where(deviations > 0, deviations, 1)
    return float(np.linalg.eigvalsh(standardized.T @ standardized / len(points))[0])


def warn_of_causes_of_least_spread(points: Floats, labels: Ints, splits_alone: Callable[[Floats], bool]) -> None:
    """Warn of the first fault in the data that explains why the least spread was chosen.

    `labels` are the most probable clusters. `splits_alone` tells whether the model finds several in just some rows.
    """
    if len(points) < _LEAST_ROWS:
        return
    clusters = np.split(points[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1])
    cause = _fault_of_a_column(points) or _repeated_rows(points, clusters)
    cause = cause or _far_groups(points, clusters, splits_alone)
    if cause is not None:
        warn(cause)


def _fault_of_a_column(points: Floats) -> str | None:
    for column, values in enumerate(points.T):
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) < 3:
            continue
        if _has_one_far_value(values):
            return (
                f"One row holds most of the variance of column {column}, so the loss 'gaussian' may merge the "
                "clusters among the others. Leave that row out, or transform the column."
            )
        if has_pile(distinct, counts):
            return (
                f"In column {column}, many rows have the value {distinct[counts.argmax()]:g}, while others differ by "
                "very little. That happens at a limit of detection, or where a mean is filled into rounded values. "
                "The loss 'gaussian' then makes clusters of equal values. Round the column to its true precision."
            )
    return None


def _repeated_rows(points: Floats, clusters: list[Floats]) -> str | None:
    # So many points always lie in a plane.
    most_on_a_plane = points.shape[1]
    n_of_copies = 0
    for rows in clusters:
        n_distinct = len(np.unique(rows, axis=0)) if len(rows) > 1 else 1
        n_of_copies += n_distinct < len(rows) and n_distinct <= most_on_a_plane
        if n_of_copies > _MOST_CLUSTERS_OF_COPIES:
            return (
                f"The {len(points):,} rows are repeats of only {len(np.unique(points, axis=0)):,}, and the loss "
                "'gaussian' makes clusters of the copies of a row. Drop the repeated rows."
            )
    return None


def _far_groups(points: Floats, clusters: list[Floats], splits_alone: Callable[[Floats], bool]) -> str | None:
    scales = np.ptp(points, axis=0)
    varies = scales > 0
    variances = (points[:, varies] / scales[varies]).var(axis=0)
    for rows in sorted(clusters, key=len, reverse=True)[:_MOST_TRIED_CLUSTERS]:
        is_hidden = ((rows[:, varies] / scales[varies]).var(axis=0) < _HIDDEN_SHARE * variances).any()
        sample = rows[:: 1 + len(rows) // _MOST_TRIED_ROWS]
        if is_hidden and len(rows) >= _LEAST_ROWS and splits_alone(sample):
            return (
                "Some groups of rows lie so far apart, for their own width, that the loss 'gaussian' cannot see the "
                f"clusters inside them: one of {len(rows):,} rows splits when it is taken alone. Cluster each of "
                "those groups by itself, or transform the columns."
            )
    return None


def _has_one_far_value(values: Floats) -> bool:
    scaled = values / np.abs(values).max()
    squares = (scaled - scaled.mean()) ** 2
    return bool(squares.max() > squares.sum() / 2)


def has_pile(distinct: Floats, counts: Ints) -> bool:
    """Tell whether one value is much more common than rounding to the least gap explains."""
    mode = counts.argmax()
    least_gap = np.diff(distinct).min()
    is_next_to_it = np.abs(distinct - distinct[mode]) < 1.5 * least_gap
    n_neighbours = counts[is_next_to_it].sum() - counts[mode]
    return bool(counts[mode] >= max(_PILED_SHARE * counts.sum(), _PILED_RATIO * (n_neighbours + 1)))
