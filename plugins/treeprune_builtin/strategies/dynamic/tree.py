"""The strategy `dynamic-tree`: it splits the row of leaves where their parents' heights dip for long."""

from functools import partial

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints
from .common import DynamicSolution, check_deep_split
from .means import add_up, divide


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
        cut_height = 0.99 * top if height is None or height > top else height
        closed = (heights <= cut_height) | (tree.sizes == 1)
        segments = closed & np.append(~closed[tree.parents[:-1]], True) & (tree.sizes >= min_size)
        starts = tree.leaf_starts[segments]
        profile = heights[tree.parents[tree.leaf_order]]
        min_size = min(min_size, tree.n_leaves + 1)
        in_order = _label_pieces(profile, starts, starts + tree.sizes[segments], min_size, self.deep_split)
        return in_order[tree.leaf_starts[: tree.n_leaves]], cut_height


@tp.kernel(work=lambda profile, *_: 20 * len(profile))
def _label_pieces(profile: Floats, starts: Ints, stops: Ints, min_size: int, deep: bool) -> Ints:
    labels = np.full(len(profile), -1, np.int64)
    pending = np.empty((len(profile), 2), np.int64)
    ends = np.empty(len(profile), np.int64)
    n_pending, k = len(starts), 0
    pending[:n_pending, 0], pending[:n_pending, 1] = starts, stops
    while n_pending > 0:
        n_pending -= 1
        start, stop = pending[n_pending, 0], pending[n_pending, 1]
        n_pieces = _split(profile[start:stop], min_size, ends)
        first = start
        for piece in range(n_pieces):
            last = start + ends[piece]
            if last - first >= min_size and deep and n_pieces > 1:
                pending[n_pending, 0], pending[n_pending, 1] = first, last
                n_pending += 1
            elif last - first >= min_size:
                labels[first:last] = k
                k += 1
            first = last
    return labels


@tp.kernel
def _split(y: Floats, min_size: int, ends: Ints) -> int:
    """Write where each piece ends, and return their number."""
    high, low = add_up(0.0, 0.0, y)
    mean = divide(high, low, len(y))
    for level in (mean, (mean + y.max()) / 2, (mean + y.min()) / 2):
        n_pieces = _break_after_long_runs(y, level, min_size // 3 + 1, ends)
        if n_pieces > 2:
            n_pieces = _join_low_pieces(y, min_size, ends, n_pieces)
        if n_pieces > 1 and len(y) - ends[n_pieces - 2] < min_size - 1:
            n_pieces -= 1
            ends[n_pieces - 1] = len(y)
        if n_pieces > 1:
            return n_pieces
    return 1


@tp.kernel
def _break_after_long_runs(y: Floats, level: float, least_run: int, ends: Ints) -> int:
    n_pieces, last_above = 0, -1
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
    """A small piece joins the one on its left if it is lower. The first leaf counts in no mean."""
    kept, start = 1, ends[0]
    left_high, left_low = add_up(0.0, 0.0, y[1:start])
    left_count = start - 1
    for piece in range(1, n_pieces):
        stop = ends[piece]
        high, low = add_up(0.0, 0.0, y[start:stop])
        count = stop - start
        if count < 2 * min_size and divide(high, low, count) < divide(left_high, left_low, left_count):
            high, low = add_up(left_high, left_low, y[start:stop])
            count += left_count
        else:
            kept += 1
        left_high, left_low, left_count = high, low, count
        ends[kept - 1] = start = stop
    return kept
