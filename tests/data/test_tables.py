"""Values do not change on the way in."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from treeprune.estimator import TreePruneClustering

A, B = 2**60, 2**60 + 1
IDS = [A, B, A, B]
WITH_GAP = [A, B, None, B]
BESIDE_FLOATS = {"id": IDS, "x": [0.5] * 4}
TABLES = {
    "polars with a null": (pl.DataFrame({"id": WITH_GAP}), WITH_GAP),
    "polars column": (pl.Series(WITH_GAP, dtype=pl.UInt64), WITH_GAP),
    "polars beside floats": (pl.DataFrame(BESIDE_FLOATS), IDS),
    "arrow with a null": (pa.table({"id": WITH_GAP}), WITH_GAP),
    "arrow dictionary": (pa.table({"id": pa.array(WITH_GAP).dictionary_encode()}), WITH_GAP),
    "pandas beside floats": (pd.DataFrame(BESIDE_FLOATS), IDS),
    "lists beside floats": ([[each, 0.5] for each in IDS], IDS),
    "list with NaN": ([A, B, np.nan, B], WITH_GAP),
    "mapping": ({row: [each, 0.5] for row, each in enumerate(IDS)}, IDS),
    "pd.array": (pd.array(WITH_GAP, dtype="Int64"), WITH_GAP),
    "pd.Categorical": (pd.Categorical(pd.array(WITH_GAP, dtype="Int64")), WITH_GAP),
    "masked": (np.ma.masked_array(IDS, [0, 0, 1, 0]), WITH_GAP),
    "sparse": (sparse.csr_array(np.array(IDS)[:, None]), IDS),
    "wide sparse": (sparse.csr_array((IDS, ([0, 1, 2, 3], [0] * 4)), shape=(4, 5000)), IDS),
}
TREE = tp.build_tree([0, 5, 1, 7])


@pytest.mark.parametrize("form", TABLES)
def test_large_ids_stay_apart_as_categories(form):
    data, ids = TABLES[form]
    words = [None if each is None else f"id {each}" for each in ids]
    assert tp.Categories(data, TREE).codes(0).tolist() == tp.Categories(words).codes(0).tolist()
    differs = tp.Distances(data, "hamming", TREE).between(range(4), range(4)) > 0
    assert differs.tolist() == [[one != other for other in ids] for one in ids]
    if form != "wide sparse":
        found, expected = (tp.prune(TREE, each, loss="categorical", k=1).loss for each in (data, words))
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("form", [form for form in TABLES if "beside" in form or "sparse" in form])
def test_large_ids_stay_apart_in_the_estimator(form):
    data, _ = TABLES[form]
    model = TreePruneClustering(2, metric="hamming", min_size=None).fit(data)
    assert model.labels_.tolist() == model.predict(data).tolist() == [0, 1, 0, 1]


def test_new_rows_of_another_type_keep_their_ids_in_predict():
    model = TreePruneClustering(2, metric="hamming", min_size=None).fit(np.array([[A, 1], [B, 1]] * 2))
    assert model.predict([[B, 0.5], [A, None]]).tolist() == [1, 0]


def test_hamming_takes_nan_in_sparse_data_as_one_more_category():
    dense = np.array([[np.nan, 0, 1], [np.nan, 0, 1], [0, 2, 0], [0, 2, np.nan]])
    found = tp.Distances(sparse.csr_array(dense), "hamming").between(range(4), range(4))
    assert found.tolist() == squareform(pdist(np.nan_to_num(dense, nan=9), "hamming")).tolist()
    for fitted in (dense, sparse.csr_array(dense), sparse.csr_array(np.nan_to_num(dense))):
        model = TreePruneClustering(2, metric="hamming", min_size=None).fit(fitted)
        assert model.predict(dense).tolist() == model.predict(sparse.csr_array(dense)).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("linkage", ["single", "reachability"])
@pytest.mark.parametrize("padded", [lambda matrix: matrix.tobsr((2, 2)), lambda matrix: matrix.todia()])
def test_the_zeros_that_pad_a_sparse_matrix_are_no_distances(padded, linkage):
    matrix = sparse.csr_array(([5.0, 1, 2, 7], ([0, 0, 1, 2], [1, 2, 3, 3])), shape=(4, 4))
    options = {"metric": "precomputed", "n_neighbors": 1 if linkage == "reachability" else None}
    assert tp.build_tree(padded(matrix), linkage, **options).heights[4:].tolist() == [1, 2, 5]


@pytest.mark.parametrize("make", [list, pd.DataFrame, lambda rows: np.array(rows, dtype=object)])
def test_summarize_gives_no_exemplar_for_text_below_a_row_of_gaps(make):
    table = make([[None, 1], ["a", 2], ["b", 3], ["a", 4]])
    assert "exemplar" not in tp.summarize(tp.prune(TREE, k=2), table)


@pytest.mark.parametrize("make", [list, pd.DataFrame, lambda rows: pl.DataFrame(rows, orient="row")])
def test_the_estimator_hands_text_to_a_function_as_the_metric(make):
    def metric(one, other):
        return 10 * (one[0] != other[0]) + abs(one[1] - other[1])

    model = TreePruneClustering(2, metric=metric).fit(make([["a", 1], ["b", 1], ["a", 2], ["b", 3]]))
    assert model.labels_.tolist() == [0, 1, 0, 1]
    assert model.predict(make([["b", 2], ["a", 3]])).tolist() == [1, 0]


def test_the_estimator_hands_a_list_of_words_to_a_function_as_the_metric():
    model = TreePruneClustering(2, metric=lambda one, other: len(set(one) ^ set(other))).fit(["ab", "xyz", "abc", "xy"])
    assert model.labels_.tolist() == [0, 1, 0, 1] and model.predict(["zx"]).tolist() == [1]
