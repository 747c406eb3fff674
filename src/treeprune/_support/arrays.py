"""Array types, and conversions that lose nothing, also from the containers of other libraries."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from datetime import date, timedelta
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import TreePruneError, show

Array: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

_TIMES = (np.datetime64, np.timedelta64, date, timedelta)
# Some of these convert to a float, but they are none.
_NOT_REAL = (str, bytes, np.complexfloating, *_TIMES)
# Beyond these sizes, the squares of numbers or of their differences may underflow or overflow.
LEAST_SQUARABLE = 1e-130
MOST_SQUARABLE = 1e140
_SQUARABLE_EXPONENT = 450


def read_only(array: Array) -> Array:
    """Return a view that cannot be written to; the array itself keeps its flags."""
    view = array.view()
    view.setflags(write=False)
    return view


def object_array(items: Sequence[Any]) -> Array:
    """Return an array with one element for each item, even where the items are tuples."""
    return np.fromiter(items, dtype=object, count=len(items))


def with_none_where_masked(values: Array) -> Array:
    """Return the values as a plain array of objects, with None in place of each masked one."""
    return np.where(np.ma.getmaskarray(values), np.array(None), np.asarray(values).astype(object))


def as_array(values: Any, what: str) -> Array:
    """Return the values as an array of one or more dimensions, with text, objects and masks as they were."""
    if (type(values) is np.ndarray and values.ndim > 0) or is_masked(values):
        return values
    if isinstance(values, Set):
        raise TreePruneError(f"{what} is a {type(values).__name__}, which has no order. Pass a dict or a list.")
    if isinstance(values, Mapping):
        raise TreePruneError(f"{what} must be an array or a list here, not a mapping.")
    if isinstance(values, list | tuple) and values:
        _require_like_labels(values, what)
        if holds_masks(values):
            return _stack_masked(values, what)
    if is_instance(values, "skbio.stats.distance", "DistanceMatrix"):
        return values.to_data_frame().to_numpy()
    if has_128_bits(values):
        return _narrowed(values)
    if is_column(values) or typed_columns(values):
        values = with_plain_arrow_types(values)
    parts = typed_columns(values) or []
    columns = [_narrowed(part) if has_128_bits(part) else np.asarray(part) for part in parts]
    if len(columns) > 1 and any(column.dtype.kind not in "biuf" for column in columns):
        # Made one type, dates would become numbers, and numbers text.
        return np.column_stack([object_array(list(column)) for column in columns])
    has_unsigned = len(columns) > 1 and any(column.dtype == np.uint64 for column in columns)
    if has_unsigned or any(map(has_128_bits, parts)):
        # polars makes no array of 128-bit integers, which some versions also make of unsigned beside signed ones.
        return np.column_stack(columns)
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        return object_array(list(values))
    if array.ndim == 0:
        raise TreePruneError(f"{what} must be an array or a list; got {show(values)}.")
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        # NumPy would turn the numbers and NaNs of a mixed list into text.
        objects = np.array(values, dtype=object)
        if not all(isinstance(item, str | bytes) for item in objects.flat):
            return objects
    return array


def _narrowed(column: Any) -> Array:
    """Return 128-bit integers as int64 if that holds them all, and else as Python's."""
    integers = object_array(column.to_list())
    try:
        return integers.astype(np.int64)
    except (OverflowError, TypeError):
        return integers


def _require_like_labels(rows: Sequence[Any], what: str) -> None:
    """Refuse a list of Series whose indexes differ, since stacking would pair their values by position."""
    first = axis_labels(rows[0])
    if first is None:
        return
    for row, item in enumerate(rows):
        if axis_index(item) is not None and axis_labels(item) != first:
            raise TreePruneError(f"{what} is made of Series whose indexes differ, at row {row}. Pass a DataFrame.")


def _stack_masked(items: Sequence[Any], what: str) -> Array:
    """Stack items of which some are masked, and keep their masks."""
    parts = []
    for item in items:
        if isinstance(item, list | tuple):
            item = as_array(item, what)
        parts.append(np.ma.asarray(item))
    if len({part.shape for part in parts}) > 1:
        return object_array(items)

    # The masked constant is a float, and must not change the type of the others.
    is_constant = [item is np.ma.masked for item in items]
    model = parts[0] if all(is_constant) else parts[is_constant.index(False)]
    blank: Array = np.ma.masked_array(model, mask=True)
    return np.ma.stack([blank if is_blank else part for is_blank, part in zip(is_constant, parts)])


def as_floats(values: Any, what: str) -> Floats:
    """Return the values as float64, copied only if need be. Missing values become NaN."""
    if type(values) is np.ndarray and values.ndim > 0 and values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)
    array = as_array(values, what)
    if array.dtype.kind not in "biufO":
        kind = "text" if array.dtype.kind in "UST" else str(array.dtype)
        raise TreePruneError(f"{what} must hold real numbers, not {kind}.")
    if array.dtype.kind == "O":
        for position, item in enumerate(array.flat):
            if item is not None and (isinstance(item, _NOT_REAL) or not hasattr(item, "__float__")):
                row = np.unravel_index(position, array.shape)[0]
                raise TreePruneError(f"{what} must hold real numbers, but has {show(item)} in row {row}.")
    try:
        floats = array.astype(np.float64, copy=False)
    except OverflowError:
        raise TreePruneError(f"{what} has a number that is too large for a float, beyond 1.8e308.") from None
    except (TypeError, ValueError) as error:
        raise TreePruneError(f"{what} must hold one real number in each place: {error}.") from None
    return np.ma.filled(floats, np.nan) if is_masked(floats) else floats


def refuse_times(table: Any, what: str) -> None:
    """Refuse an array or a pandas object that holds dates or durations. Of objects, only the first row is read."""
    if is_pandas(table):
        kinds = {dtype.kind for dtype in np.atleast_1d(table.dtypes)}
        rows = table.iloc
    else:
        kinds = {table.dtype.kind}
        rows = table
    has_times = "m" in kinds or "M" in kinds
    if "O" in kinds and not has_times:
        first_row = np.asarray(rows[:1]).flat
        has_times = any(isinstance(item, _TIMES) or is_instance(item, "pandas", "Period") for item in first_row)
    if has_times:
        raise TreePruneError(f"{what} must hold real numbers, not dates or durations. Convert those to numbers.")


def exponents_for_squaring(largest: Any) -> Any:
    """Return the powers of 2 by which to scale numbers of up to these sizes, so that their squares can be summed.

    Such scaling rounds nothing. The largest number goes near the upper limit, which leaves the most room below it.
    """
    _, exponents = np.frexp(largest)
    return _SQUARABLE_EXPONENT - exponents


def rounding_below_zero(largest: float) -> float:
    """Return how far below 0 rounding can put a distance, given the largest one."""
    # 1 - cosine errs by a few float32 digits of 1, whatever its size.
    rounding_of_cosines = 2e-6
    return max(rounding_of_cosines, 1e-9 * largest)


def require_finite(values: Floats, what: str, where: Callable[[int], str]) -> None:
    """Refuse NaN and infinity in a vector; `where` names a position."""
    finite = np.isfinite(values)
    if not finite.all():
        position = int(np.argmin(finite))
        raise TreePruneError(f"{what} is {values[position]} at {where(position)}; it must be finite.")


def as_indices(values: Any, what: str, least: int, most: int) -> Ints:
    """Return a new vector of whole numbers within the bounds."""
    array = as_array(values, what)
    if array.dtype.kind == "b":
        raise TreePruneError(f"{what} must be a flat list of whole numbers; got booleans.")
    if array.ndim != 1:
        raise TreePruneError(f"{what} must be a flat list of whole numbers; got an array of shape {array.shape}.")
    if array.dtype.kind not in "iu" or is_masked(array):
        array = as_floats(array, what)
        valid = (array >= least) & (array <= most) & (array == np.floor(array))
    else:
        valid = (array >= least) & (array <= most)
    if not valid.all():
        position = int(np.argmin(valid))
        raise TreePruneError(
            f"{what} must hold whole numbers from {least} to {most}, "
            f"but has {show(array[position])} at position {position}."
        )
    return array.astype(np.int64)


# SciPy's condensed form of a matrix of distances: its upper triangle, as one vector.


def items_of_condensed(length: int) -> int:
    """Return how many items have this many pairs; 0 if no number has."""
    n_items = (1 + math.isqrt(1 + 8 * length)) // 2
    if n_items * (n_items - 1) // 2 != length:
        return 0
    return n_items


def row_offsets(rows: Ints, n_items: int) -> Ints:
    """Return each row's offset. The cell (i, j) with i < j is at the offset of i, plus j."""
    rows = rows.astype(np.int64, copy=False)
    return rows * (2 * n_items - rows - 3) // 2 - 1


def indicator(labels: Ints, k: int) -> Any:
    """Return the sparse matrix that adds up rows by these labels. A row with -1 is left out."""
    from scipy import sparse

    is_labelled = labels >= 0
    starts = np.append(0, np.cumsum(is_labelled))
    return sparse.csc_array((np.ones(starts[-1]), labels[is_labelled], starts), shape=(k, len(labels)))


def dense(table: Any) -> Array:
    return table if isinstance(table, np.ndarray) else table.toarray()


# What other libraries' containers hold that NumPy would drop: labels, masks, and the types of columns.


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
