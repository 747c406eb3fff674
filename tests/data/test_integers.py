"""A function as the metric gets the integers that float64 would round as they are, and all else as float64."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.metrics import silhouette_score

import treeprune as tp
from treeprune.estimator import TreePruneClustering

# They differ only in digits that float64 drops.
OFFSETS = np.array([0, 1, 3, 7, 100, 102, 106, 114, 200])
HASHES = (2**62 + OFFSETS)[:, None]
UNSIGNED = HASHES.astype(np.uint64) + np.uint64(2**63)
MIXED = {"hash": HASHES[:, 0], "x": np.full(9, 0.5)}
SIGNED_AND_NOT = {"hash": UNSIGNED[:, 0], "x": np.full(9, -1)}
FORMS = {
    "int64": HASHES,
    "negative": -HASHES,
    "uint64": UNSIGNED,
    "lists": [[int(each), 1] for each in UNSIGNED[:, 0]],
    "lists with floats": [[int(each), 0.5] for each in HASHES[:, 0]],
    "sparse": sparse.csr_array(HASHES),
    "pandas": pd.DataFrame(UNSIGNED),
    "pandas, nullable": pd.DataFrame(HASHES).astype("Int64"),
    "pandas with floats": pd.DataFrame(MIXED),
    "pandas, signed and not": pd.DataFrame(SIGNED_AND_NOT),
    "polars": pl.DataFrame(HASHES),
    "polars with floats": pl.DataFrame(MIXED),
    "polars, signed and not": pl.DataFrame(SIGNED_AND_NOT),
    "arrow with floats": pa.table(MIXED),
}


def gap(one, other):
    return abs(int(one[0]) - int(other[0]))


CONDENSED = pdist(OFFSETS[:, None])
MERGES = linkage(CONDENSED, "average")


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
def test_hashes_keep_their_distances_on_every_route(data):
    square = squareform(CONDENSED)
    assert tp.Distances(data, gap).between(range(9), range(9)).tolist() == square.tolist()
    assert tp.build_tree(data, metric=gap).heights[9:] == pytest.approx(MERGES[:, 2])
    reachability = tp.build_tree(CONDENSED, "reachability", metric="precomputed")
    assert tp.build_tree(data, "reachability", metric=gap).heights.tolist() == reachability.heights.tolist()
    assert tp.prune(MERGES, data, k=1, metric=gap).loss == CONDENSED.sum()

    choice = tp.choose_k(data, criterion="silhouette", metric=gap, k_max=5)
    assert choice.scores.max() == pytest.approx(silhouette_score(square, choice.cut.labels, metric="precomputed"))

    labels = [0, 0, 0, 0, 1, 1, 1, 1, 1]
    cut = tp.prune(MERGES, k=2, min_size=2)
    assert tp.assign_outliers(cut, data, gap).tolist() == labels
    model = TreePruneClustering(metric=gap, min_size=2).fit(data)
    assert model.labels_.tolist() == labels
    assert model.predict(data).tolist() == labels


def test_hashes_that_are_matched_by_name_keep_their_distances():
    tree = tp.Tree.from_newick("((a,b),c);")
    rows = {"c": [2**62 + 9, 0.5], "a": [2**62, 0.5], "b": [2**62 + 1, 0.5]}
    frame = pd.DataFrame.from_dict(rows, orient="index")
    for data in (rows, frame, frame[0], frame[0].to_dict()):
        assert tp.Distances(data, gap, tree).between([0], [1, 2]).tolist() == [[1, 9]]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_new_hashes_of_another_type_than_the_training_ones_are_not_rounded(form):
    model = TreePruneClustering(3, metric=gap, min_size=None).fit(form(HASHES))
    new = HASHES[::-1].astype(np.uint64)
    assert model.predict(form(new)).tolist() == model.labels_[::-1].tolist()


def test_the_gap_statistic_cuts_the_unrounded_data():
    hashes = np.vstack([HASHES[:4], HASHES[:4] + 2**40])
    choice = tp.choose_k(hashes, metric=gap, k_max=3, rule="first-se", n_refs=5, seed=0)
    assert choice.cut.tree.heights[8:] == pytest.approx(linkage(pdist(hashes - 2**62), "average")[:, 2])


def test_a_metric_of_bits_gives_what_it_gives_in_scipy():
    def differing_bits(one, other):
        return int((one ^ other)[0]).bit_count()

    expected = cdist(UNSIGNED, UNSIGNED, differing_bits)
    for data in (UNSIGNED, UNSIGNED[:, 0], UNSIGNED.tolist(), pd.Series(UNSIGNED[:, 0])):
        assert tp.Distances(data, differing_bits).between(range(9), range(9)).tolist() == expected.tolist()


@pytest.mark.parametrize(
    "data",
    [
        np.array([3, 1], np.uint8),
        [True, False],
        [2**53, -(2**60)],
        [1e300, 1],
        sparse.csr_array([[2**60], [1]]),
        pd.DataFrame({"a": [1, 2], "b": [1e20, 0.5]}),
    ],
)
def test_what_float64_holds_arrives_as_float64(data):
    assert tp.Distances(data, lambda one, other: one.dtype == np.float64).between([0], [1]).tolist() == [[1]]
