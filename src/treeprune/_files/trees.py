"""From a file to a tree, and matching its leaves to a table's rows."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from .._pruning.adapt import as_tree
from .._support.console import count_of, listing, say
from .._support.errors import TreePruneError
from .._trees.tree import Tree
from .files import Newick, display_name, read_file
from .grid import Grid
from .settings import Settings
from .table import Items, read_table


def read_newick(content: Newick, name: str) -> Tree:
    try:
        tree = Tree.from_newick(content.text)
    except TreePruneError as error:
        raise TreePruneError(f"{name}: {error}") from None
    say(f"Read a tree of {tree.n_leaves:,} leaves from {name}.")
    return tree


def leaf_ids(tree: Tree) -> list[str]:
    return [key if isinstance(key, str) else f"(node {key[1]})" for key in tree.keys[: tree.n_leaves]]


def repeated_ids(ids: list[str]) -> list[str]:
    return [name for name, count in Counter(ids).items() if count > 1]


def read_tree_for(items: Items, path: str, settings: Settings, distances: bool) -> tuple[Tree, Items]:
    name = display_name(path)
    content = read_file(path, Settings(encoding=settings.encoding))
    if isinstance(content, Newick):
        if settings.id is None and items.has_unused_numbering:
            raise TreePruneError(
                "No column was taken as the ids, but one numbers the rows in another order. Name it with --id or, "
                "if the tree's leaves are the rows' positions, from 1, pass --id none."
            )
        return _match_by_name(read_newick(content, name), items, distances)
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
    in_tree, in_table = set(leaves), set(items.ids)
    no_leaf = [name for name in items.ids if name not in in_tree]
    if no_row := [name for name in leaves if name not in in_table]:
        spaced = {name.replace(" ", "_") for name in no_leaf} & set(no_row)
        raise TreePruneError(
            f"The rows do not match the tree.\n"
            f"In the tree, but with no row ({len(no_row):,}): {listing(no_row, 100)}.\n"
            f"With a row, but not in the tree ({len(no_leaf):,}): {listing(no_leaf, 100) or 'none'}."
            + "\nSome differ only in spaces and underscores."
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
        items = Items(ids, values[np.ix_(rows, rows)] if distances else values[rows], classes, weights)
    key_of = dict(zip(leaves, tree.keys))
    return as_tree(tree, leaves=[key_of[name] for name in ids]), items
