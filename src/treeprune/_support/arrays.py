"""Array types, and conversions that lose nothing."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import TreePruneError, show

Array: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]


def read_only(array: Array) -> Array:
    """A view that cannot be written to; the array itself keeps its flags."""
    view = array.view()
    view.flags.writeable = False
    return view


def is_instance(obj: Any, module: str, *names: str) -> bool:
    """isinstance for a library's classes, without importing a library that the caller has not."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(obj, tuple(getattr(loaded, name, ()) for name in names))


def is_pandas(obj: Any) -> bool:
    return is_instance(obj, "pandas", "DataFrame", "Series")


def is_sparse(obj: Any) -> bool:
    return is_instance(obj, "scipy.sparse", "spmatrix", "sparray")


def is_masked(obj: Any) -> bool:
    return is_instance(obj, "numpy.ma", "MaskedArray")


def object_array(items: Sequence[Any]) -> Array:
    """One element for each item, even where the items are tuples."""
    return np.fromiter(items, dtype=object, count=len(items))


def as_array(values: Any, what: str) -> Array:
    """The values as an array of one or more dimensions, with text, objects and masks as they were."""
    if is_masked(values):
        return values
    if isinstance(values, Set):
        raise TreePruneError(f"{what} is a {type(values).__name__}, which has no order. Pass a dict or a list.")
    if isinstance(values, Mapping):
        raise TreePruneError(f"{what} must be an array or a list here, not a mapping.")
    if isinstance(values, list | tuple) and values and is_pandas(values[0]):
        for row, item in enumerate(values):
            if is_pandas(item) and not item.index.equals(values[0].index):
                raise TreePruneError(f"{what} is made of Series whose indexes differ, at row {row}. Pass a DataFrame.")
    try:
        array = np.asarray(values)
    except ValueError:
        return object_array(list(values))
    if array.ndim == 0:
        raise TreePruneError(f"{what} must be an array or a list; got {show(values)}.")
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        # NumPy would turn the numbers and NaNs of a mixed list into text.
        objects = np.array(values, dtype=object)
        if not all(isinstance(item, str | bytes) for item in objects.flat):
            return objects
    return array


def as_floats(values: Any, what: str) -> Floats:
    """The values as float64, copied only if need be. Missing values become NaN."""
    array = as_array(values, what)
    if array.dtype.kind not in "biufO":
        kind = "text" if array.dtype.kind in "UST" else str(array.dtype)
        raise TreePruneError(f"{what} must hold real numbers, not {kind}.")
    if array.dtype.kind == "O":
        for position, item in enumerate(array.flat):
            if item is not None and (isinstance(item, str | bytes) or not hasattr(item, "__float__")):
                row = np.unravel_index(position, array.shape)[0]
                raise TreePruneError(f"{what} must hold real numbers, but has {show(item)} in row {row}.")
    try:
        floats = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise TreePruneError(f"{what} must hold one real number in each place: {error}.") from None
    return np.ma.filled(floats, np.nan) if is_masked(floats) else floats


def require_finite(values: Floats, what: str, where: Callable[[int], str]) -> None:
    """Refuse NaN and infinity in a vector; `where` names a position."""
    finite = np.isfinite(values)
    if not finite.all():
        position = int(np.argmin(finite))
        raise TreePruneError(f"{what} is {values[position]} at {where(position)}; it must be finite.")


def as_indices(values: Any, what: str, least: int, most: int) -> Ints:
    """A new vector of whole numbers within the bounds."""
    array = as_array(values, what)
    if array.dtype.kind == "b" or array.ndim != 1:
        got = "booleans" if array.dtype.kind == "b" else f"an array of shape {array.shape}"
        raise TreePruneError(f"{what} must be a flat list of whole numbers; got {got}.")
    if array.dtype.kind not in "iu" or is_masked(array):
        array = as_floats(array, what)
        valid = (array >= least) & (array <= most) & (array == np.floor(array))
    else:
        valid = (array >= least) & (array <= most)
    if not valid.all():
        position = int(np.argmin(valid))
        raise TreePruneError(
            f"{what} must hold whole numbers from {least} to {most}, "
            f"but has {show(array[position])} at position {position}."
        )
    return array.astype(np.int64)
