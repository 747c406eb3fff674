import json
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

import treeprune as tp
from oracles import blobs, first_appearance
from treeprune_builtin.strategies.dynamic import tree

R_SETS = json.loads(Path(__file__).with_name("dynamic-tree-cut.json").read_text())["sets"]
BOTH = pytest.mark.parametrize("strategy", ["dynamic-tree", "dynamic-hybrid"])
POINTS, _ = blobs(per_cluster=30)
MERGES = linkage(POINTS, "average")


@pytest.mark.filterwarnings("ignore:.*found no cluster")
@pytest.mark.parametrize("answers", R_SETS, ids=lambda answers: answers["linkage"])
@pytest.mark.slow
def test_the_partition_is_the_one_that_r_gives(both_kernels, answers):
    points = np.array(answers["points"])
    merges = linkage(points, answers["linkage"])
    for case in answers["cases"]:
        inputs = [(points, {}), (pdist(points), {"metric": "precomputed"})]
        for data, metric in inputs if case["strategy"] == "dynamic-hybrid" else [(None, {})]:
            cut = tp.prune(merges, data, strategy=case["strategy"], **case["options"], **metric)
            assert cut.labels.tolist() == first_appearance(case["labels"]), case["options"]


def test_means_are_rounded_once_so_that_near_ties_fall_right(both_kernels):
    rng = np.random.default_rng(0)
    for size in range(1, 200):
        values = np.abs(np.diff(rng.integers(0, 20, size + 1) / 10))
        assert tree.divide(*tree.add_up(0.0, 0.0, values), size) == float(sum(map(Fraction, values)) / size)
    merges = linkage(np.array([4, 9, 18, 11, 6, 20, 20, 13, 5, 3, 10, 4])[:, None] / 10, "complete")
    labels = tp.prune(merges, strategy="dynamic-tree", min_size=3, deep_split=True).labels
    assert labels.tolist() == [0, 1, 2, 1, 0, 2, 2, 1, 0, 0, 1, 0]


@BOTH
@pytest.mark.parametrize(("loss", "metric"), [("wss", "sqeuclidean"), ("pairwise", "euclidean")])
def test_the_loss_is_that_of_the_clusters_though_they_are_no_subtrees(strategy, loss, metric):
    points = np.array(R_SETS[0]["points"])
    cut = tp.prune(linkage(points, "average"), points, strategy=strategy, loss=loss, min_size=5, deep_split=3)
    assert cut.nodes is None
    assert cut.loss == pytest.approx(sum(pdist(points[cut.labels == c], metric).sum() for c in range(cut.k)))


@BOTH
def test_compare_adds_the_k_that_was_found_and_counts_the_unassigned(strategy):
    points = np.vstack([POINTS, [[500, -500]]])
    merges = linkage(points, "average")
    cut = tp.prune(merges, points, strategy=strategy, height=15)
    table = tp.compare(merges, points, ks=[1], strategies=["dp", strategy], height=15)
    assert table.ks.tolist() == [1, 3]
    np.testing.assert_array_equal(table.losses[strategy], [np.nan, cut.loss])
    assert table.unassigned[strategy][1] == 1 and f"{strategy} unassigned" in str(table)


@BOTH
@pytest.mark.parametrize("merges", [MERGES[:0], MERGES])
def test_finding_nothing_warns_why(strategy, merges):
    with pytest.warns(UserWarning, match="min_size=200 is too large"):
        cut = tp.prune(merges, POINTS[: len(merges) + 1], strategy=strategy, min_size=200)
    assert (cut.k, cut.labels.max()) == (0, -1)


@BOTH
@pytest.mark.parametrize(
    ("tree", "arguments", "message"),
    [
        (tp.Tree.from_parents([3, 3, 3, -1], [0, 0, 0, 1]), {}, "binary tree, but node 3 has 3 children"),
        ([[0, 1, 2, 2], [2, 3, 1, 3]], {}, "never fall.*node 3 is at 2"),
        (tp.Tree.from_parents([3, 3, 4, 4, -1]), {}, "needs heights"),
        (linkage(POINTS[:3]), {"k": 2}, "takes no k"),
        (linkage(POINTS[:3]), {"max_size": 2}, "cannot honour max_size"),
        (linkage(POINTS[:3]), {"deep_split": 5}, "0 to 4"),
    ],
)
def test_what_the_methods_cannot_take_is_named(strategy, tree, arguments, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.prune(tree, POINTS[:3], strategy=strategy, **arguments)


def test_the_hybrid_never_lets_a_loss_read_distances_as_points():
    with pytest.raises(tp.TreePruneError, match="'wss' reads points"):
        tp.prune(MERGES, pdist(POINTS), strategy="dynamic-hybrid", metric="precomputed", loss="wss")
    with pytest.raises(tp.TreePruneError, match="needs data"):
        tp.prune(MERGES, strategy="dynamic-hybrid")


@pytest.mark.parametrize(
    "entry", [partial(tp.prune, strategy="dynamic-tree"), partial(tp.compare, strategies=["dynamic-tree"])]
)
def test_the_warning_points_at_the_callers_line(entry):
    with pytest.warns(UserWarning, match="found no cluster") as caught:
        entry([[0, 1, 1, 2]])
    assert caught[0].filename == __file__
