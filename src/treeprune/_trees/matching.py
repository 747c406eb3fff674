"""The rules that match the caller's values to a tree's leaves or nodes."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from .._support.arrays import Array, Ints, as_array, axis_index, axis_labels, is_index, is_pandas, is_sparse, read_only
from .._support.errors import TreePruneError, show_some
from .._support.messages import message
from .._warnings import warn_of_plain_values_beside_moved_data, warn_of_unknown_labels
from .ids import (
    are_integers,
    as_index,
    has_own_ids,
    lacking_names,
    names_of_rows,
    places_of,
    rows_by_key,
    rows_by_name,
    rows_by_name_or_position,
    warn_if_ids_disagree,
)
from .source import SourceKind
from .structure import Structure


def is_mapping(values: Any) -> bool:
    # One kind of sparse matrix is a dict too.
    return isinstance(values, Mapping) and not is_sparse(values)


def is_labelled(values: Any) -> bool:
    return is_mapping(values) or axis_index(values) is not None


class _Matched(np.ndarray[Any, Any]):
    """Stands behind an array that the library has matched to the leaves, so that a plugin may match it again."""


def marked_as_matched(values: Array) -> Array:
    """Return a plain copy of the array, which a tree with named leaves will take in this order."""
    if type(values) is not np.ndarray:
        return values
    # The mark must own the memory, or NumPy would name the owner as the view's base.
    marked = values.view(_Matched).copy()
    marked.flags.writeable = False
    return marked.view(np.ndarray)


def require_matchable(values: Any, tree: Structure, kind: SourceKind) -> None:
    """Refuse values without labels, if nothing says which row is which leaf."""
    if tree.matching != "key" or is_labelled(values) or isinstance(getattr(values, "base", None), _Matched):
        return
    kind.explain_unlabelled_rows(tree, values)
    names = show_some(tree.all_keys[: tree.n_leaves], 3)
    raise TreePruneError(
        f"The leaves of this tree have names ({names}), and the data has none. Pass a dict, "
        "a Series or a DataFrame indexed by those names, or give the rows' order: as_tree(tree, leaves=[...])."
    )


def match_rows(
    values: Any, tree: Structure, kind: SourceKind, argument: str = "data", *, trusts_integers: bool = False
) -> tuple[Any, Ints | None]:
    """Return a table, and each leaf's row in it. That is None if the rows are in leaf order, as an array's must be.

    `argument` names the values in a warning, and `trusts_integers` is as in `rows_by_name`.
    """
    if type(values) is np.ndarray and values.shape[:1] == (tree.n_leaves,):
        return values, None
    what = "The data"
    kind.check_rows(tree, values)
    if is_mapping(values):
        listed = list(values.values())
        places = rows_of_keys(list(values), tree, what, f"{argument} in a mapping")
        return as_array([listed[place] for place in places.tolist()], what), None

    table = as_table(values, what)
    ids = names_of_rows(values)
    if ids is not None and tree.matching != "position":
        labels = ids.tolist()
        leaf_keys = tree.all_keys[: tree.n_leaves]
        # Labelled arrays other than pandas' have always been accepted in the leaves' order, if no label is a key.
        must_match_by_key = is_pandas(values) or tree.matching == "key"
        if must_match_by_key or places_of(as_index(leaf_keys), ids).max() >= 0:
            return table, rows_by_key(labels, leaf_keys, what, "leaves")
        warn_of_unknown_labels(argument, labels)

    rows = rows_by_name(ids, tree.row_names, trusts_integers=trusts_integers)
    if rows is not None:
        is_in_order = np.array_equal(rows, np.arange(table.shape[0]))
        return table, None if is_in_order else rows

    has_dropped_rows = tree.kept_rows is not None and table.shape[0] == len(tree.kept_rows)
    if table.shape[0] != tree.n_leaves and not has_dropped_rows:
        raise _wrong_row_count_error(table.shape, tree.n_leaves, lacking_names(ids, tree.row_names))
    if tree.matching == "position":
        is_whole_table = has_dropped_rows or tree.kept_rows is None
        # Rows that were only numbered gain no ids of their own when some of them are left out.
        is_comparable = is_whole_table or has_own_ids(tree.row_labels) or (ids is not None and are_integers(ids))
        if is_comparable:
            warn_if_ids_disagree(ids, tree.row_labels if is_whole_table else tree.row_names, argument, values)
    return table, np.flatnonzero(np.asarray(tree.kept_rows)) if has_dropped_rows else None


def rows_of_keys(keys: list[Any], tree: Structure, what: str, argument: str) -> Ints:
    """Return each leaf's place among the keys of a mapping, or the nodes of a graph."""
    rows = None
    if tree.row_names is not None:
        # Where rows were left out, the leaves' keys are still their positions in the whole table.
        positions = None if tree.kept_rows is None else np.flatnonzero(tree.kept_rows)
        rows = rows_by_name_or_position(keys, tree.row_names, argument, positions=positions)
    if rows is None:
        return rows_by_key(keys, tree.all_keys[: tree.n_leaves], what, "leaves")
    return rows


def warn_if_left_behind(data: Any, tree: Structure, others: Mapping[str, Any]) -> None:
    """Warn of other values for each leaf, such as weights, that likely follow the data's order and not the tree's."""
    if not others or tree.matching != "position" or not is_labelled(data):
        return
    data_ids = as_index(list(data)) if is_mapping(data) else names_of_rows(data)
    rows = rows_by_name(data_ids, tree.row_names)
    has_moved = rows is not None and len(data_ids) == tree.n_leaves and (np.diff(rows) < 0).any()
    # A tree that knows the data's ids checks each of the others against its own order.
    is_known_to_tree = is_index(tree.row_labels) and places_of(data_ids, tree.row_labels).min() >= 0
    for argument, values in others.items():
        is_plain = isinstance(values, Sized) and not is_labelled(values) and not is_sparse(values)
        if has_moved and is_plain and len(values) == tree.n_leaves:
            warn_of_plain_values_beside_moved_data(argument)
        ids = names_of_rows(values)
        if rows is None and not is_known_to_tree and not is_mapping(data) and rows_by_name(ids, tree.row_names) is None:
            warn_if_ids_disagree(ids, data_ids, argument, values, owner="the data")


def inner_nodes_with_data(values: Any, tree: Structure, *, also_by_position: bool = False) -> list[Any]:
    """Return the keys of the inner nodes for which labelled values have an entry that is not missing.

    Where the keys are positions, further entries are most often further rows. Only a mapping is then looked at.
    """
    if tree.matching == "position" and not (also_by_position and is_mapping(values)):
        return []
    if not is_labelled(values) or len(values) <= tree.n_leaves:
        return []
    import pandas as pd

    if is_mapping(values):
        labels = list(values)
        is_there = [not np.all(pd.isna(value)) for value in values.values()]
    else:
        labels = axis_labels(values) or []
        is_missing = pd.isna(as_array(values, "The data"))
        is_there = (~is_missing.reshape(len(labels), -1).all(axis=1)).tolist()

    # Labels beyond the nodes' own numbers belong to further rows.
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
    listed = list(values.values())
    return as_array([listed[row] for row in rows_by_key(list(values), keys, what, noun).tolist()], what)
