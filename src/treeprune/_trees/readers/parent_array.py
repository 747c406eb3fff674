"""The reader for an array of parents."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.arrays import as_array, as_floats, as_indices
from ..._support.errors import TreePruneError, warn
from ..._support.foreign import axis_labels
from ..structure import Structure, arrange


def read_parents(parents: Any, heights: Any) -> Structure:
    listed = as_array(parents, "parents")
    positions = np.arange(len(listed))
    checked = as_indices(listed, "parents", -1, len(listed) - 1)
    for name, values in (("parents", parents), ("heights", heights)):
        labels = axis_labels(values)
        if labels is not None and labels != positions.tolist() and set(labels) == set(positions.tolist()):
            warn(f"{name} is read by position, though its index numbers the nodes in another order. Sort it by that.")
    checked[checked == positions] = -1
    if heights is not None:
        heights = as_floats(heights, "heights")
        if heights.shape != checked.shape:
            raise TreePruneError(f"heights needs one number for each of {len(checked)} nodes; got {heights.shape}.")
    return arrange(checked, positions, heights=heights)
