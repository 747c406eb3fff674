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
    if loaded is not None:
        for name in names:
            if isinstance(obj, getattr(loaded, name, ())):
                return True
    return False


def is_pandas(obj: Any) -> bool:
    return type(obj) is not np.ndarray and is_instance(obj, "pandas", "DataFrame", "Series")


def is_index(obj: Any) -> bool:
    return is_instance(obj, "pandas", "Index")


def is_sparse(obj: Any) -> bool:
    return type(obj) is not np.ndarray and is_instance(obj, "scipy.sparse", "spmatrix", "sparray")


def is_masked(obj: Any) -> bool:
    return type(obj) is not np.ndarray and is_instance(obj, "numpy.ma", "MaskedArray")


def is_column(obj: Any) -> bool:
    """Tell whether this is one column of polars or of Arrow."""
    return is_instance(obj, "polars", "Series") or is_instance(obj, "pyarrow", "Array", "ChunkedArray")


def axis_index(obj: Any, axis: int = 0) -> Any:
    """Return the sequence that labels an axis, uncopied; None if nothing does."""
    if obj is None or type(obj) is np.ndarray:
        return None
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


def with_plain_arrow_types(obj: Any) -> Any:
    """Return a table or column of Arrow, or a pandas object that Arrow backs, in types that Arrow can compute on."""
    if "pyarrow" not in sys.modules:
        return obj
    if is_instance(obj, "pyarrow", "Array", "ChunkedArray"):
        return _plain_arrow_column(obj)
    if is_instance(obj, "pyarrow", "Table", "RecordBatch"):
        columns = obj.columns
        plain_columns = [_plain_arrow_column(column) for column in columns]
        if all(plain is column for plain, column in zip(plain_columns, columns)):
            return obj
        return type(obj).from_arrays(plain_columns, obj.column_names, metadata=obj.schema.metadata)
    if not is_pandas(obj):
        return obj
    import pandas as pd

    if obj.ndim == 1 and not isinstance(obj.dtype, pd.ArrowDtype):
        return obj
    frame = obj.to_frame() if obj.ndim == 1 else obj
    for position, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.ArrowDtype):
            column = frame.iloc[:, position].array.__arrow_array__()
            plain = _plain_arrow_column(column)
            if plain is not column:
                frame = frame.copy(deep=False)
                frame.isetitem(position, pd.arrays.ArrowExtensionArray(plain))
    return frame.iloc[:, 0].rename(obj.name) if obj.ndim == 1 else frame


def _plain_arrow_column(column: Any) -> Any:
    """Arrow can take no rows of a view, and cannot join chunks whose dictionaries have a null."""
    import pyarrow as pa  # type: ignore[import-untyped]
    from pyarrow import compute

    if str(column.type) in ("string_view", "binary_view"):
        return column.cast(pa.large_string() if str(column.type) == "string_view" else pa.large_binary())
    is_chunked_dictionary = isinstance(column, pa.ChunkedArray) and pa.types.is_dictionary(column.type)
    if not is_chunked_dictionary or not any(chunk.dictionary.null_count for chunk in column.chunks):
        return column
    chunks = []
    for chunk in column.chunks:
        entries = _plain_arrow_column(chunk.dictionary)
        present = entries.drop_null()
        indices = compute.index_in(entries, present).take(chunk.indices)
        chunks.append(pa.DictionaryArray.from_arrays(indices, present, ordered=column.type.ordered))
    return pa.chunked_array(chunks)


def has_128_bits(column: Any) -> bool:
    """Tell whether this is a column of polars' widest integers, for which NumPy has no type."""
    return is_instance(column, "polars", "Series") and str(column.dtype) in ("Int128", "UInt128")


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


def is_graph(obj: Any) -> bool:
    return is_instance(obj, "networkx", "Graph")
