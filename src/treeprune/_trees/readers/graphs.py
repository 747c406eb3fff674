"""The reader for NetworkX graphs."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.arrays import Array, Floats, Ints
from ..._support.errors import TreePruneError, show, show_some
from ..._support.foreign import is_instance
from ..structure import Structure, arrange, key_array
from .lengths import complete_lengths, known_numbers


def is_graph(obj: Any) -> bool:
    return is_instance(obj, "networkx", "Graph")


def read_graph(graph: Any, root: Hashable | None = None) -> Structure:
    if graph.is_multigraph():
        raise TreePruneError("A multigraph is not taken as a tree. Convert it with nx.DiGraph or nx.Graph.")
    if root is not None and root not in graph:
        raise TreePruneError(f"root={show(root)} is not a node of the graph.")
    names = list(graph)
    position = {name: node for node, name in enumerate(names)}
    edges = _directed_edges(graph, root) if graph.is_directed() else _undirected_edges(graph, root)

    children = np.array([position[child] for _, child, _ in edges], dtype=np.int64)
    parents = np.full(len(names), -1)
    parents[children] = [position[parent] for parent, _, _ in edges]
    if root is not None and parents[position[root]] >= 0:
        raise TreePruneError(f"root={show(root)} is not the root: edges lead both to it and from it.")
    keys = key_array(names)
    heights = lengths = fault = None
    try:
        heights = _stated_heights(graph, parents, keys)
        if heights is None and edges:
            attribute = "length" if any("length" in attributes for _, _, attributes in edges) else "weight"
            length_above = {child: attributes.get(attribute) for _, child, attributes in edges}
            lengths = complete_lengths([length_above.get(name) for name in names], parents, keys)
    except TreePruneError as error:
        # The attribute may mean something else, and does no harm until heights are asked for.
        fault = str(error)
    return replace(
        arrange(parents, keys, heights=heights, lengths=lengths, sibling_order=children), why_no_heights=fault
    )


def _directed_edges(graph: Any, root: Hashable | None) -> list[tuple[Any, Any, Any]]:
    """Each edge as (parent, child, attributes), whichever way the arrows point."""
    readings = [(graph.succ, graph.pred), (graph.pred, graph.succ)]
    if root is not None:
        readings = [reading for reading in readings if not reading[1][root]] or readings
    faults = []
    for down, up in readings:
        with_two_parents = [name for name, above in up.items() if len(above) > 1]
        if not with_two_parents:
            return [(name, child, data) for name, below in down.items() for child, data in below.items()]
        faults.append((with_two_parents, up))
    with_two_parents, up = min(faults, key=lambda fault: len(fault[0]))
    raise TreePruneError(
        f"This is not a tree: node {show(with_two_parents[0])} has two parents or more: "
        f"{show_some(list(up[with_two_parents[0]]))}. Edges must all point away from the root, or all toward it."
    )


def _undirected_edges(graph: Any, root: Hashable | None) -> list[tuple[Any, Any, Any]]:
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
        apart = [name for name in graph if name not in parent_of]
        raise TreePruneError(f"This is a forest, not a tree: {show_some(apart)} cannot be reached from the root.")
    return edges


def _stated_heights(graph: Any, parents: Ints, keys: Array) -> Floats | None:
    """The node attribute `height`. Leaves may go without, and are then at 0."""
    heights = dict(graph.nodes(data="height"))
    inner = set(parents.tolist())
    missing = [name for node, (name, height) in enumerate(heights.items()) if height is None and node in inner]
    if all(height is None for height in heights.values()):
        return None
    if missing:
        raise TreePruneError(f"Some inner nodes have the attribute 'height', but not {show_some(missing)}.")
    return known_numbers(
        [0.0 if height is None else height for height in heights.values()], keys, "The attribute 'height'"
    )
