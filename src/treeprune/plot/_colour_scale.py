"""A heatmap's scale of colours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.arrays import Floats

# About this share of the cells, at each end, lies beyond the scale. The most extreme cell always does.
_CLIPPED_SHARE = 0.01
# Among so many cells, a single one of the other sign is an outlier, and does not make the data signed.
_MANY_CELLS = 50


class ColourScale(NamedTuple):
    colour_map: str
    low: float
    high: float
    extend: str  # the ends beyond which there are values, as a colour bar names them


def colour_scale(cells: Floats) -> ColourScale:
    """Return a diverging scale around 0 for signed values, and else a sequential one."""
    values = cells[~np.isnan(cells)]
    if len(values) == 0:
        return ColourScale("viridis", 0, 1, "neither")
    n_of_rarer_sign = min(np.count_nonzero(values < 0), np.count_nonzero(values > 0))
    is_signed = n_of_rarer_sign >= (2 if len(values) >= _MANY_CELLS else 1)
    if is_signed:
        _, high = _limits(np.abs(values))
        low = -high
    else:
        low, high = _limits(values)
    extend = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}
    is_clipped = (bool(values.min() < low), bool(values.max() > high))
    return ColourScale("RdBu_r" if is_signed else "viridis", low, high, extend[is_clipped])


def _limits(values: Floats) -> tuple[float, float]:
    low, high = _inner_range(values)
    if low < high:
        return low, high
    # Nearly all cells have one value, as the zeros of sparse data do, so the others set the scale.
    common = np.median(values)
    others = values[values != common]
    if len(others) == 0:
        return common - 0.5, common + 0.5
    low, high = _inner_range(others)
    return min(low, common), max(high, common)


def _inner_range(values: Floats) -> tuple[float, float]:
    if len(values) <= 2:
        return values.min(), values.max()
    low = np.quantile(values, _CLIPPED_SHARE, method="higher")
    high = np.quantile(values, 1 - _CLIPPED_SHARE, method="lower")
    return float(low), float(high)
