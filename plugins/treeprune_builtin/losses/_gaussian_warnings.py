"""Warnings of data that misleads the losses `gaussian` and `mixed` in a way that the number of clusters does not show.

Each makes some cluster look flat, which the smallest spread explains best. Under that spread, clusters are then
wrongly merged or split.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ._normal import Scales, without_float_noise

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


def warn_if_features_are_redundant(standardized: Floats, consequence: str) -> None:
    standardized = standardized[~np.isnan(standardized).any(axis=1)]
    n_rows, n_features = standardized.shape
    if n_features < 2 or n_rows < max(_LEAST_ROWS, _LEAST_ROWS_PER_FEATURE * n_features):
        return
    if _least_variance(standardized) >= _FLAT:
        return
    # Groups that lie very far apart stand on a line too, but the rows near any one row then do not.
    by_distance = np.argsort(np.abs(standardized - standardized[0]).max(axis=1))
    nearby = standardized[by_distance[: max(_LEAST_ROWS, _LEAST_ROWS_PER_FEATURE * n_features)]]
    if _least_variance(nearby) < _FLAT_NEARBY:
        tp.warn(
            "Some feature follows from the others, as a copy, a total, or the last of several shares does. "
            f"{consequence} Leave that feature out."
        )


def _least_variance(points: Floats) -> float:
    """Return the variance along the flattest direction, once the features are standardized."""
    offsets = points - points.mean(axis=0)
    deviations = offsets.std(axis=0)
    standardized = offsets / np.where(deviations > 0, deviations, 1)
    return float(np.linalg.eigvalsh(standardized.T @ standardized / len(points))[0])


def most_probable_labels(tree: tp.Tree, losses: Floats) -> Ints:
    return tp.prune(tree, loss=tree.by_key(losses), alpha=0).labels


def warn_of_causes_of_least_spread(
    loss: str,
    points: Floats,
    names: Sequence[Any],
    labels: Ints,
    splits_alone: Callable[[Floats], bool],
    category_codes: Sequence[Ints] = (),
) -> None:
    """Warn of the first fault in the data that explains why the least spread was chosen.

    `points` has NaN for a missing value, and `names` has its columns' names. `labels` are the most probable clusters.
    `splits_alone` tells whether the model finds several in just some points. `category_codes` are the other columns.
    """
    if len(points) < _LEAST_ROWS:
        return
    points = points.copy()
    for values in points.T:
        is_there = ~np.isnan(values)
        values[is_there] = without_float_noise(values[is_there])
    clusters = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    cause = _fault_of_a_column(loss, points, names)
    cause = cause or _repeated_rows(loss, points, category_codes, clusters)
    cause = cause or _far_groups(loss, points, clusters, splits_alone)
    if cause is not None:
        tp.warn(cause)


def _fault_of_a_column(loss: str, points: Floats, names: Sequence[Any]) -> str | None:
    for name, column in zip(names, points.T):
        values = column[~np.isnan(column)]
        distinct, counts = np.unique(values, return_counts=True)
        if len(values) < _LEAST_ROWS or len(distinct) < 3:
            continue
        if _has_one_far_value(values):
            return (
                f"One row holds most of the variance of column {name!r}, so the loss {loss!r} may merge the "
                "clusters among the others. Leave that row out, or transform the column."
            )
        if has_pile(distinct, counts):
            return (
                f"In column {name!r}, many rows have the value {distinct[counts.argmax()]:g}, while others differ by "
                "very little. That happens at a limit of detection, or where a mean is filled into rounded values. "
                f"The loss {loss!r} then makes clusters of equal values. Round the column to its true precision."
            )
    return None


def _repeated_rows(loss: str, points: Floats, category_codes: Sequence[Ints], clusters: list[Ints]) -> str | None:
    # Infinity stands for a missing value, since NaN equals nothing.
    table = np.column_stack([np.nan_to_num(points, nan=np.inf), *category_codes])
    # So many points always lie in a plane.
    most_on_a_plane = points.shape[1]
    n_of_copies = 0
    for rows in clusters:
        n_distinct = len(np.unique(table[rows], axis=0)) if len(rows) > 1 else 1
        n_of_copies += n_distinct < len(rows) and n_distinct <= most_on_a_plane
        if n_of_copies > _MOST_CLUSTERS_OF_COPIES:
            return (
                f"The {len(table):,} rows are repeats of only {len(np.unique(table, axis=0)):,}, and the loss "
                f"{loss!r} makes clusters of the copies of a row. Drop the repeated rows."
            )
    return None


def _far_groups(loss: str, points: Floats, clusters: list[Ints], splits_alone: Callable[[Floats], bool]) -> str | None:
    standardized = np.ma.masked_invalid(Scales.of(points).standardized(points))
    for rows in sorted(clusters, key=len, reverse=True)[:_MOST_TRIED_CLUSTERS]:
        is_hidden = np.ma.filled(standardized[rows].var(axis=0) < _HIDDEN_SHARE, False).any()
        sample = points[rows[:: 1 + len(rows) // _MOST_TRIED_ROWS]]
        if is_hidden and len(rows) >= _LEAST_ROWS and splits_alone(sample):
            return (
                f"Some groups of rows lie so far apart, for their own width, that the loss {loss!r} cannot see the "
                f"clusters inside them: one of {len(rows):,} rows splits when it is taken alone. Cluster each of "
                "those groups by itself, or transform the columns."
            )
    return None


def _has_one_far_value(values: Floats) -> bool:
    scaled = values / np.abs(values).max()
    squares = (scaled - scaled.mean()) ** 2
    return bool(squares.max() > squares.sum() / 2)


def has_pile(distinct: Floats, counts: Ints) -> bool:
    """Tell whether one value is much more common than rounding to the least step explains."""
    mode = counts.argmax()
    least_step = np.diff(distinct).min()
    is_next_to_it = np.abs(distinct - distinct[mode]) < 1.5 * least_step
    n_neighbours = counts[is_next_to_it].sum() - counts[mode]
    return bool(counts[mode] >= max(_PILED_SHARE * counts.sum(), _PILED_RATIO * (n_neighbours + 1)))
