"""A scikit-learn clusterer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._analysis.outliers import assign_outliers
from .._building.build import tree_of_points
from .._building.linkages import LinkageInput, check_linkage
from .._data.integers import has_rounded_integer, with_exact_integers
from .._data.metrics import check_metric, is_precomputed
from .._data.vectors import with_vectors_spread
from .._engine.problem import most_clusters, with_min_size
from .._engine.weakest_link import WeakestLink
from .._plugins.interfaces import LossInput, StrategyInput
from .._pruning.method import Method, Solver
from .._search.among import nearest_among
from .._support.arguments import cut_request, one_of, whole_number
from .._support.arrays import Ints, as_floats, refuse_times, rounding_below_zero
from .._support.errors import NoSuchCut, TreePruneError, warn
from .._support.foreign import axis_index, is_column, is_masked, is_pandas, is_sparse, typed_columns
from .._support.pickling import Public
from .._support.types import Data, Metric
from .._trees.matching import as_table
from .._trees.tree import structure_of
from .._warnings.row_order import warn_if_reordered
from .._warnings.ruled_out import warn_if_infinite
from ._refitting import refitting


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
        of n, rounded down, and 2 at least. With `height` or `max_size`, it is None.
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
        # What 0.1.0 did not store.
        super().__setstate__({"n_neighbors": None, "alpha": None, "height": None, **state})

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
        data = self._check_data(X, method.precomputed, method.metric)
        if k is not None and data.ndim == 2 and k > data.shape[0]:
            raise NoSuchCut(f"n_clusters={k} is more than n_samples={data.shape[0]}.", smaller=data.shape[0])
        tree = tree_of_points(data, self.linkage, method.metric, self.n_neighbors)
        # By now the data is an array, so a ready tree would not see its labels.
        warn_if_reordered(X, structure_of(tree).row_labels)
        problem = method.problem(tree, data)
        min_sizes = list(self._min_sizes(tree.n_leaves, k)) if self.min_size == "auto" else [method.min_size]
        strategy = method.strategies[0]
        for min_size in min_sizes:
            limited, is_last = with_min_size(problem, min_size), min_size == min_sizes[-1]
            # Where that many clusters plainly do not fit, no loss need be computed.
            if not is_last and isinstance(strategy.worker, WeakestLink) and most_clusters(limited) < request["k"]:
                continue
            try:
                cut = Solver(strategy, limited, "exact").cut(request)
                break
            except NoSuchCut:
                if is_last:
                    raise
        warn_if_infinite(cut.loss, strategy.title)
        # A strategy that picks k says so itself.
        if cut.k == 0 and not strategy.can.picks_k:
            warn(f"No cluster has min_size={min_size} points, so every label is -1. Raise height, or lower min_size.")
        has_outliers = cut.k > 0 and (cut.labels < 0).any()
        assign = has_outliers and self.outliers == "nearest"
        self.labels_ = assign_outliers(cut, data, method.metric) if assign else cut.labels.copy()
        self.cut_, self.tree_, self.min_size_ = cut, tree, min_size
        self._metric, self._points = check_metric(method.metric), None if method.precomputed else data.copy()

    def predict(self, X: Data) -> Ints:
        """Give each point the label, in `labels_`, of its nearest training point.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            One row for each new point. With ``metric="precomputed"``, row i has the distances from new point i to
            each training point.
        """
        check_is_fitted(self)
        if not hasattr(self, "_points"):
            raise TreePruneError("This estimator was stored by treeprune 0.1.0, without its points. Fit it again.")
        data, n = self._check_data(X, is_precomputed(self._metric), self._metric, reset=False), len(self.labels_)
        if self._points is None:
            if is_sparse(data) or data.shape[1:] != (n,) or not (data >= -rounding_below_zero(data.max())).all():
                raise TreePruneError(f"X must be dense, with a row of {n} distances, 0 or more, for each new point.")
            return self.labels_[data.argmin(axis=1)]
        both = _stacked(self._points, data)
        if callable(self._metric):
            both = _with_stacked_integers(both, self._points, data)
        return self.labels_[
            nearest_among(both, self._metric, np.arange(n, both.shape[0]), np.arange(n), None, fit_on=n)
        ]

    def _check_parameters(self) -> tuple[Method, dict[str, Any]]:
        """Returns the method, and where to cut."""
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
        check_linkage(self.linkage, method.metric, self.n_neighbors)
        request, strategy = cut_request(None, self.alpha, self.height), method.strategies[0]
        if not request and not strategy.can.picks_k:
            return method, {"k": whole_number("n_clusters", self.n_clusters)}
        if self.n_clusters is not None:
            reason = (
                f"{next(iter(request))} sets the number of clusters" if request else f"{strategy.title} picks its own k"
            )
            raise TreePruneError(f"{reason}. Pass n_clusters=None.")
        return method, request

    def _check_data(self, X: Any, precomputed: bool, metric: Any, reset: bool = True) -> Any:
        if is_column(X):
            X = as_table(X, "X")
        # scikit-learn would read dates as numbers, and what lies under a mask as data.
        is_frame = axis_index(X) is not None or typed_columns(X) is not None
        table = as_table(X, "X") if is_frame or isinstance(X, list | tuple | np.ndarray) else None
        if table is not None and (spread := with_vectors_spread(table)) is not table:
            X = table = spread
        given = X
        if is_masked(table):
            X = as_floats(table, "X")
        elif table is not None:
            refuse_times(table, "X")
            X = table if precomputed and not is_pandas(X) else X
        try:
            is_condensed = precomputed and np.ndim(X) == 1
            data = np.asarray(X) if is_condensed else validate_data(self, X, accept_sparse="csr", reset=reset)
        except ValueError as error:
            raise TreePruneError(str(error)) from None
        if callable(metric) and not is_sparse(data) and data.dtype.kind == "f":
            return with_exact_integers(data, given)
        return data

    def _min_sizes(self, n_points: int, k: int | None) -> Iterator[Any]:
        if self.max_size is not None or (k is None and self.alpha is None):
            yield None
        elif k is None:
            yield max(2, math.isqrt(n_points))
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


def _stacked(upper: Any, lower: Any) -> Any:
    from scipy import sparse

    if is_sparse(upper):
        return sparse.vstack([upper, sparse.csr_array(lower)], "csr")
    return np.vstack([upper, lower.toarray() if is_sparse(lower) else lower])


def _with_stacked_integers(both: Any, upper: Any, lower: Any) -> Any:
    """Return `both`, the two tables stacked, or stack them anew if giving them one type has changed an integer."""
    if upper.dtype == lower.dtype:
        return both
    if not any(has_rounded_integer(part.data if is_sparse(part) else part) for part in (upper, lower)):
        return both
    dense_parts = [part.toarray() if is_sparse(part) else part for part in (upper, lower)]
    cells = np.vstack([part.astype(object) for part in dense_parts])
    return with_exact_integers(cells.astype(np.float64), cells)
