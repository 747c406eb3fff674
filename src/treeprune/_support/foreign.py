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


def is_sparse(obj: Any) -> bool:
    return is_instance(obj, "scipy.sparse", "spmatrix", "sparray")


def is_masked(obj: Any) -> bool:
    return is_instance(obj, "numpy.ma", "MaskedArray")


def is_column(obj: Any) -> bool:
    """Tell whether this is one column of polars or of Arrow."""
    return is_instance(obj, "polars", "Series") or is_instance(obj, "pyarrow", "Array", "ChunkedArray")


def axis_index(obj: Any, axis: int = 0) -> Any:
    """The sequence that labels an axis, uncopied; None if nothing does."""
    if is_pandas(obj):
        return obj.axes[axis]
    if is_instance(obj, "xarray", "DataArray"):
        return _coordinate(obj, obj.dims[axis]) if obj.dims else None
    if is_instance(obj, "skbio.stats.distance", "DistanceMatrix"):
        return obj.ids
    return obj.names if is_instance(obj, "Bio.Phylo.TreeConstruction", "DistanceMatrix") else None


def _coordinate(array: Any, dimension: Hashable) -> Any:
    """The dimension's own, or else the only one along it that gives each place a name."""
    if dimension in array.indexes:
        return array.indexes[dimension]
    along = [each.values for each in array.coords.values() if each.dims == (dimension,) and each.dtype.kind in "OTU"]
    names = [values for values in along if len(set(map(str, values))) == len(values)]
    return names[0] if len(names) == 1 else None


def axis_labels(obj: Any, axis: int = 0) -> list[Hashable] | None:
    index = axis_index(obj, axis)
    return None if index is None else index.tolist() if hasattr(index, "tolist") else list(index)


def typed_columns(obj: Any) -> list[Any] | None:
    """The columns of a frame that has no row labels, each of which keeps its type in NumPy."""
    if is_instance(obj, "polars", "Series") and obj.dtype == sys.modules["polars"].Struct:
        obj = obj.to_frame()
    if is_instance(obj, "polars", "DataFrame"):
        is_nested = {column.name: column.dtype == sys.modules["polars"].Struct for column in obj}
        return [part for column in obj for part in (column.struct.unnest() if is_nested[column.name] else [column])]
    return obj.columns if is_instance(obj, "pyarrow", "Table", "RecordBatch") else None


def holds_masks(items: list[Any] | tuple[Any, ...]) -> bool:
    """Whether nested lists have a masked array, or the masked constant, at any depth."""
    while "numpy.ma" in sys.modules and items:
        kinds = set(map(type, items))
        if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
            return True
        if not any(issubclass(kind, list | tuple) for kind in kinds):
            break
        items = list(chain.from_iterable(item for item in items if isinstance(item, list | tuple)))
    return False
