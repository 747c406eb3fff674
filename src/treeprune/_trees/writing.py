"""A tree as Newick text, or as a SciPy linkage. Nothing recurses."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError, show, show_some
from .._support.kernel import kernel
from .folds import greatest_below, longest_ways_down
from .readers.phylogeny import has_unrooted_shape
from .readers.supports import support_in_label, taxon_in_label

if TYPE_CHECKING:
    from .tree import Tree

_NEEDS_QUOTES = re.compile(r"""[\s()\[\]':;,"=\\{}\ufeff#]""")


def write_newick(tree: Tree, names: list[Any], looks_unrooted: bool) -> str:
    """`names` has a key for each node."""
    lengths = tree.lengths
    if lengths is not None and not np.isfinite(lengths).all():
        raise TreePruneError("Newick cannot hold an infinite branch, as this tree has. Use to_linkage.")
    supports = np.full(tree.n_nodes, np.nan) if tree.supports is None else tree.supports
    tips = ["" if _is_a_place(key) else str(key) for key in names[: tree.n_leaves]]
    # In a pruned tree, a leaf may be a clade whose only label was its support.
    for leaf in np.flatnonzero((~np.isnan(supports) | (tree.heights is not None and tree.heights > 0))[: len(tips)]):
        is_only_support = support_in_label(tips[leaf]) == supports[leaf] and taxon_in_label(tips[leaf]) is None
        if not tips[leaf] or is_only_support:
            tips[leaf] = f"cluster_{leaf}"
    if repeated := [name for name, count in Counter(tips).items() if count > 1 and name]:
        raise TreePruneError(f"Each leaf needs a name of its own, but these repeat: {show_some(repeated)}.")
    inner = map(_inner_label, names[tree.n_leaves :], supports[tree.n_leaves :].tolist())
    labels = [*map(_quoted, tips), *inner]
    if lengths is not None:
        labels[:-1] = [f"{label}:{length!r}" for label, length in zip(labels, lengths[:-1].tolist())]
    # Leaf by leaf: the parentheses that open before it, and then the inner nodes that end with it, lowest first.
    starts, ends = tree.leaf_starts, tree.leaf_starts + tree.sizes
    opening = np.bincount(starts[tree.n_leaves :], minlength=tree.n_leaves)[starts[: tree.n_leaves]].tolist()
    pieces = ["," + "(" * count + label for count, label in zip(opening, labels)]
    pieces += [")" + label for label in labels[tree.n_leaves :]]
    mark = "[&U] " if looks_unrooted else "[&R] " if has_unrooted_shape(tree.parents, tree.root) else ""
    return mark + "".join([pieces[node] for node in np.argsort(ends, kind="stable").tolist()])[1:] + ";"


def _is_a_place(key: Any) -> bool:
    return isinstance(key, tuple) and len(key) == 2 and key[0] == "node"


def _quoted(name: str) -> str:
    if "\n" in name or "\r" in name:
        raise TreePruneError(f"The name {show(name)} has a line break, which other readers of Newick would drop.")
    return "'" + name.replace("'", "''") + "'" if _NEEDS_QUOTES.search(name) else name


def _inner_label(key: Any, support: float) -> str:
    """A label is either a name or a support, so beside a name the support goes into a comment."""
    name, number = key if isinstance(key, str) else "", repr(support).removesuffix(".0")
    implied = support_in_label(name)
    if not name or implied == support or (implied is None and math.isnan(support)):
        return _quoted(name) or ("" if math.isnan(support) else number)
    return f"{_quoted(name)}[&support={number}]"


def write_linkage(tree: Tree, keeps_order: bool) -> Floats:
    """The merges go by height, unless the tree's own order is that of a linkage."""
    heights = tree.heights
    if heights is None:
        heights = longest_ways_down(tree.parents, np.ones(tree.n_nodes), tree.n_leaves)
    if heights[tree.n_leaves :].min(initial=0) < 0:
        raise TreePruneError("This tree has negative heights, which a linkage cannot hold.")
    order = np.arange(tree.n_leaves, tree.n_nodes)
    if not keeps_order:
        order = order[np.argsort(greatest_below(heights, tree.parents)[order], kind="stable")]
    return merge_in_order(order, tree.child_offsets, tree.child_indices, tree.sizes, heights)


@kernel
def merge_in_order(order: Ints, offsets: Ints, children: Ints, sizes: Ints, heights: Floats) -> Floats:
    """A node with c children becomes c - 1 merges at one height."""
    n_leaves = sizes[-1]
    linkage = np.empty((n_leaves - 1, 4))
    ids = np.arange(len(sizes))
    row = 0
    for node in order:
        first = children[offsets[node]]
        ids[node], size = ids[first], sizes[first]
        for slot in range(offsets[node] + 1, offsets[node + 1]):
            size += sizes[children[slot]]
            linkage[row, 0], linkage[row, 1] = ids[node], ids[children[slot]]
            linkage[row, 2], linkage[row, 3] = heights[node], size
            ids[node] = n_leaves + row
            row += 1
    return linkage
