import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import sparse
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from oracles import blobs, chain_linkage, trees
from treeprune_builtin.losses import _squares, pairwise


def losses(name, tree, data=None, **options):
    return tp.get_loss(name, **options).node_losses(tp.as_tree(tree), data)


def pair_sums(tree, matrix):
    return [matrix[np.ix_(tree.leaves(i), tree.leaves(i))].sum() / 2 for i in range(tree.n_nodes)]


@given(trees(max_nodes=20))
def test_each_loss_is_its_definition_with_weights_as_copies(both_kernels, monkeypatch, tree):
    monkeypatch.setattr(_squares, "_BLOCK_CELLS", 7)
    monkeypatch.setattr(pairwise, "_TILE_ROWS", 2)
    monkeypatch.setattr(pairwise, "_TILE_COLUMNS", 3)
    monkeypatch.setattr(pairwise, "_BLOCK_CELLS", 20)
    rng = np.random.default_rng(tree.n_nodes)
    tree = tp.as_tree(tree, leaves=tree.keys[: tree.n_leaves])
    points = rng.normal(size=(tree.n_leaves, 3))
    for weights in (None, np.append(rng.integers(0, 4, tree.n_leaves - 1), 2)):
        copies = np.ones(tree.n_leaves, dtype=int) if weights is None else weights
        under = [np.repeat(points[tree.leaves(i)], copies[tree.leaves(i)], axis=0) for i in range(tree.n_nodes)]
        definitions = {
            "wss": [pdist(rows, "sqeuclidean").sum() for rows in under],
            "inertia": [len(rows) and ((rows - rows.mean(axis=0)) ** 2).sum() for rows in under],
            "pairwise": [pdist(rows).sum() for rows in under],
        }
        for name, expected in definitions.items():
            np.testing.assert_allclose(losses(name, tree, points, weights=weights), expected, atol=1e-12)
        stored = losses("pairwise", tree, pdist(points), metric="precomputed", weights=weights)
        np.testing.assert_allclose(stored, definitions["pairwise"], atol=1e-12)


@given(trees(max_nodes=20, heights=True))
def test_cophenetic_sums_the_heights_at_which_pairs_meet(both_kernels, tree):
    meet = np.zeros((tree.n_leaves, tree.n_leaves))
    for node in reversed(range(tree.n_nodes)):
        for a, b in combinations(tree.leaves(node), 2):
            meet[a, b] = meet[b, a] = tree.heights[node]
    assert losses("cophenetic", tree).tolist() == pair_sums(tree, meet)
    labels = np.unique(np.random.default_rng(tree.n_nodes).integers(0, 4, tree.n_leaves), return_inverse=True)[1]
    labels -= labels.max() > 0
    expected = [meet[np.ix_(labels == c, labels == c)].sum() / 2 for c in range(labels.max() + 1)]
    assert tp.get_loss("cophenetic").cluster_losses(tree, None, labels).tolist() == expected


def test_cophenetic_agrees_with_scipy_and_with_pairwise_under_average_linkage():
    points, _ = blobs()
    merges = linkage(points, "average")
    np.testing.assert_allclose(losses("cophenetic", merges), losses("pairwise", merges, points))
    assert losses("cophenetic", merges)[-1] == pytest.approx(cophenet(merges).sum())


@pytest.mark.parametrize("metric", ["cityblock", "cosine", "seuclidean", "mahalanobis", lambda a, b: abs(a - b).max()])
def test_pairwise_agrees_with_pdist_on_all_the_data(metric, monkeypatch):
    monkeypatch.setattr(pairwise, "_TILE_ROWS", 3)
    points, _ = blobs(features=3)
    tree = tp.as_tree(linkage(points))
    condensed = pdist(points, metric)
    square = squareform(condensed)
    expected = pair_sums(tree, square)
    for data in (points, sparse.csr_matrix(points)):
        np.testing.assert_allclose(losses("pairwise", tree, data, metric=metric), expected, atol=1e-12)
    for data in (condensed, square, np.asfortranarray(square), square.astype(np.float32)):
        np.testing.assert_allclose(losses("pairwise", tree, data, metric="precomputed"), expected, rtol=1e-6)


def test_a_metric_may_compare_things_that_are_not_numbers():
    words = ["a", "abc", "abcdefg"]
    assert losses("pairwise", chain_linkage(3), words, metric=lambda a, b: abs(len(a) - len(b)))[-1] == 12


@pytest.mark.parametrize("name", ["wss", "inertia"])
def test_a_large_offset_costs_no_accuracy(name):
    points = np.random.default_rng(0).normal(size=(500, 3)) + 1e9
    merges = linkage(points - 1e9, "average")
    np.testing.assert_allclose(losses(name, merges, points), losses(name, merges, points - 1e9), rtol=1e-13)


def test_tiny_weights_do_not_underflow():
    points, _ = blobs()
    merges = linkage(points)
    scaled = losses("inertia", merges, points, weights=np.full(30, 1e-100))
    np.testing.assert_allclose(scaled * 1e100, losses("inertia", merges, points))


def peak_bytes(call):
    call()
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("form", ["float32", "uint8", "fortran", "memmap", "csr", "csc", "frame", "mixed frame"])
@pytest.mark.slow
def test_any_storage_is_read_without_a_dense_float64_copy(form, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.integers(0, 255, (20_000, 200), dtype=np.uint8) * (rng.random((20_000, 200)) < 0.05)
    np.save(tmp_path / "values.npy", values)
    data = {
        "float32": lambda: values.astype(np.float32),
        "uint8": lambda: values,
        "fortran": lambda: np.asfortranarray(values, dtype=np.float64),
        "memmap": lambda: np.load(tmp_path / "values.npy", mmap_mode="r"),
        "csr": lambda: sparse.csr_array(values),
        "csc": lambda: sparse.csc_matrix(values),
        "frame": lambda: pd.DataFrame(values.astype(np.float32)),
        "mixed frame": lambda: pd.DataFrame(values).astype({0: "float64", 1: "Int64"}),
    }[form]()
    tree = tp.as_tree(chain_linkage(20_000))
    cut, peak = peak_bytes(lambda: tp.prune(tree, data, k=1, loss="inertia"))
    assert cut.loss == pytest.approx(values.var(axis=0).sum() * 20_000, rel=1e-11)
    assert peak < values.size * 8 / 4


def test_pairwise_holds_no_matrix():
    n = 6000
    result, peak = peak_bytes(lambda: losses("pairwise", chain_linkage(n), np.arange(n)))
    assert result[-1] == n * (n * n - 1) / 6
    assert peak < 8 * n * n / 5
