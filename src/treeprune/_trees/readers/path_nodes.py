"""From levels to nodes: one for each distinct beginning of a path."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Array, Bools, Ints
from ..._support.errors import TreePruneError
from .path_levels import MISSING, Level

_NEARLY_ALL = 0.9
# A single short path is no sign of subtotals.
_LEAST_SUBTOTALS = 2


@dataclass(frozen=True)
class Rank:
    """The nodes of one depth: each one's parent, its first row, and the last level of its path."""

    parents: Ints
    first_rows: Ints
    values: Array


@dataclass(frozen=True)
class PathNodes:
    """The root is node 0, and the others are numbered rank by rank. Row i's path has `lengths[i]` levels."""

    ranks: list[Rank]  # below the root
    lengths: Ints
    ends: Ints  # the node of each row's whole path

    @property
    def n_nodes(self) -> int:
        return 1 + sum(len(rank.parents) for rank in self.ranks)

    def has_children(self) -> Bools:
        has_children = np.zeros(self.n_nodes, bool)
        for rank in self.ranks:
            has_children[rank.parents] = True
        return has_children

    def is_extended(self) -> Bools:
        """Tell for each row whether another row's path goes on from its own."""
        return self.has_children()[self.ends]

    def has_rows_for_all_ranks(self) -> bool:
        """Tell whether nearly every inner node has a row of its own. The root seldom has, and does not count."""
        has_row = np.zeros(self.n_nodes, bool)
        has_row[self.ends] = True
        is_inner = self.has_children()
        is_inner[0] = False
        n_with_row = np.count_nonzero(has_row & is_inner)
        return bool(n_with_row >= max(_LEAST_SUBTOTALS, _NEARLY_ALL * is_inner.sum()))

    def sums_below(self, values: Array) -> Array:
        """Return for each node the sum of the values, one row for each path, whose paths end at or below it."""
        sums = np.zeros((self.n_nodes, values.shape[1]))
        np.add.at(sums, self.ends, values)
        stop = self.n_nodes
        for rank in reversed(self.ranks):
            start = stop - len(rank.parents)
            np.add.at(sums[:start], rank.parents, sums[start:stop])
            stop = start
        return sums


def find_nodes(levels: list[Level], n_rows: int) -> PathNodes:
    """Missing levels at a path's end are no part of it."""
    lengths = np.zeros(n_rows, np.int64)
    for length, level in enumerate(levels, 1):
        lengths[level.rows[level.codes != MISSING]] = length
    if not lengths.any():
        raise TreePruneError("Every path is empty, so there is no hierarchy.")

    ranks = []
    n_nodes = 1
    # The deepest node that each row has reached so far.
    reached = np.zeros(n_rows, np.int64)
    for depth, level in enumerate(levels[: lengths.max()]):
        places = np.flatnonzero(lengths[level.rows] > depth)
        rows = level.rows[places]
        groups, firsts = group_pairs(reached[rows], level.codes[places])
        ranks.append(Rank(reached[rows[firsts]], rows[firsts], level.values_at(places[firsts])))
        reached[rows] = n_nodes + groups
        n_nodes += len(firsts)
    return PathNodes(ranks, lengths, reached)


def group_pairs(nodes: Ints, codes: Ints) -> tuple[Ints, Ints]:
    """Number the distinct pairs by first appearance. Return each pair's number, and where each number first is."""
    import pandas as pd

    n_codes = codes.max(initial=0) - MISSING + 1
    groups, _ = pd.factorize(nodes * n_codes + (codes - MISSING))
    highest_so_far = np.maximum.accumulate(groups)
    return groups, np.flatnonzero(np.diff(highest_so_far, prepend=-1))
