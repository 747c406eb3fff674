"""`grow_tree`: the tree that a loss builds."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.edges import node_order, warn_if_graph_has_two_orders
from .._data.precomputed import with_columns_like_rows
from .._engine.bound_loss import all_sums
from .._engine.cut import Cut, labels_of_leaves
from .._engine.declarations import Plugin
from .._engine.problem import bound_loss
from .._partitions.merging import Merges, merge_greedily
from .._partitions.partition import groups_of
from .._partitions.runs import losses_of_rows, merge_runs
from .._plugins.interfaces import LossInput
from .._pruning.prune import Method
from .._support.arrays import Bools, Floats, Ints, as_floats, axis_labels, is_masked, is_sparse, with_none_where_masked
from .._support.call import public_call
from .._support.errors import TreePruneError, show, show_some, warn
from .._support.messages import message
from .._support.types import Data, Graph
from .._trees.folds import fold_up
from .._trees.ids import (
    as_index,
    has_own_ids,
    names_of_rows,
    rows_by_name_or_position,
    warn_if_ids_disagree,
    warn_if_nodes_match_nothing,
)
from .._trees.matching import as_table, is_mapping
from .._trees.readers.arrays import with_names
from .._trees.readers.graphs import is_graph
from .._trees.structure import Origin, Structure
from .._trees.tree import Tree, aligned, index_of_leaves, leaf_names, make_tree, match_rows, row_names
from .._warnings import warn_if_times_are_unsorted, warn_of_default_prior_among_neighbours
from .build import tree_of_rows

# The most starting clusters, where every pair of them is scored: under a `SumLoss`, a sum over pairs, and any other.
_MOST_FROM_SUMS = 10_000
_MOST_FROM_PAIRS = 5_000
_MOST_FROM_ROWS = 500


@public_call
def grow_tree(
    data: Data | Graph,
    loss: LossInput = "inertia",
    *,
    connectivity: str | Data | Graph | None = None,
    start: Cut | Data | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Tree:
    """Build a tree by merging, again and again, the two clusters whose merging raises the loss least.

    For ``inertia`` that is Ward's tree, and for a model it is a greedy form of Bayesian hierarchical clustering.

    Parameters
    ----------
    data : array_like, sparse matrix or DataFrame
        One row for each leaf, in a form that the loss reads.
    loss : str, function or Loss
        A `SumLoss` or, on small data, any loss that can score plain labels.
    connectivity : "sequence", labels, matrix or networkx.Graph, optional
        Only neighbours may merge, so each cluster is a segment or a region. ``"sequence"`` joins each row to the next.
        So does one label for each row, such as its chromosome, but only where the two rows have the same label.
        In a sparse or dense matrix, two rows are neighbours if either of their entries is not 0. A graph's nodes are
        the rows' names, or else their positions, or else stand in the rows' order.
    start : Cut, array_like or Series, optional
        Clusters to start from, in place of single rows, with labels of any type. Each is one node of height 0, which a
        cut may split into its rows. A row with a negative label starts alone.
    progress : bool, optional
        Whether to show a progress bar. By default, long work shows one on a terminal or in a notebook.
    **options
        The loss's options. A model must be given those that it would choose, such as ``spread``. With `connectivity`,
        its ``partition_prior`` is ``"tree"`` by default, since under ``"mixture"`` one segment swallows the rest.

    Returns
    -------
    Tree
        It takes its data as a tree of `build_tree` does. A merge's height is the running sum of the absolute changes
        in the loss, so a horizontal cut undoes the last merges.

    Notes
    -----
    Ties go to the smaller union, and then to the clusters that were made first. A union whose loss is +inf is made only
    when no other is left, and has the height +inf. Parts that nothing connects are all children of the root, at the
    height +inf, and a warning counts them, unless labels gave them.

    Without `connectivity`, every pair of starting clusters is scored. So there may be at most 10,000 of them under a
    `SumLoss`, 5,000 under ``pairwise``, and 500 under any other loss. The limit for ``pairwise`` always holds. With
    `connectivity`, no row or starting cluster may have more than 10,000 neighbours, since all of them are scored again
    whenever it grows. A `SumLoss` may have 1e9 sums in all, as 100,000 rows with 10,000 categories do.

    References
    ----------
    Ward, "Hierarchical grouping to optimize an objective function" (1963). Heller and Ghahramani, "Bayesian
    hierarchical clustering" (2005).

    Examples
    --------
    >>> series = [1, 2, 1, 9, 8, 9, 2, 1]
    >>> tree = tp.grow_tree(series, connectivity="sequence")
    >>> tp.prune(tree, series, loss="inertia", k=3).labels.tolist()
    [0, 0, 0, 1, 1, 1, 2, 2]
    """
    method = Method([], options, data=data, loss=loss)
    assert method.loss is not None
    for part in method.loss.parts:
        if part.can.needs_tree:
            raise TreePruneError(f"{part.title} scores the nodes of a tree that exists, so it cannot grow one.")
    if connectivity is not None:
        method.change_plugins(_with_tree_prior)

    rows = tree_of_rows(data, method.precomputed)
    labels = _starting_labels(start, rows, data)
    n_clusters = int(labels.max()) + 1
    for part in method.loss.parts:
        _require_few_clusters(part, n_clusters, has_neighbours=connectivity is not None)
    is_joined = _joined_to_next(connectivity, rows)
    neighbours = None
    if connectivity is not None:
        if is_joined is None:
            ends = _neighbouring_rows(connectivity, rows, data)
        else:
            ends = np.flatnonzero(is_joined) + np.array([[0], [1]])
        neighbours = np.divmod(_distinct_pairs(labels[ends], n_clusters), n_clusters)
        _require_few_neighbours(neighbours, labels, rows)

    bound = bound_loss(method.problem(rows, data))
    bound.require_given_options("for each pair of clusters")
    if is_joined is not None and n_clusters == rows.n_leaves > 1 and (sums := all_sums(bound)) is not None:
        losses = losses_of_rows(sums)
        _require_finite_losses(losses, labels, method.loss, has_start=False)
        merges = merge_runs(sums, losses, is_joined, progress)
    else:
        partition = bound.partition(labels, min_size=None)
        _require_finite_losses(partition.losses, labels, method.loss, has_start=start is not None)
        merges = merge_greedily(groups_of(partition), neighbours, progress)
    if connectivity is not None and None in bound.priors:
        warn_of_default_prior_among_neighbours()

    n_parts = n_clusters - len(merges.pairs)
    if n_parts > 1 and is_joined is None:
        warn(
            f"connectivity leaves {n_parts:,} parts that nothing connects. They are all children of the root, at the "
            "height +inf. If they should be neighbours, add those connections."
        )
    origin: Origin = "built" if connectivity is None else "regions"
    if is_joined is not None:
        origin = "sequence" if n_parts == 1 else "sequences"
    grown = replace(_structure(labels, merges), origin=origin, row_labels=row_names(rows))
    if is_graph(data):
        grown = with_names(grown, node_order(data), "The graph")
    return make_tree(grown)


def _with_tree_prior(loss: Plugin) -> Plugin:
    return loss.with_options({"partition_prior": "tree"}) if loss.can.partition_prior is None else loss


def _starting_labels(start: Any, rows: Tree, data: Any) -> Ints:
    """Return each row's starting cluster, numbered by first appearance."""
    import pandas as pd

    alone = np.arange(rows.n_leaves, dtype=np.int64)
    if start is None:
        return alone
    try:
        labels = labels_of_leaves(start, rows, "start")
    except TreePruneError as error:
        raise TreePruneError(f"Bad start: {error}") from None
    if not isinstance(start, Cut):
        warn_if_graph_has_two_orders(data, start, "start")
    numbers, _ = pd.factorize(np.where(labels < 0, -1 - alone, labels))
    return numbers.astype(np.int64)


def _require_few_clusters(loss: Plugin, n_clusters: int, has_neighbours: bool) -> None:
    is_of_sums = loss.can.form == "sums"
    if not is_of_sums and loss.can.pair_losses is not None:
        most = _MOST_FROM_PAIRS
    elif has_neighbours:
        return
    else:
        most = _MOST_FROM_SUMS if is_of_sums else _MOST_FROM_ROWS
    if n_clusters > most:
        raise TreePruneError(
            f"grow_tree scores every pair of clusters, and under the loss {loss.name!r} it takes at most {most:,}; got "
            f"{n_clusters:,}. Start from fewer, as with start=prune(build_tree(data, 'ward'), data, k={most // 10})."
        )


def _require_few_neighbours(neighbours: tuple[Ints, Ints], labels: Ints, rows: Tree) -> None:
    """Refuse a hub. All its pairs are scored again whenever it grows, so the work is the square of their number."""
    counts = np.bincount(np.concatenate(neighbours), minlength=1)
    if counts.max() > _MOST_FROM_SUMS:
        hub = leaf_names(rows)[np.argmax(labels == counts.argmax())]
        raise TreePruneError(
            f"grow_tree scores all of a cluster's neighbours each time that it grows, and takes at most "
            f"{_MOST_FROM_SUMS:,} for one row or starting cluster; that of row {show(hub)} has {counts.max():,}. Leave "
            "that hub out, keep only its nearest neighbours, or pass start= with its neighbours in fewer clusters."
        )


def _require_finite_losses(losses: Floats, labels: Ints, loss: Plugin, has_start: bool) -> None:
    is_finite = np.isfinite(losses)
    if is_finite.all():
        return
    cluster = int(is_finite.argmin())
    row = int(np.argmax(labels == cluster))
    where = f"the starting cluster of row {row}" if has_start else f"row {row} alone"
    template = "{} is {} for {}, so no merge can be weighed. Pass `start`, with clusters whose losses are all finite."
    raise TreePruneError(message(template, loss.title, losses[cluster], where))


def _structure(labels: Ints, merges: Merges) -> Structure:
    """Return the tree of the rows, the starting clusters that have several, the merges, and a root over any parts."""
    n_rows = len(labels)
    n_merges = len(merges.pairs)
    _, first_rows, sizes = np.unique(labels, return_index=True, return_counts=True)
    has_node = sizes > 1
    first_merge = n_rows + int(has_node.sum())
    # The index in the tree of each of the merger's nodes.
    starting = np.where(has_node, n_rows + np.cumsum(has_node) - 1, first_rows)
    indices = np.append(starting, first_merge + np.arange(n_merges))

    parents = np.full(first_merge + n_merges, -1)
    parents[:n_rows] = np.where(has_node[labels], indices[labels], -1)
    parents[indices[merges.pairs]] = first_merge + np.arange(n_merges)[:, None]
    heights = np.concatenate([np.zeros(first_merge), np.cumsum(np.abs(merges.changes))])
    if np.count_nonzero(parents < 0) > 1:
        parents = np.append(np.where(parents < 0, len(parents), parents), -1)
        heights = np.append(heights, np.inf)

    # Siblings stand in the order of their first rows, so that a sequence keeps its own order.
    offsets = np.append(0, np.cumsum(np.bincount(parents[:-1], minlength=len(parents))))
    first_leaves = fold_up(offsets, np.argsort(parents[:-1]), n_rows, np.arange(n_rows), "min")
    children = np.lexsort((first_leaves[:-1], parents[:-1]))
    return Structure(n_rows, parents, offsets, children, heights, keys=None, matching="position")


# Which rows are neighbours, for `grow_tree`.

_WHAT = "connectivity"


def _joined_to_next(connectivity: Any, rows: Tree) -> Bools | None:
    """Tell for each row but the last whether the next is its neighbour; None if these are no sequences."""
    import pandas as pd

    if isinstance(connectivity, str):
        if connectivity != "sequence":
            raise TreePruneError(f'{_WHAT} must be "sequence", labels, a matrix or a graph; got {show(connectivity)}.')
        warn_if_times_are_unsorted(row_names(rows))
        return np.ones(rows.n_leaves - 1, bool)
    if connectivity is None or is_graph(connectivity) or is_sparse(connectivity):
        return None
    shape = (rows.n_leaves,) if is_mapping(connectivity) else as_table(connectivity, _WHAT).shape
    if shape[1:] == (1,) and shape[0] > 1:
        raise TreePruneError(f"{_WHAT} is a table of one column. For labels, pass that column itself.")
    if len(shape) != 1:
        return None

    try:
        given = aligned(rows, connectivity, _WHAT)
        labels, names = pd.factorize(with_none_where_masked(given) if is_masked(given) else given)
    except (TreePruneError, TypeError, ValueError) as error:
        raise TreePruneError(f"Bad {_WHAT}: {error}") from None
    if labels.min() < 0:
        name = show(leaf_names(rows)[labels.argmin()])
        raise TreePruneError(f"{_WHAT} needs a label for each row, and row {name} has none.")
    steps = np.diff(labels)
    if (steps < 0).any():
        row = int((steps < 0).argmax()) + 1
        raise TreePruneError(
            f"The label {show(names[labels[row]])} comes back at row {show(leaf_names(rows)[row])}, after another. "
            "Each series must be one run of rows, so sort the rows by that label, and then by their order in it."
        )
    return steps == 0


def _neighbouring_rows(connectivity: Any, rows: Tree, data: Any) -> Ints:
    """Return the two ends of each connection, as two arrays. `rows` has a leaf for each row, and knows their names."""
    if is_graph(connectivity):
        return _ends_in_graph(connectivity, rows)

    ends = _ends_in_matrix(connectivity, rows.n_leaves)
    ids = names_of_rows(connectivity)
    if ids is None:
        return _in_order_of_graph(ends, data, rows) if is_graph(data) else ends
    places = None
    if has_own_ids(ids) and ids.is_unique:
        places = _places_of_rows(ids.tolist(), ends, rows)
        if places is None and not has_own_ids(index_of_leaves(rows)):
            warn_if_nodes_match_nothing(ids.tolist(), None, _WHAT)
    if places is None:
        _, places = match_rows(rows, connectivity, _WHAT)
    return ends if places is None else np.argsort(places)[ends]


def _ends_in_graph(graph: Any, rows: Tree) -> Ints:
    """A graph's nodes are the rows' names, or else their positions, or else stand in the rows' order."""
    nodes = list(graph)
    if len(nodes) != rows.n_leaves:
        raise TreePruneError(f"{_WHAT} needs a node for each of the data's {rows.n_leaves:,} rows; got {len(nodes):,}.")
    ends = _ends_by_place(graph, nodes)
    places = _places_of_rows(nodes, ends, rows)
    if places is not None:
        return np.argsort(places)[ends]

    names = index_of_leaves(rows)
    unknown = list(set(nodes) - set(names))
    if has_own_ids(names) and len(unknown) < len(nodes):
        raise TreePruneError(f"Some nodes of {_WHAT} are names of rows, but not {show_some(unknown)}.")
    warn_if_nodes_match_nothing(nodes, names, _WHAT)
    return ends


def _ends_by_place(graph: Any, nodes: list[Any]) -> Ints:
    """Return the ends of the graph's edges, as places in this list of its nodes."""
    place_of = {node: place for place, node in enumerate(nodes)}
    return np.array([(place_of[one], place_of[other]) for one, other in graph.edges()], np.int64).reshape(-1, 2).T


def _places_of_rows(ids: list[Any], ends: Ints, rows: Tree) -> Ints | None:
    def give_same_neighbours(one: Ints, other: Ints) -> bool:
        return _are_same_pairs(np.argsort(one)[ends], np.argsort(other)[ends])

    names = index_of_leaves(rows)
    return rows_by_name_or_position(ids, names, _WHAT, prefers_names=True, are_alike=give_same_neighbours)


def _ends_in_matrix(connectivity: Any, n_rows: int) -> Ints:
    """Return the row and the column of each cell that is not 0, with named columns in the order of the rows."""
    matrix: Any = as_table(connectivity, _WHAT) if is_sparse(connectivity) else as_floats(connectivity, _WHAT)
    if matrix.shape != (n_rows, n_rows):
        raise TreePruneError(
            f"{_WHAT} needs a row and a column for each of the data's {n_rows:,} rows; got shape {matrix.shape}."
        )
    if np.isnan(matrix.data if is_sparse(matrix) else matrix).any():
        raise TreePruneError(f"{_WHAT} has NaN. Rows are neighbours where it is not 0, so fill that in.")
    names = axis_labels(connectivity)
    if names is not None:
        columns = axis_labels(connectivity, 1)
        lined_up = with_columns_like_rows(matrix, names, columns, _WHAT)
        if lined_up is matrix and columns is not None:
            warn_if_ids_disagree(as_index(columns), as_index(names), f"{_WHAT}.T", connectivity, owner=_WHAT)
        matrix = lined_up
    ends = np.array(matrix.nonzero(), np.int64)
    if is_sparse(matrix) and ends.shape[1] < matrix.nnz:
        _warn_of_stored_zeros(matrix, ends)
    return ends


def _warn_of_stored_zeros(matrix: Any, ends: Ints) -> None:
    stored = matrix.tocoo()
    n_rows = matrix.shape[0]
    n_dropped = len(_distinct_pairs(np.array([stored.row, stored.col]), n_rows)) - len(_distinct_pairs(ends, n_rows))
    if n_dropped:
        warn(
            f"{_WHAT} stores a 0 for {n_dropped:,} pairs of rows, which therefore are no neighbours. If it holds "
            f"distances or differences, those are the closest pairs: set {_WHAT}.data[:] = 1. If they are meant to be "
            f"apart, call {_WHAT}.eliminate_zeros()."
        )


def _in_order_of_graph(ends: Ints, graph: Any, rows: Tree) -> Ints:
    """Return the leaves at the ends of a plain matrix beside a graph, which may list its nodes in another order."""
    leaf_keys = index_of_leaves(rows).tolist()
    if list(graph) == leaf_keys:
        return ends
    edges = _ends_by_place(graph, leaf_keys)
    as_listed = np.array(list(graph), np.int64)[ends]
    if _are_same_pairs(as_listed, edges):
        return as_listed
    if not _are_same_pairs(ends, edges) and not _are_same_pairs(ends, as_listed):
        warn_if_graph_has_two_orders(graph, ends, _WHAT)
    return ends


def _distinct_pairs(ends: Ints, count: int) -> Ints:
    """Return each pair of two different ends once, as the number ``lesser * count + greater``."""
    lesser, greater = np.sort(ends.astype(np.int64), axis=0)
    return np.unique((lesser * count + greater)[lesser != greater])


def _are_same_pairs(ends: Ints, other_ends: Ints) -> bool:
    count = int(max(ends.max(initial=0), other_ends.max(initial=0))) + 1
    return np.array_equal(_distinct_pairs(ends, count), _distinct_pairs(other_ends, count))
