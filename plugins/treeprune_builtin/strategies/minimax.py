"""The strategy `minimax`."""

import treeprune as tp


class Minimax:
    """Bounds each cluster's loss, where the others lower the sum: a path on which a node's loss is its height.

    At a height h, it gives the fewest clusters t with ``R(t) <= h``, where R is the loss; a leaf that is above
    h stays a cluster. By k, for a loss that never rises on splitting, it gives the least possible
    ``max(R(t))``.

    It has no options, and takes O(n log n) time and O(n) memory.

    References
    ----------
    Balaban, Moshiri, Mai, Jia and Mirarab, "TreeCluster: clustering biological sequences using phylogenetic
    trees" (2019). Its method Max Clade is the cut by height, where the loss is the greatest patristic distance.
    """

    needs_request = True

    def solve(self, problem: tp.Problem) -> tp.Path:
        return problem.path(lambda part: part.losses, by="height", finite=True, lowest=True)
