"""What a `Tree`'s pickle holds, and how those of earlier releases are read."""

from __future__ import annotations

from typing import Any

from .._support.foreign import is_index
from .keys import types_to_store, with_stored_types
from .row_names import as_text, from_stored_levels, to_stored_levels
from .structure import Structure

# For each field of a Structure, its name in a pickle. These never change.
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
    """Read the state of any release. What an earlier one did not store gets its default."""
    fields = {field: state[stored] for field, stored in _STORED_NAMES.items() if stored in state}
    fields.setdefault("unread_labels", None)
    labels = fields.get("row_labels")
    if state.get("_row_levels") is not None:
        fields["row_labels"] = from_stored_levels(state["_row_levels"])
    elif isinstance(labels, range) or (labels is not None and labels.dtype.kind in "iu"):
        # 0.3.0 stored most names as text, but integers as they are.
        fields["row_labels"] = from_stored_levels([{"values": labels, "zone": None, "title": None}])
    if state.get("_key_types") is not None:
        fields["keys"] = with_stored_types(fields["keys"], state["_key_types"])
    is_from_0_1_0 = "lengths" not in fields
    if is_from_0_1_0 and fields["matching"] != "position" and fields["heights"] is not None:
        # The differences of its heights need not be the lengths that it was read with.
        fields.setdefault("why_no_heights", "This tree was stored by treeprune 0.1.0, which kept none. Read it again.")
    return Structure(**fields)
