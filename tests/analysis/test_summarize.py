import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS
from treeprune._analysis import summarize

# Whole numbers, so that ties are exact, and many.
POINTS = np.random.default_rng(0).poisson(0.7, (60, 4))
TREE = tp.build_tree(POINTS, "ward")
CUTS = [tp.prune(TREE, POINTS, **each) for each in ({"k": 1}, {"k": 25}, {"k": 4, "min_size": 9})]


@pytest.fixture(params=[1, 9, 2**21], ids="block {}".format)
def any_block(request, monkeypatch):
    monkeypatch.setattr(summarize, "_BLOCK_CELLS", request.param)


def members(cut):
    return [np.flatnonzero(cut.labels == label) for label in range(cut.k)]


@pytest.mark.parametrize("cut", CUTS, ids=repr)
def test_the_exemplar_is_the_first_leaf_nearest_to_the_mean(cut, any_block):
    expected = [
        rows[((len(rows) * POINTS[rows] - POINTS[rows].sum(axis=0)) ** 2).sum(axis=1).argmin()] for rows in members(cut)
    ]
    for data in (POINTS, POINTS / 3, POINTS + 1e12, sparse.csc_array(POINTS / 7), pd.DataFrame(POINTS)):
        assert tp.summarize(cut, data)["exemplar"].tolist() == expected


@pytest.mark.parametrize("cut", CUTS, ids=repr)
def test_with_a_metric_the_exemplar_is_the_first_medoid(cut, any_block):
    distances = pdist(POINTS, "cityblock")
    expected = [rows[squareform(distances)[np.ix_(rows, rows)].sum(axis=1).argmin()] for rows in members(cut)]
    for data, metric in (
        (POINTS, "cityblock"),
        (sparse.csr_array(POINTS / 10), "cityblock"),
        (distances, "precomputed"),
    ):
        assert tp.summarize(cut, data, metric=metric)["exemplar"].tolist() == expected


@pytest.mark.parametrize("cut", CUTS, ids=repr)
def test_the_class_is_the_first_mode_and_the_purity_its_share(cut):
    classes = pd.Series(np.random.default_rng(1).choice(list("cab"), 60))
    table = tp.summarize(cut, classes=classes)
    modes = [classes[rows].mode()[0] for rows in members(cut)]
    assert table["class"].tolist() == modes
    assert table["purity"].tolist() == [(classes[rows] == mode).mean() for rows, mode in zip(members(cut), modes)]


def test_a_summary_has_the_columns_that_the_cut_and_the_data_allow():
    named = tp.Tree.from_newick("((a:1,b:1,c:1)abc:2,d:3);")
    table = tp.summarize(tp.prune(named, k=2), pd.Series({"d": 9, "c": 2, "b": 1, "a": 4}))
    assert table.to_dict("list") == {
        "size": [3, 1],
        "loss": [3, 0],
        "node": ["abc", "d"],
        "height": [1, 0],
        "exemplar": ["c", "d"],
    }
    words = dict(zip("abcd", ["x", "y", "y", "z"]))
    assert "exemplar" not in tp.summarize(tp.prune(named, k=2), words)
    assert tp.summarize(tp.prune(named, k=2), words, metric="hamming")["exemplar"].tolist() == ["b", "d"]
    mixed = tp.prune(
        FIVE_LINKAGE, k=2, loss=np.zeros(9), strategy=lambda problem, k: problem.cut_from_labels([0, 0, 1, 1, 1])
    )
    assert list(tp.summarize(mixed)) == ["size"]
    by_path = tp.prune(tp.Tree.from_paths(["A/x", "A/y", "B/x"], separator="/"), k=2)
    assert tp.summarize(by_path)["name"].tolist() == ["A", "B"]


def test_a_cut_without_clusters_has_an_empty_summary():
    cut = tp.prune(FIVE_LINKAGE, strategy="horizontal", height=0, min_size=2)
    assert tp.summarize(cut, FIVE_POINTS, classes=list("ababa")).shape == (0, 7)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"data": ["a"] * 4}, "4 rows"),
        ({"data": [0, 1, np.nan, 3, 4]}, "NaN"),
        ({"metric": "cosine"}, "none was given"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(tp.TreePruneError, match=cause):
        tp.summarize(tp.prune(FIVE_LINKAGE, k=2), **arguments)


def cells(result):
    rows = re.findall("<tr>(.*?)</tr>", re.sub("</?span>", "", result._repr_html_()))
    return [[html.unescape(cell) for cell in re.findall("<t[hd].*?>(.*?)</t[hd]>", row)] for row in rows]


def test_results_show_in_a_notebook_as_short_tables():
    arguments = FIVE_LINKAGE, FIVE_POINTS
    assert cells(tp.prune(*arguments, k=2)) == [
        ["cluster", "size", "loss", "node"],
        ["0", "2", "9.000", "7"],
        ["1", "3", "14.000", "6"],
    ]
    assert cells(tp.pruning_path(*arguments))[:2] == [["k", "loss", "alpha"], ["1", "666.000", "643.000"]]
    assert cells(tp.compare(*arguments, ks=[3])) == [
        ["k", "weakest-link", "horizontal", "dp"],
        ["3", "10.00", "14.00", "10.00"],
    ]
    assert [row[0] for row in cells(tp.choose_k(FIVE_POINTS, criterion="silhouette"))] == ["k", "2", "3", "4"]
    assert cells(tp.stability(FIVE_POINTS, k=1, n_resamples=2)) == [["cluster", "size", "jaccard"], ["0", "5", "1.000"]]
    assert cells(CUTS[1])[21:] == [["and 5 more"]]


def test_names_stay_text_in_a_notebook():
    name = "<script>$x$</script>"
    cut = tp.prune(tp.as_tree(FIVE_LINKAGE, names=[name, *"bcde"]), k=5)
    for result in (cut, tp.compare(FIVE_LINKAGE, strategies={name: "dp"})):
        assert any(name in row for row in cells(result))
        assert "<script>" not in result._repr_html_() and "$x$" not in result._repr_html_()


@pytest.mark.parametrize("far", [99999, 2**32 - 1, 1e14, 3.4e38])
def test_a_far_cell_in_a_cluster_does_not_make_its_other_leaves_tie(far):
    values = np.append(far, np.random.default_rng(0).permutation(100) / 10)
    cut = tp.prune(tp.build_tree(np.arange(101)), k=1)
    for given in (values, sparse.csr_array(values[:, None])):
        assert values[tp.summarize(cut, given)["exemplar"][0]] == 9.9
    # Beside 3.4e38 all distances to the far leaf are equal, so the two middle ones of the others tie.
    medians = [4.9, 5] if far > 1e20 else [5]
    assert values[tp.summarize(cut, values, metric="euclidean")["exemplar"][0]] in medians


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_the_exemplar_does_not_depend_on_the_units(unit):
    values = np.array([[0.0], [1], [4], [6], [9]]) * unit
    cut = tp.prune(tp.build_tree(np.arange(5)), k=1)
    for given in (values, sparse.csr_array(values)):
        assert tp.summarize(cut, given)["exemplar"].tolist() == [2]
    if unit < 1:
        assert tp.summarize(cut, values, metric="euclidean")["exemplar"].tolist() == [2]
