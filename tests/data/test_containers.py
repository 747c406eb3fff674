"""Other libraries' containers keep their masks, types and labels on the way in."""

import datetime as dt

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import skbio
import xarray as xr
from Bio.Phylo.TreeConstruction import DistanceMatrix
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS
from treeprune.estimator import TreePruneClustering

MASKED = np.ma.masked_equal(np.column_stack([FIVE_POINTS, [1, 1, -999, 1, 1]]), -999)
ORDERED = tp.as_tree(nx.DiGraph(["rm", "ma", "mb", "rc"]), leaves="abc")
USES = {
    "wss": lambda data: tp.prune(FIVE_LINKAGE, data, k=2),
    "pairwise": lambda data: tp.prune(FIVE_LINKAGE, data, k=2, loss="pairwise"),
    "choose_k": lambda data: tp.choose_k(data),
    "estimator": lambda data: TreePruneClustering().fit(data),
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("data", [MASKED, list(MASKED), [list(row) for row in MASKED], list(MASKED[:, 1])])
def test_a_masked_value_is_missing_in_any_wrapping(use, data):
    with pytest.raises(tp.TreePruneError, match="NaN|2D array"):
        USES[use](data)


def test_a_mask_reaches_a_function_through_a_dict():
    assert tp.prune(FIVE_LINKAGE, dict(enumerate(MASKED)), k=1, loss=lambda rows: rows.sum()).loss == 27 + 4
    with pytest.raises(tp.TreePruneError, match="NaN"):
        tp.prune(FIVE_LINKAGE, dict(enumerate(MASKED)), k=1)
    with pytest.raises(tp.TreePruneError, match="missing value at leaf 1"):
        tp.majority_vote(tp.prune(FIVE_LINKAGE, k=2), ["a", np.ma.masked, "a", "b", "b"])


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("frame", [pl.DataFrame, pa.table, pd.DataFrame, lambda x: pl.DataFrame(x).to_struct()])
@pytest.mark.parametrize("time", [dt.datetime(2020, 1, 1), dt.date(2020, 1, 1), dt.timedelta(1)], ids=repr)
def test_dates_and_durations_are_no_numbers(use, frame, time):
    with pytest.raises(tp.TreePruneError, match="real numbers"):
        USES[use](frame({"x": FIVE_POINTS * 1.0, "when": [time] * 5}))


@pytest.mark.parametrize("frame", [pl.DataFrame, pa.table])
def test_frames_of_numbers_are_read_and_text_stays_text(frame):
    assert tp.prune(FIVE_LINKAGE, frame({"x": FIVE_POINTS, "y": np.ones(5)}), k=3).loss == 10
    mixed = frame({"x": FIVE_POINTS, "kind": list("abcde")})
    assert tp.prune(FIVE_LINKAGE, mixed, k=1, loss=lambda rows: rows[:, 0].sum()).loss == 27


@pytest.mark.parametrize("odd", [np.datetime64(1, "ns"), np.timedelta64(1, "ns"), np.complex128(1j)])
def test_scalars_that_only_convert_to_floats_are_refused(odd):
    with pytest.raises(tp.TreePruneError, match="real numbers"):
        tp.Points(np.array([[1.5, odd], [2.5, odd]], dtype=object))


@pytest.mark.parametrize("tree", [ORDERED, nx.DiGraph(["rm", "ma", "mb", "rc"])])
def test_labelled_arrays_are_matched_by_key(tree):
    values = xr.DataArray([[10.0], [0], [1]], {"leaf": list("cab")}, ("leaf", "feature"))
    weights = xr.DataArray([3, 1, 1], {"leaf": list("bca")})
    assert tp.prune(tree, values, k=2).loss == 1 and tp.prune(tree, values, k=2, weights=weights).loss == 3
    square = xr.DataArray(squareform(pdist(values)), {"row": list("cab"), "column": list("cab")})
    biopythons = DistanceMatrix(list("cab"), [[0], [10, 0], [9, 1, 0]])
    named_aside = xr.DataArray(values.values, {"name": ("row", list("cab"))}, ("row", "feature"))
    assert tp.prune(tree, named_aside, k=2).loss == 1
    scikit_bios = skbio.DistanceMatrix(square.values, list("cab"))
    assert TreePruneClustering(metric="precomputed").fit_predict(scikit_bios).tolist() == [0, 1, 1]
    for matrix in (square, square.sel(column=list("bca")), square.drop_vars("column"), biopythons, scikit_bios):
        assert tp.prune(tree, matrix, k=2, metric="precomputed").loss == 1


def test_an_array_whose_labels_name_no_leaf_goes_by_position_aloud():
    with pytest.warns(UserWarning, match="leaves' order"):
        assert tp.prune(ORDERED, xr.DataArray([0, 1, 10], {"leaf": list("xyz")}), k=2).loss == 1
    with pytest.raises(tp.TreePruneError, match="nothing for 1 of the 3"):
        tp.prune(ORDERED, xr.DataArray([0, 1, 10], {"leaf": list("abz")}), k=2)


def test_parents_whose_index_is_out_of_order_are_doubted():
    with pytest.warns(UserWarning, match="by position"):
        tp.Tree.from_parents(pd.Series([-1, 0, 0], index=[2, 0, 1]))


@pytest.mark.parametrize("loss", ["wss", "pairwise"])
def test_a_frame_in_the_other_byte_order_is_read(loss):
    swapped = FIVE_POINTS.astype(np.dtype(float).newbyteorder())
    expected = tp.prune(FIVE_LINKAGE, FIVE_POINTS, k=3, loss=loss).loss
    for data in (pd.Series(swapped), pd.DataFrame({"x": swapped, "y": np.ones(5)})):
        assert tp.prune(FIVE_LINKAGE, data, k=3, loss=loss).loss == expected
    assert tp.prune(ORDERED, pd.Series(swapped[[2, 1, 3]], list("cab")), k=2, loss=loss).loss == 1


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("spread", [1e-9, 1e-3, 1e-1])
def test_one_less_the_cosines_of_nearly_parallel_vectors_is_a_distance_matrix(both_kernels, dtype, spread):
    vectors = (1 + spread * np.random.default_rng(0).normal(size=(30, 64))).astype(dtype)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    matrix = 1 - vectors @ vectors.T
    condensed = squareform(matrix, checks=False)
    for data in (matrix, matrix.astype(float), condensed):
        cut = tp.prune(linkage(condensed, "average"), data, k=1, metric="precomputed")
        assert cut.loss == pytest.approx(np.maximum(condensed, 0).astype(float).sum(), rel=1e-9, abs=0)


def test_a_fault_is_a_fault_at_a_tiny_scale_too():
    with pytest.raises(tp.TreePruneError, match="diagonal"):
        tp.Distances(np.array([[1e-8, 2e-9], [2e-9, 1e-8]]), "precomputed")
