"""`grow_tree` on an image and on a series."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from sklearn.cluster import ward_tree
from sklearn.feature_extraction.image import grid_to_graph
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from inputs import Floats
from measure import added_bytes, best_times, in_memory, in_new_process, require, within
from verdict import LOSS_RATIO, Row

_N_STEPS = 20


def _image(side: int) -> Floats:
    """A noisy board of 5 by 4 fields in three shades, with one row for each pixel."""
    fields = np.add.outer(np.arange(side) * 5 // side, np.arange(side) * 4 // side) % 3
    return (fields + np.random.default_rng(0).normal(0, 0.5, fields.shape)).reshape(-1, 1)


def _series(n: int) -> tuple[Floats, Floats]:
    """Noise of the deviation 1 around a mean that steps by 0.5 to 2, at random places. Also return the segments."""
    rng = np.random.default_rng(0)
    segments = np.searchsorted(np.sort(rng.choice(n, _N_STEPS, replace=False)), np.arange(n), side="right")
    steps = rng.uniform(0.5, 2, _N_STEPS + 1) * rng.choice([-1, 1], _N_STEPS + 1)
    return np.cumsum(steps)[segments] + rng.normal(size=n), segments


def _segments(series: Floats) -> tp.Cut:
    return tp.prune(tp.grow_tree(series, connectivity="sequence"), series, loss="inertia", k=_N_STEPS + 1)


def _memory_on_categories() -> int:
    series, _ = _series(20_000)
    words = np.random.default_rng(0).integers(2500, size=len(series))
    table = pd.DataFrame({"value": series, "word": pd.Categorical(words)})
    tp.grow_tree(table[:100], "mixed", spread=0.1, connectivity="sequence")
    return added_bytes(partial(tp.grow_tree, table, "mixed", spread=0.1, connectivity="sequence"))


def growing() -> Iterator[Row]:
    from ruptures import BottomUp

    image, grid = _image(300), grid_to_graph(300, 300)
    calls = partial(tp.grow_tree, image, connectivity=grid), partial(ward_tree, image, connectivity=grid)
    ours = tp.prune(calls[0](), k=20, strategy="horizontal").labels
    merges = calls[1]()[0]
    steps = np.arange(len(merges))
    their_tree = tp.Tree.from_hclust(np.where(merges < len(image), -1 - merges, merges - len(image) + 1), steps)
    require(adjusted_rand_score(ours, tp.prune(their_tree, k=20, strategy="horizontal").labels) > 0.999, "the regions")
    small_image = partial(tp.grow_tree, _image(95), connectivity=grid_to_graph(95, 95))
    large, theirs, small = best_times(*calls, small_image)
    yield within("`grow_tree`, an image of 300 x 300", "scikit-learn's `ward_tree`", large, theirs, 2)
    yield within("`grow_tree`, an image of ten times the pixels", "95 x 95", large, small, 15)

    series, segments = _series(100_000)
    true_loss = tp.evaluate(segments, series, loss="inertia").sum()
    ends = BottomUp(model="l2", jump=5).fit_predict(series, n_bkps=_N_STEPS)
    their_loss = tp.evaluate(np.searchsorted(ends, np.arange(len(series)), side="right"), series, loss="inertia").sum()
    peer = f"`BottomUp`: {their_loss / true_loss:.3f}"
    yield Row(
        "Loss over the true segments', 100,000 values", "", peer, _segments(series).loss / true_loss, LOSS_RATIO, 1.01
    )

    small, theirs, large = best_times(
        partial(_segments, series),
        lambda: BottomUp(model="l2", jump=5).fit_predict(series, n_bkps=_N_STEPS),
        partial(_segments, _series(1_000_000)[0]),
    )
    yield within("Growing and pruning, a series of 100,000 values", "`ruptures`' `BottomUp`", small, theirs, 1)
    yield within("Growing and pruning, a series of 1M values", "100,000 values", large, small, 15)
    added = in_new_process(_memory_on_categories)
    yield in_memory("Memory added by `grow_tree`, `mixed`, a sequence of 20,000 with 2,500 categories", added, 1e8)
