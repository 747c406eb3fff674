"""The rules that match the caller's values to a tree's leaves or nodes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from .._support.arrays import Array, Ints, as_array, object_array, read_only
from .._support.errors import TreePruneError, show, show_some
from .._support.foreign import axis_index, axis_labels, is_pandas, is_sparse
from .._support.messages import message
from .._warnings.row_order import (
    warn_if_reordered,
    warn_of_plain_values_beside_moved_data,
    warn_of_some_names,
    warn_of_unknown_labels,
    warn_that_keys_may_be_names,
)
from .row_names import are_integers, as_index, can_match_by, names_of_rows, rows_by_name
from .source import SourceKind
from .structure import Structure


def is_mapping(values: Any) -> bool:
    # One kind of sparse matrix is a dict too.
    return isinstance(values, Mapping) and not is_sparse(values)


def is_labelled(values: Any) -> bool:
    return is_mapping(values) or axis_index(values) is not None


def require_matchable(values: Any, tree: Structure, kind: SourceKind) -> None:
    """Refuse values without labels, if nothing says which row is which leaf."""
    if tree.matching != "key" or is_labelled(values):
        return
    kind.explain_unlabelled_rows(tree, values)
    names = show_some(tree.all_keys[: tree.n_leaves], 3)
    raise TreePruneError(
        f"The leaves of this tree have names ({names}), and the data has none. Pass a dict, "
        "a Series or a DataFrame indexed by those names, or give the rows' order: as_tree(tree, leaves=[...])."
    )


def match_rows(values: Any, tree: Structure, kind: SourceKind) -> tuple[Any, Ints | None]:
    """Return a table, and each leaf's row in it. That is None if the rows are in leaf order, as an array's must be."""
    what = "The data"
    kind.check_rows(tree, values)
    leaf_keys = tree.all_keys[: tree.n_leaves]
    rows = rows_with_names(values, tree.row_names)
    has_all_names = rows is not None and rows.min() >= 0

    if is_mapping(values):
        if has_shuffled_positions(tree):
            warn_that_keys_may_be_names("a mapping")
        keys = object_array(list(values))[rows] if has_all_names else leaf_keys
        return pick_by_key(values, keys, what, "leaves"), None
    if has_all_names:
        table = as_table(values, what)
        is_in_order = np.array_equal(np.asarray(rows), np.arange(table.shape[0]))
        return table, None if is_in_order else rows

    labels = None if tree.matching == "position" else axis_labels(values)
    if labels is not None:
        # Labelled arrays other than pandas' have always been accepted in the leaves' order, if no label is a key.
        must_match_by_key = is_pandas(values) or tree.matching == "key"
        if must_match_by_key or not set(labels).isdisjoint(leaf_keys.tolist()):
            return as_table(values, what), rows_by_key(labels, leaf_keys, what, "leaves")
        warn_of_unknown_labels(labels)

    table = as_table(values, what)
    has_dropped_rows = tree.kept_rows is not None and table.shape[0] == len(tree.kept_rows)
    missing = [] if rows is None or rows.max() < 0 else tree.row_names[rows < 0].tolist()
    if table.shape[0] != tree.n_leaves and not has_dropped_rows:
        raise _wrong_row_count_error(table.shape, tree.n_leaves, missing)
    if missing:
        warn_of_some_names(tree.n_leaves - len(missing), tree.n_leaves, missing)
    elif tree.matching == "position":
        is_whole_table = has_dropped_rows or tree.kept_rows is None
        warn_if_reordered(values, tree.row_labels if is_whole_table else tree.row_names)
    return table, np.flatnonzero(np.asarray(tree.kept_rows)) if has_dropped_rows else None


def rows_with_names(values: Any, names: Any) -> Ints | None:
    """Return the row of the values that has each name, or -1; None if either side has no names to go by."""
    if not is_labelled(values) or not can_match_by(names):
        return None
    labels = as_index(list(values)) if is_mapping(values) else names_of_rows(values)
    return rows_by_name(labels, names)


def has_shuffled_positions(tree: Structure) -> bool:
    """Tell whether the tree's rows were named 0..n-1, but in another order."""
    names = tree.row_names
    if names is None or not are_integers(names) or names.hasnans or names.is_monotonic_increasing:
        return False
    return np.array_equal(np.sort(np.asarray(names)), np.arange(tree.n_leaves))


def warn_if_left_behind(data: Any, tree: Structure, others: Mapping[str, Any]) -> None:
    """Warn of plain values for each leaf, such as weights, that likely follow data which its names put in order."""
    rows = rows_with_names(data, tree.row_names) if others else None
    if rows is None or rows.min() < 0 or len(data) != tree.n_leaves or (np.diff(rows) > 0).all():
        return
    for name, values in others.items():
        is_plain = isinstance(values, Sized) and not is_labelled(values) and not is_sparse(values)
        if is_plain and len(values) == tree.n_leaves:
            warn_of_plain_values_beside_moved_data(name)


def is_matched_by_name(values: Any, tree: Structure) -> bool:
    """Tell whether the values have the names of all the rows that the tree was built from."""
    rows = rows_with_names(values, tree.row_names)
    return rows is not None and bool(rows.min() >= 0)


def inner_nodes_with_data(values: Any, tree: Structure) -> list[Any]:
    """Return the keys of the inner nodes for which labelled values have an entry that is not missing."""
    if tree.matching == "position" or not is_labelled(values) or len(values) <= tree.n_leaves:
        return []
    import pandas as pd

    if is_mapping(values):
        labels = list(values)
        is_there = [not np.all(pd.isna(value)) for value in values.values()]
    else:
        labels = axis_labels(values) or []
        is_missing = pd.isna(as_array(values, "The data"))
        is_there = (~is_missing.reshape(len(labels), -1).all(axis=1)).tolist()

    # Numbers that go on beyond the nodes' own are those of further rows.
    if tree.all_keys.dtype != object and not set(labels) <= set(tree.all_keys.tolist()):
        return []
    inner_keys = set(tree.all_keys[tree.n_leaves :].tolist())
    return [label for label, has_value in zip(labels, is_there) if has_value and label in inner_keys]


def _wrong_row_count_error(shape: tuple[int, ...], n_leaves: int, missing_names: list[Any]) -> TreePruneError:
    n_pairs = n_leaves * (n_leaves - 1) // 2
    hint = ""
    if missing_names:
        hint = f" It lacks {show_some(missing_names)}."
    elif shape == (n_pairs,):
        hint = message(' If it holds condensed distances, pass `metric="precomputed"`.')
    elif len(shape) == 2 and shape[1] == n_leaves:
        hint = " Is it transposed?"
    return TreePruneError(message("The data has {} rows, but the tree has {} leaves.{}", shape[0], n_leaves, hint))


def as_table(values: Any, what: str) -> Any:
    """Return something whose rows can be taken. An array, a pandas object or a CSR matrix is not copied."""
    if is_sparse(values):
        if values.ndim == 1:
            values = values.reshape(-1, 1)
        table = values.tocsr()
        if _is_padded(values):
            table.eliminate_zeros()
        return table
    if is_pandas(values):
        return _in_native_byte_order(values)
    return as_array(values, what)


def _is_padded(matrix: Any) -> bool:
    """Tell whether SciPy has filled up this sparse matrix's blocks or diagonals with zeros that nobody stored."""
    return matrix.format == "dia" or (matrix.format == "bsr" and matrix.blocksize != (1, 1))


def _in_native_byte_order(table: Any) -> Any:
    """Convert what is in the other byte order, as FITS files give it, since pandas cannot take rows of that."""
    if table.ndim == 1:
        if _is_native(table.dtype):
            return table
        return table.astype(table.dtype.newbyteorder("="))
    if all(_is_native(dtype) for dtype in table.dtypes):
        return table
    native = {name: dtype.newbyteorder("=") for name, dtype in table.dtypes.items() if isinstance(dtype, np.dtype)}
    return table.astype(native)


def _is_native(dtype: Any) -> bool:
    # pandas' own types have no byte order, though its categories claim the other one.
    return not isinstance(dtype, np.dtype) or dtype.isnative


def gather(table: Any, rows: Ints | None) -> Any:
    """Return the rows as an array through which the caller's table cannot be changed."""
    if is_sparse(table):
        return table.copy() if rows is None else table[rows]
    array = table.to_numpy() if is_pandas(table) else table
    if rows is not None:
        array = array[rows]
    return read_only(array)


def pick_by_key(values: Any, keys: Array, what: str, noun: str) -> Array:
    """Return the values of a mapping or Series for these keys."""
    labels = axis_labels(values)
    if labels is not None:
        return as_array(values, what)[rows_by_key(labels, keys, what, noun)]
    wanted = keys.tolist()
    _require_all(wanted, values, what, noun)
    return as_array([values[key] for key in wanted], what)


def rows_by_key(labels: list[Any], keys: Array, what: str, noun: str) -> Ints:
    """Return each key's place among the labels. Labels that are no key may repeat."""
    wanted = keys.tolist()
    row_of = {label: row for row, label in enumerate(labels)}
    _require_all(wanted, row_of, what, noun)
    if len(row_of) < len(labels):
        counts = Counter(labels)
        repeated = [key for key in wanted if counts[key] > 1]
        if repeated:
            raise TreePruneError(f"{what} has an index that repeats {show_some(repeated)}; each key needs one row.")
    return np.array([row_of[key] for key in wanted], dtype=np.int64)


def _require_all(wanted: list[Any], offered: Mapping[Any, Any], what: str, noun: str) -> None:
    missing = [key for key in wanted if key not in offered]
    if not missing:
        return
    text = f"{what} has nothing for {len(missing)} of the {len(wanted)} {noun}: {show_some(missing)}."
    if offered:
        text += f" Its own keys look like {show(next(iter(offered)))}."
    raise TreePruneError(text)
