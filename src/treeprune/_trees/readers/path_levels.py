"""From paths in any of their forms to a table of numbered levels."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral
from pathlib import PurePath
from typing import Any

import numpy as np

from ..._support.arrays import (
    Array,
    Bools,
    Ints,
    is_column,
    is_instance,
    is_sparse,
    object_array,
    typed_columns,
    with_none_where_masked,
)
from ..._support.errors import TreePruneError, show
from ..._support.memory import require_room
from ..._support.messages import message

MISSING = -1
_MOST_LEVELS = 1000
_COMMON_SEPARATORS = ";/|>"
_SAMPLE_VALUES = 200
# Text that is longer is not looked at as the beginning of other codes.
_LONGEST_CODE = 50


@dataclass(frozen=True)
class Level:
    """One level of all the paths that reach it. Row ``rows[i]`` has ``values[codes[i]]``, unless that is MISSING."""

    rows: Ints
    codes: Ints
    values: Array
    # False and 0 are equal, and share a code, as do True and 1. Where a level may mix them, this tells which is which.
    is_bool: Bools | None = None

    def values_at(self, places: Ints) -> Array:
        """Return the values of ``rows[places]``, with None for a missing one."""
        # The spare last value is for the code MISSING.
        values = np.append(self.values, np.array([None]))[self.codes[places]]
        if self.is_bool is not None:
            for place, (value, is_bool) in enumerate(zip(values, self.is_bool[places])):
                if is_bool:
                    values[place] = bool(value)
                elif isinstance(value, bool):
                    values[place] = int(value)
        return values

    def renamed(self, values: Iterable[Any]) -> Level:
        """Put new values in place of the old. Equal ones become one, and None is missing."""
        import pandas as pd

        new_codes, distinct = pd.factorize(object_array(list(values)))
        return replace(self, codes=np.append(new_codes, MISSING)[self.codes], values=distinct)

    def of_rows(self, is_kept: Bools) -> Level:
        """Keep some of the rows, and number those anew."""
        places = np.flatnonzero(is_kept[self.rows])
        new_rows = np.searchsorted(np.flatnonzero(is_kept), self.rows[places])
        is_bool = None if self.is_bool is None else self.is_bool[places]
        return Level(new_rows, self.codes[places], self.values, is_bool)


@dataclass(frozen=True)
class SplitPaths:
    """The paths as they were written, in levels from the top down."""

    n_rows: int
    levels: list[Level]
    # Codes are split wherever one of them ends, which shows the subtotals. The tree has only the levels of `widths`.
    depths_used: list[int] | None = None
    widths: tuple[int, ...] | None = None
    had_confidences: bool = False
    had_numbers: bool = False  # as codes, which then cannot start with 0
    doubt: str | None = None  # a warning, if the text looks as if it should have been split in another way


def split_paths(paths: Any, separator: str | None, widths: Any) -> SplitPaths:
    if separator is not None and (not isinstance(separator, str) or not separator):
        raise TreePruneError(message('`separator` must be text such as ";" or "/"; got {}.', show(separator)))
    if separator is not None and widths is not None:
        raise TreePruneError(message("Paths are split by `separator` or by `widths`. Pass only one."))
    columns = _columns_of(paths)
    if columns is None:
        rows = _rows_of(paths)
    elif separator is None and widths is None:
        _require_rows(len(paths))
        _require_few_levels(len(columns))
        all_rows = np.arange(len(paths))
        levels = [_level_of(column, all_rows) for column in columns]
        doubt = _doubt_of_single_level(levels[0].values) if len(levels) == 1 else None
        return SplitPaths(len(paths), levels, doubt=doubt)
    elif len(columns) == 1:
        rows = columns[0]
    else:
        template = "`{}` splits one column of text, and these paths have {} columns. Leave it out."
        raise TreePruneError(message(template, "widths" if separator is None else "separator", len(columns)))

    _require_rows(len(rows))
    if separator is not None:
        return _split_text(rows, separator)
    if widths is not None:
        return _split_codes(rows, _checked_widths(widths))
    sequences = [_as_sequence(path, row) for row, path in enumerate(rows)]
    return SplitPaths(len(rows), _levels_of_sequences(sequences))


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


def _doubt_of_single_level(values: Array) -> str | None:
    sample = [str(value) for value in values[:_SAMPLE_VALUES]]
    for mark in _COMMON_SEPARATORS:
        if 2 * sum(mark in text for text in sample) > len(sample):
            template = "Each cell, such as {}, is read as one level. To split it, pass `separator={}`."
            return message(template, show(sample[0]), repr(mark))
    return None


def _as_sequence(path: Any, row: int) -> Sequence[Any] | Array:
    if isinstance(path, list | tuple):
        return path
    if isinstance(path, PurePath):
        return path.parts[1:] if path.anchor == "/" else path.parts
    if isinstance(path, str):
        template = "The path in row {} is the text {}. Say what parts its levels with `separator`, or `widths`."
        raise TreePruneError(message(template, row, show(path)))
    if not isinstance(path, bytes | Set | Mapping) and np.iterable(path):
        return list(path)

    import pandas as pd

    if pd.isna(path):
        return ()
    template = "The path in row {} must be a sequence of levels, text, or a code for `widths`; got {}."
    raise TreePruneError(message(template, row, show(path)))


def _split_text(texts: Any, separator: str) -> SplitPaths:
    """Split each distinct text once."""
    path_of_row, distinct = _distinct(texts, message("With `separator`, each path must be text"))
    sequences = []
    for path, text in enumerate(distinct):
        if not isinstance(text, str | PurePath):
            row = int(np.argmax(path_of_row == path))
            raise TreePruneError(
                message("With `separator`, each path must be text, but row {} has {}.", row, show(text))
            )
        parts = str(text).split(separator)
        has_leading_separator = not parts[0].strip()
        sequences.append(parts[1:] if has_leading_separator else parts)
    doubt = None
    if sequences and not any(separator in str(text) for text in distinct):
        doubt = f"No path holds the separator {separator!r}, so each is one level, as {show(distinct[0])} is."
    return SplitPaths(len(texts), _shared_levels(sequences, path_of_row), doubt=doubt)


def _checked_widths(widths: Any) -> list[int]:
    is_list = np.iterable(widths) and not isinstance(widths, str | bytes | Set | Mapping)
    listed = list(widths) if is_list else []
    are_whole = all(isinstance(width, Integral) and not isinstance(width, bool) for width in listed)
    if not listed or not are_whole or any(shorter >= longer for shorter, longer in pairwise([0, *listed])):
        template = (
            "`widths` must rise, as in `widths=[2, 3, 4]`: each is a level's length from the code's start; got {}."
        )
        raise TreePruneError(message(template, show(widths)))
    return [int(width) for width in listed]


def _split_codes(cells: Any, widths: list[int]) -> SplitPaths:
    """Split each distinct code once."""
    rule = message("With `widths`, each path must be text or a whole number, 0 or more")
    path_of_row, distinct = _distinct(cells, rule)
    codes = []
    for path, value in enumerate(map(_plain, distinct)):
        # pandas makes floats of whole numbers beside a missing value. From 2**53 on, floats have lost digits.
        if isinstance(value, float) and value.is_integer() and value < 2**53:
            value = int(value)
        is_digits = type(value) is int and value >= 0
        if not (is_digits or value is None or isinstance(value, str)):
            row = int(np.argmax(path_of_row == path))
            raise TreePruneError(message("{}, but row {} has {}.", rule, row, show(value)))
        codes.append("" if value is None else str(value))

    lengths = set(map(len, codes))
    ends = sorted({*widths, *(length for length in lengths if 0 < length <= _LONGEST_CODE)})
    sequences = [[code[:end] for end in ends if end <= len(code)] for code in codes]
    levels = _shared_levels(sequences, path_of_row)
    depths_used = [depth for depth, end in enumerate(ends[: len(levels)]) if end in widths]
    had_numbers = not all(value is None or isinstance(value, str) for value in distinct)
    return SplitPaths(len(cells), levels, depths_used, tuple(widths), had_numbers=had_numbers)


def _levels_of_sequences(paths: Sequence[Sequence[Any] | Array]) -> list[Level]:
    """A level holds only the paths that reach it, so one deep path costs the others nothing."""
    lengths = np.fromiter(map(len, paths), np.int64, len(paths))
    n_levels = int(lengths.max(initial=0))
    _require_few_levels(n_levels)
    levels = []
    rows = np.arange(len(paths))
    for depth in range(n_levels):
        rows = rows[lengths[rows] > depth]
        column = np.fromiter((paths[row][depth] for row in rows.tolist()), object, len(rows))
        levels.append(_level_of(column, rows))
    return levels


def _shared_levels(paths: list[list[str]], path_of_row: Ints) -> list[Level]:
    """Return the levels of rows that share these paths. A row whose path is MISSING has none."""
    # The spare last entries are for MISSING.
    lengths = np.array([*map(len, paths), 0])[path_of_row]
    code_of_path = np.full(len(paths) + 1, MISSING)
    work = f"Reading {len(lengths):,} paths of up to {lengths.max()} levels"
    require_room(16 * int(lengths.sum()), work, "Shorten the paths.")

    levels = []
    rows = np.arange(len(lengths))
    for depth, level in enumerate(_levels_of_sequences(paths)):
        rows = rows[lengths[rows] > depth]
        code_of_path[level.rows] = level.codes
        levels.append(Level(rows, code_of_path[path_of_row[rows]], level.values))
    return levels


def _level_of(column: Any, rows: Ints) -> Level:
    """Number a column's distinct values. Text is stripped, and is missing if nothing is left."""
    codes, values = _distinct(column, "Each level must be hashable, as text and numbers are")
    plain = [_plain(value) for value in values]
    is_bool = None
    if column.dtype == object and any(isinstance(value, int | float) and value in (0, 1) for value in plain):
        is_bool = np.array([isinstance(cell, bool | np.bool_) for cell in column])
    level = Level(rows, codes, object_array(values), is_bool)
    if all(one is other for one, other in zip(plain, values)):
        return level
    return level.renamed(plain)


def _distinct(column: Any, rule: str) -> tuple[Ints, list[Any]]:
    """Return each cell's code, and the distinct values. `rule` starts the error for a cell that has no hash."""
    import pandas as pd

    try:
        codes, distinct = pd.factorize(column)
    except TypeError as error:
        raise TreePruneError(message("{}, but one is an {}.", rule, error)) from None
    return codes, distinct.tolist()


def _plain(level: Any) -> Any:
    if isinstance(level, str):
        return level.strip() or None
    if isinstance(level, np.number | np.bool_):
        return level.item()
    return level


# What the classifiers of sequences write into a lineage beside its names: confidences, and prefixes for the ranks.

# From 0 to 100. mothur writes Firmicutes(97), and SINTAX p:Firmicutes(0.9700).
_CONFIDENCE = re.compile(r"\((?:100(?:\.0+)?|[0-9]{1,2}(?:\.[0-9]+)?)\)\Z")
# g__, sk__ and __ as in QIIME and MetaPhlAn, D_5__ as in SILVA, and g: as in SINTAX.
_PREFIX = re.compile(r"(?:[A-Za-z]|sk|D_[0-9]+)?__|[dkpcofgst]:")
_PREFIX_ENDINGS = ("__", ":")
# A classifier that finds no kingdom writes one of these, without a confidence.
_UNCLASSIFIED = ("unknown", "unassigned", "unclassified")


def has_confidences(levels: list[Level]) -> bool:
    """Tell whether every classified path's first level, and most others, end in a confidence."""
    first, *others = levels
    classified = [value for value in first.values if str(value).casefold() not in _UNCLASSIFIED]
    if not classified or not all(map(_ends_in_confidence, classified)):
        return False
    n_with = n_levels = 0
    for level in others:
        counts = np.bincount(level.codes[level.codes != MISSING], minlength=len(level.values))
        has_one = np.fromiter(map(_ends_in_confidence, level.values), bool)
        n_with += int(counts[has_one].sum())
        n_levels += int(counts.sum())
    return 2 * n_with > n_levels


def _ends_in_confidence(value: Any) -> bool:
    return isinstance(value, str) and _CONFIDENCE.search(value) is not None


def without_confidences(levels: list[Level]) -> list[Level]:
    def name_in(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return _CONFIDENCE.sub("", value).rstrip() or None

    return [level.renamed(map(name_in, level.values)) for level in levels]


def bare_prefixes(levels: list[Level]) -> set[str]:
    """Return the levels that are a rank's prefix and nothing else."""
    return {
        value
        for level in levels
        for value in level.values.tolist()
        if isinstance(value, str) and value.endswith(_PREFIX_ENDINGS) and _PREFIX.fullmatch(value)
    }


def has_prefixed_names(values_by_level: list[Array]) -> bool:
    """Tell whether some level is a rank's prefix and then a name."""
    for values in values_by_level:
        for value in values:
            prefix = _PREFIX.match(value) if isinstance(value, str) else None
            # The second test leaves out the likes of __init__.py, too.
            if prefix and prefix.end() < len(value) and "__" not in value[prefix.end() :]:
                return True
    return False


def with_missing(levels: list[Level], names: set[str]) -> list[Level]:
    """Return the levels, with these names as missing."""
    return [level.renamed(None if value in names else value for value in level.values) for level in levels]
