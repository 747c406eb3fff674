"""What other libraries' containers hold that NumPy would drop: labels, masks, and the types of columns."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from itertools import chain
from typing import Any

import numpy as np


def is_instance(obj: Any, module: str, *names: str) -> bool:
    """isinstance for a library's classes, without importing a library that the caller has not."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(obj, tuple(getattr(loaded, name, ()) for name in names))


def is_pandas(obj: Any) -> bool:
    return is_instance(obj, "pandas", "DataFrame", "Series")


def is_index(obj: Any) -> bool:
    return is_instance(obj, "pandas", "Index")


def is_sparse(obj: Any) -> bool:
    return is_instance(obj, "scipy.sparse", "spmatrix", "sparray")


def is_masked(obj: Any) -> bool:
    return is_instance(obj, "numpy.ma", "MaskedArray")


def is_column(obj: Any) -> bool:
    """Tell whether this is one column of polars or of Arrow."""
    return is_instance(obj, "polars", "Series") or is_instance(obj, "pyarrow", "Array", "ChunkedArray")


def axis_index(obj: Any, axis: int = 0) -> Any:
    """Return the sequence that labels an axis, uncopied; None if nothing does."""
    if is_pandas(obj):
        return obj.axes[axis]
    if is_instance(obj, "xarray", "DataArray") and obj.dims:
        return _coordinate(obj, obj.dims[axis])
    if is_instance(obj, "skbio.stats.distance", "DistanceMatrix"):
        return obj.ids
    if is_instance(obj, "Bio.Phylo.TreeConstruction", "DistanceMatrix"):
        return obj.names
    return None


def _coordinate(array: Any, dimension: Hashable) -> Any:
    """Return an xarray dimension's own coordinate, or else the only one along it that gives each place a name."""
    if dimension in array.indexes:
        return array.indexes[dimension]
    candidates = []
    for coordinate in array.coords.values():
        is_text = coordinate.dtype.kind in "OTU"
        if is_text and coordinate.dims == (dimension,):
            names = coordinate.values
            if len(set(map(str, names))) == len(names):
                candidates.append(names)
    if len(candidates) == 1:
        return candidates[0]
    return None


def axis_labels(obj: Any, axis: int = 0) -> list[Hashable] | None:
    """Return the labels of an axis as a list; None if it has none."""
    index = axis_index(obj, axis)
    if index is None:
        return None
    if hasattr(index, "tolist"):
        return index.tolist()
    return list(index)


def typed_columns(obj: Any) -> list[Any] | None:
    """Return the columns of a frame of polars or Arrow, each of which keeps its type in NumPy; else None."""
    if is_instance(obj, "pyarrow", "Table", "RecordBatch"):
        return obj.columns
    if is_instance(obj, "polars", "Series") and _is_polars_struct(obj):
        obj = obj.to_frame()
    if not is_instance(obj, "polars", "DataFrame"):
        return None
    columns = []
    for column in obj:
        if _is_polars_struct(column):
            columns += list(column.struct.unnest())
        else:
            columns.append(column)
    return columns


def _is_polars_struct(column: Any) -> bool:
    return column.dtype == sys.modules["polars"].Struct


def holds_masks(items: list[Any] | tuple[Any, ...]) -> bool:
    """Tell whether nested lists have a masked array, or the masked constant, at any depth."""
    while "numpy.ma" in sys.modules and items:
        kinds = set(map(type, items))
        if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
            return True
        if not any(issubclass(kind, list | tuple) for kind in kinds):
            break
        items = list(chain.from_iterable(item for item in items if isinstance(item, list | tuple)))
    return False
