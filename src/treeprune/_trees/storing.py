"""What a `Tree`'s pickle holds."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import Array, is_index, is_instance
from .ids import as_text
from .keys import types_to_store, with_stored_types
from .structure import Structure

# Whoever opens a pickle has the classes of these packages.
_PORTABLE_PACKAGES = ("builtins", "datetime", "decimal", "pathlib", "uuid", "numpy", "pandas")
# For each field of a Structure, its name in a pickle. The names never change.
_STORED_NAMES = {
    "n_leaves": "n_leaves",
    "parents": "parents",
    "offsets": "child_offsets",
    "children": "child_indices",
    "heights": "heights",
    "keys": "_keys",
    "matching": "_matching",
    "why_no_heights": "_why_no_heights",
    "lengths": "_lengths",
    "supports": "supports",
    "looks_unrooted": "_looks_unrooted",
    "unread_labels": "_unread_labels",
    "row_labels": "_row_labels",
    "kept_rows": "_kept_rows",
    "origin": "_origin",
    "reading": "_reading",
}


def to_state(structure: Structure) -> dict[str, Any]:
    state = {stored: getattr(structure, field) for field, stored in _STORED_NAMES.items()}
    if is_index(structure.row_labels):
        levels = to_stored_levels(structure.row_labels)
        state["_row_levels"] = levels
        state["_row_labels"] = as_text(structure.row_labels) if levels is None else None
    state["_key_types"] = types_to_store(structure.keys)
    return state


def from_state(state: dict[str, Any]) -> Structure:
    fields = {field: state[stored] for field, stored in _STORED_NAMES.items() if stored in state}
    if state.get("_row_levels") is not None:
        fields["row_labels"] = from_stored_levels(state["_row_levels"])
    if state.get("_key_types") is not None:
        fields["keys"] = with_stored_types(fields["keys"], state["_key_types"])
    return Structure(**fields)


def to_stored_levels(names: Any) -> list[dict[str, Any]] | None:
    """Return each level of an Index in plain types, which outlast pandas' own; None if some label has none."""
    levels = []
    for place in range(names.nlevels):
        level = names.get_level_values(place)
        zone = getattr(level, "tz", None)
        if is_instance(level, "pandas", "RangeIndex"):
            values: range | Array = range(level.start, level.stop, level.step)
        else:
            values = np.asarray(level if zone is None else level.tz_convert(None))
            if values.dtype == object and not _are_portable(values):
                return None
        if zone is not None and type(zone).__module__ not in ("datetime", "zoneinfo"):
            # pytz knows its zone's name. Any other zone is stored as UTC, in which the moments are the same.
            zone = getattr(zone, "zone", None) or "UTC"
        title = level.name if _are_portable([level.name]) else str(level.name)
        levels.append({"values": values, "zone": zone, "title": title})
    return levels


def _are_portable(labels: Any) -> bool:
    for kind in set(map(type, labels)):
        is_callable = "__call__" in vars(kind)
        if kind.__module__.partition(".")[0] not in _PORTABLE_PACKAGES or is_callable:
            return False
        if kind is tuple and not _are_portable([part for label in labels if type(label) is tuple for part in label]):
            return False
    return True


def from_stored_levels(levels: list[dict[str, Any]]) -> Any:
    """Return the Index that `to_stored_levels` was given."""
    import pandas as pd

    indexes = []
    for level in levels:
        index = pd.Index(level["values"], name=level["title"], tupleize_cols=False)
        if level["zone"] is not None:
            index = index.tz_localize("UTC").tz_convert(level["zone"])
        indexes.append(index)
    if len(indexes) == 1:
        return indexes[0]
    return pd.MultiIndex.from_arrays(indexes)
