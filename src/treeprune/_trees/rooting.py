"""Moving a tree's root, in O(n). Lengths and supports belong to branches, and move with them.

The new root lies halfway between two nodes: the ends of the outgroup's branch, or the two tips that are farthest
apart. A spare node is put there, unless one is there already. Then the branches on its way to the old root are
turned around, and the old root is dropped if it is left with one child.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.arrays import Array, Bools, Floats, Ints, object_array
from .._support.errors import TreePruneError, show, show_some
from .folds import depths_below_root, fold_up
from .keys import has_own_name, is_made_up_key
from .readers.phylogeny import support_in_label, taxon_in_label
from .requirements import require_lengths
from .structure import Structure, arrange

# The midpoint is at a node if it is no farther from it than this share of the whole way.
_ROUNDING = 1e-12


def reroot(tree: Structure, outgroup: Any) -> Structure:
    """Root the tree on the outgroup's branch or, without an outgroup, at its midpoint."""
    at_midpoint = outgroup is None
    lengths = require_lengths(tree) if at_midpoint else tree.all_lengths
    if lengths is not None and not np.isfinite(lengths).all():
        raise TreePruneError("A tree with an infinite branch cannot be rerooted.")
    if tree.n_leaves == 1:
        return replace(tree, looks_unrooted=False)

    if at_midpoint:
        assert lengths is not None
        one_end, other_end = _farthest_tips(tree, lengths)
    else:
        one_end, other_end = _ends_of_branch(tree, outgroup)
    way_up, way_down = _way_between(tree, one_end, other_end)

    # A root with one child marks no place in the unrooted tree, so take the lowest node that has all the leaves.
    old_root = int(np.argmax(tree.sizes == tree.n_leaves))
    branches = _Branches.of(tree, old_root)
    new_root = branches.halve(way_up, way_down, may_be_a_node=at_midpoint)
    spare = tree.n_nodes
    is_kept = np.append(np.arange(tree.n_nodes) <= old_root, new_root == spare)
    if new_root != old_root:
        ancestors = _ancestors(tree, int(branches.parents[new_root]), old_root)
        branches.turn_toward(new_root, ancestors)
        tree = _without_paths_at(tree, np.append(ancestors, new_root))
        children_left = np.flatnonzero(branches.parents == old_root)
        if len(children_left) == 1:
            branches.splice_out(old_root, int(children_left[0]))
            is_kept[old_root] = False
    branches.supports[: tree.n_leaves] = np.nan
    return _rebuild(tree, branches, is_kept, _sibling_order(tree, old_root, new_root, is_kept))


def _without_paths_at(tree: Structure, nodes: Ints) -> Structure:
    """Drop the keys that name these nodes by a path, since they now hold other leaves. Each gets a new one later."""
    misnamed = [node for node in nodes if node < tree.n_nodes and has_own_name(tree.all_keys[node])]
    if not misnamed:
        return tree
    keys = tree.all_keys.copy()
    keys[misnamed] = None
    return replace(tree, keys=keys)


@dataclass(frozen=True)
class _Branches:
    """The branch above each of the tree's nodes, and above a spare node, which comes last."""

    parents: Ints
    lengths: Floats
    supports: Floats

    @classmethod
    def of(cls, tree: Structure, root: int) -> _Branches:
        lengths = tree.all_lengths
        if lengths is None:
            lengths = np.ones(tree.n_nodes)
        supports = tree.supports
        if supports is None:
            supports = np.full(tree.n_nodes, np.nan)
        branches = cls(np.append(tree.parents, -1), np.append(lengths, 0), np.append(supports, np.nan))
        branches.parents[root] = -1
        branches.lengths[root] = 0
        branches.supports[root] = np.nan
        children = tree.children_of(root)
        if len(children) == 2:
            # These two are the halves of one branch of the unrooted tree.
            branches.supports[children] = np.fmax(*branches.supports[children])
        return branches

    def halve(self, way_up: Ints, way_down: Ints, may_be_a_node: bool) -> int:
        """Return the node halfway along the branches above these nodes: the spare one, unless one is there."""
        way = np.append(way_up, way_down)
        walked = np.cumsum(self.lengths[way])
        total = walked[-1]
        step = int(np.argmax(walked >= total / 2)) if total >= 0 else 0
        node = int(way[step])
        parent = int(self.parents[node])
        length = self.lengths[node]
        past_the_middle = walked[step] - total / 2
        above_node = length - past_the_middle if step < len(way_up) else past_the_middle
        below_parent = length - above_node

        if may_be_a_node:
            for end, distance in ((node, above_node), (parent, below_parent)):
                if abs(distance) <= _ROUNDING * total and (self.parents == end).any():
                    return end
        spare = len(self.parents) - 1
        self.parents[spare] = parent
        self.lengths[spare] = below_parent
        self.supports[spare] = self.supports[node]
        self.parents[node] = spare
        self.lengths[node] = above_node
        return spare

    def turn_toward(self, root: int, ancestors: Ints) -> None:
        """Make each of the new root's ancestors the child of the node that was below it."""
        way = np.append(root, ancestors)
        below = way[:-1]
        self.parents[way] = np.append(-1, below)
        self.lengths[way] = np.append(0, self.lengths[below])
        self.supports[way] = np.append(np.nan, self.supports[below])

    def splice_out(self, node: int, child: int) -> None:
        self.parents[child] = self.parents[node]
        self.lengths[child] += self.lengths[node]


def _sibling_order(tree: Structure, old_root: int, new_root: int, is_kept: Bools) -> Ints:
    """List the kept nodes but the new root: in their old order as children, and then the old root and the spare."""
    listed = np.append(tree.children, [old_root, tree.n_nodes])
    _, first_places = np.unique(listed, return_index=True)
    listed = listed[np.sort(first_places)]
    return listed[is_kept[listed] & (listed != new_root)]


def _rebuild(tree: Structure, branches: _Branches, is_kept: Bools, sibling_order: Ints) -> Structure:
    """Make the new tree of the kept nodes."""
    kept = np.flatnonzero(is_kept)
    # The spare last entry is for the root's parent, -1.
    place = np.append(np.cumsum(is_kept) - 1, -1)
    supports = branches.supports[kept]
    # The places serve as keys for now, to tell where `arrange` has put each node.
    rerooted = arrange(
        place[branches.parents[kept]],
        np.arange(len(kept)),
        lengths=None if tree.all_lengths is None else branches.lengths[kept],
        supports=None if np.isnan(supports).all() else supports,
        sibling_order=place[sibling_order],
    )
    keys = None
    if tree.keys is not None:
        keys = _new_keys(tree, branches.supports)[kept[rerooted.all_keys]]
    return replace(rerooted, keys=keys, unread_labels=tree.unread_labels, origin=tree.origin, **tree.ways_to_match())


def _ancestors(tree: Structure, node: int, top: int) -> Ints:
    """Return the nodes from this one up to `top`: those in between that hold its first leaf."""
    first_leaf = tree.leaf_starts[node]
    starts = tree.leaf_starts[node : top + 1]
    stops = starts + tree.sizes[node : top + 1]
    return node + np.flatnonzero((starts <= first_leaf) & (first_leaf < stops))


def _way_between(tree: Structure, one: int, other: int) -> tuple[Ints, Ints]:
    """Return the nodes whose branches lead up from one to where they meet, and those that lead down to the other."""
    top = int(tree.common_ancestors(np.array([one]), np.array([other]))[0])
    way_up = _ancestors(tree, one, top)[:-1]
    way_down = _ancestors(tree, other, top)[:-1][::-1]
    return way_up, way_down


def _farthest_tips(tree: Structure, lengths: Floats) -> tuple[int, int]:
    """Return the ends of the longest path. The deepest tip is always one of them."""
    depths = depths_below_root(tree.parents, lengths)
    tips = np.arange(tree.n_leaves)
    deepest = int(depths[tips].argmax())
    meetings = tree.common_ancestors(np.full(tree.n_leaves, deepest), tips)
    # Each lacks the deepest tip's own depth, which changes no order.
    distances = depths[tips] - 2 * depths[meetings]
    distances[deepest] = -np.inf
    return deepest, int(distances.argmax())


def _ends_of_branch(tree: Structure, outgroup: Any) -> tuple[int, int]:
    """Return the ends of the branch that parts the outgroup from the rest. Nodes with one child do not end it."""
    listed = _list_outgroup(tree, outgroup)
    is_out = np.zeros(tree.n_leaves, np.int64)
    for key in listed:
        leaf = tree.index(key)
        if leaf >= tree.n_leaves:
            raise TreePruneError(f"The outgroup is made of leaves, and {show(key)} is an inner node.")
        is_out[leaf] = 1
    n_out = is_out.sum()
    if n_out in (0, tree.n_leaves):
        raise TreePruneError("The outgroup must have some of the leaves, and not all.")

    n_out_below = fold_up(tree.offsets, tree.children, tree.n_leaves, is_out, "sum")
    holds_outgroup = (n_out_below == n_out) & (tree.sizes == n_out)
    holds_the_rest = (n_out_below == 0) & (tree.sizes == tree.n_leaves - n_out)
    # Several nodes hold the same leaves if all but the lowest have one child.
    chains = [np.flatnonzero(side) for side in (holds_outgroup, holds_the_rest) if side.any()]
    if not chains:
        raise TreePruneError(
            f"No branch parts the outgroup ({show_some(listed)}) from the other leaves: it is no clade."
        )
    if len(chains) == 2:
        # The branch runs through the old root.
        return int(chains[0][0]), int(chains[1][0])
    (chain,) = chains
    return int(chain[0]), int(tree.parents[chain[-1]])


def _list_outgroup(tree: Structure, outgroup: Any) -> list[Any]:
    """Return the outgroup as a list of keys. A tuple may be one key, or several."""
    if isinstance(outgroup, str):
        if outgroup == "midpoint" and outgroup not in tree.all_keys.tolist():
            raise TreePruneError("No leaf is called 'midpoint'. To root at the midpoint, give no outgroup.")
        return [outgroup]
    if not np.iterable(outgroup):
        return [outgroup]
    if isinstance(outgroup, tuple) and outgroup in tree.all_keys.tolist():
        return [outgroup]
    return list(outgroup)


def _new_keys(tree: Structure, new_supports: Floats) -> Array:
    """Return the keys, with one for the spare node. A label that was only a support would be misplaced, and goes."""
    old_keys = tree.all_keys
    if old_keys.dtype.kind == "i":
        return np.append(old_keys, old_keys.max() + 1)
    keys: list[Any] = [*old_keys.tolist(), None]
    taken = [key[1] for key in keys if is_made_up_key(key) and isinstance(key[1], int)]
    first_free_number = max(taken, default=0) + len(keys)
    in_use = set(keys)
    for node in range(tree.n_leaves, len(keys)):
        key = keys[node]
        if tree.supports is not None and isinstance(key, str):
            key = _label_after_rerooting(key, new_supports[node], in_use)
            in_use.add(key)
        if key is None:
            key = ("node", first_free_number + node)
        keys[node] = key
    return object_array(keys)


def _label_after_rerooting(label: str, new_support: float, in_use: set[Any]) -> str | None:
    """Return what is left of an inner label once supports have moved. A taxon stays with its node."""
    old_support = support_in_label(label)
    if old_support is None:
        return label
    taxon = taxon_in_label(label)
    if taxon is not None and old_support == new_support:
        return label
    if taxon in in_use:
        return None
    return taxon
