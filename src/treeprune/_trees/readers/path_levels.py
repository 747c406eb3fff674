"""From paths in any of their forms to a table of numbered levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import chain
from pathlib import PurePath
from typing import Any

import numpy as np

from ..._support.arrays import Array, Ints, object_array, with_none_where_masked
from ..._support.errors import TreePruneError, show, warn
from ..._support.foreign import is_column, is_instance, is_sparse, typed_columns
from ..._support.memory import require_room
from ..._support.messages import message

MISSING = -1
# A node's key holds all its levels, so the keys of one path grow with the square of its length.
_MOST_LEVELS = 1000
_COMMON_SEPARATORS = ";/|>"
_SAMPLE_VALUES = 200


@dataclass(frozen=True)
class Level:
    """One level of all the paths. Row i has ``values[codes[i]]``, unless its code is MISSING."""

    codes: Ints
    values: Array


def read_levels(paths: Any, separator: str | None) -> list[Level]:
    """Return the levels, from the top down."""
    if separator is not None and (not isinstance(separator, str) or not separator):
        raise TreePruneError(message('`separator` must be text such as ";" or "/"; got {}.', show(separator)))
    columns = _columns_of(paths)
    if columns is None:
        rows = _rows_of(paths)
    elif separator is None:
        _require_rows(len(paths))
        _require_few_levels(len(columns))
        levels = [_numbered(column) for column in columns]
        if len(levels) == 1:
            _warn_if_values_are_paths(levels[0].values)
        return levels
    elif len(columns) == 1:
        rows = columns[0]
    else:
        template = "`separator` splits one column of text, and these paths have {} columns. Leave it out."
        raise TreePruneError(message(template, len(columns)))

    _require_rows(len(rows))
    if separator is None:
        return _levels_of_sequences([_as_sequence(path, row) for row, path in enumerate(rows)])
    return _levels_of_text(rows, separator)


def _columns_of(paths: Any) -> list[Any] | None:
    """Return the columns of a table that has one for each level; None for any other form."""
    if is_instance(paths, "pandas", "DataFrame"):
        return [paths.iloc[:, column] for column in range(paths.shape[1])]
    if is_instance(paths, "pandas", "MultiIndex"):
        return [paths.get_level_values(level) for level in range(paths.nlevels)]
    if isinstance(paths, np.ndarray) and paths.ndim == 2:
        return list(with_none_where_masked(paths).T)
    columns = typed_columns(paths)
    if columns is None:
        return None
    return [_as_objects(column) for column in columns]


def _as_objects(column: Any) -> Array:
    """Convert a column of polars or of Arrow, with None for what is missing."""
    return object_array(column.to_list() if hasattr(column, "to_list") else column.to_pylist())


def _rows_of(paths: Any) -> Any:
    if is_instance(paths, "pandas", "Series", "Index"):
        return paths
    if is_column(paths):
        return _as_objects(paths)
    if isinstance(paths, Mapping) and not is_sparse(paths):
        return object_array(list(paths.values()))
    if isinstance(paths, str | bytes | Set) or is_sparse(paths) or not np.iterable(paths):
        raise TreePruneError(f"paths must be a table, or a list with one path for each row; got {show(paths)}.")
    return object_array(list(paths))


def _require_rows(n_rows: int) -> None:
    if n_rows == 0:
        raise TreePruneError("paths has no rows.")


def _require_few_levels(n_levels: int) -> None:
    if n_levels > _MOST_LEVELS:
        raise TreePruneError(
            f"A path has {n_levels:,} levels, and the limit is {_MOST_LEVELS:,}. For a deeper tree, use "
            "Tree.from_parents."
        )


def _warn_if_values_are_paths(values: Array) -> None:
    sample = [str(value) for value in values[:_SAMPLE_VALUES]]
    for mark in _COMMON_SEPARATORS:
        if 2 * sum(mark in text for text in sample) > len(sample):
            template = "Each cell, such as {}, is read as one level. To split it, pass `separator={}`."
            warn(message(template, show(sample[0]), repr(mark)))
            return


def _as_sequence(path: Any, row: int) -> Sequence[Any] | Array:
    if isinstance(path, list | tuple):
        return path
    if isinstance(path, PurePath):
        return path.parts[1:] if path.anchor == "/" else path.parts
    if isinstance(path, str):
        template = "The path in row {} is the text {}. Say what parts its levels with `separator`."
        raise TreePruneError(message(template, row, show(path)))
    if not isinstance(path, bytes | Set | Mapping) and np.iterable(path):
        return list(path)

    import pandas as pd

    if pd.isna(path):
        return ()
    raise TreePruneError(f"The path in row {row} must be a sequence of levels, or text; got {show(path)}.")


def _levels_of_text(texts: Any, separator: str) -> list[Level]:
    """Split each distinct text once."""
    distinct = _numbered(texts, strip=False)
    sequences = []
    for code, text in enumerate(distinct.values):
        if not isinstance(text, str | PurePath):
            row = int(np.argmax(distinct.codes == code))
            raise TreePruneError(
                message("With `separator`, each path must be text, but row {} has {}.", row, show(text))
            )
        parts = str(text).split(separator)
        has_leading_separator = not parts[0].strip()
        sequences.append(parts[1:] if has_leading_separator else parts)
    if sequences and not any(separator in str(text) for text in distinct.values):
        warn(f"No path holds the separator {separator!r}, so each is one level, as {show(distinct.values[0])} is.")

    # The spare last path is for the rows with the code MISSING.
    levels = _levels_of_sequences([*sequences, []], n_rows=len(distinct.codes))
    return [Level(level.codes[distinct.codes], level.values) for level in levels]


def _levels_of_sequences(paths: Sequence[Sequence[Any] | Array], n_rows: int = 0) -> list[Level]:
    """`n_rows` is the number of rows that will share these paths, if that is more."""
    lengths = np.fromiter(map(len, paths), np.int64, len(paths))
    n_levels = int(lengths.max())
    _require_few_levels(n_levels)
    n_rows = max(n_rows, len(paths))
    require_room(16 * n_rows * n_levels, f"Reading {n_rows:,} paths of up to {n_levels} levels", "Shorten the paths.")

    in_a_row = _numbered(np.fromiter(chain.from_iterable(paths), object, lengths.sum()))
    starts = np.cumsum(lengths) - lengths
    levels = []
    for depth in range(n_levels):
        reaches_depth = lengths > depth
        codes = np.full(len(paths), MISSING)
        codes[reaches_depth] = in_a_row.codes[starts[reaches_depth] + depth]
        levels.append(Level(codes, in_a_row.values))
    return levels


def _numbered(column: Any, strip: bool = True) -> Level:
    """Number a column's distinct values. Text is stripped, and is missing if nothing is left."""
    import pandas as pd

    try:
        codes, distinct = pd.factorize(column)
    except TypeError as error:
        if not strip:
            raise TreePruneError(
                message("With `separator`, each path must be text, but one is an {}.", error)
            ) from None
        raise TreePruneError(f"Each level must be hashable, as text and numbers are, but one is an {error}.") from None
    values = distinct.tolist()
    plain = [_plain(value) for value in values] if strip else values
    if all(one is other for one, other in zip(plain, values)):
        return Level(codes, object_array(values))
    new_codes, distinct = pd.factorize(object_array(plain))
    return Level(np.append(new_codes, MISSING)[codes], distinct)


def _plain(level: Any) -> Any:
    if isinstance(level, str):
        return level.strip() or None
    if isinstance(level, np.number | np.bool_):
        return level.item()
    return level
