import pickle

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from oracles import blobs, chain_linkage

TWINS = tp.Tree.from_parents([4, 4, 5, 5, 6, 6, -1], [0, 0, 0, 0, 1, 2, 3])
TWIN_LOSSES = [0, 0, 0, 0, 1, 1, 9]


def test_the_node_losses_are_computed_once_for_all_strategies():
    calls = []
    table = tp.compare(Z, X, loss=lambda points: calls.append(0) or len(points) ** 2 * points.var())
    assert len(calls) == 9
    assert table.ks.tolist() == [1, 2, 3, 4, 5]
    assert table.reduction("weakest-link") == pytest.approx([0, 0, 4 / 14, 0, 0])
    assert pickle.loads(pickle.dumps(table)).to_frame().loc[3].tolist() == pytest.approx([10, 14, 10])


@pytest.mark.parametrize(("way", "loss"), [("nan", np.nan), ("larger", 0), ("smaller", 2), ("exact", 1)])
def test_if_skipped_fills_the_gaps(way, loss):
    table = tp.compare(TWINS, loss=TWIN_LOSSES, ks=[3], if_skipped=way)
    np.testing.assert_array_equal([row[0] for row in table.losses.values()], [loss, 1, 1])


def test_the_table_shows_gaps_and_rounded_sizes():
    assert str(tp.compare(TWINS, loss=TWIN_LOSSES, ks=[3])).split()[-4:] == ["3", "-", "1.000", "1.000"]
    assert "(k=4) 0.000" in str(tp.compare(TWINS, loss=TWIN_LOSSES, ks=[3], if_skipped="larger"))


def test_limits_apply_to_every_strategy_and_titles_can_be_chosen():
    table = tp.compare(Z, X, max_size=2, strategies={"a": "dp", "b": "horizontal"})
    np.testing.assert_array_equal(table.losses["b"], [np.nan, np.nan, 10, 1, 0])
    assert list(table.losses) == ["a", "b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ks": [0]}, "Each of ks"),
        ({"ks": range(1, 10**12)}, "k=6"),
        ({"strategies": []}, "empty"),
        ({"strategies": ["dp", "dp"]}, "2 strategies are called 'dp'"),
        ({"deep_split": 1}, "Unknown option"),
        ({"height": 1}, "pick their own k"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.compare(Z, X, **arguments)


def test_each_entry_has_its_cut_and_its_agreement_also_after_a_pickle():
    points, classes = blobs(per_cluster=30, spread=3)
    merges, names = linkage(points, "average"), ["weakest-link", "horizontal", "dynamic-hybrid"]
    table = pickle.loads(pickle.dumps(tp.compare(merges, points, ks=range(1, 12), strategies=names, min_size=4)))
    agreement = table.agreement(classes)
    for name in names:
        for k, loss, index in zip(table.ks, table.losses[name], agreement[name]):
            if np.isnan(loss):
                assert np.isnan(index)
                with pytest.raises(tp.NoSuchCut):
                    table.cut(name, k)
                continue
            cut = table.cut(name, k)
            direct = tp.prune(merges, points, k=None if name == "dynamic-hybrid" else k, strategy=name, min_size=4)
            assert (cut.labels.tolist(), cut.loss, cut.losses.tolist()) == (
                direct.labels.tolist(),
                loss,
                direct.losses.tolist(),
            )
            apart = np.where(cut.labels < 0, -1 - np.arange(90), cut.labels)
            assert index == pytest.approx(adjusted_rand_score(classes, apart))


def test_a_comparison_does_not_grow_by_a_label_for_each_leaf_and_size():
    few, many = (len(pickle.dumps(tp.compare(chain_linkage(2000), ks=ks))) for ks in ([1], range(1, 21)))
    assert many < 1.05 * few


def test_an_infinite_loss_is_reported_and_any_finite_one_is_a_full_reduction():
    table = tp.compare([[0, 1, 1, 2], [2, 3, 2, 2], [4, 5, 3, 4]], loss=[0, 0, 0, 0, np.inf, 5, 9], ks=[3])
    assert table.losses["horizontal"].tolist() == [np.inf] and table.reduction("dp").tolist() == [1]
    assert "inf" in str(table)
