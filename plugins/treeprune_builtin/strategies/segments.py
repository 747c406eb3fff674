"""The strategy `segments`: the best partition of the leaf order into runs.

The exact way is Bellman's recursion. The best segmentation up to a boundary ends with a run from some earlier boundary,
after the best segmentation up to that one. By k, each boundary has a *layer* for each number of runs so far. By alpha
it has one.

The search runs the same recursion over few boundaries, again and again, each time with more of them around those that
it has chosen. A segmentation is its list of boundaries, from 0 to n.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints

_MOST_ROWS_SEARCHED_IN_FULL = 2000
# The search starts from the boundaries of so many of the tree's top nodes, and from an even grid.
_LEAST_TOP_NODES = 300
_TOP_NODES_PER_RUN = 10
_GRID = 32
# It then tries every boundary so near to a chosen one.
_NEAR = 10
# In one round of the search, no run covers more than so many of the runs before, nor does their count shift by more.
_BAND = 20

# The limits on work. To score a run takes about as long as to try it in so many layers.
_STEPS_PER_RUN = 50
_MOST_STEPS = 10**11
_MOST_CELLS = 40_000_000
# A sum is known to within this share of its terms.
_ROUNDING = 2.0**-50
_LEAST_GAIN = 1e-12


@dataclass(frozen=True)
class Segments:
    """The best partition of the tree's leaf order into runs: in a series, the optimal change points.

    It minimises the summed loss of k runs, or ``loss + alpha * k``. ``min_size`` and ``max_size`` bound each run, no
    row is set aside, and no run crosses between parts that nothing connects. It takes a `SumLoss` or, on small data,
    any loss that can score plain labels.

    The exact way takes O(n ** 2 k) time and O(n k) memory, and is refused beyond 1e11 steps or 1 GB. The search is
    never worse than the best pruning, and its time grows about as n does.

    Parameters
    ----------
    exact : bool, optional
        Whether to try every boundary, or to search among the likely ones. By default, up to 2,000 rows are exact.

    References
    ----------
    Bellman, "On the approximation of curves by line segments using dynamic programming" (1961).
    """

    exact: bool | None = None
    needs_request = True
    keeps_order = True

    def __post_init__(self) -> None:
        if self.exact is not None and not isinstance(self.exact, bool | np.bool_):
            raise tp.TreePruneError(tp.message("`exact` must be True, False or None; got {!r}.", self.exact))

    def solve(self, problem: tp.Problem) -> "_Solution":
        is_small = problem.tree.n_leaves <= _MOST_ROWS_SEARCHED_IN_FULL
        return _Solution(problem, is_small if self.exact is None else bool(self.exact))


class _Solution:
    def __init__(self, problem: tp.Problem, is_exact: bool) -> None:
        self._problem = problem
        self._is_exact = is_exact
        self._n = problem.tree.n_leaves
        self._part_ends = np.concatenate([[0], problem.breaks, [self._n]])
        # The fewest and the most runs that the limits allow in each part.
        lengths = np.diff(self._part_ends)
        self._fewest = -(-lengths // min(problem.max_size or self._n, self._n))
        self._most = lengths // min(problem.min_size or 1, self._n + 1)

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if height is not None or (k is None) == (alpha is None):
            raise tp.TreePruneError(tp.message("The strategy 'segments' cuts by `k` or by `alpha`."))
        self._require_limits_to_allow(k)
        if alpha is not None and alpha * self._n == np.inf:
            k, alpha = int(self._fewest.sum()), None
        chosen = self._exact(k, alpha) if self._is_exact else self._search(k, alpha)
        labels = np.empty(self._n, np.int64)
        labels[self._problem.tree.leaf_order] = np.repeat(np.arange(len(chosen) - 1), np.diff(chosen))
        return self._problem.cut_from_labels(labels)

    def _require_limits_to_allow(self, k: int | None) -> None:
        is_impossible = self._fewest > self._most
        if is_impossible.any():
            part = int(is_impossible.argmax())
            start, end = self._part_ends[part : part + 2]
            rows = f"the {end - start} rows"
            if len(self._fewest) > 1:
                rows += f" of series {part + 1}, which starts at the position {start}"
            limits = "of at least `min_size`" if self._most[part] == 0 else "between `min_size` and `max_size`"
            raise tp.NoSuchCut(tp.message(f"No k would work: no runs {limits} add up to {rows}. Change a limit."))
        fewest, most = int(self._fewest.sum()), int(self._most.sum())
        if k is not None and k < fewest:
            cause = "`max_size` needs" if fewest > len(self._fewest) else "the parts that nothing connects need"
            template = f"k={k} is too few: {cause} {fewest} runs or more. The nearest size is {fewest}."
            raise tp.NoSuchCut(tp.message(template), larger=fewest)
        if k is not None and k > most:
            template = f"k={k} is too many: `min_size` allows {most} runs at most. The nearest size is {most}."
            raise tp.NoSuchCut(tp.message(template), smaller=most)

    def _exact(self, k: int | None, alpha: float | None) -> Ints:
        boundaries = np.arange(self._n + 1)
        earliest = np.maximum(boundaries - min(self._problem.max_size or self._n, self._n), 0)
        # Each run that is still to come needs a row.
        least_counts = np.maximum(boundaries - (self._n - (k or 0)), 0)
        n_layers = 1 if k is None else min(k, self._n - k) + 1
        found = self._best(boundaries, earliest, least_counts, n_layers, k, alpha)
        if found is None:
            raise self._nothing_finite_error(boundaries, k)
        return found[0]

    def _search(self, k: int | None, alpha: float | None) -> Ints:
        guides = [*self._best_pruning(k, alpha), self._even(k or int(self._fewest.sum()))]
        n_top_nodes = max(_LEAST_TOP_NODES, _TOP_NODES_PER_RUN * (len(guides[0]) - 1))
        grid = np.linspace(0, self._n, _GRID + 1).astype(np.int64)
        likely = np.unique(np.concatenate([self._top_boundaries(n_top_nodes), grid, *guides]))

        # The best pruning may break the limits, and then no segmentation near it need meet them.
        tries = (self._best_near(guide, likely, k, alpha) for guide in guides)
        best = next(filter(None, tries), None)
        if best is None:
            raise self._nothing_finite_error(likely, k)
        while True:
            chosen, cost = best
            found = self._best_near(chosen, np.union1d(likely, self._around(chosen)), k, alpha)
            if found is None or found[1] >= cost - _LEAST_GAIN * abs(cost):
                return (found or best)[0]
            best = found

    def _best_pruning(self, k: int | None, alpha: float | None) -> list[Ints]:
        """Return the boundaries of the tree's own best cut, in a list that is empty if there is none."""
        problem = self._problem
        tree = problem.tree
        with suppress(tp.NoSuchCut):
            cut = tp.prune(tree, loss=tree.by_key(problem.losses), k=k, alpha=alpha, max_size=problem.max_size)
            return [np.union1d(tree.leaf_starts[cut.indices], self._part_ends)]
        return []

    def _even(self, k: int) -> Ints:
        """Return a segmentation into k runs that meets the limits."""
        spare = np.minimum(np.cumsum(self._most - self._fewest), k - self._fewest.sum())
        counts = self._fewest + np.diff(spare, prepend=0)
        parts = zip(self._part_ends, np.diff(self._part_ends), counts)
        return np.concatenate(
            [*(start + np.arange(count) * length // count for start, length, count in parts), [self._n]]
        )

    def _top_boundaries(self, count: int) -> Ints:
        """Return the boundaries between the children of the highest nodes."""
        tree = self._problem.tree
        levels = tree.sizes if tree.heights is None else tree.heights
        later_children = np.flatnonzero(tree.leaf_starts[:-1] > tree.leaf_starts[tree.parents[:-1]])
        if len(later_children) > count:
            later_children = later_children[np.argpartition(-levels[tree.parents[later_children]], count)[:count]]
        return tree.leaf_starts[later_children]

    def _around(self, chosen: Ints) -> Ints:
        """Return the boundaries near these, at each power of two up to their neighbours, and as far as a limit."""
        limits = [limit for limit in (self._problem.min_size, self._problem.max_size) if limit and limit < self._n]
        steps = np.concatenate([np.arange(_NEAR + 1), 2 ** np.arange(self._n.bit_length()), limits]).astype(np.int64)
        lengths = np.diff(chosen)[:, None]
        is_useful = (steps <= np.maximum(lengths, _NEAR)) | np.isin(steps, limits)
        moved = np.append((chosen[:-1, None] + steps)[is_useful], (chosen[1:, None] - steps)[is_useful])
        return moved.clip(0, self._n)

    def _best_near(
        self, guide: Ints, boundaries: Ints, k: int | None, alpha: float | None
    ) -> tuple[Ints, float] | None:
        """Keep to a band around a segmentation, so that the work grows only as the number of runs does."""
        least_counts = np.maximum(np.searchsorted(guide, boundaries, side="right") - 1 - _BAND, 0)
        earliest = np.searchsorted(boundaries, guide[least_counts])
        n_layers = 1 if k is None else min(k, 2 * _BAND) + 1
        return self._best(boundaries, earliest, least_counts, n_layers, k, alpha)

    def _best(
        self, boundaries: Ints, earliest: Ints, least_counts: Ints, n_layers: int, k: int | None, alpha: float | None
    ) -> tuple[Ints, float] | None:
        """Return the best segmentation at these boundaries, and its cost; None if none has a finite loss.

        By k, a boundary's first layer is for its entry of `least_counts`.
        """
        n_runs = int((np.arange(len(boundaries)) - earliest).sum())
        if n_runs * (_STEPS_PER_RUN + n_layers) > _MOST_STEPS or len(boundaries) * n_layers > _MOST_CELLS:
            advice = "Pass `exact=False` to search among the likely boundaries." if self._is_exact else "Ask for fewer."
            template = f"To try {n_runs:,} runs is beyond the limit of 1e11 steps and 1 GB. {advice}"
            raise tp.TreePruneError(tp.message(template))
        all_losses = self._problem.run_losses(boundaries, earliest=earliest)

        # What one more run adds to the count that the layers stand for.
        step = int(k is not None)
        least_counts = step * least_counts
        highs = np.full((len(boundaries), n_layers), np.inf)
        highs[0, 0] = 0
        lows = np.zeros_like(highs)
        starts = np.zeros(highs.shape, np.int64)
        for end, losses in enumerate(all_losses):
            _extend(end, losses, float(alpha or 0), least_counts, step, highs, lows, starts)

        end = len(boundaries) - 1
        count = k or 0
        last_layer = count - least_counts[end]
        if not 0 <= last_layer < n_layers or highs[end, last_layer] == np.inf:
            return None
        chosen = [end]
        while chosen[-1] > 0:
            chosen.append(starts[chosen[-1], count - least_counts[chosen[-1]]])
            count -= step
        return boundaries[chosen[::-1]], float(highs[end, last_layer])

    def _nothing_finite_error(self, boundaries: Ints, k: int | None) -> tp.NoSuchCut:
        """Find which numbers of runs do have a finite loss. Bit i of a boundary's entry stands for i runs up to it."""
        counts = np.zeros(len(boundaries), object)
        counts[0] = 1
        for end, losses in enumerate(self._problem.run_losses(boundaries)):
            counts[end] |= np.bitwise_or.reduce(counts[:end][losses < np.inf], initial=0) << 1
        sizes = [size for size, bit in enumerate(reversed(f"{counts[-1]:b}")) if bit == "1"]
        nearest: dict[str, Any] = {
            "smaller": max((size for size in sizes if size < (k or 0)), default=None),
            "larger": min((size for size in sizes if k is not None and size > k), default=None),
        }
        text = "No segmentation" if k is None else f"No segmentation with k={k}"
        text += (
            " has a finite loss." if self._is_exact else " that the search tried has a finite loss; try `exact=True`."
        )
        if named := [str(size) for size in nearest.values() if size is not None]:
            text += f" The nearest k that would do: {' or '.join(named)}."
        return tp.NoSuchCut(tp.message(text), **nearest)


@tp.kernel(work=lambda end, losses, *arguments: len(losses) * arguments[-1].shape[1])
def _extend(
    end: int, losses: Floats, alpha: float, least_counts: Ints, step: int, highs: Floats, lows: Floats, starts: Ints
) -> None:
    """Fill one boundary's layers, given the losses of the runs that end there.

    Each cost is a high and a low float, so that one huge loss does not drown the differences between the others.
    """
    n_layers = highs.shape[1]
    for place in range(len(losses)):
        loss = losses[place]
        if loss == np.inf:
            continue
        start = end - len(losses) + place
        offset = least_counts[end] - step - least_counts[start]
        for layer in range(max(0, -offset), min(n_layers, n_layers - offset)):
            before = highs[start, layer + offset]
            high = before + loss
            if before == np.inf or high + alpha - highs[end, layer] > _ROUNDING * (abs(before) + abs(loss) + alpha):
                continue
            # Knuth's two-sum, twice: what rounding took from the high part goes to the low one.
            absorbed = high - before
            low = lows[start, layer + offset] + alpha + ((before - (high - absorbed)) + (loss - absorbed))
            total = high + low
            absorbed = total - high
            low = (high - (total - absorbed)) + (low - absorbed)
            if (total - highs[end, layer]) + (low - lows[end, layer]) < 0:
                highs[end, layer] = total
                lows[end, layer] = low
                starts[end, layer] = start
