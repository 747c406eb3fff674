"""The strategy `dynamic-tree`: it splits the row of leaves where their parents' heights dip for long."""

from functools import partial

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints
from .common import DEFAULT_CUT_SHARE, DynamicSolution, check_deep_split


class DynamicTree:
    """Dynamic Tree Cut from heights alone; finds its own k.

    It cuts the tree at one height, and reads each branch as the row of its leaves' parents' heights. It splits
    a row where those heights rise after a long run below their mean, or failing that below a level halfway to
    their greatest or least. Pieces with fewer than ``min_size`` leaves are set aside. A cluster need not be a
    subtree.

    It needs a binary tree whose heights never fall on the way up, and refuses ``k``, ``alpha`` and
    ``max_size``. ``min_size`` is 20 by default. Merges above ``height`` are ignored; by default that is ``0.99
    * top``, where top is the root's height.

    Each round of splitting takes O(n) time, and it needs O(n) memory.

    Parameters
    ----------
    deep_split : bool or int
        Whether to split the pieces again until none splits, which gives more, smaller clusters. The levels 1 to
        4 all mean True.

    References
    ----------
    Langfelder, Zhang and Horvath, "Defining clusters from a hierarchical cluster tree: the Dynamic Tree Cut
    package for R" (2008).
    """

    picks_k = True

    def __init__(self, deep_split: bool | int = False) -> None:
        self.deep_split = check_deep_split(deep_split) > 0

    def solve(self, problem: tp.Problem) -> DynamicSolution:
        return DynamicSolution("dynamic-tree", problem, partial(self._find_labels, problem.tree))

    def _find_labels(self, tree: tp.Tree, heights: Floats, min_size: int, height: float | None) -> tuple[Ints, float]:
        top = float(heights[-1])
        cut_height = height
        if cut_height is None or cut_height > top:
            cut_height = DEFAULT_CUT_SHARE * top
        is_closed = (heights <= cut_height) | (tree.sizes == 1)
        has_open_parent = np.append(~is_closed[tree.parents[:-1]], True)
        is_branch = is_closed & has_open_parent & (tree.sizes >= min_size)
        starts = tree.leaf_starts[is_branch]
        stops = starts + tree.sizes[is_branch]
        profile = heights[tree.parents[tree.leaf_order]]
        # Any larger limit means the same, and might not fit in 64 bits.
        min_size = min(min_size, tree.n_leaves + 1)
        in_order = _label_pieces(profile, starts, stops, min_size, self.deep_split)
        return in_order[tree.leaf_starts[: tree.n_leaves]], cut_height


@tp.kernel(work=lambda profile, *_: 20 * len(profile))
def _label_pieces(profile: Floats, starts: Ints, stops: Ints, min_size: int, deep: bool) -> Ints:
    """Split each stretch of the profile, and return a label for each place. If `deep`, split the pieces again."""
    labels = np.full(len(profile), -1, np.int64)
    ends = np.empty(len(profile), np.int64)
    # A stack of the stretches that are still to be split.
    pending = np.empty((len(profile), 2), np.int64)
    n_pending = len(starts)
    pending[:n_pending, 0] = starts
    pending[:n_pending, 1] = stops
    n_clusters = 0
    while n_pending > 0:
        n_pending -= 1
        start = pending[n_pending, 0]
        stop = pending[n_pending, 1]
        n_pieces = _split(profile[start:stop], min_size, ends)
        first = start
        for piece in range(n_pieces):
            last = start + ends[piece]
            if last - first >= min_size:
                if deep and n_pieces > 1:
                    pending[n_pending, 0] = first
                    pending[n_pending, 1] = last
                    n_pending += 1
                else:
                    labels[first:last] = n_clusters
                    n_clusters += 1
            first = last
    return labels


@tp.kernel
def _split(y: Floats, min_size: int, ends: Ints) -> int:
    """Split a stretch `y` of the profile at the first level that breaks it.

    Write where each piece ends into `ends`, and return the number of pieces.
    """
    high, low = add_up(0.0, 0.0, y)
    mean = divide(high, low, len(y))
    for level in (mean, (mean + y.max()) / 2, (mean + y.min()) / 2):
        n_pieces = _break_after_long_runs(y, level, min_size // 3 + 1, ends)
        if n_pieces > 2:
            n_pieces = _join_low_pieces(y, min_size, ends, n_pieces)
        if n_pieces > 1 and len(y) - ends[n_pieces - 2] < min_size - 1:
            # The last piece is too short, and joins the one before it.
            n_pieces -= 1
            ends[n_pieces - 1] = len(y)
        if n_pieces > 1:
            return n_pieces
    return 1


@tp.kernel
def _break_after_long_runs(y: Floats, level: float, least_run: int, ends: Ints) -> int:
    """End a piece wherever `y` rises through the level after `least_run` places below it. Return their number."""
    n_pieces = 0
    last_above = -1
    for i in range(1, len(y) - 1):
        if y[i] > level:
            last_above = i
        elif y[i] < level < y[i + 1] and last_above >= 0 and i - last_above >= least_run:
            ends[n_pieces] = i + 1
            n_pieces += 1
    ends[n_pieces] = len(y)
    return n_pieces + 1


@tp.kernel
def _join_low_pieces(y: Floats, min_size: int, ends: Ints, n_pieces: int) -> int:
    """Join each small piece to the one on its left, if its mean is lower. Return how many pieces are left."""
    n_kept = 1
    start = ends[0]
    # The sum and the count of the last piece that was kept. The first leaf counts in no mean.
    left_high, left_low = add_up(0.0, 0.0, y[1:start])
    left_count = start - 1
    for piece in range(1, n_pieces):
        stop = ends[piece]
        high, low = add_up(0.0, 0.0, y[start:stop])
        count = stop - start
        is_small = count < 2 * min_size
        if is_small and divide(high, low, count) < divide(left_high, left_low, left_count):
            high, low = add_up(left_high, left_low, y[start:stop])
            count += left_count
        else:
            n_kept += 1
        left_high = high
        left_low = low
        left_count = count
        ends[n_kept - 1] = stop
        start = stop
    return n_kept


# Means that are rounded once. Where heights nearly tie, a break turns on a mean's last bit.

# Multiplying by this splits a float into its upper and lower digits (Veltkamp's method).
_SPLITTER = 2.0**27 + 1


@tp.kernel
def add_up(high: float, low: float, values: Floats) -> tuple[float, float]:
    """Add the values to the sum high + low. `low` collects what rounding takes from `high` (Knuth's two-sum)."""
    for value in values:
        total = high + value
        absorbed = total - high
        low += (high - (total - absorbed)) + (value - absorbed)
        high = total
    return high, low


@tp.kernel
def divide(high: float, low: float, count: int) -> float:
    """Return (high + low) / count, by correcting a rough quotient with its exact remainder."""
    rough = high / count
    scaled = rough * _SPLITTER
    upper = scaled - (scaled - rough)
    lower = rough - upper
    # Each half of the digits, times a count below 2**26, is exact, and so is the remainder.
    remainder = (high - upper * count) - lower * count
    return rough + (remainder + low) / count
