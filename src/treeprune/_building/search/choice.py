"""Which search to use. Both give the same answers to the last bit, so the choice only costs or saves time."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Literal

import numpy as np

from ..._support.arrays import Floats
from ..._support.kernel import forced_mode
from ..._support.kernel_budget import Account
from ..._support.threads import thread_count
from . import kd_walk
from .blocks import Blocks
from .interface import Search
from .kdtree import KdTree
from .spaces import Dense, Space

# Each of these has a kernel of its own, which is compiled apart.
Purpose = Literal["neighbours", "ways_out", "ward"]

# More points than this are put in the k-d tree's order, which then settles ties. So for them the choice
# depends on the data alone, and never on what has been compiled.
MANY = 2**15
_SECONDS_TO_COMPILE = 6.0
# Blocks get through this many pairs in the time of one step of plain Python.
_PAIRS_PER_STEP = 100
# With more features a k-d tree would hardly help, so time spent in blocks is no reason to compile it.
_MOST_FEATURES_FOR_TREE = 64


class Searcher:
    """A `search`, and the `space` that it searches. That has the given points, in the order `order`."""

    def __init__(self, space: Space, may_compile: bool) -> None:
        self._n_threads = thread_count()
        self.space = space
        self.order = np.arange(len(space))
        self.search: Search = Blocks(space, self._n_threads)
        if not (isinstance(space, Dense) and may_compile):
            return
        tree = KdTree(space.points, self._n_threads)
        if _tree_is_faster(tree, *space.points.shape):
            self.search = tree
            if len(space) > MANY:
                self.order = tree.renumber()
                self.space = replace(space, points=space.points.take(self.order, axis=0))

    def search_among(self, points: Floats) -> Search:
        """The same kind of search, for other points of the same sort."""
        if isinstance(self.search, KdTree):
            return KdTree(points, self._n_threads)
        return Blocks(Dense(points), self._n_threads)


def _tree_is_faster(tree: KdTree, n_points: int, n_features: int) -> bool:
    """Blocks measure every point, but each in a small share of the time. The constants are from timings."""
    time_in_tree = tree.probe() * (n_features + 13)
    time_in_blocks = n_points * (n_features + 40) / 10
    return time_in_tree < time_in_blocks


@contextmanager
def searching(space: Space, purpose: Purpose) -> Iterator[Searcher]:
    """Choose a search for this space. Time spent in blocks counts toward compiling the k-d tree, as a kernel's does."""
    if not isinstance(space, Dense):
        yield Searcher(space, may_compile=False)
        return
    n_points, n_features = space.points.shape
    account = _account_for(purpose)
    steps = n_points * n_points / _PAIRS_PER_STEP
    mode = forced_mode()
    if n_points > MANY:
        may_compile = True
    elif mode is None:
        may_compile = account.compiling_pays(steps)
    else:
        may_compile = mode == "compiled"

    start = time.perf_counter()
    yield Searcher(space, may_compile)
    if may_compile and mode != "plain":
        account.was_compiled()
    elif n_features <= _MOST_FEATURES_FOR_TREE:
        account.ran_plain(steps, time.perf_counter() - start)


@cache
def _account_for(purpose: Purpose) -> Account:
    return Account(kd_walk.__file__, lambda: f"kdtree_{purpose}", lambda: _SECONDS_TO_COMPILE)
