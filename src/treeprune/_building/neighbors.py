"""The linkage `neighbors`: the linkage `graph`, on UMAP's graph of each point's nearest neighbours."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.categories import are_finite_numbers
from .._data.metrics import is_precomputed
from .._support.arrays import Floats, Ints
from .._support.foreign import is_sparse
from .._support.memory import require_room
from .._trees.matching import as_table
from .graph import merge_along_edges
from .merges import joined, to_linkage
from .request import Request
from .search.preparing import space_of
from .search.spaces import Dense, Measured, Space, Sparse
from .spanning import spanning_tree
from .umap_graph import UmapGraph

_DEFAULT_NEIGHBORS = 15
_BYTES_PER_NEIGHBOUR = 70


def link(request: Request) -> Floats:
    space = space_of(request.data, request.metric, n_jobs=request.n_jobs)
    if len(space) == 1:
        return np.empty((0, 4))
    n_neighbors = min(request.n_neighbors or _DEFAULT_NEIGHBORS, len(space) - 1)
    needed = _BYTES_PER_NEIGHBOUR * len(space) * n_neighbors * request.n_jobs
    require_room(needed, f"A graph of {n_neighbors:,} neighbours for each point", "Use fewer.")

    graph = UmapGraph(space, n_neighbors)
    merges, leader_of_node = merge_along_edges(graph.take_matrix)

    # The parts that no edge connects join by single linkage, from 1 to 2 above all other merges.
    leaders, part_of_node = np.unique(leader_of_node, return_inverse=True)
    parts = _space_of_parts(space, request, graph.rows, part_of_node, graph.rows[leaders])
    joins = spanning_tree(parts).renamed(leaders)
    rises = 1 + joins.heights / (joins.heights.max(initial=0) or 1)
    joins = joins._replace(heights=merges.heights.max(initial=0) + rises)
    return to_linkage(joined(merges, joins).renamed(graph.rows))


def _space_of_parts(space: Space, request: Request, rows: Ints, parts: Ints, leading_rows: Ints) -> Space:
    """The means of the parts in which these rows lie. Where the items are no points, one stands for each part."""
    from scipy import sparse

    if isinstance(space, Measured):
        if not _has_points(request):
            return replace(space, items=leading_rows)
        space = space_of(request.data, "euclidean")
    assert not isinstance(space, Measured)
    shares = sparse.csr_array((1 / np.bincount(parts)[parts], (parts, rows)))
    means: Any = shares @ space.points
    return Dense(means) if isinstance(space, Dense) else Sparse(means, np.sqrt)


def _has_points(request: Request) -> bool:
    """Whether the items are rows of numbers, and not distances or objects for a function to compare."""
    if is_precomputed(request.metric):
        return False
    if request.metric == "hamming" and not are_finite_numbers(as_table(request.data, "The data")):
        return False
    first_row = as_table(request.data, "The data")[:1]
    return is_sparse(first_row) or np.asarray(first_row).dtype.kind in "biuf"
