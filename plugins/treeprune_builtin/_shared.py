"""The array types, and the one check, that losses and strategies have in common."""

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
