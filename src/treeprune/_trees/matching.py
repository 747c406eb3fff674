"""The rules that match the caller's values to a tree's leaves or nodes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support.arrays import Array, Ints, as_array, read_only
from .._support.errors import TreePruneError, show, show_some, warn
from .._support.foreign import axis_index, axis_labels, is_pandas, is_sparse
from .._support.messages import message
from .structure import Matching


def is_mapping(values: Any) -> bool:
    # One kind of sparse matrix is a dict too.
    return isinstance(values, Mapping) and not is_sparse(values)


def is_labelled(values: Any) -> bool:
    return is_mapping(values) or axis_index(values) is not None


def unlabelled_data_error(leaf_keys: Array) -> TreePruneError:
    """Make the error for a plain array, where nothing says which row is which leaf."""
    return TreePruneError(
        f"The leaves of this tree have names ({show_some(leaf_keys, 3)}), and the data has none. Pass a dict, "
        "a Series or a DataFrame indexed by those names, or give the rows' order: as_tree(tree, leaves=[...])."
    )


def as_table(values: Any, what: str) -> Any:
    """Something whose rows can be taken, uncopied if it is an array, a pandas object or a CSR matrix."""
    if is_sparse(values):
        return (values.reshape(-1, 1) if values.ndim == 1 else values).tocsr()
    if not is_pandas(values):
        return as_array(values, what)
    # pandas cannot take rows of an array in the other byte order, as FITS files give.
    if any(not getattr(dtype, "isnative", True) for dtype in (values.dtypes if values.ndim == 2 else [values.dtype])):
        if values.ndim == 1:
            return values.astype(values.dtype.newbyteorder("="))
        return values.astype(
            {name: t.newbyteorder("=") for name, t in values.dtypes.items() if isinstance(t, np.dtype)}
        )
    return values


def match_rows(values: Any, leaf_keys: Array, matching: Matching, what: str) -> tuple[Any, Ints | None]:
    """A table, and each leaf's row in it (None: the rows are in leaf order, as a plain array's must be)."""
    if is_mapping(values):
        return pick_by_key(values, leaf_keys, what, "leaves"), None
    if matching != "position" and (labels := axis_labels(values)) is not None:
        if is_pandas(values) or matching == "key" or not set(labels).isdisjoint(leaf_keys.tolist()):
            return as_table(values, what), rows_by_key(labels, leaf_keys, what, "leaves")
        # Unlike pandas' objects, these have always been accepted in the leaves' order.
        warn(f"{what} is taken in the leaves' order: none of its labels ({show_some(labels, 3)}) names a leaf.")
    table = as_table(values, what)
    if table.shape[0] != len(leaf_keys):
        hint = " Is it transposed?" if table.ndim == 2 and table.shape[1] == len(leaf_keys) else ""
        if table.shape == (len(leaf_keys) * (len(leaf_keys) - 1) // 2,):
            hint = message(' If it holds condensed distances, pass `metric="precomputed"`.')
        raise TreePruneError(
            message("{} has {} rows, but the tree has {} leaves.{}", what, table.shape[0], len(leaf_keys), hint)
        )
    return table, None


def gather(table: Any, rows: Ints | None) -> Any:
    """The rows as an array through which the caller's table cannot be changed."""
    if is_sparse(table):
        return table.copy() if rows is None else table[rows]
    array = table.to_numpy() if is_pandas(table) else table
    return read_only(array if rows is None else array[rows])


def pick_by_key(values: Any, keys: Array, what: str, noun: str) -> Array:
    """The values of a mapping or Series for these keys."""
    if (labels := axis_labels(values)) is not None:
        return as_array(values, what)[rows_by_key(labels, keys, what, noun)]
    wanted = keys.tolist()
    _require_all(wanted, values, what, noun)
    return as_array([values[key] for key in wanted], what)


def rows_by_key(labels: list[Any], keys: Array, what: str, noun: str) -> Ints:
    wanted = keys.tolist()
    row_of = {label: row for row, label in enumerate(labels)}
    _require_all(wanted, row_of, what, noun)
    if len(row_of) < len(labels):
        counts = Counter(labels)
        if repeated := [key for key in wanted if counts[key] > 1]:
            raise TreePruneError(f"{what} has an index that repeats {show_some(repeated)}; each key needs one row.")
    return np.array([row_of[key] for key in wanted], dtype=np.int64)


def _require_all(wanted: list[Any], offered: Mapping[Any, Any], what: str, noun: str) -> None:
    if missing := [key for key in wanted if key not in offered]:
        example = f" Its own keys look like {show(next(iter(offered)))}." if offered else ""
        raise TreePruneError(
            f"{what} has nothing for {len(missing)} of the {len(wanted)} {noun}: {show_some(missing)}.{example}"
        )
