"""Finding weights for the points inside a loss that the caller has already set up."""

from __future__ import annotations

from functools import partial
from inspect import signature
from itertools import islice
from operator import length_hint
from typing import Any

from .._trees.matching import is_labelled

# A loss may hold a whole data set, or refer to itself, so the search is bounded.
_MOST_DEPTH = 5
_MOST_ITEMS = 10
_MOST_ATTRIBUTES = 100


def holds_weights(holder: Any, n_points: int, depth: int = _MOST_DEPTH) -> bool:
    """Tell whether a loss, or something that it wraps, keeps a weight for each point.

    A value counts if it has an entry for each point, and either has "weight" in its name or belongs to a loss
    that has the option ``weights``. So weights for the features do not count.
    """
    if isinstance(holder, list | tuple):
        return depth > 0 and any(holds_weights(item, n_points, depth - 1) for item in holder[:_MOST_ITEMS])

    parts = _named_parts(holder)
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
