"""The strategy `horizontal`."""

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, required_heights


class Horizontal:
    """The usual cut with one horizontal line: the highest nodes open first."""

    needs_request = True

    def solve(self, problem: tp.Problem) -> tp.Path:
        return problem.path(_levels, by="height")


def _levels(problem: tp.Problem) -> Floats:
    heights = required_heights(problem.tree, "The strategy 'horizontal'")
    # A level of +inf would never collapse, but by k such a merge is made like any other.
    return _greatest_in_subtree(np.minimum(heights, np.finfo(np.float64).max), problem.tree.parents)


@tp.kernel
def _greatest_in_subtree(heights: Floats, parents: Ints) -> Floats:
    greatest = heights.copy()
    for node in range(len(parents) - 1):
        greatest[parents[node]] = max(greatest[parents[node]], greatest[node])
    return greatest
