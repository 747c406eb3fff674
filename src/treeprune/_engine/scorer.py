"""A loss bound to a tree and its data: what it is handed, and the checks on what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data.distances import Distances, square_matrix
from .._support.arrays import Bools, Floats, Ints, as_floats, read_only
from .._support.cached import cached_property
from .._support.errors import TreePruneError, show
from .._support.messages import message
from .._trees.matching import is_labelled, pick_by_key
from .._trees.readers.graphs import is_graph
from .._trees.structure import arrange, key_array, reorder_leaves
from .._trees.tree import Tree, leaf_keys, make_tree, match_rows, require_matchable, structure_of
from .plugin import Plugin


class Scorer:
    """Computes the losses of one tree's nodes, once. `loss` is None where none is named and none can be computed."""

    def __init__(self, tree: Tree, data: Any, loss: Plugin | None, precomputed: bool) -> None:
        self.tree = tree
        self.available = loss is not None
        self._raw = data
        self._loss = loss
        self._title = "The loss" if loss is None else loss.title
        self._precomputed = precomputed
        self._checked: dict[int | None, Floats] = {}
        self._unchecked: Floats | None = None
        # A graph has no rows. What reads it as one matches it through Edges.
        if data is not None and not (is_graph(data) and loss is not None and loss.can.reads != "array"):
            require_matchable(tree, data)
            if not precomputed:
                match_rows(tree, data)

    @cached_property
    def data(self) -> Any:
        if self._raw is None:
            return None
        if self._precomputed:
            return read_only(square_matrix(self.distances("precomputed")))
        return self.tree.align(self._raw)

    def distances(self, metric: Any) -> Distances:
        return Distances(self._raw, "precomputed" if self._precomputed else metric, self.tree)

    def losses(self, min_size: int | None) -> Floats:
        """By node index. Those of nodes below `min_size` are not checked: any that is not finite becomes +inf."""
        if self._loss is None and isinstance(self.tree.source, str):
            raise TreePruneError(
                message("This tree has no branch lengths to compute a loss from. Pass `data` or `loss`.")
            )
        if self._loss is None:
            template = (
                "There is nothing to compute a loss from: no data, no heights, and no decision tree as the source "
                "(a pickle or a copy drops that). Pass `data` or `loss`."
            )
            raise TreePruneError(message(template))
        if min_size not in self._checked:
            if self._unchecked is None or self._loss.can.uses_min_size:
                self._unchecked = self._score_nodes(self._loss, self.tree, min_size)
            losses, is_read = self._unchecked, None if min_size is None else self.tree.sizes >= min_size
            losses = self._check(losses, is_read, lambda node: f"node {show(self.tree.keys[node])}", self.tree.n_leaves)
            self._checked = {min_size: losses}
        return self._checked[min_size]

    def losses_of_labels(self, labels: Ints, k: int, min_size: int | None) -> Floats:
        loss = self._loss
        if loss is not None and loss.can.cluster_losses is not None:
            losses = self._numbers(self._call(loss, loss.can.cluster_losses, self.tree, labels), k, "cluster")
        elif loss is None or self._raw is None or loss.can.reads == "nothing":
            return np.full(k, np.nan)
        else:
            flat = self._tree_of_clusters(labels, k)
            losses = self._score_nodes(loss, flat, min_size)[flat.n_leaves : flat.root]
        return self._check(losses, None, lambda cluster: f"cluster {cluster}")

    def _score_nodes(self, loss: Plugin, tree: Tree, min_size: int | None) -> Floats:
        method = loss.worker.node_losses
        result = self._call(loss, partial(method, min_size=min_size) if loss.can.uses_min_size else method, tree)
        if is_labelled(result):
            if structure_of(tree).keys is not None:
                raise TreePruneError(
                    f"{self._title} must return an array by node index, not a {type(result).__name__}. "
                    "Numbers by key can be passed as the loss themselves."
                )
            result = pick_by_key(result, tree.keys, self._title, "nodes")
        return self._numbers(result, tree.n_nodes, "node")

    def _call(self, loss: Plugin, method: Callable[..., Any], tree: Tree, *more: Any) -> Any:
        reads = loss.can.reads
        data = self.data if reads == "array" else self._raw if reads == "raw" else None
        try:
            return method(tree, data, *more)
        except (TreePruneError, MemoryError, Warning):
            raise
        except Exception as error:
            hint = " No data was given." if data is None and reads != "nothing" else ""
            raise TreePruneError(f"{self._title} failed: {error!r}.{hint}") from error

    def _numbers(self, result: Any, count: int, noun: str) -> Floats:
        losses = np.array(as_floats(result, f"What {self._title.replace('The', 'the', 1)} returned"))
        if losses.shape != (count,):
            raise TreePruneError(
                f"{self._title} must give {count} numbers, one for each {noun}, but gave shape {losses.shape}."
            )
        return losses

    def _check(self, losses: Floats, is_read: Bools | None, where: Callable[[int], str], n_leaves: int = 0) -> Floats:
        largest = np.finfo(np.float64).max / (4 * len(losses))
        if max(losses.max(), -losses.min()) < largest:
            return read_only(losses)
        may_be_infinite = self._loss is not None and self._loss.kind == "loss"
        is_fine = np.abs(losses) < largest
        is_bad = ~is_fine & ~((losses == np.inf) & may_be_infinite) & (True if is_read is None else is_read)
        for place in np.flatnonzero(is_bad)[:1]:
            rule = "; it must be finite" + ", or +inf" * may_be_infinite
            fault = ": too large to add up" if np.isfinite(losses[place]) else rule
            hint = " That node is a leaf." if place < n_leaves else ""
            raise TreePruneError(f"{self._title} is {losses[place]} at {where(place)}{fault}.{hint}")
        return read_only(np.where(is_fine, losses, np.inf))

    def _tree_of_clusters(self, labels: Ints, k: int) -> Tree:
        """The same leaves, under one node for each cluster, under a root."""
        n_leaves = len(labels)
        root = n_leaves + k
        parents = np.concatenate([np.where(labels < 0, root, n_leaves + labels), np.full(k, root), [-1]])
        keys = key_array(leaf_keys(self.tree).tolist() + [("cluster", cluster) for cluster in range(k + 1)])
        flat = reorder_leaves(arrange(parents, keys), np.arange(n_leaves))
        return make_tree(replace(flat, matching=structure_of(self.tree).matching))
