import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage

import treeprune as tp
from oracles import by_key, first_appearance, indices_of, total, trees_with_losses


@pytest.mark.parametrize("method", ["single", "average", "centroid"])
def test_by_height_it_is_fcluster_despite_ties_and_inversions(both_kernels, method):
    merges = linkage(np.random.default_rng(0).integers(0, 6, (40, 2)), method)
    path = tp.pruning_path(merges, strategy="horizontal")
    assert path.ks.tolist() == list(range(1, 41)) and path.alphas is None
    for height in [0, *merges[:, 2], *(merges[:, 2] + 1e-9), 99]:
        assert path.cut(height=height).labels.tolist() == first_appearance(fcluster(merges, height, "distance"))


def test_by_k_it_undoes_the_last_merges_as_r_does():
    merges = linkage(np.random.default_rng(0).integers(0, 4, (30, 2)), "complete")
    path = tp.pruning_path(merges, strategy="horizontal")
    owner = np.arange(30)
    for row, pair in enumerate(merges[:, :2]):
        owner[np.isin(owner, pair)] = 30 + row
        assert path.cut(k=29 - row).labels.tolist() == first_appearance(owner)


@given(trees_with_losses(heights=True))
def test_on_any_tree_the_clusters_are_the_highest_subtrees_below_the_line(both_kernels, case):
    tree, losses = case
    top = tree.heights.copy()
    for node in range(tree.root):
        top[tree.parents[node]] = max(top[tree.parents[node]], top[node])
    path = tp.pruning_path(tree, loss=by_key(tree, losses), strategy="horizontal")
    for height in range(6):
        closed = [node < tree.n_leaves or top[node] <= height for node in range(tree.n_nodes)] + [False]
        expected = {node for node in range(tree.n_nodes) if closed[node] and not closed[tree.parents[node]]}
        assert indices_of(path.cut(height=height)) == expected
        assert path.cut(height=height).loss == total(losses, expected)
    assert (np.diff(path.ks) > 0).all()
    assert [total(losses, indices_of(path.cut(k=k))) for k in path.ks] == path.losses.tolist()


def test_an_outlier_above_the_line_is_set_aside():
    points = np.array([[0], [1], [2], [1000]])
    arguments = {"tree": linkage(points), "data": points, "strategy": "horizontal", "min_size": 3}
    stored = pickle.loads(pickle.dumps(tp.pruning_path(**arguments)))
    for cut in (tp.prune(**arguments, height=1.5), stored.cut(height=1.5)):
        assert (cut.labels.tolist(), cut.loss) == ([0, 0, 0, -1], 6)


@given(trees_with_losses(heights=True), st.integers(1, 4), st.sampled_from([None, 4, 5]))
def test_by_height_min_size_only_sets_the_small_clusters_aside(case, min_size, max_size):
    tree, losses = case
    arguments = {"loss": by_key(tree, losses), "strategy": "horizontal", "max_size": max_size}
    for height in [*range(-1, 6), np.inf]:
        big = {node for node in indices_of(tp.prune(tree, height=height, **arguments)) if tree.sizes[node] >= min_size}
        cut = tp.prune(tree, height=height, min_size=min_size, **arguments)
        assert (indices_of(cut), cut.loss) == (big, total(losses, big))
