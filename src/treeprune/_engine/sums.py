"""Sums in two floats, so that a small gain survives beside large losses."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError
from .._support.kernel import kernel


def precision_ran_out() -> TreePruneError:
    return TreePruneError(
        "The losses span too many orders of magnitude to be added up exactly. To rule a node out, "
        "give it a loss of about a million times the others, or use min_size and max_size."
    )


@kernel
def add(high: float, low: float, value: float) -> tuple[float, float]:
    """Add to the sum high + low; low collects what rounding takes from high."""
    total = high + value
    absorbed = total - high
    return total, low + ((high - (total - absorbed)) + (value - absorbed))


@kernel
def total_of(values: Floats) -> float:
    high, low = 0.0, 0.0
    for value in values:
        high, low = add(high, low, value)
    return high + low


@kernel
def split_gains(offsets: Ints, children: Ints, values: Floats, n_leaves: int) -> Floats:
    """For each inner node, its value less its children's, as a row (high, low)."""
    gains = np.empty((len(values) - n_leaves, 2))
    for node in range(n_leaves, len(values)):
        high, low = values[node], 0.0
        for slot in range(offsets[node], offsets[node + 1]):
            high, low = add(high, low, -values[children[slot]])
        gains[node - n_leaves, 0] = high
        gains[node - n_leaves, 1] = low
    return gains
