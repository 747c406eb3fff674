"""Which numbers of clusters some pruning has. With many children to a node, that is a subset-sum problem.

Opening a node with c children adds c - 1 clusters, and is possible once its parent is open. A set of sums is held
as the bits of one integer: bit s is set if the sum s can be made. Adding to every sum is then one shift.
"""

import numpy as np

import treeprune as tp

from ..._shared import Bools

# How many steps the quick test leaves to its search.
_SPARE = 1024


class Sizes:
    """Sizes are counted in steps above the fewest; a step is what all openings add a multiple of."""

    def __init__(self, tree: tp.Tree, must_open: Bools) -> None:
        self._tree = tree
        added = np.diff(tree.child_offsets[tree.n_leaves :]) - 1
        is_forced = must_open[tree.n_leaves :]
        self._fewest = 1 + int(added[is_forced].sum())
        added[is_forced] = 0
        self._step = 1
        if added.max(initial=0) > 1:
            self._step = int(np.gcd.reduce(added[added > 0]))
            added //= self._step
        self._steps_added = added
        self._most_added = int(added.max(initial=0))

    def nearest(self, k: int) -> tuple[int | None, int | None]:
        """Return the nearest sizes at or below k, and at or above it."""
        if k < self._fewest:
            return None, self._fewest
        if k > self._tree.n_leaves:
            return self._tree.n_leaves, None
        below, remainder = divmod(k - self._fewest, self._step)
        above = below + 1 if remainder else below
        # If no opening adds more than one step, every number of steps can be made.
        may_skip_sizes = self._most_added > 1
        if may_skip_sizes and not all(self._is_easily_met(steps) for steps in {below, above}):
            sums = self._sums([self._tree.root], above + self._most_added, stop_at_cap=False)
            below = _highest_bit(sums & _bits_up_to(below))
            above += _lowest_bit(sums >> above)
        return self._fewest + below * self._step, self._fewest + above * self._step

    def _is_easily_met(self, steps: int) -> bool:
        """Tell whether a quick test can make this many steps. If not, a full search still may.

        It opens nodes from the root down until little is left, and searches for that little alone.
        """
        tree = self._tree
        running = np.concatenate([[0], np.cumsum(self._steps_added[::-1])])
        if steps in running:
            return True
        n_open = max(int(np.searchsorted(running, steps - _SPARE)) - 1, 0)
        roots = [tree.root]
        if n_open > 0:
            first_open = tree.n_nodes - n_open
            has_open_parent = tree.parents[tree.n_leaves : first_open] >= first_open
            roots = (tree.n_leaves + np.flatnonzero(has_open_parent)).tolist()
        missing = steps - int(running[n_open])
        sums = self._sums(roots, missing, stop_at_cap=True)
        return _highest_bit(sums) == missing

    def _sums(self, roots: list[int], cap: int, stop_at_cap: bool) -> int:
        """Return a bit for each number of steps, up to `cap`, that opening nodes of these subtrees can add.

        It walks the nodes in preorder. On coming to a node, `sums` holds what can be made with all its ancestors
        open. The sums that leave the node closed wait on the stack, and rejoin once its subtree is done.
        """
        tree = self._tree
        mask = _bits_up_to(cap)
        sums = 1
        # Each item is a node to try or, negated, a set of sums that waits.
        stack = roots
        while stack:
            if stop_at_cap and _highest_bit(sums) >= cap:
                break
            item = stack.pop()
            if item < 0:
                sums |= -item
                continue
            waiting = sums
            if stack and stack[-1] < 0:
                # Both sets rejoin at the same moment, so one item can hold them.
                waiting |= -stack.pop()
            stack.append(-waiting)
            sums = (sums << int(self._steps_added[item - tree.n_leaves])) & mask
            if sums:
                # The largest child is tried last, so that few sets are ever waiting.
                inner = [child for child in tree.children(item).tolist() if child >= tree.n_leaves]
                stack.extend(sorted(inner, key=lambda child: -tree.sizes[child]))
        return sums


def _bits_up_to(highest: int) -> int:
    return (2 << highest) - 1


def _highest_bit(bits: int) -> int:
    return bits.bit_length() - 1


def _lowest_bit(bits: int) -> int:
    return _highest_bit(bits & -bits)
