"""Where leaves meet: at their lowest common ancestor.

Lay the leaves out in leaf order. Each gap between two neighbours belongs to the node at which those two meet. Any
two leaves then meet at the highest node of the gaps between them, which is the one with the greatest index.
"""

from typing import Any

from numpy.typing import NDArray

import treeprune as tp

from .._shared import Ints


def neighbour_meetings(tree: tp.Tree) -> Ints:
    """Return the node at which each leaf of `leaf_order` meets the next."""
    return tree.common_ancestors(tree.leaf_order[:-1], tree.leaf_order[1:])


@tp.kernel
def add_upward(at_node: NDArray[Any], parents: Ints) -> NDArray[Any]:
    """Turn what meets at each node into what meets at or below it, in place."""
    for node in range(len(parents) - 1):
        at_node[parents[node]] += at_node[node]
    return at_node
