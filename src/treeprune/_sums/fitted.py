"""A `SumLoss` that is fitted to its data. Every call of a user's method goes through here, and is checked."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .._data.weights import leaf_weights
from .._support.arrays import Floats, Ints, as_floats
from .._support.errors import TreePruneError, show
from .._support.foreign import is_sparse
from .._trees.tree import Tree
from .rows import Rows

# A block of statistics has about so many numbers, which keeps it in the processor's cache.
_BLOCK_CELLS = 2**17
_LEAST_BLOCK_ROWS = 4


class MethodError(TreePruneError):
    """A fault in a method of a user's loss. The caller that knows the loss's registered name adds that."""


def with_attributes(loss: Any, values: Mapping[str, Any]) -> Any:
    """Return a shallow copy of the loss with these attributes, even if it is frozen."""
    changed = copy.copy(loss)
    for name, value in values.items():
        object.__setattr__(changed, name, value)
    return changed


class Fitted:
    """A private copy of the loss, on which `fit` has been called, with the rows and their weights.

    Statistics and sums are flat here, one row each. The loss gets them in its own shape.
    """

    def __init__(self, loss: Any, tree: Tree, data: Any, *, needs_fit: bool) -> None:
        self.rows = Rows(data, tree, loss.reads)
        self.weights = leaf_weights(tree, loss.weights) if loss.uses_weights else None
        self.loss = loss
        if needs_fit:
            self.loss = _deep_copy(loss)
            whole = self.rows.whole()
            with _thawed(self.loss):
                self._call("fit", whole)

        first = self._unchecked_statistics(self.rows.take(np.zeros(1, np.int64)))
        self.shape: tuple[int, ...] = first.shape[1:]
        self.width = int(np.prod(self.shape))
        self.block_rows = max(_LEAST_BLOCK_ROWS, _BLOCK_CELLS // max(1, self.width))

    def varied(self, values: Mapping[str, Any]) -> Fitted:
        """Return the same fit under other values of attributes that neither `fit` nor `statistics` reads."""
        return with_attributes(self, {"loss": with_attributes(self.loss, values)})

    def statistics(self, leaves: Ints) -> Any:
        """Return the weighted statistics of these leaves: an array, or a CSR matrix if the loss gives them sparse."""
        statistics = self.statistics_of_rows(self.rows.take(leaves), leaves)
        if self.weights is None:
            return statistics
        weights = self.weights[leaves, None]
        return statistics.multiply(weights).tocsr() if is_sparse(statistics) else statistics * weights

    def dense_statistics(self, leaves: Ints) -> Floats:
        statistics = self.statistics(leaves)
        return statistics.toarray() if is_sparse(statistics) else statistics

    def statistics_of_rows(self, rows: Any, numbers: Ints) -> Any:
        """Return the statistics of any rows, unweighted. `numbers` name them in an error."""
        statistics = self._unchecked_statistics(rows)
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
            raise self.error("statistics", f"gave NaN or infinity for row {numbers[row]}. Each must be finite")
        return flat

    def _unchecked_statistics(self, rows: Any) -> Any:
        result = self._call("statistics", rows)
        if is_sparse(result) and result.ndim == 2:
            from scipy import sparse

            return sparse.csr_array(result, dtype=np.float64)
        return np.ascontiguousarray(self._as_floats("statistics", result))

    def per_cluster(self, method: str, sums: Floats, sizes: Ints) -> Floats:
        """Call `score` or `log_marginal`, which give one number for each cluster."""
        if len(sizes) == 0:
            return np.empty(0)
        result = self._as_floats(method, self._call(method, *self._as_given(sums, sizes)))
        if result.shape != sizes.shape:
            fault = f"gave the shape {result.shape} for {len(sizes):,} clusters. It must give one number for each"
            raise self.error(method, fault)
        return result

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> Floats:
        """Call the loss's own `changes`."""
        n_rows = statistics.shape[0]
        if not is_sparse(statistics):
            statistics = statistics.reshape(n_rows, *self.shape)
        result = self._as_floats("changes", self._call("changes", statistics, *self._as_given(sums, sizes)))
        expected = (n_rows, len(sizes))
        if result.shape != expected:
            raise self.error("changes", f"gave the shape {result.shape}, and not {expected}: rows by clusters")
        return result

    def _as_given(self, sums: Floats, sizes: Ints) -> tuple[Floats, Ints]:
        """Return copies, which the loss may change, with the sums in its own shape."""
        return sums.reshape(len(sizes), *self.shape).copy(), sizes.copy()

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self.loss, method)(*arguments)
        except (TreePruneError, MemoryError, Warning):
            raise
        except Exception as error:
            raise self.error(method, f"raised {error!r}") from error

    def _as_floats(self, method: str, result: Any) -> Floats:
        try:
            return np.asarray(as_floats(result, "It"))
        except TreePruneError:
            raise self.error(method, f"must give an array of real numbers; got {show(result)}") from None

    def error(self, method: str, fault: str) -> MethodError:
        return MethodError(f"{type(self.loss).__name__}.{method} {fault}.")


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
