"""The hybrid's first stage: going up the merges, and keeping apart the branches that are tight and distinct.

In the paper's words, a branch is *basic* until two branches meet that could both be clusters. They then stay as
they are, and their union is a *composite*. A basic branch that fails the test is absorbed by the one that it meets.
Leaves that a composite absorbs belong to no cluster, and are left hanging on it for the second stage.
"""

import math
from dataclasses import dataclass

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints


@dataclass(frozen=True)
class Thresholds:
    min_size: int
    floor: float  # below this height, branches always merge
    cut: float  # merges above this height are ignored
    max_scatter: float  # of a cluster's core
    min_gap: float  # between that scatter and the height at which the cluster attaches


@dataclass(frozen=True)
class Branches:
    clusters: list[int]  # their nodes, in the order in which their branches started
    hangs_on: Ints  # for each leaf, the node of its composite, or -1
    groups: Ints  # for each leaf, the number of its small group, or -1


@dataclass
class _BasicBranch:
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
    """Make these merges, which are in order of rising height, and return the branches that they leave."""
    growth = _Growth(tree, distances, limits)
    pairs = tree.child_indices.reshape(-1, 2)[merges - tree.n_leaves]
    for node, (first, second), height in zip(merges.tolist(), pairs.tolist(), heights[merges].tolist()):
        growth.merge(node, first, second, height)
    clusters = [branch.node for branch in growth.started if growth.is_cluster(branch)]
    return Branches(clusters, growth.hangs_on, growth.groups)


class _Growth:
    def __init__(self, tree: tp.Tree, distances: tp.Distances, limits: Thresholds) -> None:
        self._tree = tree
        self._distances = distances
        self._limits = limits
        # An inner node that has been merged and is not in here is a composite.
        self._basic_at: dict[int, _BasicBranch] = {}
        self.started: list[_BasicBranch] = []
        self.hangs_on = np.full(tree.n_leaves, -1)
        self.groups = np.full(tree.n_leaves, -1)

    def merge(self, node: int, first: int, second: int, height: float) -> None:
        """Join the two children of a node."""
        n_leaves = self._tree.n_leaves
        if first < n_leaves and second < n_leaves:
            started = _BasicBranch(len(self.started), node, [first, second], attached_at=self._limits.cut)
            self._basic_at[node] = started
            self.started.append(started)
        elif first < n_leaves:
            self._absorb([first], second, node)
        elif second < n_leaves:
            self._absorb([second], first, node)
        else:
            self._merge_branches(node, first, second, height)

    def _merge_branches(self, node: int, first: int, second: int, height: float) -> None:
        """Let one absorb the other if that is weak, trying the smaller first. Otherwise they make a composite."""
        if self._tree.sizes[second] < self._tree.sizes[first]:
            first, second = second, first
        for one, other in ((first, second), (second, first)):
            branch = self._basic_at.get(one)
            if branch is not None and self._is_weak(branch, height):
                if self._is_tight_and_distinct(branch, height):
                    # It is only too small or too low, so its leaves will be placed together.
                    self.groups[branch.leaves] = np.maximum(self.groups[branch.leaves], branch.number)
                self._absorb(branch.leaves, other, node)
                branch.leaves = []
                return
        for child in (first, second):
            if child in self._basic_at:
                self._basic_at[child].attached_at = height

    def _absorb(self, leaves: list[int], host: int, node: int) -> None:
        """Add the leaves to the branch at `host`, which then reaches up to `node`; or hang them on a composite."""
        if host in self._basic_at:
            branch = self._basic_at.pop(host)
            self._basic_at[node] = branch
            branch.leaves += leaves
            branch.node = node
        else:
            self.hangs_on[leaves] = host

    def _is_weak(self, branch: _BasicBranch, height: float) -> bool:
        """Tell whether a branch that attaches at this height cannot be a cluster."""
        is_small_or_low = len(branch.leaves) < self._limits.min_size or height < self._limits.floor
        return is_small_or_low or not self._is_tight_and_distinct(branch, height)

    def _is_tight_and_distinct(self, branch: _BasicBranch, height: float) -> bool:
        scatter = self._scatter(branch)
        return scatter <= self._limits.max_scatter and height - scatter >= self._limits.min_gap

    def is_cluster(self, branch: _BasicBranch) -> bool:
        if len(branch.leaves) < self._limits.min_size:
            return False
        scatter = self._scatter(branch)
        return scatter < self._limits.max_scatter and branch.attached_at - scatter > self._limits.min_gap

    def _scatter(self, branch: _BasicBranch) -> float:
        """Return the mean distance within the core: the leaves that joined first."""
        size = len(branch.leaves)
        base_size = self._limits.min_size / 2 + 1
        core_size = size
        if size > base_size:
            core_size = int(base_size + math.sqrt(size - base_size))
        if core_size != branch.core_size:
            core = np.array(branch.leaves[:core_size])
            branch.core_size = core_size
            branch.core_scatter = float(self._distances.between(core, core).sum()) / (core_size * (core_size - 1))
        return branch.core_scatter
