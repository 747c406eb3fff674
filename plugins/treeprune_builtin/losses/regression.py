"""The loss `regression`."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints

# What is left of a sum of squares is mere rounding, if it is below this share of the terms that it came from.
_ROUNDING = 2e-14
_LARGEST_EXACT_INTEGER = 2**53
_LEAST_STEP_IN_ROUNDINGS = 1000
# So many rows hardly rise in even steps by chance.
_LEAST_ROWS_OF_TIMES = 10
# A little more than months differ in length.
_MOST_UNEVEN_STEPS = 1.2


@dataclass(frozen=True, eq=False)
class Regression(tp.SumLoss):
    """The least-squares error of one column on all the others and a constant. It finds changes of trend.

    The loss of a node t is ``R(t) = min sum((y_i - a - b . x_i) ** 2)`` over its leaves i, with its own a and b. It is
    0 where the fit is exact, as it is for very few rows, so give segments a ``min_size``. Dates count as numbers, and
    a column may be constant inside a cluster.

    For n leaves and p columns, it takes O(n p ** 3) time. It refuses text and missing values.

    Parameters
    ----------
    response : hashable or int, optional
        The column that is fitted, by its name, or else by its position from 0. By default it is the last.
    weights : array_like, Series or mapping, optional
        One number, 0 or more, for each leaf, by which its squared error is multiplied.

    Notes
    -----
    An error below about 1e-13 of the response's own sum of squares in the cluster counts as 0.
    """

    response: Any = None
    weights: Any = None
    reads = "table"
    uses_weights = True
    leaf_options = ("weights",)
    _centre: ClassVar[Any] = 0.0

    def as_points(self, table: Any) -> Floats:
        """Return the columns as numbers, with the response last."""
        response = self._place_of_response(table.columns.tolist())
        kinds = tp.ColumnKinds(table)
        if others := sorted(set(range(table.shape[1])) - set(kinds.numbers)):
            raise tp.TreePruneError(
                f"The loss 'regression' takes numbers and dates, and the column {table.columns[others[0]]!r} has "
                "neither. Leave it out, or convert it: dates by pd.to_datetime, categories to columns of 0 and 1."
            )
        numbers = kinds.as_numbers(table)
        if np.isnan(numbers).any():
            row, column = np.argwhere(np.isnan(numbers))[0]
            raise tp.TreePruneError(
                f"The loss 'regression' needs every value, but row {table.index.tolist()[row]!r} lacks that of the "
                f"column {table.columns[column]!r}. Drop such rows."
            )
        self._warn_of_likely_mistakes(table, numbers)
        return np.column_stack([np.delete(numbers, response, axis=1), numbers[:, response]])

    def _warn_of_likely_mistakes(self, table: Any, numbers: Floats) -> None:
        kinds = [dtype.kind for dtype in table.dtypes]
        if len(kinds) == 1:
            tp.warn(
                "The loss 'regression' has only one column, so it fits a mean and no trend. Give the times as a column "
                "of the data too, and not as the rows' names. For changes in the mean, use the loss 'inertia'."
            )
        elif self.response is None and (kinds[-1] == "M" or _is_the_only_clock(numbers)):
            template = "The loss 'regression' fits the last column, but {!r} looks like the time. Name the `response`."
            tp.warn(tp.message(template, table.columns[-1]))
        for name, kind, column in zip(table.columns, kinds, numbers.T):
            largest = np.abs(column).max()
            was_rounded = kind == "M" or (kind in "iu" and largest > _LARGEST_EXACT_INTEGER)
            if was_rounded and 0 < np.ptp(column) / len(column) < _LEAST_STEP_IN_ROUNDINGS * np.spacing(largest):
                tp.warn(f"The times in {name!r} are too close together for a float. Subtract the first from all.")

    def _place_of_response(self, names: list[Any]) -> int:
        if self.response is None:
            return -1
        if not isinstance(self.response, bool) and names.count(self.response) == 1:
            return names.index(self.response)
        is_position = isinstance(self.response, Integral) and not isinstance(self.response, bool)
        if is_position and -len(names) <= self.response < len(names):
            return int(self.response)
        template = "`response` must be the name or the position of one of the columns {}; got {!r}."
        raise tp.TreePruneError(tp.message(template, names[:10], self.response))

    def fit(self, data: Floats) -> None:
        # The options are frozen, and the library fits a copy.
        vars(self).update(_centre=np.median(data, axis=0))

    def statistics(self, rows: Floats) -> Floats:
        with_ones = np.column_stack([np.ones(len(rows)), rows - self._centre])
        return with_ones[:, :, None] * with_ones[:, None, :]

    def shifted_sums(self, sums: Floats, shifts: Floats) -> Floats:
        _shift_each(sums, np.ascontiguousarray(shifts))
        return sums

    def score(self, sums: Floats, sizes: Ints) -> Floats:
        return _errors(np.ascontiguousarray(sums))

    def node_losses(self, tree: tp.Tree, data: Any, **chosen: Any) -> Floats:
        points = self._points_of_leaves(tree, data)
        weights = tp.leaf_weights(tree, self.weights)
        leaves, merges_after, last_merge = tree.merge_order()
        row_weights = np.ones(len(points)) if weights is None else weights[leaves]
        errors = _errors_of_merges(points[leaves], row_weights, merges_after)
        if not np.isfinite(errors).all():
            raise tp.TreePruneError("The data is too large: its squares overflow, and must be finite. Scale it down.")
        return errors[last_merge]

    def _points_of_leaves(self, tree: tp.Tree, data: Any) -> Floats:
        """A direct call may bring the data in any form."""
        import pandas as pd

        if isinstance(data, pd.DataFrame):
            return tree.align(pd.DataFrame(self.as_points(data), data.index))
        return self.as_points(pd.DataFrame(data if isinstance(data, np.ndarray) else tree.align(data)))


def _is_the_only_clock(numbers: Floats) -> bool:
    """Tell whether the last column rises in even steps, while every other both rises and falls."""
    if len(numbers) < _LEAST_ROWS_OF_TIMES:
        return False
    steps = np.diff(numbers, axis=0)
    least, most = steps.min(axis=0), steps.max(axis=0)
    return bool(0 < most[-1] <= _MOST_UNEVEN_STEPS * least[-1] and (least[:-1] < 0).all() and (most[:-1] > 0).all())


# A cluster's *moments* are the weighted sums of z z^T, where z is a 1, and then a row less the cluster's *anchor*. That
# is one of its own rows, so a column that is constant there has exact zeros, and timestamps lose no digits.


@tp.kernel
def _shift(moments: Floats, shift: Floats) -> None:
    """Change the moments as if `shift` were added to every row."""
    for row in range(1, len(moments)):
        for column in range(len(moments)):
            moments[row, column] += shift[row - 1] * moments[0, column]
    for row in range(len(moments)):
        for column in range(1, len(moments)):
            moments[row, column] += shift[column - 1] * moments[row, 0]


@tp.kernel
def _shift_each(moments: Floats, shifts: Floats) -> None:
    for cluster in range(len(moments)):
        _shift(moments[cluster], shifts[cluster])


@tp.kernel
def _error(moments: Floats, left: Floats, scales: Floats) -> float:
    """Take each column out of the later ones, and return what is left of the last. The other arrays are scratch."""
    width = len(moments)
    for row in range(width):
        scales[row] = np.sqrt(abs(moments[row, row]))
        for column in range(row + 1):
            left[row, column] = moments[row, column]
    if not scales.sum() < np.inf:
        return np.nan
    for step in range(width):
        if left[step, step] <= _ROUNDING * scales[step] ** 2:
            # The earlier columns explain this one.
            left[step, step] = 0.0
            continue
        for row in range(step + 1, width):
            factor = left[row, step] / left[step, step]
            scales[row] += abs(factor) * scales[step]
            for column in range(step + 1, row + 1):
                left[row, column] -= factor * left[column, step]
    return left[-1, -1]


@tp.kernel(work=lambda moments: moments.size * moments.shape[1])
def _errors(moments: Floats) -> Floats:
    errors = np.empty(len(moments))
    left = np.empty((moments.shape[1], moments.shape[1]))
    scales = np.empty(moments.shape[1])
    for cluster in range(len(moments)):
        errors[cluster] = _error(moments[cluster], left, scales)
    return errors


@tp.kernel(work=lambda points, *_: len(points) * (points.shape[1] + 1) ** 3)
def _errors_of_merges(points: Floats, weights: Floats, merges_after: Ints) -> Floats:
    """Return the error after each merge of `Tree.merge_order`, and then a 0, for nodes whose last merge is -1."""
    width = points.shape[1] + 1
    most_clusters = int(np.log2(len(points))) + 2
    stack = np.empty((most_clusters, width, width))
    anchors = np.empty(most_clusters, np.int64)
    left = np.empty((width, width))
    scales = np.empty(width)
    shift = np.empty(width - 1)
    errors = np.zeros(len(points))
    depth = 0
    n_merged = 0
    for row in range(len(points)):
        stack[depth] = 0.0
        stack[depth, 0, 0] = weights[row]
        anchors[depth] = row
        depth += 1
        for _ in range(merges_after[row]):
            depth -= 1
            # The heavier row anchors the union.
            is_top_heavier = weights[anchors[depth]] > weights[anchors[depth - 1]]
            kept, moved = (depth, depth - 1) if is_top_heavier else (depth - 1, depth)
            for column in range(width - 1):
                shift[column] = points[anchors[moved], column] - points[anchors[kept], column]
            _shift(stack[moved], shift)
            anchors[depth - 1] = anchors[kept]
            for one in range(width):
                for other in range(width):
                    stack[depth - 1, one, other] += stack[depth, one, other]
            errors[n_merged] = _error(stack[depth - 1], left, scales)
            n_merged += 1
    return errors
