"""The strategy `horizontal`."""

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, required_heights


class Horizontal:
    """The usual cut with one horizontal line: the highest nodes open first.

    Let ``H(t)`` be the greatest height in the subtree of node t. At a height h, the clusters are the largest
    subtrees with ``H(t) <= h``. By k, nodes open in order of falling H, with ties broken by index. The loss
    scores the clusters, but plays no part in choosing them. With ``min_size``, a cut by height sets the small
    clusters aside.

    It has no options, and takes O(n log n) time and O(n) memory.

    References
    ----------
    By k it matches R's ``cutree`` for a linkage in merge order, and by height SciPy's ``fcluster`` with the
    criterion ``"distance"``.
    """

    needs_request = True

    def solve(self, problem: tp.Problem) -> tp.Path:
        return problem.path(_levels, by="height")


def _levels(problem: tp.Problem) -> Floats:
    """Return the height at which each node collapses."""
    heights = required_heights(problem.tree, "The strategy 'horizontal'")
    # A level of +inf would never collapse, but by k such a merge is made like any other.
    finite_heights = np.minimum(heights, np.finfo(np.float64).max)
    return _greatest_in_subtree(finite_heights, problem.tree.parents)


@tp.kernel
def _greatest_in_subtree(heights: Floats, parents: Ints) -> Floats:
    greatest = heights.copy()
    for node in range(len(parents) - 1):
        parent = parents[node]
        greatest[parent] = max(greatest[parent], greatest[node])
    return greatest
