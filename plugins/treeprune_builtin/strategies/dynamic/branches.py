"""The hybrid's first stage: going up the merges, and keeping apart the branches that are tight and distinct."""

import math
from dataclasses import dataclass

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints


@dataclass(frozen=True)
class Thresholds:
    min_size: int
    floor: float
    cut: float
    max_scatter: float
    min_gap: float


@dataclass(frozen=True)
class Branches:
    clusters: list[int]  # their nodes, in the order in which their branches started
    hangs_on: Ints  # for each leaf, the node of its composite, or -1
    groups: Ints  # for each leaf, the number of its small group, or -1


@dataclass
class _Simple:
    """A candidate cluster, with its leaves in the order in which they joined. Once absorbed, it has none."""

    number: int
    node: int
    leaves: list[int]
    attached_at: float
    core_size: int = 0
    core_scatter: float = 0.0


def grow_branches(
    tree: tp.Tree, heights: Floats, merges: Ints, distances: tp.Distances, limits: Thresholds
) -> Branches:
    growth = _Growth(tree, distances, limits)
    pairs = tree.child_indices.reshape(-1, 2)[merges - tree.n_leaves]
    for node, (first, second), height in zip(merges.tolist(), pairs.tolist(), heights[merges].tolist()):
        growth.merge(node, first, second, height)
    return Branches(
        [branch.node for branch in growth.started if growth.is_cluster(branch)], growth.hangs_on, growth.groups
    )


class _Growth:
    def __init__(self, tree: tp.Tree, distances: tp.Distances, limits: Thresholds) -> None:
        self._tree, self._distances, self._limits = tree, distances, limits
        # An inner node that has been merged and is not in here is a composite.
        self._simple_at: dict[int, _Simple] = {}
        self.started: list[_Simple] = []
        self.hangs_on = np.full(tree.n_leaves, -1)
        self.groups = np.full(tree.n_leaves, -1)

    def merge(self, node: int, first: int, second: int, height: float) -> None:
        n_leaves, sizes = self._tree.n_leaves, self._tree.sizes
        if max(first, second) < n_leaves:
            self._simple_at[node] = _Simple(len(self.started), node, [first, second], self._limits.cut)
            self.started.append(self._simple_at[node])
            return
        if min(first, second) < n_leaves:
            self._absorb([min(first, second)], max(first, second), node)
            return
        if sizes[second] < sizes[first]:
            first, second = second, first
        for one, other in ((first, second), (second, first)):
            branch = self._simple_at.get(one)
            if branch is not None and self._is_weak(branch, height):
                if self._is_tight_and_distinct(branch, height):
                    self.groups[branch.leaves] = np.maximum(self.groups[branch.leaves], branch.number)
                self._absorb(branch.leaves, other, node)
                branch.leaves = []
                return
        for child in (first, second):
            if child in self._simple_at:
                self._simple_at[child].attached_at = height

    def _absorb(self, leaves: list[int], host: int, node: int) -> None:
        if host in self._simple_at:
            branch = self._simple_at[node] = self._simple_at.pop(host)
            branch.leaves += leaves
            branch.node = node
        else:
            self.hangs_on[leaves] = host

    def _is_weak(self, branch: _Simple, height: float) -> bool:
        is_small_or_low = len(branch.leaves) < self._limits.min_size or height < self._limits.floor
        return is_small_or_low or not self._is_tight_and_distinct(branch, height)

    def _is_tight_and_distinct(self, branch: _Simple, height: float) -> bool:
        scatter = self._scatter(branch)
        return scatter <= self._limits.max_scatter and height - scatter >= self._limits.min_gap

    def is_cluster(self, branch: _Simple) -> bool:
        if len(branch.leaves) < self._limits.min_size:
            return False
        scatter = self._scatter(branch)
        return scatter < self._limits.max_scatter and branch.attached_at - scatter > self._limits.min_gap

    def _scatter(self, branch: _Simple) -> float:
        """The mean distance within the core: the leaves that joined first."""
        size, base = len(branch.leaves), self._limits.min_size / 2 + 1
        core_size = int(base + math.sqrt(size - base)) if size > base else size
        if core_size != branch.core_size:
            core = np.array(branch.leaves[:core_size])
            branch.core_size = core_size
            branch.core_scatter = float(self._distances.between(core, core).sum()) / (core_size * (core_size - 1))
        return branch.core_scatter
