"""The array types and small tools that losses and strategies have in common."""

import inspect
import warnings
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

import treeprune as tp

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]


def required_heights(tree: tp.Tree, user: str) -> Floats:
    """Return the tree's heights, or raise an error that names `user`, the loss or strategy that needs them."""
    try:
        return tree.require_heights()
    except tp.TreePruneError as error:
        raise tp.TreePruneError(f"{user} needs heights. {error} Or choose another loss or other strategies.") from None


def count_pairs(sizes: Ints) -> Ints:
    """Return the number of unordered pairs in a set of each size."""
    return sizes * (sizes - 1) // 2


def warn(text: str) -> None:
    """Issue a warning that points at the line which called into treeprune."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("treeprune", "treeprune_builtin"):
            break
        frame = frame.f_back
        level += 1
    warnings.warn(text, tp.TreePruneWarning, stacklevel=level)
