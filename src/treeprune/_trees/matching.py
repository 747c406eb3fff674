"""The rules that match the caller's values to a tree's leaves or nodes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support.arrays import Array, Ints, as_array, read_only
from .._support.errors import TreePruneError, show, show_some
from .._support.foreign import axis_index, axis_labels, is_pandas, is_sparse
from .._support.messages import message
from .._warnings.row_order import warn_if_reordered, warn_of_unknown_labels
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
    if tree.matching == "position":
        warn_if_reordered(values, tree.row_labels)

    leaf_keys = tree.all_keys[: tree.n_leaves]
    if is_mapping(values):
        return pick_by_key(values, leaf_keys, what, "leaves"), None
    labels = None if tree.matching == "position" else axis_labels(values)
    if labels is not None:
        # Labelled arrays other than pandas' have always been accepted in the leaves' order, if no label is a key.
        must_match_by_key = is_pandas(values) or tree.matching == "key"
        if must_match_by_key or not set(labels).isdisjoint(leaf_keys.tolist()):
            return as_table(values, what), rows_by_key(labels, leaf_keys, what, "leaves")
        warn_of_unknown_labels(labels)

    table = as_table(values, what)
    if table.shape[0] != tree.n_leaves:
        raise _wrong_row_count_error(table.shape, tree.n_leaves)
    return table, None


def _wrong_row_count_error(shape: tuple[int, ...], n_leaves: int) -> TreePruneError:
    n_pairs = n_leaves * (n_leaves - 1) // 2
    hint = ""
    if shape == (n_pairs,):
        hint = message(' If it holds condensed distances, pass `metric="precomputed"`.')
    elif len(shape) == 2 and shape[1] == n_leaves:
        hint = " Is it transposed?"
    return TreePruneError(message("The data has {} rows, but the tree has {} leaves.{}", shape[0], n_leaves, hint))


def as_table(values: Any, what: str) -> Any:
    """Return something whose rows can be taken. An array, a pandas object or a CSR matrix is not copied."""
    if is_sparse(values):
        if values.ndim == 1:
            values = values.reshape(-1, 1)
        return values.tocsr()
    if is_pandas(values):
        return _in_native_byte_order(values)
    return as_array(values, what)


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
