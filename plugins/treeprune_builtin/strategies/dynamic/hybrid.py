"""The strategy `dynamic-hybrid`: it finds tight, distinct branches, and then places what hangs between them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints
from .common import DEFAULT_CUT_SHARE, DynamicSolution, check_deep_split

# The hybrid's first stage: going up the merges, and keeping apart the branches that are tight and distinct.
#
# In the paper's words, a branch is *basic* until two branches meet that could both be clusters. They then stay as they
# are, and their union is a *composite*. A basic branch that fails the test is absorbed by the one that it meets. Leaves
# that a composite absorbs belong to no cluster, and are left hanging on it for the second stage.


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


def _grow_branches(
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


# The strategy `dynamic-hybrid`: it finds tight, distinct branches, and then places what hangs between them.

# The floor is this quantile of the merges' heights.
_FLOOR_QUANTILE = 0.05
# For each deep_split, the greatest scatter of a core, as a share of the way from the floor to the cut.
_SCATTER_SHARES = (0.64, 0.73, 0.82, 0.91, 0.95)
# The least gap, as a share of the rest of that way.
_GAP_SHARE = 0.75


class DynamicHybrid:
    """Dynamic Tree Cut from heights and distances; finds its own k.

    The first stage goes up the tree, and keeps as clusters the branches that have at least ``min_size`` leaves,
    a tight core, and a clear gap below the merge that ends them. The second gives leaves between the clusters
    to the nearest one on their branch by mean distance, if it is near enough. The rest are set aside. A cluster
    need not be a subtree.

    It needs a binary tree whose heights never fall on the way up, and refuses ``k``, ``alpha`` and
    ``max_size``. ``min_size`` is 20 by default. Merges above ``height`` are ignored; by default that is ``low +
    0.99 * (top - low)``, where top is the root's height and low is the 5th percentile of the merges' heights.

    It sorts the merges in O(n log n) time, and the second stage takes O(n^2) distances at worst. It holds one
    float64 copy of dense points, and makes no n x n matrix.

    Parameters
    ----------
    metric : str or callable, optional
        A name that SciPy's ``cdist`` knows, a function of two items, or ``"precomputed"`` if the data is a
        square or condensed matrix of distances. Use the one that built the tree. None is Euclidean.
    deep_split : int
        A level from 0 to 4. A larger one gives more, smaller clusters.
    pam : bool
        Whether to run the second stage. Without it, the leaves between clusters are set aside.

    References
    ----------
    Langfelder, Zhang and Horvath, "Defining clusters from a hierarchical cluster tree: the Dynamic Tree Cut
    package for R" (2008).
    """

    picks_k = True

    def __init__(self, metric: Any = None, deep_split: int = 1, pam: bool = True) -> None:
        if deep_split is True:
            raise tp.TreePruneError("For 'dynamic-hybrid', deep_split is a level from 0 to 4, not True.")
        if pam not in (True, False):
            raise tp.TreePruneError(f"pam must be True or False; got {pam!r}.")
        self.metric = metric
        self.deep_split = check_deep_split(deep_split)
        self.pam = pam

    def solve(self, problem: tp.Problem) -> DynamicSolution:
        return DynamicSolution("dynamic-hybrid", problem, partial(self._find_labels, problem))

    def _find_labels(
        self, problem: tp.Problem, heights: Floats, min_size: int, height: float | None
    ) -> tuple[Ints, float]:
        tree = problem.tree
        distances = problem.distances(self.metric)
        labels = np.full(tree.n_leaves, -1)
        if tree.n_leaves == 1:
            return labels, float(heights[-1])
        merges = tree.n_leaves + np.argsort(heights[tree.n_leaves :], kind="stable")
        limits = self._thresholds(heights[merges], min_size, height)
        merges = merges[heights[merges] <= limits.cut]
        if len(merges) >= min_size:
            found = _grow_branches(tree, heights, merges, distances, limits)
            for label, node in enumerate(found.clusters):
                labels[tree.leaves(node)] = label
            if self.pam:
                _place_hanging_leaves(tree, distances, found, limits.cut, labels)
        return labels, limits.cut

    def _thresholds(self, rising_heights: Floats, min_size: int, height: float | None) -> Thresholds:
        top = float(rising_heights[-1])
        floor_rank = max(1, round(_FLOOR_QUANTILE * len(rising_heights)))
        floor = float(rising_heights[floor_rank - 1])
        default_cut = floor + DEFAULT_CUT_SHARE * (top - floor)
        cut = default_cut if height is None else min(height, top)
        share = _SCATTER_SHARES[self.deep_split]
        max_scatter = floor + share * (cut - floor)
        min_gap = _GAP_SHARE * (1 - share) * (cut - floor)
        return Thresholds(min_size, floor, cut, max_scatter, min_gap)


# The hybrid's second stage: leaves that hang on a composite join the nearest cluster inside it.

_BLOCK_CELLS = 2**19


def _place_hanging_leaves(tree: tp.Tree, distances: tp.Distances, found: Branches, cut: float, labels: Ints) -> None:
    """Give the hanging leaves their labels, in `labels`, which has the first stage's clusters."""
    hanging = np.flatnonzero(found.hangs_on >= 0)
    # The places in leaf order that each one's composite covers.
    composites = found.hangs_on[hanging]
    starts = tree.leaf_starts[composites]
    stops = starts + tree.sizes[composites]
    # A small group moves as one unit; any other leaf is a unit of its own.
    groups = found.groups[hanging]
    unit_names = np.where(groups >= 0, groups, -1 - hanging)
    _, units, unit_sizes = np.unique(unit_names, return_inverse=True, return_counts=True)

    # For each unit, the nearest cluster so far inside its composite, and the mean distance to that cluster.
    nearest = np.full(len(unit_sizes), -1)
    least = np.full(len(unit_sizes), np.inf)
    for label, node in enumerate(found.clusters):
        place = tree.leaf_starts[node]
        may_join = np.flatnonzero((starts <= place) & (place < stops))
        sums = _row_sums(distances, hanging[may_join], tree.leaves(node))
        candidates, candidate_of = np.unique(units[may_join], return_inverse=True)
        means = np.bincount(candidate_of, sums) / (unit_sizes[candidates] * tree.sizes[node])
        is_closer = means < least[candidates]
        nearest[candidates[is_closer]] = label
        least[candidates[is_closer]] = means[is_closer]

    # A unit stays out if it is beyond both the cut height and the cluster's diameter, which is costly to find.
    is_beyond_cut = (nearest >= 0) & (least >= cut)
    for label in np.unique(nearest[is_beyond_cut]):
        members = tree.leaves(found.clusters[label])
        diameter = _row_sums(distances, members, members).max() / (len(members) - 1)
        nearest[(nearest == label) & (least >= max(cut, diameter))] = -1
    labels[hanging] = nearest[units]


def _row_sums(distances: tp.Distances, rows: Ints, columns: Ints) -> Floats:
    """Return the sum of the distances from each of `rows` to all of `columns`."""
    sums = np.empty(len(rows))
    step = max(1, _BLOCK_CELLS // len(columns))
    for top in range(0, len(rows), step):
        sums[top : top + step] = distances.between(rows[top : top + step], columns).sum(axis=1)
    return sums
