"""The greedy merger: again and again, merge the two clusters whose merging raises the loss least.

Clusters are *nodes*, numbered in the order of their birth. A live node holds a *slot* in the arrays of the `Groups`.

A union's loss never changes, so each pair is scored once, when its younger node is born, and belongs to that node. The
heap holds each node's best offer, and its next best ones wait in a short list. An offer to a node that has since merged
is dropped: the pair with that node's successor belongs to the successor. So the heap's first offer between two live
nodes is always the best of all pairs. Ties go to the smaller union, and then to the older nodes.
"""

from __future__ import annotations

import gc
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from heapq import heappop, heappush
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError
from .._support.progress import with_progress
from .._support.threads import one_blas_thread
from .._trees.structure import Structure
from .._trees.tree import Tree, make_tree

# A node keeps so many offers. If all are dropped, its pairs are scored again.
_MOST_OFFERS = 16
_MERGES_PER_TICK = 64
_DEAD = -1

# The rise in the loss, the union's size, the younger node, the older node, and the union's loss.
_Offer: TypeAlias = tuple[float, int, int, int, float]


class Groups(ABC):
    """Clusters that can merge, by slot. The merger keeps `sizes` and `losses` up to date."""

    def __init__(self, sizes: Ints, losses: Floats, block: int) -> None:
        self.sizes = sizes
        self.losses = losses
        self.block = block  # the most unions to score in one call

    @abstractmethod
    def union_losses(self, first: Any, second: Ints) -> Floats:
        """Return the loss of each of `second` together with `first`, which is one slot, or one for each."""

    @abstractmethod
    def absorb(self, kept: int, gone: int) -> None:
        """Add the rows of one slot to those of another."""


class Merges(NamedTuple):
    """Merge i joins the nodes `pairs[i]`, and makes the node that follows the starting ones by i."""

    pairs: Ints
    losses: Floats
    changes: Floats


def merge_greedily(groups: Groups, neighbours: tuple[Ints, Ints] | None, progress: bool | None) -> Merges:
    """Merge until no two clusters can. `neighbours` lists the pairs that may, each once; None stands for all."""
    n_groups = len(groups.sizes)
    with _without_garbage_collection(), one_blas_thread():
        merger = _Merger(groups)
        if neighbours is None:
            for node in with_progress(range(1, n_groups), n_groups - 1, "scoring pairs", progress):
                merger.make_offers(node)
        else:
            merger.start_with(*neighbours, progress)

        ticks = range(0, n_groups - 1, _MERGES_PER_TICK)
        for _ in with_progress(ticks, len(ticks), "merging", progress):
            for _ in range(_MERGES_PER_TICK):
                merger.merge_best()

    done = np.array(merger.done).reshape(-1, 5)
    return Merges(pairs=done[:, [3, 2]].astype(np.int64), losses=done[:, 4], changes=done[:, 0])


class _Merger:
    def __init__(self, groups: Groups) -> None:
        n_groups = len(groups.sizes)
        self.done: list[_Offer] = []
        self._groups = groups
        self._heap: list[_Offer] = []
        # The offers between starting neighbours, the best last. Sorted once, they spare the heap most of its size.
        self._first_offers: list[_Offer] = []
        # For each node: its slot; the offers that wait, the best last; and whether it had more than it kept.
        self._slots = list(range(n_groups))
        self._waiting: dict[int, list[_Offer]] = {}
        self._has_more: set[int] = set()
        # For each slot: its node; and the slots that it may merge with, unless it may merge with all.
        self._nodes = np.arange(n_groups)
        self._neighbours: list[set[int]] | None = None

    def start_with(self, first: Ints, second: Ints, progress: bool | None) -> None:
        """Offer each of these pairs, and from now on only those of neighbours."""
        groups = self._groups
        older = np.minimum(first, second)
        younger = np.maximum(first, second)
        unions = np.empty(len(older))
        starts = range(0, len(older), groups.block)
        for start in with_progress(starts, len(starts), "scoring pairs", progress):
            block = slice(start, start + groups.block)
            unions[block] = checked_unions(groups.union_losses(younger[block], older[block]))
        changes = unions - groups.losses[younger] - groups.losses[older]
        sizes = groups.sizes[younger] + groups.sizes[older]
        worst_first = np.lexsort((older, younger, sizes, changes))[::-1]
        columns = (changes, sizes, younger, older, unions)
        self._first_offers = list(zip(*(column[worst_first].tolist() for column in columns)))

        self._neighbours = [set() for _ in self._slots]
        for one, other in zip(older.tolist(), younger.tolist()):
            self._neighbours[one].add(other)
            self._neighbours[other].add(one)

    def make_offers(self, node: int) -> None:
        """Score the node's pairs with the live nodes that are older, and put the best on the heap."""
        groups = self._groups
        slot = self._slots[node]
        if self._neighbours is None:
            others = np.flatnonzero((self._nodes < node) & (self._nodes != _DEAD))
        else:
            others = np.fromiter(self._neighbours[slot], np.int64, len(self._neighbours[slot]))
            if node != len(self._slots) - 1:
                others = others[self._nodes[others] < node]
        if len(others) == 0:
            return

        if len(others) <= groups.block:
            unions = groups.union_losses(slot, others)
        else:
            blocks = [others[start : start + groups.block] for start in range(0, len(others), groups.block)]
            unions = np.concatenate([groups.union_losses(slot, block) for block in blocks])
        if len(others) > _MOST_OFFERS:
            self._has_more.add(node)
            others, unions = self._best_few(slot, others, checked_unions(unions))

        # Single numbers are read much faster through these than from NumPy.
        losses, sizes, nodes = groups.losses.data, groups.sizes.data, self._nodes.data
        offers = []
        for other, union in zip(others.tolist(), unions.tolist()):
            if not union > -math.inf:
                checked_unions(unions)
            offers.append((union - losses[slot] - losses[other], sizes[slot] + sizes[other], node, nodes[other], union))
        offers.sort(reverse=True)
        heappush(self._heap, offers.pop())
        if offers:
            self._waiting[node] = offers

    def _best_few(self, slot: int, others: Ints, unions: Floats) -> tuple[Ints, Floats]:
        groups = self._groups
        changes = unions - groups.losses[slot] - groups.losses[others]
        bound = np.partition(changes, _MOST_OFFERS - 1)[_MOST_OFFERS - 1]
        best = np.flatnonzero(changes <= bound)
        if len(best) > _MOST_OFFERS:
            order = np.lexsort((self._nodes[others[best]], groups.sizes[others[best]], changes[best]))
            best = best[order[:_MOST_OFFERS]]
        return others[best], unions[best]

    def merge_best(self) -> None:
        """Make the best merge, if any is left."""
        slots = self._slots
        heap, first_offers = self._heap, self._first_offers
        while heap or first_offers:
            is_best_on_heap = heap and (not first_offers or heap[0] < first_offers[-1])
            offer = heappop(heap) if is_best_on_heap else first_offers.pop()
            _, _, younger, older, _ = offer
            if slots[younger] == _DEAD:
                continue
            if slots[older] != _DEAD:
                self._merge(offer)
                return

            waiting = self._waiting.get(younger)
            while waiting and slots[waiting[-1][3]] == _DEAD:
                waiting.pop()
            if waiting:
                heappush(self._heap, waiting.pop())
            elif younger in self._has_more:
                self._has_more.remove(younger)
                self.make_offers(younger)

    def _merge(self, offer: _Offer) -> None:
        _, size, younger, older, union = offer
        groups = self._groups
        kept = self._slots[younger]
        gone = self._slots[older]
        if self._neighbours is not None:
            kept, gone = _join_neighbours(self._neighbours, kept, gone)

        # A union that the loss rules out keeps the losses of its parts, so that later changes stay finite.
        loss = union if union < math.inf else groups.losses[kept] + groups.losses[gone]
        groups.absorb(kept, gone)
        groups.sizes[kept] = size
        groups.losses[kept] = loss

        node = len(self._slots)
        for merged in (younger, older):
            self._slots[merged] = _DEAD
            self._waiting.pop(merged, None)
        self._slots.append(kept)
        self._nodes[kept] = node
        self._nodes[gone] = _DEAD
        self.done.append(offer)
        self.make_offers(node)


def _join_neighbours(neighbours: list[set[int]], one: int, other: int) -> tuple[int, int]:
    """Give the neighbours of the slot that has fewer to the other slot. Return the slot that is kept, and that one."""
    kept, gone = (one, other) if len(neighbours[one]) >= len(neighbours[other]) else (other, one)
    for neighbour in neighbours[gone]:
        neighbours[neighbour].discard(gone)
        neighbours[neighbour].add(kept)
    neighbours[kept] |= neighbours[gone]
    neighbours[kept].discard(kept)
    neighbours[gone].clear()
    return kept, gone


def checked_unions(unions: Floats) -> Floats:
    if not unions.min() > -np.inf:
        raise TreePruneError(f"The loss is {unions.min()} for the union of two clusters; it must be finite, or +inf.")
    return unions


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Python would search the millions of offers and sets for cycles again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def tree_of_merges(merges: Merges, n_groups: int) -> Tree:
    """Return the tree of merges that have left one cluster. Its node indices are the nodes' numbers."""
    parents = np.full(n_groups + len(merges.pairs), -1)
    parents[merges.pairs] = n_groups + np.arange(len(merges.pairs))[:, None]
    offsets = np.append(np.zeros(n_groups, np.int64), 2 * np.arange(len(merges.pairs) + 1))
    structure = Structure(n_groups, parents, offsets, merges.pairs.ravel(), None, keys=None, matching="position")
    return make_tree(structure)
