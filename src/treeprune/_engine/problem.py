"""The `Problem`: what a strategy is given, and what it calls to build its result.

In a plain `Problem`, every pruning of the caller's tree is allowed that opens the nodes in `must_open`. Two things can
rule further nodes out as clusters: `min_size`, and a loss of +inf. So that no strategy has to deal with either,
`reduced(finite=True)` gives a `_Reduced` problem on a smaller tree without those nodes. Its cuts and paths are always
translated back to the full tree.

A `_WithMinSize` is on the full tree, but only the prunings of its reduced problem are allowed. The leaves of a branch
that is too small are then *set aside*: they lie in no cluster.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._data.distances import Distances
from .._partitions.partition import Partition
from .._support.arguments import one_of
from .._support.arrays import Bools, Floats, Ints, as_floats, as_indices, read_only
from .._support.errors import NoSuchCut, TreePruneError, show
from .._support.frozen import Frozen, cached_property
from .._support.kernel import kernel
from .._support.messages import message
from .._support.types import Metric
from .._trees.flat import numbered_labels
from .._trees.tree import Tree, is_hierarchy, with_advice_on_wide_nodes
from .alphas import Steps, cap_by_parent, collapse_alphas, find_steps, find_steps_with_infinity, split_weights
from .bound_loss import BoundLoss
from .cut import Cut, cut_of_nodes, number_by_first_appearance, whole_nodes
from .limits import (
    Allowed,
    Bounds,
    allowed_prunings,
    bounds_on_k,
    ignored_limit,
    keep_usable_nodes,
    require_sizes_within,
)
from .path import FullTreeLevels, Path, path_without_members, spread_to_full_tree
from .runs import find_breaks, run_losses
from .sums import split_gains, total

LevelsOf: TypeAlias = "Callable[[Problem], ArrayLike]"


class Problem(Frozen):
    """What a strategy works on. Its properties are computed on first use, and then kept.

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
    _loss: BoundLoss  # on the full tree

    # The error for a user who calls the class.
    _comes_from = "A Problem is made by prune and its kin, and handed to a strategy."

    def __init__(self, *, loss: BoundLoss, min_size: int | None, max_size: int | None, penalty: Floats | None) -> None:
        self._hold(tree=loss.tree, min_size=min_size, max_size=max_size, penalty=penalty, _loss=loss)

    # What a strategy reads.

    @property
    def data(self) -> Any:
        """The data as a read-only array in leaf index order; None if there is none, or in a reduced problem."""
        return self._loss.data

    def distances(self, metric: Metric | None = "euclidean") -> Distances:
        """The `Distances` between the full tree's leaves, read from the data as the caller gave it.

        Parameters
        ----------
        metric : str or callable
            A name that SciPy's ``cdist`` knows, a function of two items, or ``"precomputed"`` if the data is a
            square or condensed matrix of distances.
        """
        return self._loss.distances(metric)

    @cached_property
    def losses(self) -> Floats:
        """Each node's loss. It may be +inf, except in a problem from ``reduced(finite=True)``."""
        return self._loss.of_nodes(self.min_size)

    @cached_property
    def must_open(self) -> Bools:
        """For each node, whether it cannot be a cluster.

        That is so if it has more than `max_size` leaves, or is a root that ``reduced(finite=True)`` had to keep.
        """
        return read_only(self._allowed.must_open)

    @cached_property
    def indivisible(self) -> Bools:
        """For each node, whether nothing tells its rows apart: it is a leaf, or all its rows have one path.

        Only a tree from `Tree.from_paths` has paths. The library does not ask a strategy to keep such a node whole.
        """
        if is_hierarchy(self.tree):
            return read_only(self.tree.heights <= 1)
        return read_only(np.arange(self.tree.n_nodes) < self.tree.n_leaves)

    @cached_property
    def alphas(self) -> Floats:
        """Each node's weakest-link alpha: the node is open exactly while alpha is below it.

        It is -inf at leaves, +inf where a node never collapses, and 0 or less where opening gains nothing.
        With `min_size` or infinite losses, ask the problem ``reduced(finite=True)``.
        """
        if self._has_infinity:
            raise TreePruneError(
                "Some losses are infinite, so the strategy must use problem.reduced(finite=True).alphas."
            )
        weights = split_weights(self.tree, self.must_open, self.penalty)
        return read_only(collapse_alphas(self.tree, self.losses, self._gains, weights, self.must_open))

    def reduced(self, *, finite: bool = False) -> Problem:
        """This problem on a smaller tree, without the nodes that are ruled out; itself, if none can be.

        Every pruning of that tree honours `min_size`. Its nodes keep their keys and losses, and a cluster has the
        height at which it first splits into parts that are large enough. Its results are for the full tree.

        Parameters
        ----------
        finite : bool
            Also leave out the nodes that are in no pruning of finite loss, or raise `NoSuchCut` if there is no
            such pruning. A root that cannot be a cluster stays, in `must_open` and with the loss 0.
        """
        if finite and self._has_infinity:
            return _Reduced(full=self._full, allowed=keep_usable_nodes(self._allowed, np.isfinite(self.losses)))
        return self

    def partition(self, labels: ArrayLike) -> Partition:
        """These clusters as a `Partition`, in which rows can move and clusters can merge under the loss.

        Parameters
        ----------
        labels : array_like of int, of shape (n_leaves,)
            Each leaf's cluster, counted from 0 without a gap, or -1 for none.
        """
        return self._loss.partition(numbered_labels(labels, self.tree.n_leaves), self.min_size)

    @cached_property
    def breaks(self) -> Ints:
        """The places in ``tree.leaf_order`` at which a new part starts that nothing connects to the one before."""
        return read_only(find_breaks(self._full.tree))

    def run_losses(self, boundaries: ArrayLike, *, earliest: ArrayLike | None = None) -> Iterator[Floats]:
        """Yield, for each boundary in turn, the losses of the runs that end there and start at an earlier boundary.

        A run from i to j is the full tree's ``leaf_order[i:j]``. One that breaks a size limit, or crosses one of the
        `breaks`, has the loss +inf. A loss that is no `SumLoss` takes at most 5,000 rows if it is a sum over pairs,
        2,000 if it is a function, and else 500.

        Parameters
        ----------
        boundaries : array_like of int
            Places from 0 to ``n_leaves``, in rising order. The first gets an empty array.
        earliest : array_like of int, optional
            For each boundary, the index of the first boundary at which its runs start; by default 0. It must not fall.
        """
        return run_losses(self._loss, boundaries, earliest, self._full.min_size, self.max_size)

    # What a strategy calls to build its result.

    def cut(self, nodes: ArrayLike) -> Cut:
        """The `Cut` whose clusters are these node indices. They must be a pruning that the limits allow.

        Parameters
        ----------
        nodes : array_like or set of int
            The index of each cluster's node in this problem's tree. Indices are not keys; `Tree.index` converts a
            key.
        """
        chosen = self._node_indices(nodes)
        _require_pruning(self.tree, chosen)
        clusters = self._allowed.in_full_tree(chosen)
        cut = cut_of_nodes(
            self._full.tree, clusters, self._full_tree_losses, self._loss.chosen(), node_penalties=self._full.penalty
        )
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
        numbered, sizes = _checked_labels(labels, self.tree.n_leaves)
        require_sizes_within(sizes, self.min_size, self.max_size)
        whole = whole_nodes(self.tree, numbered, sizes)
        nodes = None if (whole < 0).any() else whole
        if nodes is None:
            losses = self._loss.of_clusters(numbered, len(sizes), self.min_size)
            loss = losses.sum()
        else:
            losses = self._full_tree_losses[nodes]
            loss = total(losses)
        return Cut(
            tree=self.tree,
            labels=numbered,
            nodes=nodes,
            losses=losses,
            loss=loss,
            chosen=self._loss.chosen(),
            node_penalties=self.penalty,
        )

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
            One for each node; a leaf's is not read. A node at +inf never collapses, nor does one in `must_open`.
            Use ``np.finfo(float).max`` for a node that does collapse, but only at an infinite level.

            A function from a problem to its levels honours `min_size` too. The path's prunings are then those of
            the `reduced` problem. Its cut at a height is the one without that limit, with the small clusters set
            aside.
        by : {"alpha", "height"}
            By alpha, equal levels collapse together, and a level of 0 or less never opens. By height,
            nodes collapse one at a time, ties by index.
        finite : bool
            For a function: keep to the prunings whose loss is finite, as `reduced` does.
        lowest : bool
            By height, opening a node with one child does not change k. Of several prunings with the same k, the
            path has the highest, or with this the lowest.
        """
        one_of("by", by, ("alpha", "height"))
        if callable(levels):
            return self._path_of_function(levels, by, finite, lowest)
        if finite:
            raise TreePruneError("finite=True is for levels that are a function. Or call problem.reduced(finite=True).")
        return self._path_of_levels(levels, by, lowest, full_levels=None)

    def no_such_cut(self, k: int, *, smaller: int | None, larger: int | None) -> NoSuchCut:
        """The error to raise for a k that no pruning has. It names the limit in the way, if one is.

        Parameters
        ----------
        k : int
            The number of clusters that was asked for.
        smaller, larger : int or None
            The nearest sizes below and above k that the strategy can reach, or None where there is none.
        """
        reason = "is not a size that this strategy can reach on this tree"
        advice = message('Ask for one of those, or pass `if_skipped="larger"` or "smaller".')
        advice = with_advice_on_wide_nodes(advice, self._full.tree)
        return self._bounds.no_such_cut(k, smaller, larger, reason, advice)

    def _node_indices(self, nodes: Any) -> Ints:
        listed = list(nodes) if isinstance(nodes, set | frozenset) else nodes
        return as_indices(listed, "A strategy's node indices", 0, self.tree.root)

    def _path_of_function(self, levels_of: LevelsOf, by: str, finite: bool, lowest: bool) -> Path:
        reduced = self.reduced(finite=finite)
        return reduced._path_of_levels(levels_of(reduced), by, lowest, full_levels=None)

    def _path_of_levels(self, levels: ArrayLike, by: str, lowest: bool, full_levels: FullTreeLevels | None) -> Path:
        """Build the path from one level for each node of this problem's own tree."""
        capped = _checked_levels(levels, self.tree, self.must_open)
        return Path(
            tree=self._full.tree,
            steps=self._steps(capped, by_alpha=by == "alpha"),
            node_losses=self._full_tree_losses,
            allowed=self._allowed,
            bounds=self._bounds,
            by=by,
            lowest=lowest,
            node_penalties=self._full.penalty,
            full_levels=full_levels,
            chosen=self._loss.chosen(),
            is_model=bool(self._loss.plugin.can.is_model),
            doubts_prior=self._loss.doubts_prior,
        )

    def _steps(self, levels: Floats, by_alpha: bool) -> Steps:
        """Return the sequence of prunings that the levels give, with the size and the loss of each."""
        if not self._loss.can_score:
            unknown = np.full(self.tree.n_nodes, np.nan)
            return find_steps(self.tree, unknown, split_gains(self.tree, unknown), levels, by_alpha)
        if self._has_infinity:
            return find_steps_with_infinity(self.tree, self.losses, levels, by_alpha)
        return find_steps(self.tree, self.losses, self._gains, levels, by_alpha)

    @property
    def _full(self) -> Problem:
        """The problem on the caller's tree."""
        return self

    @cached_property
    def _allowed(self) -> Allowed:
        """The tree of the prunings that the limits allow, and each of its nodes' index in the full tree."""
        return allowed_prunings(self.tree, self.min_size, self.max_size)

    @cached_property
    def _bounds(self) -> Bounds:
        """The fewest and the most clusters that the limits allow."""
        return bounds_on_k(self._allowed, self._full.min_size, self.max_size)

    @cached_property
    def _gains(self) -> Floats:
        """How much opening each inner node lowers the loss."""
        return split_gains(self.tree, self.losses)

    @cached_property
    def _has_infinity(self) -> bool:
        return bool(self.losses.max() == np.inf)

    @property
    def _full_tree_losses(self) -> Floats:
        """The losses of the full tree's nodes. They are NaN if none can be computed: a cut by height needs none."""
        return self._full.losses if self._loss.can_score else np.full(self._loss.tree.n_nodes, np.nan)


class _WithMinSize(Problem):
    min_size: int

    @cached_property
    def must_open(self) -> Bools:
        return read_only(self.tree.sizes > (self.max_size or self.tree.n_leaves))

    @cached_property
    def alphas(self) -> Floats:
        raise _not_reduced_error("alphas")

    def reduced(self, *, finite: bool = False) -> Problem:
        return _Reduced(full=self, allowed=self._allowed).reduced(finite=finite)

    def cut(self, nodes: ArrayLike) -> Cut:
        # Some leaves may be set aside, so the nodes can be a pruning only of the smaller tree.
        in_smaller_tree = _nodes_in_smaller_tree(self._node_indices(nodes), self.tree, self._allowed, self.min_size)
        return self.reduced().cut(in_smaller_tree)

    def _path_of_levels(self, levels: ArrayLike, by: str, lowest: bool, full_levels: FullTreeLevels | None) -> Path:
        raise _not_reduced_error("path")

    def _path_of_function(self, levels_of: LevelsOf, by: str, finite: bool, lowest: bool) -> Path:
        if by == "alpha":
            return super()._path_of_function(levels_of, by, finite, lowest)
        full_levels = self._levels_without_min_size(levels_of, finite)
        try:
            reduced = self.reduced(finite=finite)
        except NoSuchCut as error:
            # The limits allow no k, but there is still a cut at each height.
            losses = self._full_tree_losses
            return path_without_members(self.tree, losses, self._loss.chosen(), full_levels, reason=error.args[0])
        return reduced._path_of_levels(levels_of(reduced), by, lowest, full_levels)

    def _levels_without_min_size(self, levels_of: LevelsOf, finite: bool) -> FullTreeLevels:
        """Ask the strategy for its levels as if there were no `min_size`, which is what a cut at a height uses."""
        allowed = Allowed(self.tree, np.arange(self.tree.n_nodes), self.must_open)
        if finite:
            # A small node is set aside whatever its loss, so it is never in the way.
            is_usable = np.isfinite(self.losses) | (self.tree.sizes < self.min_size)
            if not is_usable.all():
                allowed = keep_usable_nodes(allowed, is_usable)
        unlimited = _Reduced(full=self, allowed=allowed)
        levels = _checked_levels(levels_of(unlimited), unlimited.tree, unlimited.must_open)
        return FullTreeLevels(spread_to_full_tree(levels, allowed, self.tree), self.min_size)


def _not_reduced_error(attribute: str) -> TreePruneError:
    template = "The strategy does not honour `min_size`: it must use problem.reduced().{}."
    return TreePruneError(message(template, attribute))


class _Reduced(Problem):
    _original: Problem

    def __init__(self, *, full: Problem, allowed: Allowed) -> None:
        penalty = None if full.penalty is None else full.penalty[allowed.origin]
        super().__init__(loss=full._loss, min_size=None, max_size=full.max_size, penalty=penalty)
        self._hold(tree=allowed.tree, _original=full, _allowed=allowed)

    @property
    def _full(self) -> Problem:
        return self._original

    @property
    def data(self) -> Any:
        return None

    @cached_property
    def losses(self) -> Floats:
        losses = self._original.losses[self._allowed.origin]
        if self._allowed.avoids_infinity and self.must_open[self.tree.root]:
            # The smaller tree keeps its root even if that has the loss +inf. It is no cluster, so any number will do.
            losses[self.tree.root] = 0
        return read_only(losses)

    def partition(self, labels: ArrayLike) -> Partition:
        raise TreePruneError("Labels belong to the full tree: call partition on the full problem.")

    def cut_from_labels(self, labels: ArrayLike) -> Cut:
        raise TreePruneError("Labels belong to the full tree: call cut_from_labels on the full problem.")


# The rest of the library makes a problem, and reaches its private parts, through these functions.


def pose(loss: BoundLoss, min_size: int | None, max_size: int | None, penalty: Floats | None) -> Problem:
    """Problems that are posed on one bound loss share its node losses."""
    kind = Problem if min_size is None else _WithMinSize
    return kind(loss=loss, min_size=min_size, max_size=max_size, penalty=penalty)


def reduced_to(full: Problem, allowed: Allowed) -> Problem:
    return _Reduced(full=full, allowed=allowed)


def most_clusters(problem: Problem) -> int:
    return problem._bounds.most


def bound_loss(problem: Problem) -> BoundLoss:
    return problem._loss


# Checks on what a strategy has chosen: its nodes, its labels, or its levels.

# Labels may come as floats, which hold no greater whole number exactly.
_LARGEST_LABEL = 2**53


def _require_pruning(tree: Tree, nodes: Ints) -> None:
    """Refuse nodes that do not cover each leaf exactly once."""
    counts = np.bincount(nodes, minlength=tree.n_nodes)
    leaf = _find_leaf_not_covered_once(counts, tree.parents, tree.n_leaves)
    if leaf >= 0:
        raise TreePruneError(
            f"The strategy's nodes are not a pruning: they must cover each leaf once, but the leaf "
            f"{show(tree.keys[leaf])} is covered {counts[leaf]} times."
        )


@kernel
def _find_leaf_not_covered_once(counts: Ints, parents: Ints, n_leaves: int) -> int:
    """Return such a leaf, or -1. `counts` says how often each node is chosen, and then how often it is covered."""
    for node in range(len(counts) - 2, -1, -1):
        counts[node] += counts[parents[node]]
    for leaf in range(n_leaves):
        if counts[leaf] != 1:
            return leaf
    return -1


def _nodes_in_smaller_tree(nodes: Ints, tree: Tree, allowed: Allowed, min_size: int) -> Ints:
    """Translate nodes of the full tree to the smaller one that `min_size` leaves. Refuse any that is not in it."""
    index_of = np.full(tree.n_nodes, -1)
    index_of[allowed.origin] = np.arange(allowed.tree.n_nodes)
    translated = index_of[nodes]
    is_missing = translated < 0
    if is_missing.any():
        node = nodes[is_missing.argmax()]
        choice = f"node {show(tree.keys[node])}, which is no big child of a real split"
        raise ignored_limit("min_size", min_size, choice)
    return translated


def _checked_labels(labels: ArrayLike, n_leaves: int) -> tuple[Ints, Ints]:
    """Return the labels, numbered by first appearance with -1 kept, and each cluster's size."""
    given = as_indices(labels, "A strategy's labels", -1, _LARGEST_LABEL)
    if len(given) != n_leaves:
        raise TreePruneError(f"The strategy gave {len(given)} labels for {n_leaves} leaves.")
    if given.max() >= n_leaves:
        # The numbering uses labels as indices.
        ranks = np.searchsorted(np.unique(given), given)
        given = np.where(given < 0, -1, ranks)
    numbered, old_labels = number_by_first_appearance(given, n_leaves)
    sizes = np.bincount(numbered[numbered >= 0], minlength=len(old_labels))
    return numbered, sizes


def _checked_levels(levels: ArrayLike, tree: Tree, must_open: Bools) -> Floats:
    """Return a copy of the levels in which leaves never open, `must_open` never closes, and none tops its parent."""
    capped = as_floats(levels, "levels").copy()
    if capped.shape != (tree.n_nodes,) or np.isnan(capped[tree.n_leaves :]).any():
        raise TreePruneError(f"levels must be {tree.n_nodes} numbers, one for each node, and none NaN.")
    capped[: tree.n_leaves] = -np.inf
    capped[must_open] = np.inf
    cap_by_parent(capped, tree.parents, tree.n_leaves)
    return capped
