from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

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


def test_two_calls_can_be_inside_their_losses_at_once():
    both_inside = Barrier(2, timeout=20)

    class Meeting:
        def node_losses(self, tree, data):
            both_inside.wait()
            return tree.sizes**2

    with ThreadPoolExecutor(2) as pool:
        cuts = pool.map(lambda k: tp.prune(tp.Tree.from_parents([2, 2, -1]), loss=Meeting, k=k), (1, 2))
        assert [cut.loss for cut in cuts] == [4, 2]
