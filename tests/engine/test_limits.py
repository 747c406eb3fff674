import numpy as np
import pytest
from hypothesis import given
from scipy.cluster.hierarchy import linkage

import treeprune as tp
from oracles import LIMITS, all_prunings, by_key, indices_of, least_loss_by_size, lower_hull, total, trees_with_losses

POINTS = np.array([0, 1, 2, 10, 11, 12, 40, 90])
MERGES = linkage(POINTS[:, None], "single")


@given(trees_with_losses(max_nodes=22, heights=True), LIMITS)
def test_each_strategy_agrees_with_the_list_of_allowed_prunings(both_kernels, case, limits):
    tree, losses = case
    allowed = all_prunings(tree, **limits)
    arguments = {"loss": by_key(tree, losses), **limits}
    if not allowed:
        for strategy in ("weakest-link", "dp", "horizontal"):
            with pytest.raises(tp.NoSuchCut, match="[Nn]o k would work"):
                tp.prune(tree, k=1, strategy=strategy, **arguments)
        return
    least = least_loss_by_size(allowed, losses)
    path = tp.pruning_path(tree, **arguments)
    assert list(zip(path.ks, path.losses)) == [(k, loss) for k, loss, _ in lower_hull(set(least.items()))]
    horizontal = tp.pruning_path(tree, strategy="horizontal", **arguments)
    assert (horizontal.ks[0], horizontal.ks[-1]) == (min(least), max(least))
    cuts = [each.cut(k=k) for each in (path, horizontal) for k in each.ks]
    for k in range(1, tree.n_leaves + 1):
        if k in least:
            cuts.append(tp.prune(tree, k=k, **arguments))
            assert cuts[-1].loss == least[k]
        else:
            with pytest.raises(tp.NoSuchCut) as caught:
                tp.prune(tree, k=k, strategy="dp", **arguments)
            assert caught.value.smaller == max((size for size in least if size < k), default=None)
            assert caught.value.larger == min((size for size in least if size > k), default=None)
    for cut in cuts:
        assert indices_of(cut) in allowed and cut.loss == total(losses, indices_of(cut))
        covered = {leaf for node in indices_of(cut) for leaf in tree.leaves(node)}
        assert set(np.flatnonzero(cut.labels >= 0)) == covered


def test_outliers_are_set_aside_and_cost_nothing():
    cut = tp.prune(MERGES, POINTS, k=2, min_size=2)
    assert (cut.labels.tolist(), repr(cut)) == ([0, 0, 0, 1, 1, 1, -1, -1], "Cut(k=2, loss=12, set_aside=2)")


def test_a_cluster_has_the_height_of_its_first_real_split():
    path = tp.pruning_path(MERGES, strategy="horizontal", min_size=2)
    assert path.heights.tolist() == [8, 0]
    assert path.cut(k=1).sizes.tolist() == [8] and path.cut(height=9).sizes.tolist() == [6]


@pytest.mark.parametrize("strategy", ["weakest-link", "dp", "horizontal"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"k": 3, "min_size": 2},
            "too many for min_size=2, which allows 2 at most in this tree; the nearest size is 2",
        ),
        ({"k": 2, "max_size": 3}, "too few for max_size=3, which needs 4 clusters or more"),
        ({"k": 1, "min_size": 4, "max_size": 5}, "Raise max_size to 8, or lower min_size"),
        ({"k": 1, "min_size": 9}, "more than the tree's 8 leaves"),
        ({"k": 1, "min_size": 3, "max_size": 2}, "above max_size"),
    ],
)
def test_the_limit_in_the_way_is_named(strategy, arguments, message):
    with pytest.raises(tp.NoSuchCut, match=message):
        tp.prune(MERGES, POINTS, strategy=strategy, **arguments)


def test_merges_that_max_size_forbids_sit_at_twice_the_largest_alpha():
    path = tp.pruning_path(MERGES, POINTS, max_size=3)
    assert path.to_linkage()[-3:, 2].tolist() == [2 * path.alphas[0]] * 3
    with pytest.raises(tp.TreePruneError, match="min_size"):
        tp.pruning_path(MERGES, POINTS, min_size=2).to_linkage()
