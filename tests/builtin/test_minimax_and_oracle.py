import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from oracles import FIVE_LINKAGE, LIMITS, all_prunings, blobs, by_key, indices_of, total, trees, trees_with_infinities


@given(trees_with_infinities(), st.integers(-3, 30), st.sampled_from([None, 4]))
def test_by_height_minimax_gives_the_fewest_clusters_within_it(case, height, max_size):
    tree, losses = case
    finite = [nodes for nodes in all_prunings(tree, None, max_size) if total(losses, nodes) < np.inf]
    within = [nodes for nodes in finite if all(losses[node] <= height or node < tree.n_leaves for node in nodes)]
    arguments = {"loss": by_key(tree, losses), "strategy": "minimax", "height": height, "max_size": max_size}
    if finite:
        cut = tp.prune(tree, **arguments)
        assert indices_of(cut) in (within or finite) and cut.k == min(map(len, within), default=cut.k)
    if finite and np.isfinite(losses[tree.sizes < 3]).all():
        big = {node for node in indices_of(cut) if tree.sizes[node] >= 3}
        assert indices_of(tp.prune(tree, min_size=3, **arguments)) == big


@given(trees(), st.data(), LIMITS)
def test_by_k_minimax_gives_the_least_greatest_loss(tree, data, limits):
    losses = np.array(data.draw(st.lists(st.integers(0, 4), min_size=tree.n_nodes, max_size=tree.n_nodes)))
    for node in range(tree.root):
        losses[tree.parents[node]] += losses[node]
    if prunings := all_prunings(tree, **limits):
        path = tp.pruning_path(tree, loss=by_key(tree, losses), strategy="minimax", **limits)
        for k in path.ks:
            assert path.cut(k=k).losses.max() == min(losses[list(nodes)].max() for nodes in prunings if len(nodes) == k)


def labels_of(tree, nodes):
    labels = np.empty(tree.n_leaves, int)
    for node in nodes:
        labels[tree.leaves(node)] = node
    return labels


@given(trees(max_nodes=16), st.data(), st.sampled_from([None, 4]))
@pytest.mark.slow
def test_the_oracle_has_the_greatest_adjusted_rand_index_of_its_size(both_kernels, tree, data, max_size):
    classes = data.draw(st.lists(st.sampled_from("abc"), min_size=tree.n_leaves, max_size=tree.n_leaves))
    prunings, k = all_prunings(tree, None, max_size), data.draw(st.integers(1, tree.n_leaves))
    arguments = {"strategy": "oracle", "classes": dict(zip(tree.keys, classes)), "k": k, "max_size": max_size}
    if indices := [adjusted_rand_score(classes, labels_of(tree, nodes)) for nodes in prunings if len(nodes) == k]:
        assert adjusted_rand_score(classes, tp.prune(tree, **arguments).labels) == pytest.approx(max(indices))
    else:
        with pytest.raises(tp.NoSuchCut):
            tp.prune(tree, **arguments)


def test_no_strategy_agrees_better_than_the_oracle():
    points, classes = blobs(per_cluster=60, k=5, spread=1)
    strategies = ["oracle", "dp", "horizontal", "minimax"]
    found = tp.compare(linkage(points, "average"), points, strategies=strategies, classes=classes).agreement(classes)
    assert all(
        (found["oracle"] >= found[name]).all() and (found["oracle"] > found[name]).any() for name in strategies[1:]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs the option 'classes'"),
        ({"classes": list("aabbc"), "min_size": 2}, "no min_size"),
        ({"classes": ["a", None, "b", "b", "c"]}, "missing value at leaf 1"),
        ({"classes": list("ab")}, "2 rows"),
    ],
)
def test_the_oracle_names_bad_input(arguments, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.prune(FIVE_LINKAGE, k=2, strategy="oracle", **arguments)
