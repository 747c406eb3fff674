"""A tree that was built from labelled rows notices those labels in another order."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

import treeprune as tp

POINTS = np.random.default_rng(0).normal(size=(8, 2))
ORDER = [3, 0, 7, 1, 2, 6, 5, 4]
WARNING = r"in another order.*data\.loc\[original\.index\]"
INDICES = {
    "range": pd.RangeIndex(8),
    "text": pd.Index(list("abcdefgh")),
    "repeats": pd.Index(list("aabbccdd")),
    "missing": pd.Index([0.5, np.nan, *range(6)]),
    "mixed": pd.Index([None, "a", (1, 2), *range(4), lambda: "cannot be pickled"]),
    "times": pd.date_range("2020", periods=8, tz="UTC"),
    "categories": pd.CategoricalIndex(list("abcdefgh")),
    "levels": pd.MultiIndex.from_product([["a", "b"], range(4)]),
}
FRAME = pd.DataFrame(POINTS, INDICES["text"])
SQUARE = pd.DataFrame(squareform(pdist(POINTS)), FRAME.index, FRAME.index)
WEIGHTS = pd.Series(np.arange(1.0, 9), FRAME.index)
CLASSES = pd.Series(list("xxxyyyzz"), FRAME.index)
ROUTES = {
    "path": lambda tree, rows: tp.pruning_path(tree, FRAME.iloc[rows]),
    "pairwise": lambda tree, rows: tp.prune(tree, FRAME.iloc[rows], k=2, metric="cityblock"),
    "distances": lambda tree, rows: tp.prune(tree, SQUARE.iloc[rows, rows], k=2, metric="precomputed"),
    "graph": lambda tree, rows: tp.prune(tree, SQUARE.iloc[rows, rows], k=2, loss="modularity"),
    "weights": lambda tree, rows: tp.prune(tree, FRAME, k=2, weights=WEIGHTS.iloc[rows]),
    "data beside weights": lambda tree, rows: tp.prune(tree, FRAME.iloc[rows], k=2, weights=WEIGHTS),
    "bound weights": lambda tree, rows: tp.prune(
        tree, POINTS, k=2, loss=tp.get_loss("wss", weights=WEIGHTS.iloc[rows])
    ),
    "oracle": lambda tree, rows: tp.prune(tree, k=2, strategy="oracle", classes=CLASSES.iloc[rows]),
    "vote": lambda tree, rows: tp.majority_vote(tp.prune(tree, k=2), CLASSES.iloc[rows]),
    "compare": lambda tree, rows: tp.compare(tree, FRAME.iloc[rows], ks=[2]),
    "accumulate": lambda tree, rows: tree.accumulate(WEIGHTS.iloc[rows]),
    "rerooted": lambda tree, rows: tree.rerooted().align(WEIGHTS.iloc[rows]),
    "xarray": lambda tree, rows: tree.align(xarray.DataArray(WEIGHTS.iloc[rows])),
}


@pytest.mark.parametrize("index", INDICES)
def test_rows_in_another_order_draw_a_warning_and_still_go_by_position(index):
    frame = pd.DataFrame(POINTS, INDICES[index])
    built = tp.build_tree(frame)
    stored = pickle.dumps(built)
    assert b"pandas" not in stored
    expected = tp.prune(linkage(POINTS, "average"), POINTS[ORDER], k=3)
    for tree in (built, pickle.loads(stored), pickle.loads(pickle.dumps(pickle.loads(stored)))):
        assert tree.keys.tolist() == list(range(15))
        tp.prune(tree, frame.copy(), k=3)
        with pytest.warns(UserWarning, match=WARNING):
            assert tp.prune(tree, frame.iloc[ORDER], k=3).loss == expected.loss


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_to_the_leaves_warns(route):
    tree = tp.build_tree(FRAME)
    ROUTES[route](tree, list(range(8)))
    with pytest.warns(UserWarning, match=WARNING):
        ROUTES[route](tree, ORDER)


@pytest.mark.parametrize(
    ("data", "options"),
    [(WEIGHTS, {}), (FRAME, {"linkage": "ward"}), (SQUARE, {"metric": "precomputed"}), (SQUARE, {"linkage": "graph"})],
)
def test_any_labelled_data_is_remembered(data, options):
    with pytest.warns(UserWarning, match=WARNING):
        tp.build_tree(data, **options).align(WEIGHTS.iloc[ORDER])


def test_both_cures_give_the_right_cut():
    tree = tp.build_tree(FRAME)
    shuffled = FRAME.iloc[ORDER]
    right = tp.prune(linkage(POINTS, "average"), POINTS, k=3).loss
    assert tp.prune(tree, shuffled.loc[FRAME.index], k=3).loss == right
    assert tp.prune(tp.as_tree(tree, names=FRAME.index), shuffled, k=3).loss == pytest.approx(right)


def test_other_labels_and_plain_arrays_draw_no_warning():
    tree = tp.build_tree(FRAME)
    for data in (POINTS[ORDER], FRAME.reset_index(drop=True), FRAME.rename(index={"a": "z"}).iloc[ORDER]):
        tp.prune(tree, data, k=3)
