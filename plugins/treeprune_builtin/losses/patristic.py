"""The loss `patristic`."""

from numbers import Real
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, warn
from ._meetings import add_upward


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
        losses = _diameters(tree.parents, lengths, tree.n_leaves) if self.summary == "max" else _sums(tree, lengths)
        if self.summary == "mean":
            losses /= np.maximum(tree.sizes * (tree.sizes - 1) // 2, 1)
        if self.min_support is not None:
            losses[_is_weak(tree, self.min_support)] = np.inf
        return losses


def _sums(tree: tp.Tree, lengths: Floats) -> Floats:
    """A child's tips each reach the parent once for every tip of its siblings."""
    parents, sizes = tree.parents[:-1], tree.sizes
    to_tips = add_upward(np.bincount(parents, (sizes * lengths)[:-1], tree.n_nodes).astype(np.float64), tree.parents)
    others = sizes[parents] - sizes[:-1]
    meeting = np.where(others > 0, (to_tips + sizes * lengths)[:-1], 0) * others
    return add_upward(np.bincount(parents, meeting, tree.n_nodes).astype(np.float64), tree.parents)


@tp.kernel
def _diameters(parents: Ints, lengths: Floats, n_leaves: int) -> Floats:
    farthest, diameters = np.zeros(len(parents)), np.full(len(parents), -np.inf)
    farthest[n_leaves:] = -np.inf
    for node in range(len(parents) - 1):
        parent, reach = parents[node], farthest[node] + lengths[node]
        diameters[parent] = max(diameters[parent], diameters[node])
        if farthest[parent] > -np.inf:
            diameters[parent] = max(diameters[parent], farthest[parent] + reach)
        farthest[parent] = max(farthest[parent], reach)
    for node in range(len(parents)):
        if diameters[node] == -np.inf:
            diameters[node] = 0.0
    return diameters


def _is_weak(tree: tp.Tree, min_support: float) -> Any:
    try:
        supports = tree.require_supports()
    except tp.TreePruneError as error:
        warn(f"min_support rules nothing out. {error}")
        return np.zeros(tree.n_nodes, bool)
    greatest = np.fmax.reduce(supports)
    if greatest <= 1 < min_support or 0 < min_support < 1 < greatest / 2:
        warn(f"min_support={min_support:g} seems on another scale than this tree's supports, which reach {greatest:g}.")
    return supports < min_support
