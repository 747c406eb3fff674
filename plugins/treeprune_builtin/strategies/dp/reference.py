"""A pruning that minimises loss + alpha * k, with just enough tied links open to come near a given k."""

from dataclasses import dataclass

import numpy as np

import treeprune as tp

from ..._shared import Bools, Floats, Ints
from .binary import Binary

_ROUNDING = 2.0**-48


@dataclass(frozen=True)
class Reference:
    """The arrays are per inner node. Below a cluster, they say what is best once it is opened."""

    opened: Bools
    margins: Floats  # the excess of closing a node if positive, of opening it if negative
    shortfall: int  # k, less the number of clusters


def find_reference(binary: Binary, alpha: float, k: int) -> Reference:
    if len(binary.pairs) == 0:
        return Reference(np.empty(0, dtype=bool), np.empty(0), 0)
    margins, growth = _weigh(binary.pairs, binary.losses, binary.n_leaves, alpha)
    opened, shortfall = _open_ties(binary.pairs, margins, growth, binary.n_leaves, k)
    return Reference(opened, margins, int(shortfall))


@tp.kernel
def _weigh(pairs: Ints, losses: Floats, n_leaves: int, alpha: float) -> tuple[Floats, Ints]:
    """Each node's margin, and the clusters that are added by opening it and what must then open too."""
    best = losses + alpha
    carried = np.zeros(len(losses), np.int64)
    margins = np.empty(len(pairs))
    growth = np.empty(len(pairs), np.int64)
    for inner in range(len(pairs)):
        left, right = pairs[inner, 0], pairs[inner, 1]
        split, added = best[left], carried[left]
        if right >= 0:
            split, added = split + best[right], added + carried[right] + 1
        node = n_leaves + inner
        margin = best[node] - split
        if abs(margin) <= _ROUNDING * (abs(split) + abs(alpha)):
            margin = 0.0
        best[node] = min(best[node], split)
        carried[node] = added if margin > 0 else 0
        margins[inner], growth[inner] = margin, added
    return margins, growth


@tp.kernel
def _open_ties(pairs: Ints, margins: Floats, growth: Ints, n_leaves: int, k: int) -> tuple[Bools, int]:
    opened = margins > 0
    reached = np.zeros(n_leaves + len(pairs), np.bool_)
    reached[-1] = True
    shortfall = k - 1 - (growth[-1] if opened[-1] else 0)
    for inner in range(len(pairs) - 1, -1, -1):
        if reached[n_leaves + inner]:
            if margins[inner] == 0 and shortfall > 0 and growth[inner] <= shortfall:
                opened[inner] = True
                shortfall -= growth[inner]
            if opened[inner]:
                # A missing second child, -1, marks the root again, which does no harm.
                reached[pairs[inner, 0]] = reached[pairs[inner, 1]] = True
    return opened, shortfall


@tp.kernel
def list_clusters(pairs: Ints, opened: Bools, n_leaves: int) -> Ints:
    chosen = np.zeros(n_leaves + len(pairs), np.bool_)
    chosen[-1] = True
    for inner in range(len(pairs) - 1, -1, -1):
        if chosen[n_leaves + inner] and opened[inner]:
            chosen[n_leaves + inner] = False
            for side in range(2):
                if pairs[inner, side] >= 0:
                    chosen[pairs[inner, side]] = True
    return np.flatnonzero(chosen)
