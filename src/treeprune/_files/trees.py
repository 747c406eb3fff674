"""From a file to a tree, and matching its leaves to a table's rows."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._pruning.adapt import as_tree
from .._support.console import count_of, listing, say
from .._support.errors import TreePruneError, did_you_mean
from .._support.messages import message
from .._trees.readers.statements import is_nexus
from .._trees.tree import Tree, make_tree, structure_of
from .._trees.writing import write_newick
from .delimited import Text, split_text
from .files import Newick, display_name, read_file
from .grid import Grid
from .settings import Settings
from .table import Items, read_table


def read_newick(content: Newick, name: str, index: int | None) -> Tree:
    try:
        tree = (Tree.from_nexus if is_nexus(content.text) else Tree.from_newick)(content.text, index)
    except TreePruneError as error:
        raise TreePruneError(message("{}: {}", name, error)) from None
    say(f"Read a tree of {tree.n_leaves:,} leaves from {name}.")
    return tree


def rooted(tree: Tree, ids: list[str], root: str | None) -> Tree:
    """As --root says. `ids` name the leaves."""
    if root in (None, "as-is", "midpoint"):
        as_is = tree if root is None else make_tree(replace(structure_of(tree), looks_unrooted=False), tree)
        return tree.rerooted() if root == "midpoint" else as_is
    assert root is not None
    leaf_of = {name: leaf for leaf, name in enumerate(ids)}
    names = [root] if root in leaf_of else [name.strip() for name in root.split(",")]
    spelt = _respelt(names, ids)
    for name in (name for name in names if spelt.get(name, name) not in leaf_of):
        raise TreePruneError(
            f"--root: no leaf is called {name!r}.{did_you_mean(name, ['midpoint', 'as-is', *ids[:5000]])}"
        )
    return tree.rerooted(tree.keys[[leaf_of[spelt.get(name, name)] for name in names]].tolist())


def _respelt(names: list[str], known: list[str]) -> dict[str, str]:
    """For a name that is not known, the one that differs only in underscores and spaces, if that is clear."""
    groups: dict[str, tuple[list[str], list[str]]] = {}
    for side, strays in enumerate((set(names) - set(known), set(known) - set(names))):
        for name in strays:
            groups.setdefault(name.replace(" ", "_"), ([], []))[side].append(name)
    return {ours[0]: theirs[0] for ours, theirs in groups.values() if len(ours) == len(theirs) == 1}


def leaf_ids(tree: Tree) -> list[str]:
    return [key if isinstance(key, str) else f"(node {key[1]})" for key in tree.keys[: tree.n_leaves]]


def newick_with_ids(tree: Tree, ids: list[str]) -> str:
    # A leaf that had no name in its file still has none.
    names = [key if isinstance(key, tuple) else name for key, name in zip(tree.keys.tolist(), ids)]
    return write_newick(tree, [*names, *tree.keys[tree.n_leaves :].tolist()], structure_of(tree).looks_unrooted)


def repeated_ids(ids: list[str]) -> list[str]:
    return [] if len(set(ids)) == len(ids) else [name for name, count in Counter(ids).items() if count > 1]


def read_tree_for(
    items: Items, path: str, settings: Settings, distances: bool, index: int | None
) -> tuple[Tree, Items]:
    name = display_name(path)
    content = read_file(path, Settings(encoding=settings.encoding))
    if isinstance(content, Newick):
        if settings.id is None and items.has_unused_numbering:
            raise TreePruneError(
                "No column was taken as the ids, but one numbers the rows in another order. Name it with --id or, "
                "if the tree's leaves are the rows' positions, from 1, pass --id none."
            )
        return _match_by_name(read_newick(content, name, index), items, distances)
    if index is not None:
        raise TreePruneError(f"--tree-index has no use here: {name} is a linkage.")
    content = split_text(content, Settings()) if isinstance(content, Text) else content
    if isinstance(content, Grid):
        # No first merge has 3 leaves, so this row can only be pandas' header.
        has_header = True if content.rows[0].cells == ["0", "1", "2", "3"] else None
        content = read_table(content, Settings(header=has_header, decimal=settings.decimal)).values
    tree = as_tree(content)
    if tree.n_leaves != len(items.ids):
        raise TreePruneError(
            f"The linkage in {name} has {tree.n_leaves:,} leaves, but there are {len(items.ids):,} rows."
        )
    say(f"The linkage in {name} has no names, so its leaves are the rows in order.")
    return tree, items


def _match_by_name(tree: Tree, items: Items, distances: bool) -> tuple[Tree, Items]:
    """The leaves take the order of the rows."""
    leaves = leaf_ids(tree)
    if spelt := _respelt(leaves, items.ids):
        example = min(spelt)
        say(f"Matched {count_of(len(spelt), 'name')} by reading underscores as spaces, such as {example}.")
        leaves = [spelt.get(name, name) for name in leaves]
    in_tree, in_table = set(leaves), set(items.ids)
    no_leaf = [name for name in items.ids if name not in in_tree]
    if no_row := [name for name in leaves if name not in in_table]:
        spaced = {name.replace(" ", "_") for name in no_leaf} & set(no_row)
        raise TreePruneError(
            f"The rows do not match the tree.\n"
            f"In the tree, but with no row ({len(no_row):,}): {listing(no_row, 100)}.\n"
            f"With a row, but not in the tree ({len(no_leaf):,}): {listing(no_leaf, 100) or 'none'}."
            + "\nSome differ only in spaces and underscores, but in more than one way."
            * bool(spaced)
        )
    rows = [row for row, name in enumerate(items.ids) if name in in_tree]
    ids = [items.ids[row] for row in rows]
    if repeated := repeated_ids(ids):
        raise TreePruneError(f"To match the tree, each id must have one row, but these repeat: {listing(repeated)}.")
    if no_leaf:
        say(f"Used {count_of(len(rows), 'row')}. Left out {len(no_leaf):,} not in the tree: {listing(no_leaf, 100)}.")
        values: Any = items.values
        if distances and values.ndim == 1:
            from scipy.spatial.distance import squareform

            values = squareform(values)
        classes, weights = [None if column is None else column[rows] for column in (items.classes, items.weights)]
        items = Items(
            ids, values[np.ix_(rows, rows)] if distances else values[rows], classes, weights, features=items.features
        )
    key_of = dict(zip(leaves, tree.keys))
    return as_tree(tree, leaves=[key_of[name] for name in ids]), items
