"""The types of public parameters. Other libraries' classes are told by their shape, so that none is imported."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np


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
# Sizes and levels often come out of an array.
Whole: TypeAlias = int | np.integer[Any]
Number: TypeAlias = float | np.floating[Any] | np.integer[Any]
# What to do for a size that a path skips.
Nearest: TypeAlias = Literal["raise", "larger", "smaller"]
IfSkipped: TypeAlias = Literal["exact", Nearest]
# `Floats | MaybeNone` is for an attribute that is None only in cases that the caller knows of. A type checker then
# checks each use as an array, and asks for no test against None.
MaybeNone: TypeAlias = Any
