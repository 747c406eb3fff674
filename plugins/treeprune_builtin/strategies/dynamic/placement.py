"""The hybrid's second stage: leaves that hang on a composite join the nearest cluster inside it."""

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints
from .branches import Branches

_BLOCK_CELLS = 2**19


def place_hanging_leaves(tree: tp.Tree, distances: tp.Distances, found: Branches, cut: float, labels: Ints) -> None:
    """Give the hanging leaves their labels, in `labels`, which has the first stage's clusters."""
    hanging = np.flatnonzero(found.hangs_on >= 0)
    # The places in leaf order that each one's composite covers.
    composites = found.hangs_on[hanging]
    starts = tree.leaf_starts[composites]
    stops = starts + tree.sizes[composites]
    # A small group moves as one unit; any other leaf is a unit of its own.
    groups = found.groups[hanging]
    unit_names = np.where(groups >= 0, groups, -1 - hanging)
    _, units, unit_sizes = np.unique(unit_names, return_inverse=True, return_counts=True)

    # For each unit, the nearest cluster so far inside its composite, and the mean distance to that.
    nearest = np.full(len(unit_sizes), -1)
    least = np.full(len(unit_sizes), np.inf)
    for label, node in enumerate(found.clusters):
        place = tree.leaf_starts[node]
        may_join = np.flatnonzero((starts <= place) & (place < stops))
        sums = _row_sums(distances, hanging[may_join], tree.leaves(node))
        candidates, candidate_of = np.unique(units[may_join], return_inverse=True)
        means = np.bincount(candidate_of, sums) / (unit_sizes[candidates] * tree.sizes[node])
        is_closer = means < least[candidates]
        nearest[candidates[is_closer]] = label
        least[candidates[is_closer]] = means[is_closer]

    # A unit stays out if it is beyond both the cut height and the cluster's diameter, which is costly to find.
    is_beyond_cut = (nearest >= 0) & (least >= cut)
    for label in np.unique(nearest[is_beyond_cut]):
        members = tree.leaves(found.clusters[label])
        diameter = _row_sums(distances, members, members).max() / (len(members) - 1)
        nearest[(nearest == label) & (least >= max(cut, diameter))] = -1
    labels[hanging] = nearest[units]


def _row_sums(distances: tp.Distances, rows: Ints, columns: Ints) -> Floats:
    """Return the sum of the distances from each of `rows` to all of `columns`."""
    sums = np.empty(len(rows))
    step = max(1, _BLOCK_CELLS // len(columns))
    for top in range(0, len(rows), step):
        sums[top : top + step] = distances.between(rows[top : top + step], columns).sum(axis=1)
    return sums
