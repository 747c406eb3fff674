"""The array types and small tools that losses and strategies have in common."""

from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import treeprune as tp

Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]


# Beyond these, the differences between logarithms of the gamma function keep too few digits.
_LEAST_PRIOR = 1e-9
_GREATEST_PRIOR = 1e6


def required_heights(tree: tp.Tree, user: str) -> Floats:
    """Return the tree's heights, or raise an error that names `user`, the loss or strategy that needs them."""
    try:
        return tree.require_heights()
    except tp.TreePruneError as error:
        raise tp.TreePruneError(f"{user} needs heights. {error} Or choose another loss or other strategies.") from None


def count_pairs(sizes: Ints) -> Ints:
    """Return the number of unordered pairs in a set of each size."""
    return sizes * (sizes - 1) // 2


def require_prior(name: str, value: object) -> None:
    """Refuse a model's option that is out of range. None is in range, and has the value chosen."""
    is_in_range = isinstance(value, Real) and _LEAST_PRIOR <= float(value) <= _GREATEST_PRIOR
    if value is not None and (isinstance(value, bool) or not is_in_range):
        raise tp.TreePruneError(
            f"{name} must be a number from {_LEAST_PRIOR:g} to {_GREATEST_PRIOR:g}, or None to have it chosen; "
            f"got {value!r}."
        )


# Where leaves meet: at their lowest common ancestor.
#
# Lay the leaves out in leaf order. Each boundary between two neighbours belongs to the node at which they meet. Any two
# leaves then meet at the highest node of the boundaries between them, which is the one with the greatest index.


def neighbour_meetings(tree: tp.Tree) -> Ints:
    """Return the node at which each leaf of `leaf_order` meets the next."""
    return tree.common_ancestors(tree.leaf_order[:-1], tree.leaf_order[1:])


@tp.kernel
def add_upward(at_node: NDArray[Any], parents: Ints) -> NDArray[Any]:
    """Turn what meets at each node into what meets at or below it, in place."""
    for node in range(len(parents) - 1):
        at_node[parents[node]] += at_node[node]
    return at_node


def alike_pairs(tree: tp.Tree, classes: Ints) -> Ints:
    """Return the number of pairs of leaves under each node that share a class."""
    by_class = tree.leaf_order[np.argsort(classes[tree.leaf_order], kind="stable")]
    is_same_class = np.diff(classes[by_class]) == 0
    # Neighbours of different classes meet at a node past the root, where nothing is counted.
    meetings = np.where(is_same_class, tree.common_ancestors(by_class[:-1], by_class[1:]), tree.n_nodes)
    return add_upward(_count_meetings(meetings, tree.n_nodes), tree.parents)


@tp.kernel
def _count_meetings(meetings: Ints, n_nodes: int) -> Ints:
    """Return how many pairs meet at each node, given where each leaf in a row meets the next.

    A pair meets at the highest boundary between its leaves. So a boundary takes the pairs that reach across it, but not
    across the nearest higher boundary on either side. The stack holds the boundaries that have none yet on their right.
    """
    counts = np.zeros(n_nodes + 1, np.int64)
    stack = np.empty(len(meetings) + 1, np.int64)
    depth = 0
    for place in range(len(meetings) + 1):
        is_past_end = place == len(meetings)
        while depth > 0 and (is_past_end or meetings[stack[depth - 1]] <= meetings[place]):
            depth -= 1
            boundary = stack[depth]
            higher_on_left = stack[depth - 1] if depth > 0 else -1
            counts[meetings[boundary]] += (boundary - higher_on_left) * (place - boundary)
        stack[depth] = place
        depth += 1
    return counts[:-1]
