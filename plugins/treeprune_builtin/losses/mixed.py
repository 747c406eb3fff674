"""The loss `mixed`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, require_prior
from ._gaussian_warnings import (
    has_pile,
    most_probable_labels,
    warn_if_features_are_redundant,
    warn_of_causes_of_least_spread,
)
from ._normal import SPREADS, Scales, log_marginals, without_float_noise
from .categorical import Categorical, log_marginals_of_categories

# With more statistics of categories than this, they stay sparse.
_WIDEST_DENSE = 256
_LEAST_ROWS = 20
# A column has a few irregular values if it has at most so many, and a step between two of them is so many times the
# least, with this share of the rows on each side.
_FEW_VALUES = 12
_IRREGULAR_STEP = 2.5
_SIDE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Mixed(tp.ModelLoss):
    """A model of a table with numbers, dates, text and gaps. With alpha=0 it finds k.

    Inside a cluster, the columns are independent. A column of numbers or dates is ``gaussian`` on that column alone,
    and any other is ``categorical``, booleans included. A gap counts for nothing, which is right if gaps are missing at
    random. Columns that are correlated inside the clusters make it find too many.

    For n leaves and p columns, it takes O(n p) time, and O(n) memory beside one copy of the table.

    Parameters
    ----------
    spread : float, optional
        As in ``gaussian``: by default it is chosen, and ``cut.chosen`` holds it.
    concentration : float
        As in ``categorical``.
    categories : iterable, optional
        Further columns to read as categories, each by its name, or else by its position from 0.
    partition_prior : {None, "mixture", "tree"}
        As in `ModelLoss`. ``"tree"`` is only for a tree that was not built from this data, or for a sequence.
    """

    spread: float | None = None
    concentration: float = 1
    categories: Any = None
    partition_prior: str | None = None

    reads = "table"
    tree_metric = "gower"
    candidates: ClassVar[Mapping[str, Sequence[float]]] = {"spread": SPREADS}
    fits_once = True

    def __post_init__(self) -> None:
        require_prior("spread", self.spread)
        require_prior("concentration", self.concentration)
        if self.concentration is None:
            raise tp.TreePruneError("The loss 'mixed' does not choose its concentration. Give a number, such as 1.")

    def fit(self, data: Any) -> None:
        self._kinds = tp.ColumnKinds(data, categories=self.categories)
        self._numbers = _Numbers()
        self._numbers.fit(self._kinds.as_numbers(data))
        self._words = _Words(self.concentration)
        if self._kinds.categories:
            self._words.fit(data.iloc[:, list(self._kinds.categories)])

    def statistics(self, rows: Any) -> Any:
        from scipy import sparse

        moments = self._numbers.statistics(self._kinds.as_numbers(rows)).reshape(len(rows), -1)
        if not self._kinds.categories:
            return moments
        counts = self._words.statistics(rows.iloc[:, list(self._kinds.categories)])
        if counts.shape[1] <= _WIDEST_DENSE:
            return np.hstack([moments, counts.toarray()])
        return sparse.hstack([sparse.csr_array(moments), counts], "csr")

    def log_marginal(self, sums: Floats, sizes: Ints) -> Floats:
        moments, counts = self._parted(sums)
        of_numbers = _log_marginals_of_columns(moments, self.spread).sum(axis=1)
        return of_numbers + self._words.log_marginal(counts, sizes) if self._kinds.categories else of_numbers

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> Floats:
        moments, counts = self._parted(sums)
        new_moments, new_counts = self._parted(statistics)
        changes = np.zeros((len(new_moments), len(sums)))
        if self._kinds.categories:
            changes += self._words.changes(new_counts, counts, sizes)
        for column in range(moments.shape[1]):
            changes += _changes_in_column(new_moments[:, column], moments[:, column], self.spread)
        return changes

    def _parted(self, statistics: Any) -> tuple[Floats, Any]:
        """Return the moments of each column of numbers, and the counts of the categories."""
        n_columns = self._numbers.n_columns
        moments = statistics[:, : 3 * n_columns]
        dense = moments if isinstance(moments, np.ndarray) else moments.toarray()
        return dense.reshape(len(dense), n_columns, 3), statistics[:, 3 * n_columns :]

    def node_log_marginals(self, tree: tp.Tree, data: Any, settings: Sequence[Mapping[str, Any]]) -> Floats:
        kinds = tp.ColumnKinds(data, categories=self.categories)
        numbers = kinds.as_numbers(data)
        _warn_of_rows_without_values(data)
        _warn_of_misleading_numbers(numbers, [data.columns[position] for position in kinds.numbers])
        consequence = "The loss 'mixed' then tends to split true clusters."
        warn_if_features_are_redundant(Scales.of(numbers).standardized(numbers), consequence)

        log_marginals = _Numbers().node_log_marginals(tree, numbers, settings)
        if kinds.categories:
            words = tp.Categories(data.iloc[:, list(kinds.categories)])
            log_marginals += log_marginals_of_categories(tree, words, [self.concentration])
        return log_marginals

    def choose_options(self, tree: tp.Tree, data: Any) -> dict[str, Any]:
        import pandas as pd

        chosen = super().choose_options(tree, data)
        if chosen.get("spread") != min(SPREADS):
            return chosen
        # A direct call may bring the data in any form. Aligning it drops the columns' types.
        rows = tree.align(data)
        kinds = tp.ColumnKinds(rows if isinstance(data, Mapping) else data, categories=self.categories)
        numbers = kinds.as_numbers(rows)
        # A misleading column has drawn its own warning.
        if not any(map(_is_misleading, numbers.T)):
            words = tp.Categories(data, tree)
            all_names = data.columns.tolist() if isinstance(data, pd.DataFrame) else range(words.n_features)
            names = [all_names[position] for position in kinds.numbers]
            codes = [words.codes(position) for position in kinds.categories]
            labels = most_probable_labels(tree, self.node_losses(tree, data, **chosen))
            warn_of_causes_of_least_spread("mixed", numbers, names, labels, _splits_alone, codes)
        return chosen


class _Words(Categorical):
    """The columns of categories. Unlike its frozen base, a subclass can be fitted in place."""


class _Numbers(tp.ModelLoss):
    """The columns of numbers, NaN where missing. A column's moments are its count, its sum and its sum of squares."""

    reads = "array"
    fits_once = True
    candidates: ClassVar[Mapping[str, Sequence[float]]] = {"spread": SPREADS}
    spread: float | None = None

    def fit(self, data: Floats) -> None:
        self._scales = Scales.of(data)
        self.n_columns = len(self._scales.columns)

    def statistics(self, rows: Floats) -> Floats:
        values = self._scales.standardized(rows)
        is_there = ~np.isnan(values)
        moments = np.stack([is_there, values, values**2 + self._scales.rounding], axis=2)
        return np.where(is_there[:, :, None], moments, 0)

    def log_marginal(self, sums: Floats, sizes: Ints) -> Floats:
        return _log_marginals_of_columns(sums, self.spread).sum(axis=1)


def _splits_alone(numbers: Floats) -> bool:
    """Tell whether the model finds several clusters in these numbers, under a wide prior."""
    # For the tree alone, a missing value stands at its column's mean.
    points = np.nan_to_num(Scales.of(numbers).standardized(numbers))
    if points.size == 0:
        return False
    tree = tp.build_tree(points, "ward")
    return bool(most_probable_labels(tree, _Numbers().node_losses(tree, numbers, spread=0.1)).any())


def _log_marginals_of_columns(moments: Floats, spread: Any) -> Floats:
    counts, totals, squares = np.moveaxis(moments, -1, 0)
    determinants = (counts + spread) * (squares + spread) - totals**2
    return log_marginals(np.rint(counts).astype(np.int64), 1, spread, np.log(determinants))


def _changes_in_column(new_moments: Floats, moments: Floats, spread: Any) -> Floats:
    """Return, as rows by clusters, the fall in one column's ln m on adding each row."""
    is_there, values, new_squares = new_moments.T[:, :, None]
    counts, totals, squares = moments.T
    determinants = (counts + 1 + spread) * (squares + spread + new_squares) - (totals + values) ** 2

    # ln m falls in a straight line with the logarithm of the determinant.
    new_counts = np.rint(counts).astype(np.int64) + 1
    at_one = log_marginals(new_counts, 1, spread, np.zeros(len(counts)))
    slopes = at_one - log_marginals(new_counts, 1, spread, np.ones(len(counts)))
    return is_there * (_log_marginals_of_columns(moments, spread) - at_one + slopes * np.log(determinants))


def _warn_of_rows_without_values(table: Any) -> None:
    empty = table.index[table.isna().all(axis=1).to_numpy(dtype=bool)].tolist()
    if empty:
        more = f" and {len(empty) - 5:,} more" if len(empty) > 5 else ""
        tp.warn(f"These rows have no value, so their clusters are arbitrary: {repr(empty[:5])[1:-1]}{more}. Drop them.")


def _warn_of_misleading_numbers(numbers: Floats, names: list[Any]) -> None:
    """Each value of such a column looks like a tight Gaussian, and takes a cluster of its own."""
    misleading = [name for name, column in zip(names, numbers.T) if _is_misleading(column)]
    if misleading:
        template = (
            "These columns of numbers have a few irregular values, or many rows at one value: {}. The loss 'mixed' "
            "then splits clusters that are whole. If they hold codes or levels, name them in `categories`. Otherwise "
            "bin them, or leave them out."
        )
        tp.warn(tp.message(template, ", ".join(map(repr, misleading))))


def _is_misleading(column: Floats) -> bool:
    values = without_float_noise(column[~np.isnan(column)])
    distinct, counts = np.unique(values, return_counts=True)
    can_tell = len(values) >= _LEAST_ROWS and len(distinct) >= 3
    return can_tell and (has_pile(distinct, counts) or _has_few_irregular_values(distinct, counts))


def _has_few_irregular_values(distinct: Floats, counts: Ints) -> bool:
    if len(distinct) > _FEW_VALUES:
        return False
    steps = np.diff(distinct)
    shares_below = np.cumsum(counts)[:-1] / counts.sum()
    parts_many = np.minimum(shares_below, 1 - shares_below) >= _SIDE_SHARE
    return bool((parts_many & (steps > _IRREGULAR_STEP * steps.min())).any())
