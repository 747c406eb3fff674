"""The clusters so far, as a forest of merges.

The n points are the nodes 0 to n - 1, and merge i makes the node n + i. A cluster is a node without a parent, and is
named by one of its points.

Under `average` and `weighted`, the distance to a cluster is a weighted mean of the distances to its parts. Each node
holds its *share* in that mean for its parent: its size over the parent's under `average`, and a half under `weighted`.
Under `complete` it is the greatest of those distances, and the shares are not used.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.kernel import kernel

# The rules.
AVERAGE = 0
COMPLETE = 1
WEIGHTED = 2

GONE = -1


class Forest(NamedTuple):
    rule: int
    # For each node. A parent may be any ancestor, since paths are shortened; the share is then in that one.
    parents: Ints
    shares: Floats
    sizes: Floats  # in rows of the data
    point_of_node: Ints
    # For each point, the cluster that it names, or GONE.
    node_of_point: Ints

    @classmethod
    def of_points(cls, sizes: Floats, rule: int) -> Forest:
        """Return the forest in which each point is a cluster. A point may stand for several equal rows."""
        n_points = len(sizes)
        n_nodes = 2 * n_points - 1
        return cls(
            rule,
            parents=np.full(n_nodes, -1),
            shares=np.ones(n_nodes),
            sizes=np.append(sizes, np.zeros(n_points - 1)),
            point_of_node=np.arange(n_nodes),
            node_of_point=np.arange(n_points),
        )

    def locate(self, nodes: Ints) -> tuple[Ints, Floats]:
        """Return the cluster that holds each node, by its point, and the node's share in it."""
        tops = np.empty(len(nodes), np.int64)
        shares = np.empty(len(nodes))
        _locate_all(self.parents, self.shares, nodes, tops, shares)
        return self.point_of_node[tops], shares


@kernel
def share_of(rule: int, size: float, other_size: float) -> float:
    """Return the share that a cluster gets when it merges with another."""
    if rule == WEIGHTED:
        return 0.5
    return size / (size + other_size)


@kernel
def merged_distance(rule: int, share: float, distance: float, other_share: float, other_distance: float) -> float:
    """Return the distance to a merge, from those to its two sides: the formula of Lance and Williams."""
    if rule == COMPLETE:
        return max(distance, other_distance)
    return share * distance + other_share * other_distance


@kernel
def find_top(parents: Ints, shares: Floats, node: int) -> tuple[int, float]:
    """Return the node of the cluster that holds this one, and its share in that. The path is shortened on the way."""
    share = 1.0
    while parents[node] >= 0:
        parent = parents[node]
        if parents[parent] >= 0:
            shares[node] *= shares[parent]
            parents[node] = parents[parent]
        share *= shares[node]
        node = parents[node]
    return node, share


@kernel(work=lambda parents, shares, nodes, *_: 10 * len(nodes))
def _locate_all(parents: Ints, shares: Floats, nodes: Ints, tops: Ints, top_shares: Floats) -> None:
    for place in range(len(nodes)):
        tops[place], top_shares[place] = find_top(parents, shares, nodes[place])


@kernel
def add_merge(forest: Forest, kept: int, kept_share: float, gone: int, gone_share: float, new_node: int) -> None:
    """Merge two clusters. The point `kept` goes on to name the new one."""
    _, parents, shares, sizes, point_of_node, node_of_point = forest
    one = node_of_point[kept]
    other = node_of_point[gone]
    parents[one] = new_node
    parents[other] = new_node
    shares[one] = kept_share
    shares[other] = gone_share
    sizes[new_node] = sizes[one] + sizes[other]
    point_of_node[new_node] = kept
    node_of_point[kept] = new_node
    node_of_point[gone] = GONE
