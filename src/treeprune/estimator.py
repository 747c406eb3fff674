"""A scikit-learn clusterer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ._analysis.outliers import assign_outliers
from ._building.build import LinkageInput, build_tree
from ._engine.problem import with_min_size
from ._plugins.interfaces import LossInput, StrategyInput
from ._pruning.method import Method, Solver
from ._support.arguments import one_of, whole_number
from ._support.arrays import as_floats, refuse_times
from ._support.errors import NoSuchCut, TreePruneError
from ._support.extras import import_extra
from ._support.foreign import axis_index, is_masked, is_pandas, typed_columns
from ._support.types import Data, Metric
from ._trees.matching import as_table

import_extra("sklearn", "sklearn", "treeprune.estimator")

from sklearn.base import BaseEstimator, ClusterMixin  # noqa: E402
from sklearn.utils.validation import validate_data  # noqa: E402

__all__ = ["TreePruneClustering"]


class TreePruneClustering(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Hierarchical clustering that sets small branches aside, and then prunes the tree optimally.

    Parameters
    ----------
    n_clusters : int or None
        None for a strategy that picks its own.
    linkage : str or callable
        A SciPy method's name, or a function from data to a tree.
    metric : str or callable, optional
        For the tree, the outliers, and the loss if it takes one. None is Euclidean. As in `prune`, naming
        any metric makes the default loss ``pairwise``, not ``wss``. With ``"precomputed"``, X holds distances.
    loss, strategy, max_size
        As for `prune`.
    min_size : "auto", int or None
        ``"auto"`` starts at n / (4 n_clusters), and shrinks by a quarter until that many clusters fit.
        With `max_size`, it means None.
    outliers : {"nearest", "keep"}
        Whether a point that is set aside joins its nearest cluster, or keeps the label -1. ``"nearest"``
        could overfill a cluster, so it is refused when both limits are set.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    cut_ : Cut
        The cut before outliers were assigned.
    tree_ : Tree
    min_size_ : int or None
        The limit that was used.

    Examples
    --------
    >>> points = np.r_[np.arange(10), np.arange(20, 30), 99][:, None]
    >>> np.bincount(TreePruneClustering(2).fit_predict(points)).tolist()
    [10, 11]
    """

    def __init__(
        self,
        n_clusters: int | None = 2,
        *,
        linkage: LinkageInput = "single",
        metric: Metric | None = None,
        loss: LossInput | None = None,
        strategy: StrategyInput = "weakest-link",
        min_size: int | str | None = "auto",
        max_size: int | None = None,
        outliers: str = "nearest",
    ) -> None:
        self.n_clusters = n_clusters
        self.linkage = linkage
        self.metric = metric
        self.loss = loss
        self.strategy = strategy
        self.min_size = min_size
        self.max_size = max_size
        self.outliers = outliers

    def fit(self, X: Data, y: object = None) -> TreePruneClustering:
        """Build the tree of X, and prune it. `y` is not used."""
        method, k = self._check_parameters()
        data = self._check_data(X, method.precomputed)
        if k is not None and data.ndim == 2 and k > data.shape[0]:
            raise NoSuchCut(f"n_clusters={k} is more than n_samples={data.shape[0]}.", smaller=data.shape[0])
        tree = build_tree(data, self.linkage, method.metric)
        problem = method.problem(tree, data)
        min_sizes = list(self._min_sizes(tree.n_leaves, k)) if self.min_size == "auto" else [method.min_size]
        for min_size in min_sizes:
            try:
                cut = Solver(method.strategies[0], with_min_size(problem, min_size), "exact").cut(
                    {} if k is None else {"k": k}
                )
                break
            except NoSuchCut:
                if min_size == min_sizes[-1]:
                    raise
        has_outliers = cut.k > 0 and (cut.labels < 0).any()
        assign = has_outliers and self.outliers == "nearest"
        self.labels_ = assign_outliers(cut, data, method.metric) if assign else cut.labels.copy()
        self.cut_, self.tree_, self.min_size_ = cut, tree, min_size
        return self

    def _check_parameters(self) -> tuple[Method, int | None]:
        """Returns the method, and k."""
        one_of("outliers", self.outliers, ("nearest", "keep"))
        if isinstance(self.min_size, str):
            one_of("min_size, if it is no number,", self.min_size, ("auto",))
        limits: dict[str, Any] = {
            "min_size": None if self.min_size == "auto" else self.min_size,
            "max_size": self.max_size,
        }
        method = Method([self.strategy], {"metric": self.metric}, loss=self.loss, **limits, builds_tree=True)
        if None not in limits.values() and self.outliers == "nearest":
            raise TreePruneError('With both limits, outliers="nearest" could overfill a cluster. Pass outliers="keep".')
        if not method.strategies[0].can.picks_k:
            return method, whole_number("n_clusters", self.n_clusters)
        if self.n_clusters is not None:
            raise TreePruneError(f"{method.strategies[0].title} picks its own k. Pass n_clusters=None.")
        return method, None

    def _check_data(self, X: Any, precomputed: bool) -> Any:
        # scikit-learn would read dates as numbers, and what lies under a mask as data.
        is_frame = axis_index(X) is not None or typed_columns(X) is not None
        table = as_table(X, "X") if is_frame or isinstance(X, list | tuple | np.ndarray) else None
        if is_masked(table):
            X = as_floats(table, "X")
        elif table is not None:
            refuse_times(table, "X")
            X = table if precomputed and not is_pandas(X) else X
        try:
            is_condensed = precomputed and np.ndim(X) == 1
            return np.asarray(X) if is_condensed else validate_data(self, X, accept_sparse="csr")
        except ValueError as error:
            raise TreePruneError(str(error)) from None

    def _min_sizes(self, n_points: int, k: int | None) -> Iterator[Any]:
        if k is None or self.max_size is not None:
            yield None
        else:
            min_size = n_points // (4 * k)
            while min_size > 1:
                yield min_size
                min_size = min_size * 3 // 4
            yield 1

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        precomputed = self.metric == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = precomputed
        tags.input_tags.sparse = not precomputed
        return tags
