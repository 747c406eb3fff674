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
from .alphas import cap_by_parent, collapse_alphas
from .cut import Cut
from .labels import find_cover_fault, number_by_first_appearance, subtree_nodes
from .limits import Allowed, Bounds, allowed_prunings, ignored_limit, require_sizes_within
from .path import Line, Path
from .scorer import Scorer
from .steps import TIE, find_steps
from .sums import split_gains, total_of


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
        """The `Distances` between the full tree's leaves, read from the data as the caller gave it."""
        return self._scores.distances(metric)

    @cached_property
    def losses(self) -> Floats:
        """Each node's loss."""
        losses = self._scores.node_losses
        return losses if self._full is None else read_only(losses[self._allowed.origin])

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
        With `min_size`, ask the `reduced` problem.
        """
        self._require_reduced("alphas")
        return read_only(collapse_alphas(self.tree, self.losses, self._gains, self._weights(), self.must_open))

    def reduced(self) -> Problem:
        """This problem on the smaller tree that `min_size` leaves; itself, if there is no such limit.

        Every pruning of that tree honours `min_size`. Its nodes keep their keys and losses, a cluster has
        the height of its first real split, and the results that it builds are for the full tree.
        """
        if self.min_size is None:
            return self
        limits = {"min_size": None, "max_size": self.max_size, "penalty": None}
        return frozen(
            Problem, tree=self._allowed.tree, **limits, _scores=self._scores, _full=self, _allowed=self._allowed
        )

    def cut(self, nodes: ArrayLike) -> Cut:
        """The `Cut` whose clusters are these node indices. They must be a pruning that the limits allow."""
        if isinstance(nodes, set | frozenset):
            nodes = list(nodes)
        chosen = as_indices(nodes, "A strategy's node indices", 0, self.tree.root)
        if self.min_size is not None:
            return self.reduced().cut(self._in_smaller_tree(chosen, self.min_size))
        counts = np.bincount(chosen, minlength=self.tree.n_nodes)
        leaf = find_cover_fault(counts, self.tree.parents, self.tree.n_leaves)
        if leaf >= 0:
            raise TreePruneError(
                f"The strategy's nodes are not a pruning: they cover leaf {show(self.tree.keys[leaf])} "
                f"{counts[leaf]} times, and must cover each leaf once."
            )
        chosen = chosen if self._allowed.origin is None else self._allowed.origin[chosen]
        cut = Cut._of_nodes(self._scores.tree, chosen, self._loss_of_nodes(chosen))
        require_sizes_within(cut.sizes, None, self.max_size)
        return cut

    def cut_from_labels(self, labels: ArrayLike) -> Cut:
        """The `Cut` with these labels, one per leaf, -1 for a leaf that is set aside.

        Clusters that are not subtrees are scored from their data.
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
        loss = self._scores.loss_of_labels(numbered, len(sizes)) if nodes is None else self._loss_of_nodes(nodes)
        return Cut._of(self.tree, numbered, sizes, nodes, loss)

    def path(self, levels: ArrayLike | Callable[[Problem], ArrayLike], *, by: str = "alpha") -> Path:
        """The `Path` on which each node collapses at its level, or with its parent if that is sooner.

        Parameters
        ----------
        levels : array_like of shape (n_nodes,), or function
            Those of leaves are not read. Nodes in `must_open` never collapse. A function from a problem to its
            levels honours `min_size` too: the members are those of the `reduced` problem, and the cut at a
            height is the one without that limit, with its small clusters set aside.
        by : {"alpha", "height"}
            By alpha, equal levels collapse together, and a level of 0 or less never opens. By height,
            nodes collapse one at a time, ties by index.
        """
        one_of("by", by, ("alpha", "height"))
        if not callable(levels):
            self._require_reduced("path")
            return self._path(self._capped(levels), by)
        full = self._full or self
        if by == "alpha" or full.min_size is None:
            return self.reduced().path(levels(self.reduced()), by=by)
        unlimited = make_problem(self._scores, None, self.max_size, None)
        losses = self._scores.node_losses if self._scores.available else None
        line = Line(unlimited._capped(levels(unlimited)), losses, full.min_size)
        try:
            reduced = self.reduced()
        except NoSuchCut as error:
            return Path._without_members(full.tree, line, error.args[0])
        return reduced._path(reduced._capped(levels(reduced)), by, line)

    def _capped(self, levels: ArrayLike) -> Floats:
        tree, capped = self.tree, as_floats(levels, "levels").copy()
        if capped.shape != (tree.n_nodes,) or np.isnan(capped[tree.n_leaves :]).any():
            raise TreePruneError(f"levels must be {tree.n_nodes} numbers, one for each node, and none NaN.")
        capped[: tree.n_leaves] = -np.inf
        capped[self.must_open] = np.inf
        cap_by_parent(capped, tree.parents, tree.n_leaves)
        return capped

    def _path(self, levels: Floats, by: str, line: Line | None = None) -> Path:
        if self._scores.available:
            steps = find_steps(self.tree, self.losses, self._gains, levels, by == "alpha")
        else:
            unknown = np.full((self.tree.n_nodes, 2), np.nan)
            steps = find_steps(self.tree, unknown[:, 0], unknown, levels, by == "alpha")
        return Path._of(self._scores.tree, self._allowed, self._bounds, steps, by, self.penalty is not None, line)

    def no_such_cut(self, k: int, *, smaller: int | None, larger: int | None) -> NoSuchCut:
        """The error to raise for a k that no pruning has. It names the limit in the way, if one is."""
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
        return Bounds(fewest, tree.n_leaves, (self._full or self).min_size, self.max_size)

    @cached_property
    def _gains(self) -> Floats:
        return split_gains(self.tree, self.losses)

    def _weights(self) -> Floats:
        """What opening each inner node adds to the penalty."""
        tree = self.tree
        if self.penalty is None:
            return np.diff(tree.child_offsets[tree.n_leaves :]) - 1.0
        weights = -split_gains(tree, self.penalty).sum(axis=1)
        weights[np.abs(weights) <= TIE * np.abs(self.penalty[tree.n_leaves :])] = 0
        if (weights < 0).any():
            node = tree.n_leaves + int(np.argmax(weights < 0))
            raise TreePruneError(
                f"Children's penalties must sum to at least their parent's, but node {show(tree.keys[node])} "
                f"has {self.penalty[node]:g} and its children {self.penalty[tree.children(node)].sum():g}."
            )
        return weights

    def _loss_of_nodes(self, nodes: Ints) -> float:
        return total_of(self._scores.node_losses[nodes]) if self._scores.available else np.nan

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
