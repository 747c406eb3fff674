"""Size limits: the smaller tree that min_size leaves, and the nodes that max_size opens."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.arguments import whole_number
from .._support.arrays import Bools, Ints
from .._support.errors import NoSuchCut, TreePruneError, show
from .._support.kernel import kernel
from .._support.messages import message
from .._trees.structure import Structure
from .._trees.tree import Tree, make_tree, structure_of


def check_limits(min_size: Any, max_size: Any) -> tuple[int | None, int | None]:
    least = None if min_size is None else whole_number("min_size", min_size)
    most = None if max_size is None else whole_number("max_size", max_size)
    if least is not None and most is not None and least > most:
        raise NoSuchCut(
            message("`min_size={}` is above `max_size={}`, so no k would work. Change one of them.", least, most)
        )
    return least, most


@dataclass(frozen=True)
class Allowed:
    """The allowed prunings: those of `tree` that open all of `must_open`.

    `origin` has the full tree's index of each node, or is None where `tree` is the full tree. A tree that is
    left of another such, `outer`, has in `places` that one's index of each node.
    """

    tree: Tree
    origin: Ints | None
    must_open: Bools
    outer: Allowed | None = None
    places: Ints | None = None


def allowed_prunings(tree: Tree, min_size: int | None, max_size: int | None) -> Allowed:
    smaller, origin = (tree, None) if min_size is None else _smaller_tree(tree, min_size)
    if max_size is None:
        return Allowed(smaller, origin, np.zeros(smaller.n_nodes, dtype=bool))
    sizes = tree.sizes if origin is None else tree.sizes[origin]
    stuck = int(np.argmax(sizes[: smaller.n_leaves]))
    if sizes[stuck] > max_size:
        template = (
            "No k would work: node {} has {} leaves, more than `max_size={}`, and no split into two branches of "
            "`min_size={}` or more. Raise `max_size` to {}, or lower `min_size`."
        )
        raise NoSuchCut(message(template, show(smaller.keys[stuck]), sizes[stuck], max_size, min_size, sizes[stuck]))
    return Allowed(smaller, origin, sizes > max_size)


def _smaller_tree(tree: Tree, min_size: int) -> tuple[Tree, Ints]:
    if min_size > tree.n_leaves:
        raise NoSuchCut(
            message("No k would work: `min_size={}` is more than the tree's {} leaves.", min_size, tree.n_leaves)
        )
    big = tree.sizes >= min_size
    big_children, first_split = _find_real_splits(tree.parents, big)
    kept = big & (big_children[tree.parents] >= 2)
    kept[-1] = True
    tops = np.flatnonzero(kept)
    leaves, inner = tops[first_split[tops] < 0], tops[first_split[tops] >= 0]
    # Inner nodes go in the order of their splits, so that equal heights still open in merge order.
    inner = inner[np.argsort(first_split[inner], kind="stable")]
    splits = first_split[inner]
    origin = np.concatenate([leaves, inner])

    index_of = np.empty(tree.n_nodes, np.int64)
    index_of[origin] = np.arange(len(origin))
    children = index_of[tree.child_indices[kept[tree.child_indices]]]
    offsets = np.concatenate([np.zeros(len(leaves) + 1, np.int64), np.cumsum(big_children[splits])])
    parents = np.full(len(origin), -1)
    parents[children] = np.repeat(np.arange(len(leaves), len(origin)), big_children[splits])
    heights = None
    if tree.heights is not None:
        heights = np.concatenate([np.full(len(leaves), min(0.0, tree.heights.min())), tree.heights[splits]])
    keys = origin if structure_of(tree).keys is None else tree.keys[origin]
    return make_tree(Structure(len(leaves), parents, offsets, children, heights, keys, "key")), origin


@kernel
def _find_real_splits(parents: Ints, big: Bools) -> tuple[Ints, Ints]:
    """Each node's number of big children, and the first real split at or below it (-1: none)."""
    big_children = np.zeros(len(parents), np.int64)
    first_split = np.full(len(parents), -1, np.int64)
    for node in range(len(parents) - 1):
        if big[node]:
            parent = parents[node]
            big_children[parent] += 1
            first_split[parent] = first_split[node] if big_children[parent] == 1 else parent
    return big_children, first_split


def require_sizes_within(sizes: Ints, min_size: int | None, max_size: int | None) -> None:
    """For the clusters that a strategy has chosen."""
    if len(sizes) and min_size is not None and sizes.min() < min_size:
        raise ignored_limit("min_size", min_size, f"a cluster of {sizes.min()} leaves")
    if len(sizes) and max_size is not None and sizes.max() > max_size:
        raise ignored_limit("max_size", max_size, f"a cluster of {sizes.max()} leaves")


def ignored_limit(name: str, limit: int, choice: str) -> TreePruneError:
    template = (
        "The strategy does not honour `{}={}`: it chose {}. A strategy honours the limits by "
        "opening every node in must_open of reduced = problem.reduced(), and returning reduced.cut(nodes)."
    )
    return TreePruneError(message(template, name, limit, choice))


@dataclass(frozen=True)
class Bounds:
    """The fewest and the most clusters that the limits allow."""

    fewest: int
    most: int
    min_size: int | None
    max_size: int | None
    avoids_infinity: bool = False

    def no_such_cut(self, k: int, smaller: int | None, larger: int | None, reason: str, advice: str) -> NoSuchCut:
        """`reason` and `advice` are used unless a limit, or the tree's size, is what stands in the way."""
        if self.avoids_infinity and not self.fewest <= k <= self.most:
            reason = (
                f"has no pruning with a finite loss: the limits and losses allow {self.fewest} to {self.most} clusters"
            )
            advice = "Change k."
        elif k < self.fewest:
            reason = message(
                "is too few for `max_size={}`, which needs {} clusters or more", self.max_size, self.fewest
            )
            advice = message("Raise k or `max_size`.")
        elif k > self.most and self.min_size is not None:
            reason = message("is too many for `min_size={}`, which allows {} at most", self.min_size, self.most)
            advice = message("Lower k or `min_size`.")
        elif k > self.most:
            reason, advice = f"is more than the tree's {self.most} leaves", "Lower k."
        near = [str(size) for size in (smaller, larger) if size is not None]
        nearest = f"; the nearest {'sizes are' if len(near) == 2 else 'size is'} {' and '.join(near)}" if near else ""
        return NoSuchCut(message("k={} {}{}.\n{}", k, reason, nearest, advice), smaller=smaller, larger=larger)
