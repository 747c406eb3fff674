"""The loss `inertia`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats
from ._scatter import pair_scatter
from ._weights import leaf_weights


@dataclass(frozen=True, eq=False)
class Inertia:
    """Sum of squared distances to the mean: the k-means objective."""

    weights: Any = None
    reads = "raw"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        weights = leaf_weights(tree, self.weights)
        masses = tree.sizes if weights is None else tree.accumulate(weights)
        scatter = pair_scatter(tree, data, weights)
        return np.divide(scatter, masses, out=scatter, where=masses > 0)
