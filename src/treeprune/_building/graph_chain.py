"""Average linkage on a graph by a chain of nearest neighbours, for graphs on which rounds stall, such as a star.

The chain starts at any cluster, and grows by the most similar of its last link, so the similarities along it rise.
When the last link has none more similar than the link before, those two merge. A merge makes no cluster more similar
to another than one of its parts was, so the rest of the chain stays true, and goes on from its new end.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._engine.alphas import sort_positive
from .._engine.cut import number_by_first_appearance
from .._engine.heap import meld, pop, push
from .._support.arrays import Floats, Ints
from .._support.kernel import kernel
from .._support.memory import require_room
from .._support.progress import steps_with_progress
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
    graph = _heaped_graph(ends, weights, sizes[old_numbers])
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
            clusters[next_start, _IS_LINKED] = True
            length = 1

        last = length - 1
        own = links[last]
        edge, other = most_similar(graph, own)
        if edge < 0:
            # Only a chain's first link can have no edge. It is a whole part of the graph.
            clusters[own, _IS_LINKED] = False
            length = 0
            continue
        similarity = weights[edge] / (float(clusters[own, SIZE]) * clusters[other, SIZE])
        # Only rounding could make an earlier link look more similar.
        if similarity > similarities[last] and not clusters[other, _IS_LINKED]:
            links[length] = other
            link_edges[length] = edge
            similarities[length] = similarity
            clusters[other, _IS_LINKED] = True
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
        clusters[kept, _IS_LINKED] = False
        length -= 2
    return length, n_merges, next_start, n_entries


# A graph of clusters that can merge two of them, and name a cluster's most similar, both in about O(log n) time.
#
# Edge e has two *half-edges*, 2e and 2e + 1, one at each end. A cluster keeps its half-edges in a list, and in a
# mergeable max-heap whose key is weight / size of the other end. That leaves out the cluster's own size, so a hub's
# keys hold as it grows. When the other end grows, a key becomes too high, and is put right once it reaches the top. A
# key is never too low, so a top whose key is right is the most similar.
#
# At a merge, the edges of the side that has fewer move over to the other. A hash table, keyed by an edge's two ends,
# finds those that then double up.

# What belongs together shares a row, so that it is read from memory together.
# The columns of an edge. The first three come in twos, one for each end: add the end, 0 or 1.
END = 0  # the cluster there, or -1 once the edge is dead
_NEXT_IN_LIST = 2  # the next half-edge of that cluster
ENTRY = 4  # its entry in that cluster's heap
_NEXT_IN_BUCKET = 6
_EDGE_COLUMNS = 8
# The columns of a cluster: the top of its heap, the head and length of its list, its size, and a mark for the chain.
HEAP, _FIRST_HALF, DEGREE, SIZE, _IS_LINKED = range(5)
_CLUSTER_COLUMNS = 5

# Each edge has an entry at both ends, and at most one more is made when it dies.
_ENTRIES_PER_EDGE = 3
# Odd numbers with well-mixed bits. The lowest bits of their products are poorly mixed, and are dropped.
_LOWER_MIXER = 0x9E3779B1
_HIGHER_MIXER = 0x85EBCA77
_DROPPED_BITS = 7


class HeapedGraph(NamedTuple):
    edges: Ints
    weights: Floats  # of the edges, summed over the pairs of points between their ends
    buckets: Ints  # the first edge in each bucket of the hash table
    clusters: Ints
    # The entries of all the heaps.
    keys: Floats
    links: Ints
    half_of_entry: Ints  # -1 once the entry is dead


def _heaped_graph(ends: Ints, weights: Floats, sizes: Floats) -> HeapedGraph:
    """`ends` has the cluster of each half-edge. The weights must ascend. The first 2 entries for each edge get used."""
    n_edges = len(weights)
    n_entries = _ENTRIES_PER_EDGE * n_edges
    index_type: Any = np.int32 if max(n_entries, sizes.sum()) < 2**31 else np.int64

    edges = np.full((n_edges, _EDGE_COLUMNS), -1, index_type)
    edges[:, END : END + 2] = ends.reshape(-1, 2)
    clusters = np.zeros((len(sizes), _CLUSTER_COLUMNS), index_type)
    clusters[:, [HEAP, _FIRST_HALF]] = -1
    clusters[:, SIZE] = sizes
    graph = HeapedGraph(
        edges,
        weights,
        buckets=np.full(1 << n_edges.bit_length(), -1, index_type),
        clusters=clusters,
        keys=np.empty(n_entries),
        links=np.empty((n_entries, 2), index_type),
        half_of_entry=np.empty(n_entries, index_type),
    )
    degrees = np.bincount(ends)
    _enter_edges(graph, np.cumsum(degrees) - degrees)
    return graph


@kernel(work=lambda graph, *_: 40 * len(graph.weights))
def _enter_edges(graph: HeapedGraph, next_entries: Ints) -> None:
    """Fill the lists, heaps and buckets. `next_entries` has where each cluster's entries start.

    The lightest edge comes first, so each heap starts as a sorted list, in one piece of memory.
    """
    edges, weights, buckets, clusters, keys, links, half_of_entry = graph
    for edge in range(len(edges)):
        for end in range(2):
            half = 2 * edge + end
            own = edges[edge, END + end]
            other = edges[edge, END + 1 - end]
            entry = next_entries[own]
            next_entries[own] += 1
            edges[edge, ENTRY + end] = entry
            half_of_entry[entry] = half
            key = weights[edge] / clusters[other, SIZE]
            clusters[own, HEAP] = push(keys, links, clusters[own, HEAP], entry, key)
            _add_to_list(edges, clusters, own, half)
        _add_to_table(edges, buckets, edge)


@kernel
def most_similar(graph: HeapedGraph, cluster: int) -> tuple[int, int]:
    """The edge to the cluster's most similar, and that cluster; or -1 twice."""
    edges, weights, _, clusters, keys, links, half_of_entry = graph
    top = clusters[cluster, HEAP]
    edge = -1
    other = -1
    while top >= 0 and edge < 0:
        entry = top
        half = half_of_entry[entry]
        if half < 0:
            top = pop(keys, links, entry)
            continue
        far_end = edges[half >> 1, END + 1 - (half & 1)]
        true_key = weights[half >> 1] / clusters[far_end, SIZE]
        if keys[entry] > true_key:
            top = push(keys, links, pop(keys, links, entry), entry, true_key)
        else:
            edge = half >> 1
            other = far_end
    clusters[cluster, HEAP] = top
    return edge, other


@kernel
def absorb(graph: HeapedGraph, kept: int, gone: int, n_entries: int) -> int:
    """Merge the cluster `gone` into `kept`. Take the number of heap entries in use, and return the new one."""
    edges, weights, buckets, clusters, keys, links, half_of_entry = graph
    heap = clusters[kept, HEAP]
    if clusters[gone, HEAP] >= 0:
        heap = meld(keys, links, heap, clusters[gone, HEAP])

    next_half = clusters[gone, _FIRST_HALF]
    while next_half >= 0:
        half = next_half
        edge = half >> 1
        end = half & 1
        next_half = edges[edge, _NEXT_IN_LIST + end]
        other = edges[edge, END + 1 - end]
        if other < 0:
            continue
        _remove_from_table(edges, buckets, edge)
        twin = _find_in_table(edges, buckets, kept, other)
        if twin < 0 and other != kept:
            # The edge moves over.
            edges[edge, END + end] = kept
            _add_to_table(edges, buckets, edge)
            _add_to_list(edges, clusters, kept, half)
            continue

        # The edge dies: it joined the two, or `kept` has a twin of it.
        far_entry = edges[edge, ENTRY + 1 - end]
        half_of_entry[edges[edge, ENTRY + end]] = -1
        half_of_entry[far_entry] = -1
        edges[edge, END] = -1
        edges[edge, END + 1] = -1
        clusters[other, DEGREE] -= 1
        if twin >= 0:
            weights[twin] += weights[edge]
            near_end = 0 if edges[twin, END] == kept else 1
            # At this end the twin's key has risen, which takes a new entry.
            _replace_entry(edges, half_of_entry, twin, near_end, n_entries)
            heap = push(keys, links, heap, n_entries, weights[twin] / clusters[other, SIZE])
            n_entries += 1
            # At the other end it is a mean of the two keys, so the higher entry stays.
            if keys[far_entry] > keys[edges[twin, ENTRY + 1 - near_end]]:
                _replace_entry(edges, half_of_entry, twin, 1 - near_end, far_entry)

    clusters[kept, HEAP] = heap
    clusters[gone, HEAP] = -1
    clusters[kept, SIZE] += clusters[gone, SIZE]
    return n_entries


@kernel
def _replace_entry(edges: Ints, half_of_entry: Ints, edge: int, end: int, entry: int) -> None:
    """Let this entry stand for a half-edge, whose old entry dies."""
    half_of_entry[edges[edge, ENTRY + end]] = -1
    edges[edge, ENTRY + end] = entry
    half_of_entry[entry] = 2 * edge + end


@kernel
def _add_to_list(edges: Ints, clusters: Ints, cluster: int, half: int) -> None:
    edges[half >> 1, _NEXT_IN_LIST + (half & 1)] = clusters[cluster, _FIRST_HALF]
    clusters[cluster, _FIRST_HALF] = half
    clusters[cluster, DEGREE] += 1


@kernel
def _bucket(buckets: Ints, one: int, other: int) -> int:
    """The bucket of the edge between two clusters. The number of buckets is a power of two."""
    mixed = int(min(one, other)) * _LOWER_MIXER ^ int(max(one, other)) * _HIGHER_MIXER
    return (mixed >> _DROPPED_BITS) & (len(buckets) - 1)


@kernel
def _add_to_table(edges: Ints, buckets: Ints, edge: int) -> None:
    bucket = _bucket(buckets, edges[edge, END], edges[edge, END + 1])
    edges[edge, _NEXT_IN_BUCKET] = buckets[bucket]
    buckets[bucket] = edge


@kernel
def _remove_from_table(edges: Ints, buckets: Ints, edge: int) -> None:
    bucket = _bucket(buckets, edges[edge, END], edges[edge, END + 1])
    before = buckets[bucket]
    if before == edge:
        buckets[bucket] = edges[edge, _NEXT_IN_BUCKET]
    else:
        while edges[before, _NEXT_IN_BUCKET] != edge:
            before = edges[before, _NEXT_IN_BUCKET]
        edges[before, _NEXT_IN_BUCKET] = edges[edge, _NEXT_IN_BUCKET]


@kernel
def _find_in_table(edges: Ints, buckets: Ints, one: int, other: int) -> int:
    """The edge between two clusters, or -1."""
    edge = buckets[_bucket(buckets, one, other)]
    while edge >= 0:
        first = edges[edge, END]
        second = edges[edge, END + 1]
        if (first == one and second == other) or (first == other and second == one):
            break
        edge = edges[edge, _NEXT_IN_BUCKET]
    return edge
