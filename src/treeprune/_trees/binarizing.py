"""Letting a wide node give up its children one at a time.

A node with c children becomes a chain of c - 1 nodes. Each has one of the children, the heaviest first, and the *rest*,
which is the next node of the chain. The last has the two lightest children.

    (a, b, c, d)  becomes  (a, (b, (c, d)))
"""

from __future__ import annotations

from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from .._support.arrays import Array, Floats, Ints, as_floats, object_array
from .._support.errors import TreePruneError, show
from .folds import fold_up
from .keys import Rest, make_keys
from .structure import Structure, take_if_given


def has_wide_node(tree: Structure) -> bool:
    return bool((np.diff(tree.offsets) > 2).any())


def node_weights(tree: Structure, leaf_weights: Any) -> Floats:
    """Check one weight for each leaf, and return the total under each node."""
    weights = as_floats(leaf_weights, "weights")
    if weights.size != tree.n_leaves:
        raise TreePruneError(
            f"weights needs one number for each leaf, but has the shape {weights.shape}. For a table of counts, "
            "pass the sum of each row."
        )
    weights = weights.ravel()
    is_valid = np.isfinite(weights) & (weights >= 0)
    if not is_valid.all():
        leaf = int(is_valid.argmin())
        raise TreePruneError(
            f"weights must be finite and not negative, but leaf {show(tree.all_keys[leaf])} has {weights[leaf]}."
        )
    return fold_up(tree.offsets, tree.children, tree.n_leaves, weights, "sum")


def binarize(tree: Structure, weights: Array) -> Structure:
    """Return the tree with a chain in place of each wide node. `weights` has a number for each node."""
    n_rests = np.maximum(np.diff(tree.offsets) - 2, 0)
    # A node's rests come just before it, so that the rest after j children has the index new_index[node] - j.
    new_index = np.arange(tree.n_nodes) + np.cumsum(n_rests)
    origins = np.repeat(np.arange(tree.n_nodes), n_rests + 1)
    n_given_up = new_index[origins] - np.arange(len(origins))
    rests = np.flatnonzero(n_given_up)

    children = _heaviest_first(tree, weights, is_wide=n_rests > 0)
    old_parents = tree.parents[children]
    places = np.arange(len(children)) - tree.offsets[old_parents]
    parents = np.full(len(origins), -1)
    parents[new_index[children]] = new_index[old_parents] - np.minimum(places, n_rests[old_parents])
    parents[rests] = rests + 1

    # Each rest stands to the right of the child that was given up.
    siblings = np.append(new_index[children], rests)
    return replace(
        tree,
        parents=parents,
        offsets=np.append(0, np.cumsum(np.bincount(parents[:-1], minlength=len(parents)))),
        children=siblings[np.argsort(parents[siblings], kind="stable")],
        heights=take_if_given(tree.heights, origins),
        lengths=_with_zero_at(rests, take_if_given(tree.lengths, origins)),
        supports=_with_zero_at(rests, take_if_given(tree.supports, origins)),
        keys=_keys_with_rests(tree, origins, rests, n_given_up[rests]),
    )


def _heaviest_first(tree: Structure, weights: Array, is_wide: Array) -> Ints:
    """Return all children by parent, with those of each wide node sorted. Equal ones keep their order."""
    parents = tree.parents[tree.children]
    lightness = np.where(is_wide[parents], -weights[tree.children], 0)
    return tree.children[np.lexsort((lightness, parents))]


def _with_zero_at(rests: Ints, values: Floats | None) -> Floats | None:
    if values is not None:
        values[rests] = 0
    return values


def _keys_with_rests(tree: Structure, origins: Ints, rests: Ints, n_given_up: Ints) -> Array:
    keys = tree.all_keys.astype(object)[origins]
    rest_keys = make_keys(Rest, zip(repeat("rest"), keys[rests], n_given_up.tolist()))
    lookalikes = {key for key in tree.all_keys if isinstance(key, tuple) and key and key[0] == "rest"}
    if lookalikes and not lookalikes.isdisjoint(rest_keys):
        taken = next(key for key in rest_keys if key in lookalikes)
        raise TreePruneError(f"A new node needs the key {show(taken)}, which a node of this tree has already.")
    keys[rests] = object_array(rest_keys)
    return keys
