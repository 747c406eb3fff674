"""Which numbers of clusters some pruning has. With many children to a node, that is a subset-sum problem."""

import numpy as np

import treeprune as tp

from ..._shared import Bools

_SPARE = 1024


class Sizes:
    """Sizes are counted in steps above the fewest; a step is what all openings add a multiple of."""

    def __init__(self, tree: tp.Tree, must_open: Bools) -> None:
        self._tree = tree
        added = np.diff(tree.child_offsets[tree.n_leaves :]) - 1
        forced = must_open[tree.n_leaves :]
        self._fewest = 1 + int(added[forced].sum())
        added[forced] = 0
        self._step = int(np.gcd.reduce(added[added > 0])) if added.max(initial=0) > 1 else 1
        self._added = added if self._step == 1 else added // self._step
        self._widest = int(self._added.max(initial=0))

    def nearest(self, k: int) -> tuple[int | None, int | None]:
        """The nearest sizes at or below k, and at or above it."""
        if k < self._fewest:
            return None, self._fewest
        if k > self._tree.n_leaves:
            return self._tree.n_leaves, None
        below, above = (k - self._fewest) // self._step, -((self._fewest - k) // self._step)
        if self._widest > 1 and not all(self._is_easily_met(steps) for steps in {below, above}):
            sums = self._sums([self._tree.root], above + self._widest, stop_at_cap=False)
            higher = sums >> above
            below = (sums & ((2 << below) - 1)).bit_length() - 1
            above += (higher & -higher).bit_length() - 1
        return self._fewest + below * self._step, self._fewest + above * self._step

    def _is_easily_met(self, steps: int) -> bool:
        """Open nodes from the root down until little is left, and search for that little alone."""
        tree = self._tree
        running = np.concatenate([[0], np.cumsum(self._added[::-1])])
        if steps in running:
            return True
        n_open = max(int(np.searchsorted(running, steps - _SPARE)) - 1, 0)
        first_open = tree.n_nodes - n_open
        roots = tree.n_leaves + np.flatnonzero(tree.parents[tree.n_leaves : first_open] >= first_open)
        left = steps - int(running[n_open])
        return self._sums(roots.tolist() if n_open else [tree.root], left, stop_at_cap=True) >> left == 1

    def _sums(self, roots: list[int], cap: int, stop_at_cap: bool) -> int:
        """A bit for each number of steps, up to `cap`, that opening nodes of these subtrees can add."""
        tree = self._tree
        mask = (2 << cap) - 1
        sums = 1
        # A node to try, or, as a negative number, the sums that leave a node closed and so skip its subtree.
        pending = roots
        while pending and not (stop_at_cap and sums.bit_length() > cap):
            item = pending.pop()
            if item < 0:
                sums |= -item
                continue
            skipping = sums | -pending.pop() if pending and pending[-1] < 0 else sums
            pending.append(-skipping)
            sums = (sums << int(self._added[item - tree.n_leaves])) & mask
            if sums:
                # The largest child goes last, so that few skips are ever waiting.
                inner = [child for child in tree.children(item).tolist() if child >= tree.n_leaves]
                pending.extend(sorted(inner, key=lambda child: -tree.sizes[child]))
        return sums
