"""The prunings that are allowed: the smaller trees that min_size and infinite losses leave, and what max_size opens."""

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
from .._trees.tree import Tree, child_counts, keys_as_held, make_tree

# Size limits: the smaller tree that min_size leaves, and the nodes that max_size opens.
#
# A node is *big* if it has min_size leaves or more, and a *real split* is a node with two or more big children. At any
# other node, the one big child goes on as the same cluster, and the small ones fall away. So the only clusters are the
# root and the big children of real splits, and those make up the smaller tree.


def check_limits(min_size: Any, max_size: Any) -> tuple[int | None, int | None]:
    """Return both limits as whole numbers, or None where there is none."""
    if min_size is not None:
        min_size = whole_number("min_size", min_size)
    if max_size is not None:
        max_size = whole_number("max_size", max_size)
    if min_size is not None and max_size is not None and min_size > max_size:
        template = "`min_size={}` is above `max_size={}`, so no k would work. Change one of them."
        raise NoSuchCut(message(template, min_size, max_size))
    return min_size, max_size


@dataclass(frozen=True)
class Allowed:
    """The allowed prunings: those of `tree` that open all of `must_open`."""

    tree: Tree
    # Each node's index in the full tree; None if `tree` is the full tree.
    origin: Ints | None
    must_open: Bools
    # Where nodes of infinite loss were left out: the prunings before that, and each node's index in their tree.
    outer: Allowed | None = None
    places: Ints | None = None

    @property
    def avoids_infinity(self) -> bool:
        return self.outer is not None

    def in_full_tree(self, nodes: Ints) -> Ints:
        """Translate nodes of this tree to their indices in the full one."""
        if self.origin is None:
            return nodes
        return self.origin[nodes]


def allowed_prunings(tree: Tree, min_size: int | None, max_size: int | None) -> Allowed:
    """Return the prunings that the limits allow, or raise NoSuchCut if there is none."""
    smaller = tree
    origin = None
    if min_size is not None:
        smaller, origin = _tree_of_real_splits(tree, min_size)
    if max_size is None:
        return Allowed(smaller, origin, must_open=np.zeros(smaller.n_nodes, dtype=bool))

    sizes = tree.sizes if origin is None else tree.sizes[origin]
    largest_leaf = int(np.argmax(sizes[: smaller.n_leaves]))
    size = sizes[largest_leaf]
    if size > max_size:
        template = (
            "No k would work: node {} has {} leaves, more than `max_size={}`, and no split into two branches of "
            "`min_size={}` or more. Raise `max_size` to {}, or lower `min_size`."
        )
        raise NoSuchCut(message(template, show(smaller.keys[largest_leaf]), size, max_size, min_size, size))
    return Allowed(smaller, origin, must_open=sizes > max_size)


def _tree_of_real_splits(tree: Tree, min_size: int) -> tuple[Tree, Ints]:
    """Return the smaller tree, and each of its nodes' index in the full one."""
    if min_size > tree.n_leaves:
        template = "No k would work: `min_size={}` is more than the tree's {} leaves."
        raise NoSuchCut(message(template, min_size, tree.n_leaves))
    is_big = tree.sizes >= min_size
    n_big_children, first_split = _find_real_splits(tree.parents, is_big)
    is_kept = is_big & (n_big_children[tree.parents] >= 2)
    is_kept[tree.root] = True

    kept = np.flatnonzero(is_kept)
    leaves = kept[first_split[kept] < 0]
    inner = kept[first_split[kept] >= 0]
    # Inner nodes go in the order of their splits, so that equal heights still open in merge order.
    inner = inner[np.argsort(first_split[inner], kind="stable")]
    splits = first_split[inner]
    origin = np.concatenate([leaves, inner])

    # A kept node's children are the big children of its first real split.
    index_of = np.empty(tree.n_nodes, np.int64)
    index_of[origin] = np.arange(len(origin))
    children = index_of[tree.child_indices[is_kept[tree.child_indices]]]
    counts = n_big_children[splits]
    offsets = np.concatenate([np.zeros(len(leaves) + 1, np.int64), np.cumsum(counts)])
    parents = np.full(len(origin), -1)
    parents[children] = np.repeat(np.arange(len(leaves), len(origin)), counts)

    heights = None
    if tree.heights is not None:
        leaf_height = min(0.0, tree.heights.min())
        heights = np.concatenate([np.full(len(leaves), leaf_height), tree.heights[splits]])
    keys = keys_as_held(tree, origin)
    return make_tree(Structure(len(leaves), parents, offsets, children, heights, keys, "key")), origin


@kernel
def _find_real_splits(parents: Ints, is_big: Bools) -> tuple[Ints, Ints]:
    """Return each node's number of big children, and the first real split at or below it (-1 for none)."""
    n_big_children = np.zeros(len(parents), np.int64)
    first_split = np.full(len(parents), -1, np.int64)
    for node in range(len(parents) - 1):
        if is_big[node]:
            parent = parents[node]
            n_big_children[parent] += 1
            if n_big_children[parent] == 1:
                first_split[parent] = first_split[node]
            else:
                first_split[parent] = parent
    return n_big_children, first_split


def require_sizes_within(sizes: Ints, min_size: int | None, max_size: int | None) -> None:
    """Refuse a strategy's clusters if one breaks a limit."""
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
        """Make the error. `reason` and `advice` are used unless a limit, or the tree's size, stands in the way."""
        if not self.fewest <= k <= self.most:
            reason, advice = self._explain_k_out_of_bounds(k)
        text = message("k={} {}{}.\n{}", k, reason, _name_nearest_sizes(smaller, larger), advice)
        return NoSuchCut(text, smaller=smaller, larger=larger)

    def _explain_k_out_of_bounds(self, k: int) -> tuple[str, str]:
        """Return the reason and the advice."""
        if self.avoids_infinity:
            span = f"only {self.most}" if self.fewest == self.most else f"{self.fewest} to {self.most}"
            return f"has no pruning with a finite loss: the limits and losses allow {span} clusters", "Change k."
        if k < self.fewest:
            template = "is too few for `max_size={}`, which needs {} clusters or more"
            return message(template, self.max_size, self.fewest), message("Raise k or `max_size`.")
        if self.min_size is not None:
            template = "is too many for `min_size={}`, which allows {} at most in this tree"
            return message(template, self.min_size, self.most), message("Lower k or `min_size`.")
        return f"is more than the tree's {self.most} leaves", "Lower k."


def bounds_on_k(allowed: Allowed, min_size: int | None, max_size: int | None) -> Bounds:
    fewest = 1
    if max_size is not None or allowed.avoids_infinity:
        must_open = allowed.must_open[allowed.tree.n_leaves :]
        fewest += int((child_counts(allowed.tree)[must_open] - 1).sum())
    return Bounds(fewest, allowed.tree.n_leaves, min_size, max_size, allowed.avoids_infinity)


def _name_nearest_sizes(smaller: int | None, larger: int | None) -> str:
    sizes = [size for size in (smaller, larger) if size is not None]
    if len(sizes) == 2:
        return f"; the nearest sizes are {smaller} and {larger}"
    if len(sizes) == 1:
        return f"; the nearest size is {sizes[0]}"
    return ""


# The smaller tree that is left when some nodes cannot be clusters, as those whose loss is infinite.


def keep_usable_nodes(outer: Allowed, is_usable: Bools) -> Allowed:
    """Return those of the allowed prunings whose nodes are all usable.

    A node that is not usable hands its children to its parent. The root has none, so it stays, and must open.
    A node becomes a leaf if some leaf below it has no usable node to cover it on the way.
    """
    tree = outer.tree
    is_usable = is_usable & ~outer.must_open
    can_open = np.arange(tree.n_nodes) >= tree.n_leaves
    kept_parents = _find_kept_parents(tree.parents, is_usable, can_open)
    is_stuck = ~is_usable & ~can_open
    if is_stuck[tree.root]:
        raise _no_finite_pruning_error(tree, is_stuck, has_max_size=bool(outer.must_open.any()))

    is_kept = is_usable & (kept_parents >= 0)
    is_kept[tree.root] = True
    leaves = np.flatnonzero(is_kept & ~can_open)
    inner = np.flatnonzero(is_kept & can_open)
    kept = np.concatenate([leaves, inner])
    smaller = _tree_of_nodes(tree, kept, len(leaves), kept_parents)
    return Allowed(smaller, origin=outer.in_full_tree(kept), must_open=~is_usable[kept], outer=outer, places=kept)


def _tree_of_nodes(tree: Tree, kept: Ints, n_leaves: int, kept_parents: Ints) -> Tree:
    """Build the tree of the kept nodes, whose leaves come first and whose root is last. Siblings keep their order."""
    index_of = np.empty(tree.n_nodes, np.int64)
    index_of[kept] = np.arange(len(kept))
    below_root = kept[:-1]
    parents = index_of[kept_parents[below_root]]
    counts = np.bincount(parents, minlength=len(kept))
    structure = Structure(
        n_leaves=n_leaves,
        parents=np.append(parents, -1),
        offsets=np.append(0, np.cumsum(counts)),
        children=np.lexsort((tree.leaf_starts[below_root], parents)),
        heights=None if tree.heights is None else tree.heights[kept],
        keys=keys_as_held(tree, kept),
        matching="key",
    )
    return make_tree(structure)


def _no_finite_pruning_error(tree: Tree, is_stuck: Bools, has_max_size: bool) -> NoSuchCut:
    """Name a leaf from which every node up to the root can neither be a cluster nor open."""
    node = tree.root
    while node >= tree.n_leaves:
        node = next(child for child in tree.children(node) if is_stuck[child])
    limit = ", or more than max_size leaves" if has_max_size else ""
    return NoSuchCut(
        f"No pruning has a finite loss: node {show(tree.keys[node])} cannot be opened, and it and every node "
        f"above it have an infinite loss{limit}."
    )


@kernel
def _find_kept_parents(parents: Ints, is_usable: Bools, can_open: Bools) -> Ints:
    """Return each node's nearest kept ancestor, or -1 if no pruning reaches the node. Also correct `can_open`."""
    # Going up: a node cannot open if one of its children can neither be a cluster nor open.
    for node in range(len(parents) - 1):
        if not is_usable[node] and not can_open[node]:
            can_open[parents[node]] = False

    root = len(parents) - 1
    kept_parents = np.full(len(parents), -1, np.int64)
    for node in range(root - 1, -1, -1):
        parent = parents[node]
        is_parent_reached = parent == root or kept_parents[parent] >= 0
        if is_parent_reached and can_open[parent]:
            if parent == root or is_usable[parent]:
                kept_parents[node] = parent
            else:
                kept_parents[node] = kept_parents[parent]
    return kept_parents
