"""Which search to use. Both give the same answers to the last bit, so the choice only costs or saves time."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from .._support.arrays import Floats
from .._support.kernel import forced_mode
from .._support.kernel_budget import Account
from .._support.threads import thread_count
from . import kdtree
from .blocks import Blocks
from .kdtree import KdTree
from .rule import Search
from .spaces import Dense, Space

# More points than this are put in the k-d tree's order, which then settles ties. So for them the choice
# depends on the data alone, and never on what has been compiled.
MANY = 2**15
_SECONDS_TO_COMPILE = 6.0
_account = Account(kdtree.__file__, lambda: "kdtree", lambda: _SECONDS_TO_COMPILE)


class Searcher:
    """`space` has the given points, in the order `order`, and `search` searches it."""

    def __init__(self, space: Space, may_compile: bool) -> None:
        self.space, self.order, self._threads = space, np.arange(len(space)), thread_count()
        self.search: Search = Blocks(space, self._threads)
        if isinstance(space, Dense) and may_compile:
            tree = KdTree(space.points, self._threads)
            n_features = space.points.shape[1]
            # Blocks measure every point, but each in a small share of the time.
            if tree.probe() * (n_features + 13) < len(space) * (n_features + 40) / 10:
                self.search = tree
                if len(space) > MANY:
                    self.order = tree.renumber()
                    self.space = replace(space, points=space.points.take(self.order, axis=0))

    def again(self, points: Floats) -> Search:
        """The same kind of search, for other points of the same sort."""
        return (
            KdTree(points, self._threads) if isinstance(self.search, KdTree) else Blocks(Dense(points), self._threads)
        )


@contextmanager
def searching(space: Space) -> Iterator[Searcher]:
    """Time spent in blocks counts toward compiling the k-d tree."""
    n = len(space)
    steps, mode = n * n / 100, forced_mode()
    may_compile = isinstance(space, Dense) and (
        n > MANY or (mode == "compiled" if mode else _account.compiling_pays(steps))
    )
    start = time.perf_counter()
    yield Searcher(space, may_compile)
    if may_compile and mode != "plain":
        _account.was_compiled()
    elif isinstance(space, Dense) and space.points.shape[1] <= 64:
        _account.ran_plain(steps, time.perf_counter() - start)
