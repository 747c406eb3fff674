import pickle

import numpy as np
import pytest

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X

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
