"""Average linkage on a graph by a chain of nearest neighbours, for graphs on which rounds stall, such as a star.

The chain starts at any cluster, and grows by the most similar of its last link, so the similarities along it rise.
When the last link has none more similar than the link before, those two merge. A merge makes no cluster more similar
to another than one of its parts was, so the rest of the chain stays true, and goes on from its new end.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._engine.labels import number_by_first_appearance
from .._engine.sorting import sort_positive
from .._support.arrays import Floats, Ints
from .._support.kernel import kernel
from .._support.memory import require_room
from .._support.progress import steps_with_progress
from .heaped_graph import DEGREE, HEAP, IS_LINKED, SIZE, HeapedGraph, absorb, heaped_graph, most_similar
from .merges import Merges

# The kernel returns this often, so that progress shows and Ctrl-C is heard.
_STEPS_PER_CALL = 2**15
_BYTES_PER_EDGE = 130
_BYTES_PER_CLUSTER = 100


class _Chain(NamedTuple):
    links: Ints  # clusters, each the most similar of the one before
    edges: Ints  # from each link to the one before
    similarities: Floats  # between those two


class _Position(NamedTuple):
    """How far the work has come."""

    length: int  # of the chain
    n_merges: int
    next_start: int  # no cluster before this one has an edge
    n_entries: int  # in use in the graph's heaps


def merge_by_chain(upper: Any, sizes: Floats, heights: Floats) -> Merges:
    """Merge until no edge is left. `upper` is a COO matrix with each edge once, between clusters of these heights."""
    n_edges = upper.nnz
    needed = _BYTES_PER_EDGE * n_edges + _BYTES_PER_CLUSTER * len(sizes)
    require_room(needed, f"Linking {n_edges:,} edges", "Keep fewer of them.")
    # Edges and clusters are numbered by weight, so that a hub's merges read memory in order.
    order, weights = sort_positive(upper.data)
    ends = np.column_stack([upper.row, upper.col])[order].ravel().astype(np.int64)
    ends, old_numbers = number_by_first_appearance(ends, len(sizes))
    graph = heaped_graph(ends, weights, sizes[old_numbers])
    heights = heights[old_numbers]

    n_clusters = len(old_numbers)
    chain = _Chain(np.empty(n_clusters, np.int64), np.empty(n_clusters, np.int64), np.empty(n_clusters))
    merges = Merges.room_for(n_clusters)
    position = _Position(length=0, n_merges=0, next_start=0, n_entries=2 * n_edges)
    for _ in steps_with_progress("merging along edges"):
        position = _Position(*_follow(graph, chain, position, heights, merges))
        if position.next_start == n_clusters:
            break
    return merges.up_to(position.n_merges).renamed(old_numbers)


@kernel(work=lambda graph, *_: 200 * len(graph.weights))
def _follow(
    graph: HeapedGraph, chain: _Chain, position: _Position, heights: Floats, merges: Merges
) -> tuple[int, int, int, int]:
    """Take some steps, each of which adds a link or makes a merge. Return the new position."""
    clusters = graph.clusters
    weights = graph.weights
    links, link_edges, similarities = chain
    length, n_merges, next_start, n_entries = position
    for _ in range(_STEPS_PER_CALL):
        if length == 0:
            while next_start < len(clusters) and clusters[next_start, HEAP] < 0:
                next_start += 1
            if next_start == len(clusters):
                break
            links[0] = next_start
            similarities[0] = -1.0
            clusters[next_start, IS_LINKED] = True
            length = 1

        last = length - 1
        own = links[last]
        edge, other = most_similar(graph, own)
        if edge < 0:
            # Only a chain's first link can have no edge. It is a whole part of the graph.
            clusters[own, IS_LINKED] = False
            length = 0
            continue
        similarity = weights[edge] / (float(clusters[own, SIZE]) * clusters[other, SIZE])
        # Only rounding could make an earlier link look more similar.
        if similarity > similarities[last] and not clusters[other, IS_LINKED]:
            links[length] = other
            link_edges[length] = edge
            similarities[length] = similarity
            clusters[other, IS_LINKED] = True
            length += 1
            continue

        kept = own
        gone = links[last - 1]
        if clusters[kept, DEGREE] < clusters[gone, DEGREE]:
            kept, gone = gone, kept
        n_pairs = float(clusters[kept, SIZE]) * clusters[gone, SIZE]
        height = np.log(n_pairs) - np.log(weights[link_edges[last]])
        # Rounding must not put a merge below one of its parts.
        heights[kept] = max(height, heights[kept], heights[gone])
        merges.first[n_merges] = kept
        merges.second[n_merges] = gone
        merges.heights[n_merges] = heights[kept]
        n_merges += 1
        n_entries = absorb(graph, kept, gone, n_entries)
        clusters[kept, IS_LINKED] = False
        length -= 2
    return length, n_merges, next_start, n_entries
