"""The tables that `TreePruneClustering` is given: checking one, and stacking new points under the fitted ones."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from .._data.categories import are_finite_numbers
from .._data.gaps import has_gaps
from .._data.integers import has_rounded_integer, with_exact_integers
from .._data.matrix_checks import ADVICE_ON_GAPS
from .._data.metrics import check_metric
from .._data.vectors import with_vectors_spread
from .._support.arrays import as_floats, refuse_times, with_none_where_masked
from .._support.errors import TreePruneError
from .._support.foreign import axis_index, is_column, is_instance, is_masked, is_pandas, is_sparse, typed_columns
from .._trees.matching import as_table


def checked_table(estimator: Any, X: Any, precomputed: bool, metric: Any, *, reset: bool) -> Any:
    """Return X as an array or a CSR matrix, checked as scikit-learn does and as the rest of treeprune does.

    With `reset`, the estimator records the features of X. Without it, they must be the recorded ones.
    """
    if is_column(X):
        X = as_table(X, "X")
    unconverted = X
    if _holds_categories(X, metric):
        return _as_categories(estimator, X, reset)
    if _is_frame_or_array(X):
        table = as_table(X, "X")
        spread = with_vectors_spread(table)
        if spread is not table:
            table = spread
            X = spread
            unconverted = spread
        elif _is_polars_with_uint64(X) and table.shape == X.shape:
            import pandas as pd

            X = pd.DataFrame(table, columns=X.columns)
        # scikit-learn would read what lies under a mask as data, and dates as numbers.
        if is_masked(table):
            X = as_floats(table, "X")
        else:
            refuse_times(table, "X")
            if precomputed and not is_pandas(X):
                X = table

    if precomputed and reset and has_gaps(X):
        raise TreePruneError(f"The estimator needs every distance. {ADVICE_ON_GAPS}")
    data = _validated(estimator, X, precomputed, reset)
    if callable(metric) and not is_sparse(data) and data.dtype.kind == "f":
        return with_exact_integers(data, unconverted)
    return data


def _is_polars_with_uint64(X: Any) -> bool:
    """Some versions of polars cannot make an array of such a column and a signed one, as scikit-learn would ask."""
    return is_instance(X, "polars", "DataFrame") and any(str(dtype) == "UInt64" for dtype in X.dtypes)


def _holds_categories(X: Any, metric: Any) -> bool:
    """Tell whether X is for Hamming's distance, and has text, objects or gaps that scikit-learn would refuse."""
    is_hamming = isinstance(metric, str) and check_metric(metric) == "hamming"
    if not is_hamming or not _is_frame_or_array(X):
        return False
    table = as_table(X, "X")
    return table.ndim == 2 and not are_finite_numbers(_spread_if_possible(table))


def _spread_if_possible(table: Any) -> Any:
    with suppress(TreePruneError):
        return with_vectors_spread(table)
    return table


def _as_categories(estimator: Any, X: Any, reset: bool) -> Any:
    """Return X as an array of objects, with None for a masked cell."""
    table = as_table(X, "X")
    try:
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    except ValueError as error:
        raise TreePruneError(str(error)) from None
    if is_pandas(table):
        return table.to_numpy(dtype=object)
    return with_none_where_masked(table)


def _is_frame_or_array(X: Any) -> bool:
    is_frame = axis_index(X) is not None or typed_columns(X) is not None
    return is_frame or isinstance(X, list | tuple | np.ndarray)


def _validated(estimator: Any, X: Any, precomputed: bool, reset: bool) -> Any:
    """Return X as scikit-learn converts it. Condensed distances, which it would refuse, pass as they are."""
    try:
        is_condensed = precomputed and np.ndim(X) == 1
        if is_condensed:
            return np.asarray(X)
        return validate_data(estimator, X, accept_sparse="csr", reset=reset)
    except ValueError as error:
        is_for_categories = isinstance(estimator.loss, str) and estimator.loss == "categorical"
        advice = '\nFor a tree of categories, pass metric="hamming".' if is_for_categories else ""
        raise TreePruneError(f"{error}{advice}") from None


def stacked(upper: Any, lower: Any, metric: Any) -> Any:
    """Return the rows of both tables in one. It is sparse if `upper` is, unless that would change an integer."""
    from scipy import sparse

    if is_sparse(upper):
        both = sparse.vstack([upper, sparse.csr_array(lower)], "csr")
    else:
        both = np.vstack([upper, _dense(lower)])
    # Only a function as the metric can tell an integer from the nearest float.
    if callable(metric) and _would_round_integers(upper, lower):
        cells = np.vstack([_dense(upper).astype(object), _dense(lower).astype(object)])
        return with_exact_integers(cells.astype(np.float64), cells)
    return both


def _would_round_integers(upper: Any, lower: Any) -> bool:
    """Tell whether giving the two tables one type could change an integer."""
    if upper.dtype == lower.dtype:
        return False
    return any(has_rounded_integer(table.data if is_sparse(table) else table) for table in (upper, lower))


def _dense(table: Any) -> Any:
    return table.toarray() if is_sparse(table) else table
