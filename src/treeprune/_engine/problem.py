"""The `Problem`: what a strategy is given, and what builds its results."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.distances import Distances
from .._support.arguments import one_of
from .._support.arrays import Bools, Floats, Ints, as_floats, as_indices, read_only
from .._support.cached import cached_property
from .._support.errors import NoSuchCut, TreePruneError, show
from .._support.frozen import Frozen, frozen
from .._support.messages import message
from .._support.types import Metric
from .._trees.tree import Tree
from .alphas import cap_by_parent, collapse_alphas, split_weights
from .cut import Cut, cut_of_labels, cut_of_nodes
from .finite import only_of
from .labels import find_cover_fault, number_by_first_appearance, subtree_nodes
from .limits import Allowed, Bounds, allowed_prunings, ignored_limit, require_sizes_within
from .path import LAST_LEVEL, Kind, Line, Path
from .scorer import Scorer
from .steps import Steps, find_steps
from .sums import split_gains, total


class Problem(Frozen):
    """What a strategy works on. Whatever it computes, it computes on first use, and once.

    Attributes
    ----------
    tree : Tree
    min_size, max_size : int or None
        The limits on a cluster's number of leaves. See `reduced` and `must_open`.
    penalty : ndarray or None
        What each node costs as a cluster, in place of 1. Only a strategy with ``uses_penalty`` gets one.
    """

    tree: Tree
    min_size: int | None
    max_size: int | None
    penalty: Floats | None
    _scores: Scorer
    _full: Problem | None  # the problem that this one was reduced from

    def __init__(self) -> None:
        raise TypeError("A Problem is made by prune and its kin, and handed to a strategy.")

    @property
    def data(self) -> Any:
        """The data as a read-only array in leaf index order; None if there is none, or in a smaller tree."""
        return self._scores.data if self._full is None else None

    def distances(self, metric: Metric | None = "euclidean") -> Distances:
        """The `Distances` between the full tree's leaves, read from the data as the caller gave it.

        Parameters
        ----------
        metric : str or callable
            A name that SciPy's ``cdist`` knows, a function of two items, or ``"precomputed"`` if the data is a
            square or condensed matrix of distances.
        """
        return self._scores.distances(metric)

    @cached_property
    def losses(self) -> Floats:
        """Each node's loss. It may be +inf, except in a problem from ``reduced(finite=True)``."""
        if self._full is None:
            return self._scores.losses(self.min_size)
        losses = self._full.losses[self._allowed.origin]
        if self._allowed.outer is not None and self.must_open[-1]:
            losses[-1] = 0
        return read_only(losses)

    @cached_property
    def must_open(self) -> Bools:
        """For each node, whether it has more than `max_size` leaves, and so cannot be a cluster."""
        if self._full is None and self.min_size is not None:
            return read_only(self.tree.sizes > (self.max_size or self.tree.n_leaves))
        return read_only(self._allowed.must_open)

    @cached_property
    def alphas(self) -> Floats:
        """Each node's weakest-link alpha: the node is open exactly while alpha is below it.

        It is -inf at leaves, +inf where a node never collapses, and 0 or less where opening gains nothing.
        With `min_size` or infinite losses, ask the problem ``reduced(finite=True)``.
        """
        self._require_reduced("alphas")
        if self._has_infinity:
            raise TreePruneError(
                "Some losses are infinite, so the strategy must use problem.reduced(finite=True).alphas."
            )
        weights = split_weights(self.tree, self.must_open, self.penalty)
        return read_only(collapse_alphas(self.tree, self.losses, self._gains, weights, self.must_open))

    def reduced(self, *, finite: bool = False) -> Problem:
        """This problem on the smaller tree that `min_size` leaves; itself, if there is no such limit.

        Every pruning of that tree honours `min_size`. Its nodes keep their keys and losses, a cluster has
        the height of its first real split, and the results that it builds are for the full tree.

        Parameters
        ----------
        finite : bool
            Also leave out the nodes that are in no pruning of finite loss, or raise `NoSuchCut` if there is no
            such pruning. A root that cannot be a cluster stays, in `must_open` and with the loss 0.
        """
        problem = self if self.min_size is None else self._on(self._allowed)
        if finite and problem._has_infinity:
            return problem._on(only_of(problem._allowed, np.isfinite(problem.losses)))
        return problem

    def cut(self, nodes: ArrayLike) -> Cut:
        """The `Cut` whose clusters are these node indices. They must be a pruning that the limits allow.

        Parameters
        ----------
        nodes : array_like or set of int
            The index of each cluster's node in this problem's tree. Indices are not keys; `Tree.index` converts a
            key.
        """
        if isinstance(nodes, set | frozenset):
            nodes = list(nodes)
        chosen = as_indices(nodes, "A strategy's node indices", 0, self.tree.root)
        if self.min_size is not None:
            return self.reduced().cut(self._in_smaller_tree(chosen, self.min_size))
        counts = np.bincount(chosen, minlength=self.tree.n_nodes)
        leaf = find_cover_fault(counts, self.tree.parents, self.tree.n_leaves)
        if leaf >= 0:
            raise TreePruneError(
                f"The strategy's nodes are not a pruning: they must cover each leaf once, but the leaf "
                f"{show(self.tree.keys[leaf])} is covered {counts[leaf]} times."
            )
        chosen = chosen if self._allowed.origin is None else self._allowed.origin[chosen]
        cut = cut_of_nodes(self._scores.tree, chosen, self._all_losses)
        require_sizes_within(cut.sizes, None, self.max_size)
        return cut

    def cut_from_labels(self, labels: ArrayLike) -> Cut:
        """The `Cut` with these labels, one per leaf, -1 for a leaf that is set aside.

        Clusters that are not subtrees are scored from their data.

        Parameters
        ----------
        labels : array_like of int, of shape (n_leaves,)
            Each leaf's cluster, in leaf index order. The clusters are numbered anew, by first appearance.
        """
        if self._full is not None:
            raise TreePruneError("Labels belong to the full tree: call cut_from_labels on the full problem.")
        given = as_indices(labels, "A strategy's labels", -1, 2**53)
        if len(given) != self.tree.n_leaves:
            raise TreePruneError(f"The strategy gave {len(given)} labels for {self.tree.n_leaves} leaves.")
        if given.max() >= len(given):
            given = np.where(given < 0, -1, np.searchsorted(np.unique(given), given))
        numbered, order = number_by_first_appearance(given, len(given))
        sizes = np.bincount(numbered[numbered >= 0], minlength=len(order))
        require_sizes_within(sizes, self.min_size, self.max_size)
        nodes = subtree_nodes(self.tree, numbered, sizes)
        if nodes is None:
            losses = self._scores.losses_of_labels(numbered, len(sizes), self.min_size)
            return cut_of_labels(self.tree, numbered, None, losses, losses.sum())
        return cut_of_labels(self.tree, numbered, nodes, self._all_losses[nodes], total(self._all_losses[nodes]))

    def path(
        self,
        levels: ArrayLike | Callable[[Problem], ArrayLike],
        *,
        by: str = "alpha",
        finite: bool = False,
        lowest: bool = False,
    ) -> Path:
        """The `Path` on which each node collapses at its level, or with its parent if that is sooner.

        Parameters
        ----------
        levels : array_like of shape (n_nodes,), or function
            Those of leaves are not read. Nodes in `must_open` never collapse, nor do those at +inf; the
            greatest float stands for a level that is infinite, but at which a node does collapse. A function
            from a problem to its levels honours `min_size` too: the members are those of the `reduced`
            problem, and the cut at a height is the one without that limit, with its small clusters set aside.
        by : {"alpha", "height"}
            By alpha, equal levels collapse together, and a level of 0 or less never opens. By height,
            nodes collapse one at a time, ties by index.
        finite : bool
            For a function: keep to the prunings whose loss is finite, as `reduced` does.
        lowest : bool
            By height, opening a node with one child leaves the size as it was. The member of that size is then
            the highest of those prunings, or with this the lowest.
        """
        one_of("by", by, ("alpha", "height"))
        if not callable(levels):
            self._require_reduced("path")
            if finite:
                raise TreePruneError(
                    "finite=True is for levels that are a function. Or call problem.reduced(finite=True)."
                )
            return self._path(self._capped(levels), by, lowest, None)
        line = self._line(levels, finite) if by == "height" and self.min_size is not None else None
        try:
            reduced = self.reduced(finite=finite)
        except NoSuchCut as error:
            if line is None:
                raise
            return Path._without_members(self.tree, self._all_losses, line, error.args[0])
        return reduced._path(reduced._capped(levels(reduced)), by, lowest, line)

    def _on(self, allowed: Allowed) -> Problem:
        full = self._full or self
        penalty = None if full.penalty is None else full.penalty[allowed.origin]
        limits = {"min_size": None, "max_size": self.max_size, "penalty": penalty}
        return frozen(Problem, tree=allowed.tree, **limits, _scores=self._scores, _full=full, _allowed=allowed)

    def _line(self, levels: Callable[[Problem], ArrayLike], finite: bool) -> Line:
        """The levels without min_size. A small node is set aside whatever its loss, so it is never in the way."""
        allowed = Allowed(self.tree, np.arange(self.tree.n_nodes), self.must_open)
        is_small = self.tree.sizes < (self.min_size or 1)
        if finite and not (is_usable := np.isfinite(self.losses) | is_small).all():
            allowed = only_of(allowed, is_usable)
        unlimited, spread = self._on(allowed), np.full(self.tree.n_nodes, np.inf)
        spread[allowed.origin] = unlimited._capped(levels(unlimited))
        spread[: self.tree.n_leaves] = -np.inf
        cap_by_parent(spread, self.tree.parents, self.tree.n_leaves)
        return Line(spread, self.min_size or 1)

    def _capped(self, levels: ArrayLike) -> Floats:
        tree, capped = self.tree, as_floats(levels, "levels").copy()
        if capped.shape != (tree.n_nodes,) or np.isnan(capped[tree.n_leaves :]).any():
            raise TreePruneError(f"levels must be {tree.n_nodes} numbers, one for each node, and none NaN.")
        capped[: tree.n_leaves] = -np.inf
        capped[self.must_open] = np.inf
        cap_by_parent(capped, tree.parents, tree.n_leaves)
        return capped

    def _path(self, levels: Floats, by: str, lowest: bool, line: Line | None) -> Path:
        def steps_of(losses: Floats) -> Steps:
            return find_steps(self.tree, losses, split_gains(self.tree, losses), levels, by == "alpha")

        if not self._scores.available:
            steps = steps_of(np.full(self.tree.n_nodes, np.nan))
        elif self._has_infinity:
            steps = steps_of(np.where(self.losses == np.inf, 0.0, self.losses))
            steps.losses[steps_of((self.losses == np.inf) * 1.0).losses > 0] = np.inf
        else:
            steps = find_steps(self.tree, self.losses, self._gains, levels, by == "alpha")
        steps.levels[steps.levels == LAST_LEVEL] = np.inf
        kind = Kind(by, lowest, self.penalty is not None)
        return Path._of(self._scores.tree, self._all_losses, self._allowed, self._bounds, steps, kind, line)

    def no_such_cut(self, k: int, *, smaller: int | None, larger: int | None) -> NoSuchCut:
        """The error to raise for a k that no pruning has. It names the limit in the way, if one is.

        Parameters
        ----------
        k : int
            The number of clusters that was asked for.
        smaller, larger : int or None
            The nearest sizes below and above k that the strategy can reach, or None where there is none.
        """
        advice = message('Ask for one of those, or pass `if_skipped="larger"` or "smaller".')
        return self._bounds.no_such_cut(
            k, smaller, larger, "is not a size that this strategy can reach on this tree", advice
        )

    @cached_property
    def _allowed(self) -> Allowed:
        return allowed_prunings(self.tree, self.min_size, self.max_size)

    @cached_property
    def _bounds(self) -> Bounds:
        tree, opened = self._allowed.tree, np.flatnonzero(self._allowed.must_open)
        fewest = 1 + int((tree.child_offsets[opened + 1] - tree.child_offsets[opened] - 1).sum())
        return Bounds(
            fewest, tree.n_leaves, (self._full or self).min_size, self.max_size, self._allowed.outer is not None
        )

    @cached_property
    def _gains(self) -> Floats:
        return split_gains(self.tree, self.losses)

    @cached_property
    def _has_infinity(self) -> bool:
        return bool(self.losses.max() == np.inf)

    @property
    def _all_losses(self) -> Floats:
        """Those of the full tree; NaN if none can be computed."""
        return (self._full or self).losses if self._scores.available else np.full(self._scores.tree.n_nodes, np.nan)

    def _require_reduced(self, what: str) -> None:
        if self.min_size is not None:
            raise TreePruneError(
                message("The strategy does not honour `min_size`: it must use problem.reduced().{}.", what)
            )

    def _in_smaller_tree(self, nodes: Ints, min_size: int) -> Ints:
        index_of = np.full(self.tree.n_nodes, -1)
        index_of[self._allowed.origin] = np.arange(self._allowed.tree.n_nodes)
        for node in nodes[index_of[nodes] < 0][:1]:
            choice = f"node {show(self.tree.keys[node])}, which is no big child of a real split"
            raise ignored_limit("min_size", min_size, choice)
        return index_of[nodes]


def make_problem(scorer: Scorer, min_size: int | None, max_size: int | None, penalty: Floats | None) -> Problem:
    limits = {"min_size": min_size, "max_size": max_size, "penalty": penalty}
    return frozen(Problem, tree=scorer.tree, **limits, _scores=scorer, _full=None)


def with_min_size(problem: Problem, min_size: int | None) -> Problem:
    """It shares the node losses."""
    return make_problem(problem._scores, min_size, problem.max_size, problem.penalty)


def most_clusters(problem: Problem) -> int:
    return problem._bounds.most
