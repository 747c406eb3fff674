"""The short forms of plugins: a loss as plain numbers or as a function, and a strategy as a function."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .._data.tables import as_frame
from .._engine.cut import Cut
from .._engine.problem import Problem
from .._sums.fitted import leaf_options_of
from .._support.arguments import whole_number
from .._support.arrays import Array, Floats, Ints, is_pandas, is_sparse, read_only
from .._support.errors import TreePruneError, show
from .._support.progress import with_progress
from .._trees.tree import Tree, given_numbers
from .._warnings import warn_if_array_of_distances


class GivenNumbers:
    """A loss or a penalty that is given as one number for each node, by key."""

    reads = "nothing"

    def __init__(self, numbers: Any, what: str) -> None:
        self._numbers = numbers
        self._what = what

    def node_losses(self, tree: Tree, data: Any) -> Floats:
        return given_numbers(tree, self._numbers, self._what)


def _declared(function: Any, name: str) -> Any:
    """Return a function's attribute, or None. A partial has those of the function inside, unless it has its own."""
    while isinstance(function, partial) and not hasattr(function, name):
        function = function.func
    return getattr(function, name, None)


def _declares(function: Any, name: str) -> bool:
    return _declared(function, name) is True


class FunctionLoss:
    """Calls a function on each node's slice of one read-only copy of the data.

    With `square`, the data is a matrix of distances, and its columns are sliced like its rows.
    """

    uses_min_size = True

    def __init__(self, function: Callable[..., Any], name: str, options: dict[str, Any], square: bool) -> None:
        self._function = function
        self._name = name
        self._options = options
        self._square = square
        self.metric = "precomputed" if square else None

    # A function makes these declarations by attributes, as a class does.
    tree_metric = property(lambda self: _declared(self._function, "tree_metric"))
    cells = property(lambda self: _declared(self._function, "cells"))
    is_model = property(lambda self: _declares(self._function, "is_model"))
    leaf_options = property(lambda self: _declared(self._function, "leaf_options"))
    is_euclidean = property(lambda self: _declares(self._function, "is_euclidean"))

    @property
    def reads(self) -> str:
        return "table" if _declared(self._function, "reads") == "table" and not self._square else "array"

    def node_losses(self, tree: Tree, data: Any, min_size: int | None = None) -> Floats:
        """Return each node's loss. One below `min_size` gets +inf, so the function need not work on it."""
        nodes = np.flatnonzero(tree.sizes >= (min_size or 1))
        losses = np.full(tree.n_nodes, np.inf)
        losses[nodes] = self.losses_of_nodes(tree, data, nodes)
        return losses

    def losses_of_nodes(self, tree: Tree, data: Any, nodes: Ints) -> Floats:
        def describe(place: int) -> str:
            return f"node {show(tree.keys[nodes[place]])}"

        return self._score(data, tree.leaf_order, tree.leaf_starts[nodes], tree.sizes[nodes], describe)

    def cluster_losses(self, tree: Tree, data: Any, labels: Ints) -> Floats:
        """Return each cluster's loss. Leaves with a negative label are in no cluster."""
        # A stable sort keeps the leaves of each cluster in the tree's order.
        by_cluster = tree.leaf_order[np.argsort(labels[tree.leaf_order], kind="stable")]
        n_set_aside = np.count_nonzero(labels < 0)
        order = by_cluster[n_set_aside:]
        sizes = np.bincount(labels[order])
        starts = np.cumsum(sizes) - sizes
        return self._score(data, order, starts, sizes, lambda cluster: f"cluster {cluster}")

    def loss_of_leaves(self, data: Any, leaves: Ints) -> float:
        sizes = np.array([len(leaves)])
        return self._score(data, leaves, np.array([0]), sizes, lambda _: f"a cluster of {len(leaves)} rows")[0]

    def _score(self, data: Any, order: Ints, starts: Ints, sizes: Ints, describe: Callable[[int], str]) -> Floats:
        """Call the function on the leaves of each span of `order`. `describe` names a span, by its place, in errors."""
        ordered = self._in_order(data, order)
        by_leaf = [name for name in leaf_options_of(self) if self._options.get(name) is not None]
        ordered_options = {name: read_only(np.asanyarray(self._options[name])[order]) for name in by_leaf}
        spans = zip(starts.tolist(), sizes.tolist())
        losses = np.empty(len(sizes))
        for place, (start, size) in enumerate(with_progress(spans, len(sizes), f"loss {self._name}")):
            span = slice(start, start + size)
            try:
                if is_pandas(ordered):
                    part = ordered.iloc[span].copy()
                else:
                    part = ordered[span, span] if self._square else ordered[span]
                own_options = {name: values[span] for name, values in ordered_options.items()}
                value = self._function(part, **self._options | own_options)
            except Warning:
                raise
            except Exception as error:
                raise self._failure_error(error, describe(place), size) from error
            if not isinstance(value, Real):
                value = self._single_number(value, describe(place))
            losses[place] = value
        return losses

    def _in_order(self, data: Any, order: Ints) -> Any:
        """Return a copy of the data with its rows in this order. If it is dense, it is read-only."""
        if data is None:
            raise TreePruneError(f"The loss {self._name!r} is a function of the data under a node, so it needs data.")
        if self.reads == "table":
            return as_frame(data).take(order)
        if is_sparse(data):
            return data[order]
        table: Array = np.asanyarray(data)
        if self._square:
            ordered = table[np.ix_(order, order)]
        else:
            warn_if_array_of_distances(table)
            ordered = table[order]
        # With the copy itself locked too, the function cannot make its view writable again.
        ordered.flags.writeable = False
        return read_only(ordered)

    def _failure_error(self, error: Exception, where: str, size: int) -> TreePruneError:
        """Return the error to raise for one that the function raised on `size` rows."""
        text = f"The loss {self._name!r} failed at {where}: {error!r}"
        if size == 1:
            text += ". It must also work on a single row, unless min_size rules that out."
        return TreePruneError(text)

    def _single_number(self, value: Any, where: str) -> float:
        """Return the one number in an array or the like; NaN if it is masked."""
        array = value.toarray() if is_sparse(value) else np.ma.asarray(value)
        if array.size == 1 and array.dtype.kind in "biuf":
            return float(np.ma.filled(array.astype(np.float64), np.nan).item())
        raise TreePruneError(f"The loss {self._name!r} must return one real number, but gave {show(value)} at {where}.")


# The short form of a strategy: a function (problem, k) -> node indices.


@dataclass(frozen=True)
class FunctionStrategy:
    """A strategy that does no work in advance, and calls a function for each cut."""

    function: Callable[..., Any]
    name: str
    options: dict[str, Any]
    needs_request = True
    uses_penalty = property(lambda self: _declares(self.function, "uses_penalty"))
    has_remainders = property(lambda self: _declares(self.function, "has_remainders"))
    keeps_order = property(lambda self: _declares(self.function, "keeps_order"))
    leaf_options = property(lambda self: _declared(self.function, "leaf_options"))
    needs_classes = property(lambda self: _declares(self.function, "needs_classes"))

    def solve(self, problem: Problem) -> _FunctionSolution:
        return _FunctionSolution(self, problem)


@dataclass(frozen=True)
class _FunctionSolution:
    strategy: FunctionStrategy
    problem: Problem

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> Cut:
        if k is None or alpha is not None or height is not None:
            raise TreePruneError(f"The strategy {self.strategy.name!r} cuts by k alone.")
        k = whole_number("k", k)
        nodes = self.strategy.function(self.problem, k, **self.strategy.options)
        if isinstance(nodes, Cut):
            return nodes
        if isinstance(nodes, Iterator):
            nodes = list(nodes)
        return self.problem.cut(nodes)
