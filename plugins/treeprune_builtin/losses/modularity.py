"""The loss `modularity`."""

from numbers import Real
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ._meetings import add_upward


class Modularity:
    """Minus a community's share of a graph's modularity. The data is the graph.

    The loss of a node t is ``R(t) = -(w(t) / W - resolution * (vol(t) / 2W) ** 2)``, for the edge weight w(t)
    inside t, the summed degrees vol(t) of its leaves, and the whole weight W. A loop adds twice to a degree. It
    takes O(n + edges) time and memory.

    Parameters
    ----------
    resolution : float
        Above 1 it favours smaller communities, and below 1 larger ones.

    References
    ----------
    Newman and Girvan, "Finding and evaluating community structure in networks" (2004).
    """

    reads = "raw"

    def __init__(self, resolution: float = 1) -> None:
        if not isinstance(resolution, Real) or not 0 <= float(resolution) < np.inf:
            raise tp.TreePruneError(f"resolution must be a finite number, 0 or more; got {resolution!r}.")
        self.resolution: float = float(resolution)

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        edges, shares, degrees = _read(tree, data)
        inside = np.bincount(tree.common_ancestors(edges.first, edges.second), shares, tree.n_nodes)
        return self.resolution * tree.accumulate(degrees) ** 2 - add_upward(inside, tree.parents)

    def cluster_losses(self, tree: tp.Tree, data: Any, labels: Ints) -> Floats:
        edges, shares, degrees = _read(tree, data)
        inside = np.bincount(
            labels[edges.first] + 1, shares * (labels[edges.first] == labels[edges.second]), labels.max() + 2
        )
        return (self.resolution * np.bincount(labels + 1, degrees) ** 2 - inside)[1:]


def _read(tree: tp.Tree, data: Any) -> tuple[tp.Edges, Floats, Floats]:
    """The edges, each one's share of the weight, and each leaf's share of the degrees."""
    edges = tp.Edges(data, tree)
    if len(edges.weights) == 0:
        raise tp.TreePruneError("The graph has no edges, so it has no modularity.")
    shares = edges.weights / edges.weights.max()
    shares /= shares.sum()
    return (
        edges,
        shares,
        (np.bincount(edges.first, shares, tree.n_leaves) + np.bincount(edges.second, shares, tree.n_leaves)) / 2,
    )
