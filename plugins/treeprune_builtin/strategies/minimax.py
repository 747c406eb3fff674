"""The strategy `minimax`."""

import treeprune as tp


class Minimax:
    """Bounds each cluster's loss, where the others lower the sum: a path on which a node's loss is its height.

    By height, it gives the fewest clusters with no loss above that; a leaf that is above it stays a cluster. By k,
    for a loss that never rises on splitting, it gives the least possible greatest loss. It takes O(n log n) time.
    """

    needs_request = True

    def solve(self, problem: tp.Problem) -> tp.Path:
        return problem.path(lambda part: part.losses, by="height", finite=True, lowest=True)
