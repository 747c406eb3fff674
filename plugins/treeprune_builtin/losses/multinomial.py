"""The loss `multinomial`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats
from ._counts import CountModel, log_marginals_of_counts

_BLOCK_CELLS = 2**20
# Beyond this, the logarithm of the gamma function is not known to within 1.
_GREATEST_TOTAL = 1e14


@dataclass(frozen=True)
class Multinomial(CountModel):
    """Each cluster has its own proportions, from which its rows of counts are drawn. With alpha=0 it finds k.

    The loss is minus the log odds that a node's rows are one cluster, against each being alone. Columns of zeros are
    dropped. For the other p, the prior is Dirichlet, with the parameters ``concentration * p * share``, where a
    column's share is that of all the counts.

    The counts may be dense or sparse. Time and memory grow with the number of leaves and of counts that are not 0. It
    refuses negative numbers, and warns of numbers that are not whole.

    Parameters
    ----------
    concentration : float, optional
        The higher it is, the more alike the clusters' proportions are expected to be. By default it is the one of
        100, 10, 1, 0.1 and 0.01 that makes the best pruning most probable, and ``cut.chosen`` holds it.
    partition_prior : {None, "mixture", "tree"}
        As in `ModelLoss`. ``"tree"`` is only for a tree that was not built from this data, or for a sequence.

    References
    ----------
    Heller and Ghahramani, "Bayesian hierarchical clustering" (2005).
    """

    concentration: float | None = None
    partition_prior: str | None = None

    cells = "counts"
    tree_metric = "cosine"

    def fit(self, data: Any) -> None:
        totals = np.asarray(data.sum(axis=0)).ravel()
        self._columns = np.flatnonzero(totals > 0)
        self.set_prior([totals[self._columns]] if len(self._columns) else [])

    def statistics(self, rows: Any) -> Any:
        from scipy import sparse

        if rows.min() < 0:
            raise tp.TreePruneError(f"The loss 'multinomial' reads counts, but the data has {rows.min():g}.")
        counts = sparse.csr_array(rows)[:, self._columns]
        if len(self._columns) == 0:
            return counts
        return sparse.hstack([counts, sparse.csr_array(counts.sum(axis=1).reshape(-1, 1))], "csr")

    def node_log_marginals(self, tree: tp.Tree, data: Any, settings: Sequence[Mapping[str, Any]]) -> Floats:
        counts = _sparse_rows(tree, data)
        _check_counts(tree, counts)
        return log_marginals_of_counts(tree, counts, [setting["concentration"] for setting in settings])

    def node_losses(self, tree: tp.Tree, data: Any, **chosen: Any) -> Floats:
        losses = super().node_losses(tree, data, **chosen)
        counts = _sparse_rows(tree, data)
        if counts.shape[1] == 1 and tree.n_leaves > 1:
            tp.warn(
                "The loss 'multinomial' compares each row's proportions over the columns, so with one column all rows "
                "look alike. Pass a column for each sample, or use another loss."
            )
        if (counts.data % 1).any():
            tp.warn(
                "The loss 'multinomial' reads counts, and some of these numbers are not whole. Their size says how "
                "much evidence a row holds, so pass the raw counts, and not shares or scaled values."
            )
        return losses


def _sparse_rows(tree: tp.Tree, data: Any) -> Any:
    """Return the data as a CSR matrix of finite floats, with its rows in `tree.leaf_order`."""
    from scipy import sparse

    points = tp.Points(data, tree)
    if not sparse.issparse(data):
        step = max(1, _BLOCK_CELLS // points.n_features)
        blocks = (points.rows(tree.leaf_order[start : start + step]) for start in range(0, tree.n_leaves, step))
        return sparse.vstack([sparse.csr_array(block) for block in blocks], "csr")
    rows = sparse.csr_array(tree.align(data))[tree.leaf_order].astype(np.float64)
    rows.sum_duplicates()
    is_finite = np.isfinite(rows.data)
    if not is_finite.all():
        # Reading that row raises, and names the place.
        points.rows([_leaf_of_cell(tree, rows, int(is_finite.argmin()))])
    return rows


def _leaf_of_cell(tree: tp.Tree, rows: Any, cell: int) -> int:
    return int(tree.leaf_order[np.searchsorted(rows.indptr, cell, side="right") - 1])


def _check_counts(tree: tp.Tree, rows: Any) -> None:
    if rows.data.min(initial=0) < 0:
        cell = int(rows.data.argmin())
        (key,) = tree.keys[[_leaf_of_cell(tree, rows, cell)]].tolist()
        raise tp.TreePruneError(
            f"The loss 'multinomial' reads counts, but leaf {key!r} has {rows.data[cell]:g} in column "
            f"{rows.indices[cell]}. For measurements, use the loss 'gaussian'."
        )
    if rows.data.max(initial=0) > _GREATEST_TOTAL or rows.data.sum() > _GREATEST_TOTAL:
        raise tp.TreePruneError(f"The loss 'multinomial' takes counts that sum to at most {_GREATEST_TOTAL:g}.")
