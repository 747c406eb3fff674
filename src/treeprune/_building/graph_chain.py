"""Average linkage on a graph by a chain of nearest neighbours, for graphs on which rounds stall, such as a star.

Each cluster keeps its edges in a mergeable heap, keyed by weight / size of the other end. That leaves out its
own size, so a hub's keys hold as it grows. A key can only be too high, and is put right when it reaches the
top. At a merge, the edges of the side that has fewer move over, and a hash table finds those that double up.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._engine.heap import CHILD, SIBLING, meld, pop
from .._engine.labels import number_by_first_appearance
from .._engine.sorting import sort_positive
from .._support.arrays import Floats, Ints
from .._support.kernel import kernel
from .._support.memory import require_room
from .._support.progress import with_progress
from .merges import Merges

_STEPS_PER_CALL = 2**15
# The columns of an edge. For each end: its cluster, the next half-edge in that cluster's list, and its entry in
# that cluster's heap. Half-edge 2e + i is end i of edge e. NEXT leads on within a bucket of the hash table.
END, LIST, ENTRY, NEXT, _EDGE_COLUMNS = 0, 2, 4, 6, 8
# The columns of a cluster: its heap, its list of half-edges and their number, its size, and a mark.
HEAP, HEAD, DEGREE, SIZE, IS_LINKED, _CLUSTER_COLUMNS = range(6)
# The places of `state`.
LENGTH, MERGED, START, FREE_ENTRY = range(4)


class _Graph(NamedTuple):
    edges: Ints
    weights: Floats
    buckets: Ints
    clusters: Ints
    heights: Floats
    # The heaps' entries, and the half-edge that each stands for, or -1.
    keys: Floats
    links: Ints
    halves: Ints


def merge_by_chain(upper: Any, sizes: Floats, heights: Floats) -> Merges:
    """`upper` is a COO matrix with each edge once. `heights` are those of the clusters so far."""
    n_edges = upper.nnz
    require_room(130 * n_edges + 100 * len(sizes), f"Linking {n_edges:,} edges", "Keep fewer of them.")
    # Edges and clusters are numbered by weight, so that a hub's merges read memory in order.
    order, weights = sort_positive(upper.data)
    ends, names = number_by_first_appearance(
        np.column_stack([upper.row, upper.col])[order].ravel().astype(np.int64), len(sizes)
    )
    n, sizes, heights = len(names), sizes[names], heights[names]
    index: Any = np.int32 if max(3 * n_edges, sizes.sum()) < 2**31 else np.int64
    edges, clusters = np.full((n_edges, _EDGE_COLUMNS), -1, index), np.zeros((n, _CLUSTER_COLUMNS), index)
    edges[:, END : END + 2] = ends.reshape(-1, 2)
    clusters[:, [HEAP, HEAD]], clusters[:, SIZE] = -1, sizes
    entries: list[Any] = [np.empty(3 * n_edges), np.empty((3 * n_edges, 2), index), np.empty(3 * n_edges, index)]
    graph = _Graph(edges, weights, np.full(1 << n_edges.bit_length(), -1, index), clusters, heights, *entries)
    degrees = np.bincount(ends)
    _enter(graph, np.cumsum(degrees) - degrees)

    merges = Merges.room_for(n)
    state, chain, similarities = np.array([0, 0, 0, 2 * n_edges]), np.empty((n, 2), np.int64), np.empty(n)
    for _ in with_progress(iter(lambda: state[START] < n, False), None, "merging along edges"):
        _follow(graph, chain, similarities, state, merges)
    return merges.up_to(state[MERGED]).renamed(names)


@kernel
def _bucket(buckets: Ints, one: int, other: int) -> int:
    mixed = (int(min(one, other)) * 0x9E3779B1 ^ int(max(one, other)) * 0x85EBCA77) >> 7
    return mixed & (len(buckets) - 1)


@kernel(work=lambda graph, *_: 40 * len(graph.weights))
def _enter(graph: _Graph, next_entries: Ints) -> None:
    """The lightest edge comes first, so each heap starts as a sorted list, in one piece of memory."""
    edges, weights, buckets, clusters, _, keys, links, halves = graph
    for edge in range(len(edges)):
        for end in range(2):
            own, other = edges[edge, END + end], edges[edge, END + 1 - end]
            entry, next_entries[own] = next_entries[own], next_entries[own] + 1
            keys[entry], halves[entry] = weights[edge] / clusters[other, SIZE], 2 * edge + end
            links[entry, CHILD] = links[entry, SIBLING] = -1
            clusters[own, HEAP] = meld(keys, links, clusters[own, HEAP], entry)
            edges[edge, ENTRY + end], edges[edge, LIST + end] = entry, clusters[own, HEAD]
            clusters[own, HEAD], clusters[own, DEGREE] = 2 * edge + end, clusters[own, DEGREE] + 1
        bucket = _bucket(buckets, edges[edge, END], edges[edge, END + 1])
        edges[edge, NEXT], buckets[bucket] = buckets[bucket], edge


@kernel(work=lambda graph, *_: 200 * len(graph.weights))
def _follow(graph: _Graph, chain: Ints, similarities: Floats, state: Ints, merges: Merges) -> None:
    """A row of `chain` is a cluster, and the edge that led to it from the row before."""
    edges, weights, _, clusters, heights, keys, links, halves = graph
    length, start = state[LENGTH], state[START]
    for _ in range(_STEPS_PER_CALL):
        if length == 0:
            while start < len(clusters) and clusters[start, HEAP] < 0:
                start += 1
            if start == len(clusters):
                break
            chain[0, 0], similarities[0], clusters[start, IS_LINKED], length = start, -1.0, 1, 1
        own = chain[length - 1, 0]
        top, edge, other = clusters[own, HEAP], -1, -1
        while top >= 0:
            if halves[top] >= 0:
                edge, other = halves[top] >> 1, edges[halves[top] >> 1, END + 1 - (halves[top] & 1)]
                if keys[top] <= weights[edge] / clusters[other, SIZE]:
                    break
            entry, top = top, pop(keys, links, top)
            if halves[entry] >= 0:
                keys[entry], links[entry, CHILD], links[entry, SIBLING] = weights[edge] / clusters[other, SIZE], -1, -1
                top = meld(keys, links, top, entry)
        clusters[own, HEAP] = top
        if top < 0:
            clusters[own, IS_LINKED], length = 0, 0
            continue
        similarity = weights[edge] / (1.0 * clusters[own, SIZE] * clusters[other, SIZE])
        if similarity > similarities[length - 1] and not clusters[other, IS_LINKED]:
            chain[length, 0], chain[length, 1], similarities[length] = other, edge, similarity
            clusters[other, IS_LINKED], length = 1, length + 1
            continue
        other, edge, length = chain[length - 2, 0], chain[length - 1, 1], length - 2
        kept, gone = (own, other) if clusters[own, DEGREE] >= clusters[other, DEGREE] else (other, own)
        height = np.log(1.0 * clusters[kept, SIZE] * clusters[gone, SIZE]) - np.log(weights[edge])
        # Rounding must not put a merge below one of its parts.
        heights[kept] = max(height, heights[kept], heights[gone])
        place = state[MERGED]
        merges.first[place], merges.second[place], merges.heights[place] = kept, gone, heights[kept]
        state[MERGED] += 1
        _absorb(graph, kept, gone, state)
    state[LENGTH], state[START] = length, start


@kernel
def _absorb(graph: _Graph, kept: int, gone: int, state: Ints) -> None:
    edges, weights, buckets, clusters, _, keys, links, halves = graph
    heap = clusters[kept, HEAP]
    if clusters[gone, HEAP] >= 0:
        heap = meld(keys, links, heap, clusters[gone, HEAP])
    following = clusters[gone, HEAD]
    while following >= 0:
        half = following
        edge, end = half >> 1, half & 1
        following, other = edges[edge, LIST + end], edges[edge, END + 1 - end]
        if other < 0:
            continue
        bucket = _bucket(buckets, gone, other)
        twin = buckets[bucket]
        if twin == edge:
            buckets[bucket] = edges[edge, NEXT]
        else:
            while edges[twin, NEXT] != edge:
                twin = edges[twin, NEXT]
            edges[twin, NEXT] = edges[edge, NEXT]
        bucket = _bucket(buckets, kept, other)
        twin = buckets[bucket]
        while twin >= 0 and (
            min(edges[twin, END], edges[twin, END + 1]) != min(kept, other)
            or max(edges[twin, END], edges[twin, END + 1]) != max(kept, other)
        ):
            twin = edges[twin, NEXT]
        if twin < 0 and other != kept:
            edges[edge, END + end], edges[edge, NEXT], buckets[bucket] = kept, buckets[bucket], edge
            edges[edge, LIST + end], clusters[kept, HEAD] = clusters[kept, HEAD], half
            clusters[kept, DEGREE] += 1
            continue
        far_entry = edges[edge, ENTRY + 1 - end]
        halves[edges[edge, ENTRY + end]] = halves[far_entry] = edges[edge, END] = edges[edge, END + 1] = -1
        clusters[other, DEGREE] -= 1
        if twin >= 0:
            near = 0 if edges[twin, END] == kept else 1
            weights[twin] += weights[edge]
            # At this end the key has risen, which takes a new entry.
            entry = state[FREE_ENTRY]
            halves[edges[twin, ENTRY + near]], edges[twin, ENTRY + near] = -1, entry
            keys[entry], halves[entry] = weights[twin] / clusters[other, SIZE], 2 * twin + near
            links[entry, CHILD] = links[entry, SIBLING] = -1
            heap = meld(keys, links, heap, entry)
            state[FREE_ENTRY] += 1
            # At the other it is a mean of two keys, so the higher entry stays.
            if keys[far_entry] > keys[edges[twin, ENTRY + 1 - near]]:
                halves[edges[twin, ENTRY + 1 - near]], edges[twin, ENTRY + 1 - near] = -1, far_entry
                halves[far_entry] = 2 * twin + 1 - near
    clusters[kept, HEAP], clusters[gone, HEAP], clusters[kept, IS_LINKED] = heap, -1, 0
    clusters[kept, SIZE] += clusters[gone, SIZE]
