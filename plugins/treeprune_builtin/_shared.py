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
    try:
        return tree.require_heights()
    except tp.TreePruneError as error:
        raise tp.TreePruneError(f"{user} needs heights. {error} Or choose another loss or other strategies.") from None


def warn(text: str) -> None:
    """At the line that called into treeprune."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("treeprune", "treeprune_builtin"):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)
