"""Means that are rounded once. Where heights nearly tie, a break turns on a mean's last bit."""

import treeprune as tp

from ..._shared import Floats

# Multiplying by this splits a float into its upper and lower digits (Veltkamp's method).
_SPLITTER = 2.0**27 + 1


@tp.kernel
def add_up(high: float, low: float, values: Floats) -> tuple[float, float]:
    """Add the values to the sum high + low. `low` collects what rounding takes from `high` (Knuth's two-sum)."""
    for value in values:
        total = high + value
        absorbed = total - high
        low += (high - (total - absorbed)) + (value - absorbed)
        high = total
    return high, low


@tp.kernel
def divide(high: float, low: float, count: int) -> float:
    """Return (high + low) / count, by correcting a rough quotient with its exact remainder."""
    rough = high / count
    scaled = rough * _SPLITTER
    upper = scaled - (scaled - rough)
    lower = rough - upper
    # Each half of the digits, times a count below 2**26, is exact, and so is the remainder.
    remainder = (high - upper * count) - lower * count
    return rough + (remainder + low) / count
