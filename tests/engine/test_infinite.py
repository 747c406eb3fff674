"""Losses of +inf, the nodes that min_size rules out, and penalties that make no path."""

from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage

import treeprune as tp
from oracles import (
    FIVE_LINKAGE,
    LIMITS,
    all_prunings,
    blobs,
    by_key,
    first_appearance,
    indices_of,
    least_loss_by_size,
    lower_hull,
    total,
    trees_with_infinities,
)


@given(trees_with_infinities(), LIMITS)
def test_the_path_and_each_size_are_the_best_of_the_finite_prunings(both_kernels, case, limits):
    tree, losses = case
    finite = [nodes for nodes in all_prunings(tree, **limits) if total(losses, nodes) < np.inf]
    arguments = {"loss": by_key(tree, losses), **limits}
    if not finite:
        for strategy in ("weakest-link", "dp", "minimax"):
            with pytest.raises(tp.NoSuchCut):
                tp.prune(tree, k=1, strategy=strategy, **arguments)
        return
    least = least_loss_by_size(finite, losses)
    path = tp.pruning_path(tree, **arguments)
    hull = lower_hull({(k, int(loss)) for k, loss in least.items()})
    assert list(zip(path.ks, path.losses, path.alphas)) == [(k, loss, pytest.approx(alpha)) for k, loss, alpha in hull]
    for k in range(1, tree.n_leaves + 1):
        for strategy in ("weakest-link", "dp"):
            if k in least:
                cut = tp.prune(tree, k=k, strategy=strategy, **arguments)
                assert indices_of(cut) in finite and cut.loss == least[k] == cut.losses.sum()
            else:
                with pytest.raises(tp.NoSuchCut):
                    tp.prune(tree, k=k, strategy=strategy, **arguments)


def warns_if_infinite(loss):
    return pytest.warns(UserWarning, match="loss is infinite") if loss == np.inf else nullcontext()


@given(trees_with_infinities(heights=True), LIMITS, st.sampled_from(["weakest-link", "horizontal", "minimax"]))
def test_the_levels_say_which_nodes_are_closed_and_the_losses_are_the_clusters_own(case, limits, strategy):
    tree, losses = case
    try:
        path = tp.pruning_path(tree, loss=by_key(tree, losses), strategy=strategy, **limits)
    except tp.NoSuchCut:
        return
    by = "alpha" if strategy == "weakest-link" else "height"
    for level in {0, 0.5, 1000, *path.levels[np.isfinite(path.levels)]}:
        closed = [node for node in range(tree.n_nodes) if path.levels[node] <= level]
        tops = {node for node in closed if not any(tree.common_ancestors(a, node) == a != node for a in closed)}
        with warns_if_infinite(total(losses, tops)):
            cut = path.cut(**{by: level})
        assert indices_of(cut) == tops and cut.loss == total(losses, tops)
        assert cut.losses.tolist() == [losses[tree.index(key)] for key in cut.nodes]
    with warns_if_infinite(path.losses.max(initial=0)):
        assert [total(losses, indices_of(path.cut(k=k))) for k in path.ks] == path.losses.tolist()


def test_a_path_around_infinite_losses_is_still_a_linkage():
    losses = [0, 0, 0, np.inf, 0, 1, np.inf, 9, np.inf]
    path = tp.pruning_path(FIVE_LINKAGE, loss=losses)
    assert path.ks.tolist() == [3, 4]
    for k, alpha in zip(path.ks, path.alphas):
        assert first_appearance(fcluster(path.to_linkage(), alpha + 1e-9, "distance")) == path.cut(k=k).labels.tolist()
    with pytest.raises(tp.NoSuchCut, match="finite loss.*3 to 4") as caught:
        tp.prune(FIVE_LINKAGE, loss=losses, k=2)
    assert caught.value.larger == 3


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_other_values_that_are_not_finite_are_errors_unless_the_node_is_too_small(bad):
    losses = [bad] * 5 + [1, 2, 3, 50]
    with pytest.raises(tp.TreePruneError, match="at node 0; it must be finite, or \\+inf"):
        tp.prune(FIVE_LINKAGE, loss=losses, k=2)
    assert tp.prune(FIVE_LINKAGE, loss=losses, k=2, min_size=2).loss == 5
    with pytest.raises(tp.TreePruneError, match="penalty is inf"):
        tp.prune(FIVE_LINKAGE, alpha=1, penalty=[np.inf] * 9)


def test_min_size_keeps_a_function_from_the_nodes_that_are_too_small_and_is_no_option_of_it():
    def gaussian(points, min_size="unset"):
        assert min_size == "unset"
        return len(points) * np.log(np.linalg.cholesky(np.cov(points.T)).diagonal()).sum()

    points, classes = blobs(per_cluster=20)
    for strategy in ("weakest-link", "dp", "horizontal"):
        cut = tp.prune(linkage(points, "ward"), points, k=3, loss=gaussian, min_size=5, strategy=strategy)
        assert cut.labels.tolist() == classes.tolist()


@given(trees_with_infinities(), st.data(), st.sampled_from([0, 0.5, 3]), st.sampled_from([None, 3]))
def test_any_penalty_will_do_at_one_alpha(case, data, alpha, max_size):
    tree, losses = case
    penalty = np.array(data.draw(st.lists(st.integers(-5, 5), min_size=tree.n_nodes, max_size=tree.n_nodes)))
    least = min(total(losses + alpha * penalty, nodes) for nodes in all_prunings(tree, None, max_size))
    if least < np.inf:
        cut = tp.prune(tree, loss=by_key(tree, losses), penalty=by_key(tree, penalty), alpha=alpha, max_size=max_size)
        assert total(losses + alpha * penalty, indices_of(cut)) == least and cut.loss == total(losses, indices_of(cut))


def test_such_a_penalty_makes_no_path():
    with pytest.raises(tp.TreePruneError, match="For a path, children's penalties"):
        tp.pruning_path(FIVE_LINKAGE, penalty=np.arange(9.0) ** 3)
