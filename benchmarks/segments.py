"""The strategy `segments`, from the values to the labels."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import treeprune as tp
from inputs import Floats
from measure import best_times, faster, require, within
from verdict import LOSS_RATIO, Row

K = 15


def _series(kind: str, n: int, seed: int = 0) -> Floats:
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=n)
    if kind == "random walks":
        return noise.cumsum()
    segments = np.searchsorted(np.sort(rng.choice(n, K - 1, replace=False)), np.arange(n), side="right")
    values = np.cumsum(rng.uniform(0.3, 2, K) * rng.choice([-1, 1], K))[segments] + noise
    if kind == "steps with spikes":
        values[rng.choice(n, 10)] += rng.normal(0, 15, 10)
    return values


def _segments(series: Floats, **arguments: Any) -> tp.Cut:
    tree = tp.grow_tree(series, connectivity="sequence")
    return tp.prune(tree, series, loss="inertia", strategy="segments", **{"k": K} | arguments)


def segment_quality() -> Iterator[Row]:
    """The worst of 24 cases for each kind: four series of 5,000 values, three sizes, with and without a limit."""
    for kind in ("random walks", "steps", "steps with spikes"):
        ratios = []
        for seed, k, min_size in np.ndindex(4, 3, 2):
            cut = partial(_segments, _series(kind, 5000, seed), k=(4, K, 60)[k], min_size=(None, 25)[min_size])
            ratios.append(cut().loss / cut(exact=True).loss)
        yield Row(f"The search's loss over the exact one, {kind}", "", "", max(ratios), LOSS_RATIO, 1.001)


def segment_speed() -> Iterator[Row]:
    from ruptures import BottomUp, KernelCPD

    series = _series("steps", 30_000)
    exactly = partial(KernelCPD(min_size=1).fit_predict, series, K - 1)
    labels = np.searchsorted(exactly(), np.arange(len(series)), side="right")
    require(_segments(series).loss <= 1.001 * tp.evaluate(labels, series, loss="inertia").sum(), "the least loss")
    ours, theirs = best_times(partial(_segments, series), lambda: KernelCPD(min_size=1).fit_predict(series, K - 1))
    yield faster("`segments`, 30,000 values, k = 15", "`ruptures`' `KernelCPD`", ours, theirs, 10)

    series = _series("steps", 100_000)
    sizes = [partial(_segments, _series("steps", n)) for n in (10_000, 100_000, 1_000_000)]
    small, medium, large, theirs = best_times(*sizes, lambda: BottomUp().fit_predict(series, n_bkps=K - 1))
    yield within("`segments`, 100,000 values", "`ruptures`' `BottomUp`", medium, theirs, 1)
    yield within("`segments`, ten times the values, to 100,000", "10,000", medium, small, 15)
    yield within("`segments`, 1M values", "the same on 100,000", large, medium, 15)
