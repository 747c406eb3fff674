"""Hierarchies as classifiers and statistical offices write them, against the same paths written out plainly."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import treeprune as tp

CASES = Path(__file__).parents[1] / "cli" / "files" / "cases"
THREE_GROUPS = [0] * 4 + [1] * 4 + [2] * 4


def paths_in(tree):
    """Each leaf's path, without what fills it up."""
    keys = [list(key) for key in tree.keys[tree.parents[: tree.n_leaves]]]
    for key in keys:
        while key and key[-1] is None:
            key.pop()
    return keys


@pytest.mark.parametrize(
    "codes",
    [
        ["311211", " 4522 ", "231", "5", None],
        [311211, np.int64(4522), 231, 5, None],
        pd.Series([311211, 4522, 231, 5, np.nan]),
        pd.DataFrame({"code": pd.array([311211, 4522, 231, 5, None])}),
        pl.Series([311211, 4522, 231, 5, None]),
    ],
)
def test_a_codes_prefixes_are_its_levels(codes):
    tree = tp.Tree.from_paths(codes, widths=[2, 3, 4])
    assert paths_in(tree) == [["31", "311", "3112"], ["45", "452", "4522"], ["23", "231"], [], []]


def test_codes_without_widths_make_a_flat_tree_and_one_warning():
    table = pd.read_csv(CASES / "codes.csv", dtype={"code": str}, index_col="code")
    tree = tp.Tree.from_paths(table.index, widths=np.array([2, 3, 4]))
    assert tp.prune(tree, table, k=3).labels.tolist() == THREE_GROUPS
    for paths, separator in [(table.index.to_frame(), None), (table.index, ";"), (list(zip(table.index)), None)]:
        with pytest.warns(UserWarning, match="separator.*widths") as caught:
            tp.Tree.from_paths(paths, separator=separator)
        assert len(caught) == 1
    assert tp.Tree.from_paths(list(zip("aabbcc"))).n_nodes == 10


@pytest.mark.parametrize(
    ("paths", "keywords", "cause"),
    [
        *((["123"], {"widths": widths}, "must rise") for widths in ([2, 2], [0, 1], [], 2, "23", [1.0], [True])),
        (["123"], {"widths": [4]}, "No code has 4"),
        (["123"], {"widths": [1], "separator": ";"}, "only one"),
        *(([12, code], {"widths": [1]}, "row 1 has") for code in (1.5, -3, True, ("a",), 2.0**60)),
        (pd.DataFrame([["1", "2"]]), {"widths": [1]}, "widths splits one column"),
        ([311211], {}, "widths"),
        ([("a",)], {"taxonomy": "no"}, "taxonomy must be True, False or None"),
        ([("a",)], {"subtotals": "keep"}, "subtotals must be True, False or None"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(paths, keywords, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        tp.Tree.from_paths(paths, **keywords)


@pytest.mark.parametrize(
    ("lineages", "taxonomy", "expected"),
    [
        ("A(100);x(97); A(99);x(80);", None, "A;x A;x"),
        ("d:A(1.0000);p:x(0.97);g: d:A(0.9);p:x(0.5)", None, "d:A;p:x d:A;p:x"),
        ("k__A(100);g__(100) k__B(100);g__x(9)", None, "k__A k__B;g__x"),
        ("A(100);x(97) B;x(80)", None, "A(100);x(97) B;x(80)"),
        ("A(100);x(97) B;x(80)", True, "A;x B;x"),
        ("A(1);x(2) A(2);y", None, "A(1);x(2) A(2);y"),
        ("A(1); A(2);", None, "A(1) A(2)"),
        ("A(101);x(1999)", True, "A(101);x(1999)"),
        ("k__A(100);g__(97)", False, "k__A(100);g__(97)"),
        ("k__A;f__;g__ k__B;__;g__x D_0__C;D_1__", None, "k__A k__B;?;g__x D_0__C"),
        ("A;g__ __init__.py;__", None, "A;g__ __init__.py;__"),
        ("A;g__ B;__", True, "A B"),
        ("k__A;g__", False, "k__A;g__"),
    ],
)
def test_confidences_and_bare_prefixes_are_no_names(lineages, taxonomy, expected):
    tree = tp.Tree.from_paths(lineages.split(), separator=";", taxonomy=taxonomy)
    assert [";".join(level or "?" for level in path) for path in paths_in(tree)] == expected.split()


def test_mothurs_lineages_give_their_phyla_as_text_and_as_columns():
    table = pd.read_csv(CASES / "confidences.tsv", sep="\t", index_col=0)
    lineages = table.pop("Taxonomy")
    columns = lineages.str.split(";", expand=True)
    for tree in (tp.Tree.from_paths(lineages, separator=";"), tp.Tree.from_paths(columns)):
        cut = tp.prune(tree, table, k=3)
        assert cut.labels.tolist() == THREE_GROUPS and str(cut.nodes[0]) == "Bacteria/Bacillota"


@given(st.lists(st.text("ab", min_size=1, max_size=4), min_size=1, max_size=12))
def test_the_leaves_are_the_rows_that_no_other_path_extends(words):
    tree = tp.Tree.from_paths(list(map(list, words)), subtotals=True)
    rows = [row for row, word in enumerate(words) if not any(w != word and w.startswith(word) for w in words)]
    assert tree.keys[: tree.n_leaves].tolist() == rows == tree.align(np.arange(len(words))).tolist()
    assert paths_in(tree) == [list(words[row]) for row in rows]


@pytest.mark.parametrize("form", [lambda index: index, list, lambda index: index.to_series()])
def test_with_subtotals_left_out_each_count_is_used_once(form):
    table = pd.read_csv(CASES / "subtotals.tsv", sep="\t", skiprows=1, index_col=0)
    paths = form(table.index)
    with pytest.warns(UserWarning, match="8 rows.*subtotals=True"):
        assert tp.Tree.from_paths(paths, separator="|").n_leaves == 14
    assert tp.Tree.from_paths(paths, separator="|", subtotals=False).n_leaves == 14

    tree = tp.Tree.from_paths(paths, separator="|", subtotals=True)
    tables = [table, table.to_numpy(), table.iloc[8:]] + ([] if form is list else [table.sort_values("gut")])
    for each in (tree, tree.binarized(), pickle.loads(pickle.dumps(tree))):
        for data in tables:
            assert each.align(data).tolist() == table.iloc[8:].to_numpy().tolist()


def test_subtotals_are_told_from_the_paths_as_they_were_written():
    lineages = tp.Tree.from_paths(["f__A", "f__A;g__", "f__A;g__x"], separator=";", subtotals=True)
    codes = tp.Tree.from_paths(["31", "3112", "31121", "311211", "312"], widths=[2, 4], subtotals=True)
    assert lineages.keys[: lineages.n_leaves].tolist() == [1, 2]
    assert codes.keys[: codes.n_leaves].tolist() == [3, 4]


@pytest.mark.parametrize("is_multi", [False, True])
def test_an_index_of_paths_is_matched_by_name(is_multi):
    table = pd.DataFrame({"x": [9, 1, 8, 2]}, ["A;x", "B;x", "A;y", "B;y"])
    if is_multi:
        table.index = table.index.str.split(";", expand=True)
    tree = tp.Tree.from_paths(table.index, separator=None if is_multi else ";")
    cut = tp.prune(tree, table.sort_values("x"), k=2)
    assert cut.loss == 2 and cut.to_series().to_dict() == dict(zip(table.index, [0, 1, 0, 1]))


@pytest.mark.parametrize("form", [list, lambda rows: pd.DataFrame(rows, dtype=object)])
@pytest.mark.parametrize("rows", [[(0, False), (1, True)], [("a", 0), ("b", False)], [("a", True), ("b", 1)]])
def test_false_and_zero_keep_their_own_names(form, rows):
    tree = tp.Tree.from_paths(form(rows))
    assert list(map(str, tree.keys[tree.parents[:2]])) == [f"{upper}/{lower}" for upper, lower in rows]


@pytest.mark.parametrize(
    ("other", "shown"),
    [("KÖLN", "'Köln' and 'KÖLN'"), ("Köln.", "'Köln.'"), ("\uff2böln", "'\uff2böln'"), ("Ko\u0308ln", "Ko.u0308ln")],
)
def test_siblings_that_are_spelt_nearly_alike_stay_apart_with_a_warning(other, shown):
    with pytest.warns(UserWarning, match=shown) as caught:
        tree = tp.Tree.from_paths([("A", "Köln"), ("A", other), ("A", "Bonn")])
    assert len(caught) == 1 and len(tree.children(tree.index(("A",)))) == 3
    assert tp.Tree.from_paths([("A", "Köln"), ("B", other)]).n_nodes == 7


@pytest.mark.slow
def test_deep_paths_are_refused_before_their_keys_are_made_and_cost_short_ones_nothing():
    tracemalloc.start()
    try:
        with pytest.raises(tp.TreePruneError, match="50,050,000 levels, and the limit is 50,000,000"):
            tp.Tree.from_paths([f"{row}" + "/x" * 999 for row in range(100)], separator="/")
        assert tp.Tree.from_paths(["a"] * 20_000 + ["x/" * 999], separator="/").n_leaves == 20_001
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 40e6


@pytest.mark.parametrize("word", ["unknown", "Unassigned"])
def test_a_row_that_was_not_classified_does_not_keep_the_others_confidences(word):
    tree = tp.Tree.from_paths(["A(100);x(89)", "A(100);x(99)", word], separator=";")
    assert tree.keys[tree.parents[:3]].tolist() == [("A", "x"), ("A", "x"), (word, None)]
