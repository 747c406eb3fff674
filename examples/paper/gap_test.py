"""The gap statistic: the paper's trial, and a larger one of choose_k's defaults."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import data_sets
import treeprune as tp
from data_sets import Floats
from report import Report
from treeprune import plot

Maker = Callable[[np.random.Generator], Floats]
PAPERS_RULE: dict[str, Any] = {"rule": "max", "reference": "box", "if_skipped": "larger"}


def chosen_k(make: Maker, seed: int, arguments: dict[str, Any]) -> int:
    with warnings.catch_warnings():
        # Choosing k_max is just one more wrong answer here.
        warnings.filterwarnings("ignore", "choose_k chose")
        return tp.choose_k(make(np.random.default_rng(seed)), seed=seed, **arguments).k


def score(make: Maker, right_k: int, count: int, **arguments: Any) -> str:
    ks = Parallel(n_jobs=-1)(delayed(chosen_k)(make, seed, arguments) for seed in range(count))
    return f"{ks.count(right_k)} of {count}"


def run(report: Report, count: int = 100) -> None:
    found = score(data_sets.four_clusters, 4, count // 5, **PAPERS_RULE)
    report.row("Gap, the paper's rule: finds 4 clusters", "18 of 20", found)
    trials: dict[str, tuple[Maker, int]] = {
        "finds 4 clusters": (data_sets.four_clusters, 4),
        "answers 1 on uniform noise": (lambda rng: rng.random(data_sets.gap_shape(rng)), 1),
        "answers 1 on Gaussian noise": (lambda rng: rng.normal(size=data_sets.gap_shape(rng)), 1),
    }
    for title, (make, right_k) in trials.items():
        report.row(f"Gap, our defaults: {title}", "", score(make, right_k, count))
    choice = tp.choose_k(data_sets.four_clusters(np.random.default_rng(0), (44, 25)), seed=0, **PAPERS_RULE)
    ax = plot.choice(choice)
    ax.set_title("44 points, 25 features, 4 clusters")
    report.save(ax.figure, "gap")
