"""The loss `excess-of-mass`."""

from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Bools, Floats, Ints, required_heights

_NO_REAL_SPLIT = (
    "This tree has no real split into two branches of `min_size={}` leaves or more. So 'excess-of-mass' can only "
    "give one cluster of all the leaves, outliers included, where HDBSCAN would find no cluster. Lower `min_size`, "
    "or take the data to have no clusters."
)


class ExcessOfMass:
    """Minus HDBSCAN's stability: how long a cluster's leaves stay in it. Needs min_size, and no data.

    The loss of a node t is ``R(t) = -sum(1 / h(p) - 1 / h(birth))`` over its leaves p. Birth is the real split
    that made t, and h(p) is the height at which p is set aside from t, or at which t splits or falls apart. The
    root has 0. A height of 0 counts as the least positive one. It has no options, and takes O(n) time and
    memory. It warns if the tree has no real split, since the root is then the only cluster.

    References
    ----------
    Campello, Moulavi and Sander, "Density-based clustering based on hierarchical density estimates" (2013).
    """

    reads = "nothing"
    uses_min_size = True

    def node_losses(self, tree: tp.Tree, data: Any, min_size: int | None = None) -> Floats:
        if min_size is None or min_size < 2:
            raise tp.TreePruneError(tp.message("The loss 'excess-of-mass' needs a `min_size` of 2 or more."))
        heights = required_heights(tree, "The loss 'excess-of-mass'")
        merge_heights = heights[tree.n_leaves :]
        if merge_heights.min(initial=0) < 0:
            raise tp.TreePruneError("The loss 'excess-of-mass' reads heights as distances, and one is negative.")
        least_positive = merge_heights.min(where=merge_heights > 0, initial=np.inf)
        densities = 1 / np.maximum(heights, least_positive)
        is_big = tree.sizes >= min_size
        big_children = np.bincount(tree.parents[:-1][is_big[:-1]], minlength=tree.n_nodes)
        if big_children.max() < 2:
            tp.warn(tp.message(_NO_REAL_SPLIT, min_size))
        return _minus_stabilities(tree.parents, tree.sizes, densities, is_big, big_children)


@tp.kernel
def _minus_stabilities(parents: Ints, sizes: Ints, densities: Floats, is_big: Bools, big_children: Ints) -> Floats:
    """Return each node's loss. A real split is a node with two or more big children, and gives birth to those."""
    # The root was never born, which NaN carries down to the first real split.
    births = np.full(len(parents), np.nan)
    for node in range(len(parents) - 2, -1, -1):
        if is_big[node]:
            parent = parents[node]
            if big_children[parent] > 1:
                births[node] = densities[parent]
            else:
                births[node] = births[parent]

    losses = np.zeros(len(parents))
    # The leaves that leave their cluster at each node: all but those that go on in an only big child.
    leaving = sizes.copy()
    for node in range(len(parents) - 1):
        if not np.isnan(births[node]):
            losses[node] -= leaving[node] * (densities[node] - births[node])
            parent = parents[node]
            if big_children[parent] == 1:
                losses[parent] = losses[node]
                leaving[parent] -= sizes[node]
    return losses
