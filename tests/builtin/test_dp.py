import numpy as np
import pytest
from hypothesis import given
from scipy.cluster.hierarchy import linkage

import treeprune as tp
from oracles import (
    all_prunings,
    by_key,
    chain_linkage,
    grown_tree,
    indices_of,
    least_loss_by_size,
    plain_dp,
    total,
    trees_with_losses,
)
from treeprune_builtin.strategies.dp import search, sizes


@pytest.mark.parametrize("strategy", ["dp", "weakest-link"])
@given(trees_with_losses(max_nodes=16))
def test_every_size_has_the_least_loss_of_all_its_prunings(both_kernels, strategy, case):
    tree, losses = case
    least = least_loss_by_size(all_prunings(tree), losses)
    for k in range(1, tree.n_leaves + 2):
        if k in least:
            cut = tp.prune(tree, loss=by_key(tree, losses), k=k, strategy=strategy)
            assert (cut.k, cut.loss, total(losses, indices_of(cut))) == (k, least[k], least[k])
        else:
            with pytest.raises(tp.NoSuchCut) as caught:
                tp.prune(tree, loss=by_key(tree, losses), k=k, strategy=strategy)
            assert caught.value.smaller == max(size for size in least if size < k)
            assert caught.value.larger == min((size for size in least if size > k), default=None)


def assert_matches_plain_dp(tree, losses):
    least = plain_dp(tree, losses)
    found = tp.compare(tree, loss=by_key(tree, losses), ks=range(1, tree.n_leaves + 1), strategies=["dp"])
    np.testing.assert_allclose(found.losses["dp"], np.where(np.isinf(least), np.nan, least)[1:], atol=1e-9)


@pytest.mark.parametrize("child_counts", [[2], [1, 2, 3], [3, 4, 9]])
@pytest.mark.parametrize("recent", [3, 10**6], ids=["deep", "bushy"])
@pytest.mark.parametrize("kind", ["noise", "ties", "zeros", "growing"])
@pytest.mark.slow
def test_larger_trees_agree_with_the_plain_recurrence(child_counts, recent, kind, monkeypatch):
    monkeypatch.setattr(sizes, "_SPARE", 4)
    monkeypatch.setattr(search, "_FIRST_WINDOW", 2)
    rng = np.random.default_rng(len(child_counts) + recent)
    tree = grown_tree(rng, 70, child_counts, recent)
    losses = {
        "noise": rng.normal(size=tree.n_nodes),
        "ties": 2.0 * tree.sizes - rng.integers(1, 4, tree.n_nodes),
        "zeros": np.zeros(tree.n_nodes),
        "growing": tree.sizes**1.3 * rng.uniform(0.7, 1.3, tree.n_nodes),
    }[kind]
    assert_matches_plain_dp(tree, losses)


@pytest.mark.parametrize("method", ["single", "average", "complete", "ward"])
@pytest.mark.parametrize("loss", ["wss", "inertia"])
def test_evenly_spaced_points_agree_with_the_plain_recurrence(method, loss):
    points = np.linspace(0, 1, 203)[:, None]
    tree = tp.as_tree(linkage(points, method))
    assert_matches_plain_dp(tree, tp.get_loss(loss).node_losses(tree, points))


def test_many_tied_links_of_the_wrong_parity_need_no_wide_table(monkeypatch):
    monkeypatch.setattr(search, "MOST_CELLS", 10**6)
    n = 30_000
    triples = np.arange(n) + 4 * n
    pairs = np.arange(n) + 3 * n
    parents = np.concatenate([pairs, pairs, triples, triples, np.full(n, 5 * n), [-1]])
    # Opening a triple gains 1, and its pair 3: they open together, two clusters at a time.
    losses = np.concatenate([np.zeros(3 * n), np.full(n, 3), np.full(n, 4), [1e9]])
    cut = tp.prune(tp.Tree.from_parents(parents), loss=losses, k=2 * n + 1)
    assert cut.loss == 4 * n - 4 * (n // 2) - 1


def test_a_long_chain_is_solved_past_a_long_skip():
    n = 100_000
    tree = tp.as_tree(chain_linkage(n))
    losses = np.sqrt(tree.sizes - 1.0)
    assert tp.pruning_path(tree, loss=losses).ks.tolist() == [1, n]
    assert tp.prune(tree, loss=losses, k=n // 2).loss == losses[tree.root - n // 2 + 1]


def test_a_table_past_the_limit_is_refused_with_a_way_out(monkeypatch):
    monkeypatch.setattr(search, "MOST_CELLS", 20)
    tree = grown_tree(np.random.default_rng(0), 200, [2], 10**6)
    with pytest.raises(tp.TreePruneError, match='if_skipped="larger"'):
        tp.prune(tree, loss=by_key(tree, np.sqrt(tree.sizes - 1.0)), k=100)


def test_a_name_registered_as_dp_does_not_change_the_exact_cut():
    tp.register_strategy("dp")(lambda problem, k: [])
    tree = tp.Tree.from_parents([4, 4, 5, 5, 6, 6, -1])
    assert tp.prune(tree, loss=[0, 0, 0, 0, 1, 1, 9], k=3).loss == 1
