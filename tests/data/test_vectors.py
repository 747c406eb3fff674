"""A column with a vector in each cell is read as that many features."""

import datetime as dt

import pandas as pd
import polars as pl
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

import treeprune as tp
from oracles import blobs
from treeprune.estimator import TreePruneClustering

POINTS, CLASSES = blobs()
ARRAYS = pl.Series("embedding", POINTS)
LISTS = pl.Series("embedding", POINTS.tolist())
FORMS = {
    "Array column": ARRAYS.to_frame(),
    "List column": LISTS.to_frame(),
    "Array series": ARRAYS,
    "List series": LISTS,
    "beside a number": pl.DataFrame({"first": POINTS[:, 0], "rest": POINTS[:, 1:]}),
    "arrow table": ARRAYS.to_frame().to_arrow(),
    "arrow column": LISTS.to_arrow(),
    "pandas": pd.DataFrame({"embedding": list(POINTS)}),
}


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
def test_embeddings_give_the_results_of_their_matrix(data):
    merges = linkage(POINTS, "average")
    assert tp.Points(data).rows(range(len(POINTS))).tolist() == POINTS.tolist()
    assert tp.build_tree(data).heights[len(POINTS) :] == pytest.approx(merges[:, 2])
    assert tp.prune(merges, data, k=1).loss == pytest.approx(pdist(POINTS, "sqeuclidean").sum())
    assert tp.prune(merges, data, k=1, metric="cosine").loss == pytest.approx(pdist(POINTS, "cosine").sum())
    assert tp.choose_k(data, criterion="silhouette").cut.labels.tolist() == CLASSES.tolist()
    model = TreePruneClustering(3).fit(data)
    assert model.n_features_in_ == POINTS.shape[1]
    assert model.predict(data).tolist() == CLASSES.tolist()


def test_a_series_of_vectors_is_matched_by_name():
    vectors = pd.Series({"c": [5, 6], "a": [1, 2], "b": [3, 4]})
    points = tp.Points(vectors, tp.Tree.from_newick("((a,b),c);"))
    assert points.rows([0, 1, 2]).tolist() == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([[1.0, 2.0], [3.0], [4.0, 5.0]], "2 in row 0 and 1 in row 1"),
        ([None, [1.0, 2.0], [4.0, 5.0]], "None in row 0"),
        (pl.Series([[1, 2], None, [4, 5]], dtype=pl.Array(pl.Int64, 2)), "None in row 1|NaN"),
        ([[1, 2], [3, None], [4, 5]], "NaN"),
        ([["1", "2"]] * 3, "real numbers|strings"),
        ([[dt.date(2020, 1, 1)]] * 3, "real numbers"),
        ([[[1.0], [2.0]]] * 3, "real number"),
    ],
)
def test_vectors_that_make_no_matrix_of_numbers_are_refused(column, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.build_tree(pl.DataFrame({"embedding": column}))


def test_a_function_as_the_metric_gets_the_cells_as_they_are():
    baskets = pl.DataFrame({"items": [[1, 2], [2, 3], [1, 2]]})
    distances = tp.Distances(baskets, lambda one, other: len(set(one[0]) ^ set(other[0])))
    assert distances.between([0], [1, 2]).tolist() == [[2, 0]]
