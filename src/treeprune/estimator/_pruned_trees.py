"""Decision trees that choose their own pruning by cross-validation."""

from __future__ import annotations

import warnings
from typing import Any, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, RegressorMixin, clone, is_classifier
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from sklearn.utils import check_array, get_tags, indexable
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted, validate_data

from .._plugins.interfaces import LossInput
from .._plugins.resolve import get_loss, prepare
from .._pruning.prune import pruning_path
from .._support.arguments import one_of
from .._support.arrays import Array, Floats
from .._support.call import public_call
from .._support.errors import TreePruneError
from .._support.pickling import Public
from .._support.progress import with_progress
from .._support.types import Data
from ._held_out import ErrorWeights, error_and_se, folds_of, held_out_sums
from ._pruned_model import pruned_model
from ._refitting import refitting

Self = TypeVar("Self", bound="_PrunedTree")

# Held-out errors that differ by no more than this share are tied.
_TIED_SHARE = 1e-12

# The docstring of both estimators, after its first line.
_SECTIONS = """

    It grows one tree, and finds its weakest-link path. Each fold then grows one tree too, and is scored at
    every candidate alpha at once.

    Parameters
    ----------
    estimator : {tree}, optional
        The tree to grow. By default a full one, with ``random_state=0``. Held-out samples are scored at the leaves
        that its ``apply`` gives, so a subclass's own ``predict`` is not used.
    cv : int, cross-validation generator or iterable
        Whatever scikit-learn takes. A number means that many folds, not shuffled{stratified}; fewer if the
        data is too small; and with each group in one fold, if `fit` is given groups.
    rule : {{"one-se", "min"}}
        ``"min"`` takes the tree with the least held-out error, and ``"one-se"`` the smallest tree within one
        standard error of that. Ties go to the smaller tree.
    loss : str or Loss
        The loss that makes the path: ``"impurity"``, ``"error"``, or another that reads the fitted tree alone.
    n_jobs : int, optional
        How many folds run at once. None is one, unless a joblib context says otherwise, and -1 uses all cores.

    Attributes
    ----------
    estimator_ : {tree}
        The pruned model.
    alpha_ : float
        The chosen candidate: the geometric mean of the ends of that tree's range of alpha.
    cv_results_ : dict of ndarray
        ``alpha``, ``n_leaves``, ``error`` and ``se`` for each candidate, the smallest tree first. The error is
        the {error} over all held-out samples, and ``se`` their standard deviation over the root of their number.
        With weights, it is the standard error of the weighted mean. A sample that is held out often counts once.

    Notes
    -----
    Pass an `estimator` to search over its parameters too or, from scikit-learn 1.10, to set ``categorical_features``.
    Its own ``ccp_alpha`` prunes it first, so leave that at 0.

    A classifier's folds are scikit-learn's, unless every class has fewer rows than there are folds, one fold would be
    empty, or more classes than need be would lie wholly in one fold. The rows, or the groups, are then lined up by
    class and dealt to the folds in turn. So a class with two rows or more is in every fold's training samples. With
    several outputs, or with groups that mix classes, that cannot always be achieved.

    The candidate alpha is 0 for the largest tree, and infinite for the root. With several outputs, the error is the
    mean over those. ``sample_weight`` counts in the held-out error too: for the weights w, ``se`` is ``sqrt(sum(w ** 2
    * (e - mean) ** 2)) / sum(w)``.

    Like any scikit-learn tree, a fitted model opens reliably only under the version of scikit-learn that stored it.

    References
    ----------
    Breiman, Friedman, Olshen and Stone, *Classification and Regression Trees* (1984), chapter 3.

    Examples
    --------
    >>> points, targets = np.arange(40)[:, None] % 20, np.arange(40) % 20 // 10
    >>> int({name}().fit(points, targets).estimator_.get_n_leaves())
    2
    """


class _PrunedTree(Public, MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """What the classifier and the regressor share. `_kind` is the class of the tree that each grows."""

    _kind: Any

    def __init__(
        self,
        estimator: Any = None,
        *,
        cv: Any = 10,
        rule: str = "one-se",
        loss: LossInput = "impurity",
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.cv = cv
        self.rule = rule
        self.loss = loss
        self.n_jobs = n_jobs

    @public_call
    def fit(self: Self, X: Data, y: Data, sample_weight: Data | None = None, groups: Data | None = None) -> Self:
        """Grow the tree and prune it.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            The training samples, one in each row.
        y : array_like of shape (n_samples,) or (n_samples, n_outputs)
            Each sample's class or target value.
        sample_weight : array_like of shape (n_samples,), optional
            Each sample's weight. It counts in growing the trees, and in the held-out error too.
        groups : array_like of shape (n_samples,), optional
            Each sample's group, which goes to ``cv``. If that is a number, each group stays within one fold.
        """
        with refitting(self):
            self._fit(X, y, sample_weight, groups)
        return self

    def _fit(self, X: Any, y: Any, sample_weight: Any, groups: Any) -> None:
        """Do the work of `fit`, and set the fitted attributes."""
        one_of("rule", self.rule, ("one-se", "min"))
        loss = prepare("loss", self.loss, {})
        if loss.can.reads != "nothing":
            raise TreePruneError(
                f"loss must be one of those that read the fitted tree alone, such as 'impurity'; got {loss.name!r}."
            )
        estimator = self._estimator()
        if not isinstance(estimator, self._kind):
            got = "a class, not an instance" if isinstance(estimator, type) else f"a {type(estimator).__name__}"
            raise TreePruneError(f"estimator must be a {self._kind.__name__}; got {got}.")
        model = clone(estimator).fit(X, y, sample_weight)
        if sample_weight is not None and (np.asarray(sample_weight, np.float64) < 0).any():
            raise TreePruneError("sample_weight must be 0 or more.")
        validate_data(self, X, skip_check_array=True)

        path = pruning_path(model, loss=self.loss)
        assert path.alphas is not None
        alphas = _candidate_alphas(path.alphas)
        # As the tree has read it. NumPy alone would make objects of several nullable columns.
        targets = check_array(y, ensure_2d=False, dtype=None)
        error, se = self._cross_validate(X, targets, sample_weight, groups, alphas)

        chosen = _apply_rule(self.rule, error, se)
        self.estimator_ = pruned_model(path.cut(k=path.ks[chosen]))
        self.alpha_ = float(alphas[chosen])
        self.cv_results_ = {"alpha": alphas, "n_leaves": path.ks.copy(), "error": error, "se": se}

    def _cross_validate(
        self, X: Any, y: Array, sample_weight: Any, groups: Any, alphas: Floats
    ) -> tuple[Floats, Floats]:
        """Return the held-out error at each alpha, and its standard error."""
        is_one_column = y.shape[1:] == (1,)
        if is_one_column:
            y = y[:, 0]
        X, groups = indexable(X, groups)
        weights = None
        if sample_weight is not None:
            weights = np.broadcast_to(np.asarray(sample_weight, np.float64), len(y))
        folds = folds_of(self.cv, X, y, groups, is_classifier(self))
        error_weights = ErrorWeights.of(len(y), weights, folds)

        estimator = self._estimator()
        # A worker does not know what this process has registered, so it gets the loss itself.
        loss = get_loss(self.loss)
        jobs = (delayed(held_out_sums)(estimator, loss, X, y, weights, error_weights, fold, alphas) for fold in folds)
        with warnings.catch_warnings():
            # A fold has all the classes and fewer rows. The fit on all rows has warned, if there is cause.
            warnings.filterwarnings("ignore", "The number of unique classes is greater than")
            sums_by_fold = Parallel(self.n_jobs, prefer="threads")(with_progress(jobs, len(folds), "folds"))
        return error_and_se(np.sum(sums_by_fold, axis=0))

    def _estimator(self) -> Any:
        """Return the unfitted tree to grow."""
        return self._kind(random_state=0) if self.estimator is None else self.estimator

    def _fitted(self) -> Any:
        """Return the pruned model, or raise scikit-learn's error if there is none yet."""
        check_is_fitted(self)
        return self.estimator_

    def predict(self, X: Data) -> Array:
        """The pruned tree's predictions.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            The samples, one in each row, with the features that `fit` was given.
        """
        return self._fitted().predict(X)

    def apply(self, X: Data) -> Array:
        """The node id, in `estimator_`, of the leaf that each sample reaches.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            The samples, one in each row, with the features that `fit` was given.
        """
        return self._fitted().apply(X)

    @property
    def feature_importances_(self) -> Floats:
        """Those of the pruned tree."""
        return self._fitted().feature_importances_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        estimator = self._estimator()
        if not isinstance(estimator, self._kind):
            # It is for `fit` to refuse it.
            estimator = self._kind()
        tree_tags = get_tags(estimator)
        tags.input_tags = tree_tags.input_tags
        tags.target_tags = tree_tags.target_tags
        return tags


def _candidate_alphas(thresholds: Floats) -> Floats:
    """Return an alpha for each member of a path: the geometric mean of the ends of its range; infinity for the root."""
    roots = np.sqrt(thresholds)
    return np.append(np.inf, roots[1:] * roots[:-1])


def _apply_rule(rule: str, error: Floats, se: Floats) -> int:
    """Return the position of the chosen candidate. The smallest tree comes first, and so wins a tie."""
    is_least = error <= error.min() * (1 + _TIED_SHARE)
    best = int(np.argmax(is_least))
    if rule == "min":
        return best
    is_within_one_se = error <= error[best] + se[best]
    return int(np.argmax(is_within_one_se))


class PrunedTreeClassifier(ClassifierMixin, _PrunedTree):  # type: ignore[misc]
    __doc__ = "A classification tree, pruned by cross-validation." + _SECTIONS.format(
        name="PrunedTreeClassifier",
        tree="DecisionTreeClassifier",
        stratified=" but stratified",
        error="share misclassified",
    )
    _kind = DecisionTreeClassifier

    @property
    def classes_(self) -> Any:
        """The class labels."""
        return self._fitted().classes_

    def predict_proba(self, X: Data) -> Any:
        """The share of each class in the leaf that each sample reaches.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            The samples, one in each row, with the features that `fit` was given.
        """
        return self._fitted().predict_proba(X)


class PrunedTreeRegressor(RegressorMixin, _PrunedTree):  # type: ignore[misc]
    __doc__ = "A regression tree, pruned by cross-validation." + _SECTIONS.format(
        name="PrunedTreeRegressor", tree="DecisionTreeRegressor", stratified="", error="mean squared error"
    )
    _kind = DecisionTreeRegressor
