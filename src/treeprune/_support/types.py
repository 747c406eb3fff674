"""The types of public parameters. Other libraries' classes are told by their shape, so that none is imported."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias


class SupportsArray(Protocol):
    """An array, or a frame of pandas, polars or Arrow."""

    @property
    def __array__(self) -> Callable[..., Any]: ...


class SparseMatrix(Protocol):
    @property
    def tocsr(self) -> Callable[..., Any]: ...


class Graph(Protocol):
    """One of NetworkX."""

    def is_multigraph(self) -> bool: ...


class FittedModel(Protocol):
    """One of scikit-learn."""

    @property
    def get_params(self) -> Callable[..., Any]: ...


class ClusterNode(Protocol):
    def is_leaf(self) -> bool: ...


# One row or value for each leaf or node, in order or by key.
Data: TypeAlias = SupportsArray | SparseMatrix | Sequence[Any] | Mapping[Any, Any]
# The name of one of SciPy's, "precomputed", or a function of two items.
Metric: TypeAlias = str | Callable[[Any, Any], Any]
