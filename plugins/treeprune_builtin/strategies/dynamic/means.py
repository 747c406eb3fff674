"""Means that are rounded once. Where heights nearly tie, a break turns on a mean's last bit."""

import treeprune as tp

from ..._shared import Floats


@tp.kernel
def add_up(high: float, low: float, values: Floats) -> tuple[float, float]:
    """Add to the sum high + low; low collects what rounding takes from high."""
    for value in values:
        total = high + value
        absorbed = total - high
        high, low = total, low + ((high - (total - absorbed)) + (value - absorbed))
    return high, low


@tp.kernel
def divide(high: float, low: float, count: int) -> float:
    rough = high / count
    # Each half of the digits, times a count below 2**26, is exact, and so is the remainder.
    scaled = rough * (2.0**27 + 1)
    upper = scaled - (scaled - rough)
    return rough + (((high - upper * count) - (rough - upper) * count) + low) / count
