"""The loss `wss`."""

from dataclasses import dataclass
from typing import Any

import treeprune as tp

from .._shared import Floats
from ._scatter import pair_scatter
from ._weights import leaf_weights


@dataclass(frozen=True, eq=False)
class Wss:
    """Sum of squared distances over unordered pairs: size times inertia."""

    weights: Any = None
    reads = "raw"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        return pair_scatter(tree, data, leaf_weights(tree, self.weights))
