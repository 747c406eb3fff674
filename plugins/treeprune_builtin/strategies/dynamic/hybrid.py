"""The strategy `dynamic-hybrid`: it finds tight, distinct branches, and then places what hangs between them."""

from functools import partial
from typing import Any

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints
from .branches import Thresholds, grow_branches
from .common import DEFAULT_CUT_SHARE, DynamicSolution, check_deep_split
from .placement import place_hanging_leaves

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
            found = grow_branches(tree, heights, merges, distances, limits)
            for label, node in enumerate(found.clusters):
                labels[tree.leaves(node)] = label
            if self.pam:
                place_hanging_leaves(tree, distances, found, limits.cut, labels)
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
