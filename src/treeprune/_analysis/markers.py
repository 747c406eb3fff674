"""`markers`: what sets each cluster apart."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._data.categories import Categories
from .._data.column_kinds import ColumnKinds
from .._data.points import table_and_rows
from .._data.tables import as_frame
from .._data.vectors import with_vectors_spread
from .._engine.cut import Cut
from .._partitions.partition import indicator
from .._support.arguments import require_type, whole_number
from .._support.arrays import Array, Floats, Ints, as_floats, object_array
from .._support.errors import TreePruneError, show
from .._support.foreign import is_sparse
from .._support.memory import require_room
from .._support.types import Data
from .._trees.tree import require_matchable

_BLOCK_CELLS = 2**21
# The sums and the counts, and what is made of them.
_TABLES_OF_CLUSTERS = 4
# A column whose deviation is within this share of its mean is constant.
_ROUNDING = 1e-14


class _Sums(NamedTuple):
    """Some features, by group and by feature. The groups are the clusters, and last the rows that are set aside."""

    columns: Ints  # the table's column that each feature is of
    values: Array  # the category that it stands for, or None for a number
    sums: Floats  # of its offsets from `origins`
    counts: Floats  # of the rows that have no gap there
    origins: Floats
    deviations: Floats


def markers(cut: Cut, data: Data, *, top: int = 5) -> Any:
    """What sets each cluster apart: the features in which it differs most from all other rows.

    It gives no p-values, since the clusters came from the same data. Gaps are skipped, and sparse data stays sparse.

    Parameters
    ----------
    cut : Cut
        The clusters to describe. Rows that are set aside count as outside all of them.
    data : array_like, sparse matrix, DataFrame or mapping
        One row for each leaf, with numbers, text and gaps. It need not be the data that the cut was made from.
    top : int
        The number of rows for each cluster, if there are that many features and categories.

    Returns
    -------
    pandas.DataFrame
        It has the columns ``cluster``, ``feature``, ``value``, ``inside``, ``outside`` and ``score``. For a number,
        ``inside`` and ``outside`` are its means in the cluster and in all other rows, and ``value`` is missing. For
        each ``value`` of a category they are its shares. ``score`` is their difference over the standard deviation in
        all rows, and the largest in size come first.

    Notes
    -----
    Columns are read as by `ColumnKinds`, so dates count in seconds since 1970. A constant feature has the score 0.
    Where a cluster, or the rest, has no value of a feature, the score is NaN, and comes last.

    Examples
    --------
    >>> tp.markers(tp.prune(Z, X, k=2), X).round(2).to_dict("list")["score"]
    [1.97, -1.97]
    """
    import pandas as pd

    require_type("cut", cut, Cut)
    top = whole_number("top", top)
    if data is None:
        raise TreePruneError("markers describes the clusters by their data, and none was given.")
    require_matchable(cut.tree, data)
    groups = np.where(cut.labels < 0, cut.k, cut.labels)
    names, parts = _summed_features(cut, data, groups)
    features = _Sums(*(np.concatenate(each, axis=-1) for each in zip(*parts)))

    all_sums = features.sums.sum(axis=0)
    all_counts = features.counts.sum(axis=0)
    rows = []
    for cluster in range(cut.k):
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = features.sums[cluster] / features.counts[cluster]
            n_outside = all_counts - features.counts[cluster]
            outside = np.where(n_outside > 0, (all_sums - features.sums[cluster]) / n_outside, np.nan)
            scores = (inside - outside) / np.where(features.deviations > 0, features.deviations, np.inf)
        for place in _largest_first(scores, features.columns, top).tolist():
            means = features.origins[place] + np.array([inside[place], outside[place]])
            rows.append((cluster, names[features.columns[place]], features.values[place], *means, scores[place]))
    table = pd.DataFrame(rows, columns=["cluster", "feature", "value", "inside", "outside", "score"], dtype=object)
    return table.astype({"cluster": np.int64, "inside": np.float64, "outside": np.float64, "score": np.float64})


def _largest_first(scores: Floats, columns: Ints, top: int) -> Ints:
    """Return the places of the scores that are largest in size. Of equal ones, a positive one comes first."""
    # The two values of one column have the same score but for its sign and its rounding.
    sizes = np.nan_to_num(np.abs(scores), nan=-1).round(12)
    bound = np.partition(sizes, -top)[-top] if top < len(sizes) else -1
    best = np.flatnonzero(sizes >= bound)
    return best[np.lexsort((columns[best], scores[best] < 0, -sizes[best]))[:top]]


def _summed_features(cut: Cut, data: Any, groups: Ints) -> tuple[Any, list[_Sums]]:
    """Return the names of the table's columns, and the sums of its features."""
    n_groups = cut.k + 1
    if is_sparse(data):
        table, rows = table_and_rows(data, cut.tree)
        return range(table.shape[1]), [_of_sparse(table if rows is None else table[rows], groups, n_groups)]

    given = as_frame(data, cut.tree)
    frame = with_vectors_spread(given)
    names = given.columns.tolist() if frame is given else _names_of_entries(given)
    if all(getattr(dtype, "fill_value", None) == 0 and dtype.kind in "iuf" for dtype in frame.dtypes):
        return names, [_of_sparse(frame.sparse.to_coo().tocsr(), groups, n_groups)]
    if all(dtype.kind in "iuf" for dtype in frame.dtypes):
        # Thousands of columns need not be looked at one by one, nor copied all at once.
        step = max(1, _BLOCK_CELLS // len(frame))
        blocks = [np.arange(start, min(start + step, len(names))) for start in range(0, len(names), step)]
        _require_room(n_groups, len(names))
        return names, [_of_numbers(_finite_numbers(frame.iloc[:, block]), block, groups, n_groups) for block in blocks]

    kinds = ColumnKinds(frame)
    parts = [_of_numbers(kinds.as_numbers(frame), np.array(kinds.numbers, np.int64), groups, n_groups)]
    return names, parts + [_of_categories(frame, column, groups, n_groups) for column in kinds.categories]


def _names_of_entries(frame: Any) -> list[Any]:
    """Return the columns' names, with one such as "embedding[3]" for each entry of a column of vectors."""
    names = []
    for name, column in frame.items():
        spread = with_vectors_spread(column)
        names += [name] if spread is column else [f"{name}[{entry}]" for entry in spread.columns]
    return names


def _require_room(n_groups: int, n_features: int) -> None:
    needed = 8 * _TABLES_OF_CLUSTERS * n_groups * n_features
    require_room(needed, f"Comparing {n_features:,} features in {n_groups - 1:,} clusters", "Use fewer of either.")


def _finite_numbers(frame: Any) -> Floats:
    numbers = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    if np.isinf(numbers).any():
        row, column = np.argwhere(np.isinf(numbers))[0]
        raise _infinity_error(frame.index[row], frame.columns[column])
    return numbers


def _infinity_error(row: Any, column: Any) -> TreePruneError:
    return TreePruneError(
        f"The data is infinite at row {show(row)}, column {show(column)}. Put a number there, or a gap."
    )


def _of_numbers(numbers: Floats, columns: Ints, groups: Ints, n_groups: int) -> _Sums:
    is_there = ~np.isnan(numbers)
    n_there = np.maximum(is_there.sum(axis=0), 1)
    # Offsets from one of the values lose no digits far from the origin, and are exactly 0 in a constant column.
    origins = np.nan_to_num(np.fmin.reduce(numbers, axis=0))
    offsets = np.where(is_there, numbers - origins, 0)
    squares = np.where(is_there, offsets - offsets.sum(axis=0) / n_there, 0) ** 2
    adding = indicator(groups, n_groups)
    deviations = np.sqrt(squares.sum(axis=0) / n_there)
    return _Sums(columns, np.full(len(columns), None), adding @ offsets, adding @ is_there, origins, deviations)


def _of_categories(frame: Any, column: int, groups: Ints, n_groups: int) -> _Sums:
    codes = Categories(frame.iloc[:, [column]]).codes(0)
    rows = np.flatnonzero(codes >= 0)
    _, first_places = np.unique(codes[rows], return_index=True)
    values = object_array(frame.iloc[rows[first_places], column].tolist())
    _require_room(n_groups, len(values))

    sums = np.zeros((n_groups, len(values)))
    np.add.at(sums, (groups[rows], codes[rows]), 1)
    counts = np.broadcast_to(sums.sum(axis=1, keepdims=True), sums.shape)
    shares = sums.sum(axis=0) / len(rows)
    return _Sums(
        np.full(len(values), column), values, sums, counts, np.zeros(len(values)), np.sqrt(shares * (1 - shares))
    )


def _of_sparse(table: Any, groups: Ints, n_groups: int) -> _Sums:
    """`table` is CSR. Its stored values are copied, and never its zeros."""
    from scipy import sparse

    n_columns = table.shape[1]
    _require_room(n_groups, n_columns)
    if not table.has_canonical_format:
        table = table.copy()
        table.sum_duplicates()
    values = as_floats(table.data, "The data")
    adding = indicator(groups, n_groups).tocsr()

    def by_group(stored: Array) -> Floats:
        return (adding @ sparse.csr_array((stored, table.indices, table.indptr), table.shape)).toarray()

    counts = np.repeat(np.bincount(groups, minlength=n_groups)[:, None].astype(np.float64), n_columns, axis=1)
    stored_columns = table.indices
    if np.isfinite(values).all():
        sums = by_group(values)
    elif np.isinf(values).any():
        cell = int(np.isinf(values).argmax())
        raise _infinity_error(np.searchsorted(table.indptr, cell, side="right") - 1, table.indices[cell])
    else:
        is_gap = np.isnan(values)
        counts -= by_group(is_gap.astype(np.float64))
        sums = by_group(np.where(is_gap, 0, values))
        values = values[~is_gap]
        stored_columns = stored_columns[~is_gap]

    n_there = np.maximum(counts.sum(axis=0), 1)
    means = sums.sum(axis=0) / n_there
    n_zeros = n_there - np.bincount(stored_columns, minlength=n_columns)
    squares = np.bincount(stored_columns, np.square(values - means[stored_columns]), n_columns) + n_zeros * means**2
    deviations = np.sqrt(squares / n_there)
    deviations[deviations <= _ROUNDING * np.abs(means)] = 0
    return _Sums(np.arange(n_columns), np.full(n_columns, None), sums, counts, np.zeros(n_columns), deviations)
