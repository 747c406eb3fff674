"""From the flags to a tree and its data."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .. import Tree, TreePruneError, as_tree
from .._analysis.linkage import build_tree
from .._support.arrays import Array
from .console import count_of, listing, say, while_waiting
from .reading import settings as limits
from .reading.files import Newick, display_name, read_file
from .reading.grid import Grid
from .reading.matrix import read_array_matrix, read_matrix
from .reading.settings import Settings
from .reading.table import Items, read_array_table, read_table


@dataclass(frozen=True)
class Job:
    """`items` is None for a Newick FILE, and `given_tree` where the tree is yet to be built."""

    ids: list[str]
    items: Items | None
    given_tree: Tree | None
    linkage: str
    metric: str | None

    @property
    def data(self) -> Array | None:
        return None if self.items is None else self.items.values

    def tree(self) -> Tree:
        if self.given_tree is not None:
            return self.given_tree
        return while_waiting("building the tree", lambda: build_tree(self.data, self.linkage, self.metric))


def read_job(arguments: Namespace) -> Job:
    _refuse_clashes(arguments)
    settings = Settings(**{field.name: getattr(arguments, field.name) for field in fields(Settings)})
    name, linkage = display_name(arguments.file), arguments.linkage or "average"
    content = while_waiting(f"reading {name}", lambda: read_file(arguments.file, settings))
    if isinstance(content, Newick):
        _refuse(
            arguments, f"{name} is a tree with no data", *_TABLE_FLAGS, "id", "distances", "tree", "linkage", "metric"
        )
        tree = _read_newick(content, name)
        return Job(_leaf_ids(tree), None, tree, linkage, None)

    items = while_waiting(f"reading {name}", lambda: _read_items(content, name, settings, arguments.distances))
    given_tree = None
    if arguments.tree is not None:
        given_tree, items = _read_tree(arguments.tree, items, arguments)
    elif len(items.ids) > limits.MOST_ROWS_TO_LINK:
        raise TreePruneError(
            f"{name} has {len(items.ids):,} rows, and the limit for building a tree is {limits.MOST_ROWS_TO_LINK:,}. "
            "Build it elsewhere, and pass it with --tree."
        )
    if repeated := _repeated(items.ids):
        say(f"Some ids stand on several rows: {listing(repeated, 5)}. The result keeps the rows' order.")
    if arguments.standardize:
        items = replace(items, values=_standardized(items.values))
    return Job(items.ids, items, given_tree, linkage, "precomputed" if arguments.distances else arguments.metric)


_TABLE_FLAGS = ("columns", "classes", "transpose", "standardize", "drop_missing", "weights")


def _refuse(arguments: Namespace, reason: str, *flags: str) -> None:
    for flag in flags:
        if getattr(arguments, flag):
            shown = "option weights" if flag == "weights" else flag.replace("_", "-")
            raise TreePruneError(f"--{shown} has no use here: {reason}.")


def _refuse_clashes(arguments: Namespace) -> None:
    if arguments.metric == "precomputed":
        arguments.metric, arguments.distances = None, True
    if arguments.distances:
        _refuse(arguments, "--distances says that FILE is a distance matrix", *_TABLE_FLAGS, "metric")
    if arguments.tree is not None:
        _refuse(arguments, "--tree gives the tree", "linkage")
    if arguments.file == arguments.tree == "-":
        raise TreePruneError("FILE and --tree cannot both be standard input.")


def _read_items(content: Grid | Array, name: str, settings: Settings, distances: bool) -> Items:
    if isinstance(content, Grid):
        return read_matrix(content, settings) if distances else read_table(content, settings)
    return read_array_matrix(content, name) if distances else read_array_table(content, name, settings)


def _read_newick(content: Newick, name: str) -> Tree:
    try:
        tree = while_waiting(f"reading {name}", lambda: Tree.from_newick(content.text))
    except TreePruneError as error:
        raise TreePruneError(f"{name}: {error}") from None
    say(f"Read a tree of {tree.n_leaves:,} leaves from {name}.")
    return tree


def _leaf_ids(tree: Tree) -> list[str]:
    return [key if isinstance(key, str) else f"(node {key[1]})" for key in tree.keys[: tree.n_leaves]]


def _repeated(ids: list[str]) -> list[str]:
    return [name for name, count in Counter(ids).items() if count > 1]


def _read_tree(path: str, items: Items, arguments: Namespace) -> tuple[Tree, Items]:
    name = display_name(path)
    content = read_file(path, Settings(encoding=arguments.encoding))
    if isinstance(content, Newick):
        if arguments.id is None and items.has_unused_numbering:
            raise TreePruneError(
                "No column was taken as the ids, but one numbers the rows in another order. Name it with --id or, "
                "if the tree's leaves are the rows' positions, from 1, pass --id none."
            )
        return _match_by_name(_read_newick(content, name), items, arguments.distances)
    if isinstance(content, Grid):
        # No first merge has 3 leaves, so this row can only be pandas' header.
        has_header = True if content.rows[0].cells == ["0", "1", "2", "3"] else None
        content = read_table(content, Settings(header=has_header, decimal=arguments.decimal)).values
    tree = as_tree(content)
    if tree.n_leaves != len(items.ids):
        raise TreePruneError(
            f"The linkage in {name} has {tree.n_leaves:,} leaves, but there are {len(items.ids):,} rows."
        )
    say(f"The linkage in {name} has no names, so its leaves are the rows in order.")
    return tree, items


def _match_by_name(tree: Tree, items: Items, distances: bool) -> tuple[Tree, Items]:
    """The leaves take the order of the rows."""
    leaves = _leaf_ids(tree)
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
    if repeated := _repeated(ids):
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


def _standardized(values: Array) -> Array:
    scaled = values.astype(np.float64)
    constant = (scaled == scaled[0]).all(axis=0)
    scaled -= np.where(constant, scaled[0], scaled.mean(axis=0))
    spreads = np.sqrt(np.einsum("ij,ij->j", scaled, scaled) / max(1, len(scaled) - 1))
    scaled /= np.where(constant, 1, spreads)
    say("Standardized each feature" + (f"; {constant.sum()} constant became 0." if constant.any() else "."))
    return scaled
