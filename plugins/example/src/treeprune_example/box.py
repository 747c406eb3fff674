"""A loss, computed for all nodes at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import treeprune as tp


class Box:
    """Size times the summed sides of the bounding box, each raised to a power."""

    def __init__(self, power: float = 1) -> None:
        self.power = power

    def node_losses(self, tree: tp.Tree, data: NDArray[Any]) -> NDArray[np.float64]:
        points = np.asarray(data, dtype=float).reshape(tree.n_leaves, -1)
        sides = tree.accumulate(points, "max") - tree.accumulate(points, "min")
        return tree.sizes * (sides**self.power).sum(axis=1)
