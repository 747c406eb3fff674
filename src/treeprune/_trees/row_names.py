"""The names of the rows that a tree was built from: keeping them, and storing them.

Such a tree's keys are positions. Its names are a pandas Index, or plain text if they came from an earlier release's
pickle, which kept no types. Text cannot be trusted to match, and serves only to notice rows in another order.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import Array, object_array
from .._support.foreign import axis_index, is_index, is_instance

# Whoever opens a pickle has the classes of these packages.
_PORTABLE_PACKAGES = ("builtins", "datetime", "decimal", "pathlib", "uuid", "numpy", "pandas")


def names_of_rows(data: Any) -> Any:
    """Return the labels of the data's rows as an Index, which is immutable; None if it has none."""
    labels = data if is_index(data) else axis_index(data)
    if labels is None or is_index(labels):
        return labels
    return as_index(list(labels))


def as_index(labels: list[Any] | Array) -> Any:
    """Return an Index of these labels, in which a tuple stays one label."""
    import pandas as pd

    if isinstance(labels, np.ndarray) and labels.dtype == object:
        # From a list, pandas finds the labels' type.
        labels = labels.tolist()
    return pd.Index(labels, tupleize_cols=False)


def are_integers(names: Any) -> bool:
    """Tell whether an Index holds only whole numbers, and so may be positions."""
    if names.inferred_type in ("floating", "mixed-integer-float"):
        return bool((names.dropna().to_numpy(np.float64) % 1 == 0).all())
    if names.inferred_type == "categorical":
        return are_integers(names.categories)
    return names.inferred_type in ("integer", "integer-na", "boolean")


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


def as_text(names: Any) -> Array:
    """Return names whose classes a pickle cannot count on as text."""
    return object_array(list(map(str, names)))
