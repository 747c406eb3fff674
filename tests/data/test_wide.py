"""Sparse rows with very many columns."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import cdist, pdist, squareform

import treeprune as tp
from oracles import meeting_heights
from treeprune._data import wide

FOR_NUMBERS = "braycurtis canberra chebyshev cityblock correlation cosine euclidean hamming jensenshannon sqeuclidean"
FOR_BOOLEANS = "dice hamming jaccard rogerstanimoto russellrao sokalsneath yule"


def counts(n_rows, n_columns):
    """Rows of unlike lengths, some of whose columns are common and most of which are rare."""
    rng = np.random.default_rng(0)
    rows = np.repeat(np.arange(n_rows), rng.integers(2, 40, n_rows))
    columns = np.where(
        rng.random(len(rows)) < 0.5, rng.integers(20, size=len(rows)), rng.integers(n_columns, size=len(rows))
    )
    return sparse.csr_array((rng.integers(1, 4, len(rows)) * 1.0, (rows, columns)), (n_rows, n_columns))


@pytest.mark.parametrize(
    ("metric", "is_boolean"),
    [*((name, False) for name in FOR_NUMBERS.split()), *((name, True) for name in FOR_BOOLEANS.split())],
)
def test_each_metric_gives_what_scipy_does_on_the_dense_rows(metric, is_boolean, both_kernels, monkeypatch):
    monkeypatch.setattr(wide, "_CELLS_PER_PACK", 1000)
    rows = counts(30, 3000) > 0 if is_boolean else counts(30, 3000)
    assert wide.is_wide(rows)
    found = tp.Distances(rows, metric).between(np.arange(11), np.arange(29, 10, -1))
    np.testing.assert_allclose(found, cdist(rows.toarray()[:11], rows.toarray()[:10:-1], metric), rtol=1e-10)


def test_seuclidean_fits_its_variances_on_the_sparse_rows():
    # No column may be constant, so each of the rare ones has one value.
    rows = sparse.hstack([counts(40, 20), *[sparse.eye(40) * (1 + block) for block in range(60)]], "csr")
    assert wide.is_wide(rows)
    expected = pdist(rows.toarray(), "seuclidean")
    everything = np.arange(40)
    np.testing.assert_allclose(tp.Distances(rows, "seuclidean").between(everything, everything), squareform(expected))
    tree = tp.build_tree(rows, "reachability", metric="seuclidean", n_neighbors=1)
    np.testing.assert_allclose(meeting_heights(tree), cophenet(linkage(expected, "single")))


@pytest.mark.parametrize(("metric", "fault"), [("seuclidean", "is constant"), ("mahalanobis", "more points than")])
def test_a_fitted_metric_that_is_undefined_is_refused_before_the_rows_are_made_dense(metric, fault):
    with pytest.raises(tp.TreePruneError, match=fault):
        tp.build_tree(counts(3000, 4_000_000), metric=metric)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "correlation", "jaccard", "cityblock"])
def test_not_even_one_row_is_made_dense(metric):
    n_columns = 40_000_000
    rows = counts(60, n_columns)
    tp.build_tree(rows[:3], metric=metric)
    tracemalloc.start()
    tree = tp.build_tree(rows, metric=metric)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert tree.n_leaves == 60 and peak < 8 * n_columns
