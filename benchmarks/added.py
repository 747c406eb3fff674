"""Losses that add, a few known classes, and refining under a plain function."""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from inputs import Floats
from measure import best_times, require, within
from verdict import LOSS_RATIO, RAND_INDEX, Row

N_DRAWS = 5


def l1(points: Floats) -> float:
    return float(np.abs(points - np.median(points, axis=0)).sum())


def _k_medians(points: Floats, labels: Any) -> float:
    while True:
        medians = [np.median(points[labels == label], axis=0) for label in np.unique(labels)]
        distances = cdist(points, medians, "cityblock")
        if np.array_equal(distances.argmin(axis=1), labels):
            return float(distances.min(axis=1).sum())
        labels = distances.argmin(axis=1)


def _some_classes(classes: Any, share: float, seed: int) -> Any:
    known = np.random.default_rng(seed).choice(len(classes), round(share * len(classes)), replace=False)
    some = np.full(len(classes), -1)
    some[known] = classes[known]
    return some


def added_losses() -> Iterator[Row]:
    ratios = []
    for seed in range(4):
        points = np.random.default_rng(seed).random((400, 3))
        tree = tp.build_tree(points)
        for k in (3, 6, 12):
            start = tp.prune(tree, points, k=k, loss=l1).labels
            ratios.append(tp.prune(tree, points, k=k, loss=l1, strategy="refine").loss / _k_medians(points, start))
    peer = f"k-medians; the mean is {np.mean(ratios):.3f}"
    yield Row("Refined under the function `l1`, 400 x 3, the worst of 12", "", peer, max(ratios), LOSS_RATIO, 1.01)

    images, digits = load_digits(return_X_y=True)
    refine = partial(tp.prune, tp.build_tree(images, "ward"), images, k=10, strategy="refine")
    both = tp.add_losses(["inertia", "disagreement"], [1, 1000])
    calls = partial(refine, loss=both, classes=_some_classes(digits, 0.1, 0)), partial(refine, loss="inertia")
    with_classes, without = (adjusted_rand_score(digits, call().labels) for call in calls)
    require(with_classes > without, "what the classes add")
    yield within("Refining the digits under `inertia` plus `disagreement`", "`inertia` alone", *best_times(*calls), 3)


def known_class_scores(points: Floats, classes: Any, linkage: str) -> dict[str, float]:
    """The adjusted Rand index on the rows whose classes were not given. A class of -1 is noise, and is not scored."""
    tree = tp.build_tree(points, linkage)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tp.TreePruneWarning)
        by_mass = tp.prune(tree, loss="excess-of-mass", min_size=math.isqrt(len(points)), alpha=0)
        without_classes = {
            "silhouette": tp.choose_k(points, linkage=tree, criterion="silhouette", k_max=20).cut.labels,
            "excess-of-mass": tp.assign_outliers(by_mass, points) if by_mass.k else by_mass.labels,
        }
    is_scored = classes >= 0
    scores = {
        name: adjusted_rand_score(classes[is_scored], labels[is_scored]) for name, labels in without_classes.items()
    }
    for share in (0.03, 0.1):
        draws = []
        for seed in range(N_DRAWS):
            some = _some_classes(classes, share, seed)
            labels = tp.prune(tree, loss="disagreement", classes=some, alpha=0).labels
            is_other = is_scored & (some < 0)
            draws.append(adjusted_rand_score(classes[is_other], labels[is_other]))
        scores[f"{share:.0%} known"] = float(np.mean(draws))
    return scores


def known_classes() -> Iterator[Row]:
    for linkage in ("ward", "neighbors"):
        scores = known_class_scores(*load_digits(return_X_y=True), linkage)
        peers = f"{scores['silhouette']:.3f} and {scores['excess-of-mass']:.3f}"
        yield Row(f"Digits, `{linkage}`", peers, f"{scores['3% known']:.3f}", scores["10% known"], RAND_INDEX, None)
