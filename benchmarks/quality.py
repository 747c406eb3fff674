"""Mean adjusted Rand index on labelled data, at the true k, on the rows that are not noise.

FOLDER holds, at any depth, NAME.data.gz (a whitespace-separated matrix) and NAME.labels0.gz (one label per
row: 1..k, or 0 for noise), as the suite at github.com/gagolews/clustering-data-v1 does.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from genieclust import Genie
from numpy.typing import NDArray
from scipy.cluster.hierarchy import linkage
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from treeprune.estimator import TreePruneClustering

Array = NDArray[Any]


def horizontal_cut(method: str, points: Array, k: int) -> Array:
    return tp.prune(linkage(points, method), k=k, strategy="horizontal").labels


METHODS: dict[str, Callable[[Array, int], Array]] = {
    "treeprune": lambda points, k: TreePruneClustering(k).fit_predict(points),
    "Genie": lambda points, k: Genie(n_clusters=k).fit_predict(points),
    "k-means": lambda points, k: KMeans(k, n_init=10, random_state=0).fit_predict(points),
    "treeprune, min_size=None": lambda points, k: TreePruneClustering(k, min_size=None).fit_predict(points),
    **{
        f"{method}, horizontal": partial(horizontal_cut, method)
        for method in ("single", "average", "complete", "weighted", "centroid", "median", "ward")
    },
}


def score(data_file: Path) -> dict[str, float]:
    points = np.loadtxt(data_file, ndmin=2)
    truth = np.loadtxt(data_file.with_name(data_file.name.replace(".data.gz", ".labels0.gz")), dtype=int)
    real = truth > 0
    k = len(np.unique(truth[real]))
    return {name: adjusted_rand_score(truth[real], method(points, k)[real]) for name, method in METHODS.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    folder = parser.parse_args().folder
    files = sorted(folder.rglob("*.data.gz"))
    if not files:
        parser.error(f"there is no NAME.data.gz under {folder}")
    names = [str(file.relative_to(folder)).removesuffix(".data.gz") for file in files]
    scores = pd.DataFrame(map(score, files), index=names)
    print(scores.iloc[:, :3].to_string(float_format="{:.3f}".format))
    print(f"\nMean adjusted Rand index on {len(files)} data sets")
    print(scores.mean().sort_values(ascending=False).to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
