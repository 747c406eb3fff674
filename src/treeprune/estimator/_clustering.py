"""A scikit-learn clusterer."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from .._analysis.outliers import assign_outliers
from .._analysis.subsets import as_rows, take_rows
from .._building.build import metric_for_tree, tree_of_points
from .._building.linkages import LinkageInput, check_linkage
from .._building.search.choice import nearest_among
from .._data.metrics import check_metric, is_precomputed
from .._data.table_metrics import TABLE_METRICS, is_table_metric
from .._data.tables import as_frame
from .._engine.bound_loss import all_sums
from .._engine.cut import Cut, warn_if_ruled_out
from .._engine.declarations import Plugin
from .._engine.problem import Problem, bound_loss, most_clusters, pose
from .._plugins.interfaces import LossInput, StrategyInput
from .._pruning.prune import Method, Solver
from .._support.arguments import cut_request, one_of, whole_number
from .._support.arrays import Ints, is_pandas, is_sparse, rounding_below_zero
from .._support.call import public_call
from .._support.errors import NoSuchCut, TreePruneError
from .._support.frozen import upgraded
from .._support.pickling import Public
from .._support.types import Data, Metric
from .._trees.ids import names_of_rows, rows_by_name, warn_if_ids_disagree
from .._trees.tree import Tree, index_of_leaves, match_rows, matching_of, with_names_of_rows
from .._warnings import warn_if_linkage_hides_model, warn_that_all_is_set_aside
from ._placing import cheapest_clusters, summed_clusters
from ._refitting import refitting
from ._tables import checked_table, stacked


class TreePruneClustering(Public, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Hierarchical clustering that sets small branches aside, and then prunes the tree optimally.

    Parameters
    ----------
    n_clusters : int or None
        The number of clusters. Pass None with `alpha` or `height`, or for a strategy that picks its own.
    linkage : str or callable
        A name that `build_tree` takes, other than ``"graph"``; or a function from data to a tree.
    metric : str or callable, optional
        The distance for the tree, for placing the points that are set aside, and for the loss if it takes one.
        None is Euclidean. With ``"precomputed"``, X holds distances.
    loss : str, function or Loss, optional
        What scores a node as a cluster. By default it is ``"pairwise"`` if any `metric` is named, else
        ``"wss"``.
    strategy : str, function or Strategy
        How the clusters are chosen. The default finds those with the least loss.
    min_size : "auto", int or None
        The fewest points that a cluster may have; smaller branches are set aside. ``"auto"`` starts at n / (4
        n_clusters), and shrinks by a quarter until that many clusters fit. With `alpha` it is the square root
        of n, rounded down, and 2 at least. With `height`, `max_size`, the strategy ``"refine"``, or a loss that is a
        model, such as ``"gaussian"``, it is None.
    max_size : int, optional
        The most points that a cluster may have.
    outliers : {"nearest", "keep"}
        Whether a point that is set aside joins its nearest cluster, or keeps the label -1. ``"nearest"``
        could overfill a cluster, so it is refused when both limits are set.
    n_neighbors : int, optional
        For the linkage ``"reachability"``, which neighbour gives a point's core distance: by default its 4th
        nearest. For ``"neighbors"``, how many each point is joined to: by default 15.
    alpha : float, optional
        The cost of each cluster, in place of `n_clusters`.
    height : float, optional
        The height of the cut, in place of `n_clusters`, for a strategy that takes one, such as ``"horizontal"``.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    cut_ : Cut
        The cut itself, in which the points that were set aside still have the label -1.
    tree_ : Tree
    min_size_ : int or None
        The limit that was used.

    Examples
    --------
    >>> points = np.r_[np.arange(10), np.arange(20, 30), 99][:, None]
    >>> np.bincount(TreePruneClustering(2).fit_predict(points)).tolist()
    [10, 11]
    """

    _sums: dict[str, Any] | None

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
        n_neighbors: int | None = None,
        alpha: float | None = None,
        height: float | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.linkage = linkage
        self.metric = metric
        self.loss = loss
        self.strategy = strategy
        self.min_size = min_size
        self.max_size = max_size
        self.outliers = outliers
        self.n_neighbors = n_neighbors
        self.alpha = alpha
        self.height = height

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgraded("TreePruneClustering", self, state))

    @public_call
    def fit(self, X: Data, y: object = None) -> TreePruneClustering:
        """Build the tree of X, and prune it.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            One row for each point; or, with ``metric="precomputed"``, a square or condensed matrix of distances.
        y : object, optional
            It is not used, and is here for scikit-learn's pipelines.
        """
        with refitting(self):
            self._fit(X)
        return self

    def _fit(self, X: Any) -> None:
        """Do the work of `fit`, and set the fitted attributes."""
        method, request = self._check_parameters()
        k = request.get("k")
        if method.precomputed and is_pandas(X) and X.shape == (len(X), len(X)):
            # This puts the columns in the rows' order.
            X = as_rows(X, precomputed=True)
        metric = metric_for_tree(method, X, self.linkage)
        data = checked_table(self, X, method.precomputed, metric, reset=True)
        if k is not None and data.ndim == 2 and k > data.shape[0]:
            raise NoSuchCut(f"n_clusters={k} is more than n_samples={data.shape[0]}.", smaller=data.shape[0])

        if method.loss is not None and method.loss.can.is_model:
            suited_metric = check_metric(metric or method.loss.can.tree_metric)
            warn_if_linkage_hides_model(self.linkage, method.loss.name, is_euclidean=suited_metric == "euclidean")

        # By now the data is an array, so the tree does not see its labels.
        tree = tree_of_points(data, self.linkage, metric, self.n_neighbors)
        rows = None
        if isinstance(self.linkage, Tree):
            rows = _rows_of_leaves(tree, X)
        else:
            tree = with_names_of_rows(tree, X)
        by_leaf = data if rows is None else take_rows(data, rows, method.precomputed)
        if is_pandas(by_leaf):
            by_leaf = by_leaf.set_axis(index_of_leaves(tree))
        data_for_loss = by_leaf
        if method.loss is not None and method.loss.can.reads == "table":
            frame = as_frame(X)
            data_for_loss = (frame if rows is None else frame.take(rows)).set_axis(index_of_leaves(tree))
        problem = method.problem(tree, data_for_loss)
        min_sizes = [method.min_size]
        is_model = method.loss is not None and method.loss.can.is_model
        strategy = method.strategies[0]
        if self.min_size == "auto" and not is_model and not strategy.can.moves_rows:
            min_sizes = self._automatic_min_sizes(tree.n_leaves, k)
        cut, min_size = _first_cut(strategy, problem, request, min_sizes)
        warn_if_ruled_out(cut, strategy.title, k, min_size)
        # A strategy that picks k says so itself.
        if cut.k == 0 and not strategy.can.picks_k:
            warn_that_all_is_set_aside(min_size)

        has_outliers = cut.k > 0 and (cut.labels < 0).any()
        if has_outliers and self.outliers == "nearest":
            labels = assign_outliers(cut, by_leaf, metric)
        else:
            labels = cut.labels.copy()
        self.labels_ = labels if rows is None else labels[np.argsort(rows)]
        self.cut_ = cut
        self.tree_ = tree
        self.min_size_ = min_size
        self._metric = check_metric(metric)
        self._sums = None
        if strategy.can.moves_rows and all_sums(bound_loss(problem)) is not None:
            self._sums = summed_clusters(problem.partition(cut.labels), was_sparse=is_sparse(data))
        self._points = None if method.precomputed or self._sums else data.copy()

    @public_call
    def predict(self, X: Data) -> Ints:
        """Give each point the label, in `labels_`, of its nearest training point.

        With ``strategy="refine"`` and a `SumLoss`, a point gets the cluster whose loss it raises least instead. A
        category, or a column of counts, that the training rows never had then counts as a gap. A row without
        values draws a warning.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            One row for each new point. With ``metric="precomputed"``, row i has the distances from new point i to
            each training point.
        """
        check_is_fitted(self)
        if not hasattr(self, "_points"):
            raise TreePruneError("This estimator was stored by treeprune 0.1.0, without its points. Fit it again.")
        data = checked_table(self, X, is_precomputed(self._metric), self._metric, reset=False)
        if self._sums is not None:
            return cheapest_clusters(self._sums, X, data)
        n_fitted = len(self.labels_)
        if self._points is None:
            _require_distances_to_fitted(data, n_fitted)
            return self.labels_[data.argmin(axis=1)]
        if is_table_metric(self._metric):
            return self.labels_[TABLE_METRICS[self._metric](self._points).nearest(data)]
        both = stacked(self._points, data, self._metric)
        fitted_rows = np.arange(n_fitted)
        new_rows = np.arange(n_fitted, both.shape[0])
        nearest = nearest_among(both, self._metric, new_rows, fitted_rows, None, fit_on=n_fitted)
        return self.labels_[nearest]

    def _check_parameters(self) -> tuple[Method, dict[str, Any]]:
        """Return the method that the parameters describe, and the request that says where to cut."""
        one_of("outliers", self.outliers, ("nearest", "keep"))
        min_size: Any = self.min_size
        if isinstance(min_size, str):
            one_of("min_size, if it is no number,", min_size, ("auto",))
            min_size = None
        method = Method(
            [self.strategy],
            {"metric": self.metric},
            loss=self.loss,
            min_size=min_size,
            max_size=self.max_size,
            builds_tree=True,
        )
        has_both_limits = min_size is not None and self.max_size is not None
        if has_both_limits and self.outliers == "nearest":
            raise TreePruneError('With both limits, outliers="nearest" could overfill a cluster. Pass outliers="keep".')
        check_linkage(self.linkage, method.metric, self.n_neighbors)
        return method, self._cut_request(method.strategies[0])

    def _cut_request(self, strategy: Plugin) -> dict[str, Any]:
        """Return one of k, alpha and height, or nothing if the strategy picks its own k."""
        request = cut_request(None, self.alpha, self.height)
        if not request and not strategy.can.picks_k:
            return {"k": whole_number("n_clusters", self.n_clusters)}
        if self.n_clusters is None:
            return request
        if request:
            (name,) = request
            raise TreePruneError(f"{name} sets the number of clusters. Pass n_clusters=None.")
        raise TreePruneError(f"{strategy.title} picks its own k. Pass n_clusters=None.")

    def _automatic_min_sizes(self, n_points: int, k: int | None) -> list[int | None]:
        """Return the values to try for ``min_size="auto"``, the largest first."""
        if self.max_size is not None:
            return [None]
        if k is not None:
            return _shrinking_min_sizes(n_points, k)
        if self.alpha is not None:
            return [max(2, math.isqrt(n_points))]
        return [None]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        precomputed = self.metric == "precomputed"
        tags.input_tags.pairwise = precomputed
        tags.input_tags.positive_only = precomputed
        tags.input_tags.allow_nan = self._takes_missing_values()
        tags.input_tags.sparse = not precomputed
        return tags

    def _takes_missing_values(self) -> bool:
        """Tell whether data with missing values gets a metric that reads them: the one named, or else the loss's."""
        if self.metric is not None:
            return is_table_metric(self.metric)
        try:
            loss = Method(["weakest-link"], {}, loss=self.loss, builds_tree=True).loss
        except TreePruneError:
            # Tags are read before the parameters are checked, and `fit` names the fault.
            return False
        return loss is not None and (is_table_metric(loss.can.tree_metric) or loss.can.tree_metric == "hamming")


def _rows_of_leaves(tree: Tree, X: Any) -> Ints | None:
    """Return the row of X for each leaf of a ready tree, if X has just the leaves' names; None to go by position."""
    labels = names_of_rows(X)
    if labels is None or len(labels) != tree.n_leaves:
        return None
    if matching_of(tree) == "position":
        _, rows = match_rows(tree, X)
        return rows
    rows = rows_by_name(labels, index_of_leaves(tree))
    if rows is None:
        warn_if_ids_disagree(labels, index_of_leaves(tree), "X", X)
    return rows


def _shrinking_min_sizes(n_points: int, k: int) -> list[int | None]:
    """Return limits from a quarter of the mean cluster's size down to 1, each a quarter less than the one before."""
    min_sizes: list[int | None] = []
    min_size = n_points // (4 * k)
    while min_size > 1:
        min_sizes.append(min_size)
        min_size = min_size * 3 // 4
    return [*min_sizes, 1]


def _first_cut(
    strategy: Plugin, problem: Problem, request: dict[str, Any], min_sizes: list[int | None]
) -> tuple[Cut, int | None]:
    """Return the cut under the first of the limits that has one, and that limit. Only the last raises `NoSuchCut`."""
    *earlier, last = min_sizes
    for min_size in earlier:
        limited = pose(bound_loss(problem), min_size, problem.max_size, None)
        # Where that many clusters plainly do not fit, no loss need be computed.
        if strategy.can.exact_strategy is not None and most_clusters(limited) < request["k"]:
            continue
        with suppress(NoSuchCut):
            return Solver(strategy, limited, "exact").cut(request), min_size
    limited = pose(bound_loss(problem), last, problem.max_size, None)
    return Solver(strategy, limited, "exact").cut(request), last


def _require_distances_to_fitted(data: Any, n_fitted: int) -> None:
    """Refuse what is not a dense table of the distances from new points to the fitted ones."""
    has_right_form = not is_sparse(data) and data.shape[1:] == (n_fitted,)
    if not has_right_form or not (data >= -rounding_below_zero(data.max())).all():
        raise TreePruneError(f"X must be dense, with a row of {n_fitted} distances, 0 or more, for each new point.")
