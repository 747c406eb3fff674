from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.cluster.hierarchy import linkage

import treeprune as tp


def test_threads_that_share_a_tree_get_the_serial_results(monkeypatch):
    monkeypatch.setenv("TREEPRUNE_KERNELS", "compiled")
    points = np.random.default_rng(0).normal(size=(1500, 4))
    merges = linkage(points, "average")

    def cut(tree, k):
        found = tp.prune(tree, points, k=k, loss=("wss", "pairwise")[k % 2])
        return found.loss, found.labels.tolist()

    shared = tp.as_tree(merges)
    with ThreadPoolExecutor(8) as pool:
        threaded = list(pool.map(lambda k: cut(shared, k), range(1, 33)))
    assert threaded == [cut(merges, k) for k in range(1, 33)]
