"""What `check_loss` asks of a `SumLoss` besides."""

from __future__ import annotations

import numpy as np

from .._engine.plugin import Plugin
from .._engine.scorer import Scorer
from .._partitions.summed import can_shift, dense
from .._sums.fitted import Fitted, with_attributes
from .._sums.methods import MethodError
from .._sums.model_loss import ModelLoss, baseline, log_prior
from .._sums.sum_loss import fitted, overrides
from .._support.arrays import Floats, Ints
from .._support.errors import TreePruneError, show
from .._support.types import Data
from .._trees.tree import Tree
from ._trials import differs

_MOST_ROWS_TO_ADD = 10


def check_sums(loss: Plugin, tree: Tree, data: Data, min_size: int | None) -> None:
    """Compute every node's loss by the definition, a row and a cluster at a time, and require all ways to agree."""
    scorer = Scorer(tree, data, loss, precomputed=False)
    try:
        sums = fitted(loss.worker, tree, data, scorer.chosen)
        statistics = _checked_statistics(sums, tree.n_leaves)
        if isinstance(loss.worker, ModelLoss) and loss.worker.fits_once:
            _check_one_fit_serves_all(sums, loss.worker, tree, data)
        by_node = np.array([statistics[tree.leaves(node)].sum(axis=0) for node in range(tree.n_nodes)])
        is_used = tree.sizes >= (min_size or 1)
        scores = _checked_scores(sums, by_node, tree.sizes, is_used)
        if overrides(loss.worker, "changes"):
            is_cluster = is_used & np.isfinite(scores)
            _check_changes(sums, by_node[is_cluster], tree.sizes[is_cluster], scores[is_cluster])
        if can_shift(loss.worker):
            _check_shifts(Fitted(with_attributes(loss.worker, scorer.chosen), tree, data, needs_fit=False))
    except MethodError as error:
        raise TreePruneError(f"{loss.title} failed: {error}") from error.__cause__

    expected = scores
    if isinstance(sums.loss, ModelLoss):
        alone = tree.accumulate(baseline(-scores[: tree.n_leaves]))
        expected = scores + alone - log_prior(sums.loss, tree.sizes, tree.n_leaves)
    found = scorer.losses(min_size)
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
    is_model = isinstance(sums.loss, ModelLoss)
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


def _check_shifts(sums: Fitted) -> None:
    rows = np.arange(min(sums.rows.count, _MOST_ROWS_TO_ADD))
    points = dense(sums.rows.take(rows))
    before, expected = (sums.statistics_of_rows(each, rows).sum(axis=0)[None] for each in (points, points + points[-1]))
    if differs(sums.shifted(before, points[-1:]), expected, scale=expected).any():
        raise sums.error("shifted_sums", "differs from the summed statistics of the shifted rows")
