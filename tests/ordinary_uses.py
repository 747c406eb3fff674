"""What a typed program does with treeprune. A test runs this file, and checks it with mypy --strict.

Under that flag, an ignore that is not needed is an error. So each one below proves that its line is rejected.
"""

import numpy as np
from numpy.typing import NDArray

import treeprune as tp

points = np.array([[13.0], [0.0], [10.0], [1.0], [3.0]])
tree: tp.Tree = tp.build_tree(points, "average")


def spread(rows: NDArray[np.float64]) -> float:
    return float(np.ptp(rows))


cut: tp.Cut = tp.prune(tree, points, k=np.int64(2), min_size=np.int32(1), loss=spread)
keys = [int(node) for node in cut.nodes]
total: float = cut.losses.sum() + cut.loss
largest: np.int64 = cut.sizes.max()

path: tp.Path = tp.pruning_path(tree, points, max_size=np.int64(5))
member = path.cut(alpha=path.alphas[1])
by_size = path.cut(k=path.ks.max(), if_skipped="smaller")
columns = path.labels(np.arange(1, 3), if_skipped="larger")
level = tp.pruning_path(tree, strategy="horizontal").heights[0]
by_height = tp.prune(tree, height=np.float32(level), strategy="horizontal")

top = tree.heights[tree.root] - tree.lengths.min()
sizes = [len(tree.leaves(child)) for child in tree.children(np.int64(tree.root))]

given = tp.Tree.from_parents([-1, 0, 0])
by_alpha = tp.prune(given, loss=np.array([5.0, 1.0, 1.0]), alpha=1)
comparison: tp.Comparison = tp.compare(tree, points, ks=np.arange(2, 4))
choice: tp.Choice = tp.choose_k(points, criterion="silhouette", k_max=np.int64(3))
stable = tp.stability(points, k=2, n_resamples=np.int64(3), seed=np.int64(0))
own = tp.prune(given, loss=given.by_key(given.sizes**2), penalty=given.pass_down(1), strategy="budget", budget=2)
spent: float = own.penalty + given.sizes[own.indices].sum()


def mistakes() -> None:
    tp.prune(tree, points, k=3, if_skipped="lager")  # type: ignore[arg-type]
    path.cut(k=3, if_skipped="exact")  # type: ignore[arg-type]
    tp.prune(tree, points, k="3")  # type: ignore[arg-type]
    tree.accumulate(points, "mean")  # type: ignore[arg-type]
    cut.losses.summ()  # type: ignore[union-attr]
    tp.prnue(tree, points, k=3)  # type: ignore[attr-defined]
