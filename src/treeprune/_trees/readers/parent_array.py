"""The reader for an array of parents."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.arrays import as_array, as_floats, as_indices
from ..._support.errors import TreePruneError, warn
from ..._support.foreign import axis_labels
from ..arranging import arrange
from ..structure import Structure


def read_parents(parents: Any, heights: Any) -> Structure:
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
    return arrange(parent_of, nodes, heights=heights)


def _warn_if_index_is_shuffled(name: str, values: Any, n_nodes: int) -> None:
    """Warn if the values are labelled with the nodes' numbers, but not in order."""
    labels = axis_labels(values)
    if labels is None:
        return
    nodes = list(range(n_nodes))
    if labels != nodes and set(labels) == set(nodes):
        warn(f"{name} is read by position, though its index numbers the nodes in another order. Sort it by that.")
