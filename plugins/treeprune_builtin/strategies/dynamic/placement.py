"""The hybrid's second stage: leaves that hang on a composite join the nearest cluster inside it."""

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints
from .branches import Branches

_BLOCK_CELLS = 2**19


def place_hanging_leaves(tree: tp.Tree, distances: tp.Distances, found: Branches, cut: float, labels: Ints) -> None:
    """Change `labels`, which has the first stage's clusters."""
    hanging = np.flatnonzero(found.hangs_on >= 0)
    composites, groups = found.hangs_on[hanging], found.groups[hanging]
    first, stop = tree.leaf_starts[composites], tree.leaf_starts[composites] + tree.sizes[composites]
    # A small group moves as one unit; any other leaf is a unit of its own.
    _, units, unit_sizes = np.unique(
        np.where(groups >= 0, groups, -1 - hanging), return_inverse=True, return_counts=True
    )

    nearest, least = np.full(len(unit_sizes), -1), np.full(len(unit_sizes), np.inf)
    for label, node in enumerate(found.clusters):
        reaching = np.flatnonzero((first <= tree.leaf_starts[node]) & (tree.leaf_starts[node] < stop))
        sums = _row_sums(distances, hanging[reaching], tree.leaves(node))
        reached, places = np.unique(units[reaching], return_inverse=True)
        means = np.bincount(places, sums) / (unit_sizes[reached] * tree.sizes[node])
        closer = means < least[reached]
        nearest[reached[closer]], least[reached[closer]] = label, means[closer]

    # A diameter is costly, and matters only to units that are beyond the cut height.
    for label in np.unique(nearest[(nearest >= 0) & (least >= cut)]):
        members = tree.leaves(found.clusters[label])
        diameter = _row_sums(distances, members, members).max() / (len(members) - 1)
        nearest[(nearest == label) & (least >= max(cut, diameter))] = -1
    labels[hanging] = nearest[units]


def _row_sums(distances: tp.Distances, rows: Ints, columns: Ints) -> Floats:
    sums = np.empty(len(rows))
    step = max(1, _BLOCK_CELLS // len(columns))
    for top in range(0, len(rows), step):
        sums[top : top + step] = distances.between(rows[top : top + step], columns).sum(axis=1)
    return sums
