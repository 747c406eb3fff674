"""The reader for NetworkX graphs."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._support.arrays import Array, Floats, Ints
from ..._support.arrays import is_graph as is_graph
from ..._support.errors import TreePruneError, show, show_some
from ..structure import Structure, arrange, key_array
from .lengths import complete_lengths, known_numbers

# The parent, the child, and the edge's attributes.
_Edge: TypeAlias = tuple[Any, Any, Any]


def read_graph(graph: Any, root: Hashable | None = None) -> Structure:
    """Read a graph that is a tree. Its heights come from the nodes' attributes, or else from the edges'."""
    if graph.is_multigraph():
        raise TreePruneError("A multigraph is not taken as a tree. Convert it with nx.DiGraph or nx.Graph.")
    if root is not None and root not in graph:
        raise TreePruneError(f"root={show(root)} is not a node of the graph.")
    edges = _directed_edges(graph, root) if graph.is_directed() else _undirected_edges(graph, root)

    names = list(graph)
    node_of = {name: node for node, name in enumerate(names)}
    children = np.array([node_of[child] for _, child, _ in edges], dtype=np.int64)
    parents = np.full(len(names), -1)
    parents[children] = [node_of[parent] for parent, _, _ in edges]
    if root is not None and parents[node_of[root]] >= 0:
        raise TreePruneError(f"root={show(root)} is not the root: edges lead both to it and from it.")

    keys = key_array(names)
    heights = None
    lengths = None
    why_no_heights = None
    try:
        heights = _stated_heights(graph, parents, keys)
        if heights is None and edges:
            lengths = complete_lengths(_stated_lengths(edges, names), parents, keys)
    except TreePruneError as error:
        # The attribute may mean something else, and does no harm until heights are asked for.
        why_no_heights = str(error)
    structure = arrange(parents, keys, heights=heights, lengths=lengths, sibling_order=children)
    return replace(structure, why_no_heights=why_no_heights)


def _directed_edges(graph: Any, root: Hashable | None) -> list[_Edge]:
    """Return the edges from parent to child, whether the arrows point away from the root or toward it."""
    # Each direction is a pair of maps: to a node's children, and to its parents.
    directions = [(graph.succ, graph.pred), (graph.pred, graph.succ)]
    if root is not None:
        from_root = [(children_of, parents_of) for children_of, parents_of in directions if not parents_of[root]]
        if from_root:
            directions = from_root

    faults = []
    for children_of, parents_of in directions:
        with_two_parents = [name for name, parents in parents_of.items() if len(parents) > 1]
        if not with_two_parents:
            return [
                (parent, child, attributes)
                for parent, children in children_of.items()
                for child, attributes in children.items()
            ]
        faults.append((with_two_parents, parents_of))

    # The direction with fewer faults is likelier to be the one that was meant.
    with_two_parents, parents_of = min(faults, key=lambda fault: len(fault[0]))
    name = with_two_parents[0]
    raise TreePruneError(
        f"This is not a tree: node {show(name)} has two parents or more: "
        f"{show_some(list(parents_of[name]))}. Edges must all point away from the root, or all toward it."
    )


def _undirected_edges(graph: Any, root: Hashable | None) -> list[_Edge]:
    """Return the edges from parent to child, as a walk from the root meets them."""
    if root is None:
        raise TreePruneError("An undirected graph has no root of its own. Pass as_tree(graph, root=...).")
    edges = []
    parent_of: dict[Any, Any] = {root: None}
    pending = [root]
    while pending:
        name = pending.pop()
        for neighbour, attributes in graph.adj[name].items():
            if neighbour not in parent_of:
                parent_of[neighbour] = name
                edges.append((name, neighbour, attributes))
                pending.append(neighbour)
            elif neighbour != parent_of[name]:
                raise TreePruneError(f"This is not a tree: there is a cycle through {show(name)}, {show(neighbour)}.")
    if len(parent_of) < len(graph):
        unreached = [name for name in graph if name not in parent_of]
        raise TreePruneError(f"This is a forest, not a tree: {show_some(unreached)} cannot be reached from the root.")
    return edges


def _stated_heights(graph: Any, parents: Ints, keys: Array) -> Floats | None:
    """Return each node's attribute `height`; None if no node has one. Leaves may go without, and are then at 0."""
    height_of = dict(graph.nodes(data="height"))
    if all(height is None for height in height_of.values()):
        return None
    inner_nodes = set(parents.tolist())
    missing = [name for node, name in enumerate(height_of) if node in inner_nodes and height_of[name] is None]
    if missing:
        raise TreePruneError(f"Some inner nodes have the attribute 'height', but not {show_some(missing)}.")
    heights = [0.0 if height is None else height for height in height_of.values()]
    return known_numbers(heights, keys, "The attribute 'height'")


def _stated_lengths(edges: list[_Edge], names: list[Hashable]) -> list[Any]:
    """Return the `length` of the edge above each node, or None. If no edge has a length, return the `weight`."""
    has_lengths = any("length" in attributes for _, _, attributes in edges)
    attribute = "length" if has_lengths else "weight"
    length_above = {child: attributes.get(attribute) for _, child, attributes in edges}
    return [length_above.get(name) for name in names]
