"""Sharing work out on threads, within the limits that the user or a parent job has set."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

from .progress import with_progress

T = TypeVar("T")

_LIMITS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def thread_count() -> int:
    """How many threads a loss or a strategy may use now, within the limits that treeprune itself honours.

    It is the number of cores, or less under ``OMP_NUM_THREADS``, ``NUMBA_NUM_THREADS``, ``OPENBLAS_NUM_THREADS``,
    ``MKL_NUM_THREADS`` or a limit of threadpoolctl or Numba. Inside a joblib job, it is that job's share.

    Returns
    -------
    int
        1 or more. Limits come and go, so ask each time that you start threads.

    Examples
    --------
    >>> tp.thread_count() >= 1
    True
    """
    import joblib

    stated = _limits_in_environment()
    backend, _ = joblib.parallel.get_active_backend()
    is_in_a_job = bool(backend.nesting_level)
    # joblib tells its processes their share through those variables, but its threads nothing.
    knows_its_share = bool(stated) and threading.current_thread() is threading.main_thread()
    if is_in_a_job and not knows_its_share:
        return 1
    blas_limits = [pool["num_threads"] for pool in _blas().info()]
    counts = [_cores(), *stated, *blas_limits]
    with suppress(KeyError, AttributeError, ValueError):
        # It raises unless Numba's own threads have been started, as set_num_threads does.
        sys.modules["numba"].threading_layer()
        counts.append(sys.modules["numba"].get_num_threads())
    return max(1, min(counts))


def _limits_in_environment() -> list[int]:
    # OpenMP allows a list, with one number for each level of nesting.
    values = [os.environ.get(name, "").split(",")[0] for name in _LIMITS]
    return [int(value) for value in values if value.isdecimal()]


def run_all(work: Callable[[T], object], pieces: Sequence[T], threads: int, title: str) -> None:
    """Do the work on each piece. A piece should be short, since Ctrl-C waits for those that have begun."""
    if threads == 1 or len(pieces) < 2:
        for piece in with_progress(pieces, len(pieces), title):
            work(piece)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        for _ in with_progress(pool.map(work, pieces), len(pieces), title):
            pass
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _cores() -> int:
    import joblib

    return joblib.cpu_count()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_holding = threading.Lock()
_holders: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS, for work that is on threads already. The limit is the process's, so the last to leave lifts it."""
    with _holding:
        limit = _holders[0] if _holders else _blas().limit(limits=1)
        _holders.append(limit)
    try:
        yield
    finally:
        with _holding:
            _holders.pop()
            if not _holders:
                limit.restore_original_limits()
