"""Readers for tables of merges: SciPy's linkage matrix and R's hclust."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.arrays import Floats, Ints, as_floats, require_finite, rounding_below_zero
from ..._support.errors import TreePruneError, show_some
from ..._support.foreign import is_pandas, is_sparse
from ..._support.kernel import kernel
from ..structure import Structure, key_array, listed_keys


def is_array(obj: Any) -> bool:
    return isinstance(obj, np.ndarray)


def is_rows(obj: Any) -> bool:
    return isinstance(obj, list | tuple) or is_pandas(obj)


def read_linkage(matrix: Any) -> Structure:
    """The fourth column is not read: the sizes follow from the merges."""
    linkage = as_floats(matrix, "The linkage matrix")
    if linkage.ndim != 2 or linkage.shape[1] != 4:
        raise TreePruneError(
            f"A linkage matrix has shape (n - 1, 4); got {linkage.shape}. To cluster points, pass "
            "scipy.cluster.hierarchy.linkage(points, method); for a parent array, use Tree.from_parents."
        )
    return read_merges(linkage[:, :2], linkage[:, 2], "the linkage matrix")


def is_linkage(table: Any) -> bool:
    """Whether its first two columns merge each id once, as points never do by chance."""
    if table.ndim != 2 or table.shape[1] != 4 or table.shape[0] < 3 or is_sparse(table):
        return False
    ids = np.asarray(table.iloc[:, :2] if is_pandas(table) else table[:, :2])
    made_so_far = np.arange(len(ids) + 1, 2 * len(ids) + 1)[:, None]
    if ids.dtype.kind not in "iuf" or not ((ids >= 0) & (ids < made_so_far)).all():
        return False
    return np.array_equal(np.sort(ids, axis=None), np.arange(ids.size))


def read_merges(pairs: Floats, merge_heights: Floats | None, what: str) -> Structure:
    """Row i of `pairs` joins two of SciPy's ids into the node n + i."""
    n_leaves = len(pairs) + 1
    parents = np.full(2 * n_leaves - 1, -1)
    children = np.empty(2 * len(pairs), np.int64)
    bad = int(_link(pairs, parents, children))
    if bad < 0 and parents[:-1].min(initial=0) < 0:
        # A node without a parent means that another has two. Find its second place.
        bad = int(np.argmax(children == np.argmax(np.bincount(children) > 1)))
        bad += 1 + int(np.argmax(children[bad + 1 :] == children[bad]))
    if bad >= 0:
        raise TreePruneError(_describe_bad_id(pairs, bad, what))
    heights = None
    if merge_heights is not None:
        heights = np.concatenate([np.zeros(n_leaves), merge_heights])
        if not heights.min() >= 0:
            finite = np.where(merge_heights == np.inf, 0, merge_heights)
            require_finite(finite, "The height", lambda row: f"row {row} of {what}")
            for row in np.flatnonzero(finite < -rounding_below_zero(finite.max()))[:1]:
                raise TreePruneError(f"Row {row} of {what} has the negative height {merge_heights[row]:g}.")
            np.maximum(heights, 0, out=heights)
    offsets = np.zeros(2 * n_leaves, np.int64)
    offsets[n_leaves:] = np.arange(0, 2 * n_leaves, 2)
    return Structure(n_leaves, parents, offsets, children, heights, None, "position")


@kernel
def _link(pairs: Floats, parents: Ints, children: Ints) -> int:
    """Fill in both arrays. Returns the place in `children` of the first id that is not a node yet, or -1."""
    n_leaves = len(pairs) + 1
    for row in range(len(pairs)):
        for side in range(2):
            value = pairs[row, side]
            if not 0 <= value < n_leaves + row:
                return 2 * row + side
            child = int(value)
            if child != value:
                return 2 * row + side
            parents[child] = n_leaves + row
            children[2 * row + side] = child
    return -1


def _describe_bad_id(pairs: Floats, place: int, what: str) -> str:
    row, n_leaves = place // 2, len(pairs) + 1
    value = float(pairs[row, place % 2])
    if not value.is_integer():
        fault = "is not a whole number"
    elif value < 0:
        fault = "is negative (for R's encoding, use Tree.from_hclust)"
    elif value >= n_leaves + row:
        fault = f"is out of range: only the ids 0 to {n_leaves + row - 1} exist by then"
    else:
        fault = f"is repeated: row {np.argmax((pairs == value).any(axis=1))} merges it too"
    return f"Row {row} of {what} merges the id {value:.15g}, which {fault}."


def read_hclust(merge: Any, height: Any, labels: Any) -> Structure:
    steps, heights = as_floats(merge, "merge"), as_floats(height, "height")
    if steps.ndim != 2 or steps.shape[1] != 2 or heights.shape != (len(steps),):
        raise TreePruneError(
            f"merge must have shape (n - 1, 2) and height (n - 1,); got {steps.shape} and {heights.shape}."
        )
    n_leaves = len(steps) + 1
    valid = (steps >= -n_leaves) & (steps <= np.arange(len(steps))[:, None]) & (steps != 0)
    valid &= steps == np.floor(steps)
    if not valid.all():
        row, side = np.argwhere(~valid)[0]
        raise TreePruneError(
            f"Row {row} of merge has {steps[row, side]:g}. In R's encoding, -1 to -{n_leaves} are the "
            "leaves, and a positive whole number is an earlier step, counted from 1."
        )
    values, counts = np.unique(steps, return_counts=True)
    if (counts > 1).any():
        repeated = values[np.argmax(counts)]
        rows = np.nonzero(steps == repeated)[0]
        raise TreePruneError(f"merge has {repeated:g} more than once, in rows {show_some(rows)}.")
    structure = read_merges(np.where(steps < 0, -steps - 1, steps + n_leaves - 1), heights, "the hclust")
    return structure if labels is None else with_names(structure, labels, "labels")


def with_names(structure: Structure, given: Any, what: str) -> Structure:
    """For a tree whose leaves are rows. It then takes data by those names too."""
    names, n_leaves = listed_keys(given, what), structure.n_leaves
    if len(names) != n_leaves:
        raise TreePruneError(f"{what} has {len(names)} names, but the tree has {n_leaves} leaves.")
    keys = names + [("node", node) for node in range(n_leaves, len(structure.parents))]
    if len(set(keys)) < len(keys):
        twice = [key for key, count in Counter(keys).items() if count > 1]
        raise TreePruneError(f"{what} repeats {show_some(twice)}; each leaf needs a name of its own.")
    return replace(structure, keys=key_array(keys), matching="order")
