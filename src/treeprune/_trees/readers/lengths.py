"""What becomes of branch lengths that a source gives only in part."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.arrays import Array, Floats, Ints, as_floats
from ..._support.errors import TreePruneError, show_some, warn


def complete_lengths(lengths: Sequence[Any], parents: Ints, keys: Array) -> Floats | None:
    """Each node's distance to its parent, from a list with None for a missing one; None if all are."""
    missing = [node for node, length in enumerate(lengths) if length is None and parents[node] >= 0]
    if missing and len(missing) == (parents >= 0).sum():
        return None
    completed = known_numbers([0.0 if length is None else length for length in lengths], keys, "The branch length")
    if missing:
        warn(f"The branches above {show_some(keys[missing])} have no length. They count as 0 in the heights.")
    return completed


def known_numbers(values: Sequence[Any], keys: Array, what: str) -> Floats:
    """One for each node, and none missing."""
    numbers = as_floats(values, what)
    if numbers.shape != keys.shape:
        raise TreePruneError(f"{what} must be one number for each node; got shape {numbers.shape}.")
    if (unknown := np.isnan(numbers)).any():
        raise TreePruneError(f"{what} is missing or NaN at {show_some(keys[unknown])}.")
    return numbers
