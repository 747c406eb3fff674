"""The `Path`: nested prunings, in O(n) memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import cut_request, one_of, whole_number
from .._support.arrays import Floats, Ints, read_only
from .._support.call import public_call
from .._support.errors import NoSuchCut, TreePruneError, TreePruneFutureWarning, show, warn_once
from .._support.frozen import Frozen, cached_property
from .._support.messages import Argument, message
from .._support.printing import html_table
from .._support.types import MaybeNone, Nearest, Number, Whole
from .._trees.tree import Tree, with_advice_on_wide_nodes
from .._trees.writing import merge_in_order
from .._warnings import warn_if_model_cut_misleads
from .alphas import LAST_LEVEL, TIE, Steps, cap_by_parent, clusters_where
from .cut import Chosen, Cut, cut_of_nodes, spread_down, warn_if_ruled_out
from .limits import Allowed, Bounds
from .sums import totals_over_spans


class FullTreeLevels(NamedTuple):
    """For a cut at a height under min_size: cut the full tree at these levels, and set small clusters aside."""

    levels: Floats
    min_size: int


def spread_to_full_tree(levels: Floats, allowed: Allowed, tree: Tree) -> Floats:
    """Turn the levels of a smaller tree's nodes into the full tree's. A node that was left out gets its parent's."""
    spread = np.full(tree.n_nodes, np.inf)
    spread[allowed.origin] = levels
    spread[: tree.n_leaves] = -np.inf
    cap_by_parent(spread, tree.parents, tree.n_leaves)
    return spread


_STRATEGIES_BY_HEIGHT = (
    ' To bound the loss of each cluster, pass `strategy="minimax"`. For a cut at one height of the tree, whatever the '
    'loss, pass `strategy="horizontal"`.'
)


class Path(Frozen):
    """A sequence of nested prunings, as `pruning_path` returns it. ``len(path)`` counts its members.

    Attributes
    ----------
    ks, losses : ndarray
        Each member's number of clusters, ascending, and its loss.
    alphas : ndarray or None
        The least alpha at which each member is the answer: descending, and the last is 0.
    heights : ndarray or None
        The same for a path by height, which has no `alphas`. With `min_size` they are those of the real
        splits, and the cut at a height need not be a member.
    tree : Tree
    """

    ks: Ints
    losses: Floats
    alphas: Floats | MaybeNone
    heights: Floats | MaybeNone
    tree: Tree
    # By height, opening a node with one child is a step that changes no size, and so is no member.
    _member_steps: Ints | None  # None if every step is a member
    _step_levels: Floats
    _step_losses: Floats
    # For each node of the tree that min_size leaves: its first open step, its parent, and its index in `tree`.
    _opens_at: Ints
    _parents: Ints
    _origin: Ints | None
    _penalised: bool
    _node_penalties: Floats | None
    # A Bounds and a FullTreeLevels, as plain tuples, so that a pickle names no private class.
    _bounds: tuple[Any, ...]
    _full_levels: tuple[Any, ...] | None
    _why_no_members: str | None
    _node_losses: Floats | None
    _chosen: Chosen
    _is_model: bool
    _doubts_prior: bool
    # What a cut at a height warns of.
    _caveat: str | None

    _comes_from = "A Path comes from pruning_path or Problem.path."

    def __init__(
        self,
        *,
        tree: Tree,
        steps: Steps,
        node_losses: Floats,
        allowed: Allowed,
        bounds: Bounds,
        by: str,
        lowest: bool,
        node_penalties: Floats | None,
        full_levels: FullTreeLevels | None,
        chosen: Chosen,
        is_model: bool,
        doubts_prior: bool,
    ) -> None:
        member_steps = _steps_that_change_k(steps.ks, lowest) if by == "height" else None
        members = slice(None) if member_steps is None else member_steps
        opens_at = steps.opens_at
        if allowed.outer is not None:
            # A node that was left out for its infinite loss opens with its parent.
            opens_at = np.full(allowed.outer.tree.n_nodes, -1)
            opens_at[allowed.places] = steps.opens_at
            allowed = allowed.outer
            spread_down(opens_at, allowed.tree.parents)
        self._hold(
            ks=steps.ks[members],
            losses=steps.losses[members],
            alphas=steps.levels if by == "alpha" else None,
            heights=steps.levels[members] if by == "height" else None,
            tree=tree,
            _member_steps=member_steps,
            _step_levels=steps.levels,
            _step_losses=steps.losses,
            _opens_at=opens_at,
            _parents=allowed.tree.parents,
            _origin=allowed.origin,
            _node_losses=node_losses,
            _chosen=chosen,
            _is_model=is_model,
            _doubts_prior=doubts_prior,
            _penalised=node_penalties is not None,
            _node_penalties=node_penalties,
            _bounds=tuple(vars(bounds).values()),
            _full_levels=None if full_levels is None else tuple(full_levels),
            _why_no_members=None,
            _caveat=None,
        )

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that the loss chose from the data, such as ``{"spread": 0.01}``; empty if it chose none."""
        return dict(self._chosen)

    @cached_property
    def penalties(self) -> Floats | MaybeNone:
        """Each member's summed penalty; None if none was given."""
        if self._node_penalties is None:
            return None
        # A node is a cluster from the step at which its parent opens, until it opens itself.
        first_steps = np.append(self._opens_at[self._parents[:-1]], 0)
        sums = totals_over_spans(self._node_penalties, first_steps, self._opens_at, len(self._step_levels))
        return read_only(sums if self._member_steps is None else sums[self._member_steps])

    @cached_property
    def levels(self) -> Floats:
        """For each node index, the least alpha or height at which it is closed: in a cluster, or one itself.

        It is +inf for a node that is always open, and NaN for one that `min_size` rules out.
        """
        if self._full_levels is not None:
            return read_only(_levels_of_big_nodes(FullTreeLevels(*self._full_levels), self.tree))
        # A node that opens at step s is closed from the level of step s - 1 up.
        closing_levels = np.append(np.inf, self._step_levels)[self._opens_at]
        if self._origin is None:
            return read_only(closing_levels)
        levels = np.full(self.tree.n_nodes, np.nan)
        levels[self._origin] = closing_levels
        return read_only(levels)

    def __len__(self) -> int:
        return len(self.ks)

    def cut(
        self,
        *,
        k: Whole | None = None,
        alpha: Number | None = None,
        height: Number | None = None,
        if_skipped: Nearest = "raise",
    ) -> Cut:
        """One member, by its size or its level, in O(n).

        Parameters
        ----------
        k : int, optional
            The number of clusters. Give one of `k`, `alpha` and `height`. Where sizes repeat, as they can under a
            penalty, k picks the last such member.
        alpha : float, optional
            The cost of each cluster, for a path that has ``alphas``.
        height : float, optional
            The height of the cut, for a path that has ``heights``.
        if_skipped : {"raise", "larger", "smaller"}
            The path can jump from 2 clusters to 4. This says what to do if you ask for 3: raise `NoSuchCut`, or
            take the next larger or smaller member.
        """
        cut = self._cut(cut_request(k, alpha, height), if_skipped)
        if self._is_model and alpha is not None:
            bounds = Bounds(*self._bounds)
            warn_if_model_cut_misleads(cut.k, self.tree.n_leaves, bounds.min_size, bounds.max_size, self._doubts_prior)
        return cut

    def _cut(self, request: dict[str, Any], if_skipped: str) -> Cut:
        one_of("if_skipped", if_skipped, ("raise", "larger", "smaller"))
        cut = cut_or_nearest(self._member, request, if_skipped, self.tree.n_leaves)
        limits = Bounds(*self._bounds) if self._full_levels is None else FullTreeLevels(*self._full_levels)
        warn_if_ruled_out(cut, "This path's strategy", request.get("k"), limits.min_size)
        return cut

    def _member(self, request: Mapping[str, Any]) -> Cut:
        if "k" in request:
            return self._cut_at_step(self._step_of_size(request["k"]))
        if "height" in request and self._caveat is not None:
            warn_once(self._caveat, TreePruneFutureWarning)
        if "height" in request and self._full_levels is not None:
            return self._cut_full_tree(FullTreeLevels(*self._full_levels), request["height"])
        if "height" in request and self.heights is not None:
            return self._cut_at_step(self._step_at_level(request["height"]))
        if "alpha" in request and self.heights is None:
            return self._cut_at_step(self._step_at_level(request["alpha"] * (1 + TIE)))
        raise self._wrong_request_error(request)

    def _cut_at_step(self, step: int) -> Cut:
        nodes = clusters_where(self._opens_at <= step, self._parents)
        if self._origin is not None:
            nodes = self._origin[nodes]
        return cut_of_nodes(
            self.tree, nodes, self._node_losses, self._chosen, self._step_losses[step], self._node_penalties
        )

    def _cut_full_tree(self, full_levels: FullTreeLevels, height: float) -> Cut:
        is_open = (full_levels.levels > height) | (full_levels.levels == np.inf)
        nodes = clusters_where(is_open, self.tree.parents)
        big_nodes = nodes[self.tree.sizes[nodes] >= full_levels.min_size]
        return cut_of_nodes(self.tree, big_nodes, self._node_losses, self._chosen)

    def _step_at_level(self, level: float) -> int:
        """Return the first step whose level is no higher; the last step, if all are higher."""
        n_higher = int(np.count_nonzero(self._step_levels > level))
        return min(n_higher, len(self._step_levels) - 1)

    def _step_of_size(self, k: int) -> int:
        require_members(self)
        member = int(self.ks.searchsorted(min(k, self.tree.n_leaves), side="right")) - 1
        smaller = int(self.ks[member]) if member >= 0 else None
        if smaller == k:
            return member if self._member_steps is None else int(self._member_steps[member])
        larger = int(self.ks[member + 1]) if member + 1 < len(self) else None
        raise self._skipped_size_error(k, smaller, larger)

    def _skipped_size_error(self, k: int, smaller: int | None, larger: int | None) -> NoSuchCut:
        if larger is None:
            advice = message('Pass `if_skipped="smaller"`')
        elif smaller is None:
            advice = message('Pass `if_skipped="larger"`')
        else:
            advice = message('Pass `if_skipped="larger"` or "smaller"')
        if self.alphas is not None and not self._penalised:
            exact = Argument("if_skipped", '"exact"', f"prune(..., k={k})")
            advice = message("{}, or use {} for the best pruning of exactly that size, if there is one", advice, exact)
        reason = "is not on the weakest-link path" if self.heights is None else "is not on this strategy's path"
        advice = with_advice_on_wide_nodes(message("{}.", advice), self.tree)
        return Bounds(*self._bounds).no_such_cut(k, smaller, larger, reason, advice)

    def _wrong_request_error(self, request: Mapping[str, Any]) -> TreePruneError:
        level = "alpha" if self.heights is None else "height"
        if not request:
            return TreePruneError(message("This strategy cuts by k or by {}; give one of them.", level))
        (given,) = request
        hint = message(_STRATEGIES_BY_HEIGHT) if given == "height" else ""
        return TreePruneError(message("This strategy cuts by k or by {}, not by {}.{}", level, given, hint))

    @public_call
    def labels(self, ks: Iterable[Whole], if_skipped: Nearest = "raise") -> Ints:
        """The labels of several members, of shape (n_leaves, len(ks)), as SciPy's ``cut_tree`` gives.

        Parameters
        ----------
        ks : iterable of int
            The number of clusters for each column of the result.
        if_skipped : {"raise", "larger", "smaller"}
            The path can jump from 2 clusters to 4. This says what to do if you ask for 3: raise `NoSuchCut`, or
            take the next larger or smaller member.
        """
        if not np.iterable(ks):
            raise TreePruneError(f"ks must be a list of sizes; got {show(ks)}. For one, use cut(k=...).labels.")
        sizes = [whole_number("k", k) for k in ks]
        labels = np.empty((len(sizes), self.tree.n_leaves), np.int64)
        for row, k in enumerate(sizes):
            labels[row] = self._cut({"k": k}, if_skipped).labels
        return labels.T

    def to_linkage(self) -> Floats:
        """A valid, monotone SciPy linkage whose heights are the level of each merge.

        Its leaves are the tree's leaf indices. Merges that no level undoes sit at twice the largest level,
        or at 1 if that is 0.
        """
        if self._origin is not None:
            raise TreePruneError("A path with min_size can set leaves aside, which a linkage cannot show.")
        return _build_linkage(self.tree, self._opens_at, self._step_levels)

    def __repr__(self) -> str:
        if len(self) == 0:
            return "Path(0 members)"
        return f"Path({len(self)} members, k={self.ks[0]}..{self.ks[-1]})"

    def to_frame(self) -> Any:
        """A DataFrame with a row for each member, indexed by k: its loss, its alpha or height, and any penalty."""
        import pandas as pd

        return pd.DataFrame(self._columns(), index=pd.Index(self.ks, name="k"))

    def _columns(self) -> dict[str, Floats]:
        columns = {"loss": self.losses, "alpha": self.alphas, "height": self.heights, "penalty": self.penalties}
        return {title: values for title, values in columns.items() if values is not None}

    def _repr_html_(self) -> str:
        return html_table(repr(self), [("k", self.ks), *self._columns().items()])


def cut_or_nearest(
    ask: Callable[[Mapping[str, Any]], Cut],
    request: Mapping[str, Any],
    if_skipped: str,
    n_leaves: int,
    ask_exactly: Callable[[Mapping[str, Any]], Cut] | None = None,
) -> Cut:
    """Ask for a cut, and deal with a size that is skipped. This is the one place that does."""
    try:
        return ask(request)
    except NoSuchCut as error:
        nearest = {"larger": error.larger, "smaller": error.smaller}.get(if_skipped)
        if "k" in request and nearest is not None and request["k"] <= n_leaves:
            request = {"k": nearest}
        elif "k" in request and if_skipped == "exact" and ask_exactly is not None:
            ask = ask_exactly
        else:
            raise
    # Outside the handler, so that a second error is not chained to the first.
    return ask(request)


def path_without_members(
    tree: Tree, node_losses: Floats, chosen: Chosen, full_levels: FullTreeLevels, reason: str
) -> Path:
    """Make a path that cuts at heights alone, for limits that allow no k. `reason` is what a request for k is told."""
    path = Path.__new__(Path)
    path._hold(
        ks=np.empty(0, np.int64),
        losses=np.empty(0),
        alphas=None,
        heights=np.empty(0),
        tree=tree,
        _node_losses=node_losses,
        _node_penalties=None,
        _chosen=chosen,
        _full_levels=tuple(full_levels),
        _why_no_members=reason,
        _is_model=False,
        _caveat=None,
    )
    return path


def _steps_that_change_k(ks: Ints, lowest: bool) -> Ints | None:
    """Return the first step of each size, or with `lowest` the last; None if no size repeats."""
    if not (ks[1:] == ks[:-1]).any():
        return None
    if lowest:
        return np.flatnonzero(np.diff(ks, append=0))
    return np.flatnonzero(np.diff(ks, prepend=0))


def _levels_of_big_nodes(full_levels: FullTreeLevels, tree: Tree) -> Floats:
    """Return the levels as `Path.levels` shows them: NaN below min_size, and at a leaf the lowest level or 0."""
    levels = np.where(full_levels.levels == LAST_LEVEL, np.inf, full_levels.levels)
    floor = levels.min(where=levels > -np.inf, initial=0)
    is_big = tree.sizes >= full_levels.min_size
    return np.where(is_big, np.maximum(levels, floor), np.nan)


def require_members(path: Path) -> Path:
    """Return the path, unless the limits have left it without members."""
    if path._why_no_members is not None:
        raise NoSuchCut(path._why_no_members)
    return path


def collapses(path: Path) -> tuple[Ints, Ints]:
    """Return the topmost nodes of each collapse, and for each the number of its collapse, from 1."""
    opens_at = path._opens_at
    n_steps = len(path._step_levels)
    opens_after_parent = opens_at[:-1] != opens_at[path._parents[:-1]]
    is_top = np.append(opens_after_parent, True)
    opens_and_closes = (opens_at > 0) & (opens_at < n_steps)
    nodes = np.flatnonzero(is_top & opens_and_closes)
    numbers = n_steps - opens_at[nodes]
    if path._origin is not None:
        nodes = path._origin[nodes]
    return nodes, numbers


# A path as a SciPy linkage.


def _build_linkage(tree: Tree, opens_at: Ints, step_levels: Floats) -> Floats:
    """Return the linkage in which each node merges at the level where the path closes it."""
    if step_levels[-1] < 0:
        raise TreePruneError("This path has negative heights, which a linkage cannot hold.")
    above_all_levels = 2 * step_levels[0] or 1.0
    # A node that opens at step s is closed from the level of step s - 1 up.
    heights = np.append(above_all_levels, step_levels)[opens_at]
    order = tree.n_leaves + np.argsort(-opens_at[tree.n_leaves :], kind="stable")
    return merge_in_order(order, tree.child_offsets, tree.child_indices, tree.sizes, heights)
