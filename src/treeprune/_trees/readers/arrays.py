"""Readers for trees that come as arrays: SciPy's and MATLAB's linkage matrices, R's hclust, and an array of parents."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.arrays import (
    Array,
    Floats,
    Ints,
    as_array,
    as_floats,
    as_indices,
    axis_labels,
    is_pandas,
    is_sparse,
    require_finite,
    rounding_below_zero,
)
from ..._support.errors import TreePruneError, show_some, warn
from ..._support.kernel import kernel
from ..keys import has_own_name
from ..structure import Origin, Structure, arrange, key_array, listed_keys

_LINKAGE_COLUMNS = 4
_COLUMNS_WITHOUT_SIZES = 3
_ROWS_TO_TELL_TEXT = 100
# A table with fewer rows could look like a linkage matrix by chance.
_LEAST_ROWS_TO_RECOGNISE = 3


def is_array(obj: Any) -> bool:
    return isinstance(obj, np.ndarray)


def is_rows(obj: Any) -> bool:
    """Tell whether this could hold the rows of a linkage matrix, though it is no array."""
    return isinstance(obj, list | tuple) or is_pandas(obj)


def read_linkage(matrix: Any) -> Structure:
    """Read SciPy's linkage matrix, MATLAB's or R's. SciPy's fourth column is not used: the merges give the sizes."""
    cells = as_array(matrix, "The linkage matrix")
    _refuse_text(cells)
    linkage = as_floats(cells, "The linkage matrix")
    if linkage.ndim == 2 and linkage.shape[1] == _LINKAGE_COLUMNS:
        return read_merges(linkage[:, :2], linkage[:, 2], "the linkage matrix")

    advice = (
        "To cluster points, pass scipy.cluster.hierarchy.linkage(points, method); for a parent array, use "
        "Tree.from_parents."
    )
    wrong_shape = f"A linkage matrix has shape (n - 1, 4); got {linkage.shape}."
    if linkage.ndim != 2 or linkage.shape[1] != _COLUMNS_WITHOUT_SIZES or len(linkage) == 0:
        raise TreePruneError(f"{wrong_shape} {advice}")
    # The first merge joins two leaves. R counts leaves down from -1, and MATLAB up from 1, so no table fits both.
    pairs = linkage[:, :2]
    is_from_r = pairs[0, 0] < 0
    try:
        if is_from_r:
            return read_hclust(pairs, linkage[:, 2], labels=None)
        return read_merges(pairs, linkage[:, 2], "the linkage matrix", first_id=1)
    except TreePruneError as error:
        form = "R's cbind(hc$merge, hc$height)" if is_from_r else "MATLAB's linkage, which counts from 1"
        raise TreePruneError(f"{wrong_shape} Nor is this {form}: {error} {advice}") from None


def _refuse_text(cells: Array) -> None:
    if cells.dtype.kind not in "OUT":
        return
    for cell in cells[:_ROWS_TO_TELL_TEXT].flat:
        parts = cell if isinstance(cell, list | tuple) else [cell]
        if any(isinstance(part, str) for part in parts):
            raise TreePruneError(
                "The linkage matrix must hold real numbers, not text. For a hierarchy with a path in each row, such "
                "as a taxonomy, use Tree.from_paths."
            )


def is_linkage(table: Any) -> bool:
    """Tell whether a table is a linkage matrix: its first two columns merge each id once, as points never do."""
    if table.ndim != 2 or is_sparse(table):
        return False
    n_rows, n_columns = table.shape
    if n_columns != _LINKAGE_COLUMNS or n_rows < _LEAST_ROWS_TO_RECOGNISE:
        return False
    ids = np.asarray(table.iloc[:, :2] if is_pandas(table) else table[:, :2])
    if ids.dtype.kind not in "iuf":
        return False
    n_nodes_so_far = np.arange(n_rows + 1, 2 * n_rows + 1)[:, None]
    exists_by_then = (ids >= 0) & (ids < n_nodes_so_far)
    if not exists_by_then.all():
        return False
    return np.array_equal(np.sort(ids, axis=None), np.arange(ids.size))


def read_merges(pairs: Floats, merge_heights: Floats | None, what: str, first_id: int = 0) -> Structure:
    """Read a table in which row i of `pairs` joins two ids into the node n_leaves + i. SciPy's first id is 0."""
    n_leaves = len(pairs) + 1
    parents = np.full(2 * n_leaves - 1, -1)
    children = np.empty(2 * len(pairs), np.int64)
    bad_place = int(_link(pairs, first_id, parents, children))
    if bad_place >= 0:
        raise _bad_id_error(pairs, bad_place, what, first_id)
    # If a node below the root has no parent, then another has two.
    if parents[:-1].min(initial=0) < 0:
        repeated = np.argmax(np.bincount(children) > 1)
        second_place = int(np.flatnonzero(children == repeated)[1])
        raise _bad_id_error(pairs, second_place, what, first_id)

    heights = None if merge_heights is None else _node_heights(merge_heights, n_leaves, what)
    offsets = np.zeros(2 * n_leaves, np.int64)
    offsets[n_leaves:] = np.arange(0, 2 * n_leaves, 2)
    return Structure(n_leaves, parents, offsets, children, heights, keys=None, matching="position")


def _node_heights(merge_heights: Floats, n_leaves: int, what: str) -> Floats:
    """Return the heights of all nodes. A merge may be at +inf, and one that rounding put below 0 is moved to 0."""
    heights = np.concatenate([np.zeros(n_leaves), merge_heights])
    # The least is NaN if any is, and then fails this test too.
    if heights.min() >= 0:
        return heights
    finite = np.where(merge_heights == np.inf, 0, merge_heights)
    require_finite(finite, "The height", lambda row: f"row {row} of {what}")
    is_negative = finite < -rounding_below_zero(finite.max())
    if is_negative.any():
        row = is_negative.argmax()
        raise TreePruneError(f"Row {row} of {what} has the negative height {merge_heights[row]:g}.")
    return np.maximum(heights, 0, out=heights)


@kernel
def _link(pairs: Floats, first_id: int, parents: Ints, children: Ints) -> int:
    """Fill in both arrays. Return the place in `children` of the first id that is not a node yet, or -1."""
    n_leaves = len(pairs) + 1
    for row in range(len(pairs)):
        for side in range(2):
            value = pairs[row, side] - first_id
            if not 0 <= value < n_leaves + row:
                return 2 * row + side
            child = int(value)
            if child != value:
                return 2 * row + side
            parents[child] = n_leaves + row
            children[2 * row + side] = child
    return -1


def _bad_id_error(pairs: Floats, place: int, what: str, first_id: int) -> TreePruneError:
    """Return the error for the id at this place in the flattened pairs."""
    n_leaves = len(pairs) + 1
    row, side = divmod(place, 2)
    value = float(pairs[row, side])
    last_id = first_id + n_leaves + row - 1
    if not value.is_integer():
        fault = "is not a whole number"
    elif value < 0:
        fault = "is negative (for R's encoding, use Tree.from_hclust)"
    elif not first_id <= value <= last_id:
        fault = f"is out of range: only the ids {first_id} to {last_id} exist by then"
    else:
        first_row = np.argmax((pairs == value).any(axis=1))
        fault = f"is repeated: row {first_row} merges it too"
    return TreePruneError(f"Row {row} of {what} merges the id {value:.15g}, which {fault}.")


def read_hclust(merge: Any, height: Any, labels: Any) -> Structure:
    """Read the parts of R's hclust, in which -i stands for the leaf i and +i for the step i, both counted from 1."""
    steps = as_floats(merge, "merge")
    heights = as_floats(height, "height")
    if steps.ndim != 2 or steps.shape[1] != 2 or heights.shape != (len(steps),):
        raise TreePruneError(
            f"merge must have shape (n - 1, 2) and height (n - 1,); got {steps.shape} and {heights.shape}."
        )
    n_leaves = len(steps) + 1
    _check_hclust_ids(steps, n_leaves)
    pairs = np.where(steps < 0, -steps - 1, steps + n_leaves - 1)
    structure = read_merges(pairs, heights, "the hclust")
    if labels is None:
        return structure
    return with_names(structure, labels, "labels")


def _check_hclust_ids(steps: Floats, n_leaves: int) -> None:
    """Refuse an id that is neither a leaf nor an earlier step, or that is merged twice."""
    n_earlier_steps = np.arange(len(steps))[:, None]
    is_in_range = (steps >= -n_leaves) & (steps <= n_earlier_steps) & (steps != 0)
    is_valid = is_in_range & (steps == np.floor(steps))
    if not is_valid.all():
        row, side = np.argwhere(~is_valid)[0]
        raise TreePruneError(
            f"Row {row} of merge has {steps[row, side]:g}. In R's encoding, -1 to -{n_leaves} are the "
            "leaves, and a positive whole number is an earlier step, counted from 1."
        )
    ids, counts = np.unique(steps, return_counts=True)
    if (counts > 1).any():
        repeated = ids[np.argmax(counts)]
        rows = np.nonzero(steps == repeated)[0]
        raise TreePruneError(f"merge has {repeated:g} more than once, in rows {show_some(rows)}.")


def with_names(structure: Structure, given: Any, what: str) -> Structure:
    """Name the leaves of a tree whose leaves are rows. It then takes data by those names too."""
    names = listed_keys(given, what)
    n_leaves = structure.n_leaves
    if len(names) != n_leaves:
        raise TreePruneError(f"{what} has {len(names)} names, but the tree has {n_leaves} leaves.")
    # A number would be no use as a key beside the names, and might be one of them.
    inner_keys = structure.all_keys[n_leaves:].tolist()
    keys = names + [key if has_own_name(key) else ("node", node) for node, key in enumerate(inner_keys, n_leaves)]
    if len(set(keys)) < len(keys):
        repeated = [key for key, count in Counter(keys).items() if count > 1]
        raise TreePruneError(f"{what} repeats {show_some(repeated)}; each leaf needs a name of its own.")
    return replace(structure, keys=key_array(keys), matching="order")


# The reader for an array of parents.


def read_parents(parents: Any, heights: Any, origin: Origin | None = None) -> Structure:
    """Read each node's parent. The root's is -1, or the root itself."""
    given = as_array(parents, "parents")
    n_nodes = len(given)
    parent_of = as_indices(given, "parents", -1, n_nodes - 1)
    _warn_if_index_is_shuffled("parents", parents, n_nodes)
    _warn_if_index_is_shuffled("heights", heights, n_nodes)
    nodes = np.arange(n_nodes)
    parent_of[parent_of == nodes] = -1
    if heights is not None:
        heights = as_floats(heights, "heights")
        if heights.shape != (n_nodes,):
            raise TreePruneError(f"heights needs one number for each of {n_nodes} nodes; got {heights.shape}.")
    return arrange(parent_of, nodes, heights=heights, origin=origin)


def _warn_if_index_is_shuffled(name: str, values: Any, n_nodes: int) -> None:
    """Warn if the values are labelled with the nodes' numbers, but not in order."""
    labels = axis_labels(values)
    if labels is None:
        return
    nodes = list(range(n_nodes))
    if labels != nodes and set(labels) == set(nodes):
        warn(f"{name} is read by position, though its index numbers the nodes in another order. Sort it by that.")
