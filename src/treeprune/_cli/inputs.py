"""From the flags to a tree and its data."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

from .. import Tree, TreePruneError
from .._building.build import build_tree, metric_for_tree
from .._building.linkages import LINKAGES, check_linkage, takes_quadratic_time
from .._data.metrics import FITTED, check_metric
from .._engine.declarations import Capabilities
from .._plugins import registry
from .._plugins.resolve import capabilities_of
from .._pruning.prune import Method
from .._support.arrays import Array, object_array
from .._support.progress import while_waiting
from .._trees.ids import as_index
from .._trees.readers.paths import read_as_written
from .._trees.tree import index_of_leaves, matching_of, with_notes
from .console import listing, say
from .features import standardized, warn_if_few_features_dominate, warn_of_columns_beside_lineages
from .files import settings as limits
from .files.cells import is_missing_word
from .files.delimited import Text
from .files.grid import Grid
from .files.hierarchy import with_paths_from, without_subtotals
from .files.items import Items
from .files.matrix import read_array_matrix, read_matrix
from .files.opening import Newick, display_name, read_file
from .files.settings import Settings
from .files.table import TableKind
from .files.table_items import read_array_table, read_table
from .files.tree_file import leaf_ids, read_newick, read_tree_for, repeated_ids, rooted

_FLAGS_FOR_FEATURES = ("classes", "by", "categories", "transpose", "standardize", "drop_missing", "weights")
_FLAGS_FOR_DATA = (
    "columns",
    *_FLAGS_FOR_FEATURES,
    "id",
    "distances",
    "tree",
    "hierarchy",
    "linkage",
    "metric",
    "neighbors",
    "sequence",
)


@dataclass(frozen=True)
class Input:
    """What the files held. `items` is None for a Newick FILE, and `given_tree` where the tree is yet to be built."""

    ids: list[str]
    items: Items | None
    given_tree: Tree | None
    linkage: str
    metric: str | None
    n_neighbors: int | None = None
    is_frame: bool = False  # the library gets a DataFrame, which may have text and missing values

    @cached_property
    def data(self) -> Any:
        if self.items is None or (self.items.paths is not None and self.items.values.size == 0):
            return None
        if not self.is_frame:
            return self.items.values
        if self.given_tree is None:
            # The library's messages then name a row by its id.
            return self.items.as_frame(as_index(self.ids))
        # A DataFrame is matched to a given tree by name, and the rows are in the leaves' order already.
        return self.items.as_frame(index_of_leaves(self.given_tree))

    def ids_by_key(self, tree: Tree) -> dict[Any, str]:
        """Return each leaf's id. Unlike a list, this can be matched to a tree that has names."""
        return dict(zip(tree.keys.tolist(), self.ids))

    @cached_property
    def given_classes(self) -> Array | None:
        """The cells of --classes, with None where a class is unknown."""
        if self.items is None or self.items.classes is None:
            return None
        return object_array([None if is_missing_word(cell) else cell for cell in self.items.classes])

    @property
    def classes(self) -> Array | None:
        """The classes to score the clusters against. There are none unless all are known."""
        classes = self.given_classes
        return None if classes is None or None in classes else classes

    @property
    def weights(self) -> Array | None:
        return None if self.items is None else self.items.weights

    def tree(self, method: Method) -> Tree:
        """The given tree, or else one that is built now."""
        if self.given_tree is not None:
            return self.given_tree
        build = self.builder(method)
        return while_waiting("building the tree", lambda: build(self.data))

    def builder(self, method: Method) -> Callable[[Any], Tree]:
        """The function from data to a tree that the flags describe. Without --metric, the loss may have a say."""
        metric = self.metric
        if method.loss is not None and method.loss.can.tree_metric is not None:
            metric = metric_for_tree(method, self.data, self.linkage)
        return partial(build_tree, linkage=self.linkage, metric=metric, n_neighbors=self.n_neighbors)


def read_input(arguments: Namespace) -> Input:
    """Read the files that the flags name."""
    source = _read_files(arguments)
    if arguments.binarize and source.given_tree is not None:
        return replace(source, given_tree=while_waiting("binarizing", source.given_tree.binarized))
    return source


def _read_files(arguments: Namespace) -> Input:
    """The flags are checked first, as reading may take long."""
    if arguments.metric == "precomputed":
        arguments.metric = None
        arguments.distances = True
    _refuse_clashes(arguments)
    linkage = arguments.linkage or arguments.default_linkage
    metric = "precomputed" if arguments.distances else arguments.metric
    loss = _declared_by(arguments.loss)
    has_categories = loss.cells == "categories"
    measure = check_metric(metric)
    is_typed = has_categories or measure == "gower" or (loss.reads == "table" and not arguments.distances)
    kind = TableKind(
        keeps_missing=is_typed or measure == "nan_euclidean",
        is_typed=is_typed,
        is_all_text=has_categories,
        has_unknown_classes="classes" in loss.leaf_options,
    )
    if loss.cells is not None:
        _refuse(arguments, f"the loss {arguments.loss!r} reads {loss.cells}", "standardize")
    if has_categories:
        _refuse(arguments, f"the loss {arguments.loss!r} reads categories", "distances")
        if arguments.tree is None and arguments.hierarchy is None and not arguments.sequence:
            metric = _metric_for_categories(metric, linkage, loss.tree_metric or "hamming")
    if not is_typed:
        _refuse(arguments, "only --metric gower and a loss such as mixed read categories", "categories")
    check_linkage(linkage, metric, arguments.neighbors)

    settings = Settings(**{field.name: getattr(arguments, field.name) for field in fields(Settings)})
    name = display_name(arguments.file)
    content = while_waiting(f"reading {name}", lambda: read_file(arguments.file, settings))
    if isinstance(content, Newick):
        _refuse(arguments, f"{name} is a tree with no data", *_FLAGS_FOR_DATA)
        tree = while_waiting(f"reading {name}", lambda: read_newick(content, name, arguments.tree_index))
        ids = leaf_ids(tree)
        return Input(ids, items=None, given_tree=rooted(tree, ids, arguments.root), linkage=linkage, metric=None)

    # With --tree, the columns that --hierarchy names are in the file of --tree.
    own = settings if arguments.tree is None else replace(settings, hierarchy=None, separator=None)
    read_items = partial(_read_items, content, name, own, arguments.distances, kind)
    items = while_waiting(f"reading {name}", read_items)
    column_names = items.ids if arguments.transpose else items.features
    has_metadata = arguments.columns is None and warn_of_columns_beside_lineages(column_names)
    if arguments.hierarchy is not None:
        given_tree, items = while_waiting("reading the hierarchy", partial(_read_hierarchy, arguments, items, settings))
    elif arguments.tree is not None:
        read = partial(read_tree_for, items, arguments.tree, settings, arguments.distances, arguments.tree_index)
        given_tree, items = while_waiting("reading the tree", read)
        given_tree = rooted(given_tree, items.ids, arguments.root)
    elif arguments.root is not None or arguments.tree_index is not None:
        raise TreePruneError(f"--root and --tree-index are for a given tree, and {name} is a table. See --tree.")
    elif arguments.sequence:
        given_tree = None
    else:
        _refuse(arguments, "a tree that is built from the rows is binary", "binarize")
        given_tree = None
        if metric is None and is_typed and not items.is_all_numbers:
            metric = _metric_for_mixed_table(name, linkage, loss.tree_metric)
        _require_few_rows(name, len(items.ids), linkage, metric)
    _check_repeated_ids(items.ids, arguments)
    if kind.keeps_missing and given_tree is not None:
        given_tree = _with_ids(given_tree, items.ids)

    # Where no metric builds the tree, a loss that reads columns by name need not weigh one against another.
    is_linked = given_tree is None and not arguments.sequence
    do_scales_matter = loss.cells is None and (is_linked or not is_typed)
    is_scaled_by_metric = check_metric(metric) in (*FITTED, "gower")
    if arguments.standardize:
        if is_typed:
            require_numbers(items, "--standardize")
        items = replace(items, values=standardized(items.values))
    elif items.features and do_scales_matter and not is_scaled_by_metric and not has_metadata:
        warn_if_few_features_dominate(items)
    return Input(items.ids, items, given_tree, linkage, metric, arguments.neighbors, is_frame=kind.keeps_missing)


def _with_ids(tree: Tree, ids: list[str]) -> Tree:
    """Name the rows of a hierarchy or a linkage, for which the library's messages would else show positions."""
    if matching_of(tree) != "position" or repeated_ids(ids):
        return tree
    return with_notes(tree, row_labels=as_index(ids))


def _declared_by(loss: str | None) -> Capabilities:
    """Return what a loss declares of its data. It cannot be made yet, since its options may come from the file."""
    if loss is None:
        return Capabilities()
    maker = registry.look_up("loss", loss)
    declared = {name: getattr(maker, name, None) for name in ("reads", "cells", "tree_metric")}
    # A property has no value on the class.
    words = {name: value for name, value in declared.items() if isinstance(value, str)}
    return capabilities_of(SimpleNamespace(**words, leaf_options=getattr(maker, "leaf_options", ())), "loss")


def _metric_for_categories(metric: str | None, linkage: str, suited: str) -> str:
    if metric is not None and check_metric(metric) not in (check_metric(suited), "gower"):
        raise TreePruneError(
            f"A tree of categories is built by the metric {suited} or gower, and not by --metric {metric}."
        )
    if LINKAGES[linkage].is_euclidean:
        raise TreePruneError(f"The linkage {linkage!r} needs points, not categories. Pass --linkage average.")
    return metric or suited


def _metric_for_mixed_table(name: str, linkage: str, suited: str | None) -> str:
    """Return the loss's own metric, which then also picks the summary's exemplars."""
    fault = f"{name} has categories, dates or gaps, so its tree cannot be built by"
    if suited is None:
        raise TreePruneError(
            f"{fault} Euclidean distance. Pass a --metric such as gower, or give the tree with --tree or --hierarchy."
        )
    if LINKAGES[linkage].is_euclidean:
        raise TreePruneError(f"{fault} {linkage} linkage, which needs points. Pass --linkage average.")
    return suited


def require_numbers(items: Items, flag: str) -> None:
    if items.is_all_numbers:
        return
    advice = "Leave the flag out"
    if not items.types or "float64" in items.types:
        advice += ", or keep the numbers alone with --columns and --drop-missing"
    raise TreePruneError(f"{flag} takes a table of numbers, and this one has categories, dates or gaps. {advice}.")


def _refuse(arguments: Namespace, reason: str, *flags: str) -> None:
    """Refuse the first of the flags that was given."""
    for flag in flags:
        if getattr(arguments, flag):
            shown = "option weights" if flag == "weights" else flag.replace("_", "-")
            raise TreePruneError(f"--{shown} has no use here: {reason}.")


def _refuse_clashes(arguments: Namespace) -> None:
    if arguments.distances:
        _refuse(arguments, "--distances says that FILE is a distance matrix", *_FLAGS_FOR_FEATURES, "metric")
    if arguments.sequence:
        reason = "--sequence grows the tree under the loss, in the order of the rows"
        _refuse(arguments, reason, "tree", "hierarchy", "linkage", "neighbors", "binarize")
    else:
        _refuse(arguments, "it tells several series apart, and so needs --sequence", "by")
    if arguments.tree is not None:
        _refuse(arguments, "--tree gives the tree", "linkage", "neighbors")
    if arguments.hierarchy is not None:
        reason = "--hierarchy takes the tree from the table's rows"
        _refuse(arguments, reason, "linkage", "neighbors", "root")
        if arguments.tree is None:
            _refuse(arguments, reason, "distances", "transpose")
        else:
            _refuse(arguments, reason, "tree_index")
        if arguments.separator is not None:
            _refuse(arguments, "--separator parts the levels", "widths")
    elif arguments.separator is not None:
        raise TreePruneError("--separator parts the levels of a path. Name the column of paths with --hierarchy.")
    elif arguments.widths is not None:
        raise TreePruneError("--widths parts the levels of a code. Name the column of codes with --hierarchy.")
    if arguments.file == arguments.tree == "-":
        raise TreePruneError("FILE and --tree cannot both be standard input.")


def _read_items(content: Text | Grid | Array, name: str, settings: Settings, distances: bool, kind: TableKind) -> Items:
    if isinstance(content, Text | Grid):
        return read_matrix(content, settings) if distances else read_table(content, settings, kind)
    if distances:
        return read_array_matrix(content, name, settings)
    return read_array_table(content, name, settings, kind.keeps_missing)


def _read_hierarchy(arguments: Namespace, items: Items, settings: Settings) -> tuple[Tree, Items]:
    """Return the tree, and the items that are its leaves."""
    if arguments.tree is not None:
        items = with_paths_from(arguments.tree, items, settings, arguments.distances)
    _, nodes = read_as_written(items.paths, arguments.separator, arguments.widths)
    items = without_subtotals(items, nodes, arguments.distances)
    return Tree.from_paths(items.paths, separator=arguments.separator, widths=arguments.widths, subtotals=False), items


def _require_few_rows(name: str, n_rows: int, linkage: str, metric: str | None) -> None:
    most = limits.MOST_ROWS_TO_LINK if takes_quadratic_time(linkage, metric) else limits.MOST_ROWS
    if n_rows > most:
        raise TreePruneError(
            f"{name} has {n_rows:,} rows, and the limit for building a tree by {linkage} linkage is {most:,}. "
            f"Under the Euclidean metric, single, ward, reachability and neighbors take {limits.MOST_ROWS:,}. "
            "Or build it elsewhere, and pass it with --tree."
        )


def _check_repeated_ids(ids: list[str], arguments: Namespace) -> None:
    repeated = repeated_ids(ids)
    if not repeated:
        return
    if arguments.save_tree is not None:
        raise TreePruneError(f"--save-tree names each leaf by its id, but these repeat: {listing(repeated, 5)}.")
    say(f"Some ids stand on several rows: {listing(repeated, 5)}. The result keeps the rows' order.")
