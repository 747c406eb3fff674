"""All work on threads keeps within the limits that the user has set."""

import threading

import numpy as np
import pytest
from joblib import Parallel, delayed
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import threadpool_limits

import treeprune as tp

POINTS = np.random.default_rng(0).normal(size=(1600, 2))
CONDENSED = pdist(POINTS)
MERGES = linkage(CONDENSED)


@pytest.fixture
def started(monkeypatch):
    """The threads that executors start from now on."""
    threads = []
    start = threading.Thread.start

    def record(thread):
        if thread.name.startswith("ThreadPoolExecutor"):
            threads.append(thread)
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", record)
    return threads


def pairwise_losses():
    return [
        tp.prune(MERGES, POINTS, k=1, loss="pairwise").loss,
        tp.prune(MERGES, CONDENSED, k=1, metric="precomputed").loss,
        tp.prune(MERGES, squareform(CONDENSED), k=1, metric="precomputed").loss,
    ]


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"])
def test_pairwise_starts_no_thread_under_a_limit_of_one_and_gives_the_same_sum(started, monkeypatch, name):
    unlimited = pairwise_losses()
    started.clear()
    monkeypatch.setenv(name, "1")
    assert tp.thread_count() == 1
    assert pairwise_losses() == unlimited == pytest.approx([CONDENSED.sum()] * 3)
    assert started == []


def test_pairwise_starts_no_thread_under_threadpoolctl_or_in_a_joblib_thread(started):
    with threadpool_limits(1):
        pairwise_losses()
    Parallel(2, backend="threading")(delayed(pairwise_losses)() for _ in range(2))
    assert started == []
