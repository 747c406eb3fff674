"""Hierarchies from paths, against their definition written out with sets."""

import copy
import io
import pickle
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import polars as pl
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import treeprune as tp

LEVELS = st.sampled_from(["a", "b", "node", "rest", None, 3])
PATHS = st.lists(st.lists(LEVELS, max_size=4), min_size=1, max_size=12).filter(lambda rows: any(map(any, rows)))
ROWS = [("A", "x"), ("B", "x"), ("A", "y"), ("A",), ("A", "x"), (None, "z"), ()]


def trimmed(path):
    while path and path[-1] is None:
        path = path[:-1]
    return tuple(path)


def rows_under(tree):
    return {tree.keys[node]: sorted(tree.leaves(node)) for node in range(tree.n_leaves, tree.n_nodes)}


def described(tree):
    return tree.keys.tolist(), tree.parents.tolist(), tree.heights.tolist(), tree.leaf_order.tolist()


@given(PATHS)
def test_each_beginning_of_a_path_is_a_node_at_the_height_of_its_rank(paths):
    tree = tp.Tree.from_paths(paths, subtotals=False)
    paths = [trimmed(path) for path in paths]
    most = max(map(len, paths))
    expected = {}
    for row, path in enumerate(paths):
        filled = path + (None,) * (most - len(path))
        for key in {filled, *(path[:depth] for depth in range(len(path) + 1))}:
            expected.setdefault(key, []).append(row)
        assert tree.keys[tree.parents[row]] == filled
    assert rows_under(tree) == expected and tree.n_nodes == len(paths) + len(expected)
    assert tree.heights.tolist() == [0] * len(paths) + [most + 1 - len(key) for key in tree.keys[len(paths) :]]
    assert (tree.parents[:-1] > np.arange(tree.root)).all()
    for node in range(tree.n_leaves, tree.n_nodes):
        first_rows = [tree.leaves(child).min() for child in tree.children(node)]
        assert first_rows == sorted(first_rows) and (tree.parents[tree.children(node)] == node).all()


@given(PATHS, st.integers(1, 4))
def test_a_cut_by_height_is_a_cut_at_one_rank(paths, depth):
    tree = tp.Tree.from_paths(paths, subtotals=False)
    paths = [trimmed(path) for path in paths]
    depth = min(depth, max(map(len, paths)))
    expected, _ = pd.factorize(np.array([repr(path[:depth]) for path in paths]))
    for each in (tree, tree.binarized()):
        cut = tp.prune(each, strategy="horizontal", height=tree.heights[-1] - depth)
        assert cut.labels.tolist() == expected.tolist()


FRAME = pd.DataFrame([(*row, None, None)[:2] for row in ROWS])
TEXT = ["A;x", " B ; x", ";A;y;", "A;;", "A;x", ";;z", None]


@pytest.mark.parametrize(
    ("paths", "separator"),
    [
        (FRAME, None),
        (FRAME.fillna(" "), None),
        (FRAME.astype("category"), None),
        (FRAME.astype("string"), None),
        (FRAME.assign(empty=np.nan), None),
        (FRAME.to_numpy(), None),
        (FRAME.fillna("").to_numpy(str), None),
        (np.ma.masked_equal(FRAME.fillna("-").to_numpy(str), "-"), None),
        (pd.MultiIndex.from_frame(FRAME), None),
        (pl.DataFrame([(*row, None, None)[:2] for row in ROWS], orient="row"), None),
        (pl.Series([list(row) for row in ROWS]), None),
        (pd.Series([*ROWS[:-1], np.nan]), None),
        (dict(enumerate(ROWS)), None),
        (TEXT, ";"),
        (pd.Series(TEXT), ";"),
        (pd.Series(TEXT, dtype="category"), ";"),
        (pd.DataFrame(TEXT), ";"),
        (pd.Index(TEXT), ";"),
        (pl.Series(TEXT), ";"),
        ([text and text.replace(";", " > ") for text in TEXT], ">"),
    ],
)
def test_every_form_gives_the_same_tree(paths, separator):
    assert described(tp.Tree.from_paths(paths, separator=separator)) == described(tp.Tree.from_paths(ROWS))


def test_file_paths_are_their_parts():
    tree = tp.Tree.from_paths([PurePosixPath("/usr/bin"), PurePosixPath("usr/lib")])
    assert rows_under(tree) == {(): [0, 1], ("usr",): [0, 1], ("usr", "bin"): [0], ("usr", "lib"): [1]}


def test_labelled_data_is_matched_by_label_and_arrays_by_position():
    paths = pd.Series(["A;x", "A;y", "B;x"], index=["p", "q", "r"])
    counts = pd.DataFrame([[1, 0], [2, 0], [0, 9]], index=paths.index)
    for tree in (tp.Tree.from_paths(paths, separator=";"), tp.Tree.from_paths(paths, separator=";").binarized()):
        for data in (counts.iloc[::-1], counts.to_numpy(), sparse.csr_array(counts)):
            cut = tp.prune(tree, data, k=2)
            assert (cut.to_dict(), cut.loss) == ({"p": 0, "q": 0, "r": 1}, 1)


def test_rows_whose_labels_repeat_go_by_position_with_a_warning_of_another_order():
    table = pd.DataFrame({"level": ["A", "A", "B"], "x": [1, 2, 9]}, ["p", "p", "q"])
    tree = tp.Tree.from_paths(table[["level"]])
    assert tp.prune(tree, table[["x"]], k=2).to_dict() == {0: 0, 1: 0, 2: 1}
    with pytest.warns(UserWarning, match="another order"):
        tp.prune(tree, table[["x"]].iloc[::-1], k=2)


def test_rows_with_a_multiindex_have_positions_as_keys_and_are_matched_by_name():
    table = pd.DataFrame({"level": ["A", "A", "B"], "x": [1, 2, 9]}, [[1, 1, 2], [2, 3, 2]])
    cut = tp.prune(tp.Tree.from_paths(table[["level"]]), table[["x"]].iloc[::-1], k=2)
    assert (cut.to_dict(), cut.loss) == ({0: 0, 1: 0, 2: 1}, 1)


def test_naming_the_leaves_keeps_the_paths():
    tree = tp.as_tree(tp.Tree.from_paths([("A",), ("B",)]), names=["p", "q"])
    assert tree.to_newick() == "((p:1.0)A:1.0,(q:1.0)B:1.0)all;"


def tip_names(tree):
    return [tip.name for tip in Phylo.read(io.StringIO(tree.to_newick()), "newick").get_terminals()]


@pytest.mark.parametrize("again", [lambda tree: tree, copy.deepcopy, lambda tree: pickle.loads(pickle.dumps(tree))])
def test_no_level_is_taken_for_a_key_of_ours(again):
    paths = [("node", 3), ("node", 3), ("rest", "x"), ("b;(c)", "y"), ("b;(c)", "z"), ("b;(c)",)]
    tree = again(tp.Tree.from_paths(paths).binarized([9, 9, 5, 1, 1, 1]))
    wanted = [("node", 3), ("rest", "x"), ("b;(c)", "y"), ("rest", ("b;(c)",), 1)]
    cut = tp.prune(tree, loss={key: 0 if key in wanted else 9 for key in tree.keys}, k=4)
    assert cut.nodes.tolist() == wanted
    assert tip_names(again(cut.to_tree())) == ["node/3", "rest/x", "b;(c)/y", "other b;(c)"]
    assert b"treeprune._" not in pickle.dumps([cut, cut.nodes])


def test_paths_that_read_alike_get_distinct_names_and_numbers_are_no_supports():
    tree = tp.Tree.from_paths([(1,), ("1",), (95,)])
    assert tip_names(tp.prune(tree, strategy="horizontal", height=1).to_tree()) == ["1 #1", "1 #2", "95"]
    supports = tp.Tree.from_newick(tree.to_newick()).supports
    assert supports is None or np.isnan(supports).all()


@pytest.mark.parametrize(
    ("paths", "separator", "cause"),
    [
        ([], None, "no rows"),
        (FRAME.iloc[:0], None, "no rows"),
        (FRAME.iloc[:, :0], None, "Every path is empty"),
        ([None, " ; "], ";", "Every path is empty"),
        (["A;x"], None, "row 0 is the text 'A;x'.*separator"),
        ("A;x", ";", "one path for each row"),
        ({("A",), ("B",)}, None, "one path for each row"),
        ([("A", ["x"])], None, "hashable.*list"),
        (pd.DataFrame({"a": [{}, {}]}), None, "hashable.*dict"),
        ([("A",), 3], None, "row 1 must be a sequence"),
        (["A;x", 3], ";", "row 1 has 3"),
        ([["A", "x"]], ";", "must be text"),
        (["A"], "", "separator must be text"),
        (FRAME, ";", "one column of text"),
        ([range(1001)], None, "limit is 1,000"),
        ({("A",): ("A", "x")}, None, "are paths too"),
    ],
)
def test_bad_paths_are_refused_with_the_cause(paths, separator, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        tp.Tree.from_paths(paths, separator=separator)


def test_a_separator_that_no_path_holds_draws_a_warning():
    with pytest.warns(UserWarning, match="No path holds the separator '/'"):
        tp.Tree.from_paths(["A;x", "B;y"], separator="/")


@pytest.mark.parametrize(
    "table", [FRAME, FRAME.to_numpy(), ROWS, TEXT, pd.Series(TEXT), pd.MultiIndex.from_frame(FRAME)]
)
def test_a_table_of_text_is_no_tree_but_its_error_names_the_reader(table):
    with pytest.raises(tp.TreePruneError, match="from_paths"):
        tp.as_tree(table)


def test_a_missing_level_and_a_short_path_have_different_names():
    tree = pickle.loads(pickle.dumps(tp.Tree.from_paths([("A", None, "x"), ("A", None, "y"), ("A",)])))
    assert list(map(str, tp.prune(tree, [0, 1, 9], k=2).nodes)) == ["A/?", "A/unclassified"]


def test_no_node_is_lost_in_other_formats():
    tree = tp.Tree.from_paths([("A",), ("B",), ("C",), ("D",)]).binarized()
    assert len(set(map(str, tree.to_networkx()))) == tree.n_nodes
    assert all(isinstance(key, str) for key in tp.Tree.from_newick(tree.to_newick()).keys)


def test_a_path_still_names_its_own_rows_after_rerooting():
    tree = tp.Tree.from_paths([("A", "x"), ("A", "y"), ("B", "x"), ("B", "y")])
    kept = {key: rows for key, rows in rows_under(tree.rerooted(0)).items() if key in rows_under(tree)}
    assert kept and kept.items() <= rows_under(tree).items() and ("A",) not in kept


def test_likely_mistakes_draw_a_warning():
    with pytest.warns(UserWarning, match="pass separator=';'"):
        tp.Tree.from_paths(pd.DataFrame({"lineage": ["A;x", "B;y"]}))
    with pytest.warns(UserWarning, match="another order"):
        tp.prune(tp.Tree.from_paths([("A",), ("B",)]), pd.Series([1, 2], index=[1, 0]), k=2)
