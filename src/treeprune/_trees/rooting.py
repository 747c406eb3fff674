"""Moving a tree's root, in O(n). Lengths and supports belong to branches, and move with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.arrays import Array, Floats, Ints, object_array
from .._support.errors import TreePruneError, show, show_some
from .folds import depths_below_root
from .readers.supports import support_in_label, taxon_in_label
from .structure import Structure, arrange

if TYPE_CHECKING:
    from .tree import Tree


def reroot(tree: Tree, structure: Structure, outgroup: Any) -> Structure:
    lengths = tree.require_lengths() if outgroup is None else tree.lengths
    if lengths is not None and not np.isfinite(lengths).all():
        raise TreePruneError("A tree with an infinite branch cannot be rerooted.")
    if tree.n_leaves == 1:
        return replace(structure, looks_unrooted=False)
    way = _way(
        tree,
        *(
            _farthest_tips(tree, tree.require_lengths() if lengths is None else lengths)
            if outgroup is None
            else _ends_of_branch(tree, outgroup)
        ),
    )
    nodes = _Nodes(
        np.append(tree.parents, -1),
        np.append(np.ones(tree.n_nodes) if lengths is None else lengths, 0),
        np.append(np.full(tree.n_nodes, np.nan) if tree.supports is None else tree.supports, np.nan),
    )
    # The root, and the nodes with one child above it, mark no place in the unrooted tree.
    old_root = int(np.argmax(tree.sizes == tree.n_leaves))
    nodes.parents[old_root], nodes.lengths[old_root], nodes.supports[old_root] = -1, 0, np.nan
    if len(halves := tree.children(old_root)) == 2:
        nodes.supports[halves] = np.fmax(*nodes.supports[halves])
    root = nodes.halve(*way, may_be_a_node=outgroup is None)
    nodes.turn_toward(
        root, _ancestors(tree, int(nodes.parents[root]), old_root) if root != old_root else np.empty(0, np.int64)
    )
    is_kept = np.append(np.arange(tree.n_nodes) <= old_root, root == tree.n_nodes)
    if root != old_root and len(below := np.flatnonzero(nodes.parents == old_root)) == 1:
        nodes.splice_out(old_root, int(below[0]))
        is_kept[old_root] = False
    nodes.supports[: tree.n_leaves] = np.nan

    kept, place = np.flatnonzero(is_kept), np.append(np.cumsum(is_kept) - 1, -1)
    supports = None if np.isnan(nodes.supports[kept]).all() else nodes.supports[kept]
    order = np.append(tree.child_indices, [old_root, tree.n_nodes])
    order = order[np.sort(np.unique(order, return_index=True)[1])]
    order = place[order[is_kept[order] & (order != root)]]
    lengths = None if lengths is None else nodes.lengths[kept]
    new = arrange(
        place[nodes.parents[kept]], np.arange(len(kept)), lengths=lengths, supports=supports, sibling_order=order
    )
    assert new.keys is not None
    return replace(
        new,
        keys=None if structure.keys is None else _keys(tree, nodes.supports)[kept[new.keys]],
        matching=structure.matching,
        unread_labels=structure.unread_labels,
        row_labels=structure.row_labels,
    )


@dataclass(frozen=True)
class _Nodes:
    """The tree's nodes and a spare one, each with the branch above it."""

    parents: Ints
    lengths: Floats
    supports: Floats

    def halve(self, up: Ints, down: Ints, may_be_a_node: bool) -> int:
        """The node halfway along the branches above `up` and `down`: the spare one, unless one is there."""
        branches = np.append(up, down)
        reached = np.cumsum(self.lengths[branches])
        step = int(np.argmax(reached >= reached[-1] / 2)) if reached[-1] >= 0 else 0
        node, length, beyond = int(branches[step]), self.lengths[branches[step]], reached[step] - reached[-1] / 2
        below = length - beyond if step < len(up) else beyond
        for there, gap in ((node, below), (int(self.parents[node]), length - below)):
            if may_be_a_node and abs(gap) <= 1e-12 * reached[-1] and (self.parents == there).any():
                return there
        spare = len(self.parents) - 1
        self.parents[spare], self.lengths[spare], self.supports[spare] = (
            self.parents[node],
            length - below,
            self.supports[node],
        )
        self.parents[node], self.lengths[node] = spare, below
        return spare

    def turn_toward(self, root: int, ancestors: Ints) -> None:
        line = np.append(root, ancestors)
        self.parents[line] = np.append(-1, line[:-1])
        self.lengths[line] = np.append(0, self.lengths[line[:-1]])
        self.supports[line] = np.append(np.nan, self.supports[line[:-1]])

    def splice_out(self, node: int, child: int) -> None:
        self.parents[child] = self.parents[node]
        self.lengths[child] += self.lengths[node]


def _ancestors(tree: Tree, node: int, top: int) -> Ints:
    """From the node itself up to `top`."""
    start, span = tree.leaf_starts[node], slice(node, top + 1)
    return node + np.flatnonzero((tree.leaf_starts[span] <= start) & (start < (tree.leaf_starts + tree.sizes)[span]))


def _way(tree: Tree, one: int, other: int) -> tuple[Ints, Ints]:
    """The nodes whose branches lead up from one to where they meet, and those that lead down to the other."""
    top = int(tree.common_ancestors(one, other))
    return _ancestors(tree, one, top)[:-1], _ancestors(tree, other, top)[:-1][::-1]


def _farthest_tips(tree: Tree, lengths: Floats) -> tuple[int, int]:
    depths, leaves = depths_below_root(tree.parents, lengths), np.arange(tree.n_leaves)
    one = int(depths[leaves].argmax())
    distances = depths[leaves] - 2 * depths[tree.common_ancestors(one, leaves)]
    distances[one] = -np.inf
    return one, int(distances.argmax())


def _ends_of_branch(tree: Tree, outgroup: Any) -> tuple[int, int]:
    """Of the branch that parts the outgroup from the rest. Nodes with one child do not end it."""
    is_one_key = isinstance(outgroup, str) or not np.iterable(outgroup)
    is_one_key = is_one_key or (isinstance(outgroup, tuple) and outgroup in tree.keys.tolist())
    listed = [outgroup] if is_one_key else list(outgroup)
    if isinstance(outgroup, str) and outgroup == "midpoint" and outgroup not in tree.keys.tolist():
        raise TreePruneError("No leaf is called 'midpoint'. To root at the midpoint, give no outgroup.")
    is_out = np.zeros(tree.n_leaves, np.int64)
    for key in listed:
        if (leaf := tree.index(key)) >= tree.n_leaves:
            raise TreePruneError(f"The outgroup is made of leaves, and {show(key)} is an inner node.")
        is_out[leaf] = 1
    count, below = is_out.sum(), tree.accumulate(is_out)
    if count in (0, tree.n_leaves):
        raise TreePruneError("The outgroup must have some of the leaves, and not all.")
    sides = [(below == count) & (tree.sizes == count), (below == 0) & (tree.sizes == tree.n_leaves - count)]
    chains = [np.flatnonzero(side) for side in sides if side.any()]
    if not chains:
        raise TreePruneError(
            f"No branch parts the outgroup ({show_some(listed)}) from the other leaves: it is no clade."
        )
    return int(chains[0][0]), int(chains[1][0] if len(chains) == 2 else tree.parents[chains[0][-1]])


def _keys(tree: Tree, new_supports: Floats) -> Array:
    """With one for the spare node. A key that was only a support's label would now be on the wrong branch."""
    if tree.keys.dtype.kind == "i":
        return np.append(tree.keys, tree.keys.max() + 1)
    keys = [*tree.keys.tolist(), None]
    taken = (key[1] for key in keys if isinstance(key, tuple) and len(key) == 2 and key[0] == "node")
    free = max((number for number in taken if isinstance(number, int)), default=0) + len(keys)
    in_use = set(keys)
    for node, key in enumerate(keys[tree.n_leaves :], tree.n_leaves):
        if tree.supports is not None and isinstance(key, str):
            key = _label_after_rerooting(key, new_supports[node], in_use)
            in_use.add(key)
        keys[node] = ("node", free + node) if key is None else key
    return object_array(keys)


def _label_after_rerooting(label: str, new_support: float, in_use: set[Any]) -> str | None:
    """What is left of an inner label once supports have moved. A taxon stays with its node."""
    old_support = support_in_label(label)
    if old_support is None:
        return label
    taxon = taxon_in_label(label)
    if taxon is not None and old_support == new_support:
        return label
    return None if taxon in in_use else taxon
