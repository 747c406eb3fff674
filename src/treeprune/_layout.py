"""Where a tree's nodes are drawn, and in which colours. The plots and the page share it, so it needs no Matplotlib."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._support.arrays import Bools, Floats, Ints
from ._support.kernel import kernel
from ._trees.folds import depths_below_root, longest_ways_down
from ._trees.tree import Tree, given_lengths

# From Okabe and Ito's palette for colour-blind readers, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
# An infinite height is drawn above the finite ones, by this share of their range.
_INFINITY_MARGIN = 0.2


class Heights(NamedTuple):
    """Where the nodes are drawn on the vertical axis."""

    y: Floats
    title: str
    infinity: float | None = None  # the y that stands for it, if any node is infinitely high


def node_heights(tree: Tree) -> Heights:
    """Return the heights to draw, from the tree's branch lengths, or else its heights, or else its levels."""
    if tree.heights is None:
        levels = longest_ways_down(tree.parents, np.ones(tree.n_nodes), tree.n_leaves)
        return Heights(levels, "Levels above the deepest leaf")
    lengths = given_lengths(tree)
    if lengths is not None:
        depths = depths_below_root(tree.parents, lengths)
        return Heights(tree.heights[-1] - depths, "Height above the deepest tip")
    if tree.heights.max() < np.inf:
        return Heights(tree.heights, "Height")
    finite = np.append(tree.heights[tree.heights < np.inf], 0)
    infinity = float(finite.max() + _INFINITY_MARGIN * range_or_one(finite))
    return Heights(np.minimum(tree.heights, infinity), "Height", infinity)


def range_or_one(values: Floats) -> float:
    """Return the range of the values, or 1 if they are all equal."""
    return np.ptp(values) or 1


def wedge_bases(tree: Tree, y: Floats) -> Floats:
    """Return the height at which each node's wedge ends: that of its lowest leaf, or the foot of the plot."""
    if given_lengths(tree) is not None:
        return tree.accumulate(y[: tree.n_leaves], "min")
    return np.full(len(y), min(0.0, y.min()))


def node_places(tree: Tree, is_open: Bools) -> tuple[Bools, Floats]:
    """Return which nodes are shown, and where along the leaves, which stand at 0, 1, 2 and so on.

    An open node is drawn with its children. Any other that is shown is a leaf or a wedge.
    """
    shown = np.append(is_open[tree.parents[:-1]], True)
    x = tree.leaf_starts + (tree.sizes - 1) / 2
    centre_over_children(x, is_open, shown, tree.parents)
    return shown, x


@kernel
def centre_over_children(x: Floats, is_open: Bools, shown: Bools, parents: Ints) -> None:
    """Put each open node, which is one whose children are drawn, midway between its outermost shown children."""
    leftmost = np.full(len(x), np.inf)
    rightmost = np.full(len(x), -np.inf)
    # Children come before their parent, so they are all in place by its turn.
    for node in range(len(x)):
        if is_open[node]:
            x[node] = (leftmost[node] + rightmost[node]) / 2
        parent = parents[node]
        if shown[node] and parent >= 0:
            leftmost[parent] = min(leftmost[parent], x[node])
            rightmost[parent] = max(rightmost[parent], x[node])
