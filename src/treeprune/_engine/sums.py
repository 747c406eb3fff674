"""Sums in two floats, so that a small gain survives beside large losses."""

from __future__ import annotations

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError
from .._support.kernel import kernel
from .._support.messages import message
from .._trees.tree import Tree


def precision_ran_out() -> TreePruneError:
    return TreePruneError(
        message(
            "The losses span too many orders of magnitude to be added up exactly. To rule a node out, "
            "give it an infinite loss, or use `min_size` and `max_size`."
        )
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


def total(losses: Floats) -> float:
    """Some may be infinite."""
    return np.inf if losses.max(initial=0) == np.inf else total_of(losses)


def split_gains(tree: Tree, values: Floats) -> Floats:
    """For each inner node, its value less its children's, as a row (high, low)."""
    gains = np.zeros((tree.n_nodes - tree.n_leaves, 2))
    gains[:, 0] = values[tree.n_leaves :]
    _take_from_parents(gains, values, tree.parents, tree.n_leaves)
    return gains


@kernel
def _take_from_parents(gains: Floats, values: Floats, parents: Ints, n_leaves: int) -> None:
    for node in range(len(parents) - 1):
        row = parents[node] - n_leaves
        gains[row, 0], gains[row, 1] = add(gains[row, 0], gains[row, 1], -values[node])
