"""The tables that `TreePruneClustering` is given: checking one, and stacking new points under the fitted ones."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from .._data.categories import are_finite_numbers
from .._data.integers import has_rounded_integer, is_exact_in_floats, with_exact_integers
from .._data.metrics import check_metric
from .._data.points import ADVICE_ON_TABLES, with_vectors_spread
from .._data.precomputed import ADVICE_ON_MISSING
from .._data.sparse_distances import lacks_distances
from .._data.table_metrics import is_table_metric
from .._data.tables import as_frame, refuse_rows_as_mappings
from .._support.arrays import (
    as_floats,
    axis_index,
    is_column,
    is_instance,
    is_masked,
    is_pandas,
    is_sparse,
    refuse_times,
    typed_columns,
    with_plain_arrow_types,
)
from .._support.errors import TreePruneError
from .._trees.matching import as_table


def checked_table(estimator: Any, X: Any, precomputed: bool, metric: Any, *, reset: bool) -> Any:
    """Return X as an array, a CSR matrix or, for a metric of tables, a DataFrame. It is checked as scikit-learn does.

    With `reset`, the estimator records the features of X. Without it, they must be the recorded ones.
    """
    X = with_plain_arrow_types(X)
    if is_column(X):
        X = as_table(X, "X")
    if is_table_metric(metric):
        frame = as_frame(X)
        refuse_rows_as_mappings(frame)
        _record_features(estimator, X, reset)
        return frame
    unconverted = X
    if _holds_objects(X, metric):
        return _as_objects(estimator, X, reset)
    if _is_frame_or_array(X):
        table = as_table(X, "X")
        spread = with_vectors_spread(table)
        if spread is not table:
            table = spread
            X = spread
            unconverted = spread
        elif _is_polars_with_wide_integers(X) and table.shape == X.shape:
            import pandas as pd

            X = pd.DataFrame(table, columns=X.columns)
        # scikit-learn would read what lies under a mask as data, and dates as numbers.
        if is_masked(table):
            X = as_floats(table, "X")
        else:
            refuse_times(table, "X")
            if precomputed and not is_pandas(X):
                X = table

    if precomputed and reset and lacks_distances(X):
        raise TreePruneError(f"The estimator needs every distance. {ADVICE_ON_MISSING}")
    data = _validated(estimator, X, precomputed, reset, allows_missing=_is_hamming(metric) or callable(metric))
    if callable(metric) and not is_sparse(data) and data.dtype.kind == "f":
        return with_exact_integers(data, unconverted)
    return data


def _is_polars_with_wide_integers(X: Any) -> bool:
    """polars may fail to make one array of such columns, as scikit-learn would ask."""
    wide_types = ("UInt64", "Int128", "UInt128")
    return is_instance(X, "polars", "DataFrame") and any(str(dtype) in wide_types for dtype in X.dtypes)


def _is_hamming(metric: Any) -> bool:
    return isinstance(metric, str) and check_metric(metric) == "hamming"


def _holds_objects(X: Any, metric: Any) -> bool:
    """Tell whether X has what the metric can measure, but scikit-learn would refuse or round."""
    if not _is_frame_or_array(X) or not (_is_hamming(metric) or callable(metric)):
        return False
    table = as_table(X, "X")
    with suppress(TreePruneError):
        table = with_vectors_spread(table)
    if callable(metric):
        try:
            refuse_times(table, "X")
            np.asarray(table).astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            return True
        return False
    if table.ndim != 2 or 0 in table.shape:
        return False
    return not are_finite_numbers(table) or not is_exact_in_floats(np.asarray(table))


def _record_features(estimator: Any, X: Any, reset: bool) -> None:
    """Record or check the features of a table that scikit-learn does not convert."""
    # scikit-learn counts no features in a flat sequence, which here is one column.
    is_flat = as_table(X, "X").ndim == 1
    if is_flat and not reset and getattr(estimator, "n_features_in_", None) == 1:
        return
    try:
        validate_data(estimator, X, reset=reset, skip_check_array=True)
    except ValueError as error:
        raise TreePruneError(str(error)) from None
    if reset and is_flat:
        estimator.n_features_in_ = 1


def _as_objects(estimator: Any, X: Any, reset: bool) -> Any:
    """Return X as an array of objects, with None for a masked cell."""
    _record_features(estimator, X, reset)
    cells = as_frame(X).astype(object).to_numpy()
    is_one_column = as_table(X, "X").ndim == 1
    return cells[:, 0] if is_one_column else cells


def _is_frame_or_array(X: Any) -> bool:
    is_frame = axis_index(X) is not None or typed_columns(X) is not None
    return is_frame or isinstance(X, list | tuple | np.ndarray)


def _validated(estimator: Any, X: Any, precomputed: bool, reset: bool, allows_missing: bool) -> Any:
    """Return X as scikit-learn converts it. Condensed distances, which it would refuse, pass as they are."""
    try:
        is_condensed = precomputed and np.ndim(X) == 1
        if is_condensed:
            return np.asarray(X)
        return validate_data(estimator, X, accept_sparse="csr", reset=reset, ensure_all_finite=not allows_missing)
    except (ValueError, OverflowError) as error:
        is_of_text_or_missing = not precomputed and any(word in str(error) for word in ("NaN", "string"))
        if not is_of_text_or_missing:
            raise TreePruneError(str(error)) from None
        # The first line names the fault. The others recommend scikit-learn's own estimators.
        fault = str(error).splitlines()[0].removesuffix(".")
        raise TreePruneError(f"{fault}.{ADVICE_ON_TABLES}") from None


def stacked(upper: Any, lower: Any, metric: Any) -> Any:
    """Return the rows of both tables in one. It is sparse if `upper` is, unless that would change a value."""
    from scipy import sparse

    has_objects = object in (upper.dtype, lower.dtype)
    # No other metric can tell an integer from the nearest float.
    needs_exact_integers = callable(metric) or _is_hamming(metric)
    if has_objects or (needs_exact_integers and _would_round_integers(upper, lower)):
        cells = np.concatenate([_dense(upper).astype(object), _dense(lower).astype(object)])
        if _holds_objects(cells, metric):
            return cells
        return with_exact_integers(cells.astype(np.float64), cells)
    if is_sparse(upper):
        return sparse.vstack([upper, sparse.csr_array(lower)], "csr")
    return np.vstack([upper, _dense(lower)])


def _would_round_integers(upper: Any, lower: Any) -> bool:
    """Tell whether giving the two tables one type could change an integer."""
    if upper.dtype == lower.dtype:
        return False
    return any(has_rounded_integer(table.data if is_sparse(table) else table) for table in (upper, lower))


def _dense(table: Any) -> Any:
    return table.toarray() if is_sparse(table) else table
