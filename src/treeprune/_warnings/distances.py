"""Warnings of distances that are being read as points, or that are too few."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints, as_floats
from .._support.condensed import items_of_condensed
from .._support.errors import warn
from .._support.foreign import is_masked
from .._support.messages import message

# The small corner tells nearly all data from distances, before the large one is read.
_CORNER_SIZES = (16, 2048)
# Beyond this share, points with too few neighbours are unlikely to be mere noise.
_MOST_UNCONNECTED_SHARE = 0.25
_LEAST_UNCONNECTED = 10


def warn_if_condensed_distances(data: Any) -> None:
    """Warn of a vector that SciPy's linkage would take for distances. Here it is scalar points."""
    is_float_vector = isinstance(data, np.ndarray) and data.ndim == 1 and data.dtype.kind == "f"
    if not is_float_vector:
        return
    n_items = items_of_condensed(len(data))
    if n_items > 2 and (data >= 0).all():
        template = (
            "The data is read as {:,} scalar points, but could be the condensed distances of {:,} items. "
            'If so, pass `metric="precomputed"`; if not, pass it as one column.'
        )
        warn(message(template, len(data), n_items))


def warn_if_square_distances(shape: tuple[int, int], read_rows: Callable[[Ints], Floats]) -> None:
    """Warn of points that form a symmetric matrix with a zero diagonal. `read_rows` gives the rows at some indices."""
    n_rows, n_columns = shape
    if n_rows != n_columns or n_rows < 2:
        return
    for corner_size in _CORNER_SIZES:
        size = min(n_rows, corner_size)
        corner = read_rows(np.arange(size))[:, :size]
        if not _is_symmetric_with_zero_diagonal(corner):
            return
    if corner.any():
        template = (
            "The data is square and symmetric with a zero diagonal, but is being read as points. "
            'If it holds distances, pass `metric="precomputed"`.'
        )
        warn(message(template))


def warn_if_array_of_distances(table: Array) -> None:
    """Do as `warn_if_square_distances`, for an array that may have any shape and type."""
    if table.ndim == 2 and table.dtype.kind in "iuf" and not is_masked(table):
        array = np.asarray(table)
        warn_if_square_distances((len(array), array.shape[1]), lambda rows: as_floats(array[rows], "The data"))


def warn_if_many_lack_neighbours(core_distances: Floats, n_neighbors: int) -> None:
    n_lacking = np.count_nonzero(core_distances == np.inf)
    if n_lacking > max(_LEAST_UNCONNECTED, _MOST_UNCONNECTED_SHARE * len(core_distances)):
        template = (
            "{:,} of the {:,} points have fewer than `n_neighbors={}` distances, so they join nothing below the "
            "height +inf. Lower that number, or keep more distances for each point."
        )
        warn(message(template, n_lacking, len(core_distances), n_neighbors))


def _is_symmetric_with_zero_diagonal(square: Floats) -> bool:
    if not np.allclose(square, square.T, atol=0):
        return False
    # The diagonal must be small both in itself and beside the other entries.
    diagonal = square.diagonal()
    if not np.allclose(diagonal, 0, atol=1e-5):
        return False
    return bool(np.abs(diagonal).max() <= 1e-6 * np.abs(square).max())
