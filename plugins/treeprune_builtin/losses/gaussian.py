"""The loss `gaussian`.

Give each standardized point x a leading 1, and call the sum of the outer products of those rows a cluster's *moments*:

    | n       sum(x)     |
    | sum(x)  sum(x x^T) |

With the spread s added along its diagonal, that matrix has the determinant (s + n) |S|, where S is the scale matrix of
the normal-inverse-Wishart posterior. The marginal likelihood needs nothing else of the points.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints, require_prior
from ._gaussian_warnings import most_probable_labels, warn_if_features_are_redundant, warn_of_causes_of_least_spread
from ._normal import SPREADS, Scales, log_marginals

_MOST_FEATURES = 200
# Up to here a plain loop beats LAPACK, which NumPy calls once for each matrix.
_WIDEST_FOR_LOOP = 16


@dataclass(frozen=True)
class Gaussian(tp.ModelLoss):
    """Each cluster is a Gaussian with its own mean and covariance. With alpha=0 it finds k.

    The loss is minus the log odds that a node's points are one cluster, against each being alone. Constant features
    are dropped, and the other p are standardized. The prior is then normal-inverse-Wishart, with the mean 0,
    ``kappa = spread``, ``nu = p + 2`` and the scale matrix ``spread * I``. A feature with tied values is taken to be
    rounded to the least gap between its distinct values, and the variance of that rounding is added. Values that
    differ only by the noise of floating-point arithmetic count as tied.

    It takes O(n p ** 3) time and one dense copy of the points, which may have up to 200 features. It does not
    standardize them for the tree, so do that before you build it.

    It warns of data that misleads it, as ``"mixed"`` does: a feature that follows exactly from others, many rows at a
    limit of detection, a mean filled into rounded values, one far row, and repeated rows. The least spread is a
    hundredth of a feature's standard deviation, so it also warns of a group that lies thousands of widths from the
    others, and hides the clusters among those.

    Parameters
    ----------
    spread : float, optional
        The share of each feature's variance that is expected inside a cluster. By default it is the one of 1, 0.1,
        0.01, 0.001 and 0.0001 that makes the best pruning most probable, and ``cut.chosen`` holds it.
    partition_prior : {None, "mixture", "tree"}
        As in `ModelLoss`. ``"tree"`` is only for a tree that was not built from this data, or for a sequence.

    References
    ----------
    Heller and Ghahramani, "Bayesian hierarchical clustering" (2005).
    """

    spread: float | None = None
    partition_prior: str | None = None

    candidates: ClassVar[Mapping[str, Sequence[float]]] = {"spread": SPREADS}
    fits_once = True

    def __post_init__(self) -> None:
        require_prior("spread", self.spread)

    def fit(self, data: Any) -> None:
        if data.shape[1] > _MOST_FEATURES:
            raise tp.TreePruneError(
                f"The loss 'gaussian' takes at most {_MOST_FEATURES} features, and the data has {data.shape[1]:,}. "
                "Use its first few principal components, or for counts the loss 'multinomial'."
            )
        points = _dense(data)
        self._scales = Scales.of(points)
        self._rounding = np.append(0, self._scales.rounding)
        self._check_features(points)

    def _check_features(self, points: Floats) -> None:
        consequence = "The loss 'gaussian' then tends to merge true clusters."
        warn_if_features_are_redundant(self._scales.standardized(points), consequence)

    def statistics(self, rows: Any) -> Floats:
        standardized = self._scales.standardized(_dense(rows))
        with_ones = np.column_stack([np.ones(len(standardized)), standardized])
        moments = with_ones[:, :, None] * with_ones[:, None, :]
        diagonal = np.arange(with_ones.shape[1])
        moments[:, diagonal, diagonal] += self._rounding
        return moments

    def log_marginal(self, sums: Floats, sizes: Ints) -> Floats:
        assert self.spread is not None
        if (sizes == 1).all():
            # The moments are z z^T and a diagonal, so the matrix determinant lemma holds. Their first row is z.
            diagonal = self._rounding + self.spread
            log_determinants = np.log(diagonal).sum() + np.log1p(np.square(sums[:, 0]) @ (1 / diagonal))
        else:
            log_determinants = _log_determinants(sums, self.spread)
        return log_marginals(sizes, sums.shape[1] - 1, self.spread, log_determinants)

    def changes(self, statistics: Floats, sums: Floats, sizes: Ints) -> Floats:
        # A row adds its rounding, which is the same for all, and z z^T, for which the lemma holds again.
        assert self.spread is not None
        width = sums.shape[1]
        with_rounding = sums + np.diag(self._rounding)
        inverses = np.linalg.inv(with_rounding + self.spread * np.eye(width))
        squares = statistics.reshape(len(statistics), -1) @ inverses.reshape(len(sums), -1).T
        squares -= inverses.diagonal(axis1=1, axis2=2) @ self._rounding

        # ln m falls in a straight line with the logarithm of the determinant.
        log_determinants = _log_determinants(with_rounding, self.spread)
        at_no_distance = log_marginals(sizes + 1, width - 1, self.spread, log_determinants)
        slopes = (width + 2 + sizes) / 2
        return self.log_marginal(sums, sizes) - at_no_distance + slopes * np.log1p(np.maximum(squares, 0))

    def choose_options(self, tree: tp.Tree, data: Any) -> dict[str, Any]:
        chosen = super().choose_options(tree, data)
        if chosen.get("spread") == min(SPREADS):
            points = tp.Points(data, tree).rows(np.arange(tree.n_leaves))
            labels = most_probable_labels(tree, self.node_losses(tree, data, **chosen))
            warn_of_causes_of_least_spread("gaussian", points, range(points.shape[1]), labels, _splits_alone)
        return chosen


def _dense(rows: Any) -> Floats:
    return rows if isinstance(rows, np.ndarray) else rows.toarray()


def _log_determinants(moments: Floats, spread: float) -> Floats:
    """Return ln |moments + spread * I| for each matrix."""
    width = moments.shape[1]
    if width <= _WIDEST_FOR_LOOP:
        logs = _log_determinants_by_elimination(moments, float(spread))
    else:
        try:
            factors = np.linalg.cholesky(moments + spread * np.eye(width))
            logs = 2 * np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
        except np.linalg.LinAlgError:
            logs = np.full(len(moments), np.nan)
    if np.isnan(logs).any():
        raise tp.TreePruneError(
            f"With spread={spread:g}, a cluster's covariance is singular to within rounding. Raise it."
        )
    return logs


@tp.kernel(work=lambda moments, _: moments.size * moments.shape[1] / 2)
def _log_determinants_by_elimination(moments: Floats, spread: float) -> Floats:
    """Cholesky's method without roots: the determinant is the product of the pivots, or NaN if one is not positive."""
    width = moments.shape[1]
    logs = np.empty(len(moments))
    lower = np.empty((width, width))
    for matrix in range(len(moments)):
        for row in range(width):
            for column in range(row + 1):
                lower[row, column] = moments[matrix, row, column]
            lower[row, row] += spread

        determinant = 1.0
        for step in range(width):
            pivot = lower[step, step]
            determinant *= pivot if pivot > 0 else math.nan
            for row in range(step + 1, width):
                factor = lower[row, step] / pivot
                for column in range(step + 1, row + 1):
                    lower[row, column] -= factor * lower[column, step]
        logs[matrix] = math.log(determinant)
    return logs


class _Unchecked(Gaussian):
    """For a part of the rows, of which nothing need be said."""

    def _check_features(self, points: Floats) -> None:
        pass


def _splits_alone(points: Floats) -> bool:
    """Tell whether the model finds several clusters in these points, under a wide prior."""
    tree = tp.build_tree(points, "ward")
    return bool(most_probable_labels(tree, _Unchecked(spread=0.1).node_losses(tree, points)).any())
