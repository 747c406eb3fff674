"""What becomes of branch lengths that a source gives only in part."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._support.arrays import Array, Floats, Ints, as_floats
from ..._support.errors import TreePruneError, show_some, warn


def complete_lengths(lengths: Sequence[Any], parents: Ints, keys: Array) -> Floats | None:
    """Return the branch lengths as an array, with 0 in place of None. Return None if no branch has a length."""
    missing = [node for node, length in enumerate(lengths) if length is None and parents[node] >= 0]
    n_branches = np.count_nonzero(parents >= 0)
    if missing and len(missing) == n_branches:
        return None
    filled = [0.0 if length is None else length for length in lengths]
    completed = known_numbers(filled, keys, "The branch length")
    if missing:
        warn_of_missing_lengths(keys[missing])
    return completed


def warn_of_missing_lengths(keys: Array) -> None:
    warn(f"The branches above {show_some(keys)} have no length. They count as 0 in the heights.")


def known_numbers(values: Sequence[Any], keys: Array, what: str) -> Floats:
    """Return the values as floats. There must be one for each node, and none may be missing."""
    numbers = as_floats(values, what)
    if numbers.shape != keys.shape:
        raise TreePruneError(f"{what} must be one number for each node; got shape {numbers.shape}.")
    is_missing = np.isnan(numbers)
    if is_missing.any():
        raise TreePruneError(f"{what} is missing or NaN at {show_some(keys[is_missing])}.")
    return numbers
