"""The last merges, on the square matrix of the clusters that are left, by a chain of nearest neighbours.

The chain starts at any cluster, and grows by the nearest of its last link, so the distances along it fall. When the
last link has none nearer than the link before, those two merge. No merge brings a cluster nearer to another, so the
rest of the chain stays true, and goes on from its new end.
"""

from __future__ import annotations

import numpy as np

from ..._support.arrays import Floats
from ..._support.progress import with_progress
from ..merges import Merges
from .forest import AVERAGE, COMPLETE


def merge_in_matrix(matrix: Floats, sizes: Floats, rule: int, floor: float) -> Merges:
    """Merge until one cluster is left, at heights of `floor` or more. The matrix and the sizes are overwritten."""
    n_clusters = len(matrix)
    merges = Merges.room_for(n_clusters - 1)
    heights = np.full(n_clusters, floor)
    # Infinite for a cluster that is gone or in the chain. Added to a row, it hides those.
    hidden = np.zeros(n_clusters)
    chain: list[int] = []
    for place in with_progress(range(n_clusters - 1), n_clusters - 1, "merging"):
        _grow_chain(chain, matrix, hidden)
        gone = chain.pop()
        kept = chain.pop()
        hidden[kept] = 0
        # Rounding must not put a merge below one of its parts.
        heights[kept] = max(matrix[kept, gone], heights[kept], heights[gone])
        merges.first[place] = kept
        merges.second[place] = gone
        merges.heights[place] = heights[kept]

        matrix[kept] = _merged_row(matrix[kept], sizes[kept], matrix[gone], sizes[gone], rule)
        matrix[:, kept] = matrix[kept]
        sizes[kept] += sizes[gone]
    return merges


def _grow_chain(chain: list[int], matrix: Floats, hidden: Floats) -> None:
    """Add links until the last two are each other's nearest."""
    if not chain:
        chain.append(int(hidden.argmin()))
        hidden[chain[0]] = np.inf
    while True:
        distances = matrix[chain[-1]] + hidden
        nearest = int(distances.argmin())
        if len(chain) > 1 and matrix[chain[-1], chain[-2]] <= distances[nearest]:
            return
        chain.append(nearest)
        hidden[nearest] = np.inf


def _merged_row(row: Floats, size: float, other_row: Floats, other_size: float, rule: int) -> Floats:
    if rule == COMPLETE:
        return np.maximum(row, other_row)
    if rule == AVERAGE:
        return size / (size + other_size) * row + other_size / (size + other_size) * other_row
    return row / 2 + other_row / 2
