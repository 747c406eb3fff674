"""`check_loss`."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from .._building.build import build_tree
from .._data.distances import Distances, square_matrix
from .._data.tables import as_frame
from .._engine.bound_loss import bind
from .._engine.cut import label_leaves
from .._engine.declarations import Plugin
from .._plugins.interfaces import LossInput, TreeInput
from .._plugins.resolve import prepare
from .._pruning.adapt import as_tree
from .._pruning.prune import Method
from .._sums.anchored import Anchored
from .._sums.fitted import Fitted, MethodError, overrides, with_attributes
from .._sums.sum_loss import ModelLoss, can_shift, fitted, losses_of_scores
from .._support.arrays import Floats, Ints, as_array, dense, is_pandas, is_sparse
from .._support.call import call_with, public_call
from .._support.errors import TreePruneError, show
from .._support.types import Data
from .._trees.matching import is_mapping
from .._trees.readers.graphs import is_graph
from .._trees.tree import Tree, leaf_keys
from ._trials import CIRCUMSTANCES, BrokenContract, differs, has_per_leaf_option, sample_trees, variants, watching

_LEAVES_WITHOUT_DATA = 12


@public_call
def check_loss(loss: LossInput, data: Data | None = None, *, tree: TreeInput | None = None, **options: Any) -> None:
    """Check that a loss gives one number per node, finite or +inf, repeats itself, and leaves its input alone.

    Its numbers must also not depend on how the nodes are numbered, nor on whether its kernels are compiled. For a
    `SumLoss`, a row's statistics and a cluster's score must not depend on the rest of their block, and every way to
    score must agree with `statistics` and `score`.

    Parameters
    ----------
    loss : str, function, class or Loss
        The loss to check, or its name.
    data : array_like, optional
        A small sample of what the loss reads: 10 to 50 rows will do.
    tree : object, optional
        A tree to check on. By default: a random binary tree, a chain, and one with 1 to 4 children a node.
    **options
        The loss's options; and `min_size`, for a loss that needs that limit.

    Raises
    ------
    AssertionError
        Naming the first fault. It is a `TreePruneError` too.

    Examples
    --------
    >>> check_loss("inertia", np.arange(12.0) ** 2)
    """
    try:
        # The loss has its own option of that name, or else it is the limit.
        is_option = prepare("loss", loss, options).accepts("min_size")
        min_size = None if is_option else options.pop("min_size", None)
        method = Method([], options, loss=loss, min_size=min_size)
    except TreePruneError as error:
        raise BrokenContract(*error.args) from error
    assert method.loss is not None

    if tree is None and data is not None and is_graph(data):
        tree = build_tree(data, "graph")
    given_tree = None if tree is None else as_tree(tree)
    table = _in_leaf_order(data, given_tree, method.precomputed, method.loss.can.reads)
    if given_tree is not None:
        _check_on_tree(method.loss, method, options, given_tree, table, is_sample=False)
        return
    n_values = min(map(len, method.leaf_values.values()), default=_LEAVES_WITHOUT_DATA)
    n_leaves = n_values if table is None else table.shape[0]
    for sample in sample_trees(n_leaves):
        _check_on_tree(method.loss, method, options, sample, table, is_sample=True)


def _in_leaf_order(data: Any, tree: Tree | None, precomputed: bool, reads: str) -> Any:
    """Return the data as a table whose row i is leaf i's. A graph, or None, stays as it is."""
    if is_graph(data):
        return data
    if precomputed:
        return square_matrix(Distances(data, "precomputed", tree))
    if data is None:
        return None
    if is_mapping(data) and tree is None:
        data = list(data.values())
    if reads == "table":
        return as_frame(data, tree)
    if tree is not None:
        return tree.align(data)
    if is_sparse(data):
        return data.tocsr()
    return as_array(data, "The data")


def _check_on_tree(
    loss: Plugin, method: Method, options: dict[str, Any], tree: Tree, table: Any, *, is_sample: bool
) -> None:
    """Compute the losses on each variant of one tree, and require them to be the same."""
    move_leaves = not any(has_per_leaf_option(part, options, tree) for part in loss.parts)
    is_square = method.precomputed or _is_symmetric(table)
    results: list[Floats] = []
    for variant, rows in variants(tree, table, is_square=is_square, move_leaves=move_leaves):
        with watching(variant, rows), warnings.catch_warnings():
            if is_sample:
                # One of the sample trees is a chain, which is no fault of the loss or of the caller.
                warnings.filterwarnings("ignore", "This tree has no real split")
            with call_with(kernel_mode="plain"):
                if not results:
                    _check_all_sums(loss, variant, rows, method.min_size)
                losses = _zero_below_min_size(variant, method.problem(variant, rows).losses, method.min_size)
            if not results:
                _check_compiled(loss, method, variant, rows, losses)
            _check_rows_are_matched(loss, method, variant, rows, losses)
            _check_cluster_losses(loss, method, variant, rows, losses)
        in_original_order = [variant.index(key) for key in tree.keys.tolist()]
        results.append(losses[in_original_order])

    first, *others = results
    for other, circumstance in zip(others, CIRCUMSTANCES):
        is_different = differs(other, first, scale=first)
        if is_different.any():
            node = is_different.argmax()
            raise BrokenContract(
                f"{loss.title} varies {circumstance}: node {show(tree.keys[node])} "
                f"had {first[node]}, and then {other[node]}."
            )


def _check_compiled(loss: Plugin, method: Method, tree: Tree, data: Any, losses: Floats) -> None:
    """Require the same numbers once the loss's kernels are compiled, as on small data they would never be."""
    try:
        with call_with(kernel_mode="compiled"):
            compiled = _zero_below_min_size(tree, method.problem(tree, data).losses, method.min_size)
            _check_all_sums(loss, tree, data, method.min_size)
    except TreePruneError as error:
        raise TreePruneError(
            f"{loss.title} works as plain Python, but not with its kernels compiled. {error}"
        ) from error
    if differs(compiled, losses, scale=losses).any():
        raise TreePruneError(f"{loss.title} varies between calls, or when its kernels are compiled.")


def _check_rows_are_matched(loss: Plugin, method: Method, tree: Tree, data: Any, losses: Floats) -> None:
    """Require a loss that reads raw data to give the same numbers for labelled rows in reverse order."""
    if loss.can.reads != "raw" or not isinstance(data, np.ndarray) or data.ndim > 2:
        return
    import pandas as pd

    keys = pd.Index(leaf_keys(tree), tupleize_cols=False)
    if data.ndim == 1:
        labelled = pd.Series(data, index=keys)
    elif method.precomputed or _is_symmetric(data):
        labelled = pd.DataFrame(data, index=keys, columns=keys)
    else:
        labelled = pd.DataFrame(data, index=keys)
    from_reversed = bind(loss, tree, labelled.iloc[::-1], method.precomputed).of_nodes(method.min_size)
    from_reversed = _zero_below_min_size(tree, from_reversed, method.min_size)
    if differs(from_reversed, losses, scale=losses).any():
        raise TreePruneError(f"{loss.title} reads raw data without matching its rows to the leaves.")


def _check_cluster_losses(loss: Plugin, method: Method, tree: Tree, data: Any, losses: Floats) -> None:
    """Require `cluster_losses`, if the loss has it, to agree with `node_losses` on the children of the root."""
    children = tree.children(tree.root)
    nodes = children[tree.sizes[children] >= (method.min_size or 1)]
    # A function's two methods are ours, so only its varying could part them, and that has a check of its own.
    if loss.can.cluster_losses is None or loss.can.form == "function" or len(nodes) == 0:
        return
    labels, nodes = label_leaves(tree, nodes)
    by_label = bind(loss, tree, data, method.precomputed).of_clusters(labels, len(nodes), method.min_size)
    if differs(by_label.sum(), losses[nodes].sum(), scale=losses):
        raise TreePruneError(
            f"cluster_losses of the loss {loss.name!r} contradicts its node_losses, or it varies between calls."
        )


def _zero_below_min_size(tree: Tree, losses: Floats, min_size: int | None) -> Floats:
    """Return the losses with 0 at each node that is too small to be a cluster, where the contract asks nothing."""
    return np.where(tree.sizes >= (min_size or 1), losses, 0)


def _is_symmetric(table: Any) -> bool:
    """Tell whether this is a symmetric matrix of numbers. Such a table is taken to be of pairs of leaves."""
    is_square = getattr(table, "ndim", 0) == 2 and table.shape[0] == table.shape[1]
    if not is_square or is_pandas(table) or table.dtype.kind not in "biuf":
        return False
    # A sparse matrix has `sum`, but not `any`.
    return not (table != table.T).sum()


# What `check_loss` asks of a `SumLoss` besides.

_MOST_ROWS_TO_ADD = 10


def _check_all_sums(loss: Plugin, tree: Tree, data: Data, min_size: int | None) -> None:
    for part in loss.parts:
        if part.can.form == "sums":
            _check_sums(part, tree, data, min_size)


def _check_sums(loss: Plugin, tree: Tree, data: Data, min_size: int | None) -> None:
    """Compute every node's loss by the definition, a row and a cluster at a time, and require all ways to agree."""
    bound = bind(loss, tree, data)
    try:
        sums = fitted(loss.worker, tree, data, bound.choices)
        statistics = _checked_statistics(sums, tree.n_leaves)
        if sums.is_model and loss.worker.fits_once:
            _check_one_fit_serves_all(sums, loss.worker, tree, data)
        by_node = np.array([statistics[tree.leaves(node)].sum(axis=0) for node in range(tree.n_nodes)])
        is_used = tree.sizes >= (min_size or 1)
        scores = _checked_scores(sums, by_node, tree.sizes, is_used)
        if overrides(loss.worker, "changes"):
            is_cluster = is_used & np.isfinite(scores)
            _check_changes(sums, by_node[is_cluster], tree.sizes[is_cluster], scores[is_cluster])
        if can_shift(loss.worker):
            _check_shifts(Anchored(with_attributes(loss.worker, bound.choices), tree, data))
    except MethodError as error:
        raise TreePruneError(f"{loss.title} failed: {error}") from error.__cause__

    expected = losses_of_scores(sums, tree, scores)
    found = bound.of_nodes(min_size)
    is_wrong = is_used & differs(found, expected, scale=np.append(scores, expected))
    if is_wrong.any():
        node = is_wrong.argmax()
        raise TreePruneError(
            f"{loss.title} has a way of its own to score nodes, which gives {found[node]} at node "
            f"{show(tree.keys[node])}, where its statistics and their score give {expected[node]}."
        )


def _checked_statistics(sums: Fitted, n_rows: int) -> Floats:
    rows = np.arange(n_rows)
    together = sums.dense_statistics(rows)
    one_by_one = np.vstack([sums.dense_statistics(rows[[row]]) for row in rows])
    backward = sums.dense_statistics(rows[::-1])[::-1]
    for column, expected in enumerate(together.T):
        if differs([one_by_one[:, column], backward[:, column]], expected, scale=expected).any():
            fault = "gives a row other numbers in another block. What depends on all rows belongs in fit"
            raise sums.error("statistics", fault)
    return together


def _check_one_fit_serves_all(shared: Fitted, model: ModelLoss, tree: Tree, data: Data) -> None:
    """Require each candidate to give the same with its own fit as with another's."""
    rows = np.arange(tree.n_leaves)
    sizes = np.array([tree.n_leaves])
    setting = {name: getattr(shared.loss, name) for name in model.candidates}
    for name, values in model.candidates.items():
        for value in values:
            own, borrowed = (
                each.per_cluster("log_marginal", each.dense_statistics(rows).sum(axis=0)[None], sizes)
                for each in (fitted(model, tree, data, setting | {name: value}), _with_fit_of(shared, name, value))
            )
            if differs(borrowed, own, scale=own).any():
                raise shared.error("fits_once", f"is true, but fit or statistics reads {name}")


def _with_fit_of(shared: Fitted, name: str, value: object) -> Fitted:
    """Return what `fits_once` makes of a candidate: the shared fit and statistics, and its own log_marginal."""
    varied = shared.varied({name: value})
    return with_attributes(varied, {"dense_statistics": shared.dense_statistics})


def _checked_scores(sums: Fitted, by_node: Floats, sizes: Ints, is_used: np.ndarray) -> Floats:
    """Return each node's score, which for a model is minus its log marginal."""
    is_model = sums.is_model
    method = "log_marginal" if is_model else "score"
    together = sums.per_cluster(method, by_node.copy(), sizes.copy())
    if np.isnan(together[is_used]).any():
        size = sizes[is_used & np.isnan(together)][0]
        raise sums.error(method, f"gave NaN for a cluster of {size} of the rows")
    one_by_one = np.concatenate(
        [sums.per_cluster(method, by_node[[node]], sizes[[node]]) for node in range(len(sizes))]
    )
    if (is_used & differs(one_by_one, together, scale=together)).any():
        raise sums.error(method, "gives a cluster another number in another block, or varies between calls")
    return -together if is_model else together


def _check_changes(sums: Fitted, by_cluster: Floats, sizes: Ints, scores: Floats) -> None:
    rows = np.arange(min(sums.rows.count, _MOST_ROWS_TO_ADD))
    found = sums.changes(sums.statistics(rows), by_cluster, sizes)
    after = np.array([sums.per_cluster("score", by_cluster + row, sizes + 1) for row in sums.dense_statistics(rows)])
    is_wrong = differs(found, after - scores, scale=after)
    if is_wrong.any():
        row, cluster = np.argwhere(is_wrong)[0]
        raise sums.error(
            "changes",
            f"gives {found[row, cluster]} for adding row {row} to a cluster of {sizes[cluster]}, whose score changes "
            f"by {after[row, cluster] - scores[cluster]}",
        )


def _check_shifts(sums: Anchored) -> None:
    rows = np.arange(min(sums.rows.count, _MOST_ROWS_TO_ADD))
    points = dense(sums.rows.take(rows))
    before, expected = (sums.statistics_of_rows(each, rows).sum(axis=0)[None] for each in (points, points + points[-1]))
    if differs(sums.shifted(before, points[-1:]), expected, scale=expected).any():
        raise sums.error("shifted_sums", "differs from the summed statistics of the shifted rows")
