"""From the flags to a tree and its data."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from .. import Tree, TreePruneError
from .._building.build import build_tree
from .._building.linkages import check_linkage, takes_quadratic_time
from .._data.metrics import FITTED, check_metric
from .._files import settings as limits
from .._files.delimited import Text
from .._files.files import Newick, display_name, read_file
from .._files.grid import Grid
from .._files.items import Items
from .._files.matrix import read_array_matrix, read_matrix
from .._files.settings import Settings
from .._files.table import read_array_table, read_table
from .._files.trees import leaf_ids, read_newick, read_tree_for, repeated_ids, rooted
from .._support.arrays import Array
from .._support.console import listing, say
from .._support.errors import warn
from .console import while_waiting


@dataclass(frozen=True)
class Input:
    """What the files held. `items` is None for a Newick FILE, and `given_tree` where the tree is yet to be built."""

    ids: list[str]
    items: Items | None
    given_tree: Tree | None
    linkage: str
    metric: str | None
    n_neighbors: int | None = None

    @property
    def data(self) -> Array | None:
        return None if self.items is None else self.items.values

    def tree(self) -> Tree:
        if self.given_tree is not None:
            return self.given_tree
        return while_waiting("building the tree", lambda: self.builder()(self.data))

    def builder(self) -> Callable[[Any], Tree]:
        return partial(build_tree, linkage=self.linkage, metric=self.metric, n_neighbors=self.n_neighbors)


def read_input(arguments: Namespace) -> Input:
    _refuse_clashes(arguments)
    settings = Settings(**{field.name: getattr(arguments, field.name) for field in fields(Settings)})
    name, linkage = display_name(arguments.file), arguments.linkage or "average"
    metric = "precomputed" if arguments.distances else arguments.metric
    check_linkage(linkage, metric, arguments.neighbors)
    content = while_waiting(f"reading {name}", lambda: read_file(arguments.file, settings))
    if isinstance(content, Newick):
        _refuse(
            arguments,
            f"{name} is a tree with no data",
            "columns",
            *_TABLE_FLAGS,
            "id",
            "distances",
            "tree",
            "linkage",
            "metric",
            "neighbors",
        )
        tree = while_waiting(f"reading {name}", lambda: read_newick(content, name, arguments.tree_index))
        ids = leaf_ids(tree)
        return Input(ids, None, rooted(tree, ids, arguments.root), linkage, None)

    items = while_waiting(f"reading {name}", lambda: _read_items(content, name, settings, arguments.distances))
    given_tree = None
    if arguments.tree is not None:
        given_tree, items = while_waiting(
            "reading the tree",
            lambda: read_tree_for(items, arguments.tree, settings, arguments.distances, arguments.tree_index),
        )
        given_tree = rooted(given_tree, items.ids, arguments.root)
    elif arguments.root is not None or arguments.tree_index is not None:
        raise TreePruneError(f"--root and --tree-index are for a given tree, and {name} is a table. See --tree.")
    elif len(items.ids) > (
        most := limits.MOST_ROWS_TO_LINK if takes_quadratic_time(linkage, metric) else limits.MOST_ROWS
    ):
        raise TreePruneError(
            f"{name} has {len(items.ids):,} rows, and the limit for building a tree by {linkage} linkage is {most:,}. "
            f"Under the Euclidean metric, single, ward, reachability and neighbors take {limits.MOST_ROWS:,}. "
            "Or build it elsewhere, and pass it with --tree."
        )
    if repeated := repeated_ids(items.ids):
        if arguments.save_tree is not None:
            raise TreePruneError(f"--save-tree names each leaf by its id, but these repeat: {listing(repeated, 5)}.")
        say(f"Some ids stand on several rows: {listing(repeated, 5)}. The result keeps the rows' order.")
    if arguments.standardize:
        items = replace(items, values=_standardized(items.values))
    elif items.features and check_metric(metric) not in FITTED:
        _doubt_scales(items)
    return Input(items.ids, items, given_tree, linkage, metric, arguments.neighbors)


_TABLE_FLAGS = ("classes", "transpose", "standardize", "drop_missing", "weights")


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
        _refuse(arguments, "--tree gives the tree", "linkage", "neighbors")
    if arguments.file == arguments.tree == "-":
        raise TreePruneError("FILE and --tree cannot both be standard input.")


def _read_items(content: Text | Grid | Array, name: str, settings: Settings, distances: bool) -> Items:
    if isinstance(content, Text | Grid):
        return read_matrix(content, settings) if distances else read_table(content, settings)
    return read_array_matrix(content, name, settings) if distances else read_array_table(content, name, settings)


def _doubt_scales(items: Items) -> None:
    """No rule can tell positions, lengths or numeric ids from features, but they mostly dwarf the real ones."""
    with np.errstate(all="ignore"):
        variances = items.values[:: 1 + items.values.size // 10**7].var(axis=0, dtype=np.float64)
        order = np.argsort(-variances, kind="stable")
        count = 1 + int(np.argmax(np.append(np.cumsum(variances[order[:3]]) > 0.99 * variances.sum(), True)))
    if count <= 3 and 2 * count < len(variances):
        names = listing([items.features[feature] for feature in np.sort(order[:count])])
        carry, decide = ("carries", "decides") if count == 1 else ("carry", "decide")
        warn(
            f"{names} {carry} over 99% of the variance, and so {decide} the clusters; the "
            f"other {len(variances) - count:,} features hardly count. Choose the features with --columns, "
            "or give them all one scale with --standardize."
        )


def _standardized(values: Array) -> Array:
    scaled = values.astype(np.float64)
    constant = (scaled == scaled[0]).all(axis=0)
    scaled -= np.where(constant, scaled[0], scaled.mean(axis=0))
    spreads = np.sqrt(np.einsum("ij,ij->j", scaled, scaled) / max(1, len(scaled) - 1))
    scaled /= np.where(constant, 1, spreads)
    say("Standardized each feature" + (f"; {constant.sum()} constant became 0." if constant.any() else "."))
    return scaled
