"""Data of any kind as a pandas DataFrame, in which each column keeps its name, its type and its exact values.

NumPy gives a whole table one type, which makes floats of integers that stand beside floats or missing values. Ids
beyond ``2 ** 53`` would then merge.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import (
    Array,
    axis_labels,
    has_128_bits,
    is_column,
    is_instance,
    is_masked,
    is_pandas,
    is_sparse,
    object_array,
    typed_columns,
    with_none_where_masked,
    with_plain_arrow_types,
)
from .._support.errors import TreePruneError
from .._trees.matching import is_mapping
from .._trees.tree import Tree, index_of_leaves, match_rows
from .integers import has_rounded_integer
from .points import table_and_rows

# What pandas calls objects that are all numbers, but for missing values.
_NUMBERS = ("integer", "floating", "mixed-integer-float")
ADVICE_ON_RECORDS = "Wrap the data in a DataFrame, as in pd.DataFrame(data)."


def as_frame(data: Any, tree: Tree | None = None) -> Any:
    """Return the data as a DataFrame, which may share its memory. With a tree, row i is leaf i, and is named so."""
    if tree is not None and is_mapping(data):
        values = list(data.values())
        places, _ = match_rows(tree, dict(zip(data, range(len(values)))))
        return as_frame([values[place] for place in places]).set_axis(index_of_leaves(tree))

    table, rows = table_and_rows(data, tree)
    if table.ndim > 2 or 0 in table.shape:
        raise TreePruneError(f"The data must be a table of items by features; its shape is {table.shape}.")
    if isinstance(table, np.ndarray) and table.dtype.names is not None:
        raise TreePruneError(f"The data is an array of records, whose fields are not read. {ADVICE_ON_RECORDS}")
    frame = _with_arrow_categories_converted(_with_typed_columns(data, table))
    if rows is not None:
        frame = frame.take(rows)
    return frame if tree is None else frame.set_axis(index_of_leaves(tree))


def has_mappings_as_rows(frame: Any) -> bool:
    return frame.shape[1] == 1 and is_mapping(frame.iloc[0, 0])


def refuse_rows_as_mappings(frame: Any) -> None:
    """Refuse what was a list of dicts. `as_frame` keeps those whole, since a function may read such items."""
    if has_mappings_as_rows(frame):
        raise TreePruneError(f"The data has a dict for each row, whose keys are not read. {ADVICE_ON_RECORDS}")


def column_names(data: Any) -> list[Any] | None:
    """Return the names of a table's columns; None if they have none."""
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return data.column_names
    if is_instance(data, "polars", "DataFrame", "Series"):
        return [column.name for column in typed_columns(data) or [data]]
    return axis_labels(data, 1) if getattr(data, "ndim", None) == 2 else None


def _with_typed_columns(data: Any, table: Any) -> Any:
    """Return the data as a DataFrame, in its own order. `table` is the same data, as `as_table` gives it."""
    import pandas as pd

    if is_pandas(table):
        return pd.DataFrame(table)
    if isinstance(data, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.DataFrame({0: data})

    if typed_columns(data) is not None or is_column(data):
        columns = [_foreign_column(with_plain_arrow_types(column)) for column in typed_columns(data) or [data]]
    elif is_sparse(table):
        by_column = table.tocsc()
        dense_columns = (by_column[:, [column]].toarray().ravel() for column in range(table.shape[1]))
        columns = [pd.arrays.SparseArray(values, fill_value=table.dtype.type(0)) for values in dense_columns]
    else:
        cells = _exact_cells(data, table).reshape(len(table), -1)
        if cells.dtype != object:
            return pd.DataFrame(cells, columns=column_names(data), copy=False)
        columns = [_typed_column(objects) for objects in cells.T]
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    return frame.set_axis(column_names(data) or frame.columns, axis=1)


def _with_arrow_categories_converted(frame: Any) -> Any:
    """Return the frame with pandas' type `category` for each column that is backed by a dictionary of Arrow."""
    for position, dtype in enumerate(frame.dtypes):
        if is_instance(getattr(dtype, "pyarrow_dtype", None), "pyarrow", "DictionaryType"):
            categories = _arrow_categories(frame.iloc[:, position].array.__arrow_array__())
            frame = frame.copy(deep=False)
            frame.isetitem(position, categories)
    return frame


def _arrow_categories(column: Any) -> Any:
    """Convert a dictionary of Arrow, whose entries may repeat or be null, as pandas' categories may not."""
    import pandas as pd

    if is_instance(column, "pyarrow", "ChunkedArray"):
        column = column.combine_chunks()
    entry_codes, categories = pd.factorize(column.dictionary.to_pandas(integer_object_nulls=True))
    entries = column.indices.cast("int64").fill_null(-1).to_numpy()
    # The spare last code is for a missing value.
    codes = np.append(entry_codes, -1)[entries]
    return pd.Categorical.from_codes(codes, categories, ordered=column.type.ordered)


def _exact_cells(data: Any, table: Array) -> Array:
    """Return an array of a type that pandas knows. A list's cells are objects, unless one type holds them exactly."""
    if is_masked(table):
        return with_none_where_masked(table)
    if isinstance(data, list | tuple) and table.dtype.kind in "fc":
        return np.array(data, dtype=object)
    if table.dtype == np.float16:
        return table.astype(np.float32)
    return np.asarray(table) if table.dtype.isnative else table.astype(table.dtype.newbyteorder("="))


def _typed_column(objects: Array) -> Any:
    """Return a column of objects in the one type that they have, if that changes none of them."""
    import pandas as pd

    column = pd.Series(objects, dtype=object)
    is_missing = column.isna().to_numpy()
    if pd.api.types.infer_dtype(objects[~is_missing]) not in _NUMBERS:
        return column.infer_objects()
    if has_rounded_integer(objects[~is_missing]):
        return column
    return pd.Series(np.where(is_missing, np.nan, objects)).infer_objects()


def _foreign_column(column: Any) -> Any:
    """Convert a column of polars or of Arrow."""
    import pandas as pd

    is_polars = is_instance(column, "polars", "Series")
    type_name = str(column.dtype if is_polars else column.type).lower()
    if type_name.startswith("dictionary"):
        return _arrow_categories(column)
    if type_name.startswith("categorical"):
        return pd.Categorical(np.asarray(column))
    if type_name.startswith("enum"):
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)

    if has_128_bits(column):
        return _typed_column(object_array(column.to_list()))

    values = np.asarray(column)
    became_floats = type_name.startswith(("int", "uint")) and values.dtype.kind == "f"
    if became_floats or values.ndim > 1:
        return _typed_column(object_array(column.to_list() if is_polars else column.to_pylist()))
    return values
