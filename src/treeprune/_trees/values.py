"""Numbers on nodes, and the two orders in which they can stand.

A tree's own arrays go *by index*. The caller's numbers go *by key*: in a mapping, or in an array if the keys are the
positions 0 to n - 1. On a parent array or a decision tree, both orders fit any array of n numbers, and they differ. So
every way from one order to the other is here, with its guard.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from numbers import Integral, Real
from operator import methodcaller
from typing import Any, NoReturn

import numpy as np

from .._support.arguments import real_number
from .._support.arrays import Array, Bools, Floats, Ints, as_array, as_floats, axis_labels, is_sparse, read_only
from .._support.errors import TreePruneError, show, show_some, warn
from .._support.printing import MOST_ROWS, html_table
from .folds import share_down
from .ids import are_integers, as_index, has_own_ids, names_of_rows, places_of
from .matching import is_labelled, is_mapping, pick_by_key
from .structure import Structure

# On fewer nodes, values could add up along the wrong order by chance.
_FEWEST_NODES_TO_JUDGE = 30
# Losses look as though they went by index, if they add up so many times better that way.
_TIMES_BETTER = 3


class ByKey(Mapping[Any, Any]):
    """A read-only mapping from each node's key to its entry of an array by index."""

    def __init__(self, tree: Any, values: Array) -> None:
        self._tree = tree
        self._values = read_only(values)

    def __getitem__(self, key: Hashable) -> Any:
        try:
            return self._values[self._tree.index(key)]
        except TreePruneError:
            raise KeyError(key) from None

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._tree.keys.tolist())

    def __len__(self) -> int:
        return len(self._values)

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        # NumPy would make an array of the keys, and compute with those.
        raise TreePruneError(
            "These values go by key, and are no array. To compute with them, use tree.by_index(values)."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle must name no private class.
        return methodcaller("by_key", np.array(self._values)), (self._tree,)

    def __repr__(self) -> str:
        return f"<values of {len(self):,} nodes, by key>"

    def _repr_html_(self) -> str:
        values = self._values if self._values.ndim == 1 else list(self._values[:MOST_ROWS])
        return html_table(repr(self), [("key", self._tree.keys), ("value", values)])


def _array_behind(values: Any, tree: Structure) -> Array | None:
    """Return the array of a `ByKey` whose nodes are in this tree's order; None for any other values."""
    if isinstance(values, ByKey) and tree.has_keys_of(values._tree._structure):
        return values._values
    return None


def one_for_each_node(values: Any, tree: Structure, what: str) -> Array:
    """Return values without labels as an array, in the order in which they stand."""
    array = values.toarray() if is_sparse(values) else as_array(values, what)
    if len(array) != tree.n_nodes:
        raise TreePruneError(
            f"{what} needs one number for each of the tree's {tree.n_nodes} nodes, leaves included; "
            f"got shape {array.shape}."
        )
    return array


def require_no_keys(values: Any) -> None:
    """Refuse values for `Tree.by_key` that have keys of their own."""
    if is_mapping(values) or has_own_ids(names_of_rows(values)):
        raise TreePruneError(
            "by_key takes an array by node index, but these values have keys. Pass them as they are, or use "
            "tree.by_index(values) to get an array."
        )


# Numbers as `loss=` takes them: every form goes by key.


def by_index(values: Any, tree: Structure, what: str, missing: Any = None) -> Array:
    """Put values that go by key in the order of the indices. Keys of no node are ignored."""
    array = _array_behind(values, tree)
    if array is not None:
        return array
    if is_labelled(values) and missing is None:
        return pick_by_key(values, tree.all_keys, what, "nodes")
    if is_labelled(values):
        labels, rows = _labels_and_rows(values, tree, what)
        nodes = _find_nodes(labels, tree, what)
        is_known = nodes >= 0
        if not is_known.all() and is_known.sum() < tree.n_nodes:
            unknown = show_some(_those_of(labels, ~is_known))
            warn(f"No node has the keys {unknown}, and some nodes get `missing`. Mend those keys, or leave them out.")
        return _spread(rows[is_known], nodes[is_known], tree.n_nodes, missing)

    array = one_for_each_node(values, tree, what)
    if tree.kind_of_keys == "names":
        raise TreePruneError(
            f"The nodes of this tree have names ({show_some(tree.keys_of(np.arange(tree.n_nodes)[:3]))}), so "
            f"{what.lower()} must be a mapping from them. For numbers by node index, pass tree.by_key(numbers)."
        )
    return array if tree.kind_of_keys == "indices" else array[tree.all_keys]


def warn_if_losses_go_by_index(given: Any, losses: Floats, tree: Structure) -> None:
    """Warn of a plain array that was read by key, as `losses`, but fits the tree much better as it stands."""
    if tree.kind_of_keys != "positions" or is_labelled(given) or not _rises_somewhere(losses, tree):
        return
    as_they_stand = as_floats(given, "The loss")
    adds_up_better = _TIMES_BETTER * _total_gain(as_they_stand, tree) < _total_gain(losses, tree)
    if not _rises_somewhere(as_they_stand, tree) or (adds_up_better and tree.n_nodes >= _FEWEST_NODES_TO_JUDGE):
        warn(
            "An array as the loss is read by key, but this one looks as though it went by node index, as the tree's "
            "own arrays do. On this tree the two orders differ. If it goes by index, pass loss=tree.by_key(array). "
            "If it does go by key, pass loss=dict(enumerate(array))."
        )


def _rises_somewhere(losses: Floats, tree: Structure) -> bool:
    return bool((losses[:-1] > losses[tree.parents[:-1]]).any())


def _total_gain(losses: Floats, tree: Structure) -> float:
    """Return how far the inner nodes' losses lie from the sums of their children's. A model's lie close too."""
    with np.errstate(invalid="ignore", over="ignore"):
        gains = losses - np.bincount(tree.parents[:-1], losses[:-1], tree.n_nodes)
        inner = np.abs(gains[tree.n_leaves :])
        return float(inner[np.isfinite(inner)].sum())


# Values of nodes: labelled ones go by key, and a plain array goes by index, where that is beyond doubt.


def of_nodes(values: Any, tree: Structure, what: str, may_lack: Bools | bool = False) -> Array:
    """Return a value or a row for each node, by index. The nodes that `may_lack` one get 0."""
    array = _array_behind(values, tree)
    if array is not None:
        return array
    if not is_labelled(values):
        array = one_for_each_node(values, tree, what)
        if tree.kind_of_keys == "positions":
            raise TreePruneError(
                f"{what} is a plain array, which on this tree could go by node index or by key. For values by index, "
                "pass tree.by_key(values). For values by key, pass dict(enumerate(values))."
            )
        return array

    labels, rows = _labels_and_rows(values, tree, what)
    nodes = nodes_named(labels, tree, what)
    is_lacking = np.ones(tree.n_nodes, bool)
    is_lacking[nodes] = False
    lacking = np.flatnonzero(is_lacking & np.logical_not(may_lack))
    if len(lacking):
        raise TreePruneError(f"{what} has nothing for the nodes {show_some(tree.all_keys[lacking])}.")
    return _spread(rows, nodes, tree.n_nodes, 0)


def passed_down(costs: Any, tree: Structure) -> Floats:
    """Return for each node its share of the costs of opening its ancestors."""
    is_leaf = np.arange(tree.n_nodes) < tree.n_leaves
    if np.isscalar(costs):
        numbers = np.full(tree.n_nodes, real_number("costs", costs))
    else:
        numbers = as_floats(of_nodes(costs, tree, "costs", may_lack=is_leaf), "costs")
    if numbers.ndim != 1:
        raise TreePruneError(f"costs must have one number for each node; got shape {numbers.shape}.")
    is_bad = ~np.isfinite(numbers) & ~is_leaf
    if is_bad.any():
        node = is_bad.argmax()
        raise TreePruneError(f"costs must be finite, but is {numbers[node]} at node {show(tree.all_keys[node])}.")
    return share_down(numbers, tree.parents, np.diff(tree.offsets))


def nodes_named(labels: list[Any], tree: Structure, what: str) -> Ints:
    """Return the node that each label names, by its key or by the name of its row. No label may be unknown."""
    nodes = _find_nodes(labels, tree, what)
    if (nodes < 0).any():
        unknown = show_some(_those_of(labels, nodes < 0))
        raise TreePruneError(
            f"{what} has keys that match no node: {unknown}. The tree's look like {show(tree.all_keys[0])}."
        )
    return nodes


def _find_nodes(labels: list[Any], tree: Structure, what: str) -> Ints:
    """Return the node of each label, or -1. An equal key goes first, then a row's name, then a key of another type."""
    nodes = np.array([tree.index_of.get(label, -1) for label in labels], np.int64)
    names = tree.row_names
    if (nodes < 0).any() and has_own_ids(names) and names.is_unique and not are_integers(names):
        may_be_name = (nodes < 0) & np.array([not isinstance(label, Integral) for label in labels])
        if may_be_name.any():
            nodes[may_be_name] = _places(labels, may_be_name, names)
    if (nodes < 0).any():
        nodes[nodes < 0] = _places(labels, nodes < 0, as_index(tree.all_keys))

    counts = np.bincount(nodes[nodes >= 0], minlength=1)
    if counts.max() > 1:
        raise TreePruneError(f"{what} names the node {show(tree.all_keys[counts.argmax()])} more than once.")
    return nodes


def _places(labels: list[Any], is_wanted: Bools, among: Any) -> Ints:
    return places_of(as_index(_those_of(labels, is_wanted)), among)


def _those_of(labels: list[Any], is_wanted: Bools) -> list[Any]:
    return [labels[place] for place in np.flatnonzero(is_wanted)]


def _labels_and_rows(values: Any, tree: Structure, what: str) -> tuple[list[Any], Array]:
    if is_mapping(values):
        return list(values), as_array(list(values.values()), what)
    labels = axis_labels(values) or []
    names = tree.row_names
    if labels and has_own_ids(names) and are_integers(names):
        leaves = places_of(as_index(labels), names)
        if leaves.min() >= 0 and tree.all_keys[leaves].tolist() != labels:
            warn(
                f"{what} has integers that are taken for keys, which on this tree are positions. They are also in the "
                "index of the table that it was built from. To go by that index, use as_tree(tree, names=table.index)."
            )
    return labels, as_array(values, what)


def _spread(rows: Array, nodes: Ints, n_nodes: int, filler: Any) -> Array:
    """Return an array with these rows at these nodes, and the filler elsewhere."""
    is_numeric = rows.dtype.kind in "biuf" and isinstance(filler, Real)
    if np.ma.is_masked(rows):
        rows = as_floats(rows, "values")
    kind = np.result_type(rows.dtype, np.asarray(filler).dtype) if is_numeric else object
    spread = np.full((n_nodes, *rows.shape[1:]), filler, kind)
    spread[nodes] = rows
    return spread
