import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from oracles import FIVE_LINKAGE as Z
from oracles import FIVE_POINTS as X
from treeprune._pruning.prune import Method

SQUARE = squareform(pdist(X[:, None]))
TWINS = tp.Tree.from_parents([4, 4, 5, 5, 6, 6, -1])
TWIN_LOSSES = [0, 0, 0, 0, 1, 1, 9]


def changed(array, cell, value):
    copy = array.astype(float)
    copy[cell] = value
    return copy


def test_the_default_loss_follows_what_is_given():
    assert tp.prune(Z, X, k=1).loss == 666
    assert tp.prune(Z, X, k=1, metric=None).loss == 666
    assert tp.prune(Z, X, k=1, metric="cityblock").loss == 70
    assert tp.prune(Z, SQUARE, k=1, metric="precomputed").loss == 70
    assert tp.prune(Z, X, k=1, metric=lambda a, b: abs(a - b)).loss == 70
    assert tp.prune(Z, sparse.dok_matrix(X[:, None]), alpha=10**400).loss == 666
    assert tp.prune(Z, k=1).loss == pytest.approx(70)


def test_if_skipped_settles_a_size_that_is_not_on_the_path():
    sizes = [tp.prune(TWINS, loss=TWIN_LOSSES, k=3, if_skipped=way).k for way in ("exact", "larger", "smaller")]
    assert sizes == [3, 4, 2]
    for arguments in ({"if_skipped": "raise"}, {"penalty": np.ones(7)}):
        with pytest.raises(tp.NoSuchCut, match="2 and 4"):
            tp.prune(TWINS, loss=TWIN_LOSSES, k=3, **arguments)


def test_a_size_that_no_pruning_has_can_be_rounded_too():
    star = tp.Tree.from_parents([3, 3, 3, -1])
    assert tp.prune(star, [0, 1, 2], k=2, strategy="dp", if_skipped="larger").k == 3


def test_distances_passed_as_points_draw_a_warning():
    with pytest.warns(UserWarning, match='metric="precomputed"') as caught:
        tp.prune(Z, SQUARE, k=2)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (X, {"k": 0}, "k must be a whole number, 1 or more; got 0"),
        (X, {"k": 2.5}, "got 2.5"),
        (X, {"k": True}, "got True"),
        (X, {"k": "2"}, "got '2'"),
        (X, {"k": 6}, "more than the tree's 5 leaves"),
        (X, {"k": 10**30, "if_skipped": "smaller"}, "more than the tree's 5 leaves"),
        (X, {"k": None}, "Say where to cut"),
        (X, {"alpha": 1}, "only one of"),
        (X, {"k": None, "alpha": -1}, "alpha must be a number, 0 or more"),
        (X, {"k": None, "alpha": np.nan}, "alpha must be"),
        (X, {"k": None, "height": 1}, "by k or by alpha, not by height"),
        (X, {"k": None, "alpha": 1, "strategy": "horizontal"}, "not by alpha"),
        (X, {"k": None, "alpha": 1, "strategy": "dp"}, "by k alone"),
        (X, {"loss": "wws"}, "Did you mean 'wss'.*cophenetic"),
        (X, {"penalty": 2}, "A penalty must be one number for each node"),
        (X, {"strategy": lambda problem: []}, "takes .problem, k."),
        (X, {"loss": tp.get_loss("wss"), "weights": X}, "when it was made"),
        (np.c_[X, X], {"metric": lambda a, b: a - b}, "one number for two items"),
        (X, {"loss": 3}, "A loss must be"),
        (X, {"strategy": "horisontal"}, "Did you mean 'horizontal'"),
        (X, {"weight": X}, "'wss' takes weights.*Did you mean 'weights'"),
        (X, {"loss": "wss", "metric": "cosine"}, "Unknown option 'metric'"),
        (X, {"metric": "euclidian"}, "Did you mean 'euclidean'"),
        (X, {"metric": "cosine"}, "gives nan between leaves"),
        (np.c_[X, X * 0], {"metric": "seuclidean"}, "column 1 is constant"),
        (np.c_[X, X], {"metric": "mahalanobis"}, "singular"),
        (X, {"if_skipped": "bigger"}, "if_skipped must be one of"),
        (X, {"weights": [1, 1, -1, 1, 1]}, "leaf 2 has -1"),
        (X, {"weights": [1, 1, np.nan, 1, 1]}, "Bad weights.*NaN at row 2"),
        (X, {"weights": np.zeros(5)}, "all 0"),
        (X[:4], {}, "4 rows, but the tree has 5 leaves"),
        (X[:4], {"loss": "cophenetic"}, "4 rows"),
        (X[None], {}, "transposed"),
        (pdist(X[:, None]), {}, "condensed"),
        (np.ones((5, 2, 2)), {}, "points by features"),
        (None, {"loss": "wss"}, "needs data"),
        (list("abcde"), {}, "not text"),
        (X + 1j, {}, "not complex"),
        (X * 1e200, {}, "must be finite"),
        (changed(X, 3, np.nan), {}, "NaN at row 3, column 0"),
        (changed(X, 1, np.inf), {"loss": "pairwise"}, "inf at row 1"),
        (sparse.csr_matrix(changed(X, 2, np.nan)[:, None]), {}, "NaN at row 2"),
        (np.ma.masked_equal(X, 10), {}, "NaN at row 2"),
        (pd.DataFrame({"v": pd.array([1, None, 2, 3, 4])}, list("abcde")), {}, "row 'b', column 'v'"),
        (pd.DataFrame({"x": X, "name": list("abcde")}), {}, "Column 'name'"),
        (None, {"loss": changed(np.ones(9), 6, np.nan)}, "nan at node 6"),
        (None, {"loss": np.full(9, 1e308)}, "too large"),
        (None, {"loss": np.ones(4)}, "9 nodes"),
        (changed(SQUARE, (0, 2), 4), {"metric": "precomputed"}, "not symmetric.*row 0, column 2"),
        (changed(SQUARE, (3, 1), np.nan), {"metric": "precomputed"}, "nan at row 3, column 1"),
        (changed(SQUARE, (3, 1), np.inf), {"metric": "precomputed"}, "inf at row 3, column 1"),
        (changed(SQUARE, (2, 2), 1), {"metric": "precomputed"}, "diagonal"),
        (np.asfortranarray(changed(SQUARE, (0, 1), -5)), {"metric": "precomputed"}, "-5.0 at row 0, column 1"),
        (-SQUARE, {"metric": "precomputed"}, "0 or more"),
        (changed(np.ones(10), 7, np.nan), {"metric": "precomputed"}, "nan at position 7"),
        (np.ones(9), {"metric": "precomputed"}, "square, or condensed"),
        (SQUARE[:4, :4], {"metric": "precomputed"}, "4 items"),
        (X, {"penalty": np.arange(9.0) ** 3}, "node 5 has 125"),
        (X, {"penalty": np.ones(9), "min_size": 2}, "cannot be combined"),
        (X, {"penalty": np.ones(9), "strategy": "dp"}, "no use for a penalty"),
    ],
)
def test_bad_input_says_what_and_where(both_kernels, data, arguments, message):
    with pytest.raises(tp.TreePruneError, match=message):
        tp.prune(Z, data, **{"k": 2, **arguments})


def test_what_cannot_be_done_says_so():
    with pytest.raises(tp.TreePruneError, match="no path"):
        tp.pruning_path(Z, X, strategy="dp")
    with pytest.raises(tp.TreePruneError, match="nothing to compute a loss from"):
        tp.prune(TWINS, k=2)
    with pytest.raises(tp.TreePruneError, match="needs heights"):
        tp.prune(TWINS, X[:4], k=2, strategy="horizontal")
    with pytest.raises(tp.TreePruneError, match="from_newick"):
        tp.prune("(a,b);", k=2)


def test_a_method_can_be_sent_to_another_process():
    method = pickle.loads(pickle.dumps(Method(["dp"], {"weights": [3, 1, 1, 1, 1]}, max_size=3)))
    assert method.solve(tp.as_tree(Z), X).cut({"k": 3}).loss == 14
