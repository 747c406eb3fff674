"""A tree as Newick text, as a SciPy linkage, or as a NetworkX graph. Nothing recurses."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from .._support.arrays import Floats, Ints, object_array
from .._support.errors import TreePruneError, show, show_some
from .._support.kernel import kernel
from .folds import greatest_below, longest_ways_down
from .keys import as_plain_key, has_own_name, is_made_up_key, made_distinct, name_of
from .readers.phylogeny import has_unrooted_shape, support_in_label, taxon_in_label
from .structure import Structure

_NEEDS_QUOTES = re.compile(r"""[\s()\[\]':;,"=\\{}\ufeff#]""")


def write_newick(tree: Structure, names: list[Any]) -> str:
    """Return the tree as Newick text. `names` has a key for each node."""
    lengths = tree.all_lengths
    if lengths is not None and not np.isfinite(lengths).all():
        raise TreePruneError("Newick cannot hold an infinite branch, as this tree has. Use to_linkage.")
    supports = tree.supports
    if supports is None:
        supports = np.full(tree.n_nodes, np.nan)

    inner = slice(tree.n_leaves, None)
    labels = [_quoted(name) for name in _tip_names(tree, names, supports)]
    labels += map(_inner_label, _inner_names(names[inner]), supports[inner].tolist())
    if lengths is not None:
        labels[:-1] = [f"{label}:{length!r}" for label, length in zip(labels, lengths[:-1].tolist())]
    return f"{_rooting_mark(tree)}{_nest(tree, labels)};"


def _tip_names(tree: Structure, names: list[Any], supports: Floats) -> list[str]:
    """Return a distinct name for each tip, or "" for one that has none."""
    keys = names[: tree.n_leaves]
    tips = ["" if is_made_up_key(key) else str(key) for key in keys]
    tips = made_distinct(tips, may_change=map(has_own_name, keys))

    # In a pruned tree, a leaf may be a clade that had no label, or only its support.
    is_clade = ~np.isnan(supports[: tree.n_leaves])
    if tree.heights is not None:
        is_clade |= tree.heights[: tree.n_leaves] > 0
    for leaf in np.flatnonzero(is_clade):
        is_only_support = support_in_label(tips[leaf]) == supports[leaf] and taxon_in_label(tips[leaf]) is None
        if not tips[leaf] or is_only_support:
            tips[leaf] = f"cluster_{leaf}"

    repeated = [name for name, count in Counter(tips).items() if count > 1 and name]
    if repeated:
        raise TreePruneError(f"Each leaf needs a name of its own, but these repeat: {show_some(repeated)}.")
    return tips


def _nest(tree: Structure, labels: list[str]) -> str:
    """Join the nodes' labels with commas and parentheses.

    The text goes leaf by leaf: the parentheses that open before the leaf, its label, and then the inner nodes that
    end with it, the lowest first.
    """
    n_leaves = tree.n_leaves
    starts = tree.leaf_starts
    n_opening_at = np.bincount(starts[n_leaves:], minlength=n_leaves)
    n_opening_before_leaf = n_opening_at[starts[:n_leaves]].tolist()
    pieces = ["," + "(" * count + label for count, label in zip(n_opening_before_leaf, labels)]
    pieces += [")" + label for label in labels[n_leaves:]]
    order = np.argsort(starts + tree.sizes, kind="stable")
    return "".join([pieces[node] for node in order.tolist()]).removeprefix(",")


def _rooting_mark(tree: Structure) -> str:
    """Return the comment that says whether the tree is rooted, where a reader could not tell."""
    if tree.looks_unrooted:
        return "[&U] "
    if has_unrooted_shape(tree.parents, tree.root):
        return "[&R] "
    return ""


def _quoted(name: str) -> str:
    if "\n" in name or "\r" in name:
        raise TreePruneError(f"The name {show(name)} has a line break, which other readers of Newick would drop.")
    if _NEEDS_QUOTES.search(name):
        return "'" + name.replace("'", "''") + "'"
    return name


def _inner_names(keys: list[Any]) -> list[str]:
    """Return each inner node's name, or "" for none. A reader would drop a name that repeats."""
    names = [name_of(key) or "" for key in keys]
    return made_distinct(names, may_change=[has_own_name(key) and bool(name) for key, name in zip(keys, names)])


def _inner_label(name: str, support: float) -> str:
    """Return an inner node's label. That is either a name or a support, so beside a name the support is a comment."""
    has_support = not math.isnan(support)
    number = repr(support).removesuffix(".0")
    if not name:
        return number if has_support else ""
    implied = support_in_label(name)
    name_says_it_all = implied == support or (implied is None and not has_support)
    if name_says_it_all:
        return _quoted(name)
    return f"{_quoted(name)}[&support={number}]"


def write_linkage(tree: Structure) -> Floats:
    """Return the tree as a linkage. The merges go by height, unless the tree's own order is that of a linkage."""
    heights = tree.heights
    if heights is None:
        heights = longest_ways_down(tree.parents, np.ones(tree.n_nodes), tree.n_leaves)
    if heights[tree.n_leaves :].min(initial=0) < 0:
        raise TreePruneError("This tree has negative heights, which a linkage cannot hold.")
    order = np.arange(tree.n_leaves, tree.n_nodes)
    was_a_linkage = tree.keys is None and tree.lengths is None
    if not was_a_linkage:
        # No node may come before its children, even if it is lower.
        reach = greatest_below(heights, tree.parents)
        order = order[np.argsort(reach[order], kind="stable")]
    return merge_in_order(order, tree.offsets, tree.children, tree.sizes, heights)


@kernel
def merge_in_order(order: Ints, offsets: Ints, children: Ints, sizes: Ints, heights: Floats) -> Floats:
    """Return the linkage that makes the inner nodes in this order. One with c children takes c - 1 merges."""
    n_leaves = sizes[-1]
    linkage = np.empty((n_leaves - 1, 4))
    ids = np.arange(len(sizes))
    row = 0
    for node in order:
        first = children[offsets[node]]
        ids[node] = ids[first]
        size = sizes[first]
        for slot in range(offsets[node] + 1, offsets[node + 1]):
            size += sizes[children[slot]]
            linkage[row, 0] = ids[node]
            linkage[row, 1] = ids[children[slot]]
            linkage[row, 2] = heights[node]
            linkage[row, 3] = size
            ids[node] = n_leaves + row
            row += 1
    return linkage


def write_graph(tree: Structure) -> Any:
    """Return a ``networkx.DiGraph`` over the keys."""
    import networkx as nx

    keys = tree.all_keys
    if keys.dtype == object:
        # NetworkX's writers know a node by its text, which several rests share.
        keys = object_array([as_plain_key(key) for key in keys])
    graph = nx.DiGraph()
    graph.add_nodes_from(keys.tolist())
    if tree.heights is not None:
        nx.set_node_attributes(graph, dict(zip(keys.tolist(), tree.heights.tolist())), "height")
    parent_keys = keys[tree.parents[tree.children]]
    graph.add_edges_from(zip(parent_keys.tolist(), keys[tree.children].tolist()))
    return graph
