"""Some of the data's rows, with the arguments of `prune` that suit them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support.arrays import Ints
from .._support.condensed import items_of_condensed, row_offsets
from .._support.errors import TreePruneError
from .._support.foreign import is_pandas, is_sparse
from .._trees.matching import as_table, is_mapping
from .._trees.tree import Tree

# These are for the leaves even if the data has as many columns as rows.
_OPTIONS_OF_LEAVES = ("weights", "classes")


def as_rows(data: Any, precomputed: bool) -> Any:
    """Return the data in a form from which `take_rows` can take."""
    table = as_table(data, "The data")
    if precomputed and is_pandas(table):
        return table.to_numpy()
    return table


def take_rows(table: Any, rows: Ints, precomputed: bool) -> Any:
    """Return these items, which ascend, as points or as their distances."""
    if not precomputed:
        return table.iloc[rows] if is_pandas(table) else table[rows]
    if is_sparse(table):
        return table[rows][:, rows]
    if table.ndim == 2:
        return table[np.ix_(rows, rows)]
    offsets = row_offsets(rows, items_of_condensed(len(table)))
    return np.concatenate([table[offset + rows[place + 1 :]] for place, offset in enumerate(offsets)])


def options_of_leaves(arguments: Mapping[str, Any], tree: Tree, is_data_square: bool) -> dict[str, Any]:
    """Return the options that have a value for each leaf, as arrays in the leaves' order."""
    found = {}
    for name, value in arguments.items():
        if not _has_value_for_each_leaf(value, tree.n_leaves):
            continue
        values = tree.align(value)
        may_be_for_pairs = values.shape == (tree.n_leaves, tree.n_leaves)
        may_be_for_features = is_data_square and name not in _OPTIONS_OF_LEAVES
        if may_be_for_pairs or may_be_for_features:
            raise TreePruneError(
                f"The option {name} has the shape {values.shape}, so it may or may not be one value for each row. "
                "stability cannot tell how to subsample it."
            )
        found[name] = values
    return found


def _has_value_for_each_leaf(value: Any, n_leaves: int) -> bool:
    if is_mapping(value):
        return len(value) >= n_leaves and all(leaf in value for leaf in range(n_leaves))
    if hasattr(value, "shape"):
        return tuple(value.shape[:1]) == (n_leaves,)
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | type) and len(value) == n_leaves


def shrunk_limits(min_size: int | None, max_size: int | None, share: float) -> dict[str, int | None]:
    """Return the limits for a subset. A `min_size` that rules out single leaves still does."""
    if min_size is not None:
        min_size = max(round(share * min_size), min(min_size, 2))
    if max_size is not None:
        max_size = max(round(share * max_size), min_size or 1)
    return {"min_size": min_size, "max_size": max_size}
