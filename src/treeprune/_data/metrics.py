"""SciPy's metrics by name, and the parameters that some of them fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import LEAST_SQUARABLE, Bools, Floats, exponents_for_squaring
from .._support.errors import TreePruneError, did_you_mean, show
from .._support.threads import one_blas_thread

_NAMES = [
    "braycurtis",
    "canberra",
    "chebyshev",
    "cityblock",
    "correlation",
    "cosine",
    "dice",
    "euclidean",
    "gower",
    "hamming",
    "jaccard",
    "jensenshannon",
    "mahalanobis",
    "minkowski",
    "nan_euclidean",
    "precomputed",
    "rogerstanimoto",
    "russellrao",
    "seuclidean",
    "sokalsneath",
    "sqeuclidean",
    "yule",
]
_OTHER_NAMES = {
    "chebyshev": "chebychev cheby cheb ch",
    "cityblock": "manhattan l1 cblock cb c",
    "correlation": "co",
    "cosine": "cos",
    "euclidean": "l2 euclid eu e",
    "hamming": "matching hamm ha h",
    "jaccard": "jacc ja j",
    "jensenshannon": "js",
    "mahalanobis": "mahal mah",
    "seuclidean": "se s",
    "sqeuclidean": "sqeuclid sqe",
}
_ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}
# With no way to give it another p, SciPy's Minkowski metric is the Euclidean one.
_ALIASES |= dict.fromkeys(("minkowski", "mi", "m", "pnorm"), "euclidean")
NEVER_NEGATIVE = ("euclidean", "sqeuclidean", "cityblock", "chebyshev", "gower", "nan_euclidean")
# The metrics that ask only whether values are equal, or are 0.
OF_CATEGORIES = ("dice", "hamming", "jaccard", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
# The metrics with parameters that are fitted to the data.
FITTED = ("seuclidean", "mahalanobis")


def is_precomputed(metric: Any) -> bool:
    return isinstance(metric, str) and metric == "precomputed"


def check_metric(metric: Any) -> Any:
    """Return a function as it is, and a name as SciPy knows it. None is Euclidean."""
    if metric is None:
        return "euclidean"
    if callable(metric):
        return metric
    if isinstance(metric, str):
        name = _ALIASES.get(metric.lower(), metric.lower())
        if metric in _NAMES or name in ("gower", "nan_euclidean") or _scipy_knows(name):
            return name
    raise TreePruneError(
        f"Unknown metric {show(metric)}.{did_you_mean(metric, _NAMES)} "
        f"Pass a function of two rows, or one of: {', '.join(_NAMES)}."
    )


def _scipy_knows(name: str) -> bool:
    """Tell whether the installed SciPy has a metric of this name, by trying it."""
    from scipy.spatial.distance import cdist

    if name in FITTED:
        return True
    try:
        cdist([[0.0, 1.0]], [[1.0, 0.0]], name)
    except ValueError:
        return False
    return True


def named_distances(first: Floats, second: Floats, metric: str, parameters: dict[str, Floats]) -> Floats:
    """Return SciPy's distances from each row of `first` to each row of `second`."""
    from scipy.spatial.distance import cdist

    block = cdist(first, second, metric, **parameters)
    if metric == "euclidean" and block.size and block.flat[-1] < LEAST_SQUARABLE and block.max() < LEAST_SQUARABLE:
        # The squares may have underflowed.
        exponent = exponents_for_squaring(max(np.abs(first).max(), np.abs(second).max()))
        if exponent > 0:
            return np.ldexp(cdist(np.ldexp(first, exponent), np.ldexp(second, exponent)), -exponent)
    if metric == "jensenshannon":
        # Between proportional rows the divergence can round to just below 0, and SciPy takes its root.
        is_nan = np.isnan(block)
        if is_nan.any():
            is_defined = _is_distribution(first)[:, None] & _is_distribution(second)
            block[is_nan & is_defined] = 0
    return block


def _is_distribution(rows: Floats) -> Bools:
    """Tell which rows become probabilities when divided by their sums."""
    sums = rows.sum(axis=1)
    return (rows.min(axis=1) >= 0) & (sums > 0) & np.isfinite(sums)


def fit_parameters(metric: Any, points: Floats) -> dict[str, Floats]:
    """Return the parameters that cdist would fit anew on each block, fitted once on all the points."""
    if metric not in FITTED:
        return {}
    n_points, n_features = points.shape
    if n_points < 2:
        # There is no spread to fit, and no pair to measure.
        if metric == "seuclidean":
            return {"V": np.ones(n_features)}
        return {"VI": np.eye(n_features)}

    constant = np.flatnonzero(np.ptp(points, axis=0) == 0)
    if len(constant):
        raise _constant_column_error(metric, constant[0])
    if metric == "seuclidean":
        return {"V": points.var(axis=0, ddof=1)}
    return {"VI": _inverse_covariance(points)}


def _constant_column_error(metric: str, column: int) -> TreePruneError:
    return TreePruneError(f"The metric {metric!r} divides by variances, and column {column} is constant.")


def scale_to_unit_variance(rows: Any, sample: Any) -> None:
    """Scale the columns of a CSR matrix in place, so that the Euclidean distance becomes the sample's `seuclidean`."""
    n_rows, n_columns = sample.shape
    if n_rows < 2:
        return
    is_constant = (sample.max(axis=0) - sample.min(axis=0)).toarray().ravel() == 0
    if is_constant.any():
        raise _constant_column_error("seuclidean", int(is_constant.argmax()))
    means = np.bincount(sample.indices, sample.data, n_columns) / n_rows
    n_zeros = n_rows - np.bincount(sample.indices, minlength=n_columns)
    squares = np.bincount(sample.indices, (sample.data - means[sample.indices]) ** 2, n_columns) + n_zeros * means**2
    rows.data /= np.sqrt(squares / (n_rows - 1))[rows.indices]


def require_more_points_than_features(n_points: int, n_features: int) -> None:
    """The Mahalanobis distance needs that. One point alone has no pair to measure."""
    if 1 < n_points <= n_features:
        raise _singular_covariance_error()


def _inverse_covariance(points: Floats) -> Floats:
    n_points, n_features = points.shape
    require_more_points_than_features(n_points, n_features)
    # The rank is judged on the correlations, which do not depend on the features' units.
    correlations = np.atleast_2d(np.corrcoef(points.T))
    if np.linalg.matrix_rank(correlations) < n_features:
        raise _singular_covariance_error()
    covariance: Any = np.atleast_2d(np.cov(points.T))
    return np.linalg.inv(covariance)


def _singular_covariance_error() -> TreePruneError:
    """Return the error for points on which the Mahalanobis distance is not defined."""
    return TreePruneError(
        "The metric 'mahalanobis' inverts the covariance, which is singular here. "
        "It needs more points than features, and no feature that follows from the others."
    )


# The Mahalanobis distance where the covariance is too nearly singular to be inverted.
#
# Forming the covariance squares the condition number of the points. A QR decomposition of the points themselves does
# not, and gives the map under which Mahalanobis distances are Euclidean ones.

# Inverting a correlation matrix with this condition number still leaves ten digits.
_MOST_TO_INVERT = 1e6
# A range beyond this, or below its inverse, could overflow in the covariance or in its inverse.
_WIDEST_RANGE = 1e100


def needs_whitening(metric: Any, points: Floats) -> bool:
    """Tell whether the metric is Mahalanobis's, and inverting these points' covariance would lose too many digits."""
    if metric != "mahalanobis":
        return False
    ranges = np.ptp(points, axis=0)
    n_points, n_features = points.shape
    if n_points <= n_features or ranges.min() == 0:
        # These have no inverse at all, and fitting the metric says why.
        return False
    if ranges.max() > _WIDEST_RANGE or ranges.min() < 1 / _WIDEST_RANGE:
        return True
    correlations = np.atleast_2d(np.corrcoef(points.T))
    eigenvalues = np.linalg.eigvalsh(correlations)  # from the least up
    return bool(eigenvalues[-1] > _MOST_TO_INVERT * eigenvalues[0])


def whitened(points: Floats, sample: Floats) -> Floats:
    """Return the points in coordinates in which the sample's covariance is the identity."""
    centre = sample.mean(axis=0)
    ranges = np.ptp(sample, axis=0)
    scaled = (sample - centre) / ranges
    # Far from the origin, the first mean errs by more than the thinnest direction is wide.
    scaled -= scaled.mean(axis=0)
    # The rounding of BLAS varies with the number of threads, and a tree must not.
    with one_blas_thread():
        triangle = np.asarray(np.linalg.qr(scaled, mode="r"))
        if _has_singular_correlations(triangle):
            raise _singular_covariance_error()
        whitener = np.linalg.inv(triangle) * np.sqrt(len(sample) - 1)
    # In einsum, unlike in BLAS, equal points stay equal wherever they stand.
    return np.einsum("ij,jk->ik", (points - centre) / ranges, whitener)


def _has_singular_correlations(triangle: Floats) -> bool:
    """Tell, from the R of the centred points, whether their correlation matrix is singular by NumPy's measure."""
    unit_columns = triangle / np.linalg.norm(triangle, axis=0)
    eigenvalues = np.linalg.svd(unit_columns, compute_uv=False) ** 2  # from the greatest down
    tolerance = eigenvalues[0] * len(triangle) * np.finfo(np.float64).eps
    return bool(eigenvalues[-1] <= tolerance)
