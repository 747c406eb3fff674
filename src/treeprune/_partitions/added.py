"""Partitions and runs under a sum of losses. Each term keeps its own form, and their numbers are added."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .._sums.fitted import Fitted
from .._support.arrays import Bools, Floats, Ints, read_only
from .merging import Groups
from .partition import Partition, best_of_others

# A table of rows by clusters has about so many cells.
_TABLE_CELLS = 2**18


def weighted_sum(factors: Sequence[float], values: Iterable[Floats]) -> Floats:
    return sum(factor * each for factor, each in zip(factors, values))  # type: ignore[return-value]


class AddedPartition(Partition):
    def __init__(self, factors: Sequence[float], terms: Sequence[Partition]) -> None:
        super().__init__(terms[0].labels)
        self._factors = factors
        self._terms = terms
        self.losses = read_only(weighted_sum(factors, (term.losses for term in terms)))
        self.can_move = all(term.can_move for term in terms)

    def _best_moves(self, rows: Ints, is_closed: Bools, exact: bool) -> tuple[Ints, Floats]:
        if not self.can_move:
            return self.labels[rows], np.full(len(rows), -np.inf)
        ways = [term._way_to_costs(rows) for term in self._terms]
        found = []
        for block in np.array_split(rows, 1 + len(rows) * self._cells_per_row // _TABLE_CELLS):
            costs = weighted_sum(self._factors, (costs_of(block, self.labels[block]) for costs_of in ways))
            found.append(best_of_others(costs, self.labels[block], is_closed))
        targets, gains = map(np.concatenate, zip(*found))
        if exact:
            is_proposed = gains > -np.inf
            exact_gains = (term._exact_gains(rows[is_proposed], targets[is_proposed]) for term in self._terms)
            gains[is_proposed] = weighted_sum(self._factors, exact_gains)
        return targets, gains

    @property
    def _cells_per_row(self) -> int:
        return min(max(term._cells_per_row for term in self._terms), _TABLE_CELLS // 2)

    def _moved(self, labels: Ints, rows: Ints) -> Partition:
        return AddedPartition(self._factors, [term._moved(labels, rows) for term in self._terms])

    def _groups(self) -> Groups:
        groups = [term._groups() for term in self._terms]
        return _AddedGroups(self._factors, groups, self.sizes.copy(), self.losses.copy())


def terms_of(partition: Partition) -> list[tuple[float, Partition]]:
    """Return each term's factor and partition. Any other loss is its own one term."""
    if isinstance(partition, AddedPartition):
        return list(zip(partition._factors, partition._terms))
    return [(1.0, partition)]


class _AddedGroups(Groups):
    def __init__(self, factors: Sequence[float], terms: list[Groups], sizes: Ints, losses: Floats) -> None:
        super().__init__(sizes, losses, block=min(term.block for term in terms))
        self._factors = factors
        self._terms = terms
        for term in terms:
            # The merger keeps this one array up to date.
            term.sizes = sizes

    def union_losses(self, first: Any, second: Ints) -> Floats:
        return weighted_sum(self._factors, (term.union_losses(first, second) for term in self._terms))

    def absorb(self, kept: int, gone: int) -> None:
        for term in self._terms:
            term.absorb(kept, gone)


class AddedSums:
    """Several fitted losses as one, for growing along a sequence. A cluster's sums are theirs, side by side."""

    def __init__(self, factors: Sequence[float], terms: Sequence[Fitted]) -> None:
        self._factors = factors
        self._terms = terms
        widths = [term.sums_of_each(np.zeros(1, np.int64)).shape[1] for term in terms]
        self._columns = [slice(*ends) for ends in pairwise(accumulate(widths, initial=0))]
        self.rows = terms[0].rows
        self.width = sum(term.width for term in terms)
        self.block_rows = min(term.block_rows for term in terms)

    def require_few_sums(self, k: int) -> None:
        for term in self._terms:
            term.require_few_sums(k)

    def sums_of_each(self, rows: Ints) -> Floats:
        return np.hstack([term.sums_of_each(rows) for term in self._terms])

    def sums_of_run(self, first: int, stop: int) -> Floats:
        return np.hstack([term.sums_of_run(first, stop) for term in self._terms])

    def add(self, sums: Floats, others: Floats) -> None:
        for term, own in zip(self._terms, self._columns):
            term.add(sums[:, own], others[:, own])

    def losses(self, sums: Floats, sizes: Ints) -> Floats:
        losses = (term.losses(sums[:, own].copy(), sizes.copy()) for term, own in zip(self._terms, self._columns))
        return weighted_sum(self._factors, losses)
