"""The loss `patristic`."""

from numbers import Real
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Bools, Floats, Ints, add_upward, count_pairs


class Patristic:
    """The sum, mean or greatest of the distances along the branches between a clade's tips; needs no data.

    R(t) is taken over the unordered pairs of t's tips, and is 0 for one tip. It takes O(n) time and memory.

    Parameters
    ----------
    summary : {"sum", "mean", "max"}
        Whether the loss is the sum, the mean or the greatest of the pairs' distances.
    min_support : float, optional
        A clade whose support is under this, on the tree's own scale, cannot be a cluster. One with no support can.

    References
    ----------
    Balaban, Moshiri, Mai, Jia and Mirarab, "TreeCluster: clustering biological sequences using phylogenetic
    trees" (2019), for clusters under a greatest distance.
    """

    reads = "nothing"

    def __init__(self, summary: str = "sum", min_support: float | None = None) -> None:
        if summary not in ("sum", "mean", "max"):
            raise tp.TreePruneError(f"summary must be one of 'sum', 'mean', 'max'; got {summary!r}.")
        if min_support is not None and (not isinstance(min_support, Real) or np.isnan(float(min_support))):
            raise tp.TreePruneError(f"min_support must be a number; got {min_support!r}.")
        self.summary = summary
        self.min_support: float | None = None if min_support is None else float(min_support)

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        lengths = tree.require_lengths()
        if self.summary == "max":
            losses = _diameters(tree.parents, lengths, tree.n_leaves)
        else:
            losses = _distance_sums(tree, lengths)
        if self.summary == "mean":
            losses /= np.maximum(count_pairs(tree.sizes), 1)
        if self.min_support is not None:
            losses[_is_weak(tree, self.min_support)] = np.inf
        return losses


def _distance_sums(tree: tp.Tree, lengths: Floats) -> Floats:
    """Return the sum of the distances over the pairs of tips under each node."""
    sizes = tree.sizes
    # The way from a node to each of its tips, summed; and the same from its parent.
    to_tips = _sum_over_descendants(tree, (sizes * lengths)[:-1])
    parent_to_tips = (to_tips + sizes * lengths)[:-1]
    # A tip goes that way to the parent once for each tip of the node's siblings.
    sibling_tips = sizes[tree.parents[:-1]] - sizes[:-1]
    to_meetings = np.where(sibling_tips > 0, parent_to_tips, 0) * sibling_tips
    return _sum_over_descendants(tree, to_meetings)


def _sum_over_descendants(tree: tp.Tree, values: Floats) -> Floats:
    """Sum the values strictly below each node. There is one for every node but the root."""
    of_children = np.bincount(tree.parents[:-1], values, tree.n_nodes).astype(np.float64)
    return add_upward(of_children, tree.parents)


@tp.kernel
def _diameters(parents: Ints, lengths: Floats, n_leaves: int) -> Floats:
    """Return the greatest distance between two tips under each node, or 0 if it has one tip."""
    # Both cover the children seen so far, and are -inf until there is a tip, or a pair of tips.
    farthest = np.zeros(len(parents))
    farthest[n_leaves:] = -np.inf
    diameters = np.full(len(parents), -np.inf)
    for node in range(len(parents) - 1):
        parent = parents[node]
        reach = farthest[node] + lengths[node]
        diameters[parent] = max(diameters[parent], diameters[node])
        if farthest[parent] > -np.inf:
            diameters[parent] = max(diameters[parent], farthest[parent] + reach)
        farthest[parent] = max(farthest[parent], reach)
    for node in range(len(parents)):
        if diameters[node] == -np.inf:
            diameters[node] = 0.0
    return diameters


def _is_weak(tree: tp.Tree, min_support: float) -> Bools:
    """Tell which nodes have a support under `min_support`, and warn if that limit seems to be a mistake."""
    try:
        supports = tree.require_supports()
    except tp.TreePruneError as error:
        tp.warn(f"min_support rules nothing out. {error}")
        return np.zeros(tree.n_nodes, bool)
    greatest = np.fmax.reduce(supports)
    is_percent_for_shares = greatest <= 1 < min_support
    is_share_for_percents = 0 < min_support < 1 and greatest > 2
    if is_percent_for_shares or is_share_for_percents:
        tp.warn(
            f"min_support={min_support:g} seems on another scale than this tree's supports, which reach {greatest:g}."
        )
    return supports < min_support
