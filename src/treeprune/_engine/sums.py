"""Sums in two floats, a high part and a low one, so that a small gain survives beside large losses."""

from __future__ import annotations

import sys

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError
from .._support.kernel import kernel
from .._support.messages import message
from .._trees.tree import Tree

# The columns of an array of such sums.
HIGH = 0
LOW = 1


def largest_summable(count: int) -> float:
    """Return a size below which this many numbers, and their differences, add up without overflow."""
    return sys.float_info.max / (4 * count)


def precision_ran_out() -> TreePruneError:
    template = (
        "The losses span too many orders of magnitude to be added up exactly. To rule a node out, "
        "give it an infinite loss, or use `min_size` and `max_size`."
    )
    return TreePruneError(message(template))


@kernel
def add(high: float, low: float, value: float) -> tuple[float, float]:
    """Add to the sum high + low. The low part collects what rounding takes from the high one (Knuth's two-sum)."""
    new_high = high + value
    absorbed = new_high - high
    lost_from_high = high - (new_high - absorbed)
    lost_from_value = value - absorbed
    return new_high, low + (lost_from_high + lost_from_value)


@kernel
def total_of(values: Floats) -> float:
    """Add up finite values."""
    high = 0.0
    low = 0.0
    for value in values:
        high, low = add(high, low, value)
    return high + low


def total(losses: Floats) -> float:
    """Add up losses, some of which may be +inf."""
    if losses.max(initial=0) == np.inf:
        return np.inf
    return total_of(losses)


@kernel
def totals_over_spans(values: Floats, starts: Ints, stops: Ints, n_steps: int) -> Floats:
    """Return for each step the sum of the values whose span, from its start up to its stop, holds that step."""
    changes = np.zeros((n_steps + 1, 2))
    for item in range(len(values)):
        start = starts[item]
        stop = stops[item]
        if start < stop:
            changes[start, HIGH], changes[start, LOW] = add(changes[start, HIGH], changes[start, LOW], values[item])
            changes[stop, HIGH], changes[stop, LOW] = add(changes[stop, HIGH], changes[stop, LOW], -values[item])
    totals = np.empty(n_steps)
    high = 0.0
    low = 0.0
    for step in range(n_steps):
        high, low = add(high, low + changes[step, LOW], changes[step, HIGH])
        totals[step] = high + low
    return totals


def split_gains(tree: Tree, values: Floats) -> Floats:
    """Return each inner node's value less its children's, as a row with a high and a low part."""
    gains = np.zeros((tree.n_nodes - tree.n_leaves, 2))
    gains[:, HIGH] = values[tree.n_leaves :]
    _take_from_parents(gains, values, tree.parents, tree.n_leaves)
    return gains


@kernel
def _take_from_parents(gains: Floats, values: Floats, parents: Ints, n_leaves: int) -> None:
    for node in range(len(parents) - 1):
        row = parents[node] - n_leaves
        gains[row, HIGH], gains[row, LOW] = add(gains[row, HIGH], gains[row, LOW], -values[node])
