"""The loss `gaussian`.

Give each standardized point x a leading 1, and call the sum of the outer products of those rows a cluster's *moments*:

    | n       sum(x)     |
    | sum(x)  sum(x x^T) |

With the spread s added along its diagonal, that matrix has the determinant (s + n) |S|, where S is the scale matrix of
the normal-inverse-Wishart posterior. The marginal likelihood needs nothing else of the points.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import treeprune as tp

from .._shared import Floats, Ints
from ._bayes import ModelLoss
from ._gaussian_warnings import warn_if_features_are_redundant, warn_of_causes_of_least_spread
from ._merge_order import merge_order
from ._running_sums import sums_of_merges

_MOST_FEATURES = 200


@dataclass(frozen=True)
class Gaussian(ModelLoss):
    """Each cluster is a Gaussian with its own mean and covariance. With alpha=0 it finds k.

    The loss is minus the log odds that a node's points are one cluster, against each being alone. Constant features
    are dropped, and the other p are standardized. The prior is then normal-inverse-Wishart, with the mean 0,
    ``kappa = spread``, ``nu = p + 2`` and the scale matrix ``spread * I``. A feature with tied values is taken to be
    rounded to the least gap between its distinct values, and the variance of that rounding is added.

    It takes O(n p ** 3) time and one dense copy of the points, which may have up to 200 features. It does not
    standardize them for the tree, so do that before you build it.

    Parameters
    ----------
    spread : float, optional
        The share of each feature's variance that is expected inside a cluster. By default it is the one of 1, 0.1,
        0.01, 0.001 and 0.0001 that makes the best pruning most probable, and ``cut.chosen`` holds it.

    References
    ----------
    Heller and Ghahramani, "Bayesian hierarchical clustering" (2005).
    """

    spread: float | None = None
    option = "spread"
    candidates = (1.0, 0.1, 0.01, 0.001, 0.0001)

    def choose_options(self, tree: tp.Tree, data: Any) -> dict[str, float]:
        chosen = super().choose_options(tree, data)
        if chosen.get(self.option) == min(self.candidates):
            points = tp.Points(data, tree).rows(np.arange(tree.n_leaves))
            labels = tp.prune(tree, loss=_Ready(super().node_losses(tree, data, **chosen)), alpha=0).labels
            warn_of_causes_of_least_spread(points, labels, _splits_alone)
        return chosen

    def node_losses(self, tree: tp.Tree, data: Any, **chosen: float) -> Floats:
        losses = super().node_losses(tree, data, **chosen)
        rows, _ = _standardized(tp.Points(data, tree))
        warn_if_features_are_redundant(rows[:, 1:])
        return losses

    def log_marginals(self, tree: tp.Tree, data: Any, priors: Sequence[float]) -> Floats:
        rows, rounding = _standardized(tp.Points(data, tree))
        n_features = rows.shape[1] - 1
        log_determinants = _log_determinants(tree, rows, rounding, priors)
        return np.array(
            [_log_marginals(tree.sizes, n_features, spread, logs) for spread, logs in zip(priors, log_determinants)]
        )


@dataclass(frozen=True)
class _Ready:
    """Losses that are computed already, by node index."""

    losses: Floats
    reads = "nothing"

    def node_losses(self, tree: tp.Tree, data: Any) -> Floats:
        return self.losses


def _splits_alone(points: Floats) -> bool:
    """Tell whether the model finds several clusters in these points, under a wide prior. It gives no warning."""
    tree = tp.build_tree(points, "ward")
    losses = ModelLoss.node_losses(Gaussian(spread=0.1), tree, points)
    return tp.prune(tree, loss=_Ready(losses), alpha=0).k > 1


def _log_marginals(sizes: Ints, n_features: int, spread: float, log_determinants: Floats) -> Floats:
    """Return the normal-inverse-Wishart model's ln m for clusters of these sizes, from their moments' determinants."""
    prior_freedom = n_features + 2
    log_kappas = np.log(spread + sizes)
    log_scales = log_determinants - log_kappas
    return (
        _log_gamma_ratios(int(sizes.max()), n_features)[sizes]
        - sizes * n_features / 2 * np.log(np.pi)
        + n_features / 2 * (np.log(spread) - log_kappas)
        + prior_freedom / 2 * n_features * np.log(spread)
        - (prior_freedom + sizes) / 2 * log_scales
    )


def _log_gamma_ratios(largest_size: int, n_features: int) -> Floats:
    """Return ln Gamma_p((p + 2 + n) / 2) - ln Gamma_p((p + 2) / 2) for n = 0, 1, 2 and so on."""
    from scipy.special import gammaln

    # From n - 1 to n, all but one factor of each multivariate gamma function cancel.
    sizes = np.arange(1, largest_size + 1)
    steps = gammaln((n_features + 2 + sizes) / 2) - gammaln((2 + sizes) / 2)
    return np.append(0, np.cumsum(steps))


def _standardized(points: tp.Points) -> tuple[Floats, Floats]:
    """Return the rows (1, x), and for each of their columns the variance of its rounding."""
    if points.n_features > _MOST_FEATURES:
        raise tp.TreePruneError(
            f"The loss 'gaussian' takes at most {_MOST_FEATURES} features, and the data has {points.n_features:,}. "
            "Use its first few principal components, or for counts the loss 'multinomial'."
        )
    columns = [np.ones(points.n_points)]
    rounding = [0.0]
    for values in points.rows(np.arange(points.n_points)).T:
        if values.min() == values.max():
            continue
        # A power of two rounds nothing, and keeps the squares from overflowing.
        _, exponent = np.frexp(np.abs(values).max())
        values = np.ldexp(values, -exponent)
        offsets = values - values[0]
        deviation = offsets.std()
        columns.append((offsets - offsets.mean()) / deviation)
        rounding.append((_rounding_step(values) / deviation) ** 2 / 12)
    return np.column_stack(columns), np.array(rounding)


def _rounding_step(values: Floats) -> float:
    """Return the least gap between distinct values if some values tie, and else 0."""
    gaps = np.diff(np.sort(values))
    if gaps.all():
        return 0.0
    return float(gaps[gaps > 0].min())


def _log_determinants(tree: tp.Tree, rows: Floats, rounding: Floats, spreads: Sequence[float]) -> Floats:
    """Return ln |moments + n * diag(rounding) + spread * I|, by spread and by node."""
    width = rows.shape[1]
    diagonal = np.arange(width)

    def moments_of(leaves: Ints) -> Floats:
        block = rows[leaves]
        moments = block[:, :, None] * block[:, None, :]
        moments[:, diagonal, diagonal] += rounding
        return moments.reshape(len(leaves), -1)

    order = merge_order(tree)
    blocks = []
    for sums in sums_of_merges(order, moments_of, width**2):
        moments = sums.reshape(-1, width, width)
        blocks.append([_log_determinants_by_cholesky(moments, spread) for spread in spreads])
    of_merges = np.concatenate(blocks, axis=1)
    of_leaves = np.array([_log_determinants_of_one_row(rows, rounding + spread) for spread in spreads])

    # A node with one leaf is made by no merge, and is as that leaf is.
    first_leaves = tree.leaf_order[tree.leaf_starts]
    places = np.where(tree.sizes > 1, tree.n_leaves + order.last_merge, first_leaves)
    return np.hstack([of_leaves, of_merges]).take(places, axis=1)


def _log_determinants_by_cholesky(moments: Floats, spread: float) -> Floats:
    try:
        factors = np.linalg.cholesky(moments + spread * np.eye(moments.shape[1]))
    except np.linalg.LinAlgError:
        raise tp.TreePruneError(
            f"With spread={spread:g}, a cluster's covariance is singular to within rounding. Raise it."
        ) from None
    return 2 * np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)


def _log_determinants_of_one_row(rows: Floats, diagonal: Floats) -> Floats:
    """Return ln |z z^T + diag(diagonal)| for each row z, by the matrix determinant lemma."""
    return np.log(diagonal).sum() + np.log1p(np.einsum("ij,ij,j->i", rows, rows, 1 / diagonal))
