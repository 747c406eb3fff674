"""The strategy `horizontal`."""

import treeprune as tp

from .._shared import Floats, Ints, required_heights


class Horizontal:
    """The usual cut with one horizontal line: the highest nodes open first."""

    needs_request = True

    def solve(self, problem: tp.Problem) -> tp.Path:
        return problem.path(_levels, by="height")


def _levels(problem: tp.Problem) -> Floats:
    return _greatest_in_subtree(required_heights(problem.tree, "The strategy 'horizontal'"), problem.tree.parents)


@tp.kernel
def _greatest_in_subtree(heights: Floats, parents: Ints) -> Floats:
    greatest = heights.copy()
    for node in range(len(parents) - 1):
        greatest[parents[node]] = max(greatest[parents[node]], greatest[node])
    return greatest
