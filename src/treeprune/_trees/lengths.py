"""What becomes of branch lengths that a source gives only in part."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._support.arrays import Array, Floats, Ints, as_floats
from .._support.errors import show_some, warn


def complete_lengths(lengths: Sequence[Any], parents: Ints, keys: Array) -> Floats | None:
    """Each node's distance to its parent, from a list with None for a missing one; None if all are."""
    missing = [node for node, length in enumerate(lengths) if length is None and parents[node] >= 0]
    if missing and len(missing) == (parents >= 0).sum():
        return None
    if missing:
        warn(f"The branches above {show_some(keys[missing])} have no length. They count as 0 in the heights.")
    return as_floats([0.0 if length is None else length for length in lengths], "The list of branch lengths")
