"""`markers`: what sets each cluster apart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data.categories import Categories
from .._data.column_kinds import ColumnKinds
from .._data.integers import integer_origins, with_origins_subtracted
from .._data.points import table_and_rows, with_vectors_spread
from .._data.tables import as_frame
from .._engine.cut import Cut
from .._support.arguments import require_type, whole_number
from .._support.arrays import (
    LEAST_SQUARABLE,
    MOST_SQUARABLE,
    Array,
    Floats,
    Ints,
    as_floats,
    exponents_for_squaring,
    indicator,
    is_sparse,
    object_array,
)
from .._support.call import public_call
from .._support.errors import TreePruneError, show
from .._support.memory import require_room
from .._support.types import Data
from .._trees.tree import Tree, require_matchable

_DEFAULT_TOP = 5
_BLOCK_CELLS = 2**21
# The sums and the counts, and what is made of them.
_TABLES_OF_CLUSTERS = 5
# A column whose deviation is within this share of its mean is constant.
_ROUNDING = 1e-14
# With more categories in a column than this, it pays to pick each cluster's candidates.
_FEW_CATEGORIES = 256


class _Grouping(NamedTuple):
    """The rows in groups, and the clusters as ranges of groups. So clusters may overlap, and still take one pass."""

    groups: Ints
    n_groups: int
    clusters: list[tuple[int, int]]


class _Features(NamedTuple):
    """How one cluster differs from all other rows in some features."""

    columns: Ints  # the table's column that each feature is of
    values: Array  # the category that it stands for, or None for a number
    inside: Floats
    outside: Floats
    scores: Floats


# Some of the table's columns: it yields their features for each cluster in turn.
_Part: TypeAlias = Iterator[_Features]


@public_call
def markers(cut: Cut, data: Data, *, top: int = _DEFAULT_TOP) -> Any:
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
    require_type("cut", cut, Cut)
    top = whole_number("top", top)
    if data is None:
        raise TreePruneError("markers describes the clusters by their data, and none was given.")
    groups = np.where(cut.labels < 0, cut.k, cut.labels)
    clusters = [(label, label + 1) for label in range(cut.k)]
    return _table_of_markers(cut.tree, data, _Grouping(groups, cut.k + 1, clusters), top)


def markers_of_runs(tree: Tree, data: Any, runs: Ints) -> Any:
    """Do as `markers`, for clusters that each have a start and an end in the tree's order of leaves."""
    bounds = np.union1d(runs, [0, tree.n_leaves])
    n_groups = len(bounds) - 1
    groups = np.empty(tree.n_leaves, np.int64)
    groups[tree.leaf_order] = np.repeat(np.arange(n_groups), np.diff(bounds))
    clusters = np.searchsorted(bounds, runs).tolist()
    return _table_of_markers(tree, data, _Grouping(groups, n_groups, clusters), _DEFAULT_TOP)


def _table_of_markers(tree: Tree, data: Any, grouping: _Grouping, top: int) -> Any:
    import pandas as pd

    require_matchable(tree, data)
    names, parts = _parts_of_table(tree, data, grouping, top)

    rows = []
    for cluster, of_parts in enumerate(zip(*parts)):
        features = _Features(*map(np.concatenate, zip(*of_parts)))
        rows += [(cluster, names[column], *others) for column, *others in zip(*_largest_first(features, top))]
    table = pd.DataFrame(rows, columns=["cluster", "feature", "value", "inside", "outside", "score"], dtype=object)
    return table.astype({"cluster": np.int64, "inside": np.float64, "outside": np.float64, "score": np.float64})


def _largest_first(features: _Features, top: int) -> _Features:
    """Return the features whose scores are largest in size. Of equal ones, a positive one comes first."""
    # The two values of one column have the same score but for its sign and its rounding.
    sizes = np.nan_to_num(np.abs(features.scores), nan=-1).round(12)
    bound = np.partition(sizes, -top)[-top] if top < len(sizes) else -1
    best = np.flatnonzero(sizes >= bound)
    order = np.lexsort((features.columns[best], features.scores[best] < 0, -sizes[best]))
    places = best[order[:top]]
    kept: list[Array] = [each[places] for each in features]
    return _Features(*kept)


def _parts_of_table(tree: Tree, data: Any, grouping: _Grouping, top: int) -> tuple[Any, list[_Part]]:
    """Return the names of the table's columns, and its parts."""
    if is_sparse(data):
        table, rows = table_and_rows(data, tree)
        return range(table.shape[1]), [_of_sparse(table if rows is None else table[rows], grouping)]

    given = as_frame(data, tree)
    frame = with_vectors_spread(given)
    names = given.columns.tolist() if frame is given else _names_of_entries(given)
    if all(getattr(dtype, "fill_value", None) == 0 and dtype.kind in "iuf" for dtype in frame.dtypes):
        return names, [_of_sparse(frame.sparse.to_coo().tocsr(), grouping)]

    # A column that reaches toward 0 has too large a deviation to need a shift, which would round its small values.
    shifts = {
        column: origin
        for column, origin in integer_origins(frame).items()
        if frame.iloc[:, column].dropna().astype(object).abs().min() > abs(origin) // 2
    }
    shifted = with_origins_subtracted(frame, shifts)
    origins = np.array([shifts.get(column, 0) for column in range(len(names))], np.float64)
    if all(dtype.kind in "iuf" for dtype in frame.dtypes):
        # Thousands of columns need not be looked at one by one, nor copied all at once.
        step = max(1, _BLOCK_CELLS // len(frame))
        blocks = [np.arange(start, min(start + step, len(names))) for start in range(0, len(names), step)]
        _require_room(grouping.n_groups, len(names))
        return names, [
            _of_numbers(_finite_numbers(shifted.iloc[:, block]), block, origins[block], grouping) for block in blocks
        ]

    kinds = ColumnKinds(frame)
    columns = np.array(kinds.numbers, np.int64)
    _require_room(grouping.n_groups, len(columns))
    parts = [_of_numbers(kinds.as_numbers(shifted), columns, origins[columns], grouping)]
    return names, parts + [_of_categories(frame, column, grouping, top) for column in kinds.categories]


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


def _of_numbers(numbers: Floats, columns: Ints, shifts: Floats, grouping: _Grouping) -> _Part:
    """`shifts` have been subtracted from the columns already."""
    is_there = ~np.isnan(numbers)
    n_there = np.maximum(is_there.sum(axis=0), 1)
    lows = np.nan_to_num(np.fmin.reduce(numbers, axis=0))
    highs = np.nan_to_num(np.fmax.reduce(numbers, axis=0))
    exponents = exponents_for_squaring(np.maximum(-lows, highs))
    # An offset from the point of the range that is nearest to 0 is no larger than its value, and so loses no digits.
    # It is exactly 0 in a constant column.
    origins = np.clip(0, lows, highs)
    offsets = np.ldexp(np.where(is_there, numbers - origins, 0), exponents)
    squares = np.where(is_there, offsets - offsets.sum(axis=0) / n_there, 0) ** 2
    deviations = np.sqrt(squares.sum(axis=0) / n_there)
    adding = indicator(grouping.groups, grouping.n_groups)
    return _compared_means(
        grouping, columns, adding @ offsets, adding @ is_there, deviations, exponents, origins + shifts
    )


def _compared_means(
    grouping: _Grouping,
    columns: Ints,
    sums: Floats,
    counts: Floats,
    deviations: Floats,
    exponents: Ints,
    origins: Floats,
) -> _Part:
    """`sums` and `counts` are by group. The sums and deviations are of offsets from `origins`, times 2 ** exponents."""
    values = np.full(len(columns), None)
    divisors = np.where(deviations > 0, deviations, np.inf)
    all_counts = counts.sum(axis=0)
    # The other groups are added up, since the total less a cluster with a far value would keep none of their digits.
    none = np.zeros((1, len(columns)))
    sums_before = np.cumsum(np.vstack([none, sums]), axis=0)
    sums_from = np.cumsum(np.vstack([none, sums[::-1]]), axis=0)[::-1]
    for start, end in grouping.clusters:
        own_counts = counts[start:end].sum(axis=0)
        with np.errstate(invalid="ignore"):
            inside = sums[start:end].sum(axis=0) / own_counts
            outside = (sums_before[start] + sums_from[end]) / (all_counts - own_counts)
        means = origins + np.ldexp([inside, outside], -exponents)
        yield _Features(columns, values, means[0], means[1], (inside - outside) / divisors)


def _of_categories(frame: Any, column: int, grouping: _Grouping, top: int) -> _Part:
    """Yield only the categories that can be among a cluster's best, so that an id costs no more than any column."""
    from scipy import sparse

    groups, n_groups, clusters = grouping
    codes = Categories(frame.iloc[:, [column]]).codes(0)
    rows = np.flatnonzero(codes >= 0)
    _, first_places, totals = np.unique(codes[rows], return_index=True, return_counts=True)
    values = object_array(frame.iloc[rows[first_places], column].tolist())
    shares = totals / len(rows)
    divisors = np.where(shares < 1, np.sqrt(shares * (1 - shares)), np.inf)
    commonest_first = np.argsort(-totals, kind="stable")
    by_group = sparse.csr_array((np.ones(len(rows)), (groups[rows], codes[rows])), (n_groups, len(values)))

    candidates = np.arange(len(values))
    for start, end in clusters:
        cells = slice(by_group.indptr[start], by_group.indptr[end])
        present = by_group.indices[cells]
        if len(values) > max(top, _FEW_CATEGORIES):
            # Of the categories that a cluster lacks, the commonest score most. If no score is defined, the first come.
            candidates = np.unique(np.concatenate([present, commonest_first[: len(present) + top], np.arange(top)]))
        counts = np.bincount(np.searchsorted(candidates, present), by_group.data[cells], len(candidates))
        with np.errstate(invalid="ignore"):
            inside = counts / counts.sum()
            outside = (totals[candidates] - counts) / (len(rows) - counts.sum())
        scores = (inside - outside) / divisors[candidates]
        yield _Features(np.full(len(candidates), column), values[candidates], inside, outside, scores)


def _of_sparse(table: Any, grouping: _Grouping) -> _Part:
    """`table` is CSR. Its stored values are copied, and never its zeros."""
    from scipy import sparse

    groups, n_groups, _ = grouping
    n_columns = table.shape[1]
    _require_room(n_groups, n_columns)
    if not table.has_canonical_format:
        table = table.copy()
        table.sum_duplicates()
    values = as_floats(table.data, "The data")
    if np.isinf(values).any():
        cell = int(np.isinf(values).argmax())
        raise _infinity_error(np.searchsorted(table.indptr, cell, side="right") - 1, table.indices[cell])
    exponents = np.zeros(n_columns, np.int64)
    # Scaling would double the time on ordinary data.
    if _has_extreme_sizes(values):
        largest = np.zeros(n_columns)
        np.fmax.at(largest, table.indices, np.abs(values))
        exponents = exponents_for_squaring(largest)
        values = np.ldexp(values, exponents[table.indices])
    adding = indicator(groups, n_groups).tocsr()

    def by_group(stored: Array) -> Floats:
        return (adding @ sparse.csr_array((stored, table.indices, table.indptr), table.shape)).toarray()

    counts = np.repeat(np.bincount(groups, minlength=n_groups)[:, None].astype(np.float64), n_columns, axis=1)
    stored_columns = table.indices
    is_missing = np.isnan(values)
    if is_missing.any():
        counts -= by_group(is_missing.astype(np.float64))
        sums = by_group(np.where(is_missing, 0, values))
        values = values[~is_missing]
        stored_columns = stored_columns[~is_missing]
    else:
        sums = by_group(values)

    n_there = np.maximum(counts.sum(axis=0), 1)
    means = sums.sum(axis=0) / n_there
    n_zeros = n_there - np.bincount(stored_columns, minlength=n_columns)
    squares = np.bincount(stored_columns, np.square(values - means[stored_columns]), n_columns) + n_zeros * means**2
    deviations = np.sqrt(squares / n_there)
    deviations[deviations <= _ROUNDING * np.abs(means)] = 0
    return _compared_means(grouping, np.arange(n_columns), sums, counts, deviations, exponents, np.zeros(n_columns))


def _has_extreme_sizes(values: Floats) -> bool:
    sizes = np.abs(values)
    return bool(((sizes > MOST_SQUARABLE) | ((sizes < LEAST_SQUARABLE) & (sizes > 0))).any())
