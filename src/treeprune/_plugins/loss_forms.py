"""The short forms of a loss: plain numbers, and a function of one node's data."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np

from .._support.arrays import Floats, Ints, as_floats, read_only
from .._support.errors import TreePruneError, show, show_some
from .._support.foreign import is_sparse
from .._support.progress import with_progress
from .._trees.matching import is_labelled, pick_by_key
from .._trees.tree import Tree, structure_of
from .._warnings.distances import warn_if_array_of_distances


class GivenNumbers:
    """One number for each node, by key."""

    reads = "nothing"

    def __init__(self, numbers: Any, what: str) -> None:
        self._numbers = numbers
        self._what = what

    def node_losses(self, tree: Tree, data: Any) -> Floats:
        what = f"The {self._what}"
        if is_labelled(self._numbers):
            return as_floats(pick_by_key(self._numbers, tree.keys, what, "nodes"), what)
        numbers = as_floats(self._numbers, what)
        if numbers.shape != (tree.n_nodes,):
            raise TreePruneError(
                f"{what} needs one number for each of the tree's {tree.n_nodes} nodes, leaves included; "
                f"got shape {numbers.shape}."
            )
        keys = structure_of(tree).keys
        if keys is not None and not (keys.dtype.kind == "i" and keys.min() == 0 and keys.max() == tree.root):
            raise TreePruneError(
                f"The nodes of this tree have names ({show_some(keys, 3)}), so {what.lower()} must be a mapping "
                "from them. For numbers by node index, pass dict(zip(tree.keys, numbers))."
            )
        return numbers if keys is None else numbers[keys]


class FunctionLoss:
    """Calls a function on each node's slice of one read-only copy of the data."""

    uses_min_size = True

    def __init__(self, function: Callable[..., Any], name: str, options: dict[str, Any], square: bool) -> None:
        self._function = function
        self._name = name
        self._options = options
        self._square = square
        self.metric = "precomputed" if square else None

    def node_losses(self, tree: Tree, data: Any, min_size: int | None = None) -> Floats:
        """A node below `min_size` cannot be a cluster, and the function need not work on it."""
        nodes, losses = np.flatnonzero(tree.sizes >= (min_size or 1)), np.full(tree.n_nodes, np.inf)
        spans = zip(tree.leaf_starts[nodes].tolist(), tree.sizes[nodes].tolist())
        losses[nodes] = self._score(
            data, tree.leaf_order, spans, len(nodes), lambda i: f"node {show(tree.keys[nodes[i]])}"
        )
        return losses

    def cluster_losses(self, tree: Tree, data: Any, labels: Ints) -> Floats:
        order = tree.leaf_order[np.argsort(labels[tree.leaf_order], kind="stable")][np.count_nonzero(labels < 0) :]
        sizes = np.bincount(labels[order])
        spans = zip((np.cumsum(sizes) - sizes).tolist(), sizes.tolist())
        return self._score(data, order, spans, len(sizes), lambda cluster: f"cluster {cluster}")

    def _score(
        self,
        data: Any,
        order: Ints,
        spans: Iterable[tuple[int, int]],
        count: int,
        where: Callable[[int], str],
    ) -> Floats:
        if data is None:
            raise TreePruneError(f"The loss {self._name!r} is a function of the data under a node, so it needs data.")
        if is_sparse(data):
            ordered = data[order]
        else:
            table = np.asanyarray(data)
            if self._square:
                ordered = table[np.ix_(order, order)]
            else:
                warn_if_array_of_distances(table)
                ordered = table[order]
            ordered.flags.writeable = False
            ordered = read_only(ordered)
        losses = np.empty(count)
        for place, (start, size) in enumerate(with_progress(spans, count, f"loss {self._name}")):
            span = slice(start, start + size)
            try:
                value = self._function(ordered[span, span] if self._square else ordered[span], **self._options)
            except Exception as error:
                hint = ". It must also work on a single row, unless min_size rules that out." if size == 1 else ""
                raise TreePruneError(f"The loss {self._name!r} failed at {where(place)}: {error!r}{hint}") from error
            if not isinstance(value, Real):
                value = self._single_number(value, where(place))
            losses[place] = value
        return losses

    def _single_number(self, value: Any, where: str) -> float:
        array = np.ma.asarray(value) if not is_sparse(value) else value.toarray()
        if array.size == 1 and array.dtype.kind in "biuf":
            return float(np.ma.filled(array.astype(np.float64), np.nan).item())
        raise TreePruneError(f"The loss {self._name!r} must return one real number, but gave {show(value)} at {where}.")
