"""Some of the data's rows, with the arguments of `prune` that suit them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from inspect import signature
from itertools import islice
from operator import length_hint
from typing import Any, NamedTuple

import numpy as np

from .._building.build import tree_of_points
from .._data.precomputed import THE_MATRIX, has_zero_diagonal, with_columns_like_rows
from .._data.sparse_distances import lacks_distances
from .._engine.declarations import Plugin
from .._plugins.resolve import AddedLosses
from .._pruning.prune import OPTIONS_OF_LEAVES, Method
from .._sums.fitted import leaf_options_of
from .._support.arrays import (
    Ints,
    axis_labels,
    is_instance,
    is_pandas,
    items_of_condensed,
    row_offsets,
    with_plain_arrow_types,
)
from .._support.errors import TreePruneError
from .._trees.matching import as_table, is_labelled, is_mapping
from .._trees.tree import Tree, aligned, leaf_keys, option_by_leaf


class Builder(NamedTuple):
    """How to build the tree of the whole data, and in the same way that of any rows."""

    linkage: Any
    metric: Any
    n_neighbors: int | None

    @classmethod
    def checked(cls, caller: str, linkage: Any, metric: Any, n_neighbors: int | None) -> Builder:
        if not isinstance(linkage, str) and not callable(linkage):
            raise TreePruneError(f"{caller} builds many trees, so linkage must be a name or a function.")
        return cls(linkage, metric, n_neighbors)

    def tree(self, data: Any, n_jobs: int = 1) -> Tree:
        tree = tree_of_points(data, self.linkage, self.metric, self.n_neighbors, n_jobs=n_jobs)
        if callable(self.linkage) and leaf_keys(tree).tolist() not in (list(range(tree.n_leaves)), axis_labels(data)):
            raise TreePruneError("The function given as linkage must return a tree whose leaf i is the data's row i.")
        return tree


def require_method_for_subsets(caller: str, method: Method, tree: Tree, arguments: Mapping[str, Any]) -> None:
    """Refuse a loss or a penalty that fits the whole data's tree alone."""
    for plugin in (method.loss, method.penalty):
        for part in () if plugin is None else plugin.parts:
            if part.can.form == "numbers":
                raise TreePruneError(f"{caller} builds new trees, so it cannot take a {part.kind} given as numbers.")
    holders = [arguments.get("loss"), arguments.get("penalty")]
    if holds_weights(holders, tree.n_leaves, counts_declared=False):
        raise TreePruneError(
            "Weights inside a loss cannot be subsampled. Pass the loss by name, and weights beside it."
        )


class Subsets:
    """Makes the method for any rows of a tree, with the options that have a value for each leaf cut down to them."""

    def __init__(self, arguments: Mapping[str, Any], method: Method, tree: Tree, is_data_square: bool) -> None:
        self._arguments = dict(arguments)
        self._tree = tree
        declared = {
            name: value for name, value in arguments.items() if name in method.leaf_values and value is not None
        }
        undeclared = {name: value for name, value in arguments.items() if name not in declared}
        self._by_leaf = _options_of_leaves(undeclared, tree, is_data_square)
        self._by_leaf |= {name: option_by_leaf(tree, value, name) for name, value in declared.items()}
        self.depends_on_rows = bool(self._by_leaf or method.leaf_values)

    def method_for(self, rows: Ints) -> Method:
        # Names are looked up here, since a worker does not know what this process has registered.
        of_rows = {name: values[rows] for name, values in self._by_leaf.items()}
        method = Method.for_new_trees(self._arguments | of_rows)

        def cut_down(part: Plugin) -> Plugin:
            """An object also holds the values that it was made with."""
            own = {name: value for name, value in part.leaf_values.items() if value is not of_rows.get(name)}
            return part.with_options({name: option_by_leaf(self._tree, own[name], name)[rows] for name in own})

        method.change_plugins(cut_down)
        return method


def as_rows(data: Any, precomputed: bool) -> Any:
    """Return the data in a form from which `take_rows` can take. A frame stays one, for a linkage that expects it."""
    data = with_plain_arrow_types(data)
    if is_instance(data, "xarray", "DataArray") and not precomputed:
        return data
    if is_instance(data, "polars", "DataFrame", "Series") or is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return data
    table = as_table(data, "The data")
    names = axis_labels(data)
    if not precomputed or names is None or table.ndim != 2:
        return table

    import pandas as pd

    # Rows and columns are taken by the same places, so the columns must be in the rows' order.
    frame = table if is_pandas(table) else pd.DataFrame(table, names, axis_labels(data, 1))
    if has_zero_diagonal(frame.to_numpy()) and not lacks_distances(frame):
        return frame
    places = np.arange(len(names))[None, :]
    (order,) = with_columns_like_rows(places, names, axis_labels(frame, 1), THE_MATRIX)
    return frame.iloc[:, order]


def take_rows(table: Any, rows: Ints, precomputed: bool) -> Any:
    """Return these items, as points or as their distances. For condensed distances they must ascend."""
    is_square = precomputed and len(table.shape) == 2
    if precomputed and not is_square:
        condensed = np.asarray(table)
        offsets = row_offsets(rows, items_of_condensed(len(condensed)))
        return np.concatenate([condensed[offset + rows[place + 1 :]] for place, offset in enumerate(offsets)])
    if is_pandas(table):
        return table.iloc[rows, rows] if is_square else table.iloc[rows]
    if is_instance(table, "pyarrow", "Table", "RecordBatch"):
        return table.take(rows).select(rows.tolist()) if is_square else table.take(rows)
    return table[rows][:, rows] if is_square else table[rows]


def _options_of_leaves(arguments: Mapping[str, Any], tree: Tree, is_data_square: bool) -> dict[str, Any]:
    """Return the options that look as if they had a value for each leaf, as arrays in the leaves' order."""
    found = {}
    for name, value in arguments.items():
        if not _has_value_for_each_leaf(value, tree.n_leaves):
            continue
        values = aligned(tree, value, name)
        may_be_for_pairs = values.shape == (tree.n_leaves, tree.n_leaves)
        may_be_for_features = is_data_square and name not in OPTIONS_OF_LEAVES
        if may_be_for_pairs or may_be_for_features:
            raise TreePruneError(
                f"The option {name} has the shape {values.shape}, so it may or may not be one value for each row. "
                "The library cannot tell how to subsample it."
            )
        found[name] = values
    return found


def _has_value_for_each_leaf(value: Any, n_leaves: int) -> bool:
    if is_mapping(value):
        return len(value) >= n_leaves and all(leaf in value for leaf in range(n_leaves))
    if isinstance(getattr(value, "shape", None), tuple):
        return tuple(value.shape[:1]) == (n_leaves,)
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | type) and len(value) == n_leaves


def shrunk_limits(min_size: int | None, max_size: int | None, share: float) -> dict[str, int | None]:
    """Return the limits for a subset. A `min_size` that rules out single leaves still does."""
    if min_size is not None:
        min_size = max(round(share * min_size), min(min_size, 2))
    if max_size is not None:
        max_size = max(round(share * max_size), min_size or 1)
    return {"min_size": min_size, "max_size": max_size}


# Finding weights for the points inside a loss that the caller has already set up.

# A loss may hold a whole data set, or refer to itself, so the search is bounded.
_MOST_DEPTH = 5
_MOST_ITEMS = 10
_MOST_ATTRIBUTES = 100


def holds_weights(holder: Any, n_points: int, depth: int = _MOST_DEPTH, *, counts_declared: bool = True) -> bool:
    """Tell whether a loss, or something that it wraps, keeps a weight for each point.

    A value counts if it has an entry for each point, and either has "weight" in its name or belongs to a loss
    that has the option ``weights``. So weights for the features do not count. Without `counts_declared`, neither do
    the ``leaf_options`` of a loss that is passed itself, or is a term of a sum, since those can be subsampled.
    """
    if isinstance(holder, AddedLosses):
        holder = [term for _, term in holder.terms]
    if isinstance(holder, list | tuple):
        return depth > 0 and any(
            holds_weights(item, n_points, depth - 1, counts_declared=counts_declared) for item in holder[:_MOST_ITEMS]
        )

    parts = _named_parts(holder)
    if not counts_declared and hasattr(holder, "node_losses"):
        parts = {name: part for name, part in parts.items() if name not in leaf_options_of(holder)}
    takes_weights = _is_loss_with_weights_option(holder)
    for name, part in islice(parts.items(), _MOST_ATTRIBUTES):
        may_be_weights = takes_weights or "weight" in str(name)
        if may_be_weights and _has_entry_for_each_point(part, n_points):
            return True
        if depth > 0 and holds_weights(part, n_points, depth - 1):
            return True
    return False


def _named_parts(holder: Any) -> dict[Any, Any]:
    """Return the keywords of a partial, the attributes of an object, or the items of a dict."""
    if isinstance(holder, partial):
        return holder.keywords
    parts = getattr(holder, "__dict__", holder)
    return parts if isinstance(parts, dict) else {}


def _is_loss_with_weights_option(holder: Any) -> bool:
    return hasattr(holder, "node_losses") and "weights" in signature(type(holder).__init__).parameters


def _has_entry_for_each_point(values: Any, n_points: int) -> bool:
    count = length_hint(values)
    # Labelled weights may have keys to spare.
    return count == n_points or (count > n_points and is_labelled(values))
