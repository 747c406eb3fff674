"""A `SumLoss` that is fitted to its data."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .._data.points import leaf_weights
from .._support.arrays import Floats, Ints
from .._support.foreign import is_sparse
from .._trees.tree import Tree
from .methods import Methods
from .rows import Rows

# A block of statistics has about so many numbers, which keeps it in the processor's cache.
_BLOCK_CELLS = 2**17
_LEAST_BLOCK_ROWS = 4


def with_attributes(loss: Any, values: Mapping[str, Any]) -> Any:
    """Return a shallow copy of the loss with these attributes, even if it is frozen."""
    changed = copy.copy(loss)
    for name, value in values.items():
        object.__setattr__(changed, name, value)
    return changed


class Fitted(Methods):
    """A private copy of the loss, on which `fit` has been called, with the rows and their weights."""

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
        super().__init__(self.loss, first.shape[1:])
        self.block_rows = max(_LEAST_BLOCK_ROWS, _BLOCK_CELLS // max(1, self.width))

    def varied(self, values: Mapping[str, Any]) -> Fitted:
        """Return the same fit under other values of attributes that neither `fit` nor `statistics` reads."""
        return with_attributes(self, {"loss": with_attributes(self.loss, values)})

    def statistics(self, leaves: Ints) -> Any:
        """Return the weighted statistics of these leaves: an array, or a CSR matrix if the loss gives them sparse."""
        return self.weighted(self.statistics_of_rows(self.rows.take(leaves), leaves), leaves)

    def weighted(self, statistics: Any, leaves: Ints) -> Any:
        if self.weights is None:
            return statistics
        weights = self.weights[leaves, None]
        return statistics.multiply(weights).tocsr() if is_sparse(statistics) else statistics * weights

    def dense_statistics(self, leaves: Ints) -> Floats:
        statistics = self.statistics(leaves)
        return statistics.toarray() if is_sparse(statistics) else statistics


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
