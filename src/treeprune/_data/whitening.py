"""The Mahalanobis distance where the covariance is too nearly singular to be inverted.

Forming the covariance squares the condition number of the points. A QR decomposition of the points themselves does
not, and gives the map under which Mahalanobis distances are Euclidean ones.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import Floats
from .._support.threads import one_blas_thread
from .metrics import singular_covariance_error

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
            raise singular_covariance_error()
        whitener = np.linalg.inv(triangle) * np.sqrt(len(sample) - 1)
    # In einsum, unlike in BLAS, equal points stay equal wherever they stand.
    return np.einsum("ij,jk->ik", (points - centre) / ranges, whitener)


def _has_singular_correlations(triangle: Floats) -> bool:
    """Tell, from the R of the centred points, whether their correlation matrix is singular by NumPy's measure."""
    unit_columns = triangle / np.linalg.norm(triangle, axis=0)
    eigenvalues = np.linalg.svd(unit_columns, compute_uv=False) ** 2  # from the greatest down
    tolerance = eigenvalues[0] * len(triangle) * np.finfo(np.float64).eps
    return bool(eigenvalues[-1] <= tolerance)
