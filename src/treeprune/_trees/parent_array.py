"""The reader for an array of parents."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import as_array, as_floats, as_indices
from .._support.errors import TreePruneError
from .structure import Structure, arrange


def read_parents(parents: Any, heights: Any) -> Structure:
    listed = as_array(parents, "parents")
    positions = np.arange(len(listed))
    checked = as_indices(listed, "parents", -1, len(listed) - 1)
    checked[checked == positions] = -1
    if heights is not None:
        heights = as_floats(heights, "heights")
        if heights.shape != checked.shape:
            raise TreePruneError(f"heights needs one number for each of {len(checked)} nodes; got {heights.shape}.")
    return arrange(checked, positions, heights=heights)
