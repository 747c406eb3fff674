import networkx as nx
import numpy as np
import pandas as pd
import pytest

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS

NAMED = nx.DiGraph(["rm", "ma", "mb", "rc"])
VALUES = {"c": 10.0, "extra": np.nan, "b": 1.0, "a": 0.0}


def test_a_linkage_takes_data_by_position_whatever_its_index():
    frame = pd.DataFrame({"x": FIVE_POINTS}, index=[4, 3, 2, 1, 0])
    assert tp.prune(FIVE_LINKAGE, frame, k=3).labels.tolist() == [0, 1, 0, 1, 2]


@pytest.mark.parametrize("data", [VALUES, pd.Series(VALUES), pd.Series(VALUES).to_frame()])
@pytest.mark.parametrize("loss", ["wss", "pairwise", np.ptp])
def test_named_leaves_take_data_by_key_and_ignore_the_rest(data, loss):
    cut = tp.prune(NAMED, data, k=2, loss=loss)
    assert (cut.to_dict(), cut.nodes.tolist(), cut.loss) == ({"a": 0, "b": 0, "c": 1}, ["m", "c"], 1)


def test_a_plain_array_needs_numbered_leaves_or_their_order():
    ordered = tp.prune(tp.as_tree(NAMED, leaves="cab"), [10, 0, 1], k=2)
    assert (ordered.labels.tolist(), ordered.loss) == ([0, 1, 1], 1)
    numbered = tp.prune(nx.DiGraph([(9, 7), (7, 2), (7, 1), (9, 0)]), [10, 0, 1], k=2)
    assert (numbered.labels.tolist(), numbered.loss) == ([0, 1, 1], 1)


def test_a_named_distance_matrix_is_matched_on_both_axes():
    matrix = pd.DataFrame([[0, 9, 8], [9, 0, 1], [8, 1, 0]], index=list("cab"), columns=list("cab"))
    for data in (matrix, matrix[list("abc")]):
        assert tp.pruning_path(NAMED, data, metric="precomputed").losses.tolist() == [18, 1, 0]


def test_weights_are_matched_like_data():
    assert tp.prune(NAMED, VALUES, k=2, weights={"c": 1, "b": 2, "a": 3}).loss == 6


def test_an_array_of_losses_goes_by_key():
    assert tp.pruning_path(tp.Tree.from_parents([-1, 0, 0]), loss=[9, 1, 2]).losses.tolist() == [9, 3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tp.prune(NAMED, [0, 1, 10], k=2), "have names"),
        (lambda: tp.prune(NAMED, np.ones(3), k=2, metric="precomputed"), "have names"),
        (lambda: tp.prune(NAMED, VALUES, k=2, weights=[1, 2, 3]), "Bad weights.*have names"),
        (lambda: tp.prune(NAMED, {"a": 0, "b": 1}, k=2), "1 of the 3 leaves: 'c'"),
        (lambda: tp.prune(NAMED, pd.Series([0, 1, 2]), k=2), "keys look like 0"),
        (lambda: tp.prune(NAMED, pd.Series([0, 1, 2, 3], list("abca")), k=2), "repeats 'a'"),
        (lambda: tp.prune(NAMED, loss=[1, 2, 3, 4, 5], k=2), "must be a mapping"),
        (lambda: tp.prune(NAMED, loss={"r": 1}, k=2), "4 of the 5 nodes"),
        (lambda: tp.as_tree(NAMED, leaves="ab"), "leaves out 'c'"),
        (lambda: tp.as_tree(NAMED, leaves="abca"), "repeats 'a'"),
        (lambda: tp.as_tree(NAMED, leaves="abm"), "not a leaf: 'm'"),
        (lambda: tp.as_tree(NAMED, leaves=set("abc")), "in order"),
        (lambda: tp.as_tree(NAMED, leaves=[[1], [2], [3]]), "hashable"),
        (lambda: tp.Tree.from_hclust([[-1, -2]], [1], set("ab")), "in order"),
        (lambda: tp.as_tree(FIVE_LINKAGE, leaves=range(5)), "by position"),
    ],
)
def test_a_doubtful_match_is_refused(call, message):
    with pytest.raises(tp.TreePruneError, match=message):
        call()


def test_rows_given_as_series_must_agree_on_their_columns():
    rows = {"a": pd.Series({"u": 0, "v": 9}), "b": pd.Series({"v": 9, "u": 0}), "c": pd.Series({"u": 5, "v": 5})}
    with pytest.raises(tp.TreePruneError, match="indexes differ, at row 1"):
        tp.prune(NAMED, rows, k=2)


def test_weights_labelled_in_another_order_than_the_data_draw_a_warning():
    data, weights = pd.Series(FIVE_POINTS, list("abcde")), pd.Series([1, 1, 1, 1, 3], list("edcba"))
    with pytest.warns(UserWarning, match="by position"):
        tp.prune(FIVE_LINKAGE, data, k=3, weights=weights)
    assert tp.prune(FIVE_LINKAGE, data, k=3, weights=weights.loc[data.index]).loss == 14


def test_a_linkage_reads_neither_axis_of_a_distance_frame():
    square = np.abs(FIVE_POINTS[:, None] - FIVE_POINTS)
    assert tp.prune(FIVE_LINKAGE, pd.DataFrame(square, [4, 3, 2, 1, 0]), k=3, metric="precomputed").loss == 4
    with pytest.raises(tp.TreePruneError, match="diagonal"):
        tp.prune(FIVE_LINKAGE, pd.DataFrame(square).iloc[[2, 1, 4, 0, 3]], k=3, metric="precomputed")
