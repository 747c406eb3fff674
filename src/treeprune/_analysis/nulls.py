"""What one cluster would look like: the null models of `significance`. Each is fitted to a node's rows, and pickles."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._data.points import Points, all_rows
from .._data.tables import as_frame
from .._support.arrays import Floats, is_pandas, is_sparse
from .._support.errors import TreePruneError, show
from .._support.memory import require_room
from .._support.messages import message
from .._support.threads import one_blas_thread
from .._trees.matching import as_table

# The points, their offsets from the mean, their axes, and one simulated set.
_COPIES_OF_POINTS = 4


class Null(Protocol):
    def draw(self, rng: np.random.Generator) -> Any:
        """Return as many rows as the node has."""


@dataclass(frozen=True)
class Gaussian:
    """The covariance is `noise` in every direction, and `spikes` more along some axes. Both are variances."""

    n_rows: int
    n_features: int
    spikes: Floats
    noise: float
    # Both are None where only Euclidean distances matter, which no shift or rotation changes.
    mean: Floats | None
    axes: Floats | None
    columns: Any  # those of a DataFrame, for a loss that reads them by name

    @classmethod
    def of(cls, rows: Any, is_euclidean: bool) -> Gaussian:
        points = gaussian_points(rows)
        # A constant feature has no noise, and must not pass for a dimension.
        varies = np.ptp(points, axis=0) > 0
        offsets = points[:, varies] - points[0, varies]
        offsets -= offsets.mean(axis=0)
        n_rows, n_features = offsets.shape
        with one_blas_thread():
            variances, axes = _principal_axes(offsets, needs_axes=not is_euclidean)

        noise = 0.0
        if n_features >= n_rows:
            variances, noise = _thresholded(variances[: n_rows - 1], n_features)
        is_spike = np.flatnonzero(variances > noise)
        spikes = variances[is_spike] - noise
        if axes is None:
            return cls(n_rows, n_features, spikes, noise, mean=None, axes=None, columns=None)

        # Along a constant feature every axis is 0. The last row of the axes says which features get noise.
        all_axes = np.zeros((len(spikes) + 1, points.shape[1]))
        all_axes[:-1, varies] = axes[is_spike]
        all_axes[-1] = varies
        columns = rows.columns if is_pandas(rows) and rows.shape == points.shape else None
        return cls(n_rows, n_features, spikes, noise, points.mean(axis=0), all_axes, columns)

    def draw(self, rng: np.random.Generator) -> Any:
        if self.axes is None or self.mean is None:
            return self._draw_in_few_dimensions(rng)
        with one_blas_thread():
            points = (rng.normal(size=(self.n_rows, len(self.spikes))) * np.sqrt(self.spikes)) @ self.axes[:-1]
        if self.noise > 0:
            points += np.sqrt(self.noise) * self.axes[-1] * rng.normal(size=points.shape)
        points += self.mean
        if self.columns is None:
            return points
        import pandas as pd

        return pd.DataFrame(points, columns=self.columns)

    def _draw_in_few_dimensions(self, rng: np.random.Generator) -> Floats:
        """Return points whose distances are those of a draw in all dimensions."""
        n_rows = self.n_rows
        along_spikes = rng.normal(size=(n_rows, len(self.spikes))) * np.sqrt(self.spikes + self.noise)
        n_others = self.n_features - len(self.spikes) if self.noise > 0 else 0
        if n_others <= n_rows:
            others = rng.normal(size=(n_rows, n_others))
        else:
            # n points of white noise span only n dimensions, in which they form this triangle (Bartlett's).
            others = np.tril(rng.normal(size=(n_rows, n_rows)), -1)
            np.fill_diagonal(others, np.sqrt(rng.chisquare(n_others - np.arange(n_rows))))
        points = np.hstack([along_spikes, np.sqrt(self.noise) * others])
        return points if points.size else np.zeros((n_rows, 1))


def gaussian_points(rows: Any) -> Floats:
    """Return the rows as dense points, or say why no Gaussian can be fitted to them."""
    try:
        table = Points(rows)
        needed = 8 * _COPIES_OF_POINTS * table.n_points * table.n_features
        require_room(needed, "Fitting a Gaussian to these rows", "Use fewer features.")
        return all_rows(table)
    except TreePruneError as error:
        raise TreePruneError(message('{} To test such a table, pass `null="shuffle"`.', error)) from None


def _principal_axes(offsets: Floats, needs_axes: bool) -> tuple[Floats, Floats | None]:
    """Return the covariance's eigenvalues, descending, and if need be its axes, one in each row."""
    n_rows, n_features = offsets.shape
    if needs_axes:
        _, singular_values, axes = np.linalg.svd(offsets, full_matrices=False)
        return singular_values**2 / (n_rows - 1), axes
    smaller_product = offsets.T @ offsets if n_features < n_rows else offsets @ offsets.T
    return np.maximum(np.linalg.eigvalsh(smaller_product)[::-1], 0) / (n_rows - 1), None


def _thresholded(variances: Floats, n_features: int) -> tuple[Floats, float]:
    """Shrink the n - 1 sample eigenvalues, into which the noise of all features is crowded. Also return that noise.

    Each of all p eigenvalues becomes max(eigenvalue - tau, noise), where tau keeps their sum.
    """
    total = variances.sum()
    noise = float(min(np.median(variances) * len(variances) / n_features, total / n_features))
    # If just the largest j stay above the noise, tau is this. The sum is convex in tau, so the greatest is right.
    n_above = np.arange(1, len(variances) + 1)
    taus = (np.cumsum(variances) + (n_features - n_above) * noise - total) / n_above
    return np.maximum(variances - max(taus.max(), 0), noise), noise


@dataclass(frozen=True)
class Shuffle:
    """Permutes each column by itself. Missing values keep their places, so that no row loses all its values."""

    rows: Any

    @classmethod
    def of(cls, rows: Any) -> Shuffle:
        if is_sparse(rows):
            return cls(rows.tocsc())
        return cls(rows if isinstance(rows, np.ndarray) and not np.ma.isMaskedArray(rows) else as_frame(rows))

    def draw(self, rng: np.random.Generator) -> Any:
        import pandas as pd

        n_rows = self.rows.shape[0]
        if is_sparse(self.rows):
            shuffled = self.rows.copy()
            for start, stop in zip(shuffled.indptr, shuffled.indptr[1:]):
                shuffled.indices[start:stop] = rng.choice(n_rows, stop - start, replace=False)
            shuffled.has_sorted_indices = False
            return shuffled.tocsr()

        # Sorting by random keys shuffles. Sorting by "is missing" gives the places of the values, in the same way.
        is_missing = np.asarray(pd.isna(self.rows)).reshape(n_rows, -1)
        places = np.argsort(is_missing, axis=0, kind="stable")
        sources = np.empty_like(places)
        np.put_along_axis(sources, places, np.argsort(is_missing + rng.random(is_missing.shape), axis=0), axis=0)
        if not is_pandas(self.rows):
            return np.take_along_axis(self.rows.reshape(n_rows, -1), sources, axis=0).reshape(self.rows.shape)
        columns = {place: column.array.take(sources[:, place]) for place, (_, column) in enumerate(self.rows.items())}
        return pd.DataFrame(columns).set_axis(self.rows.columns, axis=1)


@dataclass(frozen=True)
class Function:
    """The caller's own null."""

    function: Callable[[Any, np.random.Generator], Any]
    rows: Any

    def draw(self, rng: np.random.Generator) -> Any:
        try:
            drawn = self.function(copy.deepcopy(self.rows), rng)
        except (TreePruneError, MemoryError, Warning):
            raise
        except Exception as error:
            raise TreePruneError(f"The function given as null failed: {error!r}.") from error

        expected = _rows_and_columns(self.rows)
        shape = None if drawn is None or np.isscalar(drawn) else _rows_and_columns(drawn)
        if shape != expected:
            got = show(drawn) if shape is None else f"the shape {shape}"
            raise TreePruneError(f"The function given as null must return rows of the shape {expected}; got {got}.")
        return drawn


def _rows_and_columns(rows: Any) -> tuple[int, ...]:
    shape = as_table(rows, "What the function given as null returned").shape
    return shape if len(shape) > 1 else (shape[0], 1)
