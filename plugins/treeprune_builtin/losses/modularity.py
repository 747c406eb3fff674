"""The loss `modularity`."""

from numbers import Real
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, add_upward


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
        edges, shares, degrees = _read_graph(tree, data)
        meetings = tree.common_ancestors(edges.first, edges.second)
        inside = add_upward(np.bincount(meetings, shares, tree.n_nodes), tree.parents)
        volumes = tree.accumulate(degrees)
        return self.resolution * volumes**2 - inside

    def cluster_losses(self, tree: tp.Tree, data: Any, labels: Ints) -> Floats:
        edges, shares, degrees = _read_graph(tree, data)
        # The first bin takes the leaves that are set aside.
        bins = labels + 1
        is_inside = bins[edges.first] == bins[edges.second]
        inside = np.bincount(bins[edges.first], shares * is_inside, bins.max() + 1)
        volumes = np.bincount(bins, degrees)
        losses = self.resolution * volumes**2 - inside
        return losses[1:]


def _read_graph(tree: tp.Tree, data: Any) -> tuple[tp.Edges, Floats, Floats]:
    """Return the edges, each one's share of the weight, and each leaf's share of the degrees."""
    edges = tp.Edges(data, tree)
    if len(edges.weights) == 0:
        raise tp.TreePruneError("The graph has no edges, so it has no modularity.")
    # Scaled first, so that the sum cannot overflow.
    shares = edges.weights / edges.weights.max()
    shares /= shares.sum()
    at_first = np.bincount(edges.first, shares, tree.n_leaves)
    at_second = np.bincount(edges.second, shares, tree.n_leaves)
    return edges, shares, (at_first + at_second) / 2
