"""A `SumLoss` that is fitted to its rows: their statistics, the sums of clusters, and the checked calls of its methods.

Statistics and sums are flat here, with one row for each row of the data, or for each cluster. The loss gets them in its
own shape.
"""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from .._data.points import Points, all_rows, leaf_weights, sparse_rows, table_and_rows
from .._data.tables import as_frame
from .._support.arrays import Floats, Ints, as_floats, dense, indicator, is_sparse, read_only
from .._support.errors import TreePruneError, show
from .._support.frozen import cached_property
from .._support.memory import require_room
from .._trees.matching import gather
from .._trees.tree import Tree, option_by_leaf

F = TypeVar("F", bound=Callable[..., Any])

# A block of statistics has about so many numbers, which keeps it in the processor's cache.
_BLOCK_CELLS = 2**17
_LEAST_BLOCK_ROWS = 4
# A table of rows by clusters has about so many cells.
_TABLE_CELLS = 2**18
# A loss's own `changes` may work through all sums in each call, so with sparse statistics a table has more rows.
_SPARSE_TABLE_CELLS = 2**22
# Dense statistics are kept if they have no more numbers than this, and are else computed again in each pass.
_MOST_KEPT_CELLS = 2**25
# A partition's sums, a copy that is being tried, and the loss's own work on them.
_COPIES_OF_SUMS = 4
# Each cluster is scored from all its sums, zeros included, so their number bounds the work.
_MOST_SUMS = 10**9
_ADVICE_ON_SUMS = "Use fewer clusters, or leave out columns with very many categories, such as ids."
_ADVICE_ON_OVERFLOW = "Each must be finite. If the data is too large for its squares, scale it down"

_default_methods: set[Any] = set()


def default(method: F) -> F:
    """Mark a method of `SumLoss` that a subclass need not define."""
    _default_methods.add(method)
    return method


def overrides(loss: Any, method: str) -> bool:
    return getattr(type(loss), method) not in _default_methods


def leaf_options_of(plugin: Any) -> tuple[str, ...]:
    """Return the options that a plugin declares to have a value for each leaf. A member of another type is none."""
    names = getattr(plugin, "leaf_options", ())
    is_declaration = isinstance(names, tuple | list) and all(isinstance(name, str) for name in names)
    return tuple(names) if is_declaration else ()


def converts_tables(loss: Any) -> bool:
    """Tell whether the loss turns its table into points, which can then be measured from any of them."""
    return loss.reads == "table" and all(callable(getattr(loss, name, None)) for name in ("as_points", "shifted_sums"))


def with_attributes(loss: Any, values: Mapping[str, Any]) -> Any:
    """Return a shallow copy of the loss with these attributes, even if it is frozen."""
    changed = copy.copy(loss)
    for name, value in values.items():
        object.__setattr__(changed, name, value)
    return changed


class MethodError(TreePruneError):
    """A fault in a method of a user's loss. The caller that knows the loss's registered name adds that."""


class Rows:
    """By default they are float64, or CSR if the data is sparse. `reads` may ask for a "table" or an "array"."""

    def __init__(self, data: Any, tree: Tree | None, reads: str, stays_sparse: bool = True) -> None:
        # Dense numbers stay as they are stored, so that no copy of the whole need be made.
        self._points: Points | None = None
        self._table: Any = None
        if reads == "table":
            self._table = as_frame(data, tree)
        elif reads == "nothing" and isinstance(data, np.ndarray):
            self._table = data
        elif reads == "array":
            self._table = gather(*table_and_rows(data, tree))
        elif is_sparse(data) and stays_sparse:
            self._table = sparse_rows(data, tree)
        else:
            self._points = Points(data, tree)
        self._is_frame = reads == "table"
        self.count: int = self._table.shape[0] if self._points is None else self._points.n_points

    def take(self, indices: Ints) -> Any:
        """Return a copy of these rows."""
        if self._points is not None:
            return self._points.rows(indices)
        return self._table.take(indices) if self._is_frame else self._table[indices]

    def whole(self) -> Any:
        """Return all rows, in a form through which the caller's data cannot be changed."""
        if self._points is not None:
            return all_rows(self._points)
        return read_only(self._table) if isinstance(self._table, np.ndarray) else self._table.copy()


class Fitted:
    """A private copy of the loss, on which `fit` has been called, with the rows and their weights.

    Without a tree, the rows are new ones, which have no weights, and the loss is fitted already.
    """

    # Whether each cluster's sums are measured from a point of its own.
    is_anchored = False
    _kept: Any = None
    # The loss's `leaf_options`, which `statistics` gets for its rows.
    _by_row: Mapping[str, Any] = {}

    def __init__(self, loss: Any, tree: Tree | None, data: Any, *, stays_sparse: bool = True) -> None:
        # The library itself multiplies by the weights of a loss that uses them.
        names = [name for name in leaf_options_of(loss) if name != "weights" or not loss.uses_weights]
        if names and (data is None or loss.reads == "nothing"):
            self.rows = Rows(np.empty((data.shape[0] if tree is None else tree.n_leaves, 0)), None, "nothing")
        elif converts_tables(loss):
            self.rows = Rows(loss.as_points(as_frame(data, tree)), None, "raw")
        else:
            self.rows = Rows(data, tree, loss.reads, stays_sparse)
        self.weights = leaf_weights(tree, loss.weights) if loss.uses_weights and tree is not None else None
        self._by_row = {name: _values_by_row(loss, name, tree, self.rows.count) for name in names}
        if names and tree is not None:
            loss = with_attributes(loss, self._by_row)
        self.loss = loss
        if tree is not None and not self.is_anchored and overrides(loss, "fit"):
            self.loss = _deep_copy(loss)
            whole = self.rows.whole()
            with _thawed(self.loss):
                self._call("fit", whole)

        first_row = np.zeros(1, np.int64)
        first = self._unchecked_statistics(self.rows.take(first_row), first_row)
        self.is_sparse = is_sparse(first)
        self.shape = first.shape[1:]
        self.width = int(np.prod(self.shape))
        self.block_rows = max(_LEAST_BLOCK_ROWS, _BLOCK_CELLS // max(1, self.width))

    def varied(self, values: Mapping[str, Any]) -> Fitted:
        """Return the same fit under other values of attributes that neither `fit` nor `statistics` reads."""
        return with_attributes(self, {"loss": with_attributes(self.loss, values)})

    # The rows' statistics.

    def statistics(self, leaves: Ints) -> Any:
        """Return the weighted statistics of these leaves: an array, or a CSR matrix if the loss gives them sparse."""
        if self._kept is None:
            return self._computed_statistics(leaves)
        return self._kept[leaves] if self.is_sparse else self._kept.take(leaves, axis=0)

    def dense_statistics(self, leaves: Ints) -> Floats:
        return dense(self.statistics(leaves))

    def statistics_in(self, leaves: Ints, sums: Floats, labels: Ints) -> Any:
        """Return what each leaf adds to the sums of the cluster with its label."""
        return self.statistics(leaves)

    def keep_statistics(self) -> None:
        """Compute all statistics once, if they take little room, for a search that reads them again and again."""
        from scipy import sparse

        if self.is_sparse or self.rows.count * self.width <= _MOST_KEPT_CELLS:
            blocks = [self.statistics(leaves) for leaves in self.blocks(np.arange(self.rows.count))]
            self._kept = sparse.vstack(blocks, "csr") if self.is_sparse else np.concatenate(blocks)

    def blocks(self, leaves: Ints, n_columns: int = 1) -> Iterator[Ints]:
        """Yield the leaves in blocks whose statistics, and a table of so many columns, are small."""
        if self.is_sparse:
            step = _SPARSE_TABLE_CELLS // max(n_columns, 256)
        else:
            step = _TABLE_CELLS // max(n_columns, self.width)
        step = max(step, 1)
        for start in range(0, len(leaves), step):
            yield leaves[start : start + step]

    def _computed_statistics(self, leaves: Ints) -> Any:
        return self._weighted(self.statistics_of_rows(self.rows.take(leaves), leaves), leaves)

    def _weighted(self, statistics: Any, leaves: Ints) -> Any:
        if self.weights is None:
            return statistics
        weights = self.weights[leaves, None]
        return statistics.multiply(weights).tocsr() if is_sparse(statistics) else statistics * weights

    # The clusters' sums.

    def require_few_sums(self, k: int) -> None:
        if k * self.width > _MOST_SUMS:
            raise TreePruneError(
                f"The loss has {self.width:,} sums for each of {k:,} clusters, and the limit is {_MOST_SUMS:,} in all. "
                f"{_ADVICE_ON_SUMS}"
            )

    def sums(self, rows: Ints, labels: Ints, k: int) -> Floats:
        """Return the sums of these rows, by their labels."""
        self.require_few_sums(k)
        work = f"Keeping {self.width:,} sums for each of {k:,} clusters"
        require_room(8 * _COPIES_OF_SUMS * k * self.width, work, _ADVICE_ON_SUMS)
        sums = self._empty_sums(rows, labels, k)
        self.add_rows(sums, rows, labels, sign=1)
        return sums

    def _empty_sums(self, rows: Ints, labels: Ints, k: int) -> Floats:
        return np.zeros((k, self.width))

    def add_rows(self, sums: Floats, rows: Ints, labels: Ints, sign: int) -> None:
        """Add the rows to the clusters with their labels or, with the sign -1, take them out."""
        for places in self.blocks(np.arange(len(rows))):
            # Only the clusters that this block has, since they may be as many as the rows.
            present, numbers = np.unique(labels[places], return_inverse=True)
            added = indicator(numbers, len(present)) @ self.statistics_in(rows[places], sums, labels[places])
            sums[present, : self.width] += sign * dense(added)

    def sums_of_each(self, rows: Ints) -> Floats:
        """Return the sums of each row as a cluster of its own."""
        return self.dense_statistics(rows)

    def sums_of_run(self, first: int, stop: int) -> Floats:
        """Return the sums of a few consecutive rows, as a table of one cluster."""
        if self.is_sparse:
            cells = slice(self._kept.indptr[first], self._kept.indptr[stop])
            return np.bincount(self._kept.indices[cells], self._kept.data[cells], self.width)[None].astype(np.float64)
        statistics = self.statistics(np.arange(first, stop)) if self._kept is None else self._kept[first:stop]
        return statistics.sum(axis=0, keepdims=True)

    def add(self, sums: Floats, others: Floats) -> None:
        """Add the other clusters, which may also be just one, to these."""
        sums += others

    # The clusters' losses.

    def losses(self, sums: Floats, sizes: Ints) -> Floats:
        """Score clusters, with a model's prior. The loss may change their sums and sizes."""
        if self._log_priors is None:
            return self.per_cluster("score", sums[:, : self.width], sizes)
        log_priors = self._log_priors[sizes]
        return -self.per_cluster("log_marginal", sums, sizes) - log_priors

    @property
    def is_model(self) -> bool:
        return self._log_priors is not None

    @cached_property
    def _log_priors(self) -> Floats | None:
        """A model's term for a cluster of each size."""
        return self.loss._log_priors(np.arange(self.rows.count + 2).clip(1), self.rows.count)

    def losses_in_blocks(self, sums: Floats, sizes: Ints) -> Floats:
        blocks = [slice(start, start + self.block_rows) for start in range(0, len(sizes), self.block_rows)]
        losses = [self.losses(sums[block].copy(), sizes[block].copy()) for block in blocks]
        return np.concatenate([np.empty(0), *losses])

    def way_to_costs(self, sums: Floats, sizes: Ints, min_size: int = 1) -> Callable[[Ints, Ints | None], Floats]:
        """Return a function from some leaves, and their own clusters if any, to what each would add to each loss."""
        return lambda leaves, _: self._costs(self.statistics(leaves), sums, sizes, min_size)

    def _costs(self, statistics: Any, sums: Floats, sizes: Ints, min_size: int) -> Floats:
        changes = np.require(self.changes(statistics, sums, sizes), requirements="W")
        if np.isnan(changes.min()):
            if overrides(self.loss, "changes"):
                raise self.error("changes", "gave NaN. Each change must be a number, or +inf")
            # A cluster that is ruled out has no changes.
            is_finite = np.isfinite(self.per_cluster("score", sums.copy(), sizes.copy()))
            has_nan = np.isnan(changes).any(axis=0) & is_finite & (sizes + 1 >= min_size)
            if has_nan.any():
                raise self.bad_score_error(np.nan, sizes[has_nan.argmax()] + 1)
        if self._log_priors is None:
            return changes
        before, after = (self.loss._log_priors(each, self.rows.count) for each in (sizes, sizes + 1))
        return changes + (before - after)

    # The loss's own methods, whose results are checked.

    def statistics_of_rows(self, rows: Any, numbers: Ints) -> Any:
        """Return the statistics of any rows, unweighted. `numbers` says which of the fitted rows they stand for."""
        statistics = self._unchecked_statistics(rows, numbers)
        expected = (len(numbers), *self.shape)
        if statistics.shape != expected:
            raise self.error(
                "statistics",
                f"gave the shape {statistics.shape} for {len(numbers):,} rows, and not {expected}. It must give one "
                "entry for each row along its first axis, and the same further shape for every block",
            )

        flat = statistics if is_sparse(statistics) else statistics.reshape(len(numbers), self.width)
        values = flat.data if is_sparse(flat) else flat
        if not np.isfinite(values).all():
            with np.errstate(all="ignore"):
                row = int(np.isfinite((flat * 0).sum(axis=1)).argmin())
            raise self.error("statistics", f"gave NaN or infinity for row {numbers[row]}. {_ADVICE_ON_OVERFLOW}")
        return flat

    def _unchecked_statistics(self, rows: Any, numbers: Ints) -> Any:
        options = {name: None if values is None else values[numbers] for name, values in self._by_row.items()}
        result = self._call("statistics", rows, **options)
        if is_sparse(result) and result.ndim == 2:
            from scipy import sparse

            return sparse.csr_array(result, dtype=np.float64)
        return np.ascontiguousarray(self._as_floats("statistics", result))

    def per_cluster(self, method: str, sums: Floats, sizes: Ints) -> Floats:
        """Call `score` or `log_marginal`, which give one number for each cluster. They may change their arguments."""
        if len(sizes) == 0:
            return np.empty(0)
        result = self._as_floats(method, self._call(method, sums.reshape(len(sizes), *self.shape), sizes))
        if result.shape != sizes.shape:
            fault = f"gave the shape {result.shape} for {len(sizes):,} clusters. It must give one number for each"
            raise self.error(method, fault)
        return result

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> Floats:
        """Call `changes`, on copies."""
        n_rows = statistics.shape[0]
        if not is_sparse(statistics):
            statistics = statistics.reshape(n_rows, *self.shape)
        shaped_sums = sums.reshape(len(sizes), *self.shape)
        result = self._as_floats("changes", self._call("changes", statistics.copy(), shaped_sums.copy(), sizes.copy()))
        expected = (n_rows, len(sizes))
        if result.shape != expected:
            raise self.error("changes", f"gave the shape {result.shape}, and not {expected}: rows by clusters")
        return result

    def bad_score_error(self, loss: float, size: int) -> MethodError:
        method, value, allowed = ("log_marginal", -loss, "-inf") if self.is_model else ("score", loss, "+inf")
        return self.error(method, f"gave {value} for a cluster of {size:,} rows. It must be finite, or {allowed}")

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(self.loss, method)(*arguments, **options)
        except (TreePruneError, MemoryError, Warning):
            raise
        except Exception as error:
            raise self.error(method, f"raised {error!r}") from error

    def _as_floats(self, method: str, result: Any) -> Floats:
        # A greedy search makes a call for each merge, so the usual case must be quick.
        if type(result) is np.ndarray and result.dtype == np.float64:
            return result
        try:
            return np.asarray(as_floats(result, "It"))
        except TreePruneError:
            raise self.error(method, f"must give an array of real numbers; got {show(result)}") from None

    def error(self, method: str, fault: str) -> MethodError:
        return MethodError(f"{type(self.loss).__name__}.{method} {fault}.")


def _values_by_row(loss: Any, name: str, tree: Tree | None, n_rows: int) -> Any:
    """Return an option's value for each row; None if it was not given. Without a tree, all are missing."""
    values = getattr(loss, name, None)
    if values is None:
        return None
    if tree is not None:
        return option_by_leaf(tree, values, name)
    shape = (n_rows, *values.shape[1:])
    return np.full(shape, np.nan) if values.dtype.kind in "biuf" else np.full(shape, None)


def _deep_copy(loss: Any) -> Any:
    """Copy all that `fit` could change. A loss that holds an open file, or the like, gets a shallow copy."""
    # The weights may be large, and are the library's to read.
    shared = {id(loss.weights): loss.weights}
    with suppress(Exception):
        return copy.deepcopy(loss, shared)
    return copy.copy(loss)


@contextmanager
def _thawed(loss: Any) -> Iterator[None]:
    """Let a frozen dataclass take attributes for a while, by lending it a subclass that allows them."""
    kind = type(loss)
    if not dataclasses.is_dataclass(kind) or kind.__setattr__ is object.__setattr__:
        yield
        return
    thawed = type(kind.__name__, (kind,), {"__setattr__": object.__setattr__, "__slots__": ()})
    object.__setattr__(loss, "__class__", thawed)
    try:
        yield
    finally:
        object.__setattr__(loss, "__class__", kind)
