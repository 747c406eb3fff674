"""Readers for trees made of Python objects: any `TreeLike`, and SciPy's `ClusterNode`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ..._support.arrays import is_instance
from ..._support.errors import TreePruneError, show
from ..structure import Structure, arrange, key_array, relist
from .lengths import known_numbers


class TreeLike(Protocol):
    """Any object with a ``root`` and ``children(node)``, whose nodes are hashable.

    A method ``height(node)`` is optional. The nodes become the tree's keys.

    Examples
    --------
    >>> class Halves:
    ...     root = (0, 4)
    ...     def children(self, span):
    ...         start, stop = span
    ...         middle = (start + stop) // 2
    ...         return [(start, middle), (middle, stop)] if stop - start > 1 else []
    >>> tp.as_tree(Halves())
    Tree(n_leaves=4, n_nodes=7)
    """

    @property
    def root(self) -> Hashable:
        """The topmost node."""

    def children(self, node: Any, /) -> Iterable[Hashable]:
        """The node's children; none for a leaf.

        Parameters
        ----------
        node : hashable
            The root, or a node that an earlier call returned.
        """


def is_tree_like(obj: Any) -> bool:
    return hasattr(obj, "root") and callable(getattr(obj, "children", None))


def is_cluster_node(obj: Any) -> bool:
    return is_instance(obj, "scipy.cluster.hierarchy", "ClusterNode")


def read_tree_like(source: TreeLike) -> Structure:
    nodes, parents = _preorder(source)
    keys = key_array(nodes)
    heights = None
    why_no_heights = None
    height_of = getattr(source, "height", None)
    if callable(height_of):
        try:
            heights = known_numbers([height_of(node) for node in nodes], keys, "The height")
        except TreePruneError as error:
            # Bad heights do no harm until they are asked for.
            why_no_heights = str(error)
    structure = arrange(np.array(parents, dtype=np.int64), keys, heights=heights)
    return replace(structure, why_no_heights=why_no_heights)


def _preorder(source: TreeLike) -> tuple[list[Hashable], list[int]]:
    """Return the nodes in preorder, and the place of each one's parent."""
    place_of: dict[Hashable, int] = {}
    nodes: list[Hashable] = []
    parents: list[int] = []
    pending = [(source.root, -1)]
    while pending:
        node, parent = pending.pop()
        try:
            place = place_of.setdefault(node, len(nodes))
        except TypeError:
            raise TreePruneError(f"The nodes of a tree must be hashable, and {show(node)} is not.") from None
        was_reached_before = place < len(nodes)
        if was_reached_before:
            raise TreePruneError(
                f"This is not a tree: node {show(node)} is reached a second time, from {show(nodes[parent])}. "
                "It has two parents or lies on a cycle, or two nodes compare equal."
            )
        nodes.append(node)
        parents.append(parent)
        try:
            children = source.children(node)
        except LookupError as error:
            raise TreePruneError(
                f"children({show(node)}) raised {error!r}. For a leaf, return an empty list."
            ) from error
        if children is not None:
            # Reversed, so that the first child is the next to be taken.
            pending.extend((child, place) for child in reversed(list(children)))
    return nodes, parents


class _ClusterNodes:
    """A `ClusterNode` as a `TreeLike` over SciPy's ids."""

    def __init__(self, top: Any) -> None:
        self.root = top.id
        self._by_id = {top.id: top}

    def children(self, node: int) -> list[int]:
        parent = self._by_id[node]
        children = [child for child in (parent.left, parent.right) if child is not None]
        for child in children:
            self._by_id[child.id] = child
        return [child.id for child in children]

    def height(self, node: int) -> float:
        return self._by_id[node].dist


def read_cluster_node(top: Any) -> Structure:
    walked = read_tree_like(_ClusterNodes(top))
    assert walked.keys is not None
    # Listed by id, a whole tree's nodes keep their ids as indices, and a subtree's keep the merge order.
    structure = relist(walked, np.argsort(walked.keys))
    if structure.matching == "order":
        return replace(structure, matching="position")
    return structure
