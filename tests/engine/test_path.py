import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

import treeprune as tp
from oracles import (
    FIVE_LINKAGE,
    FIVE_POINTS,
    all_prunings,
    by_key,
    chain_linkage,
    first_appearance,
    grown_tree,
    indices_of,
    lower_hull,
    plain_dp,
    total,
    trees_with_losses,
)


@given(trees_with_losses())
def test_the_path_is_the_lower_hull_of_all_prunings(both_kernels, case):
    tree, losses = case
    prunings = all_prunings(tree)
    ks, totals, alphas = zip(*lower_hull({(len(nodes), total(losses, nodes)) for nodes in prunings}))
    path = tp.pruning_path(tree, loss=by_key(tree, losses))
    assert (path.ks.tolist(), path.losses.tolist()) == (list(ks), list(totals))
    np.testing.assert_allclose(path.alphas, np.array(alphas, dtype=float), rtol=1e-14)
    for k, loss, alpha in zip(ks, totals, path.alphas):
        cut = path.cut(k=k)
        assert indices_of(cut) in prunings
        assert total(losses, indices_of(cut)) == cut.loss == loss
        assert path.cut(alpha=alpha).k == k
        assert alpha == 0 or path.cut(alpha=alpha * (1 - 1e-9)).k > k


@given(trees_with_losses(), st.data())
def test_the_penalised_path_is_the_lower_hull_by_total_penalty(both_kernels, case, data):
    tree, losses = case
    penalty = np.zeros(tree.n_nodes, dtype=int)
    for node in range(tree.n_nodes):
        below = penalty[tree.children(node)].sum() if node >= tree.n_leaves else 5
        penalty[node] = below - data.draw(st.integers(0, 3))
    hull = lower_hull({(total(penalty, nodes), total(losses, nodes)) for nodes in all_prunings(tree)})
    path = tp.pruning_path(tree, loss=by_key(tree, losses), penalty=by_key(tree, penalty))
    np.testing.assert_allclose(path.alphas, [float(alpha) for _, _, alpha in hull], rtol=1e-14)
    for (cost, loss, _), alpha, k in zip(hull, path.alphas, path.ks):
        nodes = indices_of(path.cut(alpha=alpha))
        assert (total(penalty, nodes), total(losses, nodes), len(nodes)) == (cost, loss, k)
        assert path.cut(k=k).loss == path.losses[path.ks == k][-1]


@given(trees_with_losses())
def test_labels_follow_the_nodes_and_count_by_first_appearance(both_kernels, case):
    tree, losses = case
    path = tp.pruning_path(tree, loss=by_key(tree, losses))
    for k, labels in zip(path.ks, path.labels(path.ks).T):
        cut = path.cut(k=k)
        assert labels.tolist() == cut.labels.tolist() == first_appearance(labels)
        for label, key in enumerate(cut.nodes):
            assert sorted(tree.leaves(tree.index(key))) == np.flatnonzero(labels == label).tolist()
        assert cut.sizes.tolist() == np.bincount(labels).tolist()


@given(trees_with_losses().filter(lambda case: case[0].n_leaves > 1))
def test_scipy_cuts_the_linkage_into_the_same_members(both_kernels, case):
    tree, losses = case
    path = tp.pruning_path(tree, loss=by_key(tree, losses))
    linkage = path.to_linkage()
    assert hierarchy.is_valid_linkage(linkage) and hierarchy.is_monotonic(linkage)
    assert hierarchy.to_tree(linkage).count == tree.n_leaves
    for alpha in path.alphas:
        flat = hierarchy.fcluster(linkage, alpha, "distance")
        assert first_appearance(flat) == path.cut(alpha=alpha).labels.tolist()


@pytest.mark.parametrize("child_counts", [[2], [1, 2, 5]])
@pytest.mark.parametrize("recent", [2, 20, 10**6])
def test_the_path_is_the_lower_hull_where_heaps_grow_deep(both_kernels, child_counts, recent):
    rng = np.random.default_rng(recent)
    tree = grown_tree(rng, 400, child_counts, recent)
    losses = rng.integers(0, 100, tree.n_nodes)
    for node in range(tree.n_leaves, tree.n_nodes):
        losses[node] = losses[tree.children(node)].sum() + rng.integers(-100, 1000)
    least = plain_dp(tree, losses)
    hull = lower_hull({(k, int(loss)) for k, loss in enumerate(least) if np.isfinite(loss)})
    path = tp.pruning_path(tree, loss=by_key(tree, losses))
    assert list(zip(path.ks, path.losses)) == [(k, loss) for k, loss, _ in hull]


def test_the_five_points():
    path = tp.pruning_path(FIVE_LINKAGE, FIVE_POINTS)
    assert path.ks.tolist() == [1, 2, 3, 4, 5]
    assert path.losses.tolist() == [666, 23, 10, 1, 0]
    assert path.alphas.tolist() == [643, 13, 9, 1, 0]
    assert path.cut(k=3).labels.tolist() == [0, 1, 0, 1, 2]
    assert tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=3, strategy="horizontal").loss == 14
    inertia = tp.pruning_path(FIVE_LINKAGE, FIVE_POINTS, loss="inertia").losses
    assert inertia == pytest.approx([133.2, 55 / 6, 14 / 3, 0.5, 0])


@pytest.mark.parametrize(("difference", "ks"), [(1e-13, [1, 2, 4]), (1e-11, [1, 2, 3, 4])])
def test_links_that_agree_to_twelve_digits_collapse_together(difference, ks):
    tree = tp.Tree.from_parents([4, 4, 5, 5, 6, 6, -1])
    assert tp.pruning_path(tree, loss=[0, 0, 0, 0, 1, 1 + difference, 9]).ks.tolist() == ks


def test_a_gain_that_is_only_rounding_stays_closed():
    tree = tp.Tree.from_parents([2, 2, -1])
    assert tp.pruning_path(tree, loss=[0.1, 0.2, np.nextafter(0.1 + 0.2, 1)]).ks.tolist() == [1]


def test_duplicate_points_end_the_path_early():
    points = np.repeat([[0.1], [0.7], [5.3]], 7, axis=0)
    path = tp.pruning_path(hierarchy.linkage(points), points)
    assert (path.ks[-1], path.losses[-1]) == (3, 0)


@pytest.mark.parametrize("huge", [1e18, 1e300])
def test_a_huge_loss_rules_a_node_out_and_spoils_nothing(huge):
    tree = tp.Tree.from_parents([4, 4, 5, 6, 5, 6, -1])
    path = tp.pruning_path(tree, loss=[0.1, 0.1, 0.2, 0.3, 1.5, huge, 9])
    assert path.ks.tolist() == [1, 3, 4]
    assert path.losses == pytest.approx([9, 2, 0.7], rel=1e-15)


@pytest.mark.parametrize("huge", [[1e30] * 3, [1e100] * 3, [1.1e200, 1.3e190, 7.7e185]])
def test_losses_too_far_apart_to_add_up_are_refused(huge):
    tree = tp.Tree.from_parents([6, 6, 7, 7, 8, 8, 9, 9, 9, -1])
    with pytest.raises(tp.TreePruneError, match="orders of magnitude"):
        tp.pruning_path(tree, loss=[0.1] * 6 + huge + [9])


@pytest.mark.slow
def test_a_chain_of_a_million_is_an_ordinary_input():
    n = 1_000_000
    path = tp.pruning_path(chain_linkage(n), np.arange(n))
    assert len(path) == n
    size = n - 9
    assert path.cut(k=10).loss == pytest.approx(size**2 * (size**2 - 1) / 12, rel=1e-9)
    unary = tp.Tree.from_parents(np.arange(n) - 1)
    assert tp.prune(unary, loss=np.abs(np.arange(n) - 777), k=1).nodes.tolist() == [777]


def test_a_skipped_size_names_its_neighbours():
    path = tp.pruning_path(tp.Tree.from_parents([4, 4, 5, 5, 6, 6, -1]), loss=[0, 0, 0, 0, 1, 1, 9])
    with pytest.raises(tp.NoSuchCut, match="k=3 is not on the weakest-link path.*2 and 4") as caught:
        path.cut(k=3)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.smaller, copy.larger) == (2, 4)
    assert path.cut(k=3, if_skipped="larger").k == 4
    assert path.labels([3, 1], if_skipped="smaller").tolist() == [[0, 0], [0, 0], [1, 0], [1, 0]]
    with pytest.raises(tp.NoSuchCut, match="4 leaves"):
        path.cut(k=5, if_skipped="smaller")


def test_results_are_immutable_also_after_a_pickle():
    path = tp.pruning_path(FIVE_LINKAGE, FIVE_POINTS)
    restored = pickle.loads(pickle.dumps(path))
    assert restored.tree.source is None and path.tree.source is FIVE_LINKAGE
    for each in (path, restored):
        cut = each.cut(k=3)
        assert (repr(each), repr(cut)) == ("Path(5 members, k=1..5)", "Cut(k=3, loss=10)")
        for array in (each.ks, each.losses, each.alphas, cut.labels, cut.nodes, cut.sizes, each.tree.parents):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 7
        with pytest.raises(AttributeError, match="immutable"):
            cut.k = 2


def test_alphas_agree_with_higra_on_a_large_tree():
    higra = pytest.importorskip("higra")
    points = np.random.default_rng(0).normal(size=(3000, 4))
    tree = tp.as_tree(hierarchy.linkage(points, "average"))
    losses = tp.get_loss("inertia").node_losses(tree, points)
    theirs = higra.Tree(np.append(tree.parents[:-1], tree.root))
    _, levels = higra.hierarchy_to_optimal_energy_cut_hierarchy(theirs, losses, np.ones(tree.n_nodes), 10**6)
    np.testing.assert_allclose(tp.pruning_path(tree, loss=losses).alphas, np.unique(levels)[::-1], rtol=1e-8)
