"""What both methods ask of a problem, and how both answer."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

import treeprune as tp

from ..._shared import Floats, Ints, required_heights

DEFAULT_MIN_SIZE = 20
# By default, the tree is cut this share of the way up to the root.
DEFAULT_CUT_SHARE = 0.99

# From the heights, min_size and the caller's height to the labels and the cut height that was used.
FindLabels = Callable[[Floats, int, float | None], tuple[Ints, float]]


def check_deep_split(value: Any) -> int:
    if not isinstance(value, Integral | np.bool_) or not 0 <= int(value) <= 4:
        raise tp.TreePruneError(f"deep_split must be a whole number from 0 to 4; got {value!r}.")
    return int(value)


class DynamicSolution:
    """Checks the problem and the request, and makes a cut of the labels that `find_labels` gives."""

    def __init__(self, name: str, problem: tp.Problem, find_labels: FindLabels) -> None:
        if problem.max_size is not None:
            raise tp.TreePruneError(
                tp.message("The strategy {!r} cannot honour `max_size`. Try a larger deep_split.", name)
            )
        self._name = name
        self._problem = problem
        self._find_labels = find_labels
        self._heights = _checked_heights(name, problem.tree)

    def cut(self, *, k: int | None = None, alpha: float | None = None, height: float | None = None) -> tp.Cut:
        if k is not None or alpha is not None:
            raise tp.TreePruneError(
                tp.message(
                    "The strategy {!r} finds the number of clusters itself, so it takes no k or alpha. "
                    "Steer it with `min_size`, the option deep_split or `height`.",
                    self._name,
                )
            )
        min_size = self._problem.min_size or DEFAULT_MIN_SIZE
        labels, cut_height = self._find_labels(self._heights, min_size, height)
        if labels.max() < 0:
            tp.warn(tp.message("{} found no cluster: {}", self._name, self._why_none(min_size, cut_height)))
        return self._problem.cut_from_labels(labels)

    def _why_none(self, min_size: int, cut_height: float) -> str:
        """Return the likely reason why no cluster was found, and what to change."""
        tree = self._problem.tree
        largest = tree.sizes[self._heights <= cut_height].max(initial=1)
        if largest <= min_size:
            template = (
                "`min_size={}` is too large for these {} leaves, whose largest branch below "
                "the height {:g} has {}. Lower `min_size`, or raise `height`."
            )
            return tp.message(template, min_size, tree.n_leaves, cut_height, largest)
        hint = ""
        if self._name == "dynamic-hybrid":
            hint = " Its metric must be the one that built the tree."
        template = "no branch of `min_size={}` leaves stands out. Lower `min_size`, or change deep_split.{}"
        return tp.message(template, min_size, hint)


def _checked_heights(name: str, tree: tp.Tree) -> Floats:
    """Return the heights, if the tree is binary and they are finite and never fall on the way up."""
    heights = required_heights(tree, f"The strategy {name!r}")
    if heights.max() == np.inf:
        raise tp.TreePruneError(f"The strategy {name!r} needs finite heights. Cut each connected part by itself.")
    child_counts = np.diff(tree.child_offsets)
    is_not_binary = (child_counts != 0) & (child_counts != 2)
    if is_not_binary.any():
        node = int(is_not_binary.argmax())
        key = tree.keys.item(node)
        raise tp.TreePruneError(
            f"The strategy {name!r} needs a binary tree, but node {key!r} has {child_counts[node]} children."
        )
    is_above_parent = heights[:-1] > heights[tree.parents[:-1]]
    if is_above_parent.any():
        node = int(is_above_parent.argmax())
        key = tree.keys.item(node)
        raise tp.TreePruneError(
            f"The strategy {name!r} needs heights that never fall on the way up, but node {key!r} is at "
            f"{heights[node]:.17g} and its parent at {heights[tree.parents[node]]:.17g}. "
            "Centroid and median linkage do that; average, complete, single and Ward linkage do not."
        )
    return heights
