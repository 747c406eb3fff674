"""Ids match across types, and rows that go by position against their ids draw a warning that names the argument."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.feature_extraction.image import img_to_graph
from sklearn.neighbors import kneighbors_graph

import treeprune as tp
from treeprune.estimator import TreePruneClustering

VALUES = np.array([0.0, 1, 9, 12, 30, 34])
ORDER = [3, 0, 5, 1, 4, 2]
DAYS = pd.date_range("2020-02-27", periods=6)
HOURS = pd.date_range("2020-02-27", periods=6, freq="h", tz="Asia/Tokyo")
NUMBERS = pd.Index([7, 3, 11, 20, 5, 8])
SPELLINGS = {
    "days": [DAYS, pd.Index(DAYS.date), DAYS.to_period("D"), DAYS.astype(str), DAYS.strftime("%Y-%m-%dT%H:%M:%S")],
    "hours": [HOURS, HOURS.astype(str), HOURS.tz_convert("UTC")],
    "numbers": [NUMBERS.astype(str), NUMBERS.astype(float).astype(str), NUMBERS],
    "levels": [pd.MultiIndex.from_arrays([days, NUMBERS]) for days in (DAYS, DAYS.astype(str))],
}
PAIRS = [(one, other) for forms in SPELLINGS.values() for one in forms for other in forms if one is not other]


def merges(tree):
    return [sorted(tree.leaves(node).tolist()) for node in range(tree.n_leaves, tree.n_nodes)]


ALONG_THE_ROWS = merges(tp.grow_tree(VALUES[ORDER], connectivity="sequence"))


@pytest.mark.parametrize(("names", "ids"), PAIRS)
def test_ids_that_are_equal_but_for_their_type_match(names, ids):
    tree = tp.build_tree(pd.Series(VALUES, names))
    shuffled = pd.Series(VALUES, ids).iloc[ORDER]
    for values in (shuffled, shuffled.to_dict()):
        assert tree.align(values).tolist() == VALUES.tolist()
    assert tp.as_tree(tree, names=names).align(shuffled).tolist() == VALUES.tolist()


def test_dates_as_text_meet_their_rows_in_prune_and_markers():
    series = pd.Series(VALUES[ORDER], DAYS, name="flow")
    as_text = series.sort_values().rename(index=lambda day: str(day.date()))
    cut = tp.prune(tp.build_tree(series), as_text, k=3, loss="inertia")
    assert cut.loss == 0.5 + 4.5 + 8
    assert tp.markers(cut, as_text).equals(tp.markers(cut, series))


def test_where_one_side_has_both_types_only_equal_ids_match():
    tree = tp.build_tree(pd.Series([1.0, 2, 3], [7, "7", "a"]))
    assert tree.align(pd.Series([2, 3, 1], ["7", "a", 7])).tolist() == [1, 2, 3]
    with pytest.warns(tp.TreePruneWarning, match="only 2 of the 3"):
        tree.align(pd.Series([2, 3, 1], ["7", "a", "b"]))


def test_the_columns_of_a_matrix_from_a_file_meet_its_rows():
    distances = pd.DataFrame(np.abs(VALUES[:, None] - VALUES), NUMBERS, NUMBERS)
    read = pd.read_csv(io.StringIO(distances.iloc[:, ORDER].to_csv()), index_col=0)
    assert merges(tp.build_tree(read, metric="precomputed")) == merges(tp.build_tree(VALUES[:, None]))


FRAME = pd.DataFrame({"x": VALUES}, list("abcdef"))
TREE = tp.build_tree(FRAME)
ARGUMENTS = [
    ("data", lambda other: tp.prune(TREE, other, k=2)),
    ("weights", lambda other: tp.prune(TREE, FRAME, k=2, weights=other)),
    ("weights", lambda other: tp.prune(TREE.to_linkage(), FRAME, k=2, weights=other)),
    ("classes", lambda other: tp.prune(TREE, k=2, strategy="oracle", classes=other)),
    ("classes", lambda other: tp.majority_vote(tp.prune(TREE, k=2), other)),
    ("classes", lambda other: tp.benchmark({"set": (FRAME, other)}, {"best": {}})),
    ("start", lambda other: tp.grow_tree(FRAME, start=other)),
    ("connectivity", lambda other: tp.grow_tree(FRAME, connectivity=nx.path_graph(other.index))),
    ("connectivity", lambda other: tp.grow_tree(FRAME, connectivity=pd.DataFrame(1, other.index, other.index))),
    ("X", lambda other: TreePruneClustering(2, linkage=tp.as_tree(TREE, names=FRAME.index)).fit(other.to_frame())),
]


@pytest.mark.parametrize("ids", [list("ABCDEF"), NUMBERS])
@pytest.mark.parametrize(("argument", "call"), ARGUMENTS)
def test_ids_that_match_nothing_draw_one_warning_that_names_the_argument(argument, call, ids):
    with pytest.warns(tp.TreePruneWarning, match=f"^The (ids|nodes) of {argument} ") as caught:
        call(pd.Series([1, 1, 2, 2, 3, 3], ids))
    assert len(caught) == 1


def test_integer_ids_that_have_shifted_draw_a_warning():
    tree = tp.build_tree(pd.Series(VALUES, range(1, 7)))
    with pytest.warns(tp.TreePruneWarning, match="only 5 of the 6"):
        tree.align(pd.Series(VALUES, range(2, 8)))
    with pytest.warns(tp.TreePruneWarning, match="taken for positions"):
        tree.align(dict.fromkeys(range(7), 1))
    assert tree.align(dict(zip(range(6, 0, -1), "fedcba"))).tolist() == list("abcdef")


@pytest.mark.parametrize("kind", [int, str])
def test_nodes_that_are_numbers_and_match_no_row_warn_if_they_are_out_of_order(kind):
    graph = nx.path_graph(map(kind, [1, 3, 2, 4]))
    for connectivity in (graph, nx.to_pandas_adjacency(graph)):
        with pytest.warns(tp.TreePruneWarning, match="nodes of connectivity"):
            tp.grow_tree([0, 1, 9, 12], connectivity=connectivity)
    assert merges(tp.grow_tree(VALUES[ORDER], connectivity=nx.path_graph(map(kind, range(8, 14))))) == ALONG_THE_ROWS


def test_the_text_nodes_of_networkx_s_readers_are_positions_or_names():
    lines = ["3 2", "0 1", "4 5", "2 1", "4 3"]
    assert merges(tp.grow_tree(VALUES[ORDER], connectivity=nx.parse_edgelist(lines))) == ALONG_THE_ROWS
    graph = nx.relabel_nodes(nx.parse_edgelist(lines), lambda node: str(NUMBERS[int(node)]))
    assert merges(tp.grow_tree(pd.Series(VALUES[ORDER], NUMBERS), connectivity=graph)) == ALONG_THE_ROWS


@pytest.mark.parametrize("index", [NUMBERS, pd.RangeIndex(6)])
def test_an_adjacency_frame_is_matched_by_its_integer_ids(index):
    adjacency = nx.to_pandas_adjacency(nx.path_graph(index)).iloc[ORDER, ::-1]
    assert merges(tp.grow_tree(pd.Series(VALUES[ORDER], index), connectivity=adjacency)) == ALONG_THE_ROWS


def test_a_graph_warns_where_its_nodes_may_be_the_index_or_positions_and_that_matters():
    shuffled = pd.Series(VALUES).iloc[ORDER]
    for connectivity in (nx.path_graph(6), nx.to_pandas_adjacency(nx.path_graph(6))):
        with pytest.warns(tp.TreePruneWarning, match="ids of connectivity"):
            tp.grow_tree(shuffled, connectivity=connectivity)
    assert merges(tp.grow_tree(shuffled, connectivity=nx.path_graph(ORDER))) == ALONG_THE_ROWS
    backward = pd.Series(VALUES[ORDER], range(5, -1, -1))
    assert merges(tp.grow_tree(backward, connectivity=nx.path_graph(6))) == ALONG_THE_ROWS


def test_a_graph_s_own_matrix_is_read_in_the_order_that_it_was_written_in():
    graph = nx.path_graph(ORDER)
    expected = merges(tp.grow_tree(graph, "modularity", connectivity=graph))
    for nodes in (None, range(6)):
        matrix = nx.to_scipy_sparse_array(graph, nodes)
        assert merges(tp.grow_tree(graph, "modularity", connectivity=matrix)) == expected
    for arguments in ({"connectivity": np.eye(6, k=1) + np.eye(6, k=2)}, {"start": [0, 0, 1, 1, 2, 2]}):
        with pytest.warns(tp.TreePruneWarning, match=f"rows of {next(iter(arguments))} .* the graph's own order"):
            tp.grow_tree(graph, "modularity", **arguments)


def test_labels_by_text_meet_a_graph_of_integers_in_evaluate():
    graph = nx.barbell_graph(3, 0)
    labels = pd.Series([0, 0, 0, 1, 1, 1], list("012345")).iloc[ORDER]
    assert tp.evaluate(labels, graph, loss="modularity").sum() == pytest.approx(
        -nx.community.modularity(graph, [{0, 1, 2}, {3, 4, 5}])
    )


@pytest.mark.parametrize("index", [pd.RangeIndex(6), NUMBERS, pd.Index(list("abcdef"))])
def test_benchmark_keeps_classes_and_cuts_with_their_rows(index):
    table = pd.DataFrame({"x": VALUES, "class": list("uuvvww")}, index).iloc[ORDER]

    def on_sorted_rows(data, k):
        rows = data.sort_values("x", ascending=False)
        return tp.prune(tp.build_tree(rows), rows, k=k)

    methods = {"oracle": {"strategy": "oracle"}, "cut": on_sorted_rows}
    result = tp.benchmark({"set": (table[["x"]], table["class"])}, methods, loss="inertia")
    assert result["ari"].tolist() == [1, 1] and result["loss"].tolist() == [13, 13]


def test_stored_zeros_are_no_connections_and_draw_a_warning():
    points = np.array([[0.0], [0], [1], [3], [7]])
    for matrix in (kneighbors_graph(points, 2, mode="distance"), img_to_graph(points)):
        with pytest.warns(tp.TreePruneWarning) as caught:
            tree = tp.grow_tree(points, connectivity=matrix)
        assert "stores a 0 for 1 pairs" in str(caught[0].message) and [0, 1] not in merges(tree)
    one_way = sparse.coo_array(([1, 0, 0], ([0, 1, 1], [1, 0, 1])))
    for matrix in (one_way, sparse.bsr_array(np.eye(2, k=1), blocksize=(2, 2))):
        assert merges(tp.grow_tree([1, 2], connectivity=matrix)) == [[0, 1]]
