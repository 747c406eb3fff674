"""Calling the methods of a user's `SumLoss`, and checking what they give."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.arrays import Floats, Ints, as_floats
from .._support.errors import TreePruneError, show
from .._support.foreign import is_sparse

_ADVICE_ON_OVERFLOW = "Each must be finite. If the data is too large for its squares, scale it down"


class MethodError(TreePruneError):
    """A fault in a method of a user's loss. The caller that knows the loss's registered name adds that."""


class Methods:
    """A loss that is fitted, and the shape of one row's statistics.

    Statistics and sums are flat here, one row each. The loss gets them in its own shape.
    """

    def __init__(self, loss: Any, shape: tuple[int, ...]) -> None:
        self.loss = loss
        self.shape = shape
        self.width = int(np.prod(shape))

    def statistics_of_rows(self, rows: Any, numbers: Ints) -> Any:
        """Return the statistics of any rows, unweighted. `numbers` name them in an error."""
        statistics = self._unchecked_statistics(rows)
        expected = (len(numbers), *self.shape)
        if statistics.shape != expected:
            raise self.error(
                "statistics",
                f"gave the shape {statistics.shape} for {len(numbers):,} rows, and not {expected}. It must give one "
                "entry for each row along its first axis, and the same further shape for every block",
            )

        flat = statistics if is_sparse(statistics) else statistics.reshape(len(numbers), self.width)
        values = flat.data if is_sparse(flat) else flat
        if not np.isfinite(values).all():
            with np.errstate(all="ignore"):
                row = int(np.isfinite((flat * 0).sum(axis=1)).argmin())
            raise self.error("statistics", f"gave NaN or infinity for row {numbers[row]}. {_ADVICE_ON_OVERFLOW}")
        return flat

    def _unchecked_statistics(self, rows: Any) -> Any:
        result = self._call("statistics", rows)
        if is_sparse(result) and result.ndim == 2:
            from scipy import sparse

            return sparse.csr_array(result, dtype=np.float64)
        return np.ascontiguousarray(self._as_floats("statistics", result))

    def per_cluster(self, method: str, sums: Floats, sizes: Ints) -> Floats:
        """Call `score` or `log_marginal`, which give one number for each cluster. They may change their arguments."""
        if len(sizes) == 0:
            return np.empty(0)
        result = self._as_floats(method, self._call(method, sums.reshape(len(sizes), *self.shape), sizes))
        if result.shape != sizes.shape:
            fault = f"gave the shape {result.shape} for {len(sizes):,} clusters. It must give one number for each"
            raise self.error(method, fault)
        return result

    def changes(self, statistics: Any, sums: Floats, sizes: Ints) -> Floats:
        """Call `changes`, on copies."""
        n_rows = statistics.shape[0]
        if not is_sparse(statistics):
            statistics = statistics.reshape(n_rows, *self.shape)
        shaped_sums = sums.reshape(len(sizes), *self.shape)
        result = self._as_floats("changes", self._call("changes", statistics.copy(), shaped_sums.copy(), sizes.copy()))
        expected = (n_rows, len(sizes))
        if result.shape != expected:
            raise self.error("changes", f"gave the shape {result.shape}, and not {expected}: rows by clusters")
        return result

    def shifted(self, sums: Floats, shifts: Floats) -> Floats:
        """Call `shifted_sums`, with a copy of the sums for each shift."""
        copies = np.empty((len(shifts), self.width))
        copies[:] = sums
        shaped = copies.reshape(len(shifts), *self.shape)
        result = np.asarray(self._call("shifted_sums", shaped, shifts))
        if result.shape != shaped.shape:
            raise self.error("shifted_sums", f"gave the shape {result.shape}, and not that of the sums")
        return result.reshape(copies.shape)

    def bad_score_error(self, loss: float, size: int) -> MethodError:
        is_model = hasattr(self.loss, "log_marginal")
        method, value, allowed = ("log_marginal", -loss, "-inf") if is_model else ("score", loss, "+inf")
        return self.error(method, f"gave {value} for a cluster of {size:,} rows. It must be finite, or {allowed}")

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self.loss, method)(*arguments)
        except (TreePruneError, MemoryError, Warning):
            raise
        except Exception as error:
            raise self.error(method, f"raised {error!r}") from error

    def _as_floats(self, method: str, result: Any) -> Floats:
        # A greedy search makes a call for each merge, so the usual case must be quick.
        if type(result) is np.ndarray and result.dtype == np.float64:
            return result
        try:
            return np.asarray(as_floats(result, "It"))
        except TreePruneError:
            raise self.error(method, f"must give an array of real numbers; got {show(result)}") from None

    def error(self, method: str, fault: str) -> MethodError:
        return MethodError(f"{type(self.loss).__name__}.{method} {fault}.")
