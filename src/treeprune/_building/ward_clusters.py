"""The clusters of Ward's method while they merge. A centroid and a size are all that the method needs of each."""

from __future__ import annotations

from typing import NamedTuple

from .._support.arrays import Bools, Floats, Ints
from .._support.kernel import kernel
from .merges import Merges


class Clusters(NamedTuple):
    """One entry for each cluster."""

    centroids: Floats
    sizes: Floats  # 0 once it has merged into another
    rows: Ints  # one of its rows of the data, by which the merges name it
    last_costs: Floats  # of the merge that made it

    def taken(self, which: Ints | Bools) -> Clusters:
        """A copy with only these clusters."""
        return Clusters(self.centroids[which], self.sizes[which], self.rows[which], self.last_costs[which])


@kernel
def merge(clusters: Clusters, kept: int, gone: int, cost: float, merges: Merges, place: int) -> None:
    """Merge the cluster `gone` into `kept`, and note that in `merges[place]`, with the cost as its height."""
    centroids, sizes, rows, last_costs = clusters
    share = sizes[gone] / (sizes[kept] + sizes[gone])
    for feature in range(centroids.shape[1]):
        centroids[kept, feature] += share * (centroids[gone, feature] - centroids[kept, feature])
    sizes[kept] += sizes[gone]
    sizes[gone] = 0.0
    # Rounding must not put a merge below one of its parts.
    last_costs[kept] = max(cost, last_costs[kept], last_costs[gone])
    merges.first[place] = rows[kept]
    merges.second[place] = rows[gone]
    merges.heights[place] = last_costs[kept]
