"""The `Path`: nested prunings, in O(n) memory."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import cut_request, one_of, whole_number
from .._support.arrays import Floats, Ints, read_only
from .._support.cached import cached_property
from .._support.errors import NoSuchCut, TreePruneError, show, warn
from .._support.frozen import Frozen, frozen
from .._support.messages import Argument, message
from .._trees.tree import Tree
from .._warnings.ruled_out import warn_if_infinite
from .cut import Cut, cut_of_nodes
from .labels import spread_down
from .limits import Allowed, Bounds
from .steps import TIE, Steps, clusters_where
from .to_linkage import build_linkage

LAST_LEVEL = np.finfo(np.float64).max


class Line(NamedTuple):
    """What a cut at a height needs under min_size, for each node of the full tree."""

    levels: Floats
    min_size: int


class Kind(NamedTuple):
    """As the arguments of `Problem.path`, and whether there is a penalty."""

    by: str
    lowest: bool
    is_penalised: bool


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
    alphas: Floats | None
    heights: Floats | None
    tree: Tree
    # There can be more steps than members: by height, opening a node with one child is a step alone.
    _member_steps: Ints | None
    _step_levels: Floats
    _step_losses: Floats
    # These three describe the tree that min_size leaves.
    _opens_at: Ints
    _parents: Ints
    _origin: Ints | None
    _bounds: tuple[Any, ...]
    _penalised: bool
    # A plain tuple, so that a pickle names no private class.
    _line: tuple[Any, ...] | None
    _why_no_members: str | None = None
    _node_losses: Floats | None = None

    def __init__(self) -> None:
        raise TypeError("A Path comes from pruning_path or Problem.path.")

    @classmethod
    def _of(
        cls,
        tree: Tree,
        node_losses: Floats,
        allowed: Allowed,
        bounds: Bounds,
        steps: Steps,
        kind: Kind,
        line: Line | None,
    ) -> Path:
        members, opens_at = None, steps.opens_at
        if kind.by == "height" and (steps.ks[1:] == steps.ks[:-1]).any():
            members = np.flatnonzero(np.diff(steps.ks, append=0) if kind.lowest else np.diff(steps.ks, prepend=0))
        if allowed.outer is not None:
            # A node that was left out for its infinite loss opens with its parent.
            opens_at = np.full(allowed.outer.tree.n_nodes, -1)
            opens_at[allowed.places], allowed = steps.opens_at, allowed.outer
            spread_down(opens_at, allowed.tree.parents)
        listed = slice(None) if members is None else members
        return frozen(
            cls,
            ks=steps.ks[listed],
            losses=steps.losses[listed],
            alphas=steps.levels if kind.by == "alpha" else None,
            heights=steps.levels[listed] if kind.by == "height" else None,
            tree=tree,
            _member_steps=members,
            _step_levels=steps.levels,
            _step_losses=steps.losses,
            _opens_at=opens_at,
            _parents=allowed.tree.parents,
            _origin=allowed.origin,
            _bounds=astuple(bounds),
            _penalised=kind.is_penalised,
            _line=line and tuple(line),
            _node_losses=node_losses,
        )

    @classmethod
    def _without_members(cls, tree: Tree, node_losses: Floats, line: Line, reason: str) -> Path:
        """Where the limits allow no k, there is still a cut at each height."""
        members = {"ks": np.empty(0, np.int64), "losses": np.empty(0), "alphas": None, "heights": np.empty(0)}
        return frozen(cls, **members, tree=tree, _node_losses=node_losses, _line=tuple(line), _why_no_members=reason)

    @cached_property
    def levels(self) -> Floats:
        """For each node index, the least alpha or height at which it is closed: in a cluster, or one itself.

        It is +inf for a node that is always open, and NaN for one that `min_size` rules out.
        """
        if line := vars(self).get("_line"):
            levels, min_size = np.where(line[0] == LAST_LEVEL, np.inf, line[0]), line[1]
            floor = levels.min(where=levels > -np.inf, initial=0)
            return read_only(np.where(self.tree.sizes >= min_size, np.maximum(levels, floor), np.nan))
        levels = np.full(self.tree.n_nodes, np.nan)
        levels[slice(None) if self._origin is None else self._origin] = np.append(np.inf, self._step_levels)[
            self._opens_at
        ]
        return read_only(levels)

    def __len__(self) -> int:
        return len(self.ks)

    def cut(
        self,
        *,
        k: int | None = None,
        alpha: float | None = None,
        height: float | None = None,
        if_skipped: str = "raise",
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
        cut = self._member(cut_request(k, alpha, height), if_skipped)
        warn_if_infinite(cut.loss)
        return cut

    def _member(self, request: dict[str, Any], if_skipped: str) -> Cut:
        """The cut that a checked request asks for."""
        one_of("if_skipped", if_skipped, ("raise", "larger", "smaller"))
        level = "alpha" if self.heights is None else "height"
        if "k" in request:
            step = self._step_of_size(request["k"], if_skipped)
        elif "height" in request and (line := self._stored_line()) is not None:
            return self._cut_at(line, request["height"])
        elif level in request:
            reach = request[level] * (1 + TIE) if level == "alpha" else request[level]
            step = min(int(np.count_nonzero(self._step_levels > reach)), len(self._step_levels) - 1)
        else:
            given = f", not by {next(iter(request))}" if request else "; give one of them"
            hint = message(_STRATEGIES_BY_HEIGHT) if "height" in request else ""
            raise TreePruneError(message("This strategy cuts by k or by {}{}.{}", level, given, hint))
        nodes = clusters_where(self._opens_at <= step, self._parents)
        nodes = nodes if self._origin is None else self._origin[nodes]
        return cut_of_nodes(self.tree, nodes, self._node_losses, self._step_losses[step])

    def _stored_line(self) -> Line | None:
        if "_line" not in vars(self) and self._origin is not None and self.heights is not None:
            warn(
                "This path was stored by treeprune 0.1.0, whose cut at a height under min_size keeps small branches "
                "that lie above that height. To set them aside, compute the path again.",
                FutureWarning,
            )
        line = vars(self).get("_line")
        return line and Line(*line)

    def _cut_at(self, line: Line, height: float) -> Cut:
        nodes = clusters_where((line.levels > height) | (line.levels == np.inf), self.tree.parents)
        nodes = nodes[self.tree.sizes[nodes] >= line.min_size]
        return cut_of_nodes(self.tree, nodes, self._node_losses)

    def _step_of_size(self, k: int, if_skipped: str) -> int:
        require_members(self)
        below = int(np.searchsorted(self.ks, min(k, self.tree.n_leaves), side="right")) - 1
        smaller = int(self.ks[below]) if below >= 0 else None
        larger = int(self.ks[below + 1]) if below + 1 < len(self) else None
        if smaller == k or (if_skipped == "smaller" and smaller is not None and k <= self.tree.n_leaves):
            return below if self._member_steps is None else int(self._member_steps[below])
        if if_skipped == "larger" and larger is not None:
            return self._step_of_size(larger, "raise")
        ways = [f'"{way}"' for way, size in (("larger", larger), ("smaller", smaller)) if size is not None]
        advice = message("Pass `if_skipped={}`{}", ways[0], "".join(f" or {way}" for way in ways[1:]))
        if self.alphas is not None and not self._penalised:
            exact = Argument("if_skipped", '"exact"', f"prune(..., k={k})")
            advice = message("{}, or use {} for the best pruning of exactly that size, if there is one", advice, exact)
        reason = "is not on the weakest-link path" if self.heights is None else "is not on this strategy's path"
        raise Bounds(*self._bounds).no_such_cut(k, smaller, larger, reason, message("{}.", advice))

    def labels(self, ks: Iterable[int], if_skipped: str = "raise") -> Ints:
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
        greatest_loss = -np.inf
        for row, k in enumerate(sizes):
            cut = self._member({"k": k}, if_skipped)
            labels[row] = cut.labels
            greatest_loss = max(greatest_loss, cut.loss)
        warn_if_infinite(greatest_loss)
        return labels.T

    def to_linkage(self) -> Floats:
        """A valid, monotone SciPy linkage whose heights are the level of each merge.

        Its leaves are the tree's leaf indices. Merges that no level undoes sit at twice the largest level,
        or at 1 if that is 0.
        """
        if self._origin is not None:
            raise TreePruneError("A path with min_size can set leaves aside, which a linkage cannot show.")
        return build_linkage(self.tree, self._opens_at, self._step_levels)

    def __repr__(self) -> str:
        return f"Path({len(self)} members, k={self.ks[0]}..{self.ks[-1]})" if len(self) else "Path(0 members)"


def require_members(path: Path) -> Path:
    if path._why_no_members is not None:
        raise NoSuchCut(path._why_no_members)
    return path


def collapses(path: Path) -> tuple[Ints, Ints]:
    """The topmost nodes of each collapse, and its number, from 1."""
    opens_at, n_steps = path._opens_at, len(path._step_levels)
    is_top = np.append(opens_at[:-1] != opens_at[path._parents[:-1]], True)
    nodes = np.flatnonzero(is_top & (opens_at > 0) & (opens_at < n_steps))
    return nodes if path._origin is None else path._origin[nodes], n_steps - opens_at[nodes]
