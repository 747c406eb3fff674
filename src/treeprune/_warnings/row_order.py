"""Warnings of labelled rows that are taken by position, and so may meet the wrong leaves."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._support.arrays import Array, object_array
from .._support.errors import show_some, warn
from .._support.foreign import axis_index, axis_labels, is_index, is_instance

# The kinds of dtype that are compared as they are. Labels of any other kind are compared as text.
_FAMILIES = {"i": "number", "u": "number", "f": "number", "M": "time", "m": "duration"}


def warn_of_some_names(n_found: int, n_leaves: int, missing: list[Hashable]) -> None:
    warn(
        f"The data, weights or classes have only {n_found:,} of the {n_leaves:,} row names that this tree was built "
        f"from, and not {show_some(missing, 3)}. So they are taken by position, and may go to the wrong leaves. "
        "Mend the names or, if the order is right as it is, pass a plain array."
    )


def warn_that_keys_are_positions() -> None:
    warn(
        "to_dict() is keyed by the rows' positions, but the tree was built from a table whose index has other "
        "integers, so table.groupby(cut.to_dict()) would be wrong. Use cut.to_series(), which has that index."
    )


def warn_that_keys_may_be_names(what: str) -> None:
    warn(
        f"The keys of {what} are taken for positions, but this tree was built from a table whose index has the same "
        "integers in another order. If they are that index, use as_tree(tree, names=table.index)."
    )


def warn_of_plain_values_beside_moved_data(name: str) -> None:
    warn(
        f"The data is matched to the tree by name, and has its rows in another order than the tree was built from. "
        f"But {name} has no labels, and is taken in the tree's order. Pass it as a Series with the rows' names."
    )


def warn_of_labels_in_graph_order(first_nodes: list[Hashable]) -> None:
    warn(
        f"Plain labels are taken in the graph's own order of nodes ({show_some(first_nodes)}), but cut.labels are in "
        "the order 0, 1, 2 and so on. Pass the Cut, cut.to_series(), or a dict from node to label."
    )


def warn_of_unknown_labels(labels: list[Hashable]) -> None:
    warn(f"The data is taken in the leaves' order: none of its labels ({show_some(labels, 3)}) names a leaf.")


def warn_if_options_are_reordered(option_labels: Mapping[str, list[Hashable]], data: Any, kept: Any) -> None:
    """Warn of each option, such as weights, whose rows have the data's labels in another order."""
    if not option_labels:
        return
    data_labels = axis_labels(data)
    if not data_labels:
        return
    if _has_same_labels(data, kept):
        # `warn_if_reordered` checks each against the tree's own order, and it may be the data that has left it.
        return
    for name, labels in option_labels.items():
        if labels != data_labels and set(labels) == set(data_labels):
            warn(
                f"{name} has the data's index in another order, but this tree takes both by position. "
                f"To match them by label, pass {name}.loc[data.index]."
            )


def _has_same_labels(values: Any, kept: Any) -> bool:
    """Whether the values' rows have the kept labels, in any order."""
    labels = axis_index(values)
    if kept is None or labels is None:
        return False
    return _is_same_index(labels, kept) or _are_equal_when_sorted(_as_array(labels), _as_array(kept))


def warn_if_reordered(values: Any, kept: Any) -> None:
    """Warn if the values' rows have the kept labels in another order."""
    labels = axis_index(values)
    if kept is None or labels is None or len(labels) != len(kept) or _is_same_index(labels, kept):
        return
    given = _as_array(labels)
    original = _as_array(kept)
    if not _are_equal(given, original) and _are_equal_when_sorted(given, original):
        warn(
            f"A {type(values).__name__} of data, weights or classes has the index that this tree was built from, but "
            "in another order. The tree takes rows by position, so they go to the wrong leaves. Put them in the "
            "original order, as with data.loc[original.index], or match them by label with "
            "as_tree(tree, names=original.index). If the order is right as it is, pass a plain array."
        )


def _is_same_index(labels: Any, kept: Any) -> bool:
    """Whether both are indices of pandas, and equal. This is the usual case, and converts nothing."""
    return is_index(labels) and is_index(kept) and labels.dtype == kept.dtype and labels.equals(kept)


def _as_array(labels: Any) -> Array:
    """The labels as an array of numbers or times, or else of text."""
    if isinstance(labels, range):
        return np.arange(labels.start, labels.stop, labels.step)
    if is_instance(labels, "pandas", "DatetimeIndex") and labels.tz is not None:
        labels = labels.tz_convert(None)
    if is_index(labels):
        labels = np.asarray(labels)
    if isinstance(labels, np.ndarray) and labels.dtype.kind in _FAMILIES:
        return labels
    return object_array(list(map(str, labels)))


def _are_equal(one: Array, other: Array) -> bool:
    """Whether two arrays of labels are the same, place by place."""
    family = _FAMILIES.get(one.dtype.kind)
    if family != _FAMILIES.get(other.dtype.kind):
        return False
    return np.array_equal(one, other, equal_nan=family is not None)


def _are_equal_when_sorted(one: Array, other: Array) -> bool:
    """Whether two arrays hold each label equally often."""
    if one.dtype.kind in _FAMILIES and other.dtype.kind in _FAMILIES:
        return _are_equal(np.sort(one), np.sort(other))
    return Counter(one.tolist()).items() == Counter(other.tolist()).items()
